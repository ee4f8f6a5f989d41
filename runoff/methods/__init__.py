"""Deterministic methods: development factors, exposure and expected losses."""
