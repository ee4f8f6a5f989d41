"""This module compares new diagonals with the fit that was made before they arrived (Meyers 2019, section 12)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from runoff.core import liability
from runoff.core.forecast import Forecast, cell_positions
from runoff.core.triangle import Array, Triangle
from runoff.intake.periods import date_label
from runoff.scoring.held_out import elpd_next, elpd_test
from runoff.scoring.one_fit import percentile_of

TOTAL = "Total"  # stands in the column `origin` for the sum over origins
COLUMNS = [
    "since",
    "origin",
    "expected",
    "actual",
    "percentile",
    "elpd_test",
    "ultimate_before",
    "ultimate_now",
    "change",
    "elpd_next",
]


@dataclass(frozen=True, eq=False)
class _Movement:
    """This is the development since the earlier valuation, as it was forecast and as it came."""

    draws: Array  # (draw,)
    actual: float

    def to_columns(self) -> dict[str, float]:
        return {
            "expected": float(self.draws.mean()),
            "actual": float(self.actual),
            "percentile": percentile_of(self.actual, self.draws),
        }


def actual_against_expected(earlier: Forecast, now: Forecast) -> list[dict[str, Any]]:
    """Compare what has happened since an earlier valuation with what was then forecast.

    An origin that has passed the earlier fit's last age is followed to that age. The movement runs from the amount
    that the earlier fit knew, so it includes any restatement.

    Args:
        earlier: The forecast from the earlier valuation.
        now: Today's forecast of the same line and loss.

    Returns:
        A row of `COLUMNS` for each origin of both fits, and a total. It is empty if the triangles' grids differ.
    """
    before = earlier.triangle
    after = now.triangle
    shared_origins = [origin for origin, start in enumerate(before.starts) if start in after.starts]
    if not shared_origins or not _have_same_grid(before, after):
        return []
    known_now = _on_the_earlier_grid(earlier, now)
    movements = _movements(earlier, known_now)
    ultimates_before = liability.ultimates(earlier).mean(axis=0)
    ultimates_now = liability.ultimates(now).mean(axis=0)

    rows = []
    for origin in shared_origins:
        position_now = after.starts.index(before.starts[origin])
        row = {
            "origin": before.origins[origin],
            "ultimate_before": ultimates_before[origin],
            "ultimate_now": ultimates_now[position_now],
        }
        if origin in movements:
            row |= movements[origin].to_columns()
        rows.append(row)
    total = _total_row(rows, list(movements.values())) | _elpd_of_new_cells(earlier, known_now)
    rows.append(total)

    since = date_label(before.valuation, before.origin_months)
    return [row | {"since": since, "change": row["ultimate_now"] - row["ultimate_before"]} for row in rows]


def _have_same_grid(before: Triangle, after: Triangle) -> bool:
    """Whether two triangles have the same length of origin, first age and step between ages."""
    return before.origin_months == after.origin_months and before.ages[:2] == after.ages[:2]


def _on_the_earlier_grid(earlier: Forecast, now: Forecast) -> Array:
    """Today's known amounts at the earlier triangle's origins and ages, `(origin, age)`, with NaN for any not known."""
    known = now.triangle.to_frame(now.loss).set_axis(list(now.triangle.starts))
    return known.reindex(index=list(earlier.triangle.starts), columns=list(earlier.triangle.ages)).to_numpy()


def _movements(earlier: Forecast, known_now: Array) -> dict[int, _Movement]:
    """Follow each origin that has a new cell in `known_now` to its newest one. The keys are the origins' positions."""
    future = earlier.triangle.future(earlier.loss)
    positions = cell_positions(future)
    is_new = future & ~np.isnan(known_now)
    movements = {}
    for origin in np.flatnonzero(is_new.any(axis=1)).tolist():
        age = np.flatnonzero(is_new[origin])[-1]
        draws = earlier.development[:, positions[origin, age]].astype(float)
        movements[origin] = _Movement(draws, actual=known_now[origin, age] - earlier.latest[origin])
    return movements


def _total_row(rows: list[dict[str, Any]], movements: list[_Movement]) -> dict[str, Any]:
    """Sum the ultimates of the origins' rows, and their movements draw by draw."""
    total = {
        "ultimate_before": sum(row["ultimate_before"] for row in rows),
        "ultimate_now": sum(row["ultimate_now"] for row in rows),
        "origin": TOTAL,
    }
    if movements:
        draws = np.zeros_like(movements[0].draws)
        for movement in movements:
            draws += movement.draws
        actual = sum(movement.actual for movement in movements)
        total |= _Movement(draws, actual).to_columns()
    return total


def _elpd_of_new_cells(earlier: Forecast, known_now: Array) -> dict[str, float]:
    """Score the cells of `known_now` that the earlier fit forecast.

    Every model has `elpd_next`. Here only a lognormal one has `elpd_test`, as in the released versions' results.
    """
    future = earlier.triangle.future(earlier.loss)
    values = np.where(future, known_now, earlier.triangle.known(earlier.loss))
    scores = elpd_next(earlier, values)
    if earlier.lognormal is not None:
        scores |= elpd_test(earlier, values, future)
    return scores
