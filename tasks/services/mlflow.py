"""The MLflow store, and runs written to it."""

import hashlib
import math
import os
import re
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.core.csv_tables import write_csv
from runoff.core.files import write
from runoff.core.yaml_text import read_yaml
from runoff.errors import ServiceError
from tasks.services.loopback import bypass_proxy, without_secrets
from tasks.workspace.folder import Workspace
from tasks.workspace.settings import TrackSettings

INHERITED = ("data_checksum", "engine", "code_version", "seed")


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
    bypass_proxy(tracking_uri(root))
    client = MlflowClient(tracking_uri(root))
    if experiment := client.get_experiment_by_name(name):
        if experiment.lifecycle_stage == "deleted":  # its name stays taken
            client.restore_experiment(experiment.experiment_id)
        return client, experiment.experiment_id
    return client, client.create_experiment(
        name, artifacts if local else None, {"mlflow.experimentKind": "custom_model_development"}
    )


def get_ready(workspace: Workspace) -> None:
    """Load MLflow and open the workspace's own store, while something else starts. A fault is told later."""
    with suppress(Exception):
        if not os.environ.get("MLFLOW_TRACKING_URI"):
            connect(workspace.root, workspace.settings.track.experiment)


def reserve(workspace: Workspace, name: str) -> str:
    """The id of the parent run for the present results, so that the report can cite it."""
    try:
        client, experiment = connect(workspace.root, workspace.settings.track.experiment)
        return f"id {_parent(client, experiment, name).info.run_id}"
    except Exception:  # an unreachable server must not cost the report; the next stage says what is wrong
        return "not yet logged"


def holds(workspace: Workspace, name: str) -> bool:
    client, experiment = connect(workspace.root, workspace.settings.track.experiment)
    return any(run.info.status == "FINISHED" for run in _named(client, experiment, name))


@contextmanager
def explained(what: str) -> Iterator[None]:
    """Each store and transport has errors of its own; give them one that starts with `what`."""
    try:
        yield
    except Exception as error:
        cause = without_secrets(" ".join(str(error).split()))
        if re.search(r"(?i)\b40[13]\b|permission|read-?only", cause):
            remedy = "it is read-only for you, so ask for the right to write, or unset MLFLOW_TRACKING_URI"
        elif "out-of-date database schema" in cause:
            remedy = (
                "the store is another MLflow version's, so ask its owner for `mlflow db upgrade`, or upgrade MLflow"
            )
        else:
            remedy = "run again when it is back"
        raise ServiceError(f"{what} ({cause[:200]}); {remedy}") from error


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
    """Bring the workspace's own store up to this MLflow. Artifact paths are absolute, so point them here too."""
    with closing(sqlite3.connect(path)) as database:
        with suppress(sqlite3.OperationalError):  # while the UI has it open
            database.execute("pragma journal_mode=delete")  # a write-ahead log is unsafe on a shared or synced drive
        if not database.execute("select 1 from sqlite_master where name = 'runs'").fetchone():
            return
        _upgrade(path, database)
        homes = database.execute("select distinct artifact_location from experiments").fetchall()
        with database:
            for old in (home for (home,) in homes if home.endswith("/mlartifacts") and home != artifacts):
                for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                    change = f"update {table} set {column} = replace({column}, :old, :new)"
                    database.execute(f"{change} where instr({column}, :old) = 1", {"old": old, "new": artifacts})


def _upgrade(path: Path, database: sqlite3.Connection) -> None:
    """A copy is migrated, and the old store is kept beside it."""
    (version,) = database.execute("select version_num from alembic_version").fetchone()
    if version not in _older_schemas():
        return
    with tempfile.TemporaryDirectory() as folder, closing(sqlite3.connect(Path(folder, "copy.db"))) as copy:
        database.backup(copy)
        write(path.with_name(f"{path.name}.{version}"), Path(folder, "copy.db").read_bytes())
        command = [
            sys.executable,
            "-P",
            "-m",
            "mlflow",
            "db",
            "upgrade",
            f"sqlite:///{Path(folder).as_posix()}/copy.db",
        ]
        subprocess.run(command, capture_output=True, check=True)
        copy.backup(database)


@cache
def _older_schemas() -> list[str]:
    from alembic.script import ScriptDirectory
    from mlflow.store import db_migrations

    return [each.revision for each in ScriptDirectory(db_migrations.__path__[0]).walk_revisions()][1:]


def _named(client: Any, experiment: str, name: str) -> Any:
    return client.search_runs([experiment], f"attributes.run_name = '{name}' and tags.kind = 'pipeline'")


def _parent(client: Any, experiment: str, name: str) -> Any:
    found = _named(client, experiment, name)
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
