"""This flow keeps a workspace up to date on a schedule, and tells someone of failures and surprises."""

import os
from contextlib import chdir
from datetime import timedelta
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from prefect import State, flow
from prefect.client.schemas.schedules import construct_schedule
from prefect.types.entrypoint import EntrypointType

from flows.pipeline import log_failure, pipeline, publish_leaderboard, start
from runoff.errors import InputError
from tasks.execution import progress
from tasks.execution.workers import worker_processes
from tasks.services import interrupts, lifeline, notifications, records
from tasks.services.dvc import STAGES, Repository
from tasks.workspace.folder import Workspace
from tasks.workspace.lock import BusyError, open_workspace


def _tell_of_failure(_flow: Any, run: Any, state: State[Any]) -> None:
    """Notify of a flow `run` that failed or crashed, unless it only found the workspace busy. Prefect calls this.

    The cause may quote data, so it stays in Prefect's log.
    """
    if isinstance(state.data, BusyError):
        return
    root = Path(run.parameters["workspace"]).resolve()
    text = "The scheduled run failed. Its log in Prefect has the cause."
    notifications.tell(root, "failure", text, cause=str(state.message))


@flow(name="runoff-scheduled", persist_result=False, on_failure=[_tell_of_failure], on_crashed=[_tell_of_failure])
def scheduled_run(workspace: str) -> None:
    """Bring a workspace up to date. This is the flow that `runoff serve` runs, and the one to deploy to a work pool.

    It runs the stages that are stale, if any. A failure, or payments outside their 90% range, gives a Prefect event,
    and a message too if `RUNOFF_NOTIFY` says where to send it.

    Args:
        workspace: The path of the workspace's folder, on the machine that runs the flow.

    Raises:
        InputError: If the folder is no workspace, its settings or data are refused, or another run is using it.
    """
    lifeline.end_with_owner()  # a run that outlived `runoff serve` would keep the workspace locked
    interrupts.never_lose_ctrl_c()
    root = Path(workspace).resolve()
    runs_pipeline = False
    try:
        # A pool's worker starts in another folder, and DVC reads paths from the working directory.
        with open_workspace(root) as locked_workspace, chdir(root):
            repository = Repository(locked_workspace)
            runs_pipeline = repository.stale(*STAGES)
            if runs_pipeline:
                with worker_processes(locked_workspace.workers):
                    start(pipeline, locked_workspace, force=False)
            else:
                _publish_unchanged_results(locked_workspace, repository)
            _tell_of_surprises(locked_workspace)
            notifications.forget(root, "failure")
    except Exception as error:
        progress.say("tick", f"failed: {error}")
        if not runs_pipeline and not isinstance(error, BusyError):  # the pipeline reports its own failure
            log_failure(root, error)
        raise


def schedule_of(cron: str | None, interval: float | None, timezone: str) -> Any:
    """Make Prefect's schedule from either a cron expression or an interval in seconds, in the named time zone."""
    if timezone not in available_timezones():
        raise InputError(f"{timezone!r} is not a time zone, such as Europe/Zurich or America/New_York")
    period = None if interval is None else timedelta(seconds=interval)
    try:
        return construct_schedule(cron=cron, interval=period, timezone=timezone)
    except ValueError:
        raise InputError(f"{cron!r} is not a cron expression, such as '0 6 * * 1'") from None


def serve(root: Path, schedule: Any) -> None:
    """Run the workspace in `root` on a schedule from `schedule_of`, one run at a time, until interrupted."""
    deployment_name = "".join(character if character.isalnum() else "-" for character in str(root)).strip("-")
    os.environ.update(lifeline.owned_by_this_process())  # each run is a process of its own
    interrupts.never_lose_ctrl_c()
    scheduled_run.serve(
        name=deployment_name,
        schedules=[schedule],
        parameters={"workspace": str(root)},
        limit=1,
        print_starting_message=False,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _publish_unchanged_results(workspace: Workspace, repository: Repository) -> None:
    """With no stage to run, still see that Prefect, the DVC remote and MLflow have the present results."""
    progress.say("tick", "everything is up to date")
    publish_leaderboard(workspace)
    repository.push_if_asked()
    records.log(workspace)


def _tell_of_surprises(workspace: Workspace) -> None:
    """Notify of the lines whose payments since the last valuation fell outside the range that was forecast."""
    surprises = workspace.read_result("movement_notices").query("code == 'payments_surprise'")
    totals = workspace.read_result("movement").query("basis == 'reserve' and origin == 'Total'")
    surprising_totals = totals.merge(surprises[["period", "line", "group"]])
    descriptions = [
        f"{total.line} since {total.since}, percentile {total.payments_percentile:.1f}".strip()
        for total in surprising_totals.itertuples()
    ]
    if descriptions:
        notifications.tell(
            workspace.root, "surprise", f"Payments are outside their 90% range: {'; '.join(descriptions)}."
        )
