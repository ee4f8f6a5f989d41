"""A development pattern from elsewhere."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from runoff.core.pattern import developed_at
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.files.two_columns import two_columns

Pattern = tuple[tuple[float, float], ...]  # an age in months, and the share of the ultimate that is developed by then
NEGLIGIBLE, LONGEST_MONTHS = 1e-5, 1200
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
    return (*zip(ages.tolist(), developed.tolist(), strict=True), *_run_out(path, ages[-2:], 1 - developed[-2:]))


def _run_out(path: Path, ages: Array, to_come: Array) -> Iterator[tuple[float, float]]:
    """What is still to come at the last age goes on shrinking as it did since the age before."""
    if abs(to_come[1]) < NEGLIGIBLE:
        return
    if not 0 < (kept := to_come[1] / (to_come[0] or np.inf)) < 1:
        raise InputError(f"{path.name}: the pattern is not closing in on the ultimate at its last age; give later ages")
    count = int(
        min(np.ceil(np.log(NEGLIGIBLE / abs(to_come[1])) / np.log(kept)), LONGEST_MONTHS // (ages[1] - ages[0]) + 1)
    )
    for n in range(1, count + 1):
        yield float(ages[1] + n * (ages[1] - ages[0])), float(1 - to_come[1] * kept**n * (n < count))


def at_ages(pattern: Pattern, triangle: Triangle) -> tuple[Array, Array]:
    """Its factors between the triangle's ages, and what it adds in each period after the last, as a share of that."""
    known_ages, developed = np.array(pattern).T
    if triangle.step == 12 and known_ages[1] - known_ages[0] == 1 and np.interp(12, known_ages, developed) > 0.95:
        raise InputError("the benchmark's ages look like years; write them in months")
    later = np.arange(triangle.ages[-1], max(known_ages[-1], triangle.ages[-1] + 1) + triangle.step, triangle.step)
    own, after = (
        developed_at(np.array(ages), known_ages, developed, triangle.origin_months) for ages in (triangle.ages, later)
    )
    return own[1:] / own[:-1], np.diff(after) / after[0]
