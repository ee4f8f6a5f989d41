"""The best estimate on a line's sheet. It follows `Booked.payments`."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from runoff.booking.exhibits import in_words
from runoff.report.line import Line
from runoff.report.workbook.development import FACTOR, Development
from runoff.report.workbook.formulas import Formula, agree, call, either, is_number, or_else, products
from runoff.report.workbook.sheet import Columns, Sheet


@dataclass(frozen=True)
class Booking:
    """Cells by origin."""

    paid: list[Formula]
    ultimates: dict[str, list[Formula]]
    weights: dict[str, list[Formula]]
    typed: list[Formula]
    selected: list[Formula]


def write_discounting(
    sheet: Sheet, line: Line, developed: dict[str, Development], booking: Booking, spec: str
) -> list[Formula] | None:
    """An origin whose timing the paid factors do not give, such as a part-earned one, has a fixed discount."""
    if line.best_estimate is None:
        return None
    usual = _by_the_factors(sheet, line, developed) if "paid" in developed else {}
    table = Columns(sheet, "Discounting", "Origin", line.triangle.origins)
    unpaid = table.add("Unpaid", [a - b for a, b in zip(booking.selected, booking.paid, strict=True)], spec)
    best = [amount * 1 for amount in unpaid]
    if usual:
        rest, own = (table.add(heading, usual[heading], FACTOR) for heading in usual)
        factors = {name: own for name in booking.ultimates if name.startswith("paid_")}
        for name, values in line.model_best_estimates.items():
            amounts = [a.value - b.value for a, b in zip(booking.ultimates[name], booking.paid, strict=True)]
            factors[name] = table.add(f"Discount of the {in_words(name)}", _ratio(values, amounts), FACTOR, "value")
        best = [unpaid[w] * rest[w] + _of_the_parts(booking, factors, rest[w], w) for w in range(len(unpaid))]
    slack = 1e-7 * np.abs(line.best_estimate).sum()
    follows = [
        agree([each], value) or abs(each.value - value) < slack
        for each, value in zip(best, line.best_estimate, strict=True)
    ]
    if not all(follows):
        ratios = _ratio(line.best_estimate, [each.value for each in unpaid])
        fixed = table.add("Fixed discount", np.where(follows, np.nan, ratios), FACTOR, "value")
        best = [best[w] if holds else unpaid[w] * fixed[w] for w, holds in enumerate(follows)]
    return table.add("Best estimate", best, spec)


def _of_the_parts(booking: Booking, factors: dict[str, list[Formula]], usual: Formula, w: int) -> Formula:
    """What the weights on paid methods and models add, as each has a timing of its own."""
    parts = []
    for name, own in factors.items():
        if np.isfinite(booking.ultimates[name][w].value):
            weight = Formula(booking.weights[name][w].text, np.nan_to_num(booking.weights[name][w].value))
            parts.append(weight * (booking.ultimates[name][w] - booking.paid[w]) * (own[w] - usual))
    return either(is_number(booking.typed[w]), 0, sum(parts))


def _by_the_factors(sheet: Sheet, line: Line, developed: dict[str, Development]) -> dict[str, list[Formula]]:
    """The mean discount factor of each origin's payments: with the longer of the two tails, and with the paid one."""
    triangle, paid, pattern = line.triangle, developed["paid"], line.estimates.developed("paid").pattern
    sheet.say("The payment pattern, and discount factors to the middle of each period", "title")
    years = (np.arange(len(triangle.ages) + len(pattern)) + 0.5) * triangle.step / 12
    sheet.across("Period", range(1, len(years) + 1), ".0f", "heading")
    done = sheet.across("Paid, of the last age", [1 / factor for factor in paid.to_last_age], ".1%")
    steps = sheet.across("Paid in the period", [done[0], *(b - a for a, b in pairwise(done))], ".1%")
    later = sheet.across("Of the tail, after it", pattern, ".1%", "value")
    times, rates = sheet.across("Years from now", years, ".3f"), line.basis.discount(years) ** (-1 / years) - 1
    if len(line.basis.curve) == 1:
        spot = sheet.across("Discount rate", rates[:1], ".2%", "input") * len(years)
    else:
        spot = sheet.across("Spot rate", rates, ".2%", "input")
    discount = sheet.across(
        "Discount factor", [1 / call("POWER", pow, 1 + r, t) for r, t in zip(spot, times, strict=True)], FACTOR
    )

    def mean_discount(w: int, growth: Formula) -> Formula:
        age = int(triangle.latest_age("paid")[w])
        left, gone = len(steps) - 1 - age, min(max(-int(triangle.calendar[w, -1]), 0), len(later) - 1)
        tail = products(later[gone:], discount[left : left + len(later) - gone]) / products(later[gone:])
        if not left:
            return tail
        return or_else((products(steps[age + 1 :], discount[:left]) + growth * tail) / (1 - done[age] + growth), tail)

    longer = [call("MAX", max, *pair) for pair in zip(paid.tail, developed.get("incurred", paid).tail, strict=True)]
    tails = {"Discount": longer, "Discount of paid methods": paid.tail}
    return {heading: [mean_discount(w, tail - 1) for w, tail in enumerate(own)] for heading, own in tails.items()}


def _ratio(discounted: np.ndarray, amounts: list[float]) -> np.ndarray:
    return np.divide(discounted, amounts, out=np.ones(len(amounts)), where=np.not_equal(amounts, 0))
