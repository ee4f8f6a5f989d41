"""A workspace's result tables are turned here into metrics for DVC, and into runs for MLflow.

The parent run holds the settings and the booked figures. Each child holds one model's scores, on one loss and period.
"""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.booking.currency import converted, in_company_currency
from runoff.core.forecast import STATUSES
from runoff.fitting.settings import ModelKey
from runoff.intake.tidy import KEY
from runoff.scoring.new_valuation import TOTAL
from runoff.scoring.rows import FIT_KEY
from runoff.scoring.study import ALL
from tasks.services import mlflow
from tasks.workspace.folder import PARAMS, SELECTIONS, Workspace, plot_name
from tasks.workspace.provenance import RUN_RECORD

# Logged as series, with a step for each triangle.
FIT_METRICS = [
    "percentile",
    "crps",
    "log_score",
    "elpd_loo",
    "elpd_test",
    "elpd_next",
    "pareto_k_max",
    "rhat_max",
    "ess_min",
    "divergences",
]
LINE_METRICS = ["ks", "coverage_90", "crps_relative", "log_score", "elpd_loo", "elpd_test", "elpd_next"]
NEW_VALUATION_METRICS = ["expected", "actual", "elpd_test", "elpd_next", "change"]
# The columns of headline.csv that can be added up over insurers, and those that cannot.
ADDITIVE = [
    "ultimate",
    "unpaid",
    "ibnr",
    "reserve",
    "best_estimate",
    "risk_margin",
    "provision",
    "diversification",
    "risk_adjustment",
    "ulae",
    "ceded_unpaid",
    "net_unpaid",
]
NOT_ADDITIVE = ["se", "reserve_p5", "reserve_p95"]
COMPANY_METRICS = ["reserve", "se", "best_estimate", "risk_margin", "provision", "risk_adjustment"]
MOST_SELECTIONS = 1000  # logged as parameters; the artifact judgements.csv has them all


def log(workspace: Workspace) -> None:
    """Log the present results in MLflow, unless the store has them."""
    run = workspace.read_json(RUN_RECORD)
    with mlflow.explained("the fits and results are kept, but MLflow did not take them"):
        if not mlflow.is_logged(workspace, run["name"]):
            parent = _parent_record(workspace, run["name"], run["provenance"])
            mlflow.log(workspace, parent, _model_records(workspace))


def metrics(workspace: Workspace) -> dict[str, Any]:
    """Return the content of metrics.json: the counts of fits, each model's scores by period, and the booked figures."""
    content: dict[str, Any] = {"fits": _fit_counts(workspace)}
    for record in _model_records(workspace):
        overall = {name: value for name, value in record.metrics.items() if "/" not in name}
        by_model = content.setdefault(record.params["period"], {})
        by_model[f"{record.params['model']}_{record.params['loss']}"] = overall
    content["booked"] = _booked_metrics(workspace)
    return content


def book_prefix(book: str) -> str:
    """Return the start of the metrics' names for a value of headline.csv's column `book`, which may be empty."""
    return f"{mlflow.metric_name(book)}/" if book else ""


def _parent_record(workspace: Workspace, name: str, provenance: dict[str, str]) -> mlflow.Record:
    """Collect the parent run: the settings, provenance and selections, the booked figures, and the result files."""
    files = _files_to_log(workspace.root)
    settings = mlflow.flatten(workspace.settings.affecting_results())
    params = settings | provenance | _selection_params(workspace)
    counts = {f"fits_{status}": count for status, count in _fit_counts(workspace).items()}
    booked = {f"booked/{metric}": value for metric, value in _booked_metrics(workspace).items()}
    return mlflow.Record(name, params, counts | booked, files=files)


def _files_to_log(root: Path) -> list[Path]:
    """List the result files, without hidden files or Excel's locks, and then the settings and the selections."""
    results = [path for path in (root / "results").iterdir() if path.is_file()]
    visible = sorted(path for path in results if not path.name.startswith((".", "~$")))
    inputs = [root / name for name in (PARAMS, SELECTIONS) if (root / name).exists()]
    return visible + inputs


def _selection_params(workspace: Workspace) -> dict[str, str]:
    """Return a parameter for each of the user's selections, named by its line, its group and what it selects."""
    params = {}
    for row in workspace.read_result("judgements").head(MOST_SELECTIONS).to_dict("records"):
        words = ["selections", row["line"], row["group"], row["selection"]]
        name = mlflow.metric_name(" ".join(word for word in words if word))
        params[name] = row["value"]
    return params


def _fit_counts(workspace: Workspace) -> dict[str, int]:
    """Count the fits of each status."""
    statuses = workspace.read_result("fits")["status"]
    return {status: int((statuses == status).sum()) for status in STATUSES}


def _booked_metrics(workspace: Workspace) -> dict[str, float]:
    """Return the booked figures in total and by line. Insurers are added up; bases and valuation dates never are."""
    figures: dict[str, float] = {}
    for book, rows in workspace.read_result("headline").groupby("book", sort=False):
        prefix = book_prefix(book)
        totals = rows[rows["total"]]
        if _in_one_currency(totals):
            figures |= _prefixed(prefix, _headline_figures(totals))
        lines = rows[~rows["total"] & (rows["line"] != "")]
        for line, line_rows in lines.groupby("line", sort=False):
            if line_rows["currency"].nunique() > 1:  # of several insurers
                if not _in_one_currency(totals):
                    continue
                line_rows = in_company_currency(line_rows)
            figures |= _prefixed(f"{prefix}{mlflow.metric_name(line)}/", _headline_figures(line_rows))
    return figures | _company_metrics(workspace)


def _in_one_currency(totals: pd.DataFrame) -> bool:
    """Whether these total rows of headline.csv can be added up. With no section `company`, each insurer has its own."""
    return len(set(totals["currency"].dropna()) - {""}) <= 1


def _company_metrics(workspace: Workspace) -> dict[str, float]:
    """Return each component beside a triangle, and the figures of the net total, the segments and any group."""
    figures: dict[str, float] = {}
    components = workspace.read_result("components")
    for row in components[components["kind"] != "triangle"].to_dict("records"):
        name = _path("component", row["line"], row["group"], row["name"], "unpaid")
        figures[name] = figures.get(name, 0) + row["unpaid"]
    company = workspace.read_result("company")
    is_a_headline = (company["level"] == "line") | ((company["level"] == "company") & (company["basis"] == "gross"))
    for _, row in company[~is_a_headline].iterrows():
        prefix = _path(row["book"], row["level"], row["segment"], row["group"], row["basis"])
        figures |= _prefixed(f"{prefix}/", _finite_numbers(row[COMPANY_METRICS]))
    return figures


def _path(*names: str) -> str:
    """Join these names, without the empty ones, into the name of a metric."""
    return "/".join(mlflow.metric_name(name) for name in names if name)


def _headline_figures(rows: pd.DataFrame) -> dict[str, float]:
    """Add up rows of headline.csv, one for each insurer. A single row also gives its standard error and percentiles.

    `credit` is the share of the undiversified margin that diversification saves.
    """
    sums = rows[ADDITIVE].sum(skipna=False)
    undiversified_margin = sums["diversification"] + sums["risk_margin"]
    sums["credit"] = sums["diversification"] / undiversified_margin if undiversified_margin else math.nan
    figures = _finite_numbers(sums)
    if len(rows) == 1:
        figures |= _finite_numbers(rows[NOT_ADDITIVE].iloc[0])
    return figures


def _model_records(workspace: Workspace) -> list[mlflow.Record]:
    """Collect a child run for each period, model and loss in validation.csv."""
    booked_lines = workspace.read_result("booked_lines")
    headline = workspace.read_result("headline")
    if not _in_one_currency(headline[headline["total"]]):
        booked_lines = booked_lines.assign(exchange_rate=math.nan)
    fits = _fits_with_margins(workspace).merge(booked_lines[[*KEY, "exchange_rate"]], how="left")
    validation = workspace.read_result("validation")
    reviewed = workspace.read_result("actual_vs_expected")
    reviewed_totals = converted(reviewed[reviewed["origin"] == TOTAL], booked_lines)
    records = []
    for (period, model, loss), scores in validation.groupby(["period", "model", "loss"], sort=False):
        key = ModelKey(model, loss)
        model_fits = _rows_of_model(fits, key)
        if period != ALL:
            model_fits = model_fits[model_fits["period"] == period]
        new_valuation = _rows_of_model(reviewed_totals[reviewed_totals["period"] == period], key)
        records.append(_model_record(workspace.root, period, key, scores, model_fits, new_valuation))
    return records


def _fits_with_margins(workspace: Workspace) -> pd.DataFrame:
    """Read fits.csv, and give each paid fit the best estimate and risk margin of its first method and horizon."""
    fits = workspace.read_result("fits")
    margins = workspace.read_result("margins")
    first_margins = margins.drop_duplicates(["period", "line", "group", "model"]).assign(loss="paid")
    return fits.merge(first_margins[[*FIT_KEY, "best_estimate", "risk_margin"]], how="left", on=FIT_KEY)


def _rows_of_model(table: pd.DataFrame, key: ModelKey) -> pd.DataFrame:
    return table[(table["model"] == key.model) & (table["loss"] == key.loss)]


def _model_record(
    root: Path, period: str, key: ModelKey, scores: pd.DataFrame, fits: pd.DataFrame, new_valuation: pd.DataFrame
) -> mlflow.Record:
    """Collect the child run of one model in one period.

    Args:
        root: The workspace's folder.
        period: The span of the origins, or all periods pooled.
        key: The model and its loss.
        scores: Its rows of validation.csv: one for each line, and one over all lines.
        fits: Its rows of fits.csv, with their margins.
        new_valuation: Its total rows of actual_vs_expected.csv. Their amounts are added up over the lines; a percentile
            belongs to one line, so those are logged as a series.
    """
    overall_scores = scores[scores["line"] == ALL].iloc[0]
    totals = in_company_currency(fits)[["reserve", "best_estimate", "risk_margin"]].astype(float).sum(skipna=False)
    new_totals = new_valuation[NEW_VALUATION_METRICS].astype(float).sum(min_count=1)
    figures = _finite_numbers(overall_scores) | _finite_numbers(totals) | _scores_by_line(scores)
    figures |= _prefixed("new_valuation/", _finite_numbers(new_totals))

    series = {f"fit/{name}": fits[name].tolist() for name in FIT_METRICS}
    series["new_valuation/percentile"] = new_valuation["percentile"].tolist()
    fits_by_step = fits.reset_index(drop=True).rename_axis("step").reset_index()

    evidence = scores["evidence"].iloc[-1] or "none"
    plot = root / plot_name(period, key.model, key.loss)
    return mlflow.Record(
        name=f"{key.model} {key.loss} {period}",
        params={"model": key.model, "loss": key.loss, "period": period, "evidence": evidence},
        metrics=figures,
        series=series,
        tables={"fits": fits_by_step},
        files=[plot] if plot.exists() else [],
    )


def _scores_by_line(scores: pd.DataFrame) -> dict[str, float]:
    """Turn one model's rows of validation.csv into the metrics `line/LINE/SCORE`."""
    figures: dict[str, float] = {}
    for _, row in scores[scores["line"] != ALL].iterrows():
        figures |= _prefixed(f"line/{mlflow.metric_name(row['line'])}/", _finite_numbers(row[LINE_METRICS]))
    return figures


def _finite_numbers(row: pd.Series) -> dict[str, float]:
    """Return a row's values by column, without those that are text, missing or infinite."""
    numbers = {str(name): float(value) for name, value in row.items() if not isinstance(value, str)}
    return {name: value for name, value in numbers.items() if math.isfinite(value)}


def _prefixed(prefix: str, figures: dict[str, float]) -> dict[str, float]:
    return {prefix + name: value for name, value in figures.items()}
