"""The review stage: score a new valuation against the retained fits of the one before, and retain the present ones."""

import hashlib
import json
from pathlib import Path

import pandas as pd

from runoff.core import files
from runoff.core.forecast import Forecast
from runoff.errors import InputError
from runoff.fitting import storage
from runoff.scoring.new_valuation import COLUMNS, actual_against_expected
from runoff.scoring.rows import FIT_KEY
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.stage_task import stage_task
from tasks.workspace.folder import Workspace


@stage_task("review")
def run(workspace: Workspace) -> None:
    """Only a user's own triangles are retained, as Schedule P gets no new diagonals."""
    fits, folder, rows = RecordedFits(workspace), workspace.root / "retained", []
    folder.mkdir(exist_ok=True)
    for triangle in fits.triangles if workspace.settings.pull.source == "files" else []:
        for forecast in fits.forecasts(triangle, workspace.settings.fit.wanted()):
            path = _path(folder, forecast)
            if earlier := sorted(
                other for other in folder.glob(f"*/{path.name}") if other.parent.name < path.parent.name
            ):
                key = {**triangle.key, "model": forecast.model, "loss": forecast.loss}
                rows += [key | row for row in actual_against_expected(_load(earlier[-1]), forecast)]
            files.write(path, storage.dump([forecast]))
    workspace.write("results/actual_vs_expected.csv", pd.DataFrame(rows, columns=[*FIT_KEY, *COLUMNS]))


def _path(folder: Path, forecast: Forecast) -> Path:
    """By valuation month. Names from users' files are hashed, and never become part of a path."""
    triangle = forecast.triangle
    year, month = divmod(triangle.valuation - 1, 12)
    name = hashlib.sha256(json.dumps([triangle.line, triangle.group]).encode()).hexdigest()[:16]
    return folder / f"{year:04}-{month + 1:02}" / f"{name}-{forecast.model}-{forecast.loss}.npz"


def _load(path: Path) -> Forecast:
    try:
        return storage.load(path.read_bytes())[0]
    except storage.DamagedError as error:
        raise InputError(f"{path} is {error}; restore it with `dvc checkout --force retained`, or delete it") from None
