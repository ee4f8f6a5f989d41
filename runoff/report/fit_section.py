"""Each model's results and diagnostics on one triangle get a section, which is folded away."""

import numpy as np
import pandas as pd

from runoff.core.forecast import Forecast
from runoff.core.notice import messages
from runoff.core.triangle import Triangle
from runoff.fitting.settings import ModelKey
from runoff.methods.chain_ladder import implied_factors
from runoff.report.document import Block, Charts, Section, Warnings
from runoff.report.plots import capital
from runoff.report.plots.fit import PLOTS
from runoff.report.results import Results
from runoff.report.tables import Column, Columns, Table, amount_columns, build_table, text_columns
from runoff.scoring.bootstrap_checks import reasonableness

MANY_HIGH_PARETO_K = 5  # cells; fewer are counted in the table of checks, but get no warning
NOT_DRAWN = "For its plots, name this model in report.models, and the line in report.triangles."
CHECKS = {
    "status": Column("Status"),
    "engine": Column("Engine"),
    "rhat_max": Column("R-hat", ".3f"),
    "ess_min": Column("Effective draws", ",.0f"),
    "divergences": Column("Divergences", ".0f"),
    "elpd_loo": Column("elpd LOO", ".1f"),
    "pareto_k_high": Column("High Pareto k", ".0f"),
    "tail_factor": Column("Tail", ".3f"),
}
FACTORS = {
    "age": Column("From age", ".0f"),
    "implied": Column("Implied", ".3f"),
    "chain_ladder": Column("Chain ladder", ".3f"),
}


def fit_sections(results: Results, triangle: Triangle) -> list[Section]:
    """A section for each of a triangle's rows in fits.csv. Only the fits in `results.detailed` get plots."""
    forecasts = results.detailed.get(triangle.name, ())
    detailed = {ModelKey(forecast.model, forecast.loss): forecast for forecast in forecasts}
    sections = []
    for fit in results.rows("fits", **triangle.key).to_dict("records"):
        key = ModelKey(fit["model"], fit["loss"])
        blocks: list[Block | None]
        if fit["status"] == "failed":
            blocks = [Warnings([f"There is no result: {fit['cause']}."])]
        else:
            blocks = [_warnings(results, triangle, key, fit["pareto_k_high"]), *_tables(results, triangle, key)]
            blocks += _diagnostics(results, triangle, detailed[key]) if key in detailed else [NOT_DRAWN]
        title = f"The {key.model} model on {key.loss} losses"
        if fit["status"] != "ok":
            title += f" ({fit['status']})"
        sections.append(Section(title, blocks, folded=True))
    return sections


def _warnings(results: Results, triangle: Triangle, key: ModelKey, high_pareto_k: float) -> Warnings:
    """A fit's notices, and one more if `high_pareto_k`, the number of cells that sway it strongly, is large."""
    notices = results.notices("fit_notices", **triangle.key, model=key.model, loss=key.loss)
    warnings = list(messages(notices))
    if high_pareto_k >= MANY_HIGH_PARETO_K:
        warnings.append(
            f"{high_pareto_k:.0f} cells each sway the fit strongly (Pareto k above 0.7), "
            "so its leave-one-out score is optimistic."
        )
    return Warnings(warnings)


def _tables(results: Results, triangle: Triangle, key: ModelKey) -> list[Table | None]:
    """The two tables that every finished fit gets: its results by origin, and its checks."""
    origins = results.rows("origins", **triangle.key, model=key.model, loss=key.loss)
    fit = results.rows("fits", **triangle.key, model=key.model, loss=key.loss)
    total = fit.assign(origin="Total", premium=origins["premium"].sum(skipna=False))
    return [
        build_table("Results by origin", pd.concat([origins, total]), _origin_columns(fit, key.loss), has_total=True),
        build_table("Checks", fit, CHECKS),
    ]


def _origin_columns(fit: pd.DataFrame, loss: str) -> Columns:
    """The columns of the results by origin that say something about this fit. `fit` is its one row of fits.csv."""
    columns = text_columns("origin") | amount_columns(premium="Premium")
    if fit["paid"].isna().all():
        columns |= amount_columns(latest="Incurred")
    columns |= amount_columns(paid="Paid", case="Case", ibnr="IBNR", estimate="Ultimate")
    if fit["in_tail"].any():
        columns |= amount_columns(to_last_age="To the last age", in_tail="Tail")
    columns |= amount_columns(unpaid="Unpaid")
    if fit["unearned"].any():
        columns |= amount_columns(unearned="Unearned, apart")
    columns |= amount_columns(se="Standard error")
    columns["reserve_cv"] = Column("CV of reserve" if loss == "paid" else "CV of IBNR", ".0%")
    if fit["outcome"].notna().all():
        columns |= amount_columns(outcome="Outcome")
        columns["percentile"] = Column("Percentile", ".1f")
    return columns


def _diagnostics(results: Results, triangle: Triangle, forecast: Forecast) -> list[Block | None]:
    """What is shown only of a detailed fit: its factors, its plots, a bootstrap's checks, and its capital."""
    panels = [panel for plot in PLOTS.values() for panel in plot(forecast, triangle, results.unit)]
    blocks: list[Block | None] = [
        build_table("Development factors", implied_factors(forecast).reset_index(), FACTORS),
        Charts(panels),
    ]
    if "residuals" in forecast.details:
        blocks.append(_reasonableness(results, triangle, forecast))
    if forecast.loss == "paid":
        blocks += _capital_charts(results, triangle, forecast.model)
    return blocks


def _reasonableness(results: Results, triangle: Triangle, forecast: Forecast) -> Table | None:
    """Whether a bootstrap's standard errors run over the origins as one expects."""
    origins = results.rows("origins", **triangle.key, model=forecast.model, loss=forecast.loss)
    total = results.rows("fits", **triangle.key, model=forecast.model, loss=forecast.loss).iloc[0]
    checks = reasonableness(origins, total["reserve"], total["se"])
    note = "The CV often rises again in the youngest origins, where the factors' uncertainty takes over."
    return build_table("Reasonableness checks", checks, text_columns("check", "holds", "exceptions"), note)


def _capital_charts(results: Results, triangle: Triangle, model: str) -> list[Charts]:
    """The paths of capital behind a model's margin, for each method at the first horizon."""
    margins = results.rows("scenarios", **triangle.key, model=model).to_dict("records")
    charts = []
    for margin in margins:
        if margin["horizon"] != margins[0]["horizon"]:
            continue
        means = results.rows("capital", **triangle.key, model=model, method=margin["method"], horizon=margin["horizon"])
        samples = {name: np.asarray(margin[name]) for name in (*capital.PATH_TITLES, "cost")}
        note = f"Capital under the {margin['method']} method and the {margin['horizon']} horizon."
        charts.append(Charts(capital.paths(means, samples, results.unit), note))
    return charts
