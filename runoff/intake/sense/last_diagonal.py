"""The date that a file gives itself is checked here against that of its last diagonal."""

import re

import numpy as np

from runoff.core.pattern import link_sums
from runoff.core.triangle import LOSSES, Triangle
from runoff.intake import periods, shapes
from runoff.intake.apply.assemble import ReadLine
from runoff.intake.grid import Cell
from runoff.intake.propose.headings import role_of
from runoff.intake.propose.titles import titles_of
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.reading.view import View

TELLING_MOVEMENT = 0.03  # of the amounts; a last diagonal that is expected to move less shows nothing
AS_AT = re.compile(r"\b(?:as at|as of|valued at) ((?:\w+,? ){0,2}[\d/.-]*\d{4}[\d/.-]*)", re.I)


def require_whole_last_diagonal(line: ReadLine, options: ReadOptions, notes: list[str]) -> None:
    """A title, or a column that holds one date, may date the triangle before the end of its last period."""
    triangle = line.triangle
    view = next(iter(line.sources.values())).view
    dates = [] if view.table.listing else _stated_dates(view, options)
    if not dates or not triangle.valuation - triangle.step < dates[0] < triangle.valuation:
        return
    stated, read = (periods.date_label(date, 12) for date in (dates[0], triangle.valuation))
    text = f"{triangle.name} says that it is as at {stated}, but its ages put the last diagonal at {read}"
    missing_share = (triangle.valuation - dates[0]) / triangle.step
    if _last_diagonal_share(triangle) < 1 - missing_share / 3:  # a third of what a part period would lack
        raise view.question(
            f"{text}, and it looks like a part period. Give its date ({option('last_diagonal', 'DATE')})"
        )
    notes.append(f"{text}. If every diagonal is at that time of year, write the ages in months, or give --year-start.")


def _stated_dates(view: View, options: ReadOptions) -> list[int]:
    """List the valuation dates that a table's titles give, or a column that has one date on every row."""
    written: list[Cell] = [match[1] for title in titles_of(view, [view], options) if (match := AS_AT.search(title))]
    for column in view.having("ignored"):
        if role_of(view.heading(column)) == "development":
            values = (view.grid.at(row, column) for row in view.kept_rows)
            first = next(values, "")
            if all(value == first for value in values):
                written.append(first)
    return [date.end for date in map(periods.any_moment, written) if date and date.months < 12]


def _last_diagonal_share(triangle: Triangle) -> float:
    """Give the latest period's development as a share of what earlier factors expect; 1 if that cannot be told."""
    known = triangle.known(next(loss for loss in LOSSES if loss in triangle.values))
    pairs = ~np.isnan(np.diff(known))
    is_last = triangle.calendar[:, 1:] == 0
    before, after = link_sums(known, pairs & ~is_last)
    cells = pairs & is_last & (before > 0)
    expected = (known[:, :-1] * (after / np.where(before > 0, before, 1) - 1))[cells].sum()
    is_telling = cells.sum() >= shapes.FEWEST_STEPS and expected > TELLING_MOVEMENT * known[:, :-1][cells].sum()
    return float(np.diff(known)[cells].sum() / expected) if is_telling else 1
