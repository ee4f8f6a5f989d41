"""Models that resample residuals."""
