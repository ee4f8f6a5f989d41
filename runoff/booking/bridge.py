"""Why the reserve moved: from the opening booking to today's, one change at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from runoff.booking.booked import Booked
from runoff.booking.estimates import Tail
from runoff.booking.opening import Opening
from runoff.booking.roll_forward import as_meant, rolled_tails
from runoff.booking.selections import Ultimate
from runoff.capital.basis import Basis
from runoff.capital.cash_flows import simulated_payments
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.errors import InputError, listed
from runoff.intake.periods import date_label
from runoff.scoring.new_valuation import TOTAL
from runoff.scoring.one_fit import percentile_of

# Each is its effect on the reserve, so that they add up from `opening` to `closing`.
STEPS = [
    *("opening", "unwinding", "expected_payments", "actual_less_expected", "new_origins", "dropped_origins"),
    *("experience", "selections", "tail", "rates", "closing"),
]
COLUMNS = ["since", "basis", "origin", *STEPS, "payments_percentile", "warnings"]
UNDISCOUNTED = Basis(curve=((1.0, 0.0),))


@dataclass(frozen=True, eq=False)
class _Since:
    """The opening and today's bookings on one list of origins, with zeros where one lacks an origin."""

    opening: Opening
    stages: tuple[Booked, Booked, Booked]  # today's data: as then, with new choices, and with new tails too

    @property
    def starts(self) -> list[int]:
        return sorted({*self.opening.starts, *self.stages[-1].triangle.starts})

    @property
    def months(self) -> int:
        return self.stages[-1].triangle.valuation - self.opening.valuation

    def then(self, values: Array | list[float]) -> Array:
        return self._placed(self.opening.starts, values)

    def now(self, values: Array) -> Array:
        return self._placed(list(self.stages[-1].triangle.starts), values)

    def _placed(self, starts: list[int], values: Array | list[float]) -> Array:
        placed = np.zeros(len(self.starts))
        placed[np.searchsorted(self.starts, starts)] = values
        return placed


def bridge(opening: Opening, booked: Booked, basis: Basis, earlier: Forecast | None = None) -> pd.DataFrame:
    """A row for each origin and a total, for the reserve and for the best estimate. `earlier` is the opening spread."""
    triangle = booked.triangle
    if opening.origin_months != triangle.origin_months or not set(opening.starts) & set(triangle.starts):
        raise InputError("the earlier valuation has other origins")
    tails = rolled_tails(opening, triangle)
    as_then, notes = _as_then(opening, booked, tails)
    since = _Since(opening, (as_then, booked.under(booked.estimates.choices, tails), booked))
    labels = dict(zip((*opening.starts, *triangle.starts), (*opening.origins, *triangle.origins), strict=True))
    old = Basis(curve=tuple((maturity, rate) for maturity, rate in opening.curve))
    tables = []
    for name, bases in (("reserve", (UNDISCOUNTED, UNDISCOUNTED)), ("best_estimate", (old, basis))):
        table = pd.DataFrame(_steps(since, *bases), [labels[start] for start in since.starts])
        table.loc[TOTAL] = table.sum()
        tables.append(table.rename_axis("origin").reset_index().assign(basis=name))
    table = pd.concat(tables, ignore_index=True).assign(since=date_label(opening.valuation, opening.origin_months))
    percentile = np.nan if earlier is None else _percentile(since, earlier)
    totals, first_total = table["origin"] == TOTAL, len(since.starts)
    warnings = np.where(
        table.index == first_total,
        " | ".join(filter(None, [_surprise(table.iloc[first_total], percentile, opening.spread), *notes])),
        "",
    )
    return table.assign(payments_percentile=np.where(totals, percentile, np.nan), warnings=warnings)[COLUMNS]


def _as_then(opening: Opening, booked: Booked, tails: dict[str, Tail]) -> tuple[Booked, list[str]]:
    """Today's data under the opening choices. An origin that they give no ultimate for takes today's, and is named."""
    choices, lost = as_meant(opening, booked.estimates), []
    spread = choices.spread.model_copy(update={"model": opening.spread if opening.spread in booked.forecasts else None})
    trial = booked.under(choices.model_copy(update={"spread": spread}), tails)
    ultimates = {}
    for w, origin in enumerate(booked.triangle.origins):
        try:
            ultimates[origin] = trial.of_origin(w)
        except InputError:
            ultimates[origin] = Ultimate.model_construct(amount=booked.ultimate[w])
            lost += [origin] * (origin in opening.origins)
    note = (
        f"The opening selections cannot be repeated for origin {listed(lost)}, so its experience includes their change."
    )
    return booked.under(choices.model_copy(update={"spread": spread, "ultimates": ultimates}), tails), [note] * bool(
        lost
    )


def _steps(since: _Since, old: Basis, new: Basis) -> dict[str, Array]:
    opening, first, booked = since.opening, since.stages[0], since.stages[-1]
    payments, step = np.array(opening.payments), booked.triangle.step

    def value(flows: Array, months_each: int, basis: Basis, ahead: int = 0) -> Array:
        """At `ahead` months from the basis's own date, by its forward rates."""
        years = (ahead + (np.arange(flows.shape[1]) + 0.5) * months_each) / 12
        return flows @ basis.discount(years) / basis.discount(np.array(ahead / 12))

    ends = np.arange(since.months, since.months + opening.step * payments.shape[1] + step, step)
    paid_by = _paid_by(payments, opening.step, ends)
    expected, left = since.then(paid_by[:, 0]), since.then(value(np.diff(paid_by), step, old, since.months))
    was, still = since.then(np.ones(len(payments))) > 0, since.now(np.ones(len(booked.paid))) > 0
    both, surprise = was & still, since.now(booked.paid) - since.then(opening.paid) - expected
    values = [since.now(value(stage.payments, step, old, since.months)) for stage in since.stages]
    closing = since.now(value(booked.payments, step, new))
    # Exposure that has been earned since is new, and so are the payments that go with it.
    fresh = 1 - np.divide(
        since.then(opening.earned), since.now(booked.estimates.earned), out=np.ones(len(both)), where=both
    )
    unpaid = since.now(first.ultimate - first.paid)
    discounting = np.divide(
        values[0], unpaid, out=np.ones(len(both)), where=np.abs(unpaid) > 1e-9 * since.now(np.abs(first.ultimate))
    )
    earned = np.where(fresh > 0, (fresh * since.now(first.ultimate) - surprise) * discounting, 0)
    followed = booked.triangle.valuation - np.array(since.starts) <= booked.triangle.ages[-1]  # else taken as expected
    surprise = np.where(both & followed & (fresh <= 0), surprise, 0)
    start = since.then(value(payments, opening.step, old))
    return {
        "opening": start,
        "unwinding": (left + expected - start) * (old != UNDISCOUNTED),
        "expected_payments": -expected,
        "actual_less_expected": -surprise,
        "new_origins": np.where(was, earned, closing),
        "dropped_origins": np.where(still, 0, -left),
        "experience": both * (values[0] - left + surprise - earned),
        "selections": both * (values[1] - values[0]),
        "tail": both * (values[2] - values[1]),
        "rates": both * (closing - values[2]),
        "closing": closing,
    }


def _paid_by(payments: Array, step: int, months: Array) -> Array:
    """Cumulative payments at these months ahead, by a monotone cubic within each period. The last axis is time."""
    ends = step * np.arange(payments.shape[-1] + 1)
    cumulative = np.concatenate([np.zeros((*payments.shape[:-1], 1)), payments.cumsum(axis=-1)], axis=-1)
    return PchipInterpolator(ends, cumulative, axis=-1)(np.minimum(months, ends[-1]))


def _percentile(since: _Since, earlier: Forecast) -> float:
    """Of the payments since, in the model's own distribution, on the origins that were whole and are still followed.

    A part of a period has its share of that period's mean, and the square root of that share of its deviation.
    """
    opening, booked, triangle = since.opening, since.stages[-1], since.stages[-1].triangle
    followed = {start for start in triangle.starts if triangle.valuation - start <= triangle.ages[-1]}
    weights = np.array(
        [start in followed and share == 1 for start, share in zip(opening.starts, opening.earned, strict=True)]
    )
    if earlier.loss != "paid" or not weights.any():
        return np.nan
    draws = simulated_payments(earlier, weights * 1.0)
    means, (whole, part) = draws.mean(axis=0), divmod(since.months, opening.step)
    expected = float(_paid_by(means, opening.step, np.array(since.months)))
    share = (
        np.clip((expected - means[:whole].sum()) / (means[whole] or np.inf), 0, 1) if part and whole < len(means) else 0
    )
    errors = (draws - means)[:, : whole + 1] @ np.append(np.ones(whole), np.sqrt(share))[: len(means)]
    return percentile_of(
        float((since.now(booked.paid) - since.then(opening.paid)) @ since.then(weights * 1.0)), expected + errors
    )


def surprising(percentile: float) -> bool:
    return percentile < 5 or percentile > 95


def _surprise(total: pd.Series, percentile: float, model: str) -> str:
    if not surprising(percentile):
        return ""
    change = total[["experience", "selections", "tail"]].sum()
    return (
        f"Payments since {total['since']} are at percentile {percentile:.1f} of what {model} expected, outside its 90% "
        f"range, and the earlier origins have been {'strengthened' if change > 0 else 'released'} by "
        f"{abs(change):,.0f}. "
        "Find out what changed before you book."
    )
