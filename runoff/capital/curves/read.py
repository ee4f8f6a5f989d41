"""This module reads a risk-free curve from a file, with the date that the file gives it."""

import datetime
from dataclasses import dataclass, replace
from pathlib import Path

from runoff.capital.curves.eiopa import eiopa_table
from runoff.capital.curves.eiopa_workbook import basic_sheets
from runoff.capital.curves.stated_date import StatedDate, date_of_file, dates_of_rows, rows_of_date
from runoff.capital.curves.table import CurveTable, Rates, plain_table, read_rates
from runoff.errors import InputError
from runoff.intake.files.sheets import read_grids


@dataclass(frozen=True)
class Curve:
    """A yield curve is its spot rates, and the date at which they hold if anything states it.

    Attributes:
        rates: Pairs of a maturity in years and its annual spot rate, by ascending maturity.
        date: The date at which they hold.
        dated_by: Where that date is stated, for a message.
    """

    rates: Rates
    date: datetime.date | None = None
    dated_by: str = ""


def read_curve(path: Path, currency: str | None = None) -> Rates:
    """Read the rates of a file that holds one curve, whatever its date.

    Args:
        path: A table of maturities and rates, which are written as 0.035 or 3.5%; or EIOPA's workbook.
        currency: The column to read, in a file of EIOPA's layout: a code such as `EUR`, or a country.
    """
    return read_rates(_find_table(path, currency))


def read_dated_curve(path: Path, currency: str | None = None, taken_at: datetime.date | None = None) -> Curve:
    """Read a file's curve and its date.

    Args:
        path: A table of maturities and rates, or EIOPA's workbook.
        currency: The column to read, in a file of EIOPA's layout.
        taken_at: A date that overrules the file's, and chooses among the curves of a file that stacks several.
    """
    table = _find_table(path, currency)
    dates_by_row = dates_of_rows(table)
    stated = StatedDate(taken_at, "by curve_date") if taken_at else date_of_file(path, table, dates_by_row)
    if stated is None:
        return Curve(read_rates(table))
    rows = rows_of_date(stated.date, table, dates_by_row)
    rates = read_rates(replace(table, rows=rows))
    return Curve(rates, stated.date, stated.where)


def read_curve_of(path: Path, currency: str) -> Curve:
    """Read one currency's curve: its column of a file that has several, or else the file's only curve."""
    has_several = eiopa_table(basic_sheets(path) or read_grids(path), currency) is not None
    return read_dated_curve(path, currency if has_several else None)


def _find_table(path: Path, currency: str | None) -> CurveTable:
    """Locate the curve in a file: by EIOPA's layout if it has that, or else as a plain table on its first sheet."""
    table = eiopa_table(basic_sheets(path), currency)
    if table and not _may_be_uncalculated(table):
        return table
    sheets = read_grids(path)
    table = eiopa_table(sheets, currency)
    if table:
        return table
    if currency:
        raise InputError(f"{sheets[0].source} is not in EIOPA's layout, so it has no currency to choose")
    return plain_table(sheets[0])


def _may_be_uncalculated(table: CurveTable) -> bool:
    """Whether any rate is zero or blank, as the quick reader gives a formula that has no saved result."""
    return any(table.grid.at(row, table.rate_column) in ("", 0) for row in table.rows)
