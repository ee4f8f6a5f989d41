"""The arithmetic of the bridge: each step from the opening reserve to the closing one, by origin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.interpolate import PchipInterpolator

from runoff.booking.line import BookedLine
from runoff.booking.opening import Opening
from runoff.booking.whole_line import PRIOR_START
from runoff.capital.basis import Basis
from runoff.capital.cash_flows import simulated_payments
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.scoring.one_fit import percentile_of

UNDISCOUNTED = Basis(curve=((1.0, 0.0),))
ROUNDING = 1e-9  # of an ultimate: a smaller unpaid amount gives no meaningful discount factor


@dataclass(frozen=True, eq=False)
class Movement:
    """Each step's effect on the reserve, by origin, so that they add up from `opening` to `closing`.

    docs/closing.md says what each step holds.
    """

    opening: Array
    unwinding: Array
    expected_payments: Array
    actual_less_expected: Array
    new_origins: Array
    dropped_origins: Array
    experience: Array
    selections: Array
    tail: Array
    rates: Array
    closing: Array


STEPS = [field.name for field in fields(Movement)]


@dataclass(frozen=True, eq=False)
class Stream:
    """One kind of a line's cash flows, `(row, period)`: as the `opening` expected them, and as a booking of today does.

    Only losses are `on_file`. Expense and recoveries are taken to have been paid as expected.
    """

    opening: Sequence[Sequence[float]]
    of_line: Callable[[BookedLine], Array]
    on_file: bool = False


@dataclass(frozen=True, eq=False)
class Valuations:
    """The opening booking, and today's data booked in three ways, each with one more change than the last.

    Attributes:
        opening: What was booked at the last valuation.
        new_data: Today's data, under the opening selections and what is left of the opening tails.
        new_selections: The same, under today's selections.
        closing: The same, under today's tails too. This is today's booking.
    """

    opening: Opening
    new_data: BookedLine
    new_selections: BookedLine
    closing: BookedLine

    @property
    def starts(self) -> list[int]:
        """The first month of every row that either valuation has."""
        return sorted({*self.opening.row_starts, *self.closing.whole.starts})

    @property
    def months(self) -> int:
        """From the one valuation to the other."""
        return self.closing.triangle.valuation - self.opening.valuation

    @property
    def losses(self) -> Stream:
        return Stream(self.opening.payments, lambda line: line.whole.loss_payments, on_file=True)

    @property
    def expense(self) -> Stream:
        return Stream(self.opening.ulae, lambda line: line.whole.payments_of("ulae"))

    @property
    def recoveries(self) -> Stream:
        return Stream(self.opening.ceded, lambda line: line.whole.payments_of("ceded"))

    @property
    def paid_since(self) -> Array:
        """What each row has paid between the two."""
        return self.of_today(self.closing.whole.gross.paid) - self.of_opening(self.opening.paid)

    def of_opening(self, values: Array | Sequence[float]) -> Array:
        """Spread values for the opening origins, and any prior years, over all the rows, with zero for a new one."""
        return self._placed(self.opening.starts, values)

    def of_today(self, values: Array) -> Array:
        """The same for today's origins, with zero for one that has been dropped."""
        return self._placed(self.closing.triangle.starts, values)

    def _placed(self, origin_starts: Sequence[int], values: Array | Sequence[float]) -> Array:
        placed = np.zeros(len(self.starts))
        starts = [*origin_starts, PRIOR_START][: len(values)]
        placed[np.searchsorted(self.starts, starts)] = values
        return placed


def movement(valuations: Valuations, stream: Stream, opening_basis: Basis, closing_basis: Basis) -> Movement:
    """Split the change in each row's reserve for one `stream` into its steps, discounted at each valuation's rates.

    Every step before `rates` is valued at the opening curve's forward rates, so that a change of curve stands alone.
    """
    opening = valuations.opening
    triangle = valuations.closing.triangle
    opening_payments = np.array(stream.opening) if len(stream.opening) else np.zeros((len(opening.starts), 1))

    def worth_today(payments: Array) -> Array:
        return _present_value(payments, triangle.step, opening_basis, valuations.months)

    # What the opening booking expected: its payments up to today, and those after it in today's periods.
    horizon = valuations.months + opening.step * opening_payments.shape[1] + triangle.step
    cumulative = paid_by(opening_payments, opening.step, np.arange(valuations.months, horizon, triangle.step))
    expected_since = _expected_since(valuations, opening_payments)
    expected_left = valuations.of_opening(worth_today(np.diff(cumulative)))

    # No data bear on the reserve for the prior years, so any change in it is one of selections.
    is_prior = np.array(valuations.starts) == PRIOR_START
    closing_payments = stream.of_line(valuations.closing)
    at_opening = valuations.of_opening(_present_value(opening_payments, opening.step, opening_basis))
    with_new_data = valuations.of_today(worth_today(stream.of_line(valuations.new_data)))
    with_new_data = np.where(is_prior, expected_left, with_new_data)
    with_new_selections = valuations.of_today(worth_today(stream.of_line(valuations.new_selections)))
    with_new_tails = valuations.of_today(worth_today(closing_payments))
    at_closing = valuations.of_today(_present_value(closing_payments, triangle.step, closing_basis))

    was_there = np.isin(valuations.starts, opening.starts) | is_prior
    is_there = np.isin(valuations.starts, triangle.starts) | is_prior
    in_both = was_there & is_there
    new_share = _share_earned_since(valuations, in_both & ~is_prior)
    extra_paid = valuations.paid_since - _expected_since(valuations, np.array(opening.payments))
    newly_earned = _reserve_earned_since(valuations, stream, new_share, extra_paid, with_new_data)
    # The file shows no payments past its last age, so there an origin is taken to have paid as expected.
    is_followed = (triangle.valuation - np.array(valuations.starts) <= triangle.ages[-1]) & ~is_prior
    extra_paid = np.where(in_both & is_followed & (new_share <= 0) & stream.on_file, extra_paid, 0)

    interest = expected_left + expected_since - at_opening
    return Movement(
        opening=at_opening,
        unwinding=np.zeros(len(interest)) if opening_basis == UNDISCOUNTED else interest,
        expected_payments=-expected_since,
        actual_less_expected=-extra_paid,
        new_origins=np.where(was_there, newly_earned, at_closing),
        dropped_origins=np.where(is_there, 0, -expected_left),
        experience=np.where(in_both, with_new_data - expected_left + extra_paid - newly_earned, 0),
        selections=np.where(in_both, with_new_selections - with_new_data, 0),
        tail=np.where(in_both, with_new_tails - with_new_selections, 0),
        rates=np.where(in_both, at_closing - with_new_tails, 0),
        closing=at_closing,
    )


def payments_percentile(valuations: Valuations, earlier: Forecast) -> float:
    """Place the payments since the opening in the distribution that the `earlier` forecast gave them.

    Only origins that were wholly earned then, and are still inside the triangle, count; and no loss that was set aside
    then. A part of a period has its share of that period's mean, and the square root of that share of its deviation.
    """
    opening = valuations.opening
    triangle = valuations.closing.triangle
    followed = [start for start in triangle.starts if triangle.valuation - start <= triangle.ages[-1]]
    counts = (np.isin(opening.starts, followed) & (np.array(opening.earned) == 1)).astype(float)
    if earlier.loss != "paid" or not counts.any():
        return np.nan
    draws = simulated_payments(earlier, counts)
    means = draws.mean(axis=0)
    expected = float(paid_by(means, opening.step, np.array(valuations.months)))
    whole_periods, odd_months = divmod(valuations.months, opening.step)
    share_of_next = 0.0
    if odd_months and whole_periods < len(means) and means[whole_periods]:
        share_of_next = np.clip((expected - means[:whole_periods].sum()) / means[whole_periods], 0, 1)
    period_weights = np.append(np.ones(whole_periods), np.sqrt(share_of_next))[: len(means)]
    errors = (draws - means)[:, : whole_periods + 1] @ period_weights
    paid_then = earlier.latest if opening.choices.get("set_aside") else opening.paid
    paid_since = valuations.of_today(valuations.new_data.paid) - valuations.of_opening(paid_then)
    return percentile_of(float(paid_since @ valuations.of_opening(counts)), expected + errors)


def _expected_since(valuations: Valuations, payments: Array) -> Array:
    """What of these opening `payments` was to fall between the two valuations, by row."""
    return valuations.of_opening(paid_by(payments, valuations.opening.step, np.array(valuations.months)))


def _share_earned_since(valuations: Valuations, in_both: Array) -> Array:
    """The share of each origin's exposure to date that is new since the opening; zero unless it is `in_both`."""
    earned_then = valuations.of_opening(valuations.opening.earned)
    earned_now = valuations.of_today(valuations.closing.estimates.earned)
    return 1 - np.divide(earned_then, earned_now, out=np.ones(len(in_both)), where=in_both)


def _reserve_earned_since(
    valuations: Valuations, stream: Stream, new_share: Array, extra_paid: Array, discounted: Array
) -> Array:
    """The reserve for exposure that has been earned since, which is as new as a new origin's.

    Of the losses, it is the `new_share` of the ultimate, less the `extra_paid` beyond what the older exposure was
    expected to pay. It has the same share of the stream's `discounted` reserve as of the unpaid losses.
    """
    gross = valuations.new_data.whole.gross
    ultimate = valuations.of_today(gross.ultimate)
    unpaid = valuations.of_today(gross.ultimate - gross.paid)
    has_reserve = np.abs(unpaid) > ROUNDING * np.abs(ultimate)
    discount_factor = np.divide(discounted, unpaid, out=np.full(len(unpaid), float(stream.on_file)), where=has_reserve)
    return np.where(new_share > 0, (new_share * ultimate - extra_paid) * discount_factor, 0)


def _present_value(payments: Array, period_months: int, basis: Basis, months_ahead: int = 0) -> Array:
    """Discount `payments`, `(origin, period)`, to a date `months_ahead` of the basis's own, by its forward rates."""
    years = (months_ahead + (np.arange(payments.shape[1]) + 0.5) * period_months) / 12
    return payments @ basis.discount(years) / basis.discount(np.array(months_ahead / 12))


def paid_by(payments: Array, period_months: int, months: Array) -> Array:
    """Cumulative `payments` at these `months` ahead, by a monotone cubic within each period. The last axis is time."""
    period_ends = period_months * np.arange(payments.shape[-1] + 1)
    nothing_yet = np.zeros((*payments.shape[:-1], 1))
    cumulative = np.concatenate([nothing_yet, payments.cumsum(axis=-1)], axis=-1)
    return PchipInterpolator(period_ends, cumulative, axis=-1)(np.minimum(months, period_ends[-1]))
