"""Scheduled runs of a workspace."""

from contextlib import chdir
from datetime import timedelta
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from prefect import State, flow
from prefect.client.schemas.schedules import construct_schedule
from prefect.types.entrypoint import EntrypointType

from flows.pipeline import pipeline, publish_leaderboard, start
from runoff.errors import InputError
from tasks.execution import progress
from tasks.execution.workers import worker_processes
from tasks.services import mlflow, notices, records
from tasks.services.dvc import STAGES, Repository
from tasks.workspace.folder import Workspace
from tasks.workspace.lock import BusyError, opened


def _tell_of_failure(_flow: Any, run: Any, state: State[Any]) -> None:
    """The cause may quote data, so it stays in Prefect's log."""
    if not isinstance(state.data, BusyError):
        text = "The scheduled run failed. Its log in Prefect has the cause."
        notices.tell(Path(run.parameters["workspace"]).resolve(), "failure", text, str(state.message))


@flow(name="runoff-scheduled", persist_result=False, on_failure=[_tell_of_failure], on_crashed=[_tell_of_failure])
def scheduled_run(workspace: str) -> None:
    """Bring the workspace at this path up to date. This is also the entry point for a work pool's deployment."""
    root, started = Path(workspace).resolve(), False
    try:
        with opened(root) as space, chdir(root):  # a pool's worker starts elsewhere, and DVC reads paths from here
            repository = Repository(space)
            if started := repository.stale(*STAGES):
                with worker_processes(space.workers):
                    start(pipeline, space, force=False)
            else:
                progress.say("tick", "everything is up to date")
                publish_leaderboard(space)
                repository.push_if_asked()
                records.log(space)
            _tell_of_surprises(space)
            notices.forget(root, "failure")
    except Exception as error:
        progress.say("tick", f"failed: {error}")
        if not started and not isinstance(error, BusyError):  # a flow that has started reports its own failure
            mlflow.log_failure(root, error)
        raise


def _tell_of_surprises(workspace: Workspace) -> None:
    surprised = workspace.read("results/movement_notices.csv").query("code == 'payments_surprise'")
    totals = workspace.read("results/movement.csv").query("basis == 'reserve' and origin == 'Total'")
    odd = totals.merge(surprised[["period", "line", "group"]])
    if len(odd):
        each = (f"{r.line} since {r.since}, percentile {r.payments_percentile:.1f}".strip() for r in odd.itertuples())
        notices.tell(workspace.root, "surprise", f"Payments are outside their 90% range: {'; '.join(each)}.")


def schedule_of(cron: str | None, interval: float | None, timezone: str) -> Any:
    if timezone not in available_timezones():
        raise InputError(f"{timezone!r} is not a time zone, such as Europe/Zurich or America/New_York")
    every = None if interval is None else timedelta(seconds=interval)
    try:
        return construct_schedule(cron=cron, interval=every, timezone=timezone)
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
