"""One margin's rows of the result files."""

from typing import Any

import pandas as pd

from runoff.capital.margin import Margin
from runoff.core import notice
from runoff.core.csv_tables import Rows
from runoff.core.notice import in_one_cell, notice_rows

MARGIN_KEY = ["period", "line", "group", "model", "method", "horizon"]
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


def margin_rows(key: dict[str, Any], status: str, margin: Margin) -> Rows:
    key = key | {"method": margin.method}
    return {
        "margins": [key | {"status": status, "warnings": in_one_cell(margin.notices), "cause": ""} | margin.figures()],
        "margin_notices": notice_rows(key, margin.notices),
        "capital": [key | row for row in margin.capital.to_dict("records")],
        "cash_flows": [key | row for row in margin.cash_flows.to_dict("records")],
        "risk_adjustment": [key | row for row in margin.by_origin.dropna().to_dict("records")],
        "scenarios": [key | {name: values.ravel().tolist() for name, values in margin.samples.items()}],
    }


def margin_tables(rows: Rows) -> dict[str, pd.DataFrame]:
    """The result files of the margin stage, and the sample of scenarios that the report draws."""
    columns = {
        "margins": [*MARGIN_KEY, "status", *FIGURES, "warnings", "cause"],
        "margin_notices": [*MARGIN_KEY, *notice.COLUMNS],
        "capital": [*MARGIN_KEY, "years", *(name + point for name in PATHS for point in ("", "_05", "_95")), "ess"],
        "cash_flows": [*MARGIN_KEY[:4], "time", "ending", "expected", "discounted"],
        "risk_adjustment": [*MARGIN_KEY[:4], "origin", "best_estimate", "risk_adjustment"],
        "scenarios": [*MARGIN_KEY, *PATHS, "cost"],
    }
    tables = {name: pd.DataFrame(rows.get(name, []), columns=names) for name, names in columns.items()}
    once = {"cash_flows": "time", "risk_adjustment": "origin"}  # these are the same for every method and horizon
    return tables | {name: tables[name].drop_duplicates([*MARGIN_KEY[:4], by]) for name, by in once.items()}
