"""The pipeline:

pull -> select -> fit -> validate ---------------> report -> track
                   |---> dependency --+              ^
                   |---> margin ------+-> diversify -|
                   '---> review ---------------------'
"""

import time
from collections.abc import Callable
from types import ModuleType
from typing import Any

from prefect import Task, flow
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


def run_pipeline(workspace: Workspace, versions: Versions, force: bool) -> None:
    """Run each stale stage in one flow, and record it with DVC."""

    def refresh(stage: str) -> None:
        if force or versions.stale(stage):
            _step(workspace, stage)
            versions.record(stage)
        else:
            progress.say(stage, "up to date")

    def pipeline() -> None:
        versions.version_inputs()
        with versions.all_or_nothing():
            for stage in STAGES[:-1]:
                refresh(stage)
        publish_leaderboard(workspace)
        refresh("track")  # outside, so that the results stand if the MLflow server is down
        versions.push_if_asked()

    _as_flow(workspace, "runoff", pipeline)


def run_stage(workspace: Workspace, stage: str) -> None:
    """Run one stage, as DVC asks for it."""
    _as_flow(workspace, f"runoff-{stage}", lambda: _step(workspace, stage))


def publish_leaderboard(workspace: Workspace) -> None:
    create_table_artifact(track.leaderboard(workspace), key="leaderboard", description="Each model over all lines.")


def _step(workspace: Workspace, stage: str) -> None:
    start = time.monotonic()
    STEPS[stage](workspace)
    progress.say(stage, f"done in {time.monotonic() - start:.1f} s")


def _as_flow(workspace: Workspace, name: str, body: Callable[[], None]) -> None:
    try:
        flow(name=name, task_runner=task_runner(workspace), persist_result=False)(body)()
    except tracking.UnreachableError:
        raise
    except Exception as error:
        tracking.log_failure(workspace.root, error)
        raise
