"""The figures that filed tables rest on are gathered here: by origin year and year end, in the company's currency."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.booking.balances import YEAR
from runoff.booking.whole_line import PRIOR_START
from runoff.closing.accounts import LINE, accounted, whole_sums
from runoff.closing.development import FILE, by_origin

YEAR_AND_DATE = ["year_start", "valuation_months"]
BY_DATE = ["ultimate", "paid", "case", "unpaid"]


@dataclass(frozen=True, eq=False)
class YearTables:
    """One line, or the sum of several, gross or net. Whatever is not known is NaN, and so is any sum that holds it.

    Attributes:
        labels: The name of each origin year, by its first month. The prior years are not among them.
        by_date: The ultimate, paid, case and unpaid amounts, by a year's first month and then the date in months.
        today: By a year's first month, with the prior years: the same, and the IBNR, best estimate and claim count.
            Its `paid` has what the closes took as paid past the last age, which `paid_on_file` lacks.
        valuation: Today's date, in months.
    """

    labels: pd.Series
    by_date: pd.DataFrame
    today: pd.DataFrame
    valuation: int

    @property
    def months_into_the_year(self) -> int:
        """From the last year end to today; 0 at a year end."""
        return int((self.valuation - self.labels.index[0]) % YEAR)

    @property
    def start_of_this_year(self) -> int:
        """The first month of the year that is running, or that ends today."""
        return self.valuation - (self.months_into_the_year or YEAR)

    def table(self, figure: str) -> pd.DataFrame:
        """Lay one figure out with the years down and the dates across."""
        return self.by_date[figure].unstack().reindex(self.labels.index)

    @classmethod
    def total(cls, lines: list["YearTables"]) -> "YearTables":
        """Add up some lines. One that has no such year counts as nil there."""
        labels = pd.concat([line.labels for line in lines]).groupby(level=0).first()
        by_date = whole_sums(pd.concat([line.by_date for line in lines]).groupby(level=[0, 1]))
        today = whole_sums(pd.concat([line.today for line in lines]).groupby(level=0))
        return cls(labels, by_date, today, lines[0].valuation)


def year_tables(
    balances: pd.DataFrame, year_ends: pd.DataFrame, development: pd.DataFrame, net: bool
) -> dict[tuple[str, str], YearTables]:
    """Give each of today's lines by its group and name. Every date is at today's rate of exchange."""
    on_file = dict(iter(by_origin(year_ends).groupby(LINE))) if len(year_ends) else {}
    booked = dict(iter(development.groupby(LINE)))
    counts = accounted(balances).query("kind == 'triangle'").set_index([*LINE, "origin_start"])["count"]
    tables = {}
    for line, origins in by_origin(balances).join(counts, on=counts.index.names).groupby(LINE):
        cells = on_file.get(line, origins[:0])
        tables[line] = _of_a_line(_on_basis(origins, net), _on_basis(cells, net), _on_basis(booked[line], net))
    return tables


def _on_basis(rows: pd.DataFrame, net: bool) -> pd.DataFrame:
    """With `net`, put each net figure in the place of the gross one."""
    names = [name for name in rows if f"net_{name}" in rows]
    return rows.assign(**{name: rows[f"net_{name}"] for name in names}) if net else rows


def _of_a_line(today: pd.DataFrame, on_file: pd.DataFrame, booked: pd.DataFrame) -> YearTables:
    """Put one line's rows together: its origins `today`, its triangle's year ends, and its rows of development.csv."""
    line = today.iloc[0]
    valuation = int(line["valuation_months"])
    origins = today[today["origin_start"] != PRIOR_START]
    cells = _cells(origins, valuation)
    if line["currency"]:
        booked = booked[booked["currency"].isin(["", line["currency"]])]
    signed = _signed(cells, booked[booked["source"] != FILE], line["origin_months"])
    data = _paid_and_case(cells, origins, on_file, signed)
    from_file = booked[booked["source"] == FILE].set_index(YEAR_AND_DATE)["ultimate"].reindex(signed.index)
    by_date = data.assign(
        ultimate=signed["ultimate"].fillna(from_file), unpaid=signed["unpaid"].fillna(from_file - data["paid"])
    )
    assumed_paid = signed["assumed_paid"].xs(valuation, level="valuation_months")
    labels = origins.groupby("year_start")["year"].first()
    rate = line["exchange_rate"]
    return YearTables(labels, rate * by_date, _todays_totals(today, assumed_paid, rate), valuation)


def _cells(origins: pd.DataFrame, valuation: int) -> pd.DataFrame:
    """Give a row for each origin at each year end since it began, and today."""
    year_ends = np.arange(origins["year_start"].min() + YEAR, valuation, YEAR)
    dates = pd.Series([*year_ends, valuation], name="valuation_months")
    cells = origins[["origin_start", "year_start"]].merge(dates, "cross")
    return cells[cells["origin_start"] < cells["valuation_months"]]


def _by_year(cells: pd.DataFrame, rows: pd.DataFrame, figures: list[str]) -> pd.DataFrame:
    """Add up these figures by year and date. A sum is unknown unless `rows` have each of its `cells`."""
    known = cells.merge(rows[["origin_start", "valuation_months", *figures]], "left")
    return whole_sums(known.groupby(YEAR_AND_DATE)[figures]).astype(float)


def _signed(cells: pd.DataFrame, booked: pd.DataFrame, origin_months: int) -> pd.DataFrame:
    """Give what each close, and today, booked for each year. A close at another grain gives its years as a whole."""
    is_at_todays_grain = booked["origin_months"] == origin_months
    signed = _by_year(cells, booked[is_at_todays_grain], [*BY_DATE, "assumed_paid"])
    signed["ultimate"] += signed["assumed_paid"]  # or an origin past the last age would seem to improve as it pays
    whole_years = whole_sums(booked[~is_at_todays_grain].groupby(YEAR_AND_DATE)[["ultimate", "unpaid"]])
    return signed.fillna(whole_years)


def _paid_and_case(
    cells: pd.DataFrame, origins: pd.DataFrame, on_file: pd.DataFrame, signed: pd.DataFrame
) -> pd.DataFrame:
    """Take today's data where they have the date, and otherwise a close's, unless the year is past the last age."""
    is_followed = origins["followed"].astype(bool)
    data = _by_year(cells, pd.concat([on_file, origins[is_followed]]), ["paid", "case"])
    is_past = signed.index.get_level_values("year_start").isin(origins.loc[~is_followed, "year_start"])
    return data.fillna(signed.loc[~is_past, ["paid", "case"]])


def _todays_totals(today: pd.DataFrame, assumed_paid: pd.Series, rate: float) -> pd.DataFrame:
    """Add up today's origins by year, in the company's currency. The prior years have no claims to count."""
    years = today.assign(ibnr=today["ultimate"] - today["incurred"]).groupby("year_start")
    amounts = whole_sums(years[[*BY_DATE, "ibnr", "best_estimate"]])
    amounts["paid_on_file"] = amounts["paid"]
    amounts["paid"] += assumed_paid.reindex(amounts.index, fill_value=0)
    counts = whole_sums(years[["count"]])["count"]
    return (rate * amounts).assign(count=counts.where(counts.index != PRIOR_START, 0))
