"""Mack's chain ladder."""
