"""The track stage: metrics and plots for DVC, and the run in MLflow."""

import json
from typing import Any

import pandas as pd

from runoff.scoring.study import ALL
from tasks.services import records
from tasks.workspace.folder import Workspace

LEADERBOARD = [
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
]


def run(workspace: Workspace) -> None:
    workspace.write_json("results/metrics.json", records.metrics(workspace))
    for name, table in _charts(workspace).items():
        workspace.write_json(f"results/charts/{name}.json", json.loads(table.to_json(orient="records")))
    records.log(workspace)


def leaderboard(workspace: Workspace) -> list[dict[str, Any]]:
    rows = workspace.read("results/validation.csv")
    rows = rows.loc[rows["line"] == ALL, LEADERBOARD].round(4)
    return list(rows.astype(object).where(rows.notna(), None).to_dict("records"))


def _charts(workspace: Workspace) -> dict[str, pd.DataFrame]:
    """The data of dvc.yaml's plots, for the first basis and valuation date."""
    headline, key = workspace.read("results/headline.csv"), ["period", "line", "group"]
    lines = headline[~headline["total"] & (headline["book"] == headline["book"].iloc[0])]
    booked = workspace.read("results/booked.csv").merge(lines[key])
    flows = workspace.read("results/cash_flows.csv").merge(lines[[*key, "model"]])
    booked = booked.assign(reserve=booked["unpaid"].fillna(booked["ibnr"]))
    years = pd.to_numeric(flows["ending"].str[:4], errors="coerce").fillna(flows["time"])
    payments = flows.assign(year=years).groupby("year", as_index=False)["expected"].sum()
    return {
        "lines": lines.groupby("line", as_index=False)[["reserve", "risk_margin"]].sum(min_count=1),
        "origins": booked.groupby("origin", as_index=False)["reserve"].sum(),
        "payments": payments if len(payments) else pd.DataFrame([{"year": None, "expected": None}]),  # DVC needs a row
    }
