"""Scheduled runs of a workspace."""

from contextlib import chdir
from datetime import timedelta
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.schedules import construct_schedule
from prefect.types.entrypoint import EntrypointType

from flows.pipeline import pipeline, publish_leaderboard, start
from runoff.errors import InputError
from tasks.execution import progress
from tasks.execution.workers import worker_processes
from tasks.services import mlflow
from tasks.services.dvc import STAGES, Repository
from tasks.workspace.lock import BusyError, opened


@flow(name="runoff-scheduled", persist_result=False)
def scheduled_run(workspace: str) -> None:
    """Bring the workspace at this path up to date. This is also the entry point for a work pool's deployment."""
    root, started = Path(workspace).resolve(), False
    try:
        with opened(root) as space, chdir(root):  # a pool's worker starts elsewhere, and DVC reads paths from here
            repository = Repository(space)
            if not repository.stale(*STAGES):
                progress.say("tick", "everything is up to date")
                publish_leaderboard(space)
                repository.push_if_asked()
                return
            started = True
            with worker_processes(space.workers):
                start(pipeline, space, force=False)
    except Exception as error:
        progress.say("tick", f"failed: {error}")
        if not started and not isinstance(error, BusyError):  # a flow that has started reports its own failure
            mlflow.log_failure(root, error)
        raise


def schedule_of(cron: str | None, interval: float | None) -> Any:
    try:
        return construct_schedule(cron=cron, interval=None if interval is None else timedelta(seconds=interval))
    except ValueError:
        raise InputError(f"{cron!r} is not a cron expression, such as '0 6 * * 1'") from None


def serve(root: Path, schedule: Any) -> None:
    """Poll for due runs until interrupted, one run at a time."""
    scheduled_run.serve(
        name="".join(c if c.isalnum() else "-" for c in str(root)).strip("-"),
        schedules=[schedule],
        parameters={"workspace": str(root)},
        limit=1,
        print_starting_message=False,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
