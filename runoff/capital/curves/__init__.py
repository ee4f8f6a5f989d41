"""This package reads a risk-free yield curve, and the date at which it holds, from a file. Start at `read.py`."""
