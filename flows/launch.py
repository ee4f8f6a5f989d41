"""Make a workspace, or start a flow in one. Prefect is loaded only when there is work for it."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from runoff.errors import InputError
from tasks.execution import progress
from tasks.execution.workers import worker_processes
from tasks.services import mlflow, records
from tasks.services.dvc import STAGES, Repository, initialise, sync_pipeline
from tasks.services.loopback import without_secrets
from tasks.services.prefect import prefect_api
from tasks.workspace.folder import Workspace, require_workspace
from tasks.workspace.lock import opened
from tasks.workspace.scaffold import OwnData, create
from tasks.workspace.settings import load, preset_warning


def init(root: Path, data: OwnData | None = None) -> None:
    """Make a workspace, and set DVC up in it."""
    with opened(root, create(root, data)) as workspace:
        initialise(root)
        sync_pipeline(workspace)


def run(root: Path, changes: Mapping[str, Any], force: bool = False, studies: bool = False) -> Workspace:
    """Save `changes` to params.yaml and bring every stage up to date. `studies` says that they hold a profile."""
    require_workspace(root)
    if studies and load(root / "params.yaml", changes)[0].pull.source == "files":
        raise InputError("the profiles are studies of Schedule P, and this workspace reads your own files")
    with opened(root, changes) as workspace:
        warn_of_overridden_settings(root)
        repository = Repository(workspace)
        if not force and not repository.stale(*STAGES):
            progress.console.print("Everything is up to date.")
            repository.push_if_asked()
            records.log(workspace)  # the store may be new to these results, as after `dvc pull`
            return workspace
        with (
            prefect_api(workspace.private / "prefect") as ready,
            worker_processes(workspace.workers, "tasks.fit", "tasks.diversify"),
        ):
            from flows.pipeline import pipeline, start

            mlflow.get_ready(workspace)
            ready()
            start(pipeline, workspace, force=force)
        return workspace


def stage(root: Path, name: str) -> None:
    if name not in STAGES:
        raise InputError(f"unknown stage {name!r}; choose from {', '.join(STAGES)}")
    with opened(root) as workspace, prefect_api(workspace.private / "prefect") as ready:
        sync_pipeline(workspace)
        if name == "margin":  # so that `dvc repro` says it once
            warn_of_overridden_settings(root)
        from flows.pipeline import one_stage, start

        ready()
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
    """Run the workspace on a schedule until interrupted."""
    if (cron is None) == (interval is None):
        raise InputError("give one schedule: --cron EXPR or --interval SECONDS")
    Workspace.at(root)
    warn_of_overridden_settings(root)
    os.environ.setdefault("PREFECT_RUNNER_POLL_FREQUENCY", "3")
    with prefect_api(root / ".runoff" / "prefect", scheduling=True) as ready:
        from flows import scheduled
        from tasks.services import notices

        schedule, address = scheduled.schedule_of(cron, interval, timezone), ready()
        os.environ.update({notices.TARGET: notify} if notify else {})  # each run is a process of its own
        notices.channel()
        announce(without_secrets(address).removesuffix("/api"))
        scheduled.serve(root, schedule)


def warn_of_overridden_settings(root: Path) -> None:
    if warning := preset_warning(root / "params.yaml"):
        progress.say("warning", warning)
