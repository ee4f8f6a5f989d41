"""This module reads a benchmark, a development pattern from outside the data, and puts it on a triangle's ages."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from runoff.core.pattern import developed_at
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.two_columns import two_columns

# Each row is an age in months, and the share of the ultimate that is developed by then.
Pattern = tuple[tuple[float, float], ...]

NEGLIGIBLE_SHARE = 1e-5  # of the ultimate: a pattern is extended until less than this is still to come,
LONGEST_MONTHS = 1200  # or for 100 years, the longest that a tail may run
LARGEST_SHARE = 2  # incurred may overshoot its ultimate, but a share above this is a percentage without its sign
NEARLY_COMPLETE = 0.95  # a pattern with ages 1 apart that is this far developed at age 12 is taken to count years

AGE_HEADINGS = {"age", "months"}
# The ways in which a file may give the pattern, and the words that mark each in a heading.
VALUE_HEADINGS = {
    "to_ultimate": {"cdf", "ultimate"},
    "developed": {"developed", "percent", "share"},
    "factor": {"factor", "ldf"},
}


class BenchmarkDevelopment(NamedTuple):
    """What a benchmark says of one triangle.

    Attributes:
        factors: Its factors between the triangle's ages, `(link,)`.
        tail: What it adds in each period after the last age, as a share of the amount at that age, `(period,)`.
    """

    factors: Array
    tail: Array


def read_pattern(path: Path) -> Pattern:
    """Read a benchmark, and extend it to ultimate.

    Args:
        path: A table with a column `age`, in months, and one of `to_ultimate`, `developed` or `factor`.
            The last row of a column `factor` runs to ultimate.
    """
    kind, rows = two_columns(path, AGE_HEADINGS, VALUE_HEADINGS)
    if not all(isinstance(age, float) for age, _ in rows):
        raise InputError(f"{path.name}: write the ages as numbers of months")
    ages, values = np.array(rows, float).T
    if len(ages) < 2 or ages[0] <= 0 or (np.diff(ages) <= 0).any() or (values <= 0).any():
        raise InputError(f"{path.name}: a pattern needs two or more rising ages in months, each with a positive value")
    if kind == "developed" and values.max() > LARGEST_SHARE:
        raise InputError(f"{path.name}: write what is developed as 0.35 or 35%, not {values.max():g}")
    developed = _shares_developed(kind, values)
    given = tuple(zip(ages.tolist(), developed.tolist(), strict=True))
    return given + _extension_to_ultimate(ages, developed, path.name)


def at_ages(pattern: Pattern, triangle: Triangle) -> BenchmarkDevelopment:
    """Interpolate a benchmark to a triangle's ages, and to each period after its last."""
    pattern_ages, developed = np.array(pattern).T
    ages_count_by_one = pattern_ages[1] - pattern_ages[0] == 1
    if triangle.step == 12 and ages_count_by_one and np.interp(12, pattern_ages, developed) > NEARLY_COMPLETE:
        raise InputError("the benchmark's ages look like years; write them in months")
    last_age = triangle.ages[-1]
    end = max(pattern_ages[-1], last_age + 1)  # so that the tail has at least one period
    tail_ages = np.arange(last_age, end + triangle.step, triangle.step)
    in_triangle = developed_at(np.array(triangle.ages), pattern_ages, developed, triangle.origin_months)
    in_tail = developed_at(tail_ages, pattern_ages, developed, triangle.origin_months)
    return BenchmarkDevelopment(factors=in_triangle[1:] / in_triangle[:-1], tail=np.diff(in_tail) / in_tail[0])


def _shares_developed(kind: str, values: Array) -> Array:
    """Turn a column of one of the kinds in `VALUE_HEADINGS` into shares of the ultimate."""
    if kind == "developed":
        return values
    if kind == "to_ultimate":
        return 1 / values
    to_ultimate = values[::-1].cumprod()[::-1]
    return 1 / to_ultimate


def _extension_to_ultimate(ages: Array, developed: Array, file_name: str) -> Pattern:
    """Make the rows that take a pattern from its last age to ultimate.

    The share still to come keeps shrinking by the ratio by which it shrank between the last two ages. The final row
    takes whatever is left.

    Args:
        ages: The pattern's ages in months.
        developed: The share of the ultimate at each of them.
        file_name: For the error message.
    """
    to_come_before, to_come = 1 - developed[-2:]
    if abs(to_come) < NEGLIGIBLE_SHARE:
        return ()
    decay = to_come / to_come_before if to_come_before else 0
    if not 0 < decay < 1:
        raise InputError(f"{file_name}: the pattern is not closing in on the ultimate at its last age; give later ages")
    step = ages[-1] - ages[-2]
    steps_until_negligible = np.ceil(np.log(NEGLIGIBLE_SHARE / abs(to_come)) / np.log(decay))
    count = int(min(steps_until_negligible, LONGEST_MONTHS // step + 1))
    rows = []
    for steps in range(1, count + 1):
        remaining = to_come * decay**steps if steps < count else 0
        rows.append((float(ages[-1] + steps * step), float(1 - remaining)))
    return tuple(rows)
