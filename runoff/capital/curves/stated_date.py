"""This module works out the date that a file states for its curve, and which of its rows are of a given date."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from runoff.capital.basis import month_closed_by
from runoff.capital.curves.date_text import DATE_LABEL, OTHER_DATE_LABEL, dates_in
from runoff.capital.curves.table import CurveTable
from runoff.errors import InputError, listed
from runoff.intake.grid import Grid, text


@dataclass(frozen=True)
class StatedDate:
    """This is a date that a file holds, with its place in words for a message."""

    date: datetime.date
    where: str


def date_of_file(path: Path, table: CurveTable, dates_by_row: Mapping[int, StatedDate]) -> StatedDate | None:
    """Return the one date that a file gives its curve, or None. Refuse a file that gives several.

    A column of dates comes first, then the cells around the table, the sheet's name and the file's name.

    Args:
        path: The file.
        table: Where its curve stands.
        dates_by_row: What `dates_of_rows` gives for that table.
    """
    candidates = list(dates_by_row.values()) or _dates_around(table, path)
    if not candidates:
        return None
    dates = {stated.date for stated in candidates}
    if not _are_one_date(dates):
        raise InputError(
            f"{path.name} has several dates: {_latest_first(dates)}. Name the one to use in curve_date "
            "(--curve-date, or margin.curve_date in params.yaml)"
        )
    return max(candidates, key=lambda stated: stated.date)


def dates_of_rows(table: CurveTable) -> dict[int, StatedDate]:
    """Return the date of each row of rates, or nothing if no column gives it. One headed as a date is preferred."""
    headings = {
        column: text(table.grid.at(table.header, column))
        for column in range(table.grid.width)
        if column not in (table.maturity_column, table.rate_column)
    }
    date_headings_first = sorted(headings, key=lambda column: not DATE_LABEL.search(headings[column]))
    for column in date_headings_first:
        if OTHER_DATE_LABEL.search(headings[column]):
            continue
        dates_by_row = _dates_in_column(table, column, headings[column])
        if dates_by_row and not _are_payment_dates(table, dates_by_row):
            return dates_by_row
    return {}


def rows_of_date(wanted: datetime.date, table: CurveTable, dates_by_row: Mapping[int, StatedDate]) -> Sequence[int]:
    """Choose the rows to read: all of a single curve, or one curve's in a file that stacks several.

    Args:
        wanted: The date of the curve. If no stacked curve has that very day, the last of the same month's end serves.
        table: Where the curves stand.
        dates_by_row: What `dates_of_rows` gives for that table.
    """
    dates = {stated.date for stated in dates_by_row.values()}
    if len(dates) <= 1 or (_are_one_date(dates) and _has_each_maturity_once(table)):
        return table.rows
    undated = [row for row in table.rows if row not in dates_by_row]
    if undated:
        raise InputError(f"{table.grid.where(undated[0])} has no date, in a file of several")
    matching = [date for date in dates if _are_one_date([date, wanted])]
    if not matching:
        raise InputError(f"{table.grid.source} has no curve of {wanted}, only of {_latest_first(dates)}")
    chosen = wanted if wanted in matching else max(matching)
    return [row for row, stated in dates_by_row.items() if stated.date == chosen]


def _dates_in_column(table: CurveTable, column: int, heading: str) -> dict[int, StatedDate]:
    """Read a column's dates by row, with a blank taking the date above it. Empty if it is not a column of dates."""
    dates_by_row = {}
    current = None
    for row in table.rows:
        cell = table.grid.at(row, column)
        where = table.grid.where(row, column)
        dates = dates_in(cell, heading)
        if dates:
            current = StatedDate(dates[0], where)
        elif cell != "":
            if current and DATE_LABEL.search(heading):
                raise InputError(f"{where}: {text(cell)!r} is not a date like those above it")
            return {}
        if current:
            dates_by_row[row] = current
    return dates_by_row


def _are_payment_dates(table: CurveTable, dates_by_row: Mapping[int, StatedDate]) -> bool:
    """Whether each maturity has a different date, which says when it falls due and not when the rates held."""
    dates = {stated.date for stated in dates_by_row.values()}
    return len(dates) == len(table.rows) and _has_each_maturity_once(table) and not _are_one_date(dates)


def _has_each_maturity_once(table: CurveTable) -> bool:
    maturities = {table.grid.at(row, table.maturity_column) for row in table.rows}
    return len(maturities) == len(table.rows)


def _dates_around(table: CurveTable, path: Path) -> list[StatedDate]:
    """Return the dates of the place nearest the rates that has any. Names come last, as files get renamed or reused."""
    grid = table.grid
    other_rows = sorted(set(range(len(grid.rows))) - set(table.rows))
    dates_by_place = [
        _dates_in_cells(grid, other_rows, [table.rate_column]),
        _dates_in_cells(grid, other_rows, range(grid.width)),
    ]
    for menu in table.menus:
        dates_by_place.append(_dates_in_cells(menu, range(len(menu.rows)), range(menu.width)))
    dates_by_place.append([StatedDate(date, f"by the name of {grid.source}") for date in dates_in(grid.name)])
    dates_by_place.append([StatedDate(date, f"by the name of {path.name}") for date in dates_in(path.stem)])
    for candidates in dates_by_place:
        if candidates:
            # Next to a month's end, any other day is taken for the day that the file was made.
            month_ends = [stated for stated in candidates if month_closed_by(stated.date)]
            return month_ends or candidates
    return []


def _dates_in_cells(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> list[StatedDate]:
    """Return the dates in these cells, taking the cell to the left of each as its label."""
    stated_dates = []
    for row in rows:
        for column in columns:
            label = text(grid.at(row, column - 1)) if column else ""
            for date in dates_in(grid.at(row, column), label):
                stated_dates.append(StatedDate(date, grid.where(row, column)))
    return stated_dates


def _are_one_date(dates: Collection[datetime.date]) -> bool:
    """Whether these are all the same date, counting the last days of one month as the same."""
    return len({month_closed_by(date) or date for date in dates}) == 1


def _latest_first(dates: Collection[datetime.date]) -> str:
    """List dates for a message."""
    return listed([date.isoformat() for date in sorted(dates, reverse=True)])
