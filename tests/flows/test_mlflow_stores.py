"""Stores that are remote, new to a workspace, read-only or old."""

import shutil
import sqlite3
import sys
from contextlib import closing
from http.server import BaseHTTPRequestHandler

import pytest
import requests
from programs import LIGHT, company, mlflow_server, serving
from support import command, mlflow_runs, runoff, sets, stages_run

from tasks.services.loopback import free_port

pytestmark = pytest.mark.slow
OLD_STORE = """
import sqlalchemy, sys
from alembic import command
from alembic.script import ScriptDirectory
from mlflow.store.db.utils import _get_alembic_config
from mlflow.store.tracking.dbmodels.initial_models import Base

engine, config = sqlalchemy.create_engine(sys.argv[1]), _get_alembic_config(sys.argv[1])
Base.metadata.create_all(engine)
with engine.begin() as connection:
    config.attributes["connection"] = connection
    command.upgrade(config, list(ScriptDirectory.from_config(config).walk_revisions())[1].revision)
    connection.exec_driver_sql(
        "insert into experiments (experiment_id, name, artifact_location, lifecycle_stage) "
        "values (7, 'last year', 'file:///gone', 'active')"
    )
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stores")
    runoff("init", folder / "work", "--data", company(folder, 1997))
    runoff("run", *LIGHT, *sets(fit__models=["mack"]), cwd=folder / "work")
    return folder / "work"


@pytest.fixture
def root(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "work")


def remote(port):
    return {"MLFLOW_TRACKING_URI": f"http://127.0.0.1:{port}", "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"}


def statuses(port):
    from mlflow import MlflowClient

    client = MlflowClient(f"http://127.0.0.1:{port}")
    return [run.info.status for run in client.search_runs([client.get_experiment_by_name("runoff").experiment_id])]


@pytest.mark.xdist_group("stores")
def test_a_server_that_was_down_gets_the_run_once(root, tmp_path):
    port = free_port()
    assert "results are kept" in runoff("run", *sets(seed=2), cwd=root, status=1, **remote(port)).stderr
    with mlflow_server(tmp_path / "server", port):
        assert stages_run(runoff("run", cwd=root, **remote(port))) == ["track"]
        runoff("stage", "track", cwd=root, **remote(port))
        assert statuses(port) == ["FINISHED"] * 3


@pytest.mark.xdist_group("stores")
def test_a_server_named_later_gets_the_run_and_one_that_is_read_only_can_be_read(root, tmp_path):
    port = free_port()

    class ForReaders(BaseHTTPRequestHandler):
        """As a company's gateway stands before the real server."""

        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, content = 403, b"Permission denied"
            if self.command == "GET" or self.path.endswith("search"):
                url, kind = f"http://127.0.0.1:{port}{self.path}", {"Content-Type": "application/json"}
                answer = requests.request(self.command, url, data=body, headers=kind, timeout=30)
                status, content = answer.status_code, answer.content
            self.send_response(status)
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

    with mlflow_server(tmp_path / "server", port), serving(ForReaders) as gateway:
        assert "read-only for you" in runoff("run", cwd=root, status=1, **remote(gateway)).stderr
        assert "up to date" in runoff("run", cwd=root, **remote(port)).stderr
        assert statuses(port) == ["FINISHED"] * 3
        runoff("run", cwd=root, **remote(gateway))
        assert f"127.0.0.1:{gateway}/#/experiments/1/runs" in runoff("ui", cwd=root, **remote(gateway)).stdout


@pytest.mark.xdist_group("stores")
def test_an_older_mlflows_store_is_upgraded_if_it_is_the_workspaces_own(root, tmp_path):
    (root / "mlflow.db").unlink()
    command(sys.executable, "-c", OLD_STORE, f"sqlite:///{root}/mlflow.db")
    theirs = f"sqlite:///{shutil.copy(root / 'mlflow.db', tmp_path)}"
    assert "mlflow db upgrade" in runoff("run", cwd=root, status=1, MLFLOW_TRACKING_URI=theirs).stderr
    runoff("run", cwd=root)
    client, runs = mlflow_runs(root)
    assert (len(runs), client.get_experiment("7").name) == (3, "last year")
    with closing(sqlite3.connect(next(root.glob("mlflow.db.*")))) as kept:
        assert kept.execute("select name from experiments").fetchall() == [("last year",)]
