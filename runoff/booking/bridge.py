"""Why the reserve moved: from the opening booking to today's, one change at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from runoff.booking.estimates import TailsInForce
from runoff.booking.line import BookedLine
from runoff.booking.opening import Opening
from runoff.booking.roll_forward import as_meant, rolled_tails
from runoff.booking.selections import Ultimate
from runoff.capital.basis import Basis
from runoff.capital.cash_flows import simulated_payments
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice, in_one_cell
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
    stages: tuple[BookedLine, BookedLine, BookedLine]  # today's data: as then, with new choices, and with new tails too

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


@dataclass(frozen=True, eq=False)
class Bridge:
    """One line's movement: a row for each origin and a total, for the reserve and for the best estimate."""

    table: pd.DataFrame
    notices: tuple[Notice, ...]


def bridge(opening: Opening, line: BookedLine, basis: Basis, earlier: Forecast | None = None) -> Bridge:
    """From `opening` to today's `line` on today's `basis`. `earlier` is the forecast of the opening spread."""
    triangle = line.triangle
    if opening.origin_months != triangle.origin_months or not set(opening.starts) & set(triangle.starts):
        raise InputError("the earlier valuation has other origins")
    basis.require_date_of(triangle)
    tails = rolled_tails(opening, triangle)
    as_then, notices = _as_then(opening, line, tails)
    since = _Since(opening, (as_then, line.under(line.choices, tails), line))
    opening_basis = Basis(curve=tuple((maturity, rate) for maturity, rate in opening.curve))
    reserve = _table(since, UNDISCOUNTED, UNDISCOUNTED).assign(basis="reserve")
    best_estimate = _table(since, opening_basis, basis).assign(basis="best_estimate")
    percentile = np.nan if earlier is None else _percentile(since, earlier)
    notices = [*_surprise(reserve.iloc[-1], percentile, opening.spread), *notices, *_old_curve(opening_basis, basis)]
    table = pd.concat([reserve, best_estimate], ignore_index=True)
    table["payments_percentile"] = np.where(table["origin"] == TOTAL, percentile, np.nan)
    table["warnings"] = np.where(table.index == len(reserve) - 1, in_one_cell(notices), "")
    return Bridge(table[COLUMNS], tuple(replace(notice, line=triangle.line) for notice in notices))


def _table(since: _Since, old: Basis, new: Basis) -> pd.DataFrame:
    opening = since.opening
    triangle = since.stages[-1].triangle
    labels = dict(zip((*opening.starts, *triangle.starts), (*opening.origins, *triangle.origins), strict=True))
    table = pd.DataFrame(_steps(since, old, new), [labels[start] for start in since.starts])
    table.loc[TOTAL] = table.sum()
    return table.rename_axis("origin").reset_index().assign(since=date_label(opening.valuation, opening.origin_months))


def _as_then(opening: Opening, line: BookedLine, tails: TailsInForce) -> tuple[BookedLine, list[Notice]]:
    """Today's data under the opening choices. An origin that they give no ultimate for takes today's, and is named."""
    choices = as_meant(opening, line.estimates)
    spread = opening.spread_key if opening.spread_key in line.fitted else line.spread
    choices = choices.model_copy(update={"spread": choices.spread.model_copy(update={"model": str(spread)})})
    trial = line.under(choices, tails)
    ultimates = {}
    lost = []
    for position, origin in enumerate(line.triangle.origins):
        try:
            ultimates[origin] = trial.selection_of(position).as_written()
        except InputError:
            ultimates[origin] = Ultimate.model_construct(amount=line.ultimate[position])
            if origin in opening.origins:
                lost.append(origin)
    as_then = trial.under(choices.model_copy(update={"ultimates": ultimates}), tails)
    if not lost:
        return as_then, []
    text = (
        f"The opening selections cannot be repeated for origin {listed(lost)}, so its experience includes their change."
    )
    return as_then, [Notice("opening_not_repeated", text, origins=tuple(lost))]


def _old_curve(opening_basis: Basis, basis: Basis) -> Iterator[Notice]:
    """A file that states no date can be told to be last time's only by its rates."""
    if len(basis.curve) > 1 and basis.date is None and basis.curve == opening_basis.curve:
        text = "The yield curve is the same as at the last valuation. Give the curve of this valuation date."
        yield Notice("curve_unchanged", text)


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


def _surprise(total: pd.Series, percentile: float, model: str) -> Iterator[Notice]:
    """Payments outside the 90% range of what the opening spread expected."""
    if not (percentile < 5 or percentile > 95):
        return
    change = total[["experience", "selections", "tail"]].sum()
    yield Notice(
        "payments_surprise",
        f"Payments since {total['since']} are at percentile {percentile:.1f} of what {model} expected, outside its 90% "
        f"range, and the earlier origins have been {'strengthened' if change > 0 else 'released'} by "
        f"{abs(change):,.0f}. Find out what changed before you book.",
        abs(total["actual_less_expected"]),
    )
