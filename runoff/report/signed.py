"""What was signed at earlier closes is set beside today's figures here: a line's ultimates, and an insurer's totals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.booking.balances import YEAR
from runoff.closing.accounts import provisions
from runoff.closing.close import Close
from runoff.core.triangle import Array
from runoff.report.headline import Headline
from runoff.report.line import Line
from runoff.report.results import Results

TOTALS = ("reserve", "ulae", "best_estimate", "risk_margin", "provision", "risk_adjustment")
NET_TOTALS = ("reserve", "provision")
BRIDGED = ("reserve", "ulae", "best_estimate")


@dataclass(frozen=True)
class Change:
    """An insurer's totals at an earlier date and today, each in the company's currency at its own rates of exchange.

    Attributes:
        since: The earlier date.
        is_signed: Whether that was a close. If not it was only a run, whose margin is not known.
        then: By the columns of headline.csv, with `net_` before those that are net. A figure that is missing is NaN.
        now: The same, today.
    """

    since: str
    is_signed: bool
    then: Mapping[str, float]
    now: Mapping[str, float]

    def of(self, name: str) -> float:
        return self.now.get(name, math.nan) - self.then.get(name, math.nan)


def total_change(results: Results, headline: Headline) -> Change | None:
    """Compare an insurer's first book with the last close, or else with the opening of its bridge.

    Args:
        results: Of all the books, as a net one gives the net figures.
    """
    if not results.earlier.closes:
        return _change_in_the_bridge(results.of_insurer(headline), headline)
    close = results.earlier.closes[-1]
    today = results.rows("headline", group=headline.group)
    has_another_currency = close.record.company_currency not in ("", results.company.currency)
    if has_another_currency or today["valuation"].nunique() > 1:  # so today has no total that is like the close's
        return None
    then = _totals(close.table("headline"), close.table("company"), headline.group)
    now = _totals(today, results.rows("company"), headline.group)
    return Change(close.record.valuation, True, then, now) if then else None


def signed_ultimates(results: Results, line: Line) -> dict[str, Array]:
    """Give a line's ultimates at the last signed year end and at the last close, by date.

    Each array is by the line's `labels`, with NaN for an origin that the close did not have.
    """
    key = {"line": line.triangle.line, "group": line.triangle.group}
    by_date = {}
    for close in _closes_to_show(results):
        currencies = set(_of_line(close.table("booked_lines"), key)["currency"])
        rows = _of_line(close.table("booked"), key)
        ultimates = rows.set_index("origin")["ultimate"].reindex(line.labels).to_numpy(float)
        if np.isfinite(ultimates).any() and currencies <= {"", line.currency.code}:
            by_date[close.record.valuation] = ultimates
    return by_date


def _closes_to_show(results: Results) -> list[Close]:
    """The last close, after the last one at the end of a financial year if that is another."""
    closes = results.earlier.closes
    if not closes or results.rows("balances").empty:
        return []
    year_start = results.rows("balances")["year_start"].max()
    year_ends = [close for close in closes if (close.record.valuation_months - year_start) % YEAR == 0]
    return [*(close for close in year_ends[-1:] if close is not closes[-1]), closes[-1]]


def _of_line(table: pd.DataFrame, key: Mapping[str, str]) -> pd.DataFrame:
    return table[(table["line"] == key["line"]) & (table["group"] == key["group"])]


def _totals(headline: pd.DataFrame, company: pd.DataFrame, group: str) -> dict[str, float]:
    """Read one insurer's totals from headline.csv and company.csv. Where nothing is ceded, net is the same as gross."""
    headline = headline[headline["group"] == group]
    if headline.empty:
        return {}
    gross = provisions(headline, company).query("total").iloc[0]
    net = provisions(headline, company, net=True).query("total").iloc[0]
    return {name: gross[name] for name in TOTALS} | {f"net_{name}": net[name] for name in NET_TOTALS}


def _change_in_the_bridge(results: Results, headline: Headline) -> Change | None:
    """Take each total from the bridges, provided that they hold the whole of today's and start at one date."""
    bridges = results.rows("company_movement")
    if bridges.empty or bridges["since"].nunique() > 1:
        return None
    sums = bridges.groupby("basis")[["opening", "closing"]].sum()
    now = headline.total.to_row()
    whole = [name for name in BRIDGED if name in sums.index and np.isclose(sums["closing"][name], now[name])]
    then = {name: sums["opening"][name] for name in whole}
    return Change(bridges["since"].iloc[0], False, then, {name: now[name] for name in whole}) if whole else None
