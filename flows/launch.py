"""The commands call these functions to make a workspace, or to start a flow in one.

Prefect is imported only when there is work for it, and only inside `prefect_api`, as it reads its settings once.
"""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from runoff.errors import InputError, ServiceError
from tasks.execution import progress
from tasks.execution.workers import worker_processes
from tasks.services import close_marks, mlflow, records
from tasks.services.dvc import STAGES, Repository, initialise
from tasks.services.dvc_file import sync_dvc_file
from tasks.services.loopback import without_secrets
from tasks.services.prefect import prefect_api
from tasks.workspace.code_stamps import read_stamps
from tasks.workspace.folder import PARAMS, PRIVATE, Workspace, require_workspace
from tasks.workspace.lock import open_workspace
from tasks.workspace.scaffold import OwnData, create
from tasks.workspace.settings import load, preset_warning

POLL_SECONDS = 3  # between a schedule's looks for due runs: trades a prompt start against calls to the server


def init(root: Path, data: OwnData | None = None) -> None:
    """Make a workspace in `root`, and set DVC up in it. It reads the user's `data`, or else Schedule P."""
    changes = create(root, data)
    with open_workspace(root, changes) as workspace:
        initialise(root)
        sync_dvc_file(workspace, STAGES)


def run(root: Path, changes: Mapping[str, Any], force: bool = False, has_profile: bool = False) -> Workspace:
    """Bring every stage of a workspace up to date, and return the workspace.

    Args:
        root: The workspace's folder.
        changes: Settings by dotted key, such as `fit.draws`, which are first saved to params.yaml.
        force: Run every stage, even those that DVC finds up to date.
        has_profile: Whether `changes` hold a profile, which a workspace of the user's own files refuses.
    """
    require_workspace(root)
    if has_profile and load(root / PARAMS, changes).settings.reads_own_files:
        raise InputError("the profiles are studies of Schedule P, and this workspace reads your own files")
    with open_workspace(root, changes) as workspace:
        _warn_of_overridden_settings(root)
        repository = Repository(workspace)
        _finish_marking_a_close(workspace, repository)
        if force or repository.stale(*STAGES):
            _run_pipeline(workspace, force)
        else:
            progress.console.print("Everything is up to date.")
            repository.push_if_asked()
            records.log(workspace)  # the store may be new to these results, as after `dvc pull`
        return workspace


def stage(root: Path, name: str) -> None:
    """Run the stage of this name alone, as `dvc repro` asks for it."""
    if name not in STAGES:
        raise InputError(f"unknown stage {name!r}; choose from {', '.join(STAGES)}")
    with open_workspace(root) as workspace, prefect_api(workspace.private / "prefect") as wait_for_server:
        _sync_for_stage(workspace, name)
        if name == "margin":  # so that `dvc repro` says it once
            _warn_of_overridden_settings(root)
        from flows.pipeline import one_stage, start

        wait_for_server()
        with worker_processes(workspace.workers):
            start(one_stage, workspace, stage=name)


def serve(
    root: Path,
    cron: str | None,
    interval: float | None,
    timezone: str,
    notify: str | None,
    announce: Callable[[str], None],
) -> None:
    """Run the workspace on a schedule until interrupted.

    Args:
        root: The workspace's folder.
        cron: When to run, as a cron expression. Give this or `interval`.
        interval: The seconds between runs.
        timezone: The schedule's time zone, such as Europe/Zurich.
        notify: Where to tell of a failure or a surprise: an Apprise address, or a Prefect block as TYPE/NAME.
        announce: Called with the address of Prefect's UI, once that answers. That of Runoff's own holds its token.
    """
    if (cron is None) == (interval is None):
        raise InputError("give one schedule: --cron EXPR or --interval SECONDS")
    Workspace.at(root)  # refuses bad settings now, and not at the first run
    _warn_of_overridden_settings(root)
    os.environ.setdefault("PREFECT_RUNNER_POLL_FREQUENCY", str(POLL_SECONDS))
    with prefect_api(root / PRIVATE / "prefect", scheduling=True) as wait_for_server:
        from flows import scheduled
        from tasks.services import notifications

        schedule = scheduled.schedule_of(cron, interval, timezone)
        address = wait_for_server()
        if notify:
            os.environ[notifications.TARGET] = notify  # each run is a process of its own
        notifications.channel()  # refuses a bad address now, and not at the first failure
        announce(without_secrets(address).removesuffix("/api"))
        scheduled.serve(root, schedule)


def _finish_marking_a_close(workspace: Workspace, repository: Repository) -> None:
    """Finish what an interrupted `runoff close` left. A service that is still down does not hold up the run."""
    try:
        close_marks.finish(workspace, repository)
    except ServiceError as error:
        progress.say("warning", str(error))


def _run_pipeline(workspace: Workspace, force: bool) -> None:
    """Run the whole flow. The workers, Prefect and MLflow are loaded while Prefect's server starts."""
    with (
        prefect_api(workspace.private / "prefect") as wait_for_server,
        worker_processes(workspace.workers, "tasks.fit", "tasks.diversify"),
    ):
        from flows.pipeline import pipeline, start

        mlflow.warm_up(workspace)
        wait_for_server()
        start(pipeline, workspace, force=force)


def _sync_for_stage(workspace: Workspace, name: str) -> None:
    """Bring dvc.yaml and the stamps up to date, and warn if DVC has passed over earlier stages on outdated stamps."""
    stamps_before = read_stamps(workspace.root)
    sync_dvc_file(workspace, STAGES)
    if name != STAGES[0] and read_stamps(workspace.root) != stamps_before:
        progress.say(
            "warning",
            f"Runoff has changed since this workspace last ran, so the stages before {name} may be stale. "
            "Run `runoff run`, or `dvc repro` again.",
        )


def _warn_of_overridden_settings(root: Path) -> None:
    """Warn if params.yaml shows values under `margin` that its preset overrides."""
    if warning := preset_warning(root / PARAMS):
        progress.say("warning", warning)
