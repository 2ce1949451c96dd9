"""The command line. Each public module here is one command, and imports its work lazily."""
