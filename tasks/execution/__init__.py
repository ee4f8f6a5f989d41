"""How a stage's work is packed, cached, run and shown."""
