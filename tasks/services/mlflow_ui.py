"""`runoff ui` serves MLflow's UI on a workspace's store, opened on the columns that suit the workspace."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from runoff.errors import InputError, ServiceError
from tasks.execution import progress
from tasks.services import loopback, mlflow, own_server, records
from tasks.workspace.folder import Workspace
from tasks.workspace.lock import BusyError, locked
from tasks.workspace.machine import private_folder
from tasks.workspace.provenance import matches_the_settings

STUDY_COLUMNS = ["ks", "elpd_test", "elpd_next", "coverage_90", "crps_relative", "log_score", "elpd_loo", "reserve"]
BOOKED_COLUMNS = ["reserve", "best_estimate", "risk_margin", "provision", "credit", "ultimate"]
VIEW_KEY = "runoff"  # the name of a shared view, as MLflow takes columns from nowhere else
SERVER_PROGRAM = "tasks.services.mlflow_server"
SECONDS_BETWEEN_CHECKS = 1  # the most that the command outlives a server that has crashed


def serve_ui(root: Path, port: int, announce: Callable[[str], None]) -> None:
    """Serve the UI until interrupted. With a remote tracking server, only its address is announced.

    Args:
        root: The workspace's folder.
        port: Where to listen on loopback; 0 takes any free port.
        announce: Called with the address to open, which holds the secret token, once it answers.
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
    address = own_server.Address.new(port)
    log = private_folder(workspace.private / "mlflow") / "server.log"
    settings = {"MLFLOW_TRACKING_URI": uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with own_server.started(SERVER_PROGRAM, address, log, settings) as process, suppress(KeyboardInterrupt):
        loopback.wait_for(process, address.port, f"{address.path}/health", log)
        announce(address.url + page)
        while process.poll() is None:  # on Windows, Ctrl-C would not interrupt `process.wait()`
            time.sleep(SECONDS_BETWEEN_CHECKS)
        raise ServiceError(f"MLflow's server has stopped; see {log}")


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
