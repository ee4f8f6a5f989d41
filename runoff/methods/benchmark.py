"""A development pattern from elsewhere."""

from pathlib import Path

import numpy as np

from runoff.core.pattern import developed_at
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.files.two_columns import two_columns

Pattern = tuple[tuple[float, float], ...]  # an age in months, and the share of the ultimate that is developed by then
KINDS = {
    "to_ultimate": {"cdf", "ultimate"},
    "developed": {"developed", "percent", "share"},
    "factor": {"factor", "ldf"},
}


def read_pattern(path: Path) -> Pattern:
    """A column `age`, and one of `to_ultimate`, `developed` or `factor`, the last of which then runs to ultimate."""
    kind, rows = two_columns(path, {"age", "months"}, KINDS)
    if not all(isinstance(age, float) for age, _ in rows):
        raise InputError(f"{path.name}: write the ages as numbers of months")
    ages, values = np.array(rows, float).T
    if len(ages) < 2 or ages[0] <= 0 or (np.diff(ages) <= 0).any() or (values <= 0).any():
        raise InputError(f"{path.name}: a pattern needs two or more rising ages in months, each with a positive value")
    if kind == "developed" and values.max() > 2:
        raise InputError(f"{path.name}: write what is developed as 0.35 or 35%, not {values.max():g}")
    developed = (
        values if kind == "developed" else 1 / (values if kind == "to_ultimate" else values[::-1].cumprod()[::-1])
    )
    return tuple(zip(ages.tolist(), developed.tolist(), strict=True))


def at_ages(pattern: Pattern, triangle: Triangle) -> tuple[Array, float]:
    """Its factors between the triangle's ages, and its tail after the last. NaN where it ends before them."""
    known_ages, developed = np.array(pattern).T
    ages = np.array(triangle.ages)
    shares = developed_at(ages, known_ages, developed, triangle.origin_months)
    shares[(ages > known_ages[-1]) & ~np.isclose(developed[-1], 1)] = np.nan
    return shares[1:] / shares[:-1], float(1 / shares[-1])
