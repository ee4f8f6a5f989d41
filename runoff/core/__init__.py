"""Every other folder builds on this one, which holds triangles, forecasts, settings and files."""
