"""This lets `python -m runoff_cli` stand for the `runoff` command."""

from runoff_cli.main import main

main()
