"""Version 1 of the HTTP API. Handlers parse, call the library and present."""
