"""A mixture of other models."""
