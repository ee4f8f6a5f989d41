"""The pipeline:

pull -> select -> fit -> validate ---------------> report -> track
                   |---> dependency --+              ^
                   |---> margin ------+-> diversify -|
                   '---> review ---------------------'
"""

import time
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from prefect import Flow, Task, flow
from prefect.artifacts import create_table_artifact

from flows.fan_out import fan_out, task_runner
from tasks import dependency, diversify, fit, margin, progress, pull, report, review, select, track, tracking, validate
from tasks.batches import Done
from tasks.versioning import STAGES, Versions
from tasks.workspace import Workspace


def _parallel(name: str, stage: ModuleType, task: Task[..., Done]) -> Callable[[Workspace], None]:
    return lambda workspace: stage.write(workspace, fan_out(workspace, name, task, stage.batches(workspace)))


STEPS: dict[str, Callable[[Workspace], Any]] = {
    "pull": pull.pull,
    "select": select.select,
    "fit": _parallel("fit", fit, fit.fit_triangle),
    "validate": _parallel("validate", validate, validate.score_triangle),
    "dependency": _parallel("dependency", dependency, dependency.correlate_insurer),
    "margin": _parallel("margin", margin, margin.margin_triangle),
    "diversify": _parallel("diversify", diversify, diversify.diversify_insurer),
    "review": review.review,
    "report": report.report,
    "track": track.track,
}


@flow(name="runoff", persist_result=False)
def pipeline(root: Path, force: bool) -> None:
    """Run each stale stage, and record it with DVC. The caller holds the workspace's lock."""
    workspace = Workspace.at(root)
    versions = Versions(workspace)

    def refresh(stage: str) -> None:
        if force or versions.stale(stage):
            _step(workspace, stage)
            versions.record(stage)
        else:
            progress.say(stage, "up to date")

    versions.version_inputs()
    with versions.all_or_nothing():
        for stage in STAGES[:-1]:
            refresh(stage)
    publish_leaderboard(workspace)
    refresh("track")  # outside, so that the results stand if the MLflow server is down
    versions.push_if_asked()


@flow(name="runoff-stage", persist_result=False)
def one_stage(root: Path, stage: str) -> None:
    """Run one stage, as DVC asks for it."""
    _step(Workspace.at(root), stage)


def start(chosen: Flow[..., None], workspace: Workspace, **arguments: Any) -> None:
    """Run a flow on the workspace's workers, and record a failure in MLflow."""
    try:
        chosen.with_options(task_runner=task_runner(workspace))(workspace.root, **arguments)
    except tracking.UnreachableError:
        raise
    except Exception as error:
        tracking.log_failure(workspace.root, error)
        raise


def publish_leaderboard(workspace: Workspace) -> None:
    create_table_artifact(track.leaderboard(workspace), key="leaderboard", description="Each model over all lines.")


def _step(workspace: Workspace, stage: str) -> None:
    began = time.monotonic()
    STEPS[stage](workspace)
    progress.say(stage, f"done in {time.monotonic() - began:.1f} s")
