"""The track stage writes the metrics and plots that DVC shows, and logs the run in MLflow."""

import json
from typing import Any

import pandas as pd

from runoff.booking.currency import in_company_currency
from runoff.scoring.study import ALL
from tasks.services import records
from tasks.workspace.folder import Workspace

LEADERBOARD_COLUMNS = [
    "period",
    "model",
    "loss",
    "n",
    "n_failed",
    "ks",
    "coverage_90",
    "above_99.5",
    "crps_relative",
    "log_score",
    "evidence",
    "elpd_loo",
    "elpd_test",
    "elpd_next",
]
LEADERBOARD_DECIMALS = 4  # for display only; validation.csv has the figures in full


def run(workspace: Workspace) -> None:
    """Write metrics.json and the charts' data, and then log the run in MLflow."""
    workspace.write_json("results/metrics.json", records.metrics(workspace))
    for name, table in _charts(workspace).items():
        rows = json.loads(table.to_json(orient="records"))
        workspace.write_json(f"results/charts/{name}.json", rows)
    records.log(workspace)


def leaderboard(workspace: Workspace) -> list[dict[str, Any]]:
    """Return each model's scores over all lines, as rows for a table in Prefect's UI. A missing score is None."""
    validation = workspace.read_result("validation")
    scores = validation.loc[validation["line"] == ALL, LEADERBOARD_COLUMNS].round(LEADERBOARD_DECIMALS)
    without_nan = scores.astype(object).where(scores.notna(), None)
    return list(without_nan.to_dict("records"))


def _charts(workspace: Workspace) -> dict[str, pd.DataFrame]:
    """Return the data of dvc.yaml's plots, by name, for the first basis and valuation date."""
    headline = workspace.read_result("headline")
    in_first_book = headline["book"] == headline["book"].iloc[0]
    lines = headline[~headline["total"] & in_first_book]
    with_rate = ["period", "line", "group", "exchange_rate"]
    booked = in_company_currency(workspace.read_result("booked").merge(lines[with_rate]))
    cash_flows = in_company_currency(workspace.read_result("cash_flows").merge(lines[[*with_rate, "model"]]))
    lines = in_company_currency(lines)
    return {
        "lines": lines.groupby("line", as_index=False)[["reserve", "risk_margin"]].sum(min_count=1),
        "origins": _reserves_by_origin(booked),
        "payments": _payments_by_year(cash_flows),
    }


def _reserves_by_origin(booked: pd.DataFrame) -> pd.DataFrame:
    """Add up rows of booked.csv by origin. The reserve is the unpaid amount, or the IBNR where that is unknown."""
    reserve = booked["unpaid"].fillna(booked["ibnr"])
    return booked.assign(reserve=reserve).groupby("origin", as_index=False)["reserve"].sum()


def _payments_by_year(cash_flows: pd.DataFrame) -> pd.DataFrame:
    """Add up rows of cash_flows.csv by calendar year, or by time from now where a period's label has no year."""
    calendar_years = pd.to_numeric(cash_flows["ending"].str[:4], errors="coerce")
    years = calendar_years.fillna(cash_flows["time"])
    payments = cash_flows.assign(year=years).groupby("year", as_index=False)["expected"].sum()
    if len(payments) == 0:  # DVC needs a row
        return pd.DataFrame([{"year": None, "expected": None}])
    return payments
