"""Stage 4: score each fit, then each model over all the triangles."""

import re
import shutil
from pathlib import Path

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from runoff.files import atomic
from runoff.scoring import study
from runoff.scoring.rows import score_rows, score_tables
from runoff.tables import Rows
from tasks import processes
from tasks.batches import Batch, Done, Unit, code_of
from tasks.fitted import INDEX, Fitted
from tasks.workspace import Workspace


def batches(workspace: Workspace) -> list[list[Unit]]:
    fitted, wanted = Fitted(workspace), workspace.settings.fit.wanted()
    code = code_of(__file__, score_rows.__module__)
    batches = [[fitted.unit([triangle], *pair, None, code) for pair in wanted] for triangle in fitted.triangles]
    return [[unit for unit in units if unit.jobs] for units in batches]


@task(cache_policy=NO_CACHE)
def score_triangle(batch: Batch) -> Done:
    return batch.each(_score)


def write(workspace: Workspace, rows: Rows) -> None:
    tables = score_tables(workspace.read(INDEX), rows)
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
    processes.compute_each(_save, [(part, workspace.root / plot_name(*names)) for names, part in models])


def _save(fits: pd.DataFrame, path: Path) -> None:
    from runoff.plots.study import pp_panels
    from runoff.plots.style import figure

    with atomic(path) as scratch:
        figure(pp_panels(fits)).savefig(scratch, format="png", dpi=90, metadata={"Software": None})
