"""The Prefect and MLflow servers that Runoff starts answer only at their own address, and end with their command."""

import signal
import socket
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest
import requests
from programs import LIGHT, company, started, stop, wait_until
from support import command, mlflow_runs, runoff, sets
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tasks.workspace.lock import BusyError, locked

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("servers")]
FLOW_RUNS = ("POST", "/api/flow_runs/filter")
EXPERIMENTS = ("GET", "/api/2.0/mlflow/experiments/search?max_results=9")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("servers")
    runoff("init", folder / "work", "--data", company(folder, 1997))
    (folder / "work/.runoff/prefect").mkdir(mode=0o755)  # as the releases left it
    runoff("run", *LIGHT, *sets(fit__models=["mack:paid"]), cwd=folder / "work")
    return folder / "work"


def printed_address(process):
    wait_until(lambda: " UI: " in process.log.read_text() or process.poll() is not None)
    return process.log.read_text().split(" UI: ")[1].split()[0]


def assert_guarded(address, request, data):
    """A request gives `data` at this address, and nothing without its token, from another origin or by another name."""
    method, route = request
    port = urlsplit(address).port
    token_path = urlsplit(address).path.rstrip("/")

    def ask(path, **headers):
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response.status, data in response.read().decode()

    assert ask(token_path + route) == (200, True)
    assert ask(token_path + route, Host=f"localhost:{port}", Origin=f"http://localhost:{port}") == (200, True)
    refused = [
        ask(route),
        ask("/"),
        ask(token_path[:-1] + route),
        ask(token_path + route, Origin="http://reserves.example"),
        ask(token_path + route, Origin="http://127.0.0.1:1"),
        ask(token_path + route, Origin="null"),
        ask(token_path + route, Host=f"reserves.example:{port}"),
    ]
    assert refused == [(403, False)] * len(refused)


def assert_websockets_guarded(address):
    port = urlsplit(address).port
    token_path = urlsplit(address).path

    def handshake(path, host="127.0.0.1", origin=None):
        with socket.create_connection(("127.0.0.1", port)) as loopback:  # `host` is only a header
            try:
                with connect(f"ws://{host}:{port}{path}", sock=loopback, origin=origin, subprotocols=["prefect"]):
                    return 101
            except InvalidStatus as refusal:
                return refusal.response.status_code

    for route in ("/api/events/in", "/api/events/out", "/api/logs/out"):
        assert handshake(token_path + route) == 101
        assert handshake(route) == 403
        assert handshake(token_path + route, origin="http://reserves.example") == 403
        assert handshake(token_path + route, host="reserves.example") == 403


def assert_token_is_private(address, process, root):
    """It is in no command line, and in no file of the workspace that another user can reach."""
    token = urlsplit(address).path.strip("/")
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            assert token not in " ".join(child.cmdline())
    closed_folders = [path for path in root.glob(".runoff/*") if path.is_dir() and not path.stat().st_mode & 0o077]
    assert root / ".runoff/prefect" in closed_folders
    for path in root.rglob("*"):
        if path.is_file() and not any(map(path.is_relative_to, closed_folders)):
            with suppress(FileNotFoundError):  # a run may be going
                assert token.encode() not in path.read_bytes(), path


def keep_on_loopback(page):
    page.route(lambda url: not url.startswith("http://127.0.0.1"), lambda route: route.abort())


def is_locked(root):
    try:
        with locked(root):
            return False
    except BusyError:
        return True


@pytest.mark.parametrize("arguments", ["runoff run --force", "dvc repro --force --single-item pull"])
def test_the_server_of_a_single_run_is_guarded(root, arguments):
    with started(*arguments.split(), cwd=root) as process:

        def running_server():
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    if "tasks.services.prefect" in child.cmdline():
                        return child
            return None

        server = wait_until(running_server)
        run = server.parent()
        run.suspend()  # so that it keeps its server for as long as the checks take
        try:
            address = server.environ()["PREFECT_API_URL"].removesuffix("/api")
            wait_until(lambda: any(each.status == "LISTEN" for each in server.net_connections()))
            assert_guarded(address, FLOW_RUNS, "COMPLETED")
            assert_websockets_guarded(address)
            assert_token_is_private(address, process, root)
        finally:
            run.resume()
        assert process.wait(240) == 0, process.log.read_text()


def test_a_schedule_fires_behind_the_guard_and_its_user_reaches_the_ui_and_the_api(root, page):
    with started("runoff", "serve", "--interval", 10, cwd=root) as process:
        address = printed_address(process)
        scheduled = {"flows": {"name": {"any_": ["runoff-scheduled"]}}}
        completed = scheduled | {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
        runs = wait_until(lambda: requests.post(f"{address}/api/flow_runs/filter", json=completed, timeout=60).json())
        assert_guarded(address, FLOW_RUNS, runs[0]["id"])
        assert_websockets_guarded(address)
        assert_token_is_private(address, process, root)

        keep_on_loopback(page)
        assert page.goto(address).headers["referrer-policy"] == "same-origin"
        page.get_by_role("link", name="Deployments").click()
        page.get_by_text("runoff-scheduled").first.wait_for()
        page.goto(f"{address}/runs/flow-run/{runs[0]['id']}")  # as Prefect writes a link to a run
        page.get_by_text("everything is up to date").first.wait_for()
        page.close()

        as_documented = {"PREFECT_API_URL": f"{address}/api"}
        assert "runoff-scheduled" in command("prefect", "deployment", "ls", **as_documented).stdout
        assert urlsplit(address).path not in runoff("doctor", cwd=root, **as_documented).stdout
        stop(process, signal.SIGINT)


def test_an_error_that_quotes_the_servers_address_is_logged_in_mlflow_without_the_token(root):
    program = """
from pathlib import Path
from tasks.services.prefect import prefect_api
from tasks.workspace.folder import Workspace

with prefect_api(Path(".runoff/prefect").resolve()) as wait_for_server:
    from prefect import flow, get_client
    from flows.pipeline import start

    @flow
    def asks_for_no_route(root):
        get_client(sync_client=True).request("GET", "/nowhere")

    print(wait_for_server())
    try:
        start(asks_for_no_route, Workspace.at(Path.cwd()))
    except Exception as error:
        print(error)
"""
    api, error = command(sys.executable, "-c", program, cwd=root).stdout.split("\n", 1)
    assert api in error
    logged = mlflow_runs(root)[1][0].data.tags["error"]
    assert f":{urlsplit(api).port}/TOKEN/api/nowhere" in logged
    assert urlsplit(api).path not in logged


def test_the_mlflow_ui_is_guarded_shows_its_user_the_artifacts_and_ends_when_killed(root, page):
    (run, *_) = (run for run in mlflow_runs(root)[1] if "booked/reserve" in run.data.metrics)
    with started("runoff", "ui", cwd=root) as process:
        address = printed_address(process).partition("#")[0]
        assert_guarded(address, EXPERIMENTS, "mlartifacts")
        assert_token_is_private(address, process, root)
        keep_on_loopback(page)
        page.goto(f"{address}#/experiments/{run.info.experiment_id}/runs/{run.info.run_id}/artifacts/headline.csv")
        page.get_by_text("best_estimate").first.wait_for()
        page.close()
        busy = runoff("ui", "--port", urlsplit(address).port, cwd=root, status=2)
        assert "choose another with --port" in busy.stderr
        stop(process, signal.SIGKILL)


def test_a_schedule_killed_in_the_middle_of_a_run_leaves_no_process_and_no_lock(tmp_path):
    root = tmp_path / "work"
    runoff("init", root)  # its study takes far longer than `stop` waits
    with started("runoff", "serve", "--interval", 5, cwd=root) as process:
        wait_until(lambda: any(root.glob(".runoff/fits/*.npz")))
        assert is_locked(root)
        stop(process, signal.SIGKILL)
    assert not is_locked(root)
