"""The MLflow store, and runs written to it."""

import hashlib
import math
import os
import re
import sqlite3
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.core.csv_tables import write_csv
from runoff.core.yaml_text import read_yaml
from tasks.workspace.folder import Workspace
from tasks.workspace.provenance import run_name
from tasks.workspace.settings import TrackSettings

INHERITED = ("data_checksum", "engine", "code_version", "seed")


class UnreachableError(ConnectionError):
    """The results were made and kept, but not logged."""


@dataclass(frozen=True)
class Record:
    name: str
    params: Mapping[str, str]
    metrics: Mapping[str, float]
    series: Mapping[str, list[float]] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Sequence[Path] = ()


def tracking_uri(root: Path) -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{(root / 'mlflow.db').as_posix()}"


def connect(root: Path, name: str) -> tuple[Any, str]:
    """A client, and the id of the experiment with this name."""
    from mlflow import MlflowClient

    local, artifacts = not os.environ.get("MLFLOW_TRACKING_URI"), (root / "mlartifacts").as_uri()
    if local:
        _prepare(root / "mlflow.db", artifacts)
    client = MlflowClient(tracking_uri(root))
    if experiment := client.get_experiment_by_name(name):
        if experiment.lifecycle_stage == "deleted":  # its name stays taken
            client.restore_experiment(experiment.experiment_id)
        return client, experiment.experiment_id
    return client, client.create_experiment(
        name, artifacts if local else None, {"mlflow.experimentKind": "custom_model_development"}
    )


def reserve(workspace: Workspace) -> str:
    """The id of the parent run for the present results, so that the report can cite it."""
    try:
        client, experiment = connect(workspace.root, workspace.settings.track.experiment)
        return f"id {_parent(client, experiment, run_name(workspace)).info.run_id}"
    except Exception:  # an unreachable server must not cost the report; the next stage says what is wrong
        return "not yet logged"


def log(workspace: Workspace, parent: Record, children: Sequence[Record]) -> None:
    """Log a pipeline run. What an earlier attempt finished is kept, so this can be repeated without duplicates."""
    client, experiment = connect(workspace.root, workspace.settings.track.experiment)
    run = _parent(client, experiment, parent.name)
    if run.info.status == "FINISHED":
        return
    tags = {"mlflow.parentRunId": run.info.run_id, "kind": "model"}
    earlier = {
        child.info.run_name: child
        for child in client.search_runs([experiment], f"tags.mlflow.parentRunId = '{run.info.run_id}'")
    }
    for child in children:
        if child.name in earlier and earlier[child.name].info.status != "FINISHED":
            client.delete_run(earlier.pop(child.name).info.run_id)
        if child.name not in earlier:
            created = client.create_run(experiment, run_name=child.name, tags=tags)
            _fill(client, created.info.run_id, child, {name: parent.params[name] for name in INHERITED})
    _fill(client, run.info.run_id, parent, {})


def log_failure(root: Path, error: Exception) -> None:
    """Record a failed run. The settings may be what failed, and nothing here may hide the first error."""
    name = TrackSettings().experiment
    with suppress(Exception):
        name = str(read_yaml((root / "params.yaml").read_text(encoding="utf-8"), "params.yaml")["track"]["experiment"])
    with suppress(Exception):
        client, experiment = connect(root, name)
        run = client.create_run(experiment, run_name="failed", tags={"kind": "pipeline", "error": str(error)[:4000]})
        client.set_terminated(run.info.run_id, "FAILED")


def _prepare(path: Path, artifacts: str) -> None:
    """MLflow stores absolute artifact paths, so point them here in case the workspace has moved."""
    with closing(sqlite3.connect(path)) as database:
        database.execute("pragma journal_mode=wal")
        if not database.execute("select 1 from sqlite_master where name = 'runs'").fetchone():
            return
        homes = database.execute("select distinct artifact_location from experiments").fetchall()
        with database:
            for old in (home for (home,) in homes if home.endswith("/mlartifacts") and home != artifacts):
                for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                    change = f"update {table} set {column} = replace({column}, :old, :new)"
                    database.execute(f"{change} where instr({column}, :old) = 1", {"old": old, "new": artifacts})


def _parent(client: Any, experiment: str, name: str) -> Any:
    found = client.search_runs([experiment], f"attributes.run_name = '{name}' and tags.kind = 'pipeline'")
    return found[0] if found else client.create_run(experiment, run_name=name, tags={"kind": "pipeline"})


def flatten(values: Mapping[str, Any], under: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for name, value in values.items():
        key = under + metric_name(name)
        flat |= flatten(value, key + ".") if isinstance(value, Mapping) and value else {key: str(value)[:6000]}
    return flat


def metric_name(text: str) -> str:
    """MLflow takes few characters in a name, and treats it as a path."""
    safe = re.sub(r"[^A-Za-z0-9_ -]", "_", text)[:60]
    return safe if safe == text else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def _fill(client: Any, run: str, record: Record, params: Mapping[str, str]) -> None:
    from mlflow.entities import Metric, Param

    now = int(time.time() * 1000)
    series = {name: [value] for name, value in record.metrics.items()} | dict(record.series)
    metrics = [
        Metric(name, value, now, step)
        for name, values in series.items()
        for step, value in enumerate(values)
        if math.isfinite(value)
    ]
    client.log_batch(run, metrics, [Param(name, value) for name, value in {**params, **record.params}.items()])
    with tempfile.TemporaryDirectory() as folder:
        for name, table in record.tables.items():
            write_csv(table, Path(folder) / f"{name}.csv")
        for path in [*record.files, *Path(folder).iterdir()]:
            client.log_artifact(run, str(path))
    client.set_terminated(run)
