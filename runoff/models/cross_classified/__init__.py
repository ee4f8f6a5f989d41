"""Meyers' lognormal models of cumulative losses, and users' Stan programs of the same form."""
