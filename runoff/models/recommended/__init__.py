"""The default model for a user's own data."""
