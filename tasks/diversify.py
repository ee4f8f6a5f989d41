"""The diversify stage: each insurer's reserve and margin over all its lines, and the margin's allocation."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.booked import BOOKED, Booked
from runoff.capital import diversify, margin
from runoff.capital.basis import Basis
from runoff.capital.copula import Copula, nearest_correlation, uniform_correlation
from runoff.capital.options import MarginOptions
from runoff.capital.reserve import Reserve
from runoff.capital.risk_adjustment import risk_adjustment
from runoff.capital.rows import MARGIN_KEY
from runoff.core import liability
from runoff.core.csv_tables import Rows
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from tasks.execution.batches import Batch, Done, Unit, code_of
from tasks.execution.bookings import Bookings, reserves
from tasks.execution.recorded_fits import RecordedFits, span, worst
from tasks.execution.stage_task import stage_task
from tasks.margin import variants
from tasks.workspace.folder import Workspace

KEY = ["period", "group", "model", "method", "horizon", "rho"]
PARTICLES = 1000  # enough for a ratio; the standalone margins come from the margin stage
COLUMNS = {
    "diversification": [
        *KEY,
        "lines",
        "status",
        "best_estimate",
        "standalone",
        "combined",
        "credit",
        "cause",
        "confidence_level",
        "risk_adjustment",
    ],
    "allocation": [*KEY, "line", "best_estimate", "marginal", "allocated", "standalone", "credit", "lines"],
    "risk_adjustment_allocation": ["period", "group", "model", "rho", "lines", "line", "origin", "allocated"],
    "totals": [
        "period",
        "group",
        "model",
        "rho",
        "lines",
        "status",
        "reserve",
        "se",
        *liability.QUANTILE_COLUMNS,
        "cause",
    ],
}


@dataclass(frozen=True)
class Plan:
    """For the total reserve; with `options`, for the combined margin."""

    row: dict[str, Any]
    copulas: dict[str, Copula]
    seed: int
    options: MarginOptions | None = None
    basis: Basis = Basis()  # noqa: RUF009
    posted: tuple[tuple[float, float], ...] = ()  # each line's best estimate and margin


def batches(workspace: Workspace) -> list[list[Unit]]:
    fits, settings = RecordedFits(workspace), workspace.settings
    bookings, basis = Bookings(fits), settings.margin.basis(workspace.root)
    code = code_of(__file__, diversify.__name__, margin.__name__, Booked.__module__)
    margins = workspace.read("results/margins.csv")
    posted_by = dict(iter(margins.groupby([name for name in MARGIN_KEY if name != "method"])))
    rhos = (
        workspace.read("results/dependency.csv").set_index(["period", "group", "lines", "model"])["mean_rho"].to_dict()
    )
    paid = [name for name, loss in settings.fit.wanted() if loss == "paid"] + [BOOKED] * bookings.are_selected

    def unit(lines: list[Triangle], model: str, options: MarginOptions | None) -> Unit:
        row = {"period": span(lines), "group": lines[0].group, "model": model, "lines": " ".join(t.line for t in lines)}
        copulas, seed = _copulas(workspace, lines, model, rhos), fits.seed("copula", *row.values())
        if options is None:
            status = "ok" if model == BOOKED else worst(fits.status(triangle, model, "paid") for triangle in lines)
            return bookings.unit(lines, model, Plan(row | {"status": status}, copulas, seed), code)
        own = pd.DataFrame(
            _by_method(posted_by[*t.key.values(), model, options.horizon], options.method) for t in lines
        )
        row |= {
            "method": " ".join(dict.fromkeys(own["method"])),
            "horizon": options.horizon,
            "status": worst(own["status"]),
        }
        fewer = options.model_copy(update={"scenarios": settings.diversify.scenarios})
        posted = tuple(own[["best_estimate", "risk_margin"]].itertuples(index=False, name=None))
        return bookings.unit(lines, model, Plan(row, copulas, seed, fewer, basis, posted), code)

    wanted = [*((model, None) for model in paid), *variants(bookings)]
    return [[unit(lines, model, options) for model, options in wanted] for _, lines in fits.insurers()]


@stage_task("diversify")
def run(batch: Batch) -> Done:
    return batch.each(_combine)


def write(workspace: Workspace, rows: Rows) -> None:
    for name, columns in COLUMNS.items():
        table = pd.DataFrame(rows[name], columns=columns)  # a risk adjustment is the same at every horizon
        workspace.write(f"results/{name}.csv", table.drop_duplicates(columns[:-1]) if "origin" in table else table)


def _by_method(rows: pd.DataFrame, method: str) -> pd.Series:
    """The row of that method, or the only one if the model has a method of its own."""
    return rows.iloc[int((rows["method"] == method).to_numpy().argmax())]


def _copulas(workspace: Workspace, lines: list[Triangle], model: str, rhos: dict[Any, float]) -> dict[str, Copula]:
    """By the label in the `rho` column. There is no fitted one unless every pair has a fitted rho."""
    settings = workspace.settings.diversify
    matrices = {f"{rho:g}": uniform_correlation(len(lines), rho) for rho in settings.rhos}
    fitted = np.eye(len(lines))
    for (i, first), (j, second) in combinations(enumerate(lines), 2):
        fitted[i, j] = fitted[j, i] = rhos.get((span(lines), first.group, f"{first.line} {second.line}", model), np.nan)
    if settings.fitted and not np.isnan(fitted).any():
        matrices["fitted"] = nearest_correlation(fitted)
    if settings.matrix:
        matrices["matrix"] = settings.matrix.of([triangle.line for triangle in lines])
    return {label: settings.with_correlation(matrix) for label, matrix in matrices.items()}


def _combine(unit: Unit, batch: Batch) -> Rows:
    plan: Plan = unit.settings
    try:
        if plan.row["status"] == "failed":
            raise InputError("one of the lines failed")
        lines = reserves(unit, batch)
    except InputError as error:
        failed = [plan.row | {"rho": rho, "status": "failed", "cause": str(error)} for rho in plan.copulas]
        return {"diversification" if plan.options else "totals": failed}
    plan = replace(
        plan, row=plan.row | {"status": worst([plan.row["status"], *(each.forecast.status for each in lines)])}
    )
    return _margins(plan, plan.options, lines) if plan.options else {"totals": _totals(plan, lines)}


def _totals(plan: Plan, lines: list[Reserve]) -> list[dict[str, Any]]:
    draws, rows = [line.draws() for line in lines], []
    for rho, copula in plan.copulas.items():
        try:
            rows.append(
                plan.row | {"rho": rho} | liability.distribution(diversify.combined_draws(draws, copula, plan.seed))
            )
        except InputError as error:
            rows.append(plan.row | {"rho": rho, "status": "failed", "cause": str(error)})
    steps = {int(line.forecast.details.get("synchronised", -1)) for line in lines}
    if len(steps) == 1 and steps != {-1}:  # bootstraps that drew the same cells' residuals
        rows.append(plan.row | {"rho": "synchronised"} | liability.distribution(np.sum(draws, axis=0)))
    return rows


def _margins(plan: Plan, options: MarginOptions, lines: list[Reserve]) -> Rows:
    outlooks = [margin.outlook(line, options, plan.basis, PARTICLES) for line in lines]
    values, (best, margins) = [line.present_values(plan.basis) for line in lines], np.array(plan.posted).T
    triangles, rows = [line.forecast.triangle for line in lines], defaultdict(list)
    for rho, copula in plan.copulas.items():
        row = plan.row | {"rho": rho}
        try:
            result = diversify.diversify(outlooks, margins, copula, plan.basis, plan.seed)
        except InputError as error:
            rows["diversification"].append(row | {"status": "failed", "cause": str(error)})
            continue
        rows["allocation"] += _allocation(row, triangles, best, result)
        together = diversify.combined_by_origin(values, copula, plan.seed)
        figures = {
            "best_estimate": best.sum(),
            "standalone": margins.sum(),
            "combined": result.combined,
            "credit": result.credit,
        }
        figures["confidence_level"] = (together.sum(axis=1) <= best.sum() + result.combined).mean()
        if options.risk_adjustment:
            shares = risk_adjustment(together, options)
            key = {name: row[name] for name in ("period", "group", "model", "rho", "lines")}
            places = ({"line": t.line, "origin": origin} for t in triangles for origin in t.origins)
            rows["risk_adjustment_allocation"] += [
                key | at | {"allocated": a} for at, a in zip(places, shares.tolist(), strict=True)
            ]
            figures["risk_adjustment"] = shares.sum()
        rows["diversification"].append(row | {name: float(value) for name, value in figures.items()})
    return dict(rows)


def _allocation(
    row: dict[str, Any], triangles: list[Triangle], best: Any, result: diversify.Diversified
) -> list[dict[str, Any]]:
    table = pd.DataFrame(
        {
            "line": [triangle.line for triangle in triangles],
            "best_estimate": best,
            "marginal": result.marginal,
            "allocated": result.allocated,
            "standalone": result.standalone,
        }
    )
    table["credit"] = 1 - table["allocated"] / table["standalone"]
    return [{name: row[name] for name in (*KEY, "lines")} | line for line in table.to_dict("records")]
