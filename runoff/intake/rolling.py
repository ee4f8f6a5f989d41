"""Data that were cut a little before a close are rolled forward to its date here, by their expected development."""

from dataclasses import replace

import numpy as np
import pandas as pd

from runoff.core.liability import latest_of
from runoff.core.pattern import developed_at, link_sums
from runoff.core.roll import Roll
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.origins import Grain
from runoff.intake.periods import NUMBERED, date_label
from runoff.intake.read_options import ReadOptions, option

MOST_MONTHS = 3  # any further, and the close would rest on a forecast more than on data


def months_to_roll(cut: Triangle, options: ReadOptions) -> int:
    """Count the months from a triangle's date to the one that `roll_to` names. Refuse what cannot be rolled."""
    assert options.roll_to is not None
    if cut.starts[0] < NUMBERED:
        raise InputError(f"roll-to needs dates, and the origins of {cut.name} are only numbered")
    date = Grain(cut.starts[0], cut.origin_months).end_of(options.roll_to, "roll-to", options.dates)
    months = date - cut.valuation
    most = min(MOST_MONTHS, cut.step)
    if not 0 <= months <= most:
        raise InputError(
            f"{cut.name} is valued at {date_label(cut.valuation, 12)}, and can be rolled forward by at most {most} "
            f"month(s), not to {date_label(date, 12)}; change or clear that date ({option('roll_to', 'DATE')})"
        )
    if cut.valuation <= cut.starts[-1] + cut.origin_months < date:
        raise InputError(
            f"{cut.name} cannot be rolled to {date_label(date, 12)}, as an origin begins by then that has no data; "
            f"read it at a coarser grain ({option('grain', 'years')})"
        )
    return months


def rolled(cut: Triangle, months: int, history: Triangle | None) -> Triangle:
    """Make every cell some `months` older.

    `history` is the same line, one period before the new date. Its cells are true ones, and so are used where they
    exist. Each other cell grows as those did at its age, or failing any, along the triangle's own pattern.
    """
    if not months:
        return cut
    ages = np.array(cut.ages) + months
    roll = Roll(
        cut.valuation,
        {measure: cut.known(measure) for measure in cut.values},
        {measure: _cells(history, measure, cut.starts, ages) for measure in cut.values},
    )
    forward = replace(cut, ages=tuple(ages.tolist()), valuation=cut.valuation + months, roll=roll)
    return replace(
        forward, values={measure: rolled_cells(forward, measure, np.zeros(cut.shape)) for measure in cut.values}
    )


def rolled_cells(triangle: Triangle, measure: str, set_aside: Array) -> Array:
    """Roll one measure of a rolled triangle from what it was made from, without the amounts that are `set_aside`.

    An origin that has any is left out of the growth, as what it held of them at the earlier ages is not known.
    """
    assert triangle.roll is not None
    known = triangle.roll.cut[measure] - set_aside
    later = triangle.roll.history[measure] - set_aside
    is_pair = ~np.isnan(known + later) & ~set_aside.any(axis=1, keepdims=True)
    before = np.where(is_pair, known, 0).sum(axis=0)
    after = np.where(is_pair, later, 0).sum(axis=0)
    growth = np.divide(after, before, out=_along_the_pattern(triangle, known), where=(before > 0) & (after > 0))
    return np.where(np.isnan(later), known * growth, later)


def in_words(cut: Triangle, forward: Triangle) -> str:
    """Say what rolling a triangle `forward` has added to it."""
    added = {measure: (latest_of(forward, measure) - latest_of(cut, measure)).sum() for measure in cut.values}
    amounts = " and ".join(f"{amount:,.0f} to {measure}" for measure, amount in added.items())
    return (
        f"{forward.name}: the data end at {date_label(cut.valuation, 12)}, and were rolled to "
        f"{date_label(forward.valuation, 12)} by their expected development, which adds {amounts}."
    )


def _cells(history: Triangle | None, measure: str, starts: tuple[int, ...], ages: Array) -> Array:
    """Give what `history` holds for these origins and ages, with NaN for the rest."""
    if history is None or measure not in history.values:
        return np.full((len(starts), len(ages)), np.nan)
    known = pd.DataFrame(history.known(measure), history.starts, history.ages)
    return np.asarray(known.reindex(index=starts, columns=ages))


def _along_the_pattern(triangle: Triangle, known: Array) -> Array:
    """Give the growth of the `known` cells to the rolled ages, by their volume-weighted factors, interpolated."""
    before, after = link_sums(known)
    factors = np.divide(after, before, out=np.ones(len(before)), where=(before > 0) & (after > 0))
    pattern = np.cumprod([1, *factors])
    assert triangle.roll is not None
    ages = np.array(triangle.ages)
    earlier_ages = ages - (triangle.valuation - triangle.roll.valuation)
    return developed_at(ages, earlier_ages, pattern, triangle.origin_months) / pattern
