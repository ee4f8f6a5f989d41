"""Turns a triangle into the recommended model's `History`, and refuses one that the model cannot take."""

from typing import NamedTuple

import numpy as np

from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import InputError
from runoff.methods.exposure import expected_loss_ratios, exposure
from runoff.models.cross_classified.log_data import SettlementPriors
from runoff.models.recommended.history import Grid, History

LEAST_CASE_RESERVES = 1e-3  # of paid: case reserves below this are rounding
LEAST_INCURRED = 0.8  # of paid, on the latest diagonal; recoveries explain less than that
REAL_LOSS_RATIOS = (0.05, 3)  # outside them the premium is taken as a measure of exposure, in some other unit
SPARE_LINKS = 3  # beyond the one that each age's rate takes, to measure the noise from
DECIMALS = 12  # rounding hides the last bits, which a change of currency unit would alter


class ScaledHistory(NamedTuple):
    """A history, and the amount of the triangle's currency that is 1 in it."""

    history: History
    unit: float


def scaled_history(triangle: Triangle, options: SettlementPriors) -> ScaledHistory:
    """Take the known losses in units of the mean latest amount, and the premium in units of its own mean.

    Where incurred is used, a cell counts as known only if both losses are.
    """
    measures = LOSSES if _has_case_reserves(triangle) else ("paid",)
    known = {measure: triangle.known(measure) for measure in measures}
    is_missing = np.isnan(sum(known.values()))
    grid = Grid.of(triangle, ~is_missing)
    if "incurred" in known:
        _require_incurred_matches_paid(triangle)
    _require_links(triangle, grid)
    larger_loss = np.fmax.reduce(list(known.values()))
    unit = float(np.abs(grid.at_latest(larger_loss)).mean())
    if not unit > 0:
        raise InputError(f"{triangle.name} has no losses on its latest diagonal")

    priced = triangle.premium is not None and bool((triangle.premium > 0).all()) and options.exposure == "premium"
    loss_ratios = expected_loss_ratios(triangle, options)
    needs_premium = priced or loss_ratios is not None
    premium = exposure(triangle, "paid", options) if needs_premium else np.ones(len(grid.years))
    per_premium = unit / premium.mean()
    is_loss_ratio = priced and REAL_LOSS_RATIOS[0] < per_premium < REAL_LOSS_RATIOS[1]

    def in_units(amounts: Array) -> Array:
        return np.round(np.where(is_missing, 0, amounts) / unit, DECIMALS)

    history = History(
        grid=grid,
        paid=in_units(known["paid"]),
        incurred=in_units(known["incurred"]) if "incurred" in known else None,
        exposure=premium / premium.mean(),
        priced=np.array(float(priced)),
        per_premium=np.array(per_premium if is_loss_ratio else 0),
        expected=None if loss_ratios is None else loss_ratios * premium / unit,
    )
    return ScaledHistory(history, unit)


def _has_case_reserves(triangle: Triangle) -> bool:
    """Whether there is incurred, and it says more than paid."""
    if "incurred" not in triangle.values:
        return False
    paid = triangle.known("paid")
    case_reserves = np.nansum(np.abs(triangle.known("incurred") - paid))
    return bool(case_reserves > LEAST_CASE_RESERVES * np.nansum(np.abs(paid)))


def _require_incurred_matches_paid(triangle: Triangle) -> None:
    """Refuse incurred losses that end at another age than paid, or are too far below it to be on the same basis."""
    is_uneven = triangle.latest_age("paid") != triangle.latest_age("incurred")
    if is_uneven.any():
        raise InputError(
            f"paid and incurred end at different ages in origin {triangle.origins[is_uneven.argmax()]} of "
            f"{triangle.name}, and the recommended model starts from both; complete the latest diagonal, or use ipi"
        )
    paid = triangle.latest_diagonal("paid").sum()
    incurred = triangle.latest_diagonal("incurred").sum()
    if incurred < LEAST_INCURRED * paid:
        raise InputError(
            f"the recommended model develops paid towards incurred, but in {triangle.name} the latest incurred is "
            f"{incurred:,.6g} and paid is {paid:,.6g}; check that both are in one unit and on one basis, or use csr"
        )


def _require_links(triangle: Triangle, grid: Grid) -> None:
    """Refuse a triangle with a link to forecast that no origin has crossed, or with too few links to show its noise."""
    has_data = grid.seen.any(axis=0)
    lacks_data = grid.ahead.any(axis=0) & ~has_data
    if lacks_data.any():
        link = lacks_data.argmax()
        start, end = triangle.ages[link : link + 2]
        raise InputError(f"no origin of {triangle.name} has its amounts at both {start} and {end} months")
    if grid.seen.sum() < has_data.sum() + SPARE_LINKS:
        raise InputError(
            f"too few cells: {triangle.name} has {grid.seen.sum()} links, "
            f"and this model needs {SPARE_LINKS} more than one an age"
        )
