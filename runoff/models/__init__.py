"""Reserving models. Each is one module with a `MODEL`, and one line in `registry`."""
