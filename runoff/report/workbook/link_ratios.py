"""This part of a line's sheet holds one loss's link ratios, the flags that exclude them, and their averages.

Cells are passed as `Formula`s that refer to them. A link is the step from one age to the next.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from runoff.booking.estimates import Estimates
from runoff.core.triangle import Array, Triangle
from runoff.report.workbook.formulas import (
    BLANK,
    Cells,
    Formula,
    all_of,
    call,
    cell_range,
    count,
    count_equal,
    if_else,
    over_numbers,
    provided,
    sum_product,
    total,
)
from runoff.report.workbook.sheet import Look, Sheet

FACTOR = ".4f"  # the format of a factor
Grid = list[list[Formula]]  # by origin, then age


@dataclass(frozen=True)
class Link:
    """The cells that give the factor from one age to the next, each by origin."""

    before: Cells
    after: Cells
    flags: Cells
    ratios: Cells


def write_grid(
    sheet: Sheet, triangle: Triangle, title: str, rows: Sequence[Any] | Array, spec: str, look: Look = "plain"
) -> Grid:
    """Write a table of origins by ages, with `rows` by origin and in the format `spec`. NaN leaves a cell empty."""
    sheet.write_title(title)
    sheet.write_row("Months", triangle.ages[: len(rows[0])], ".0f", "heading")
    grid = []
    for origin, contents in zip(triangle.origins, rows, strict=True):
        cells = []
        for column, content in enumerate(contents, 1):
            filled = isinstance(content, Formula) or not math.isnan(content)
            cells.append(sheet.write_cell(sheet.row, column, content, spec, look if filled else "plain"))
        grid.append(cells)
        sheet.write_row(origin, [], "")
    return grid


def _transposed(rows: Iterable[Iterable[Any]]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)]


def write_links(sheet: Sheet, estimates: Estimates, loss: str, amounts: Grid) -> list[Link]:
    """Write a flag and a ratio for each pair of amounts. There is no ratio from an amount that is not positive.

    Args:
        sheet: The line's sheet, which is written from its next free row.
        estimates: The line's triangle and selections, which say what the flags start as.
        loss: `paid` or `incurred`.
        amounts: The cells that already hold this loss's cumulative triangle.
    """
    triangle = estimates.real
    name = loss.capitalize()
    paired = ~np.isnan(np.diff(triangle.known(loss)))
    kept = np.where(paired, estimates.developed(loss).ladder.links, np.nan)
    flags = write_grid(sheet, triangle, f"{name} ratios in the averages: 1, or 0 to exclude", kept, ".0f", "input")
    formulas = np.full(paired.shape, np.nan, object)
    for origin, link in np.argwhere(paired):
        before = amounts[origin][link]
        after = amounts[origin][link + 1]
        formulas[origin, link] = if_else(before > 0, after / before, BLANK)
    ratios = write_grid(sheet, triangle, f"{name} link ratios, from each age", formulas, FACTOR)
    _strike_out_excluded(sheet, ratios, flags)
    by_age = _transposed(amounts)
    columns = zip(by_age[:-1], by_age[1:], _transposed(flags), _transposed(ratios), strict=True)
    return [Link(*cells) for cells in columns]


def _strike_out_excluded(sheet: Sheet, ratios: Grid, flags: Grid) -> None:
    """Have the spreadsheet strike through each ratio whose flag is 0."""
    rule = {
        "type": "formula",
        "criteria": f"={flags[0][0].text}=0",
        "format": sheet.book.add_format({"font_strikeout": True}),
    }
    sheet.worksheet.conditional_format(f"{ratios[0][0].text}:{ratios[-1][-1].text}", rule)


def write_averages(sheet: Sheet, triangle: Triangle, name: str, links: list[Link], chosen: str) -> list[Formula]:
    """Write the usual averages and return the chosen one, by link. It is blank where it has nothing to go on.

    Args:
        name: Of the loss, for the titles.
        chosen: "volume", "simple", "medial" or "geometric".
    """
    averages = {"volume": [_volume(link) for link in links], "simple": [_simple(link) for link in links]}
    if chosen == "medial":
        rows = _transposed(_kept_ratios(link) for link in links)
        kept = write_grid(sheet, triangle, f"{name} ratios that are kept", rows, FACTOR)
        averages[chosen] = [_medial(ratios) for ratios in _transposed(kept)]
    elif chosen == "geometric":
        rows = _transposed(_kept_logarithms(link) for link in links)
        kept = write_grid(sheet, triangle, f"{name} ratios that are kept and positive, as logarithms", rows, FACTOR)
        averages[chosen] = [_geometric(logarithms) for logarithms in _transposed(kept)]
    usable = sheet.write_row("Inputs in order", [if_else(_in_order(link), 1, 0) for link in links], ".0f")
    cells = {}
    for kind, formulas in averages.items():
        cells[kind] = sheet.write_row(f"Average, {kind}", map(provided, usable, formulas), FACTOR)
    return cells[chosen]


def _in_order(link: Link) -> Formula:
    """Whether every amount is still a number, and every flag 0 or 1. Sums would skip any other without a word."""
    zeros_and_ones = count_equal(link.flags, 0) + count_equal(link.flags, 1)
    flags_valid = zeros_and_ones.equals(count(link.flags))
    return all_of(has_same_count(link.before), has_same_count(link.after), has_same_count(link.flags), flags_valid)


def has_same_count(cells: Cells) -> Formula:
    """Whether the range has as many numbers as were written, since the formulas are laid out for that shape."""
    numbers = count(cells)
    return numbers.equals(numbers.value)


def _volume(link: Link) -> Formula:
    """The volume-weighted average of the ratios whose flag is 1."""
    before = sum_product(link.flags, link.before)
    return if_else(before > 0, sum_product(link.flags, link.after) / before, BLANK)


def _simple(link: Link) -> Formula:
    """The mean of the ratios whose flag is 1. Every number passes the test ">-1E+99", and a blank does not."""
    pairs = zip(link.ratios, link.flags, strict=True)
    kept = [ratio.value for ratio, flag in pairs if flag.value == 1 and not ratio.blank]
    ratios = cell_range(link.ratios).text
    flags = cell_range(link.flags).text
    number = Formula(f'COUNTIFS({ratios},">-1E+99",{flags},1)', len(kept))
    mean = Formula(f"AVERAGEIFS({ratios},{flags},1)", np.mean(kept) if kept else math.nan)
    return if_else(number > 0, mean, BLANK)


def _medial(kept: Cells) -> Formula:
    """The mean of the kept ratios. Of three or more, one highest and one lowest are left out, however many tie."""
    number = count(kept)
    middle = total(kept) - over_numbers("MAX", np.max, kept) - over_numbers("MIN", np.min, kept)
    of_few = if_else(number > 0, over_numbers("AVERAGE", np.mean, kept), BLANK)
    return if_else(number > 2, middle / (number - 2), of_few)


def _geometric(logarithms: Cells) -> Formula:
    mean = over_numbers("AVERAGE", np.mean, logarithms)
    return if_else(count(logarithms) > 0, call("EXP", math.exp, mean), BLANK)


def _kept_ratios(link: Link) -> list[Formula | float]:
    """By origin, the ratio while its flag is 1. NaN, for an empty cell, where the origin has no such link."""
    pairs = zip(link.ratios, link.flags, strict=True)
    return [math.nan if flag.blank else if_else(flag.equals(1), ratio, BLANK) for ratio, flag in pairs]


def _kept_logarithms(link: Link) -> list[Formula | float]:
    """The same as `_kept_ratios`, as logarithms, and blank unless both amounts are positive."""
    logarithms: list[Formula | float] = []
    for before, after, flag, ratio in zip(link.before, link.after, link.flags, link.ratios, strict=True):
        logarithm = call("LN", lambda value: math.log(value) if value > 0 else math.nan, ratio)
        is_kept = all_of(flag.equals(1), before > 0, after > 0)
        logarithms.append(math.nan if flag.blank else if_else(is_kept, logarithm, BLANK))
    return logarithms
