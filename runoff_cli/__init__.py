"""The `runoff` command: argument parsing and printing."""
