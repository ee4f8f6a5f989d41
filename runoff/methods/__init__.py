"""This package holds the deterministic mathematics: factors, the standard methods, diagnostics, inflation and tails."""
