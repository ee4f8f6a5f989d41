"""The `runoff` command, which parses arguments and prints. A command's docstring is its text in `--help`."""
