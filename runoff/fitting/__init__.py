"""This folder leads from settings to a stored fit: read `settings`, then `plan`, `job` and `storage`."""
