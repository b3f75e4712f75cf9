"""People's files in, result files out."""
