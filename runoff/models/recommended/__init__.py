"""The `recommended` model, which is the default for a user's own data. docs/models.md describes its four steps.

`model` is the entry point. `inputs` turns a triangle into a `History`, `projection` finds the central path of its
payments, `errors` the spread around that path, and `distribution` puts the two together.

`projection`, `errors` and what they call write nothing in place, allow leading axes (the `...` in their shapes), and
take their array functions from `History.xp`. That is how `benchmarks/tune_recommended.py` runs this same code under
JAX, on many triangles at once. It tunes the fields of `Constants`, and holds the modules' own constants fixed.
"""
