"""The track stage: metrics for DVC, and the run in MLflow."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.core.forecast import STATUSES
from runoff.scoring.new_valuation import TOTAL
from runoff.scoring.study import ALL
from tasks.execution.stage_task import stage_task
from tasks.services import mlflow
from tasks.validate import plot_name
from tasks.workspace.folder import SELECTIONS, Workspace
from tasks.workspace.provenance import provenance, run_name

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
BOOKED, MOST_SELECTIONS = ["ultimate", "unpaid", "ibnr"], 1000
LINE_METRICS = ["ks", "coverage_90", "crps_relative", "log_score", "elpd_loo", "elpd_test"]


@stage_task("track")
def run(workspace: Workspace) -> None:
    """Write metrics.json, then log one parent run with a child for each period, model and loss."""
    fits, validation = workspace.read("results/fits.csv"), workspace.read("results/validation.csv")
    counts = {status: int((fits["status"] == status).sum()) for status in STATUSES}
    metrics: dict[str, Any] = {"fits": counts}
    children, reviewed = [], workspace.read("results/actual_vs_expected.csv")
    reviewed = reviewed[reviewed["origin"] == TOTAL]
    for (period, model, loss), rows in validation.groupby(["period", "model", "loss"], sort=False):
        own = fits[((fits["period"] == period) | (period == ALL)) & (fits["model"] == model) & (fits["loss"] == loss)]
        overall = _numbers(rows[rows["line"] == ALL].iloc[0]) | _numbers(own[["reserve"]].sum(skipna=False))
        metrics.setdefault(period, {})[f"{model}_{loss}"] = overall
        new = reviewed[(reviewed["period"] == period) & (reviewed["model"] == model) & (reviewed["loss"] == loss)]
        plot = workspace.root / plot_name(period, model, loss)
        children.append(
            mlflow.Record(
                name=f"{model} {loss} {period}",
                params={
                    "model": model,
                    "loss": loss,
                    "period": period,
                    "evidence": rows["evidence"].iloc[-1] or "none",
                },
                metrics=overall | _by_line(rows) | _new_valuation(new),
                series={f"fit/{name}": own[name].tolist() for name in FIT_METRICS}
                | {"new_valuation/percentile": new["percentile"].tolist()},
                tables={"fits": own.reset_index(drop=True).rename_axis("step").reset_index()},
                files=[plot] if plot.exists() else [],
            )
        )
    booked, selections = _booked(workspace), _selections(workspace)
    workspace.write_json("results/metrics.json", metrics | ({"booked": booked} if booked else {}))
    results = workspace.root / "results"
    files = sorted(path for path in results.iterdir() if path.is_file() and not path.name.startswith("."))
    parent = mlflow.Record(
        name=run_name(workspace),
        params=mlflow.flatten(workspace.settings.model_dump(mode="json", exclude={"run"}))
        | provenance(workspace)
        | selections,
        metrics={f"fits_{status}": count for status, count in counts.items()}
        | {f"booked/{name}": value for name, value in booked.items()},
        files=[*files, *filter(Path.exists, (workspace.root / name for name in ("params.yaml", SELECTIONS)))],
    )
    try:
        mlflow.log(workspace, parent, children)
    except Exception as error:
        raise mlflow.UnreachableError(
            f"the fits and results are kept, but MLflow did not take them ({str(error)[:200]}); run again to log them"
        ) from error


def _booked(workspace: Workspace) -> dict[str, float]:
    """Of a user's own lines, and their total unless that would count a line as both gross and net."""
    lines = workspace.read("results/booked_lines.csv") if workspace.settings.pull.source == "files" else pd.DataFrame()
    if lines.empty:
        return {}
    figures = _numbers(lines[BOOKED].sum(skipna=False)) if workspace.read("results/gross_net.csv").empty else {}
    for _, row in lines.iterrows() if len(lines) > 1 else ():
        figures |= {f"{mlflow.metric_name(_name(row))}/{name}": value for name, value in _numbers(row[BOOKED]).items()}
    return figures


def _selections(workspace: Workspace) -> dict[str, str]:
    rows = workspace.read("results/judgements.csv").head(MOST_SELECTIONS).to_dict("records")
    names = (mlflow.metric_name(f"selections {_name(row)} {row['selection']}") for row in rows)
    return {name[:240]: row["value"] for name, row in zip(names, rows, strict=True)}


def _name(row: Any) -> str:
    return f"{row['line']} {row['group']}".strip()


def leaderboard(workspace: Workspace) -> list[dict[str, Any]]:
    rows = workspace.read("results/validation.csv")
    rows = rows.loc[rows["line"] == ALL, LEADERBOARD].round(4)
    return list(rows.astype(object).where(rows.notna(), None).to_dict("records"))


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
