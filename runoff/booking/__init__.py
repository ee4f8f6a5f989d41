"""Selections, the booked reserve and its distribution, and the bridge from last time."""
