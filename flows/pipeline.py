"""The pipeline:

pull -> select -> fit -> validate -----------------------> report -> track
                   |---> dependency ----------+              ^
                   '---> book ---> margin ----+-> diversify -|
                           '-----> review -------------------'
"""

from pathlib import Path
from typing import Any

from prefect import Flow, flow
from prefect.artifacts import create_table_artifact
from prefect.logging.handlers import APILogHandler

from flows.fan_out import Finished, task_runner
from flows.stage_runner import Stages, up_to_date
from runoff.errors import ServiceError
from tasks import book, dependency, diversify, fit, margin, pull, report, review, select, track, validate
from tasks.services import mlflow
from tasks.services.dvc import Repository
from tasks.services.own_server import without_tokens
from tasks.workspace.folder import Workspace


def to_the_report(run: Stages) -> Finished:
    pulled = run.once(pull)
    selected = run.once(select, pulled)
    fits = run.each(fit, selected)
    scores = run.each(validate, fits)
    correlations = run.each(dependency, fits)
    booked = run.once(book, fits)
    margins = run.each(margin, fits, booked)
    totals = run.each(diversify, correlations, margins)
    reviewed = run.once(review, booked)
    return run.once(report, scores, totals, reviewed)


@flow(name="runoff", persist_result=False)
def pipeline(root: Path, force: bool) -> None:
    """Run each stale stage, and record it with DVC. The caller holds the workspace's lock."""
    workspace = Workspace.at(root)
    repository = Repository(workspace)
    run = Stages(workspace, lambda name: force or repository.stale(name), repository.record, up_to_date)
    repository.version_inputs()
    with repository.all_or_nothing():
        reported = to_the_report(run)
    publish_leaderboard(workspace)
    run.once(track, reported)  # outside, so that the results stand if the MLflow server is down
    repository.push_if_asked()


@flow(name="runoff-stage", persist_result=False)
def one_stage(root: Path, stage: str) -> None:
    """Run one stage, as DVC asks for it. The whole pipeline is walked, and every other stage is passed over."""
    run = Stages(Workspace.at(root), due=lambda name: name == stage)
    run.once(track, to_the_report(run))


def start(chosen: Flow[..., None], workspace: Workspace, **arguments: Any) -> None:
    """Run a flow on the workspace's workers, and record a failure in MLflow."""
    try:
        chosen.with_options(task_runner=task_runner(workspace))(workspace.root, **arguments)
    except ServiceError:
        raise
    except Exception as error:
        log_failure(workspace.root, error)
        raise
    finally:
        APILogHandler().flush()  # lines left over when the server has gone would be retried for a minute at exit


def log_failure(root: Path, error: Exception) -> None:
    """Record a failed run in MLflow. Others may read that, and Prefect's errors quote its server's secret address."""
    mlflow.log_failure(root, RuntimeError(without_tokens(str(error))))


def publish_leaderboard(workspace: Workspace) -> None:
    create_table_artifact(track.leaderboard(workspace), key="leaderboard", description="Each model over all lines.")
