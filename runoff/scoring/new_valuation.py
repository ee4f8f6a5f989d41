"""New diagonals against the fit that was made before they arrived (Meyers 2019, section 12)."""

from typing import Any

import numpy as np

from runoff.core import liability
from runoff.core.elpd import elpd
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.intake.periods import date_label
from runoff.scoring.one_fit import percentile_of

TOTAL = "Total"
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
]


def actual_against_expected(earlier: Forecast, now: Forecast) -> list[dict[str, Any]]:
    """A row for each origin of both fits, and a total. Amounts are the movement since the earlier valuation.

    An origin that has passed the earlier fit's last age is followed to that age. The movement runs from the amount
    that the earlier fit knew, so it includes any restatement.
    """
    before, after, loss = earlier.triangle, now.triangle, earlier.loss
    common = [w for w, start in enumerate(before.starts) if start in after.starts]
    if not common or (before.origin_months, before.ages[:2]) != (after.origin_months, after.ages[:2]):
        return []
    future, known = before.future(loss), _on_the_earlier_grid(earlier, now)
    position = np.cumsum(future).reshape(future.shape) - 1
    ultimates = [liability.ultimates(forecast).mean(axis=0) for forecast in (earlier, now)]
    rows, simulated, actual = [], np.zeros(earlier.draws), []
    for w in common:
        row = {"origin": before.origins[w], "ultimate_before": ultimates[0][w]}
        row["ultimate_now"] = ultimates[1][after.starts.index(before.starts[w])]
        if len(new := np.flatnonzero(future[w] & ~np.isnan(known[w]))):
            draws = earlier.development[:, position[w, new[-1]]].astype(float)
            actual.append(known[w, new[-1]] - earlier.latest[w])
            simulated += draws
            row |= _compared(draws, actual[-1])
        rows.append(row)
    total = {name: sum(row[name] for row in rows) for name in ("ultimate_before", "ultimate_now")} | {"origin": TOTAL}
    if actual:
        total |= _compared(simulated, sum(actual))
    if earlier.lognormal and (cells := future & (known > 0)).any():
        total["elpd_test"] = elpd(earlier.lognormal.log_density(np.where(future, known, before.known(loss)), cells))
    since = date_label(before.valuation, before.origin_months)
    return [row | {"since": since, "change": row["ultimate_now"] - row["ultimate_before"]} for row in [*rows, total]]


def _compared(draws: Array, actual: float) -> dict[str, float]:
    return {"expected": float(draws.mean()), "actual": float(actual), "percentile": percentile_of(actual, draws)}


def _on_the_earlier_grid(earlier: Forecast, now: Forecast) -> Array:
    known = now.triangle.to_frame(now.loss).set_axis(list(now.triangle.starts))
    return known.reindex(index=list(earlier.triangle.starts), columns=list(earlier.triangle.ages)).to_numpy()
