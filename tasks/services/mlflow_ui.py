"""The MLflow UI on a workspace's store."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from runoff.errors import InputError, ServiceError
from tasks.execution import progress
from tasks.services import loopback, mlflow, records
from tasks.workspace.folder import Workspace
from tasks.workspace.lock import BusyError, locked
from tasks.workspace.provenance import matches_the_settings

SCORES = ["ks", "coverage_90", "crps_relative", "log_score", "elpd_loo", "elpd_test", "reserve"]
BOOKED = ["reserve", "best_estimate", "risk_margin", "provision", "credit", "ultimate"]
VIEW_KEY = "runoff"  # MLflow takes columns only from a shared view


def opening_view(workspace: Workspace) -> dict[str, Any]:
    """A study opens on its models, ranked by KS. A user's own book opens on its runs, with what each would book."""
    if workspace.settings.pull.source != "files":
        view = {"searchFilter": "tags.kind = 'model'", "orderByKey": "metrics.`ks`", "orderByAsc": True}
        return view | {"selectedColumns": [f"metrics.`{name}`" for name in SCORES]}
    books = [""]
    with suppress(InputError):
        books = list(workspace.read("results/headline.csv")["book"].unique())
    under = [f"booked/{mlflow.metric_name(book)}/" if book else "booked/" for book in books]
    return {
        "searchFilter": "tags.kind = 'pipeline' and attributes.status = 'FINISHED'",
        "selectedColumns": [f"metrics.`{prefix}{name}`" for prefix in under for name in BOOKED],
    }


def serve_ui(root: Path, port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. With a remote tracking server, only its address is announced."""
    workspace, uri = Workspace.at(root), mlflow.tracking_uri(root)
    if matches_the_settings(workspace):
        try:
            with suppress(BusyError), locked(root):
                records.log(workspace)  # they may have been pulled
        except ServiceError as error:
            progress.say("warning", str(error))
    if not os.environ.get("MLFLOW_TRACKING_URI") and not (root / "mlflow.db").exists():
        raise InputError("nothing has been logged in this workspace yet; start with `runoff run`")
    with mlflow.explained("MLflow has no runs to show"):
        client, experiment = mlflow.connect(root, workspace.settings.track.experiment)
    view = f"/#/experiments/{experiment}/runs?workflowType=machine_learning"
    with suppress(ServiceError), mlflow.explained("a read-only store opens on MLflow's own view"):
        client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{VIEW_KEY}", json.dumps(opening_view(workspace)))
        view += f"&viewStateShareKey={VIEW_KEY}"
    if uri.startswith(("http://", "https://")):
        announce(loopback.without_secrets(uri).rstrip("/") + view)
        return
    port, log = port or loopback.free_port(), workspace.private / "ui.log"
    log.parent.mkdir(exist_ok=True)
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--backend-store-uri", uri, "--workers", "1"]
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*command, "--host", loopback.HOST, "--port", str(port)],
            stdout=output,
            stderr=output,
            env=os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
        )
    try:
        announce(loopback.wait_for(process, port, "/health", log) + view)
        process.wait()
    except KeyboardInterrupt:
        pass
    finally:
        loopback.stop(process)
