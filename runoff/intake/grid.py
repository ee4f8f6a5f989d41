"""A file's cells, before anything is known about their meaning."""

import datetime
import decimal
import math
import numbers
import sys
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from runoff.errors import InputError
from runoff.intake.read_options import MOST_ROWS, MOST_TABLE_CELLS
from runoff.intake.time_zones import meant_days

Cell = str | float | datetime.date  # "" is blank
UNCALCULATED = "a formula with no saved result (recalculate and save the workbook)"
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))


@dataclass(frozen=True, eq=False)
class Grid:
    source: str  # the file and sheet, for messages
    rows: list[list[Cell]]
    name: str = ""  # the sheet's name, or the file's stem
    is_sheet: bool = False
    delimiter: str = ""
    first_row: int = 1
    titles: tuple[str, ...] = ()  # what stands above a chosen range
    label: str = ""  # what the user calls a chosen range
    hidden_rows: frozenset[int] = frozenset()  # as the file counts them, from 0
    hidden_columns: frozenset[int] = frozenset()
    file_rows: Sequence[int] = range(sys.maxsize)  # where each row and column stands in the file
    file_columns: Sequence[int] = range(sys.maxsize)

    @property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def at(self, row: int, column: int) -> Cell:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def where(self, row: int, column: int | None = None) -> str:
        place = f"{self.source}, row {self.row_name(row)}"
        return place if column is None else f"{place}, column {self.column_name(column)}"

    def row_name(self, row: int) -> str:
        return str(self.file_rows[row] + self.first_row)

    def column_name(self, column: int) -> str:
        letters, column = "", self.file_columns[column]
        while column >= 0:
            letters, column = chr(65 + column % 26) + letters, column // 26 - 1
        return letters

    def part(self, rows: Sequence[int], columns: Sequence[int]) -> "Grid":
        """A copy of some cells, which messages still name by their place in the file."""
        return replace(
            self,
            rows=[[self.at(row, column) for column in columns] for row in rows],
            file_rows=[self.file_rows[row] for row in rows],
            file_columns=[self.file_columns[column] for column in columns],
        )


def cell(value: Any) -> Cell:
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
    """A cell as a label: 353.0 is `353`."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def from_frame(frame: pd.DataFrame, source: str, name: str = "") -> Grid:
    """A named index counts as columns, and so does an unnamed one beside columns of ages."""
    require_size(source, len(frame), frame.size)
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError(f"{source} has more than one level of column names; pass one measure, or a long table")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not frame.index.equals(pd.RangeIndex(len(frame))) and all(_is_age_or_premium(h) for h in frame.columns):
        frame = frame.rename_axis("origin").reset_index()
    frame = pd.DataFrame({c: meant_days(frame.iloc[:, c]) for c in range(frame.shape[1])}).set_axis(
        frame.columns, axis=1
    )
    rows = [[cell(value) for value in row] for row in frame.itertuples(index=False, name=None)]
    return Grid(source, [[cell(header) for header in frame.columns], *rows], name, first_row=0)


def require_size(source: str, rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_TABLE_CELLS:
        raise InputError(f"{source} passes the limit of {MOST_ROWS:,} rows or {MOST_TABLE_CELLS:,} cells")


def _tidy_text(value: str) -> str:
    return " ".join(unicodedata.normalize("NFC", value).translate(INVISIBLE).split())


def _is_age_or_premium(header: object) -> bool:
    return any(character.isdigit() for character in str(header)) or "prem" in str(header).lower()
