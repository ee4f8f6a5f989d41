"""The dependency stage estimates the correlation, rho, between each pair of an insurer's lines."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from runoff.core.csv_tables import Rows
from runoff.core.forecast import worst
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.scoring import dependency
from tasks.execution.batches import Batch, BatchResult, Unit, code_of
from tasks.execution.recorded_fits import RecordedFits
from tasks.workspace.folder import Workspace

RHO_BINS = 20  # of the histogram from -1 to 1, so that each is 0.1 wide
PAIRS_PER_WORKER = 75  # at a time, so that a long book fills every core
PAIR_KEY = ["period", "group", "lines", "model"]
COLUMNS = [
    *PAIR_KEY,
    "status",
    "mean_rho",
    "rho_05",
    "rho_95",
    "percentile_of_zero",
    "elpd_loo_independent",
    "elpd_loo_dependent",
    "elpd_loo_gain",
    "elpd_test_independent",
    "elpd_test_dependent",
    "elpd_test_gain",
    "se_independent",
    "se_dependent",
    "se_ratio",
    "cause",
]


@dataclass(frozen=True)
class PairWork:
    """The `Unit.settings` of this stage: what correlating two lines needs besides their fits.

    Attributes:
        key: The values of the `PAIR_KEY` columns.
        status: The worse of the two fits' statuses.
        seed: For this pair and model alone.
    """

    key: dict[str, str]
    status: str
    seed: int


def batches(workspace: Workspace) -> list[list[Unit]]:
    """List the work: a batch for each insurer, with a unit for each model and pair of its lines."""
    fits = RecordedFits(workspace)
    code = code_of(__file__, dependency.__name__)
    models = fits.paid_models(workspace.settings.dependency.models)
    by_insurer = []
    for portfolio in fits.insurers():
        pairs = list(combinations(portfolio.lines, 2))
        by_insurer.append([_unit(fits, pair, model, portfolio.period, code) for model in models for pair in pairs])
    return by_insurer


def run(batch: Batch) -> BatchResult:
    """Correlate the batch's pairs. A worker takes up to `PAIRS_PER_WORKER` pairs of one model at a time."""
    positions = {id(unit): position for position, unit in enumerate(batch.units)}

    def group_of(unit: Unit) -> tuple[str, int]:
        work: PairWork = unit.settings
        return work.key["model"], positions[id(unit)] // PAIRS_PER_WORKER

    return batch.run_in_groups(_correlate_pairs, group_of)


def write(workspace: Workspace, rows: Rows) -> None:
    """Write each pair's histogram of rho, and its summary and scores."""
    histograms = pd.DataFrame(rows["dependency_rho"], columns=[*PAIR_KEY, "rho_from", "share"])
    workspace.write_result("dependency_rho", histograms)
    workspace.write_result("dependency", pd.DataFrame(rows["dependency"], columns=COLUMNS))


def _unit(fits: RecordedFits, pair: tuple[Triangle, Triangle], model: str, period: str, code: str) -> Unit:
    """Plan the correlation of two lines' paid losses under one model."""
    first, second = pair
    key = {"period": period, "group": first.group, "lines": f"{first.line} {second.line}", "model": model}
    status = worst(fits.status(triangle, model, "paid") for triangle in pair)
    work = PairWork(key, status, fits.seed("dependency", *key.values()))
    return fits.unit(pair, model, "paid", work, code)


def _correlate_pairs(batch: Batch) -> list[Rows]:
    """Return the rows of each unit. A line's fit is loaded once, for all its pairs in this batch."""
    errors_by_job: dict[str, dependency.LineErrors] = {}

    def errors_of(job: Job, triangle: Triangle) -> dependency.LineErrors:
        if job.key not in errors_by_job:
            errors_by_job[job.key] = dependency.LineErrors.of(batch.forecast(job, "paid"), triangle)
        return errors_by_job[job.key]

    return [_correlate(unit, errors_of) for unit in batch.units]


def _correlate(unit: Unit, errors_of: Callable[[Job, Triangle], dependency.LineErrors]) -> Rows:
    """Estimate one pair's rho from its two fits' errors, which `errors_of` loads. A refusal becomes a failed row."""
    work: PairWork = unit.settings
    try:
        if not unit.jobs:
            raise InputError("the fit of one of the lines failed")
        errors = tuple(map(errors_of, unit.jobs, unit.triangles))
        result = dependency.dependency(errors, work.seed)
    except InputError as error:
        return {"dependency": [work.key | {"status": "failed", "cause": str(error)}]}
    return {
        "dependency": [work.key | {"status": work.status} | result.scores],
        "dependency_rho": _histogram_rows(work.key, result.rho),
    }


def _histogram_rows(key: dict[str, str], rho: np.ndarray) -> list[dict[str, Any]]:
    """Return a row for each bin of the draws of `rho`: its lower edge, and its share of the draws."""
    counts, edges = np.histogram(rho, RHO_BINS, (-1, 1))
    return [
        key | {"rho_from": lower_edge, "share": count / counts.sum()}
        for lower_edge, count in zip(edges[:-1], counts, strict=True)
    ]
