"""Stochastic models: `base` says what one is, `registry` names them, and each family has a folder."""
