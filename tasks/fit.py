"""The fit stage fits every model to every triangle, and records in an index how each fit ended."""

import pandas as pd

from runoff.core.csv_tables import Rows
from runoff.core.notice import notice_rows
from runoff.engines.sampler import choose_engine
from runoff.errors import InputError
from runoff.scoring.rows import FIT_KEY, STATUS, status_row
from tasks.execution.batches import Batch, BatchResult, Unit
from tasks.execution.recorded_fits import job_for
from tasks.workspace.checks import require_settings_fit_the_lines
from tasks.workspace.folder import FIT_INDEX, Workspace

INDEX_COLUMNS = [*FIT_KEY, *STATUS, "key", "fitted"]  # a fit that is `fitted` and yet failed has only its tail to blame
MOST_CAUSE_CHARACTERS = 500  # an unexpected error's text may be of any length, and it goes into one cell of the index


def batches(workspace: Workspace) -> list[list[Unit]]:
    """List the work: a batch for each triangle, with a unit for each model and loss."""
    require_settings_fit_the_lines(workspace)
    engine = choose_engine(workspace.settings.fit.engine)
    models = workspace.settings.fit.wanted()
    by_triangle = []
    for triangle in workspace.triangles():
        units = []
        for model, loss in models:
            job = job_for(workspace, triangle, model, loss, engine)
            units.append(Unit((triangle,), (job,), loss))
        by_triangle.append(units)
    return by_triangle


def run(batch: Batch) -> BatchResult:
    """Make those of the batch's fits that are not in the cache."""
    return batch.run_each(_fit)


def write(workspace: Workspace, rows: Rows) -> None:
    """Write the index of fits, or stop the run if not one model could be fitted."""
    table = pd.DataFrame(rows["fits"], columns=INDEX_COLUMNS)
    if not table["fitted"].any():
        message = f"every fit failed: {table['cause'][0]}"
        if table["refused"].all():
            raise InputError(message)
        raise RuntimeError(message)
    workspace.write(FIT_INDEX, table)


def _fit(unit: Unit, batch: Batch) -> Rows:
    """Fit one model to one triangle and apply its tail. Return its row of the index, and its notices.

    A failure becomes a row too, so that the other fits go on. It is marked `refused` if the model turned down the data
    or the settings, as against breaking.
    """
    (triangle,) = unit.triangles
    (job,) = unit.jobs
    key = {**triangle.key, "model": job.name, "loss": unit.loss}
    row = key | {"key": job.key, "refused": False, "fitted": False}
    try:
        before_tail = batch.forecast(job, unit.loss)
        row["fitted"] = True
        forecast = job.finish(before_tail)
    except InputError as error:
        return {"fits": [row | {"status": "failed", "refused": True, "cause": str(error)}]}
    except (OSError, MemoryError, ImportError):
        raise  # the machine's fault and not the fit's, so it must not be recorded as a result
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        return {"fits": [row | {"status": "failed", "cause": cause[:MOST_CAUSE_CHARACTERS]}]}
    return {"fits": [row | status_row(forecast)], "notices": notice_rows(key, forecast.notices)}
