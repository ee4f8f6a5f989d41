"""Runs are written to MLflow here: to the store that MLFLOW_TRACKING_URI names, or else to the workspace's own.

Each set of results is one parent run, tagged `kind: pipeline`, with a child tagged `kind: model` for each model.
"""

import hashlib
import math
import os
import re
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from runoff.core.csv_tables import write_csv
from runoff.core.yaml_text import read_yaml
from runoff.errors import ServiceError
from tasks.services.loopback import bypass_proxy, without_secrets
from tasks.services.mlflow_store import ARTIFACT_FOLDER, prepare_store
from tasks.workspace.folder import PARAMS, Workspace
from tasks.workspace.settings import TrackSettings

INHERITED_PARAMS = ("data_checksum", "engine", "code_version", "seed")  # each child repeats these of its parent's
# MLflow limits the length of a value, a tag and a name, so each is cut. A name may be joined from several parts.
MOST_PARAM_CHARACTERS = 6000
MOST_TAG_CHARACTERS = 4000
MOST_NAME_PART_CHARACTERS = 60
NAME_HASH_LENGTH = 6  # hexadecimal digits, which keep apart two names that would otherwise be cut to the same
MOST_CAUSE_CHARACTERS = 200  # of a store's own error, so that the remedy after it is still seen


@dataclass(frozen=True)
class Record:
    """All that is logged in one MLflow run.

    Attributes:
        name: The run's name.
        params: Its parameters.
        metrics: Those with a single value. Any that is not finite is left out.
        series: Metrics with a value at each step.
        tables: Logged as the artifacts NAME.csv.
        files: Logged as artifacts as they are.
    """

    name: str
    params: Mapping[str, str]
    metrics: Mapping[str, float]
    series: Mapping[str, list[float]] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Sequence[Path] = ()


class Experiment(NamedTuple):
    """An experiment in an open store: an `MlflowClient`, and the experiment's id."""

    client: Any
    id: str


def uses_own_store() -> bool:
    """Whether runs go to the workspace's mlflow.db, as the user has named no other store."""
    return not os.environ.get("MLFLOW_TRACKING_URI")


def tracking_uri(root: Path) -> str:
    """Return the address of the store for the workspace in `root`."""
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{(root / 'mlflow.db').as_posix()}"


def connect(root: Path, name: str) -> Experiment:
    """Open the store of the workspace in `root`, and find, restore or create the experiment of this name."""
    from mlflow import MlflowClient

    artifacts_uri = None  # another store decides for itself
    if uses_own_store():
        artifacts_uri = (root / ARTIFACT_FOLDER).as_uri()
        prepare_store(root / "mlflow.db", artifacts_uri)
    uri = tracking_uri(root)
    bypass_proxy(uri)
    client = MlflowClient(uri)
    if existing := client.get_experiment_by_name(name):
        if existing.lifecycle_stage == "deleted":  # its name stays taken
            client.restore_experiment(existing.experiment_id)
        return Experiment(client, existing.experiment_id)
    tags = {"mlflow.experimentKind": "custom_model_development"}  # or the UI opens on its GenAI view
    return Experiment(client, client.create_experiment(name, artifacts_uri, tags))


def warm_up(workspace: Workspace) -> None:
    """Load MLflow and open the workspace's own store, while something else starts. Any fault is reported later."""
    with suppress(Exception):
        if uses_own_store():
            _experiment_of(workspace)


def open_run(workspace: Workspace, name: str) -> str:
    """Find or create the parent run of this name, and return words that cite it in the report, such as "id 3f2a"."""
    try:
        run = _parent_run(_experiment_of(workspace), name)
        return f"id {run.info.run_id}"
    except Exception:  # an unreachable server must not cost the report; the next stage says what is wrong
        return "not yet logged"


def is_logged(workspace: Workspace, name: str) -> bool:
    """Whether the store has a finished parent run of this name."""
    return any(_is_finished(run) for run in _parent_runs(_experiment_of(workspace), name))


def log(workspace: Workspace, parent: Record, children: Sequence[Record]) -> None:
    """Log a pipeline run. What an earlier attempt finished is kept, so this can be repeated without duplicates."""
    experiment = _experiment_of(workspace)
    run = _parent_run(experiment, parent.name)
    if _is_finished(run):
        return
    _log_children(experiment, run.info.run_id, parent, children)
    _fill_and_finish(experiment.client, run.info.run_id, parent, inherited={})


def tag_run(workspace: Workspace, name: str, tags: Mapping[str, str]) -> None:
    """Set these tags on the parent run of this name."""
    experiment = _experiment_of(workspace)
    for run in _parent_runs(experiment, name):
        for key, value in tags.items():
            experiment.client.set_tag(run.info.run_id, key, value)


def log_failure(root: Path, error: Exception) -> None:
    """Record a failed run of the workspace in `root`. Nothing here may raise, as that would hide `error`."""
    name = TrackSettings().experiment
    with suppress(Exception):  # the settings may be what failed, so they are read without being checked
        params = read_yaml((root / PARAMS).read_text(encoding="utf-8"), PARAMS)
        name = str(params["track"]["experiment"])
    with suppress(Exception):
        client, experiment_id = connect(root, name)
        tags = {"kind": "pipeline", "error": str(error)[:MOST_TAG_CHARACTERS]}
        run = client.create_run(experiment_id, run_name="failed", tags=tags)
        client.set_terminated(run.info.run_id, "FAILED")


@contextmanager
def explained(consequence: str) -> Iterator[None]:
    """Turn any error in the block into a `ServiceError` that gives `consequence`, the cause and a remedy.

    Each kind of store and transport has errors of its own, so all are caught.
    """
    try:
        yield
    except Exception as error:
        cause = without_secrets(" ".join(str(error).split()))
        raise ServiceError(f"{consequence} ({cause[:MOST_CAUSE_CHARACTERS]}); {_remedy(cause)}") from error


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Turn nested settings into MLflow parameters with dotted names, each of which starts with `prefix`."""
    params: dict[str, str] = {}
    for name, value in values.items():
        key = prefix + metric_name(name)
        if isinstance(value, Mapping) and value:
            params |= flatten(value, key + ".")
        else:
            params[key] = str(value)[:MOST_PARAM_CHARACTERS]
    return params


def metric_name(text: str) -> str:
    """Make a text safe as part of a name in MLflow, which takes few characters and treats a name as a path.

    A text that had to be changed gets a short hash of the original.
    """
    safe = re.sub(r"[^A-Za-z0-9_ -]", "_", text)[:MOST_NAME_PART_CHARACTERS]
    if safe == text:
        return safe
    return f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:NAME_HASH_LENGTH]}"


def _remedy(cause: str) -> str:
    """Say what the user can do about an error of the store, from the error's text."""
    if re.search(r"(?i)\b40[13]\b|permission|read-?only", cause):
        return "it is read-only for you, so ask for the right to write, or unset MLFLOW_TRACKING_URI"
    if "out-of-date database schema" in cause:
        return "the store is another MLflow version's, so ask its owner for `mlflow db upgrade`, or upgrade MLflow"
    return "run again when it is back"


def _experiment_of(workspace: Workspace) -> Experiment:
    return connect(workspace.root, workspace.settings.track.experiment)


def _is_finished(run: Any) -> bool:
    return run.info.status == "FINISHED"


def _parent_runs(experiment: Experiment, name: str) -> Any:
    """Search for the parent runs of this name, finished or not."""
    return experiment.client.search_runs([experiment.id], f"attributes.run_name = '{name}' and tags.kind = 'pipeline'")


def _parent_run(experiment: Experiment, name: str) -> Any:
    """Return the parent run of this name, and create it if there is none."""
    if runs := _parent_runs(experiment, name):
        return runs[0]
    return experiment.client.create_run(experiment.id, run_name=name, tags={"kind": "pipeline"})


def _log_children(experiment: Experiment, parent_id: str, parent: Record, children: Sequence[Record]) -> None:
    """Log each child under the run `parent_id`. One that an earlier attempt finished stays; one it left is replaced."""
    client = experiment.client
    tags = {"mlflow.parentRunId": parent_id, "kind": "model"}
    earlier_runs = client.search_runs([experiment.id], f"tags.mlflow.parentRunId = '{parent_id}'")
    earlier_by_name = {run.info.run_name: run for run in earlier_runs}
    for child in children:
        if child.name in earlier_by_name:
            if _is_finished(earlier_by_name[child.name]):
                continue
            unfinished = earlier_by_name.pop(child.name)
            client.delete_run(unfinished.info.run_id)
        run = client.create_run(experiment.id, run_name=child.name, tags=tags)
        inherited = {name: parent.params[name] for name in INHERITED_PARAMS}
        _fill_and_finish(client, run.info.run_id, child, inherited)


def _fill_and_finish(client: Any, run_id: str, record: Record, inherited: Mapping[str, str]) -> None:
    """Log a record in an open run, with the parameters `inherited` from its parent, and mark the run finished."""
    from mlflow.entities import Metric, Param

    now_in_ms = int(time.time() * 1000)
    series = {name: [value] for name, value in record.metrics.items()} | dict(record.series)
    metrics = [
        Metric(name, value, now_in_ms, step)
        for name, values in series.items()
        for step, value in enumerate(values)
        if math.isfinite(value)
    ]
    params = [Param(name, value) for name, value in {**inherited, **record.params}.items()]
    client.log_batch(run_id, metrics, params)
    with tempfile.TemporaryDirectory() as folder:
        for name, table in record.tables.items():
            write_csv(table, Path(folder) / f"{name}.csv")
        for path in [*record.files, *Path(folder).iterdir()]:
            client.log_artifact(run_id, str(path))
    client.set_terminated(run_id)
