"""This folder measures how well models predicted: one fit at a time, and over many triangles."""
