"""These modules pack a stage's work into batches, cache it, run it in worker processes and show its progress."""
