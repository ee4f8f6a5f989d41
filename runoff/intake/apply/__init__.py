"""A reading is applied to its sheets here. Nothing in this folder guesses: what the reading does not say is refused."""
