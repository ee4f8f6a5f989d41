"""Runoff: stochastic loss reserving."""
