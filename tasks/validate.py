"""The validate stage: score each fit, then each model over all the triangles."""

import re
import shutil
from pathlib import Path

import pandas as pd

from runoff.core.csv_tables import Rows
from runoff.core.files import atomic
from runoff.scoring import study
from runoff.scoring.rows import score_rows, score_tables
from tasks.execution import workers
from tasks.execution.batches import Batch, Done, Unit, code_of
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.stage_task import stage_task
from tasks.workspace.folder import FIT_INDEX, Workspace


def batches(workspace: Workspace) -> list[list[Unit]]:
    fits, wanted = RecordedFits(workspace), workspace.settings.fit.wanted()
    code = code_of(__file__, score_rows.__module__)
    batches = [[fits.unit([triangle], *pair, None, code) for pair in wanted] for triangle in fits.triangles]
    return [[unit for unit in units if unit.jobs] for units in batches]


@stage_task("validate")
def run(batch: Batch) -> Done:
    return batch.each(_score)


def write(workspace: Workspace, rows: Rows) -> None:
    tables = score_tables(workspace.read(FIT_INDEX), rows)
    tables |= {"validation": study.validation(tables["fits"]), "pairwise": study.pairwise(tables["fits"])}
    for name, table in tables.items():
        workspace.write(f"results/{name}.csv", table)
    _draw(workspace, tables["fits"])


def plot_name(period: str, model: str, loss: str) -> str:
    return f"results/plots/pp-{re.sub(r'[^A-Za-z0-9-]', '_', period)}-{model}-{loss}.png"


def _score(unit: Unit, batch: Batch) -> Rows:
    return score_rows(batch.forecasts(unit)[0], unit.jobs[0], unit.triangles[0])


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
