"""One module for each command; it defines `command` and imports the mathematics only when run."""
