"""The words on a sheet are its landmarks. They stay from one valuation to the next, while the figures grow."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from runoff.intake import periods
from runoff.intake.amounts import BLANKS, AmountReader
from runoff.intake.grid import Cell, Grid
from runoff.intake.reading.entries import Anchor
from runoff.intake.reading.view import View, undated

WIDEST_HEADING = 4  # columns under one age: an amount, its currency sign, a bracket and a space
THOUSANDS = re.compile(r"\D*000")  # such as `$000`, which is a unit and no amount
NO_WORD = ("#", "sep=")  # how a formula's error starts, and Excel's hint of a delimiter


@dataclass(frozen=True)
class Word:
    """A cell of text, and its place."""

    text: str
    row: int
    column: int


@dataclass(frozen=True)
class Move:
    """How far something has moved: so many rows `down`, and columns to the `right`."""

    down: int = 0
    right: int = 0


def is_word(value: Cell) -> bool:
    """Tell text from a figure, a date, an age or a mark for a blank."""
    if not isinstance(value, str) or value.casefold() in BLANKS or value.startswith(NO_WORD):
        return False
    if THOUSANDS.match(value):
        return True
    if periods.is_development(value) or periods.is_origin(value) or not re.search(r"[^\d ]", undated(value)):
        return False
    return all(math.isnan(AmountReader(mark, takes_percent=True).number_or_nan(value)) for mark in (".", ","))


def words_around(views: Sequence[View]) -> list[Word]:
    """List in reading order the titles, headings and remarks of one sheet: every word that is not its tables' data.

    A word that runs on along a row or down a column, as a check's `OK` does, is listed once.
    """
    grid = views[0].grid
    words = []
    for row, cells in enumerate(grid.rows):
        tables = [view for view in views if row in view.rows]
        if any(view.table.listing for view in tables):
            continue
        for column, value in enumerate(cells):
            is_data = any(column in view.columns for view in tables)
            if not is_data and is_word(value) and not _runs_on(grid, row, column):
                words.append(Word(str(value), row, column))
    return words


def anchor_of(grid: Grid, words: Sequence[Word], row: int, column: int) -> Anchor | None:
    """Tie a cell to the nearest of the `words` that is not beyond it, as a table grows down and to the right.

    A title may start one column further on, over the ages and not the origins.
    """
    before = [word for word in words if word.row <= row and word.column <= column + 1]
    if not before:
        return None
    nearest = min(before, key=lambda word: row - word.row + abs(column - word.column))
    nth = next(nth for nth, word in enumerate(_occurrences(grid, nearest.text), 1) if word == nearest)
    return Anchor(text=nearest.text, nth=nth, row=nearest.row + 1, column=nearest.column + 1)


def move_of(grid: Grid, anchor: Anchor | None) -> Move:
    """Give how far an anchor has moved. One that is gone moves nothing, and is missed among the sheet's words."""
    if anchor is None:
        return Move()
    word = next(itertools.islice(_occurrences(grid, anchor.text), anchor.nth - 1, None), None)
    return Move(word.row + 1 - anchor.row, word.column + 1 - anchor.column) if word else Move()


def _runs_on(grid: Grid, row: int, column: int) -> bool:
    """Tell whether the same text stands just above a cell, or under the age before it."""
    before = grid.rows[row][max(column - WIDEST_HEADING, 0) : column]
    above = grid.at(row - 1, column) if row else ""
    return grid.at(row, column) in (above, *before)


def _occurrences(grid: Grid, wording: str) -> Iterator[Word]:
    """Give in reading order each cell that says this, apart from any date."""
    for row, cells in enumerate(grid.rows):
        for column, value in enumerate(cells):
            if isinstance(value, str) and undated(value) == undated(wording):
                yield Word(value, row, column)
