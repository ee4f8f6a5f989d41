"""This module finds a plain table of maturities and rates in a sheet, and reads the rates of a table of any layout."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from runoff.errors import InputError
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.words import words

Rates = tuple[tuple[float, float], ...]  # maturity in years, annually compounded spot rate

# A value beyond either limit is taken for one in the wrong unit, such as 3.5 for 3.5%.
HIGHEST_RATE = 0.25
LONGEST_MATURITY_YEARS = 200

MATURITY_WORDS = {"maturity", "term", "tenor", "years", "year"}
RATE_WORDS = {"rate", "spot", "yield"}
# In a heading, these show that the maturities are not in years, or that the rates are not plain spot rates.
REFUSED_WORDS = re.compile(r"months?|mths?|mos?|quarters?|qtrs?|weeks?|days?|forwards?|fwd|bps?|basis")
PERCENT_HEADING = re.compile(r"%|per ?cent|pct", re.I)
UNICODE_MINUS = "\u2212"


@dataclass(frozen=True)
class CurveTable:
    """This says where a curve stands in a sheet of any layout. Rows and columns count from zero.

    Attributes:
        grid: The sheet. The cells around the curve may state its date.
        header: The row above the rates.
        rows: The rows that hold rates.
        maturity_column: The column of maturities.
        rate_column: The column of rates.
        rate_heading: That column's heading, which may say that it is in percent.
        menus: Other sheets that describe this one.
    """

    grid: Grid
    header: int
    rows: Sequence[int]
    maturity_column: int
    rate_column: int
    rate_heading: str = "rate"
    menus: Sequence[Grid] = ()


def plain_table(grid: Grid) -> CurveTable:
    """Find the table below a sheet's `plain_header`."""
    header = plain_header(grid)
    if header is None:
        raise InputError(f"{grid.source}: a yield curve needs one column `maturity` and one column `rate`")
    (maturity_column,) = _columns_headed(grid.rows[header], MATURITY_WORDS)
    (rate_column,) = _columns_headed(grid.rows[header], RATE_WORDS)
    return _table_below(grid, header, maturity_column, rate_column)


def plain_header(grid: Grid) -> int | None:
    """Return the first row that heads one column of maturities and another of rates, if any does."""
    for header, cells in enumerate(grid.rows):
        maturity_columns = _columns_headed(cells, MATURITY_WORDS)
        rate_columns = _columns_headed(cells, RATE_WORDS)
        if len(maturity_columns) == len(rate_columns) == 1 and maturity_columns != rate_columns:
            return header
    return None


def read_rates(table: CurveTable) -> Rates:
    """Read a table's rates, by ascending maturity. Refuse any that are ambiguous, repeated or implausible."""
    grid = table.grid
    rate_by_maturity: dict[float, float] = {}
    for row in table.rows:
        maturity = _number_at(grid, row, table.maturity_column)
        rate = _number_at(grid, row, table.rate_column)
        _require_clear_unit(table, row, rate)
        if not 0 < maturity <= LONGEST_MATURITY_YEARS or maturity in rate_by_maturity:
            raise InputError(f"{grid.where(row)}: each maturity must be a positive number of years, given once")
        if not -HIGHEST_RATE < rate < HIGHEST_RATE:
            raise InputError(f"{grid.where(row)}: a rate of {rate:.0%} is not plausible; write 3.5% as 0.035 or 3.5%")
        rate_by_maturity[maturity] = rate
    if not rate_by_maturity:
        raise InputError(f"{grid.source} holds no rates")
    return tuple(sorted(rate_by_maturity.items()))


def _columns_headed(cells: Sequence[Cell], keywords: set[str]) -> list[int]:
    """Return the columns whose cell, in this row, has any of the keywords."""
    return [column for column, cell in enumerate(cells) if keywords.intersection(words(text(cell)))]


def _table_below(grid: Grid, header: int, maturity_column: int, rate_column: int) -> CurveTable:
    """Take every filled row below the row `header`, unless its headings name units that are not supported."""
    headings = grid.rows[header]
    maturity_heading = text(headings[maturity_column])
    rate_heading = text(headings[rate_column])
    if any(REFUSED_WORDS.fullmatch(word) for word in words(f"{maturity_heading} {rate_heading}")):
        raise InputError(f"{grid.where(header)}: give maturities in years, and spot rates such as 3.5%")
    rows = []
    for row in range(header + 1, len(grid.rows)):
        filled_cells = sum(cell != "" for cell in grid.rows[row])
        if filled_cells > len(headings):
            raise InputError(f"{grid.where(row)} has more cells than the header")
        if filled_cells:
            rows.append(row)
    return CurveTable(grid, header, rows, maturity_column, rate_column, rate_heading)


def _number_at(grid: Grid, row: int, column: int) -> float:
    """Read a cell as a number. It may have a decimal comma, a typographic minus or a percent sign."""
    written = text(grid.at(row, column))
    plain = written.replace(",", ".").replace(UNICODE_MINUS, "-")
    try:
        number = float(plain.removesuffix("%"))
    except ValueError:
        raise InputError(f"{grid.where(row, column)}: {written!r} is not a number") from None
    return number / 100 if plain.endswith("%") else number


def _require_clear_unit(table: CurveTable, row: int, rate: float) -> None:
    """Refuse a bare number below a heading in percent: a spreadsheet stores 3.5% as 0.035, whatever the heading."""
    has_percent_sign = text(table.grid.at(row, table.rate_column)).endswith("%")
    if PERCENT_HEADING.search(table.rate_heading) and not has_percent_sign:
        raise InputError(
            f"{table.grid.where(row)}: under {table.rate_heading!r}, {rate:g} could mean {rate:g}% or {100 * rate:g}%; "
            "write the % sign on each rate, or head the column `rate` and give fractions"
        )
