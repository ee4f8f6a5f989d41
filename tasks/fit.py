"""The fit stage: fit every model to every triangle."""

import pandas as pd

from runoff.core.csv_tables import Rows
from runoff.core.notice import notice_rows
from runoff.engines.sampler import choose_engine
from runoff.errors import InputError
from runoff.scoring.rows import FIT_KEY, STATUS, status_row
from tasks.execution.batches import Batch, Done, Unit
from tasks.execution.recorded_fits import job_for
from tasks.workspace.checks import require_settings_fit_the_lines
from tasks.workspace.folder import FIT_INDEX, Workspace

COLUMNS = [*FIT_KEY, *STATUS, "key", "fitted"]  # a fit that is `fitted` and yet failed has only its tail to blame


def batches(workspace: Workspace) -> list[list[Unit]]:
    require_settings_fit_the_lines(workspace)
    settings = workspace.settings
    engine = choose_engine(settings.fit.engine)
    wanted = settings.fit.wanted()
    return [
        [Unit((triangle,), (job_for(workspace, triangle, name, loss, engine),), loss) for name, loss in wanted]
        for triangle in workspace.triangles()
    ]


def run(batch: Batch) -> Done:
    return batch.each(_fit)


def write(workspace: Workspace, rows: Rows) -> None:
    table = pd.DataFrame(rows["fits"], columns=COLUMNS)
    if not table["fitted"].any():
        raise (InputError if table["refused"].all() else RuntimeError)(f"every fit failed: {table['cause'][0]}")
    workspace.write(FIT_INDEX, table)


def _fit(unit: Unit, batch: Batch) -> Rows:
    (triangle,) = unit.triangles
    (job,) = unit.jobs
    key = {**triangle.key, "model": job.name, "loss": unit.loss}
    row = key | {"key": job.key, "refused": False, "fitted": False}
    try:
        fitted = batch.forecast(job, unit.loss)
        row["fitted"] = True
        forecast = job.finish(fitted)
    except InputError as error:
        return {"fits": [row | {"status": "failed", "refused": True, "cause": str(error)}]}
    except (OSError, MemoryError, ImportError):
        raise  # the machine's fault and not the fit's, so it must not be recorded as a result
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        return {"fits": [row | {"status": "failed", "cause": cause[:500]}]}
    return {"fits": [row | status_row(forecast)], "notices": notice_rows(key, forecast.notices)}
