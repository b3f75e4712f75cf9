"""The command line, the HTTP API, the pages and the metrics. Internal, but for what they serve."""
