"""The diversify stage: each insurer's reserve and margin over all its lines, and the margin's allocation."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from runoff.capital import diversify, margin
from runoff.capital.basis import Basis
from runoff.capital.copula import Copula, nearest_correlation, uniform_correlation
from runoff.capital.rows import MARGIN_KEY
from runoff.core import liability
from runoff.core.csv_tables import Rows
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from tasks.execution.batches import Batch, Done, Unit, code_of
from tasks.execution.recorded_fits import RecordedFits, span, worst
from tasks.execution.stage_task import stage_task
from tasks.margin import variants
from tasks.workspace.folder import Workspace

KEY = ["period", "group", "model", "method", "horizon", "rho"]
PARTICLES = 1000  # enough for a ratio; the standalone margins come from the margin stage
COLUMNS = {
    "diversification": [*KEY, "lines", "status", "best_estimate", "standalone", "combined", "credit", "cause"],
    "allocation": [*KEY, "line", "best_estimate", "marginal", "allocated", "standalone", "credit"],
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
    options: margin.MarginOptions | None = None
    basis: Basis = Basis()  # noqa: RUF009
    posted: tuple[tuple[float, float], ...] = ()  # each line's best estimate and margin


def batches(workspace: Workspace) -> list[list[Unit]]:
    fits, settings = RecordedFits(workspace), workspace.settings
    code, basis = code_of(__file__, diversify.__name__, margin.__name__), settings.margin.basis(workspace.root)
    margins = workspace.read("results/margins.csv").set_index(MARGIN_KEY)
    rhos = (
        workspace.read("results/dependency.csv").set_index(["period", "group", "lines", "model"])["mean_rho"].to_dict()
    )
    paid = [name for name, loss in settings.fit.wanted() if loss == "paid"]

    def unit(lines: list[Triangle], model: str, options: margin.MarginOptions | None) -> Unit:
        row = {"period": span(lines), "group": lines[0].group, "model": model, "lines": " ".join(t.line for t in lines)}
        copulas, seed = _copulas(workspace, lines, model, rhos), fits.seed("copula", *row.values())
        if options is None:
            status = worst(fits.status(triangle, model, "paid") for triangle in lines)
            return fits.unit(lines, model, "paid", Plan(row | {"status": status}, copulas, seed), code)
        own = margins.loc[[(*t.key.values(), model, options.method, options.horizon) for t in lines]]
        row |= {"method": options.method, "horizon": options.horizon, "status": worst(own["status"])}
        fewer = options.model_copy(update={"scenarios": settings.diversify.scenarios})
        posted = tuple(own[["best_estimate", "risk_margin"]].itertuples(index=False, name=None))
        return fits.unit(lines, model, "paid", Plan(row, copulas, seed, fewer, basis, posted), code)

    wanted = [*((model, None) for model in paid), *variants(fits)]
    return [[unit(lines, model, options) for model, options in wanted] for lines in fits.insurers()]


@stage_task("diversify")
def run(batch: Batch) -> Done:
    return batch.each(_combine)


def write(workspace: Workspace, rows: Rows) -> None:
    for name, columns in COLUMNS.items():
        workspace.write(f"results/{name}.csv", pd.DataFrame(rows[name], columns=columns))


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
    table = "diversification" if plan.options else "totals"
    if plan.row["status"] == "failed":
        return {table: [plan.row | {"rho": rho, "cause": "one of the lines failed"} for rho in plan.copulas]}
    forecasts = batch.forecasts(unit)
    reserves = [liability.reserve_draws(forecast) for forecast in forecasts]
    pairs = zip(forecasts, unit.jobs, strict=True)
    outlooks = [margin.outlook(*pair, plan.options, plan.basis, PARTICLES) for pair in pairs] if plan.options else []
    rows: Rows = {table: [], "allocation": []}
    for rho, copula in plan.copulas.items():
        row = plan.row | {"rho": rho}
        try:
            if plan.options:
                best, margins = np.array(plan.posted).T
                result = diversify.diversify(outlooks, margins, copula, plan.basis, plan.seed)
                rows["allocation"] += _allocation(row, unit, best, result)
                row |= {"best_estimate": best.sum(), "standalone": margins.sum()}
                row |= {"combined": result.combined, "credit": result.credit}
            else:
                row |= liability.distribution(diversify.combined_draws(reserves, copula, plan.seed))
        except InputError as error:
            row |= {"status": "failed", "cause": str(error)}
        rows[table].append(row)
    steps = {int(forecast.details.get("synchronised", -1)) for forecast in forecasts}
    if not plan.options and len(steps) == 1 and steps != {-1}:  # bootstraps that drew the same cells' residuals
        rows[table].append(plan.row | {"rho": "synchronised"} | liability.distribution(np.sum(reserves, axis=0)))
    return rows


def _allocation(row: dict[str, Any], unit: Unit, best: Any, result: diversify.Diversified) -> list[dict[str, Any]]:
    table = pd.DataFrame(
        {
            "line": [triangle.line for triangle in unit.triangles],
            "best_estimate": best,
            "marginal": result.marginal,
            "allocated": result.allocated,
            "standalone": result.standalone,
        }
    )
    table["credit"] = 1 - table["allocated"] / table["standalone"]
    return [{name: row[name] for name in KEY} | line for line in table.to_dict("records")]
