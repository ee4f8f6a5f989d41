"""The report's tables are made here: which columns of a frame they show, and in what format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from runoff.core.csv_tables import amount_format

TEXT = ""  # the format of a column that holds no numbers
AMOUNT = "amount"  # stands for the format that suits the table's largest amount


@dataclass(frozen=True)
class Column:
    """How a table shows one column of a frame.

    Attributes:
        heading: What the reader sees above it.
        format: `TEXT`, `AMOUNT`, or a Python format such as ".1f".
    """

    heading: str
    format: str = TEXT


Columns = Mapping[str, Column]  # by the name of the frame's column, in the order shown
Marks = Mapping[tuple[int, int], str]  # by a cell's row and column: the classes of page.html that shade it


@dataclass(frozen=True)
class Table:
    """A table that is ready to be written in any form of the report. `build_table` makes it.

    Attributes:
        formats: For each column, a Python format, or `TEXT`.
        rows: The values, with None in an empty cell.
        note: Goes beneath it.
        sortable: Whether the web page lets the reader sort it.
        has_total: Whether its last row is a total.
        marks: How the web page shades its cells.
        gets_sheet: Whether the workbook copies it to a sheet of values. False where the workbook has it already.
    """

    title: str
    headings: list[str]
    formats: list[str]
    rows: list[list[Any]]
    note: str = ""
    sortable: bool = False
    has_total: bool = False
    marks: Marks = field(default_factory=dict)
    gets_sheet: bool = True

    def texts(self) -> list[list[str]]:
        """The rows as the reader sees them."""
        return [[formatted(value, spec) for value, spec in zip(row, self.formats, strict=True)] for row in self.rows]


def build_table(
    title: str,
    frame: pd.DataFrame,
    columns: Columns,
    note: str = "",
    *,
    sortable: bool = False,
    has_total: bool = False,
    marks: Marks | None = None,
    gets_sheet: bool = True,
) -> Table | None:
    """Make a table of these columns of a frame, leaving out any that is absent or empty.

    The other arguments are the attributes of `Table`.

    Returns:
        None if there is nothing to show.
    """
    cells = _filled_columns(frame, columns)
    if not cells:
        return None
    amounts = np.array([values for name, values in cells.items() if columns[name].format == AMOUNT], float)
    amount_spec = amount_format(np.nanmax(np.abs(amounts))) if amounts.size else TEXT
    kept = [columns[name] for name in cells]
    return Table(
        title,
        headings=[column.heading for column in kept],
        formats=[amount_spec if column.format == AMOUNT else column.format for column in kept],
        rows=[list(row) for row in zip(*cells.values(), strict=True)],
        note=note,
        sortable=sortable,
        has_total=has_total,
        marks=marks or {},
        gets_sheet=gets_sheet,
    )


def text_columns(*names: str) -> dict[str, Column]:
    """Columns of text, each headed by its name with a capital."""
    return {name: Column(name.capitalize()) for name in names}


def amount_columns(**headings: str) -> dict[str, Column]:
    """Columns of money, each given as `name="Heading"`."""
    return {name: Column(heading, AMOUNT) for name, heading in headings.items()}


def formatted(value: Any, spec: str = TEXT) -> str:
    """A value as the reader sees it, in the Python format `spec`.

    A missing value is empty, zero has no minus sign, and a character that cannot be printed becomes a space.
    """
    if value is None or pd.isna(value):
        return ""
    if spec == TEXT:
        return "".join(character if character.isprintable() else " " for character in str(value))
    return format(value, f"z{spec}")


def shortened(text: str, longest: int) -> str:
    """Cut a text to `longest` characters, of which the last is then an ellipsis."""
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _filled_columns(frame: pd.DataFrame, columns: Columns) -> dict[str, list[Any]]:
    """The values of each wanted column that has any, with None for those that are missing."""
    filled = {}
    for name in columns:
        if name not in frame:
            continue
        values = [None if pd.isna(value) else value for value in frame[name].tolist()]
        if any(value not in (None, "") for value in values):
            filled[name] = values
    return filled
