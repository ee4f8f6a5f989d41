"""Prefect tasks, one module a stage, and the DVC, MLflow and cache plumbing that they share."""

from tasks.environment import set_defaults

set_defaults()
