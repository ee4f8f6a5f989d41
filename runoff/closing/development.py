"""Each origin's ultimate is followed here from close to close. No figure is ever a refit of an earlier date."""

from collections.abc import Sequence

import pandas as pd

from runoff.booking.components import GROSS_LOSSES
from runoff.closing.accounts import LINE, accounted, whole_sums
from runoff.closing.close import Close
from runoff.intake.periods import date_label

FIGURES = ["ultimate", "paid", "case", "incurred", "unpaid", "best_estimate"]
OF_AN_ORIGIN = ["origin", "year", "year_start", "currency", "exchange_rate", "followed", "origin_months"]
ASSUMED = ["assumed_paid", "net_assumed_paid"]
COLUMNS = [
    *("valuation", "source", "line", "group", "origin", "year", "currency", "exchange_rate"),
    *FIGURES,
    *(f"net_{name}" for name in FIGURES),
    *ASSUMED,
    *("origin_start", "origin_months", "year_start", "valuation_months"),
]
# The `source` of a row.
FILE = "file"
CLOSE = "close"
PRESENT = "present"


def development(
    balances: pd.DataFrame, since_close: pd.DataFrame, closes: Sequence[Close], history: pd.DataFrame | None
) -> pd.DataFrame:
    """Give development.csv: the user's `history`, each earlier close, and today's `balances`, in the lines' currencies.

    Where a line was signed at a date, the history's figures for that date are left out. `assumed_paid` adds up what has
    been taken as paid since the first close, up to today's `since_close`; the ultimate and paid amounts lack that.
    """
    signed = [_of_a_date(close.table("balances"), close.table("since_close"), CLOSE) for close in closes]
    table = pd.concat([*signed, _of_a_date(balances, since_close, PRESENT)], ignore_index=True)
    table[ASSUMED] = table.groupby([*LINE, "origin_start"])[ASSUMED].cumsum()
    dates = zip(table["valuation_months"], table["origin_months"], strict=True)
    table["valuation"] = [date_label(*date) for date in dates]
    if history is not None and len(history):
        key = [*LINE, "valuation_months"]
        is_signed = pd.MultiIndex.from_frame(history[key]).isin(pd.MultiIndex.from_frame(table[key]))
        earlier = history[~is_signed & (history["valuation_months"] < balances["valuation_months"].max())]
        from_file = earlier.assign(
            source=FILE,
            origin=earlier["year"],
            origin_start=earlier["year_start"],
            valuation=[date_label(date, 12) for date in earlier["valuation_months"]],
            exchange_rate=float("nan"),
        )
        table = pd.concat([from_file, table], ignore_index=True)
    return table.sort_values([*LINE, "origin_start", "valuation_months"], ignore_index=True)[COLUMNS]


def _of_a_date(balances: pd.DataFrame, since_close: pd.DataFrame, source: str) -> pd.DataFrame:
    assumed = since_close.assign(net_assumed_paid=since_close["assumed_paid"] - since_close["ceded_assumed_paid"])
    by_label = assumed.groupby([*LINE, "origin"])[ASSUMED].sum().astype(float)
    origins = by_origin(balances).assign(source=source)
    origins[ASSUMED] = by_label.reindex(pd.MultiIndex.from_frame(origins[[*LINE, "origin"]]), fill_value=0.0).to_numpy()
    return origins


def by_origin(table: pd.DataFrame) -> pd.DataFrame:
    """Add up the components in balances.csv or year_ends.csv: gross, and as `net_NAME` less cessions."""
    rows = accounted(table)
    figures = [name for name in FIGURES if name in rows]
    key = [*LINE, "origin_start", "valuation_months"]
    gross = rows[rows["kind"].isin(GROSS_LOSSES)].groupby(key)
    totals = whole_sums(gross[figures])
    ceded = whole_sums(rows[rows["kind"] == "ceded"].groupby(key)[figures]).reindex(totals.index, fill_value=0)
    described = gross[[name for name in OF_AN_ORIGIN if name in rows]].first()
    return pd.concat([described, totals, (totals - ceded).add_prefix("net_")], axis=1).reset_index()
