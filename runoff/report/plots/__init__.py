"""Plots, as functions that return Matplotlib figures in one style."""
