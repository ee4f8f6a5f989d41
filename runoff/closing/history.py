"""The ultimates that were booked before a workspace's first close are read here, from a table of the user's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from runoff.booking.balances import YEAR
from runoff.closing.accounts import business_of
from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.amounts import AmountReader, possible_marks
from runoff.intake.files.sheets import read_grids
from runoff.intake.grid import Grid, text
from runoff.intake.words import without_basis, words

# A heading is of the first of these that it has a word of, so `Net ultimate` is the net one.
HEADINGS = {
    "net_ultimate": {"net"},
    "ultimate": {"ultimate", "ultimates", "gross"},
    "valuation": {"valuation", "date", "end"},
    "origin": {"origin", "accident", "underwriting", "ay", "uwy"},
    "line": {"line", "class", "lob"},
    "group": {"group", "insurer"},
}
AMOUNTS = ("ultimate", "net_ultimate")
NEEDED = ("origin", "valuation", "ultimate")
OF_A_YEAR = ["group", "line", "currency", "exchange_rate", "year", "year_start"]
COLUMNS = [*OF_A_YEAR, "valuation_months", *AMOUNTS]
SAME_UNIT = 20  # an ultimate that differs from today's by this factor in the median is in another unit


@dataclass(frozen=True)
class _Row:
    """One row of the file, whose cells are found by their `columns`' names."""

    grid: Grid
    number: int
    columns: dict[str, int]

    def text(self, name: str) -> str:
        return text(self.grid.at(self.number, self.columns[name])) if name in self.columns else ""

    def amount(self, name: str, reader: AmountReader) -> float:
        try:
            amount = reader.read(self.grid.at(self.number, self.columns[name])) if name in self.columns else None
        except InputError as error:
            raise self.fault(str(error)) from None
        return amount if isinstance(amount, float) else np.nan

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.grid.where(self.number)}: {message}")


def read_history(path: Path, balances: pd.DataFrame) -> pd.DataFrame:
    """Read each line's ultimates by origin year and year end. `balances` are today's, as `accounted` gives them.

    A year that is older than its line's triangle is left out, as no table has a row for it.
    """
    grid = read_grids(path)[0]
    rows = _rows(grid)
    cells = (grid.at(row.number, row.columns[name]) for row in rows for name in AMOUNTS if name in row.columns)
    marks = possible_marks(cells, grid.delimiter)
    if len(marks) > 1:
        raise InputError(f"{grid.source}: its numbers could be thousands, or have three decimals; write one with four")
    reader = AmountReader(marks[0] if marks else None)
    years = balances[balances["year_start"] >= 0].drop_duplicates(OF_A_YEAR)
    years = years.assign(business=business_of(years["line"]))
    entries = {}
    for row in rows:
        year = _year_of(row, years)
        if year is not None:
            date = _year_end(row, year)
            key = (year["group"], year["line"], year["year"], date)
            if key in entries:
                raise row.fault(f"origin {year['year']} has an ultimate at this date already")
            amounts = {name: row.amount(name, reader) for name in AMOUNTS}
            entries[key] = {**year[OF_A_YEAR], "valuation_months": date, **amounts}
    history = pd.DataFrame(entries.values(), columns=COLUMNS)
    _require_todays_unit(history, balances, grid.source)
    return history


def _rows(grid: Grid) -> list[_Row]:
    """Give the rows that hold anything, under the first that has the headings. A title may stand above that."""
    for header, headings in enumerate(grid.rows):
        roles = [_role(text(heading)) for heading in headings]
        if set(NEEDED) <= set(roles):
            for role in (role for role in HEADINGS if roles.count(role) > 1):
                raise InputError(f"{grid.where(header)}: more than one column could be {role}; keep one")
            columns = {role: column for column, role in enumerate(roles) if role}
            below = range(header + 1, len(grid.rows))
            return [_Row(grid, number, columns) for number in below if any(map(text, grid.rows[number]))]
    raise InputError(f"{grid.source} needs the columns {listed(NEEDED)}")


def _role(heading: str) -> str:
    fitting = [role for role, known in HEADINGS.items() if not known.isdisjoint(words(heading))]
    return fitting[0] if fitting else ""


def _year_of(row: _Row, years: pd.DataFrame) -> pd.Series | None:
    """Find a row's line and origin among the `years` on file."""
    of_line = years
    if "line" in row.columns:
        of_line = of_line[of_line["business"] == without_basis(row.text("line")).casefold()]
    if "group" in row.columns:
        of_line = of_line[of_line["group"] == row.text("group")]
    if len(of_line.drop_duplicates(["group", "line"])) != 1:
        names = listed(sorted(set(years["line"])), 12)
        raise row.fault(f"{row.text('line')!r}, with any `group`, must name one of the lines {names}")
    origin = row.text("origin").removesuffix(".0")
    matching = of_line[of_line["year"] == origin]
    if len(matching):
        return matching.iloc[0]
    first = of_line["year"].iloc[0]
    if len(origin) == len(first) and origin[:4].isdecimal() and origin < first:
        return None
    raise row.fault(f"{origin!r} is not one of the origin years {first} to {of_line['year'].iloc[-1]}")


def _year_end(row: _Row, year: pd.Series) -> int:
    """Read a row's valuation, in months. A bare year stands for the year end that falls in it."""
    written = row.text("valuation")
    moment = periods.any_moment(written)  # only one order of day and month can be a year end
    if moment is None:
        raise row.fault(f"{written!r} is not a year, or a date such as 2023-12-31")
    date = moment.end - (moment.end - year["year_start"]) % YEAR if written.isdecimal() else moment.end
    if (date - year["year_start"]) % YEAR or date <= year["year_start"]:
        raise row.fault(f"{written} is not a year end of origin {year['year']}")
    return int(date)


def _require_todays_unit(history: pd.DataFrame, balances: pd.DataFrame, source: str) -> None:
    today = balances[balances["kind"] == "triangle"].groupby(["group", "line", "year"])["ultimate"].sum()
    for (_, line), rows in history.join(today.rename("today"), on=today.index.names).groupby(["group", "line"]):
        ratios = (rows["ultimate"] / rows["today"])[(rows["ultimate"] > 0) & (rows["today"] > 0)]
        if len(ratios) and not 1 / SAME_UNIT < ratios.median() < SAME_UNIT:
            raise InputError(
                f"{source}: the ultimates of {line or 'the line'} are {ratios.median():.3g} times today's; give them "
                "in the unit and the currency of its triangle"
            )
