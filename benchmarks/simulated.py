"""Simulated books of any size, for timing."""

import numpy as np
import pandas as pd

SIZE_OF_A_CLAIM = 5
PREMIUM = 40_000  # a year
LABELS = {12: "{}", 3: "{}Q{}", 1: "{}-{:02}"}


def book(size: int, lines: int = 1, months: int = 3) -> pd.DataFrame:
    """Square triangles of years, quarters or months to the end of 2025. Claims are paid slower than reported."""
    rng, per_year = np.random.default_rng(1), 12 // months
    origin, age = np.nonzero(np.add.outer(np.arange(size), np.arange(size)) < size)
    year, part = divmod(2026 * per_year - size + origin, per_year)
    labels = [LABELS[months].format(y, p + 1) for y, p in zip(year, part, strict=True)]
    years, frames = np.arange(size + 1) / per_year, []
    for line in range(lines):
        premium = np.round(PREMIUM / per_year * rng.lognormal(0, 0.5) * 1.03 ** years[:-1])
        level, pace = premium * rng.lognormal(-0.4, 0.06, size), rng.uniform(0.35, 0.7)
        reported = level[:, None] * np.diff(-np.expm1(-2.5 * pace * years))
        incurred = rng.gamma(reported / SIZE_OF_A_CLAIM, SIZE_OF_A_CLAIM).cumsum(axis=1)
        incurred += (
            level[:, None]
            * (rng.normal(0, 0.01, (size, size)) * np.exp(-pace * years[1:])).cumsum(axis=1)
            / per_year**0.5
        )
        paid = np.zeros((size, size + 1))
        for d in range(size):
            closing = -np.expm1(-pace / per_year * rng.lognormal(0, 0.15, size))
            paid[:, d + 1] = paid[:, d] + closing * (incurred[:, d] - paid[:, d])
        amounts = {"paid": paid[origin, age + 1], "incurred": incurred[origin, age], "premium": premium[origin]}
        frames.append(pd.DataFrame({"line": f"Line {line + 1}", "origin": labels, "development": age + 1, **amounts}))
    return pd.concat(frames).round(1)
