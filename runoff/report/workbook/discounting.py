"""This part of a line's sheet times the payments and discounts them. It follows `BookedLine.payments`.

Cells are passed as `Formula`s that refer to them. `w` is an origin's position, and `amount_spec` the Python format of
amounts of money.
"""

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
from runoff.report.workbook.development import Development
from runoff.report.workbook.formulas import (
    ROUNDING,
    Cells,
    Formula,
    absolute,
    all_of,
    call,
    changed,
    checked,
    differences,
    if_else,
    is_empty,
    is_number,
    products,
    provided,
    sum_product,
    total,
)
from runoff.report.workbook.link_ratios import FACTOR
from runoff.report.workbook.sheet import ColumnTable, Sheet

SINGLE_PRECISION = 1e-7  # the relative error of simulated payments, which are held in it


@dataclass(frozen=True)
class Booking:
    """The cells that give the booked ultimate. Each list is by origin.

    Attributes:
        paid: The latest paid amounts.
        ultimates: Of each method and model.
        weights: Of each method and model.
        typed: Where the reader may type an ultimate, which then replaces the weighted one.
        selected: The booked ultimates.
        inputs_changed: 0 until an amount, a premium, a factor or a tail is changed, and then 1.
    """

    paid: list[Formula]
    ultimates: dict[Candidate, list[Formula]]
    weights: dict[Candidate, list[Formula]]
    typed: list[Formula]
    selected: list[Formula]
    inputs_changed: Formula


@dataclass(frozen=True)
class Payout:
    """The cells of the payment pattern, and of what a payment in each future period is worth.

    Attributes:
        steps: By age, the share of the amount at the last age that is paid in the period up to it.
        sizes: The steps without their signs.
        tail_pattern: The share of the tail that is paid in each period after the last age.
        levels: Of prices, by future period. None if there is no inflation.
        present_values: By future period, of 1 in today's money.
        rates_changed: 0 until a rate is changed, and then 1.
        model_discounts: By origin, the mean discount factor of each paid model that was booked with a weight.
    """

    line: Line
    steps: Cells
    sizes: Cells
    tail_pattern: Cells
    levels: Cells | None
    present_values: Cells
    rates_changed: Formula
    model_discounts: dict[ModelKey, list[Formula]]

    def inflation(self, w: int, tail: Formula) -> Formula:
        """What takes an origin's unpaid amount from today's money to that of the days when it is paid."""
        assert self.levels is not None
        return self._mean(self.levels, w, tail)

    def discount(self, w: int, tail: Formula) -> Formula:
        """The mean discount factor of an origin's payments, given its `tail` factor."""
        worth = self._mean(self.present_values, w, tail)
        return worth / self.inflation(w, tail) if self.levels else worth

    def _mean(self, values: Cells, w: int, tail: Formula) -> Formula:
        """The mean of `values`, which are by future period, over an origin's payments, given its `tail` factor.

        The payments are timed as in `booking.payout.as_shares`: by their amounts; by their sizes, where payments and
        recoveries nearly cancel; and by the tail's pattern, where nothing is expected.
        """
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
            by_amount = (sum_product(steps, values[: len(steps)]) + growth * in_tail) / net
            by_size = (sum_product(sizes, values[: len(steps)]) + absolute(growth) * in_tail) / size
            mean = if_else(absolute(net) > size / 2, by_amount, by_size)
        else:
            size = absolute(tail - 1)
            mean = in_tail
        return if_else(size > NEGLIGIBLE, mean, _weighted_mean(self.tail_pattern, values))


def write_payout(sheet: Sheet, line: Line, paid: Development) -> Payout:
    """Write the pattern that the paid factors give, with the discount and any inflation of each period."""
    triangle = line.triangle
    pattern = line.estimates.developed("paid").pattern
    model_periods = [payments.shape[1] for payments in line.model_payments.values()]
    periods = max([len(triangle.ages) + len(pattern), *model_periods])
    years = (np.arange(periods) + 0.5) * triangle.step / 12  # to the middle of each period
    sheet.write_title("The payment pattern, and discount factors to the middle of each period")
    sheet.write_row("Period", range(1, periods + 1), ".0f", "heading")
    paid_so_far = sheet.write_row("Paid, of the last age", [1 / factor for factor in paid.to_last_age], ".1%")
    increments = [after - before for before, after in pairwise(paid_so_far)]
    steps = sheet.write_row("Paid in the period", [paid_so_far[0], *increments], ".1%")
    sizes = sheet.write_row("Without its sign", map(absolute, steps), ".1%")
    tail_pattern = sheet.write_row("Of the tail, after it", pattern, ".1%", "value")
    discount_factors = _write_discount_factors(sheet, line, years)
    present_values = discount_factors
    levels = None
    if inflation := line.estimates.choices.inflation:
        price_levels = future_levels(inflation.future, periods, triangle.step)
        levels = sheet.write_row("Price level", price_levels, FACTOR, "value")
        present_values = sheet.write_row("Discounted level", products(levels, discount_factors), FACTOR)
    rates_changed = sheet.write_indicator("Rates changed", changed(present_values))
    model_discounts = {name: _write_model_payments(sheet, line, name, discount_factors) for name in line.model_payments}
    return Payout(line, steps, sizes, tail_pattern, levels, present_values, rates_changed, model_discounts)


def write_discounting(
    sheet: Sheet,
    line: Line,
    developed: dict[str, Development],
    payout: Payout | None,
    booking: Booking,
    amount_spec: str,
) -> list[Formula] | None:
    """Write each origin's best estimate, if the line has one.

    An origin whose timing the paid factors do not give, such as a part-earned one, has a fixed discount, which holds
    only until something that it rests on is changed.

    Args:
        developed: The cells of each loss that could be developed.
        payout: None if paid losses could not be.

    Returns:
        The best estimates' cells, by origin.
    """
    if line.best_estimate is None:
        return None
    table = ColumnTable(sheet, "Discounting", "Origin", line.triangle.origins)
    unpaid = table.add_column("Unpaid", differences(booking.selected, booking.paid), amount_spec)
    best_estimates = list(unpaid)
    agrees = np.zeros(len(unpaid), bool)
    changes = booking.inputs_changed
    if payout:
        best_estimates = _discounted_parts(table, developed, payout, booking, unpaid, amount_spec)
        slack = SINGLE_PRECISION * np.abs(line.best_estimate).sum()
        worked_out = [formula.value for formula in best_estimates]
        agrees = np.isclose(worked_out, line.best_estimate, rtol=SINGLE_PRECISION, atol=slack)
        changes = changes + payout.rates_changed
    if not agrees.all():
        ratios = _implied_discounts(line.best_estimate, [amount.value for amount in unpaid])
        fixed = table.add_column("Fixed discount", np.where(agrees, np.nan, ratios), FACTOR, "value")
        for w in np.flatnonzero(~agrees):
            holds = all_of(is_number(fixed[w]), (changes + changed([unpaid[w]])).equals(0))
            best_estimates[w] = provided(holds, unpaid[w] * fixed[w])
    return table.add_column("Best estimate", best_estimates, amount_spec)


def _write_discount_factors(sheet: Sheet, line: Line, years: np.ndarray) -> list[Formula]:
    """Write the rates as inputs, and return the discount factor to each of these times. A flat rate has one cell."""
    times = sheet.write_row("Years from now", years, ".3f")
    rates = line.basis.discount(years) ** (-1 / years) - 1
    if len(line.basis.curve) == 1:
        (flat_rate,) = sheet.write_row("Discount rate", rates[:1], ".2%", "input")
        spot = [flat_rate] * len(years)
    else:
        spot = sheet.write_row("Spot rate", rates, ".2%", "input")
    factors = [1 / call("POWER", pow, 1 + checked(rate), time) for rate, time in zip(spot, times, strict=True)]
    return sheet.write_row("Discount factor", factors, FACTOR)


def _discounted_parts(
    table: ColumnTable,
    developed: dict[str, Development],
    payout: Payout,
    booking: Booking,
    unpaid: Cells,
    amount_spec: str,
) -> list[Formula]:
    """Split each origin's unpaid amount into parts, add their columns to `table`, and return their discounted sum.

    Paid methods, each paid model and the rest have timings of their own. A part that is empty needs none.

    Args:
        table: The table by origin that the columns join.
        developed: The cells of each loss's development, by loss.
        payout: The cells of the payment patterns and discount factors.
        booking: The cells of the ultimates and their weights.
        unpaid: The cell of each origin's unpaid amount.
        amount_spec: The Python format of amounts, such as `,.0f`.
    """
    origins = range(len(unpaid))
    rest_formulas = [payout.discount(w, tail) for w, tail in enumerate(_longer_tails(developed))]
    rest_discounts = table.add_column("Discount", rest_formulas, FACTOR)

    methods = [name for name in booking.ultimates if isinstance(name, Method) and name.loss == "paid"]
    method_formulas = [payout.discount(w, tail) for w, tail in enumerate(developed["paid"].tail)]
    discounts = [table.add_column("Discount of paid methods", method_formulas, FACTOR)]
    amounts = [_unpaid_by(booking, methods, w) for w in origins]
    parts = [table.add_column("Unpaid by paid methods", amounts, amount_spec)]

    models = [name for name in booking.ultimates if isinstance(name, ModelKey) and name.loss == "paid"]
    for model in models:
        # A model that was booked with no weight has blank discounts, so that a new weight on it is an error.
        model_formulas = payout.model_discounts.get(model, [None] * len(unpaid))
        cells = table.add_column(f"Discount of the {in_words(model)}", model_formulas, FACTOR)
        discounts.append([checked(cell) for cell in cells])
        amounts = [_unpaid_by(booking, [model], w) for w in origins]
        parts.append(table.add_column(f"Unpaid by the {in_words(model)}", amounts, amount_spec))

    rest = table.add_column("The rest", [unpaid[w] - sum(part[w] for part in parts) for w in origins], amount_spec)
    best_estimates = []
    for w in origins:
        rounding = absolute(booking.selected[w]) * ROUNDING
        best_estimate = if_else(absolute(rest[w]) > rounding, rest[w] * rest_discounts[w], 0)
        for part, discount in zip(parts, discounts, strict=True):
            best_estimate += if_else(part[w].equals(0), 0, part[w] * discount[w])
        best_estimates.append(best_estimate)
    return best_estimates


def _write_model_payments(sheet: Sheet, line: Line, name: ModelKey, discount_factors: Cells) -> list[Formula]:
    """Write when a model expects each origin to be paid, and return the mean discount factor of each.

    Args:
        sheet: The line's sheet.
        line: The booked line.
        name: A model that has weight in it.
        discount_factors: The cell of each future period's discount factor.
    """
    payments = line.model_payments[name]
    amount_spec = amount_format(np.abs(payments).max())
    sheet.write_title(f"Payments that the {in_words(name)} expects")
    sheet.write_row("Period", range(1, payments.shape[1] + 1), ".0f", "heading")
    discounts = []
    for origin, amounts in zip(line.triangle.origins, payments, strict=True):
        cells = sheet.write_row(origin, amounts, amount_spec, "value")
        discounts.append(if_else(total(cells).equals(0), 1, _weighted_mean(cells, discount_factors)))
    return discounts


def _longer_tails(developed: dict[str, Development]) -> list[Formula]:
    """By origin, the larger of the paid and the incurred tail, since nothing is paid before it is incurred.

    The incurred tail counts only if incurred has all its factors.
    """
    paid = developed["paid"]
    if "incurred" not in developed:
        return paid.tail
    incurred = developed["incurred"]
    has_factors = is_number(incurred.to_last_age[-1])
    pairs = zip(paid.tail, incurred.tail, strict=True)
    return [if_else(has_factors, call("MAX", max, tail, other), tail) for tail, other in pairs]


def _unpaid_by(booking: Booking, names: Sequence[Candidate], w: int) -> Formula:
    """What the weights on these methods or models add to an origin's unpaid amount."""
    parts = []
    for name in names:
        weight = booking.weights[name][w]
        unpaid = checked(booking.ultimates[name][w]) - booking.paid[w]
        parts.append(if_else(weight > 0, weight * unpaid, 0))
    return if_else(is_empty(booking.typed[w]), sum(parts), 0)


def _weighted_mean(weights: Cells, values: Cells) -> Formula:
    return sum_product(weights, values[: len(weights)]) / total(weights)


def _implied_discounts(discounted: np.ndarray, amounts: list[float]) -> np.ndarray:
    """The factors that take these amounts to their discounted values; 1 for an amount of 0."""
    return np.divide(discounted, amounts, out=np.ones(len(amounts)), where=np.not_equal(amounts, 0))
