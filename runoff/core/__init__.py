"""What every other folder builds on: triangles, forecasts, settings and files."""
