"""Stage 6: each triangle's best estimate and risk margin."""

from collections.abc import Iterator

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from runoff.capital import margin
from runoff.capital.regression import margin_regression
from runoff.errors import InputError
from tasks.batches import Batch, Done, Unit, code_of
from tasks.cache import Rows
from tasks.fitted import Fitted
from tasks.workspace import Workspace

KEY = ["period", "line", "group", "model", "method", "horizon"]
FIGURES = ["best_estimate", "undiscounted", "initial_capital", "risk_margin", "risk_margin_mc_se", "confidence_level"]
PATHS = [f"{name}{point}" for name in ("estimate", "capital", "released") for point in ("", "_05", "_95")]


def variants(fitted: Fitted) -> Iterator[tuple[str, margin.MarginOptions]]:
    """Each model with each method and horizon. A model with no exact update gets the monograph's method, once."""
    settings = fitted.workspace.settings
    for name in fitted.paid_models(settings.margin.models):
        model, options = settings.fit.resolve(name)[0], settings.margin.variants()
        methods = [each.model_copy(update={"method": margin.method_for(model, each.method)}) for each in options]
        yield from ((name, each) for each in dict.fromkeys(methods))


def batches(workspace: Workspace) -> list[list[Unit]]:
    fitted, code = Fitted(workspace), code_of(__file__, margin.__name__)
    basis, wanted = workspace.settings.margin.basis(workspace.root), list(variants(fitted))
    return [
        [fitted.unit([triangle], model, "paid", (model, options, basis), code) for model, options in wanted]
        for triangle in fitted.triangles
    ]


@task(cache_policy=NO_CACHE)
def margin_triangle(batch: Batch) -> Done:
    return batch.each(_margin)


def write(workspace: Workspace, rows: Rows) -> None:
    margins = pd.DataFrame(rows["margins"], columns=[*KEY, "status", *FIGURES, "warnings", "cause"])
    flows = pd.DataFrame(rows["cash_flows"], columns=[*KEY[:4], "time", "ending", "expected", "discounted"])
    workspace.write("results/margins.csv", margins)
    workspace.write("results/capital.csv", pd.DataFrame(rows["capital"], columns=[*KEY, "years", *PATHS, "ess"]))
    workspace.write("results/cash_flows.csv", flows.drop_duplicates([*KEY[:4], "time"]))
    workspace.write("results/margin_regression.csv", margin_regression(margins))


def _margin(unit: Unit, batch: Batch) -> Rows:
    model, options, basis = unit.settings
    key = {**unit.triangles[0].key, "model": model, "method": options.method, "horizon": options.horizon}
    try:
        if not unit.jobs:
            raise InputError("the fit failed")
        (forecast,) = batch.forecasts(unit)
        result = margin.risk_margin(forecast, unit.jobs[0], options, basis)
    except InputError as error:
        return {"margins": [key | {"status": "failed", "cause": str(error)}]}
    return {
        "margins": [key | {"status": forecast.status, "warnings": " | ".join(result.warnings)} | result.figures()],
        "capital": [key | row for row in result.capital.to_dict("records")],
        "cash_flows": [key | row for row in result.cash_flows.to_dict("records")],
    }
