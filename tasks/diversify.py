"""Stage 7: each insurer's margin over all its lines, and its allocation."""

from itertools import combinations

import numpy as np
import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from runoff.capital import copula, diversify, margin
from runoff.triangle import Triangle
from tasks.batches import Batch, Done, Unit, code_of
from tasks.cache import Rows
from tasks.fitted import Fitted, span, worst
from tasks.workspace import Workspace

KEY = ["period", "group", "model", "method", "horizon", "rho"]


def batches(workspace: Workspace) -> list[list[Unit]]:
    fitted, code = Fitted(workspace), code_of(__file__, diversify.__name__, margin.__name__)
    margins = workspace.read("results/margins.csv").set_index(["period", "line", "group", "model"])
    rhos = workspace.read("results/dependency.csv").set_index(["period", "group", "lines", "model"])["mean_rho"]
    models = fitted.paid_models(workspace.settings.margin.models)
    return [[_unit(fitted, lines, model, margins, rhos, code) for model in models] for lines in fitted.insurers()]


@task(cache_policy=NO_CACHE)
def diversify_insurer(batch: Batch) -> Done:
    return batch.each(_diversify)


def write(workspace: Workspace, rows: Rows) -> None:
    columns = [*KEY, "lines", "status", "best_estimate", "standalone", "combined", "credit", "cause"]
    workspace.write("results/diversification.csv", pd.DataFrame(rows["diversification"], columns=columns))
    columns = [*KEY, "line", "best_estimate", "marginal", "allocated", "standalone", "credit"]
    workspace.write("results/allocation.csv", pd.DataFrame(rows["allocation"], columns=columns))


def _unit(fitted: Fitted, lines: list[Triangle], model: str, margins: pd.DataFrame, rhos: pd.Series, code: str) -> Unit:
    settings = fitted.workspace.settings
    key = {
        "period": span(lines),
        "group": lines[0].group,
        "model": model,
        "method": settings.margin.method,
        "horizon": "ultimate",
    }
    posted = margins.loc[[(*triangle.key.values(), model) for triangle in lines]]
    matrices = {f"{rho:g}": copula.uniform_correlation(len(lines), rho).tolist() for rho in settings.diversify.rhos}
    matrix = np.eye(len(lines))
    for i, j in combinations(range(len(lines)), 2):
        matrix[i, j] = matrix[j, i] = rhos.get(
            (key["period"], key["group"], f"{lines[i].line} {lines[j].line}", model), np.nan
        )
    if settings.diversify.fitted and not np.isnan(matrix).any():
        matrices["fitted"] = copula.nearest_correlation(matrix).tolist()
    jobs = tuple(job for triangle in lines if (job := fitted.job(triangle, model, "paid")))
    inner = settings.margin.model_copy(update={"scenarios": settings.diversify.scenarios})
    figures = posted[["status", "best_estimate", "risk_margin"]].to_dict("list")
    return Unit(tuple(lines), jobs, "paid", (key, figures, matrices, inner, fitted.seed("copula", *key.values())), code)


def _diversify(unit: Unit, batch: Batch) -> Rows:
    key, posted, matrices, settings, seed = unit.settings
    head = {"lines": " ".join(triangle.line for triangle in unit.triangles), "status": worst(posted["status"])}
    if head["status"] == "failed":
        return {"diversification": [key | head | {"rho": rho, "cause": "a line has no margin"} for rho in matrices]}
    outlooks = [margin.outlook(batch.forecast(job, "paid"), settings, job.request.seed + 1) for job in unit.jobs]
    rows: Rows = {"diversification": [], "allocation": []}
    for rho, matrix in matrices.items():
        result = diversify.diversify(outlooks, np.array(posted["risk_margin"]), np.array(matrix), settings.basis, seed)
        rows["diversification"].append(
            key
            | head
            | {
                "rho": rho,
                "best_estimate": sum(posted["best_estimate"]),
                "standalone": result.standalone.sum(),
                "combined": result.combined,
                "credit": result.credit,
            }
        )
        for i, triangle in enumerate(unit.triangles):
            rows["allocation"].append(
                key
                | {
                    "rho": rho,
                    "line": triangle.line,
                    "best_estimate": posted["best_estimate"][i],
                    "marginal": result.marginal[i],
                    "allocated": result.allocated[i],
                    "standalone": result.standalone[i],
                    "credit": 1 - result.allocated[i] / result.standalone[i],
                }
            )
    return rows
