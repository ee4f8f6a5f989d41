"""A workspace's results as metrics, and as runs for MLflow."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.core.forecast import STATUSES
from runoff.scoring.new_valuation import TOTAL
from runoff.scoring.rows import FIT_KEY
from runoff.scoring.study import ALL
from tasks.services import mlflow
from tasks.workspace.folder import SELECTIONS, Workspace, plot_name
from tasks.workspace.provenance import RUN

FIT_METRICS = [
    "percentile",
    "crps",
    "log_score",
    "elpd_loo",
    "elpd_test",
    "pareto_k_max",
    "rhat_max",
    "ess_min",
    "divergences",
]
LINE_METRICS = ["ks", "coverage_90", "crps_relative", "log_score", "elpd_loo", "elpd_test"]
ADDITIVE = ["ultimate", "unpaid", "ibnr", "reserve", "best_estimate", "risk_margin", "provision", "diversification"]
MOST_SELECTIONS = 1000


def log(workspace: Workspace) -> None:
    """One parent run with a child for each period, model and loss, unless the store has them."""
    run = workspace.read_json(RUN)
    with mlflow.explained("the fits and results are kept, but MLflow did not take them"):
        if not mlflow.holds(workspace, run["name"]):
            mlflow.log(workspace, _parent(workspace, run), list(_children(workspace)))


def metrics(workspace: Workspace) -> dict[str, Any]:
    """The content of metrics.json."""
    found: dict[str, Any] = {"fits": _counts(workspace)}
    for child in _children(workspace):
        overall = {name: value for name, value in child.metrics.items() if "/" not in name}
        found.setdefault(child.params["period"], {})["{model}_{loss}".format(**child.params)] = overall
    return found | {"booked": _booked(workspace)}


def _parent(workspace: Workspace, run: dict[str, Any]) -> mlflow.Record:
    results = workspace.root / "results"
    files = sorted(path for path in results.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
    rows = workspace.read("results/judgements.csv").head(MOST_SELECTIONS).to_dict("records")
    names = (
        mlflow.metric_name(" ".join(filter(None, ["selections", r["line"], r["group"], r["selection"]]))) for r in rows
    )
    return mlflow.Record(
        name=run["name"],
        params=mlflow.flatten(workspace.settings.model_dump(mode="json", exclude={"run"}))
        | run["provenance"]
        | {name: row["value"] for name, row in zip(names, rows, strict=True)},
        metrics={f"fits_{status}": count for status, count in _counts(workspace).items()}
        | {f"booked/{name}": value for name, value in _booked(workspace).items()},
        files=[*files, *filter(Path.exists, (workspace.root / name for name in ("params.yaml", SELECTIONS)))],
    )


def _children(workspace: Workspace) -> Iterator[mlflow.Record]:
    fits, validation, margins, reviewed = (
        workspace.read(f"results/{name}.csv") for name in ("fits", "validation", "margins", "actual_vs_expected")
    )
    margins = margins.drop_duplicates(["period", "line", "group", "model"]).assign(loss="paid")
    fits = fits.merge(margins[[*FIT_KEY, "best_estimate", "risk_margin"]], how="left", on=FIT_KEY)
    reviewed = reviewed[reviewed["origin"] == TOTAL]
    for (period, model, loss), rows in validation.groupby(["period", "model", "loss"], sort=False):
        own = fits[((fits["period"] == period) | (period == ALL)) & (fits["model"] == model) & (fits["loss"] == loss)]
        sums = own[["reserve", "best_estimate", "risk_margin"]].astype(float).sum(skipna=False)
        new = reviewed[(reviewed["period"] == period) & (reviewed["model"] == model) & (reviewed["loss"] == loss)]
        plot = workspace.root / plot_name(period, model, loss)
        yield mlflow.Record(
            name=f"{model} {loss} {period}",
            params={"model": model, "loss": loss, "period": period, "evidence": rows["evidence"].iloc[-1] or "none"},
            metrics=_numbers(rows[rows["line"] == ALL].iloc[0]) | _numbers(sums) | _by_line(rows) | _new_valuation(new),
            series={f"fit/{name}": own[name].tolist() for name in FIT_METRICS}
            | {"new_valuation/percentile": new["percentile"].tolist()},
            tables={"fits": own.reset_index(drop=True).rename_axis("step").reset_index()},
            files=[plot] if plot.exists() else [],
        )


def _counts(workspace: Workspace) -> dict[str, int]:
    statuses = workspace.read("results/fits.csv")["status"]
    return {status: int((statuses == status).sum()) for status in STATUSES}


def _booked(workspace: Workspace) -> dict[str, float]:
    """In total and by line. Insurers are added up; bases and valuation dates never are."""
    figures: dict[str, float] = {}
    for book, rows in workspace.read("results/headline.csv").groupby("book", sort=False):
        total, under = rows[rows["total"]], f"{mlflow.metric_name(book)}/" if book else ""
        parts = {under: total}
        for line, own in rows[~rows["total"] & (rows["line"] != "")].groupby("line", sort=False):
            parts[f"{under}{mlflow.metric_name(line)}/"] = own
        for prefix, own in parts.items():
            sums = own[[*ADDITIVE, "risk_adjustment"]].sum(skipna=False)
            sums["credit"] = sums["diversification"] / ((sums["diversification"] + sums["risk_margin"]) or math.nan)
            points = _numbers(own[["se", "reserve_p5", "reserve_p95"]].iloc[0]) if len(own) == 1 else {}
            figures |= {prefix + name: value for name, value in (_numbers(sums) | points).items()}
    return figures


def _new_valuation(rows: pd.DataFrame) -> dict[str, float]:
    """One model's totals over the lines; a percentile belongs to one line, so those are logged as a series."""
    sums = rows[["expected", "actual", "elpd_test", "change"]].astype(float).sum(min_count=1)
    return {f"new_valuation/{name}": value for name, value in _numbers(sums).items()}


def _numbers(row: pd.Series) -> dict[str, float]:
    numbers = {str(name): float(value) for name, value in row.items() if not isinstance(value, str)}
    return {name: value for name, value in numbers.items() if math.isfinite(value)}


def _by_line(rows: pd.DataFrame) -> dict[str, float]:
    return {
        f"line/{mlflow.metric_name(row['line'])}/{name}": value
        for _, row in rows[rows["line"] != ALL].iterrows()
        for name, value in _numbers(row[LINE_METRICS]).items()
    }
