"""The default model for a user's own data. `projection` finds the central path, and `errors` the spread around it.

Those two and what they call write nothing in place, allow leading axes, and take their functions from `History.xp`.
That is how `benchmarks/tune_recommended.py` runs this same code under JAX, on many triangles at once.
"""
