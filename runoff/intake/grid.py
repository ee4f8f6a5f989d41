"""A grid holds a file's cells, before anything is known about their meaning."""

import datetime
import decimal
import math
import numbers
import string
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from runoff.errors import InputError
from runoff.intake.read_options import MOST_ROWS, MOST_TABLE_CELLS
from runoff.intake.time_zones import meant_days

Cell = str | float | datetime.date  # "" is blank
UNCALCULATED = "a formula with no saved result (recalculate and save the workbook)"
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
MOST_COLUMNS = 16_384  # as in Excel


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of one sheet. Rows and columns are counted from 0.

    Attributes:
        source: The file and sheet, for messages.
        rows: The cells. Rows may differ in length.
        name: The sheet's name, or the file's stem.
        is_sheet: Whether it is a sheet of a workbook.
        delimiter: That of a text file.
        first_row: What messages call the first row. In a DataFrame it is the header, and has no number of its own.
    """

    source: str
    rows: list[list[Cell]]
    name: str = ""
    is_sheet: bool = False
    delimiter: str = ""
    first_row: int = 1
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()

    @cached_property
    def width(self) -> int:
        width = max(map(len, self.rows), default=0)
        if width > MOST_COLUMNS:
            raise InputError(f"{self.source} passes the limit of {MOST_COLUMNS:,} columns")
        return width

    def at(self, row: int, column: int) -> Cell:
        """Get a cell. One beyond the edge is blank."""
        try:
            return self.rows[row][column]
        except IndexError:
            return ""

    def where(self, row: int, column: int | None = None) -> str:
        """Name a row or a cell for a message."""
        place = f"{self.source}, row {row + self.first_row}"
        return place if column is None else f"{place}, column {column_name(column)}"


def column_name(column: int) -> str:
    """Give a column's letters, as a spreadsheet shows them."""
    before, last = divmod(column, len(string.ascii_uppercase))
    return (column_name(before - 1) if before else "") + string.ascii_uppercase[last]


def column_number(letters: str) -> int:
    """Give the position of the column with these letters."""
    before = column_number(letters[:-1]) + 1 if letters[:-1] else 0
    return before * len(string.ascii_uppercase) + string.ascii_uppercase.index(letters[-1].upper())


def cell(value: Any) -> Cell:
    """Turn what a library has read into a cell: tidy text, a float or a date."""
    if isinstance(value, str):
        return value.strip() if value.isascii() and value.isprintable() else _tidy_text(value)
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, numbers.Real | decimal.Decimal):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    return str(value)


def text(value: Cell) -> str:
    """Write a cell as a label: 353.0 is `353`."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def from_frame(frame: pd.DataFrame, source: str, name: str = "") -> Grid:
    """Make a grid of a DataFrame's column names and values."""
    require_size(source, len(frame), frame.size)
    columns = [map(cell, meant_days(column)) for _, column in frame.items()]
    header = [cell(heading) for heading in frame.columns]
    return Grid(source, [header, *map(list, zip(*columns, strict=True))], name, first_row=0)


def require_size(source: str, rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_TABLE_CELLS:
        raise InputError(f"{source} passes the limit of {MOST_ROWS:,} rows or {MOST_TABLE_CELLS:,} cells")


def _tidy_text(value: str) -> str:
    return " ".join(unicodedata.normalize("NFC", value).translate(INVISIBLE).split())
