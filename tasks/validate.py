"""The validate stage: score each fit, against outcomes or in hindsight, and then each model over all triangles."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from runoff.core.csv_tables import Rows
from runoff.core.files import atomic
from runoff.core.triangle import Triangle
from runoff.scoring import hindsight, study
from runoff.scoring.rows import score_rows, score_tables
from tasks.execution import workers
from tasks.execution.batches import Batch, Done, Unit, code_of
from tasks.execution.recorded_fits import RecordedFits, job_for
from tasks.workspace.folder import FIT_INDEX, Workspace, plot_name


def batches(workspace: Workspace) -> list[list[Unit]]:
    fits, wanted = RecordedFits(workspace), workspace.settings.fit.wanted()
    code, batches = code_of(__file__, score_rows.__module__, hindsight.__name__), []
    for triangle in fits.triangles:
        units = [unit for pair in wanted if (unit := fits.unit([triangle], *pair, None, code)).jobs]
        batches.append(units + _in_hindsight(workspace, triangle, units, code))
    return batches


def _in_hindsight(workspace: Workspace, now: Triangle, units: list[Unit], code: str) -> list[Unit]:
    """The same models at earlier dates, for a user's own triangle. Only their scores are kept."""
    settings = workspace.settings
    cuts = hindsight.earlier(now, settings.hindsight.cuts) if settings.pull.source == "files" else []
    whole = replace(
        workspace, settings=settings.model_copy(update={"fit": settings.fit.model_copy(update={"earned": 1})})
    )
    return [
        Unit(
            (now, then),
            (job_for(whole, then, job.name, unit.loss, job.request.sampler.engine),),
            unit.loss,
            hindsight.row_key(now, then, job.name, unit.loss),
            code,
        )
        for then in cuts
        for unit in units
        for job in unit.jobs
    ]


def run(batch: Batch) -> Done:
    return batch.each(_score)


def write(workspace: Workspace, rows: Rows) -> None:
    tables = score_tables(workspace.read(FIT_INDEX), rows)
    tables["hindsight"] = pd.DataFrame(rows["hindsight"], columns=hindsight.COLUMNS)
    pooled = workspace.settings.select.panel == "cycle"
    tables["validation"] = study.validation(tables["fits"], tables["hindsight"], pooled)
    tables["pairwise"] = study.pairwise(tables["fits"])
    for name, table in tables.items():
        workspace.write(f"results/{name}.csv", table)
    _draw(workspace, tables["fits"].assign(period=study.ALL) if pooled else tables["fits"])


def _score(unit: Unit, batch: Batch) -> Rows:
    (job,) = unit.jobs
    if unit.settings is None:
        return score_rows(batch.forecasts(unit)[0], job, unit.triangles[0])
    scores = hindsight.scores_of_refit(partial(batch.forecast, job, unit.loss, keep=False), unit.triangles[1])
    return {"hindsight": [unit.settings | scores | {"key": job.key}]}


def _draw(workspace: Workspace, fits: pd.DataFrame) -> None:
    folder = workspace.root / "results/plots"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    models = fits.dropna(subset="percentile").groupby(["period", "model", "loss"])
    workers.compute_each(_save, [(part, workspace.root / plot_name(*names)) for names, part in models])


def _save(fits: pd.DataFrame, path: Path) -> None:
    from runoff.report.plots.study import pp_panels
    from runoff.report.plots.style import figure

    with atomic(path) as scratch:
        figure(pp_panels(fits)).savefig(scratch, format="png", dpi=90, metadata={"Software": None})
