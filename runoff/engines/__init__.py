"""This folder holds two engines that run the same Stan programs, and the convergence checks around them."""
