"""This module simulates books of any size, for timing. Its figures need only look like claims, and fit no real data."""

import numpy as np
import pandas as pd

LAST_YEAR = 2025
LABELS = {12: "{}", 3: "{}Q{}", 1: "{}-{:02}"}  # from the year and the part of it, by the months in a period
SIZE_OF_A_CLAIM = 5
ANNUAL_PREMIUM = 40_000  # of a typical line, at its first origin
PREMIUM_GROWTH = 1.03  # a year
LOG_LOSS_RATIO = -0.4  # about 67%
SETTLEMENT_RATES = (0.35, 0.7)  # a year: each line's is drawn from this range
REPORTING_SPEED = 2.5  # claims are reported this many times as fast as they are settled
# The standard deviations of the noise, in logs or as a share of the ultimate.
LINE_SIZE_SD = 0.5
LOSS_RATIO_SD = 0.06
REVISION_SD = 0.01
SETTLEMENT_SD = 0.15


def book(size: int, lines: int = 1, months: int = 3) -> pd.DataFrame:
    """Simulate a long table of cumulative paid and incurred losses and premium, valued at the end of `LAST_YEAR`.

    Args:
        size: The number of origins, and of ages, in each triangle.
        lines: The number of triangles.
        months: In an origin, and between ages: 12, 3 or 1.
    """
    rng = np.random.default_rng(1)
    per_year = 12 // months
    is_known = np.add.outer(np.arange(size), np.arange(size)) < size
    origin, age = np.nonzero(is_known)
    years, parts = divmod((LAST_YEAR + 1) * per_year - size + origin, per_year)
    labels = [LABELS[months].format(year, part + 1) for year, part in zip(years, parts, strict=True)]
    frames = []
    for line in range(lines):
        growth = PREMIUM_GROWTH ** (np.arange(size) / per_year)
        premium = np.round(ANNUAL_PREMIUM / per_year * rng.lognormal(0, LINE_SIZE_SD) * growth)
        ultimates = premium * rng.lognormal(LOG_LOSS_RATIO, LOSS_RATIO_SD, size)
        settlement_rate = rng.uniform(*SETTLEMENT_RATES)
        incurred = _incurred(ultimates, settlement_rate, per_year, rng)
        paid = _paid(incurred, settlement_rate, per_year, rng)
        columns = {
            "line": f"Line {line + 1}",
            "origin": labels,
            "development": age + 1,
            "paid": paid[origin, age],
            "incurred": incurred[origin, age],
            "premium": premium[origin],
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames).round(1)


def _incurred(ultimates: np.ndarray, settlement_rate: float, per_year: int, rng: np.random.Generator) -> np.ndarray:
    """Simulate a square of incurred losses: reported claims, plus revisions that die away as claims are settled."""
    size = len(ultimates)
    years = np.arange(size + 1) / per_year
    share_reported = -np.expm1(-REPORTING_SPEED * settlement_rate * years)
    expected_reports = ultimates[:, None] * np.diff(share_reported)
    reported = rng.gamma(expected_reports / SIZE_OF_A_CLAIM, SIZE_OF_A_CLAIM).cumsum(axis=1)
    revisions = rng.normal(0, REVISION_SD, (size, size)) * np.exp(-settlement_rate * years[1:])
    return reported + ultimates[:, None] * revisions.cumsum(axis=1) / per_year**0.5


def _paid(incurred: np.ndarray, settlement_rate: float, per_year: int, rng: np.random.Generator) -> np.ndarray:
    """Simulate a square of paid losses, in which each period pays a share of what is incurred and unpaid."""
    size = len(incurred)
    paid = np.zeros((size, size))
    paid_so_far = np.zeros(size)
    for age in range(size):
        share_settled = -np.expm1(-settlement_rate / per_year * rng.lognormal(0, SETTLEMENT_SD, size))
        paid_so_far = paid_so_far + share_settled * (incurred[:, age] - paid_so_far)
        paid[:, age] = paid_so_far
    return paid
