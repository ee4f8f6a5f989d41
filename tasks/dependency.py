"""Stage 5: the correlation between each pair of an insurer's lines."""

from itertools import combinations

import numpy as np
import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from runoff import dependency
from runoff.errors import InputError
from runoff.tables import Rows
from runoff.triangle import Triangle
from tasks.batches import Batch, Done, Unit, code_of
from tasks.fitted import Fitted, span, worst
from tasks.workspace import Workspace

RHO_BINS = 20
COLUMNS = [
    *("period", "group", "lines", "model", "status", "mean_rho", "rho_05", "rho_95", "percentile_of_zero"),
    *(f"elpd_{data}_{part}" for data in ("loo", "test") for part in ("independent", "dependent", "gain")),
    *("se_independent", "se_dependent", "se_ratio", "cause"),
]


def batches(workspace: Workspace) -> list[list[Unit]]:
    fitted, code = Fitted(workspace), code_of(__file__, dependency.__name__)
    return [
        [
            _unit(fitted, pair, model, span(lines), code)
            for model in fitted.paid_models(workspace.settings.dependency.models)
            for pair in combinations(lines, 2)
        ]
        for lines in fitted.insurers()
    ]


@task(cache_policy=NO_CACHE)
def correlate_insurer(batch: Batch) -> Done:
    return batch.each(_correlate)


def write(workspace: Workspace, rows: Rows) -> None:
    posteriors = pd.DataFrame(rows["dependency_rho"], columns=[*COLUMNS[:4], "rho_from", "share"])
    workspace.write("results/dependency_rho.csv", posteriors)
    workspace.write("results/dependency.csv", pd.DataFrame(rows["dependency"], columns=COLUMNS))


def _unit(fitted: Fitted, pair: tuple[Triangle, ...], model: str, period: str, code: str) -> Unit:
    key = {"period": period, "group": pair[0].group, "lines": f"{pair[0].line} {pair[1].line}", "model": model}
    row = key | {"status": worst(fitted.status(triangle, model, "paid") for triangle in pair)}
    return fitted.unit(pair, model, "paid", (row, fitted.seed("dependency", *key.values())), code)


def _correlate(unit: Unit, batch: Batch) -> Rows:
    row, seed = unit.settings
    try:
        if not unit.jobs:
            raise InputError("the fit of one of the lines failed")
        result = dependency.dependency(batch.forecasts(unit), unit.triangles, seed)
    except InputError as error:
        return {"dependency": [row | {"status": "failed", "cause": str(error)}]}
    counts, edges = np.histogram(result.rho, RHO_BINS, (-1, 1))
    bins = [row | {"rho_from": edge, "share": count / counts.sum()} for edge, count in zip(edges, counts, strict=False)]
    return {"dependency": [row | result.scores], "dependency_rho": bins}
