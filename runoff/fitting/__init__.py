"""From settings to a stored fit: settings, then plan, job and storage."""
