"""Server-rendered pages. Nothing is loaded from any other host."""
