"""The dependency stage: the correlation between each pair of an insurer's lines."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import pandas as pd

from runoff.core.csv_tables import Rows
from runoff.core.forecast import worst
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.scoring import dependency
from tasks.execution.batches import Batch, Done, Unit, code_of
from tasks.execution.recorded_fits import RecordedFits
from tasks.workspace.folder import Workspace

RHO_BINS = 20
PAIRS_A_WORKER = 75  # at a time, so that a long book fills every core
COLUMNS = [
    *("period", "group", "lines", "model", "status", "mean_rho", "rho_05", "rho_95", "percentile_of_zero"),
    *(f"elpd_{data}_{part}" for data in ("loo", "test") for part in ("independent", "dependent", "gain")),
    *("se_independent", "se_dependent", "se_ratio", "cause"),
]


def batches(workspace: Workspace) -> list[list[Unit]]:
    fits, code = RecordedFits(workspace), code_of(__file__, dependency.__name__)
    return [
        [
            _unit(fits, pair, model, portfolio.period, code)
            for model in fits.paid_models(workspace.settings.dependency.models)
            for pair in combinations(portfolio.lines, 2)
        ]
        for portfolio in fits.insurers()
    ]


def run(batch: Batch) -> Done:
    part = {id(unit): place // PAIRS_A_WORKER for place, unit in enumerate(batch.units)}
    return batch.each_group(_correlate_all, lambda unit: (unit.settings[0]["model"], part[id(unit)]))


def write(workspace: Workspace, rows: Rows) -> None:
    posteriors = pd.DataFrame(rows["dependency_rho"], columns=[*COLUMNS[:4], "rho_from", "share"])
    workspace.write("results/dependency_rho.csv", posteriors)
    workspace.write("results/dependency.csv", pd.DataFrame(rows["dependency"], columns=COLUMNS))


def _unit(fits: RecordedFits, pair: tuple[Triangle, ...], model: str, period: str, code: str) -> Unit:
    key = {"period": period, "group": pair[0].group, "lines": f"{pair[0].line} {pair[1].line}", "model": model}
    row = key | {"status": worst(fits.status(triangle, model, "paid") for triangle in pair)}
    return fits.unit(pair, model, "paid", (row, fits.seed("dependency", *key.values())), code)


def _correlate_all(batch: Batch) -> list[Rows]:
    """Each line is loaded once, for all its pairs in this batch."""
    lines: dict[str, dependency.Errors] = {}

    def errors(job: Job, triangle: Triangle) -> dependency.Errors:
        if job.key not in lines:
            lines[job.key] = dependency.Errors.of(batch.forecast(job, "paid"), triangle)
        return lines[job.key]

    return [_correlate(unit, errors) for unit in batch.units]


def _correlate(unit: Unit, errors: Callable[[Job, Triangle], dependency.Errors]) -> Rows:
    row, seed = unit.settings
    try:
        if not unit.jobs:
            raise InputError("the fit of one of the lines failed")
        result = dependency.dependency(tuple(map(errors, unit.jobs, unit.triangles)), seed)
    except InputError as error:
        return {"dependency": [row | {"status": "failed", "cause": str(error)}]}
    counts, edges = np.histogram(result.rho, RHO_BINS, (-1, 1))
    key = {name: row[name] for name in COLUMNS[:4]}
    bins = [key | {"rho_from": edge, "share": count / counts.sum()} for edge, count in zip(edges, counts, strict=False)]
    return {"dependency": [row | result.scores], "dependency_rho": bins}
