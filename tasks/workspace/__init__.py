"""The folder that a run works in: its paths, settings, checks, making and pruning."""
