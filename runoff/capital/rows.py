"""This module lays margins out as the rows and tables of the result files."""

from typing import Any

import pandas as pd

from runoff.capital.margin import Margin
from runoff.core import notice
from runoff.core.csv_tables import Rows
from runoff.core.notice import in_one_cell, notice_rows

RESERVE_KEY = ["period", "line", "group", "model"]
MARGIN_KEY = [*RESERVE_KEY, "method", "horizon"]
FIGURES = [
    "best_estimate",
    "undiscounted",
    "initial_capital",
    "risk_margin",
    "risk_margin_mc_se",
    "confidence_level",
    "discount",
    "risk_adjustment",
    "risk_adjustment_level",
]
PATHS = ["estimate", "capital", "released"]
PATH_SUMMARIES = [path + suffix for path in PATHS for suffix in ("", "_05", "_95")]  # the mean, and two percentiles
COLUMNS = {
    "margins": [*MARGIN_KEY, "status", *FIGURES, "warnings", "cause"],
    "margin_notices": [*MARGIN_KEY, *notice.COLUMNS],
    "capital": [*MARGIN_KEY, "years", *PATH_SUMMARIES, "ess"],
    "cash_flows": [*RESERVE_KEY, "time", "ending", "expected", "discounted"],
    "risk_adjustment": [*RESERVE_KEY, "origin", "best_estimate", "risk_adjustment"],
    "scenarios": [*MARGIN_KEY, *PATHS, "cost"],
}


def margin_rows(key: dict[str, Any], status: str, margin: Margin) -> Rows:
    """Make one margin's rows of each table in `COLUMNS`.

    Args:
        key: The columns of `MARGIN_KEY`. Its `method` gives way to the one that the margin used.
        status: That of the fit behind the margin.
        margin: The margin.
    """
    key = key | {"method": margin.method}
    outcome = {"status": status, "warnings": in_one_cell(margin.notices), "cause": ""}
    adjusted_origins = margin.by_origin.dropna()  # none, unless a risk adjustment was asked for
    samples = {name: values.ravel().tolist() for name, values in margin.samples.items()}
    return {
        "margins": [key | outcome | margin.figures()],
        "margin_notices": notice_rows(key, margin.notices),
        "capital": [key | row for row in margin.capital.to_dict("records")],
        "cash_flows": [key | row for row in margin.cash_flows.to_dict("records")],
        "risk_adjustment": [key | row for row in adjusted_origins.to_dict("records")],
        "scenarios": [key | samples],
    }


def margin_tables(rows: Rows) -> dict[str, pd.DataFrame]:
    """Gather margins' rows into the result files of the margin stage, and the scenarios that the report draws."""
    tables = {name: pd.DataFrame(rows.get(name, []), columns=columns) for name, columns in COLUMNS.items()}
    # These two are the same for every method and horizon, so each reserve has them once.
    tables["cash_flows"] = tables["cash_flows"].drop_duplicates([*RESERVE_KEY, "time"])
    tables["risk_adjustment"] = tables["risk_adjustment"].drop_duplicates([*RESERVE_KEY, "origin"])
    return tables
