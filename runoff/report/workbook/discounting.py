"""When a line's reserve is paid, and its best estimate. It follows `BookedLine.payments`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from runoff.booking.exhibits import in_words
from runoff.booking.methods import Candidate, Method
from runoff.booking.payout import NEGLIGIBLE
from runoff.core.csv_tables import amount_format
from runoff.fitting.settings import ModelKey
from runoff.methods.inflation import future_levels
from runoff.report.line import Line
from runoff.report.workbook.development import FACTOR, Development
from runoff.report.workbook.formulas import (
    ROUNDING,
    Cells,
    Formula,
    absolute,
    all_of,
    call,
    changed,
    checked,
    either,
    is_empty,
    is_number,
    products,
    provided,
    total,
)
from runoff.report.workbook.sheet import Columns, Sheet


@dataclass(frozen=True)
class Booking:
    """The cells that give the booked ultimate, by origin. `ultimates` and `weights` are by method or model."""

    paid: list[Formula]
    ultimates: dict[Candidate, list[Formula]]
    weights: dict[Candidate, list[Formula]]
    typed: list[Formula]
    selected: list[Formula]
    inputs_changed: Formula  # 0 until an amount, a premium, a factor or a tail is changed


@dataclass(frozen=True)
class Payout:
    """The payment pattern on the sheet, and what a payment in each future period is worth."""

    line: Line
    steps: Cells  # by age: the share of the amount at the last age that is paid in the period up to it
    sizes: Cells  # of the steps, without their signs
    tail_pattern: Cells  # by period after the last age
    levels: Cells | None  # of prices, by future period, if there is inflation
    present_values: Cells  # by future period, of 1 in today's money
    rates_changed: Formula
    model_discounts: dict[ModelKey, list[Formula]]  # by origin, for each paid model that was booked with a weight

    def inflation(self, w: int, tail: Formula) -> Formula:
        """What takes an origin's unpaid amount from today's money to that of the days when it is paid."""
        assert self.levels is not None
        return self._mean(self.levels, w, tail)

    def discount(self, w: int, tail: Formula) -> Formula:
        """The mean discount factor of an origin's payments."""
        worth = self._mean(self.present_values, w, tail)
        return worth / self.inflation(w, tail) if self.levels else worth

    def _mean(self, values: Cells, w: int, tail: Formula) -> Formula:
        """The mean of `values`, which are by future period, over an origin's payments, as `as_shares` times them."""
        triangle = self.line.triangle
        next_age = int(triangle.latest_age("paid")[w]) + 1
        steps = self.steps[next_age:]
        sizes = self.sizes[next_age:]
        periods_gone = min(max(-int(triangle.calendar[w, -1]), 0), len(self.tail_pattern) - 1)
        in_tail = _weighted_mean(self.tail_pattern[periods_gone:], values[len(steps) :])
        if steps:
            growth = tail - 1
            net = total(steps) + growth
            size = total(sizes) + absolute(growth)
            by_amount = (products(steps, values[: len(steps)]) + growth * in_tail) / net
            by_size = (products(sizes, values[: len(steps)]) + absolute(growth) * in_tail) / size
            mean = either(absolute(net) > size / 2, by_amount, by_size)
        else:
            size = absolute(tail - 1)
            mean = in_tail
        return either(size > NEGLIGIBLE, mean, _weighted_mean(self.tail_pattern, values))


def write_payout(sheet: Sheet, line: Line, paid: Development) -> Payout:
    """Write the pattern that the paid factors give, with the discount and any inflation of each period."""
    triangle = line.triangle
    pattern = line.estimates.developed("paid").pattern
    periods = max([len(triangle.ages) + len(pattern), *(each.shape[1] for each in line.model_payments.values())])
    years = (np.arange(periods) + 0.5) * triangle.step / 12
    sheet.say("The payment pattern, and discount factors to the middle of each period", "title")
    sheet.across("Period", range(1, periods + 1), ".0f", "heading")
    done = sheet.across("Paid, of the last age", [1 / factor for factor in paid.to_last_age], ".1%")
    steps = sheet.across("Paid in the period", [done[0], *(after - before for before, after in pairwise(done))], ".1%")
    sizes = sheet.across("Without its sign", map(absolute, steps), ".1%")
    tail_pattern = sheet.across("Of the tail, after it", pattern, ".1%", "value")
    discount_factors = _write_discount_factors(sheet, line, years)
    present_values = discount_factors
    levels = None
    if inflation := line.estimates.choices.inflation:
        levels = sheet.across("Price level", future_levels(inflation.future, periods, triangle.step), FACTOR, "value")
        inflated = [level * discount for level, discount in zip(levels, present_values, strict=True)]
        present_values = sheet.across("Discounted level", inflated, FACTOR)
    rates_changed = sheet.indicator("Rates changed", changed(present_values))
    model_discounts = {name: _write_model_payments(sheet, line, name, discount_factors) for name in line.model_payments}
    return Payout(line, steps, sizes, tail_pattern, levels, present_values, rates_changed, model_discounts)


def write_discounting(
    sheet: Sheet, line: Line, developed: dict[str, Development], payout: Payout | None, booking: Booking, spec: str
) -> list[Formula] | None:
    """Write each origin's best estimate, if the line has one.

    An origin whose timing the paid factors do not give, such as a part-earned one, has a fixed discount, which holds
    only until something that it rests on is changed.
    """
    if line.best_estimate is None:
        return None
    table = Columns(sheet, "Discounting", "Origin", line.triangle.origins)
    pairs = zip(booking.selected, booking.paid, strict=True)
    unpaid = table.add("Unpaid", [ultimate - paid for ultimate, paid in pairs], spec)
    best = list(unpaid)
    follows = np.zeros(len(unpaid), bool)
    changes = booking.inputs_changed
    if payout:
        best = _discounted_parts(table, developed, payout, booking, unpaid, spec)
        # Simulated payments are held in single precision.
        slack = 1e-7 * np.abs(line.best_estimate).sum()
        follows = np.isclose([formula.value for formula in best], line.best_estimate, rtol=1e-7, atol=slack)
        changes = changes + payout.rates_changed
    if not follows.all():
        ratios = _ratio(line.best_estimate, [amount.value for amount in unpaid])
        fixed = table.add("Fixed discount", np.where(follows, np.nan, ratios), FACTOR, "value")
        for w in np.flatnonzero(~follows):
            holds = all_of(is_number(fixed[w]), (changes + changed([unpaid[w]])).equals(0))
            best[w] = provided(holds, unpaid[w] * fixed[w])
    return table.add("Best estimate", best, spec)


def _write_discount_factors(sheet: Sheet, line: Line, years: np.ndarray) -> list[Formula]:
    times = sheet.across("Years from now", years, ".3f")
    rates = line.basis.discount(years) ** (-1 / years) - 1
    if len(line.basis.curve) == 1:
        spot = sheet.across("Discount rate", rates[:1], ".2%", "input") * len(years)
    else:
        spot = sheet.across("Spot rate", rates, ".2%", "input")
    factors = [1 / call("POWER", pow, 1 + checked(rate), time) for rate, time in zip(spot, times, strict=True)]
    return sheet.across("Discount factor", factors, FACTOR)


def _discounted_parts(
    table: Columns, developed: dict[str, Development], payout: Payout, booking: Booking, unpaid: Cells, spec: str
) -> list[Formula]:
    """Paid methods, each paid model and the rest have timings of their own. A part that is empty needs none."""
    origins = range(len(unpaid))
    longer = _longer_tails(developed)
    usual = table.add("Discount", [payout.discount(w, longer[w]) for w in origins], FACTOR)
    paid_tails = developed["paid"].tail
    of_methods = table.add("Discount of paid methods", [payout.discount(w, paid_tails[w]) for w in origins], FACTOR)
    methods = [name for name in booking.ultimates if isinstance(name, Method) and name.loss == "paid"]
    parts = [table.add("Unpaid by paid methods", [_unpaid_by(booking, methods, w) for w in origins], spec)]
    discounts: list[Cells] = [of_methods]
    for name in booking.ultimates:
        if isinstance(name, ModelKey) and name.loss == "paid":
            of_model = payout.model_discounts.get(name, [None] * len(unpaid))  # a new weight on a blank is an error
            discounts.append(list(map(checked, table.add(f"Discount of the {in_words(name)}", of_model, FACTOR))))
            amounts = [_unpaid_by(booking, [name], w) for w in origins]
            parts.append(table.add(f"Unpaid by the {in_words(name)}", amounts, spec))
    rest = table.add("The rest", [unpaid[w] - sum(part[w] for part in parts) for w in origins], spec)
    best = []
    for w in origins:
        rounding = absolute(booking.selected[w]) * ROUNDING
        amount = either(absolute(rest[w]) > rounding, rest[w] * usual[w], 0)
        for part, discount in zip(parts, discounts, strict=True):
            amount += either(part[w].equals(0), 0, part[w] * discount[w])
        best.append(amount)
    return best


def _write_model_payments(sheet: Sheet, line: Line, name: ModelKey, discount_factors: Cells) -> list[Formula]:
    """Write when a model expects each origin to be paid, and return the mean discount factor of each."""
    payments = line.model_payments[name]
    spec = amount_format(np.abs(payments).max())
    sheet.say(f"Payments that the {in_words(name)} expects", "title")
    sheet.across("Period", range(1, payments.shape[1] + 1), ".0f", "heading")
    discounts = []
    for origin, amounts in zip(line.triangle.origins, payments, strict=True):
        cells = sheet.across(origin, amounts, spec, "value")
        discounts.append(either(total(cells).equals(0), 1, _weighted_mean(cells, discount_factors)))
    return discounts


def _longer_tails(developed: dict[str, Development]) -> list[Formula]:
    """Nothing is paid before it is incurred, so a longer incurred tail stands in, if incurred has all its factors."""
    paid = developed["paid"]
    if "incurred" not in developed:
        return paid.tail
    incurred = developed["incurred"]
    has_factors = is_number(incurred.to_last_age[-1])
    pairs = zip(paid.tail, incurred.tail, strict=True)
    return [either(has_factors, call("MAX", max, tail, other), tail) for tail, other in pairs]


def _unpaid_by(booking: Booking, names: Sequence[Candidate], w: int) -> Formula:
    """What the weights on these methods or models add to an origin's unpaid amount."""
    parts = []
    for name in names:
        weight = booking.weights[name][w]
        unpaid = checked(booking.ultimates[name][w]) - booking.paid[w]
        parts.append(either(weight > 0, weight * unpaid, 0))
    return either(is_empty(booking.typed[w]), sum(parts), 0)


def _weighted_mean(weights: Cells, values: Cells) -> Formula:
    return products(weights, values[: len(weights)]) / total(weights)


def _ratio(discounted: np.ndarray, amounts: list[float]) -> np.ndarray:
    return np.divide(discounted, amounts, out=np.ones(len(amounts)), where=np.not_equal(amounts, 0))
