"""The validate stage scores each fit, and then each model over all the triangles.

A fit is scored against outcomes where the data has them. A user's own triangle is also tested in hindsight: it is cut
back to an earlier date, each model is fitted again, and that forecast is scored against what has happened since.
"""

import shutil
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.core.csv_tables import Rows
from runoff.core.files import atomic
from runoff.core.triangle import Triangle
from runoff.scoring import hindsight, study
from runoff.scoring.pairwise import pairwise
from runoff.scoring.rows import score_rows, score_tables
from tasks.execution import workers
from tasks.execution.batches import Batch, BatchResult, Unit, code_of
from tasks.execution.recorded_fits import RecordedFits, job_for
from tasks.workspace.folder import FIT_INDEX, Workspace, plot_name

PLOT_DPI = 90  # trades a plot's sharpness against the size of its file


@dataclass(frozen=True)
class HindsightWork:
    """The `Unit.settings` of a refit at an earlier date. A unit that scores a recorded fit has none.

    Attributes:
        row_key: The columns that identify the refit's row in hindsight.csv.
    """

    row_key: dict[str, Any]


def batches(workspace: Workspace) -> list[list[Unit]]:
    """List the work: a batch for each triangle, with a unit for each successful fit and for each of its refits."""
    fits = RecordedFits(workspace)
    models = workspace.settings.fit.wanted()
    code = code_of(__file__, score_rows.__module__, hindsight.__name__)
    by_triangle = []
    for triangle in fits.triangles:
        units = [fits.unit([triangle], model, loss, code=code) for model, loss in models]
        successful = [unit for unit in units if unit.jobs]
        by_triangle.append(successful + _hindsight_units(workspace, triangle, successful, code))
    return by_triangle


def run(batch: Batch) -> BatchResult:
    """Score the batch's fits and refits."""
    return batch.run_each(_score)


def write(workspace: Workspace, rows: Rows) -> None:
    """Write the scores of each fit, sum them up by model, and draw each model's p-p plot."""
    tables = score_tables(workspace.read(FIT_INDEX), rows)
    tables["hindsight"] = pd.DataFrame(rows["hindsight"], columns=hindsight.COLUMNS)
    pools_periods = workspace.settings.select.panel == "cycle"
    tables["validation"] = study.validation(tables["fits"], tables["hindsight"], pools_periods)
    tables["pairwise"] = pairwise(tables["fits"], tables["hindsight"])
    for name, table in tables.items():
        workspace.write_result(name, table)
    plotted = tables["fits"].assign(period=study.ALL) if pools_periods else tables["fits"]
    _draw_pp_plots(workspace, plotted)


def _hindsight_units(workspace: Workspace, triangle: Triangle, fitted: list[Unit], code: str) -> list[Unit]:
    """Plan the models of the `fitted` units again at each earlier date. Only a user's own triangle gets any.

    Each unit has two triangles: today's, and the earlier one that it fits. Only its scores are kept, and not its fit.
    """
    if not workspace.settings.reads_own_files:
        return []
    fully_earned = _with_youngest_origin_earned(workspace)
    units = []
    for earlier in hindsight.earlier_triangles(triangle, workspace.settings.hindsight.cuts):
        for unit in fitted:
            (job,) = unit.jobs
            refit = job_for(fully_earned, earlier, job.name, unit.loss, job.request.sampler.engine)
            work = HindsightWork(hindsight.row_key(triangle, earlier, job.name, unit.loss))
            units.append(Unit((triangle, earlier), (refit,), unit.loss, work, code))
    return units


def _with_youngest_origin_earned(workspace: Workspace) -> Workspace:
    """Return the workspace with `fit.earned` at 1, in memory only."""
    fit_settings = workspace.settings.fit.model_copy(update={"earned": 1})
    return replace(workspace, settings=workspace.settings.model_copy(update={"fit": fit_settings}))


def _score(unit: Unit, batch: Batch) -> Rows:
    """Score a recorded fit, or make and score a refit at an earlier date."""
    (job,) = unit.jobs
    work: HindsightWork | None = unit.settings
    if work is None:
        (triangle,) = unit.triangles
        (forecast,) = batch.forecasts(unit)
        return score_rows(forecast, job, triangle)
    _, earlier = unit.triangles
    refit = partial(batch.forecast, job, unit.loss, keep=False)
    scores = hindsight.scores_of_refit(refit, earlier)
    return {"hindsight": [work.row_key | scores | {"key": job.key}]}


def _draw_pp_plots(workspace: Workspace, fits: pd.DataFrame) -> None:
    """Replace results/plots with a plot for each period, model and loss, from the rows of fits.csv."""
    folder = workspace.root / "results/plots"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    by_model = fits.dropna(subset="percentile").groupby(["period", "model", "loss"])
    calls = [(model_fits, workspace.root / plot_name(*key)) for key, model_fits in by_model]
    workers.compute_each(_save_pp_plot, calls)


def _save_pp_plot(fits: pd.DataFrame, path: Path) -> None:
    """Plot the percentiles of the outcomes of one model's fits, as a PNG file."""
    from runoff.report.plots.study import pp_panels
    from runoff.report.plots.style import figure

    with atomic(path) as scratch:
        figure(pp_panels(fits)).savefig(scratch, format="png", dpi=PLOT_DPI, metadata={"Software": None})
