"""A last diagonal that is only part of a period after the one before, as 31 March is after year ends, is met here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from runoff.core.pattern import developed_at, link_sums
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.intake.periods import date_label

LEAN = 1 / 3  # the most weight on the later neighbour; benchmarks/part_year.py shows the effect on ranges


def at_part_period(
    whole: Triangle,
    origins: tuple[str, ...],
    starts: Sequence[int],
    date: int,
    last: Mapping[str, Array],
    notes: list[str],
) -> Triangle:
    """Give the triangle at the ages of its last diagonal. That stands as it is, and earlier cells are estimated.

    Args:
        whole: The triangle of the whole diagonals.
        origins: The labels of all the origins, which may be one more than it has. `starts` are their first months.
        date: The valuation date of the last diagonal.
        last: That diagonal by measure, `(origin,)`.
        notes: Gets a note of what was estimated.
    """
    months = date - whole.valuation
    ages = np.array([whole.ages[0] - whole.step, *whole.ages]) + months
    is_known = np.add.outer(starts, ages) <= date
    rows = [starts.index(start) for start in whole.starts]
    has_new_origin = starts[-1] >= whole.valuation and whole.ages[0] == whole.step == whole.origin_months
    values = {}
    for measure in whole.values:
        amounts = np.full(is_known.shape, np.nan)
        amounts[rows] = _moved(whole, measure, ages, months)
        if has_new_origin:
            first_whole = whole.values[measure][:, 0]
            amounts[rows, 0] = _first_age(first_whole, amounts[rows, 0], last[measure][-1], months / whole.step)
        is_past_last_age = is_known.all(axis=1)
        latest = np.where(np.isnan(last[measure]) & is_past_last_age, amounts[:, -1], last[measure])
        if lacking := [origin for origin, amount in zip(origins, latest, strict=True) if np.isnan(amount)]:
            raise InputError(
                f"{whole.name}: the diagonal at {date_label(date, whole.origin_months)} lacks {measure} for origin "
                f"{listed(lacking)}; complete it, or stop at the diagonal before (--as-of)"
            )
        amounts[~is_known] = np.nan
        amounts[np.arange(len(starts)), is_known.sum(axis=1) - 1] = latest
        values[measure] = amounts
    first = 0 if ages[0] > 0 and starts[-1] + ages[0] == date else 1
    triangle = replace(
        whole,
        origins=origins,
        starts=tuple(starts),
        ages=tuple(ages[first:].tolist()),
        valuation=date,
        values={measure: amounts[:, first:] for measure, amounts in values.items()},
    )
    notes.append(
        f"{triangle.name}: the last diagonal, at {date_label(date, whole.origin_months)}, is {months} "
        "month(s) after the one before. It is used as it stands, and earlier cells were estimated at the same ages. "
        f"Finer history would need no estimate; --as-of {date_label(whole.valuation, whole.origin_months)} leaves that "
        "diagonal out."
    )
    return triangle


def _moved(whole: Triangle, measure: str, ages: Array, months: int) -> Array:
    """Each cell is mostly its earlier neighbour moved along the pattern, and is kept between the two neighbours.

    Plain interpolation would smooth the link ratios, and narrow every range by about a quarter.
    """
    known = whole.known(measure)
    pattern = _pattern(known)
    between = developed_at(np.maximum(ages, 0), np.array(whole.ages), pattern, whole.origin_months)
    start = np.full((len(known), 1), 0 if whole.ages[0] <= whole.step else np.nan)
    before = np.hstack([start, known])
    after = np.hstack([known, known[:, -1:]])
    forward = before * between / np.append(np.nan, pattern)
    back = after * between / np.append(pattern, pattern[-1])
    weight = 1 - LEAN * months / whole.step
    blend = weight * np.where(np.isnan(forward), back, forward) + (1 - weight) * np.where(np.isnan(back), forward, back)
    return np.where(np.isnan(before + after), blend, np.clip(blend, np.fmin(before, after), np.fmax(before, after)))


def _pattern(known: Array) -> Array:
    """By volume-weighted factors. A link from nothing is taken to double the amount, and one to nothing to hold it."""
    before, after = link_sums(known)
    factors = np.divide(after, before, out=np.where(after > 0, 2.0, 1.0), where=(before > 0) & (after > 0))
    return np.cumprod([1, *factors])


def _first_age(full: Array, moved: Array, newest: float, weight: float) -> Array:
    """No earlier origin was seen this young, and a few months say little of a new one.

    So these cells are set for their factor to take the new origin to a blend: `weight` on its own amount grossed up
    by the pattern, and the rest on the origin before it, grown as origins have been.
    """
    previous = np.append(full[0], full[:-1])
    share = np.nansum(moved) / (np.nansum(full) or np.nan)
    expected = weight * newest / share + (1 - weight) * full[-1]
    if not (newest > 0 and expected > 0):
        return moved
    blend = weight * full + (1 - weight) * np.where(np.isnan(previous), full, previous)
    return np.minimum(newest / expected * blend, np.maximum(full, 0))
