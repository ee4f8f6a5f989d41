"""A risk-free curve from a file, with the date that the file gives it."""

import calendar
import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from runoff.capital.basis import month_closed_by
from runoff.capital.eiopa import CurveTable, eiopa_column
from runoff.errors import InputError, listed
from runoff.intake.files.formats import read_grids
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.headers import words
from runoff.intake.periods import moment, year_month
from runoff.intake.read_options import ReadOptions

Rates = tuple[tuple[float, float], ...]  # maturity in years, annually compounded spot rate

HIGHEST_RATE = 0.25
MATURITY_WORDS = {"maturity", "term", "tenor", "years", "year"}
RATE_WORDS = {"rate", "spot", "yield"}
REFUSED_WORDS = re.compile(r"months?|mths?|mos?|quarters?|qtrs?|weeks?|days?|forwards?|fwd|bps?|basis")
DATE_LABEL = re.compile(r"date|datum|stichtag|fecha|valuation|as[ _-]?(of|at)(?![a-z])", re.I)
# Words that bring in some other date than the curve's own.
OTHER_DATE_LABEL = re.compile(
    r"publi[sc]|download|updated|created|printed|extracted|retrieved|settle|payment|expir|previous|prior", re.I
)

_YEAR = r"(?:19|20)\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = r"[0-3]?\d(?:st|nd|rd|th)?"
_MONTH_NAME = (
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_GAP = r"[ .,/-]{0,2}"
_DATE_FORMS = (
    rf"{_YEAR}[./-]\d\d?[./-]\d\d?",  # 2023-12-31
    rf"\d\d?[./-]\d\d?[./-]{_YEAR}",  # 31.12.2023, 12/31/2023
    r"\d\d?/\d\d/\d\d|\d\d?/[23]\d/\d\d|\d\d\.\d\d\.\d\d",  # 31/12/23, 6/30/23
    rf"{_YEAR}{_MONTH}(?:[0-3]\d)?",  # 20231231, 202312
    rf"(?:[23]\d{_MONTH}|{_MONTH}[23]\d){_YEAR}",  # 31122023, 12312023
    rf"{_DAY}{_GAP}{_MONTH_NAME}{_GAP}(?:{_YEAR}|\d\d)",  # 31 December 2023, 31-Dec-23
    rf"{_MONTH_NAME}{_GAP}(?:{_DAY}[ ,-]+)?{_YEAR}",  # December 31, 2023; Dec 2023
    rf"{_YEAR}[/-]{_MONTH}|{_MONTH}[/-]{_YEAR}",  # 2023-12, 12/2023
    rf"{_YEAR}[ -]?q[1-4]|(?<![a-z])q[1-4][ -]?{_YEAR}",  # 2023Q4, Q4 2023
    rf"(?<![a-z])(?:ye|year[ -]end)[ -]?{_YEAR}",  # YE2023; a bare year could be that of the file's making
)
DATE_IN_TEXT = re.compile(rf"(?<!\d)(?<!\d[.,])(?:{'|'.join(_DATE_FORMS)})(?!\d)")


@dataclass(frozen=True)
class Curve:
    """Spot rates, and the date at which they hold if anything states it."""

    rates: Rates
    date: datetime.date | None = None
    dated_by: str = ""  # where the date is stated


@dataclass(frozen=True)
class StatedDate:
    """A date that a file holds, and its place for a message."""

    date: datetime.date
    where: str


def read_curve(path: Path, currency: str | None = None) -> Rates:
    """The rates of a file that holds one curve, whatever its date. They are written as 0.035 or 3.5%."""
    return _rates(_table(path, currency))


def read_dated_curve(path: Path, currency: str | None = None, taken_at: datetime.date | None = None) -> Curve:
    """A file's curve and its date.

    A column of dates comes first, then the cells around the table, the sheet's name and the file's name.
    `taken_at` overrules them all, and chooses among the curves of a file that stacks several.
    """
    table = _table(path, currency)
    dates_by_row = _date_column(table)
    if taken_at:
        stated: StatedDate | None = StatedDate(taken_at, "by curve_date")
    else:
        stated = _only_date(list(dates_by_row.values()) or _dates_around(table, path), path)
    if stated is None:
        return Curve(_rates(table))
    rows = _rows_at(stated.date, table, dates_by_row)
    return Curve(_rates(replace(table, rows=rows)), stated.date, stated.where)


def as_date(value: Cell) -> datetime.date | None:
    """The day that a whole cell names. A month, a quarter or a year stands for its last day."""
    named = moment(value) or moment(value, "mdy")
    if named is None:
        return None
    year, month = year_month(named.start + named.months - 1)
    return datetime.date(year, month, named.day or calendar.monthrange(year, month)[1])


def _table(path: Path, currency: str | None) -> CurveTable:
    grids = read_grids(path, ReadOptions(), [])
    if table := eiopa_column(grids, currency):
        return table
    if currency:
        raise InputError(f"{grids[0].source} is not in EIOPA's layout, so it has no currency to choose")
    return _plain_table(grids[0])


def _plain_table(grid: Grid) -> CurveTable:
    """The first row that heads one column of maturities and another of rates is the header."""
    for header, row in enumerate(grid.rows):
        maturities = _columns_headed(row, MATURITY_WORDS)
        rates = _columns_headed(row, RATE_WORDS)
        if len(maturities) == len(rates) == 1 and maturities != rates:
            return _table_under(grid, header, maturities[0], rates[0])
    raise InputError(f"{grid.source}: a yield curve needs one column `maturity` and one column `rate`")


def _columns_headed(row: Sequence[Cell], names: set[str]) -> list[int]:
    return [column for column, value in enumerate(row) if names & set(words(text(value)))]


def _table_under(grid: Grid, header: int, maturity_column: int, rate_column: int) -> CurveTable:
    row = grid.rows[header]
    rate_heading = text(row[rate_column])
    if any(map(REFUSED_WORDS.fullmatch, words(f"{text(row[maturity_column])} {rate_heading}"))):
        raise InputError(f"{grid.where(header)}: give maturities in years, and spot rates such as 3.5%")
    rows = []
    for number in range(header + 1, len(grid.rows)):
        filled = sum(value != "" for value in grid.rows[number])
        if filled > len(row):
            raise InputError(f"{grid.where(number)} has more cells than the header")
        if filled:
            rows.append(number)
    return CurveTable(grid, header, rows, maturity_column, rate_column, rate_heading)


def _rates(table: CurveTable) -> Rates:
    grid = table.grid
    curve: dict[float, float] = {}
    in_percent = re.search(r"%|per ?cent|pct", table.rate_heading, re.I)
    for row in table.rows:
        maturity = _number(grid.at(row, table.maturity_column), grid.where(row, table.maturity_column))
        rate = _number(grid.at(row, table.rate_column), grid.where(row, table.rate_column))
        if in_percent and not text(grid.at(row, table.rate_column)).endswith("%"):
            raise InputError(  # a spreadsheet's 3.5% is stored as 0.035, whatever the heading says
                f"{grid.where(row)}: under {table.rate_heading!r}, {rate:g} could mean {rate:g}% or {100 * rate:g}%; "
                "write the % sign on each rate, or head the column `rate` and give fractions"
            )
        if not 0 < maturity <= 200 or maturity in curve:
            raise InputError(f"{grid.where(row)}: each maturity must be a positive number of years, given once")
        if not -HIGHEST_RATE < rate < HIGHEST_RATE:
            raise InputError(f"{grid.where(row)}: a rate of {rate:.0%} is not plausible; write 3.5% as 0.035 or 3.5%")
        curve[maturity] = rate
    if not curve:
        raise InputError(f"{grid.source} holds no rates")
    return tuple(sorted(curve.items()))


def _number(value: Cell, where: str) -> float:
    written = text(value).replace(",", ".").replace("\u2212", "-")
    try:
        return float(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
    except ValueError:
        raise InputError(f"{where}: {text(value)!r} is not a number") from None


def _date_column(table: CurveTable) -> dict[int, StatedDate]:
    """The date of each row of rates, if a column gives it. One that is headed as a date is preferred."""
    headings = {
        column: text(table.grid.at(table.header, column))
        for column in range(table.grid.width)
        if column not in (table.maturity_column, table.rate_column)
    }
    for column in sorted(headings, key=lambda column: not DATE_LABEL.search(headings[column])):
        if OTHER_DATE_LABEL.search(headings[column]):
            continue
        dates_by_row = _dates_down(table, column, headings[column])
        if dates_by_row and not _are_payment_dates(table, dates_by_row):
            return dates_by_row
    return {}


def _dates_down(table: CurveTable, column: int, heading: str) -> dict[int, StatedDate]:
    """A blank takes the date above it. Empty if the column is not one of dates."""
    dates_by_row = {}
    stated = None
    for row in table.rows:
        value = table.grid.at(row, column)
        where = table.grid.where(row, column)
        if dates := _dates_in(value, heading):
            stated = StatedDate(dates[0], where)
        elif value != "" and stated and DATE_LABEL.search(heading):
            raise InputError(f"{where}: {text(value)!r} is not a date like those above it")
        elif value != "":
            return {}
        if stated:
            dates_by_row[row] = stated
    return dates_by_row


def _are_payment_dates(table: CurveTable, dates_by_row: dict[int, StatedDate]) -> bool:
    """A date of its own for each maturity says when that maturity falls, and not when the rates held."""
    dates = {stated.date for stated in dates_by_row.values()}
    maturities = {table.grid.at(row, table.maturity_column) for row in table.rows}
    return len(dates) == len(maturities) == len(table.rows) and not _are_one_date(list(dates))


def _rows_at(taken_at: datetime.date, table: CurveTable, dates_by_row: dict[int, StatedDate]) -> Sequence[int]:
    """All the rows of a single curve. Of stacked ones, those of this day, or else the last of this month's end."""
    dates = sorted({stated.date for stated in dates_by_row.values()})
    maturities = {table.grid.at(row, table.maturity_column) for row in table.rows}
    if len(dates) <= 1 or (_are_one_date(dates) and len(maturities) == len(table.rows)):
        return table.rows
    if undated := [row for row in table.rows if row not in dates_by_row]:
        raise InputError(f"{table.grid.where(undated[0])} has no date, in a file of several")
    matching = [date for date in dates if _are_one_date([date, taken_at])]
    if not matching:
        raise InputError(f"{table.grid.source} has no curve of {taken_at}, only of {_latest_first(dates)}")
    chosen = taken_at if taken_at in matching else matching[-1]
    return [row for row, stated in dates_by_row.items() if stated.date == chosen]


def _dates_around(table: CurveTable, path: Path) -> list[StatedDate]:
    """Those of the nearest place that has any. Cells come before names, as files get renamed and reused."""
    grid = table.grid
    other_rows = sorted(set(range(len(grid.rows))) - set(table.rows))
    places = [
        _dates_in_cells(grid, other_rows, [table.rate_column]),
        _dates_in_cells(grid, other_rows, range(grid.width)),
        *(_dates_in_cells(menu, range(len(menu.rows)), range(menu.width)) for menu in table.menus),
        [StatedDate(date, f"by the name of {grid.source}") for date in _dates_in(grid.name)],
        [StatedDate(date, f"by the name of {path.name}") for date in _dates_in(path.stem)],
    ]
    for stated in places:
        if stated:  # beside a month's end, any other day is taken for that of the file's making
            return [each for each in stated if month_closed_by(each.date)] or stated
    return []


def _dates_in_cells(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> list[StatedDate]:
    stated = []
    for row in rows:
        for column in columns:
            label = text(grid.at(row, column - 1)) if column else ""
            stated += [StatedDate(date, grid.where(row, column)) for date in _dates_in(grid.at(row, column), label)]
    return stated


def _dates_in(value: Cell, label: str = "") -> list[datetime.date]:
    """The dates in a cell or a name. Only a `label` can show that a bare year or a spreadsheet's serial is one."""
    if OTHER_DATE_LABEL.search(label) and not _dates_in(label):
        return []
    if DATE_LABEL.search(label) and (date := as_date(value)):
        return [date]
    return list(_dates_in_text(text(value)))


def _dates_in_text(written: str) -> Iterator[datetime.date]:
    """Not those that follow a word such as `published`."""
    written = written.casefold().replace("_", "-")
    start = 0
    for match in DATE_IN_TEXT.finditer(written):
        words_before = " ".join(re.findall(r"[a-z]+", written[start : match.start()])[-2:])
        start = match.end()
        date = as_date(_tidy_date(match[0]))
        if date and not OTHER_DATE_LABEL.search(words_before):
            yield date


def _tidy_date(written: str) -> str:
    """A date from running text, in a form that `as_date` knows."""
    if re.search("[a-z]", written):
        without_words = re.sub(r"(?<=\d)(st|nd|rd|th)|^(ye|year[ -]end)(?![a-z])", "", written)
        return re.sub(r"[ .,/-]+", " ", without_words).strip()
    if as_date(written) is None:
        return re.sub(r"^(\d\d)(\d\d)(\d{4})$", r"\1-\2-\3", written)
    return written


def _only_date(stated: Sequence[StatedDate], path: Path) -> StatedDate | None:
    dates = sorted({each.date for each in stated})
    if len(dates) > 1 and not _are_one_date(dates):
        raise InputError(
            f"{path.name} has several dates: {_latest_first(dates)}. Name the one to use in curve_date "
            "(--curve-date, or margin.curve_date in params.yaml)"
        )
    return max(stated, key=lambda each: each.date, default=None)


def _are_one_date(dates: Sequence[datetime.date]) -> bool:
    """The last days of one month count as the same date."""
    return len({month_closed_by(date) or date for date in dates}) == 1


def _latest_first(dates: Sequence[datetime.date]) -> str:
    return listed([date.isoformat() for date in sorted(dates, reverse=True)])
