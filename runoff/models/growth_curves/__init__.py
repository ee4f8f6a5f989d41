"""Development along a smooth curve."""
