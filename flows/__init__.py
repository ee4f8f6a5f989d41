"""Prefect flows: order and fan-out. Start with `pipeline`."""
