"""One loss on a line's sheet: from its triangle, through link ratios and averages, to factors to ultimate."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from runoff.booking.estimates import Estimates
from runoff.booking.selections import Benchmark
from runoff.core.tail import share_ahead
from runoff.core.triangle import Array, Triangle
from runoff.methods.benchmark import at_ages
from runoff.methods.tails.options import LARGEST, SMALLEST
from runoff.report.workbook.formulas import (
    BLANK,
    ROUNDING,
    Cells,
    Formula,
    absolute,
    agree,
    all_of,
    call,
    changed,
    checked,
    count,
    count_equal,
    either,
    has_no_figure,
    is_empty,
    over_numbers,
    products,
    provided,
    span,
    total,
)
from runoff.report.workbook.sheet import Columns, Look, Sheet

FACTOR = ".4f"
LARGEST_FACTOR = 100_000  # that selections.yaml takes
Grid = list[list[Formula]]  # by origin, then age


@dataclass(frozen=True)
class Development:
    """The cells of one loss that the rest of the sheet works from."""

    to_last_age: list[Formula]  # by age; all are errors if a factor is missing
    latest: list[Formula]  # by origin, as are the next two
    tail: list[Formula]
    to_ultimate: list[Formula]
    amounts_changed: Formula  # 0 until the reader changes one, as are the next two
    factors_changed: Formula
    tail_changed: Formula


@dataclass(frozen=True)
class Link:
    """The cells that give the factor from one age to the next, each by origin."""

    before: Cells
    after: Cells
    flags: Cells
    ratios: Cells


def write_development(sheet: Sheet, estimates: Estimates, loss: str, spec: str) -> Development:
    """Write the triangle, its ratios and averages, the selected factors, and each origin's factor to ultimate."""
    triangle = estimates.real
    name = loss.capitalize()
    ages = triangle.latest_age(loss)
    title = f"{name}, cumulative, in the money of today" if estimates.choices.inflation else f"{name}, cumulative"
    amounts = _grid(sheet, triangle, title, triangle.known(loss), spec, "input")
    links = _write_links(sheet, estimates, loss, amounts)
    averages = _write_averages(sheet, triangle, name, links, estimates.choices.development(loss).average)
    needing = _write_origins_needing(sheet, amounts, ages)
    factors, tail = _write_selected(sheet, estimates, loss, averages, needing)
    to_last_age = sheet.across("To the last age", _to_last_age(factors), FACTOR)
    sheet.across("To ultimate", [factor * tail for factor in to_last_age], FACTOR)

    table = Columns(sheet, f"{name} by origin", "Origin", triangle.origins)
    latest = table.add("Latest", [provided(_same_cells(row), row[ages[w]]) for w, row in enumerate(amounts)], spec)
    tails = table.add("Tail", _tails_by_origin(table, estimates, loss, tail), FACTOR)
    to_ultimate = table.add("To ultimate", [to_last_age[age] * tails[w] for w, age in enumerate(ages)], FACTOR)
    flags_changed = changed([flag for link in links for flag in link.flags])
    return Development(
        to_last_age,
        latest,
        tails,
        to_ultimate,
        amounts_changed=sheet.indicator("Amounts changed", changed([cell for row in amounts for cell in row])),
        factors_changed=sheet.indicator("Factors changed", call("MAX", max, flags_changed, changed(to_last_age))),
        tail_changed=sheet.indicator("Tail changed", changed([tail])),
    )


def _grid(
    sheet: Sheet, triangle: Triangle, title: str, rows: Sequence[Any] | Array, spec: str, look: Look = "plain"
) -> Grid:
    """Write a table of origins by ages. NaN leaves a cell empty."""
    sheet.say(title, "title")
    sheet.across("Months", triangle.ages[: len(rows[0])], ".0f", "heading")
    grid = []
    for origin, contents in zip(triangle.origins, rows, strict=True):
        cells = []
        for column, content in enumerate(contents, 1):
            filled = isinstance(content, Formula) or not math.isnan(content)
            cells.append(sheet.put(sheet.row, column, content, spec, look if filled else "plain"))
        grid.append(cells)
        sheet.across(origin, [], "")
    return grid


def _transposed(rows: Iterable[Iterable[Any]]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)]


def _write_links(sheet: Sheet, estimates: Estimates, loss: str, amounts: Grid) -> list[Link]:
    """Write a flag and a ratio for each pair of amounts. There is no ratio from an amount that is not positive."""
    triangle = estimates.real
    name = loss.capitalize()
    paired = ~np.isnan(np.diff(triangle.known(loss)))
    kept = np.where(paired, estimates.developed(loss).ladder.links, np.nan)
    flags = _grid(sheet, triangle, f"{name} ratios in the averages: 1, or 0 to exclude", kept, ".0f", "input")
    formulas = np.full(paired.shape, np.nan, object)
    for w, d in np.argwhere(paired):
        formulas[w, d] = either(amounts[w][d] > 0, amounts[w][d + 1] / amounts[w][d], BLANK)
    ratios = _grid(sheet, triangle, f"{name} link ratios, from each age", formulas, FACTOR)
    struck = {
        "type": "formula",
        "criteria": f"={flags[0][0].text}=0",
        "format": sheet.book.add_format({"font_strikeout": True}),
    }
    sheet.cells.conditional_format(f"{ratios[0][0].text}:{ratios[-1][-1].text}", struck)
    by_age = _transposed(amounts)
    columns = zip(by_age[:-1], by_age[1:], _transposed(flags), _transposed(ratios), strict=True)
    return [Link(*cells) for cells in columns]


def _write_averages(sheet: Sheet, triangle: Triangle, name: str, links: list[Link], chosen: str) -> list[Formula]:
    """Write the usual averages and return the chosen one, by link. It is blank where it has nothing to go on."""
    averages = {"volume": [_volume(link) for link in links], "simple": [_simple(link) for link in links]}
    if chosen == "medial":
        rows = _transposed(_kept_ratios(link) for link in links)
        kept = _grid(sheet, triangle, f"{name} ratios that are kept", rows, FACTOR)
        averages[chosen] = [_medial(ratios) for ratios in _transposed(kept)]
    elif chosen == "geometric":
        rows = _transposed(_kept_logarithms(link) for link in links)
        kept = _grid(sheet, triangle, f"{name} ratios that are kept and positive, as logarithms", rows, FACTOR)
        averages[chosen] = [_geometric(logarithms) for logarithms in _transposed(kept)]
    usable = sheet.across("Inputs in order", [either(_in_order(link), 1, 0) for link in links], ".0f")
    cells = {}
    for kind, formulas in averages.items():
        cells[kind] = sheet.across(f"Average, {kind}", map(provided, usable, formulas), FACTOR)
    return cells[chosen]


def _in_order(link: Link) -> Formula:
    """Whether every amount is still a number, and every flag 0 or 1. Sums would skip any other without a word."""
    zeros_and_ones = count_equal(link.flags, 0) + count_equal(link.flags, 1)
    flags_valid = zeros_and_ones.equals(count(link.flags))
    return all_of(_same_cells(link.before), _same_cells(link.after), _same_cells(link.flags), flags_valid)


def _same_cells(cells: Cells) -> Formula:
    """Whether the range has as many numbers as were written, since the formulas are laid out for that shape."""
    numbers = count(cells)
    return numbers.equals(numbers.value)


def _volume(link: Link) -> Formula:
    before = products(link.flags, link.before)
    return either(before > 0, products(link.flags, link.after) / before, BLANK)


def _simple(link: Link) -> Formula:
    pairs = zip(link.ratios, link.flags, strict=True)
    kept = [ratio.value for ratio, flag in pairs if flag.value == 1 and not ratio.blank]
    ratios = span(link.ratios).text
    flags = span(link.flags).text
    number = Formula(f'COUNTIFS({ratios},">-1E+99",{flags},1)', len(kept))
    mean = Formula(f"AVERAGEIFS({ratios},{flags},1)", np.mean(kept) if kept else math.nan)
    return either(number > 0, mean, BLANK)


def _medial(kept: Cells) -> Formula:
    """Of three or more ratios, one highest and one lowest are left out, however many tie with them."""
    number = count(kept)
    middle = total(kept) - over_numbers("MAX", np.max, kept) - over_numbers("MIN", np.min, kept)
    of_few = either(number > 0, over_numbers("AVERAGE", np.mean, kept), BLANK)
    return either(number > 2, middle / (number - 2), of_few)


def _geometric(logarithms: Cells) -> Formula:
    mean = over_numbers("AVERAGE", np.mean, logarithms)
    return either(count(logarithms) > 0, call("EXP", math.exp, mean), BLANK)


def _kept_ratios(link: Link) -> list[Formula | float]:
    pairs = zip(link.ratios, link.flags, strict=True)
    return [math.nan if flag.blank else either(flag.equals(1), ratio, BLANK) for ratio, flag in pairs]


def _kept_logarithms(link: Link) -> list[Formula | float]:
    logarithms: list[Formula | float] = []
    for before, after, flag, ratio in zip(link.before, link.after, link.flags, link.ratios, strict=True):
        logarithm = call("LN", lambda value: math.log(value) if value > 0 else math.nan, ratio)
        counts = all_of(flag.equals(1), before > 0, after > 0)
        logarithms.append(math.nan if flag.blank else either(counts, logarithm, BLANK))
    return logarithms


def _write_origins_needing(sheet: Sheet, amounts: Grid, ages: Array) -> list[Formula]:
    """By link, how many origins have it ahead of them. One whose latest amount is 0 needs no factor."""
    row = sheet.row
    sheet.across("Origins that need it", [], "")
    needing: list[Formula] = []
    for link in range(len(amounts[0]) - 1):
        joining = [either(amounts[w][link].equals(0), 0, 1) for w in np.flatnonzero(ages == link)]
        needing.append(sheet.put(row, link + 1, sum([*needing[-1:], *joining]), ".0f"))
    return needing


def _write_selected(
    sheet: Sheet, estimates: Estimates, loss: str, averages: Cells, needing: Cells
) -> tuple[list[Formula], Formula]:
    """Write the row to type in and the selection: the factors by link, and the tail."""
    triangle = estimates.real
    choices = estimates.choices.development(loss)
    if choices.benchmark:
        averages = _write_blend(sheet, triangle, choices.benchmark, averages)
    untyped = [_average_or_refusal(average, origins) for average, origins in zip(averages, needing, strict=True)]
    factors = estimates.developed(loss).ladder.factors
    shown = []
    for age, formula, factor in zip(triangle.ages[:-1], untyped, factors, strict=True):
        # A factor that was typed for a year end also bends its neighbours in a part-year triangle.
        is_typed = age in choices.factors or not agree([formula], factor)
        shown.append(factor if is_typed else math.nan)
    *typed, tail = sheet.across("Typed over", [*shown, estimates.tail_factor(loss)], FACTOR, "input")
    sheet.put(sheet.row - 1, len(typed) + 2, "The last column is the tail.", look="note")
    picks = []
    for cell, formula in zip(typed, untyped, strict=True):
        picks.append(either(is_empty(cell), formula, checked(cell, cell > 0, cell <= LARGEST_FACTOR)))
    # Runoff's own tail stands, even where a benchmark takes it past what could be typed.
    lowest = min(SMALLEST, math.floor(2 * tail.value) / 2)
    highest = max(LARGEST, math.ceil(tail.value))
    selected = sheet.across("Selected", [*picks, checked(tail, tail >= lowest, tail <= highest)], FACTOR, "total")
    return selected[:-1], selected[-1]


def _average_or_refusal(average: Formula, origins_needing: Formula) -> Formula:
    return either(has_no_figure(average), provided(origins_needing.equals(0), 1), average)


def _write_blend(sheet: Sheet, triangle: Triangle, benchmark: Benchmark, averages: Cells) -> list[Formula]:
    """The benchmark's factor stands alone where there is no average."""
    factors, _ = at_ages(benchmark.pattern, triangle)
    others = sheet.across("Benchmark", factors, FACTOR, "value")
    weights = sheet.across("Its weight", [benchmark.weight] * len(others), ".0%", "value")
    blends = []
    for average, other, weight in zip(averages, others, weights, strict=True):
        blends.append(either(has_no_figure(average), other, (1 - weight) * average + weight * other))
    return sheet.across("Blended", blends, FACTOR)


def _to_last_age(factors: Cells) -> list[Formula]:
    """By age. Runoff gives no origin a figure from a loss that lacks a factor, so each product ends in that test."""
    complete = provided(count(factors).equals(len(factors)), 1)
    ahead = [call("PRODUCT", np.prod, span(factors[link:])) * complete for link in range(len(factors))]
    return [*ahead, complete]


def _tails_by_origin(table: Columns, estimates: Estimates, loss: str, tail: Formula) -> list[Formula]:
    """An origin past the last age has only a part of the tail ahead. A fitted tail differs by origin, until typed."""
    developed = estimates.developed(loss)
    ahead = share_ahead(estimates.real, developed.pattern)
    tails = [tail] * len(ahead)
    if not np.allclose(ahead, 1):
        tails = [1 + (tail - 1) * share for share in table.add("Share of the tail ahead", ahead, ".1%", "value")]
    if agree(tails, 1 + developed.growth):
        return tails
    differences = 1 + developed.growth - [usual.value for usual in tails]
    fitted = table.add("Its own tail, more or less", differences, FACTOR, "value")
    typed_over = absolute(tail - tail.value) > ROUNDING
    return [usual + either(typed_over, 0, difference) for usual, difference in zip(tails, fitted, strict=True)]
