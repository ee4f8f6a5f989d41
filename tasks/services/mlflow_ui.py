"""`runoff ui` serves MLflow's UI on a workspace's store, opened on the columns that suit the workspace."""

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

STUDY_COLUMNS = ["ks", "coverage_90", "crps_relative", "log_score", "elpd_loo", "elpd_test", "reserve"]
BOOKED_COLUMNS = ["reserve", "best_estimate", "risk_margin", "provision", "credit", "ultimate"]
VIEW_KEY = "runoff"  # the name of a shared view, as MLflow takes columns from nowhere else


def serve_ui(root: Path, port: int, announce: Callable[[str], None]) -> None:
    """Serve the UI until interrupted. With a remote tracking server, only its address is announced.

    Args:
        root: The workspace's folder.
        port: Where to listen on loopback; 0 takes any free port.
        announce: Called with the address to open, once it answers.
    """
    workspace = Workspace.at(root)
    uri = mlflow.tracking_uri(root)
    _log_present_results(workspace)
    if mlflow.uses_own_store() and not (root / "mlflow.db").exists():
        raise InputError("nothing has been logged in this workspace yet; start with `runoff run`")
    page = _prepare_opening_page(workspace)
    if uri.startswith(("http://", "https://")):
        announce(loopback.without_secrets(uri).rstrip("/") + page)
        return
    port = port or loopback.free_port()
    log = workspace.private / "ui.log"
    process = _start_server(uri, port, log)
    try:
        address = loopback.wait_for(process, port, "/health", log)
        announce(address + page)
        process.wait()
    except KeyboardInterrupt:
        pass
    finally:
        loopback.stop(process)


def opening_view(workspace: Workspace) -> dict[str, Any]:
    """Return the state of MLflow's table of runs that the UI opens on.

    A study opens on its models, ranked by KS. A user's own book opens on its runs, with what each would book.
    """
    if not workspace.settings.reads_own_files:
        return {
            "searchFilter": "tags.kind = 'model'",
            "orderByKey": "metrics.`ks`",
            "orderByAsc": True,
            "selectedColumns": [f"metrics.`{name}`" for name in STUDY_COLUMNS],
        }
    books = [""]
    with suppress(InputError):  # there are no results yet
        books = list(workspace.read_result("headline")["book"].unique())
    metrics = [f"booked/{records.book_prefix(book)}{name}" for book in books for name in BOOKED_COLUMNS]
    return {
        "searchFilter": "tags.kind = 'pipeline' and attributes.status = 'FINISHED'",
        "selectedColumns": [f"metrics.`{name}`" for name in metrics],
    }


def _log_present_results(workspace: Workspace) -> None:
    """Log results that the store lacks, as after `dvc pull`; but not if the settings have changed or a run is going."""
    if not matches_the_settings(workspace):
        return
    try:
        with suppress(BusyError), locked(workspace.root):
            records.log(workspace)
    except ServiceError as error:
        progress.say("warning", str(error))


def _prepare_opening_page(workspace: Workspace) -> str:
    """Save the opening view in the store if that can be written, and return the path of the page to open."""
    with mlflow.explained("MLflow has no runs to show"):
        client, experiment_id = mlflow.connect(workspace.root, workspace.settings.track.experiment)
    page = f"/#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    with suppress(ServiceError), mlflow.explained("a read-only store opens on MLflow's own view"):
        view = json.dumps(opening_view(workspace))
        client.set_experiment_tag(experiment_id, f"mlflow.sharedViewState.{VIEW_KEY}", view)
        page += f"&viewStateShareKey={VIEW_KEY}"
    return page


def _start_server(store_uri: str, port: int, log: Path) -> subprocess.Popen[bytes]:
    """Start `mlflow server` on loopback, with its output going to the file `log`."""
    log.parent.mkdir(exist_ok=True)
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--backend-store-uri", store_uri, "--workers", "1"]
    command += ["--host", loopback.HOST, "--port", str(port)]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with log.open("wb") as output:
        return subprocess.Popen(command, stdout=output, stderr=output, env=environment)
