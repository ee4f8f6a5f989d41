"""This part of a line's sheet leads from one loss's triangle, through link ratios, to factors to ultimate.

Cells are passed as `Formula`s that refer to them. `w` is an origin's position, and `amount_spec` the Python format of
amounts of money.
"""

import math
from dataclasses import dataclass

import numpy as np

from runoff.booking.estimates import Estimates
from runoff.booking.selections import Benchmark
from runoff.core.tail import share_ahead
from runoff.core.triangle import Array, Triangle
from runoff.methods.benchmark import at_ages
from runoff.methods.factors import LARGEST_TYPED_FACTOR
from runoff.methods.tails.options import LARGEST_TAIL, SMALLEST_TAIL
from runoff.report.workbook.formulas import (
    ROUNDING,
    Cells,
    Formula,
    absolute,
    agree,
    call,
    cell_range,
    changed,
    checked,
    count,
    has_no_figure,
    if_else,
    is_empty,
    provided,
)
from runoff.report.workbook.link_ratios import FACTOR, Grid, has_same_count, write_averages, write_grid, write_links
from runoff.report.workbook.sheet import ColumnTable, Sheet


@dataclass(frozen=True)
class Development:
    """The cells of one loss that the rest of the sheet works from.

    Attributes:
        to_last_age: The factor from each age to the last. All are errors if a factor is missing.
        latest: Each origin's latest amount.
        tail: Each origin's tail factor.
        to_ultimate: Each origin's factor to ultimate.
        amounts_changed: 0 until the reader changes an amount, and then 1.
        factors_changed: The same for a factor or a flag.
        tail_changed: The same for the tail.
    """

    to_last_age: list[Formula]
    latest: list[Formula]
    tail: list[Formula]
    to_ultimate: list[Formula]
    amounts_changed: Formula
    factors_changed: Formula
    tail_changed: Formula


def write_development(sheet: Sheet, estimates: Estimates, loss: str, amount_spec: str) -> Development:
    """Write the triangle, its ratios and averages, the selected factors, and each origin's factor to ultimate.

    Args:
        sheet: The line's sheet, which is written from its next free row.
        estimates: The line's triangle and selections.
        loss: `paid` or `incurred`.
        amount_spec: The Python format of amounts, such as `,.0f`.
    """
    triangle = estimates.real
    name = loss.capitalize()
    ages = triangle.latest_age(loss)
    title = f"{name}, cumulative, in the money of today" if estimates.choices.inflation else f"{name}, cumulative"
    amounts = write_grid(sheet, triangle, title, triangle.known(loss), amount_spec, "input")
    links = write_links(sheet, estimates, loss, amounts)
    averages = write_averages(sheet, triangle, name, links, estimates.choices.development(loss).average)
    needing = _write_origins_needing(sheet, amounts, ages)
    factors, tail = _write_selected(sheet, estimates, loss, averages, needing)
    to_last_age = sheet.write_row("To the last age", _to_last_age(factors), FACTOR)
    sheet.write_row("To ultimate", [factor * tail for factor in to_last_age], FACTOR)

    table = ColumnTable(sheet, f"{name} by origin", "Origin", triangle.origins)
    diagonal = [provided(has_same_count(row), row[ages[w]]) for w, row in enumerate(amounts)]
    latest = table.add_column("Latest", diagonal, amount_spec)
    tails = table.add_column("Tail", _tails_by_origin(table, estimates, loss, tail), FACTOR)
    to_ultimate = table.add_column("To ultimate", [to_last_age[age] * tails[w] for w, age in enumerate(ages)], FACTOR)
    flags_changed = changed([flag for link in links for flag in link.flags])
    amounts_changed = changed([cell for row in amounts for cell in row])
    factors_changed = call("MAX", max, flags_changed, changed(to_last_age))
    return Development(
        to_last_age,
        latest,
        tails,
        to_ultimate,
        amounts_changed=sheet.write_indicator("Amounts changed", amounts_changed),
        factors_changed=sheet.write_indicator("Factors changed", factors_changed),
        tail_changed=sheet.write_indicator("Tail changed", changed([tail])),
    )


def _write_origins_needing(sheet: Sheet, amounts: Grid, latest_ages: Array) -> list[Formula]:
    """Write, by link, how many origins have it ahead of them. One whose latest amount is 0 needs no factor."""
    row = sheet.row
    sheet.write_row("Origins that need it", [], "")
    needing: list[Formula] = []
    for link in range(len(amounts[0]) - 1):
        joining = [if_else(amounts[w][link].equals(0), 0, 1) for w in np.flatnonzero(latest_ages == link)]
        running_count = sum([*needing[-1:], *joining])  # the cell to the left, plus the origins that start here
        needing.append(sheet.write_cell(row, link + 1, running_count, ".0f"))
    return needing


def _write_selected(
    sheet: Sheet, estimates: Estimates, loss: str, averages: Cells, needing: Cells
) -> tuple[list[Formula], Formula]:
    """Write the row in which the reader types over factors, and the row of selected ones.

    Args:
        averages: The chosen average, by link.
        needing: How many origins need each link.

    Returns:
        The selected factors by link, and the selected tail.
    """
    triangle = estimates.real
    choices = estimates.choices.development(loss)
    if choices.benchmark:
        averages = _write_blend(sheet, triangle, choices.benchmark, averages)
    untyped = [_average_or_refusal(average, origins) for average, origins in zip(averages, needing, strict=True)]
    factors = estimates.developed(loss).ladder.factors
    typed_values = []
    for age, formula, factor in zip(triangle.ages[:-1], untyped, factors, strict=True):
        # A factor that was typed for a year end also bends its neighbours in a part-year triangle.
        is_typed = age in choices.factors or not agree([formula], factor)
        typed_values.append(factor if is_typed else math.nan)
    *typed, tail = sheet.write_row("Typed over", [*typed_values, estimates.tail_factor(loss)], FACTOR, "input")
    sheet.write_cell(sheet.row - 1, len(typed) + 2, "The last column is the tail.", look="note")
    picks = []
    for cell, formula in zip(typed, untyped, strict=True):
        picks.append(if_else(is_empty(cell), formula, checked(cell, cell > 0, cell <= LARGEST_TYPED_FACTOR)))
    # Runoff's own tail stands, even where a benchmark takes it past what could be typed. The bounds then widen,
    # down to the next half or up to the next whole number.
    lowest = min(SMALLEST_TAIL, math.floor(2 * tail.value) / 2)
    highest = max(LARGEST_TAIL, math.ceil(tail.value))
    selected = sheet.write_row("Selected", [*picks, checked(tail, tail >= lowest, tail <= highest)], FACTOR, "total")
    return selected[:-1], selected[-1]


def _average_or_refusal(average: Formula, origins_needing: Formula) -> Formula:
    """A link's average. Where it has none, the factor is 1 if no origin needs it, and otherwise #N/A."""
    return if_else(has_no_figure(average), provided(origins_needing.equals(0), 1), average)


def _write_blend(sheet: Sheet, triangle: Triangle, benchmark: Benchmark, averages: Cells) -> list[Formula]:
    """Write a benchmark's factors and return their blend with the averages. With no average, one stands alone.

    Args:
        sheet: The line's sheet.
        triangle: Gives the ages that the benchmark is read at.
        benchmark: The selected pattern and its weight.
        averages: The cell of the chosen average of each link.
    """
    factors, _ = at_ages(benchmark.pattern, triangle)
    benchmarks = sheet.write_row("Benchmark", factors, FACTOR, "value")
    weights = sheet.write_row("Its weight", [benchmark.weight] * len(benchmarks), ".0%", "value")
    blends = []
    for average, benchmark_factor, weight in zip(averages, benchmarks, weights, strict=True):
        blend = (1 - weight) * average + weight * benchmark_factor
        blends.append(if_else(has_no_figure(average), benchmark_factor, blend))
    return sheet.write_row("Blended", blends, FACTOR)


def _to_last_age(factors: Cells) -> list[Formula]:
    """The product of the factors from each age to the last.

    Runoff gives no origin a figure from a loss that lacks a factor, so each product ends in that test.
    """
    complete = provided(count(factors).equals(len(factors)), 1)
    ahead = [call("PRODUCT", np.prod, cell_range(factors[link:])) * complete for link in range(len(factors))]
    return [*ahead, complete]


def _tails_by_origin(table: ColumnTable, estimates: Estimates, loss: str, tail: Formula) -> list[Formula]:
    """The formula of each origin's tail factor, from the selected `tail`. Any workings are added to `table`.

    An origin past the last age has only a part of the tail ahead. A fitted tail differs by origin, until the reader
    types over it.

    Args:
        table: The loss's table by origin.
        estimates: The line's triangle and selections.
        loss: `paid` or `incurred`.
        tail: The cell of the selected tail factor.
    """
    developed = estimates.developed(loss)
    ahead = share_ahead(estimates.real, developed.pattern)
    tails = [tail] * len(ahead)
    if not np.allclose(ahead, 1):
        shares = table.add_column("Share of the tail ahead", ahead, ".1%", "value")
        tails = [1 + (tail - 1) * share for share in shares]
    if agree(tails, 1 + developed.growth):
        return tails
    differences = 1 + developed.growth - [usual.value for usual in tails]
    fitted = table.add_column("Its own tail, more or less", differences, FACTOR, "value")
    typed_over = absolute(tail - tail.value) > ROUNDING
    return [usual + if_else(typed_over, 0, difference) for usual, difference in zip(tails, fitted, strict=True)]
