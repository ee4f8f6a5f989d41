"""Bayesian models that are simulated directly, with no MCMC."""
