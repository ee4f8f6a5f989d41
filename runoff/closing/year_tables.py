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
    valuation = int(today["valuation_months"].iloc[0])
    rate = today["exchange_rate"].iloc[0]
    origins = today[today["origin_start"] != PRIOR_START]
    year_ends = np.arange(origins["year_start"].min() + YEAR, valuation, YEAR)
    cells = origins[["origin_start", "year_start"]].merge(
        pd.Series([*year_ends, valuation], name="valuation_months"), "cross"
    )
    cells = cells[cells["origin_start"] < cells["valuation_months"]]

    def by_year(rows: pd.DataFrame, figures: list[str]) -> pd.DataFrame:
        known = rows[["origin_start", "valuation_months", *figures]]
        return whole_sums(cells.merge(known, "left").groupby(YEAR_AND_DATE)[figures]).astype(float)

    codes = {"", today["currency"].iloc[0]}
    booked = booked[booked["currency"].isin(codes) | (len(codes) == 1)]
    of_closes = booked[(booked["source"] != FILE) & (booked["origin_months"] == today["origin_months"].iloc[0])]
    signed = by_year(of_closes, [*BY_DATE, "assumed_paid"])
    signed["ultimate"] += signed["assumed_paid"]  # or an origin past the last age would seem to improve as it pays
    data = by_year(pd.concat([on_file, origins[origins["followed"].astype(bool)]]), ["paid", "case"])
    is_shown = by_year(origins[origins["followed"].astype(bool)], ["paid"]).xs(valuation, level=1)["paid"].notna()
    signed_data = signed[["paid", "case"]].mul(is_shown.map({True: 1, False: np.nan}), axis=0, level=0)
    data = data.fillna(signed_data)
    from_file = booked[booked["source"] == FILE].set_index(YEAR_AND_DATE)["ultimate"].reindex(signed.index)
    at_another_grain = booked[(booked["source"] != FILE) & ~booked.index.isin(of_closes.index)]
    signed = signed.fillna(whole_sums(at_another_grain.groupby(YEAR_AND_DATE)[["ultimate", "unpaid"]]))
    by_date = data.assign(
        ultimate=signed["ultimate"].fillna(from_file), unpaid=signed["unpaid"].fillna(from_file - data["paid"])
    )
    amounts = today.assign(ibnr=today["ultimate"] - today["incurred"]).groupby("year_start")
    totals = rate * whole_sums(amounts[[*BY_DATE, "ibnr", "best_estimate"]])
    assumed = rate * signed["assumed_paid"].xs(valuation, level=1).reindex(totals.index, fill_value=0)
    totals = totals.assign(paid_on_file=totals["paid"], paid=totals["paid"] + assumed)
    totals["count"] = whole_sums(amounts[["count"]])["count"].where(totals.index != PRIOR_START, 0)
    return YearTables(origins.groupby("year_start")["year"].first(), rate * by_date, totals, valuation)
