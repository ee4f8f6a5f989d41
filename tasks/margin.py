"""Stage 6: each triangle's best estimate and risk margin."""

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from runoff.capital import margin
from runoff.errors import InputError
from runoff.triangle import Triangle
from tasks.batches import Batch, Done, Unit, code_of
from tasks.cache import Rows
from tasks.fitted import Fitted
from tasks.workspace import Workspace

KEY = ["period", "line", "group", "model", "method", "horizon"]
FIGURES = ["best_estimate", "undiscounted", "initial_capital", "risk_margin", "risk_margin_mc_se"]


def batches(workspace: Workspace) -> list[list[Unit]]:
    fitted, code = Fitted(workspace), code_of(__file__, margin.__name__)
    models = fitted.paid_models(workspace.settings.margin.models)
    return [[_unit(fitted, triangle, model, code) for model in models] for triangle in fitted.triangles]


@task(cache_policy=NO_CACHE)
def margin_triangle(batch: Batch) -> Done:
    return batch.each(_margin)


def write(workspace: Workspace, rows: Rows) -> None:
    workspace.write("results/margins.csv", pd.DataFrame(rows["margins"], columns=[*KEY, "status", *FIGURES, "cause"]))
    columns = [*KEY, "time", "capital", "capital_05", "capital_95"]
    workspace.write("results/capital.csv", pd.DataFrame(rows["capital"], columns=columns))


def _unit(fitted: Fitted, triangle: Triangle, model: str, code: str) -> Unit:
    settings, job = fitted.workspace.settings.margin, fitted.job(triangle, model, "paid")
    key = {**triangle.key, "model": model, "method": settings.method, "horizon": "ultimate"}
    return Unit((triangle,), (job,) if job else (), "paid", (key, settings), code)


def _margin(unit: Unit, batch: Batch) -> Rows:
    key, settings = unit.settings
    try:
        if not unit.jobs:
            raise InputError("the fit failed")
        (forecast,) = batch.forecasts(unit)
        result = margin.risk_margin(forecast, settings, unit.jobs[0].request.seed + 1)
    except InputError as error:
        return {"margins": [key | {"status": "failed", "cause": str(error)}]}
    return {
        "margins": [key | {"status": forecast.status} | result.figures],
        "capital": [key | row for row in result.paths().to_dict("records")],
    }
