"""The MLflow UI on a workspace's store."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from runoff.errors import InputError
from tasks.services import loopback, mlflow
from tasks.workspace.folder import Workspace

# The models' runs, ranked by KS, with the columns that compare them. MLflow takes columns only from a shared view.
VIEW_KEY = "runoff"
OPENING_VIEW = {
    "searchFilter": "tags.kind = 'model'",
    "orderByKey": "metrics.`ks`",
    "orderByAsc": True,
    "selectedColumns": [
        f"metrics.`{name}`"
        for name in ("ks", "coverage_90", "crps_relative", "log_score", "elpd_loo", "elpd_test", "reserve")
    ],
}


def serve_ui(root: Path, port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. With a remote tracking server, only its address is announced."""
    workspace = Workspace.at(root)
    uri = mlflow.tracking_uri(root)
    if not os.environ.get("MLFLOW_TRACKING_URI") and not (root / "mlflow.db").exists():
        raise InputError("nothing has been logged in this workspace yet; start with `runoff run`")
    client, experiment = mlflow.connect(root, workspace.settings.track.experiment)
    client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{VIEW_KEY}", json.dumps(OPENING_VIEW))
    view = f"/#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={VIEW_KEY}"
    if uri.startswith(("http://", "https://")):
        announce(uri.rstrip("/") + view)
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
