"""Schedules, remotes, clusters, faults and installs, with real servers on loopback."""

import json
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler

import pandas as pd
import psutil
import pytest
import requests
from programs import AUTHOR, LIGHT, company, serving, started, stop, wait_until
from support import ROOT, command, mlflow_runs, prefect_rows, runoff, sets, tables

from runoff.core.csv_tables import read_csv
from tasks.services.loopback import free_port, wait_for
from tasks.workspace.lock import locked

pytestmark = pytest.mark.slow
STUDY = LIGHT + sets(select__groups=[353, 715], fit__models=["mack:paid", "csr"])


def cached(root):
    return list(root.glob(".runoff/fits/*.npz"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("study") / "work"
    runoff("init", root)
    runoff("run", *STUDY, cwd=root)
    return root


@pytest.fixture
def fresh(tmp_path):
    runoff("init", tmp_path / "work")
    return tmp_path / "work"


@pytest.mark.xdist_group("study")
def test_after_each_kind_of_interruption_the_next_run_finishes_with_the_same_results(study, fresh):
    for how in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        before = min(len(cached(fresh)), 13)
        with started("runoff", "run", *STUDY, cwd=fresh) as process:
            wait_until(lambda n=before: "select" in process.log.read_text() and len(cached(fresh)) > n)
            stop(process, how)
            assert process.returncode != 0
    missing = 14 - len(cached(fresh))
    with started("runoff", "run", cwd=fresh) as process:
        wait_until(lambda: "validate    done" in process.log.read_text())
        stop(process, signal.SIGKILL)
    assert f" {missing} new fit(s)" in process.log.read_text()
    assert "new fit" not in runoff("run", cwd=fresh).stderr
    assert tables(fresh) == tables(study)


@pytest.mark.xdist_group("study")
def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(study, fresh, tmp_path):
    port, away = free_port(), tmp_path / "elsewhere"
    away.mkdir()
    on_loopback = (  # Dask would find its own address by reaching for a public one
        "import distributed.comm.inproc as i; i.global_manager._ip = '127.0.0.1'; "
        "from distributed.cli.{} import main; main()"
    )
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [
        sys.executable,
        "-c",
        on_loopback.format("dask_worker"),
        f"tcp://127.0.0.1:{port}",
        *local,
        "--nthreads",
        1,
        "--no-nanny",
    ]
    with (
        started(sys.executable, "-c", on_loopback.format("dask_scheduler"), "--port", port, *local, cwd=away),
        started(*worker, cwd=away) as doomed,
        started(*worker, cwd=away),
        started("runoff", "run", *STUDY, *sets(run__dask=f"tcp://127.0.0.1:{port}"), cwd=fresh) as run,
    ):
        wait_until(lambda: len(cached(fresh)) >= 4 or run.poll() is not None)
        assert "libstanli" in "".join(part.path for part in psutil.Process(doomed.pid).memory_maps()), (
            run.log.read_text()
        )
        doomed.kill()
        assert run.wait(240) == 0, run.log.read_text()
    assert prefect_rows(fresh, "select 1 from task_run where name like 'fit CA%'")  # workers got past the guard
    assert tables(fresh) == tables(study)


@pytest.mark.xdist_group("study")
def test_a_colleague_pulls_the_results_without_fitting_and_can_experiment(study, tmp_path):
    root, clone = shutil.copytree(study, tmp_path / "work"), tmp_path / "clone"
    command("dvc", "remote", "add", "--default", "shared", tmp_path / "remote", cwd=root)
    assert "sent to the DVC remote" in runoff("run", *sets(run__push="true"), cwd=root).stderr
    command("git", "add", "-A", cwd=root)
    command("git", "commit", "-m", "Study", cwd=root, **AUTHOR)
    command("git", "clone", root, clone)
    command("dvc", "pull", cwd=clone)
    assert "Everything is up to date" in runoff("run", cwd=clone).stderr
    assert (tables(clone), cached(clone)) == (tables(study), [])
    command("dvc", "exp", "run", "-S", "tail.paid.factor=1.1", cwd=root, **AUTHOR)
    assert "1988-1997.csr_paid.reserve" in command("dvc", "metrics", "diff", cwd=root).stdout


@pytest.mark.xdist_group("study")
def test_a_moved_workspace_refits_a_truncated_entry_and_can_be_pruned(study, tmp_path):
    root = shutil.copytree(study, tmp_path / "moved")
    damaged = cached(root)[0]
    whole = damaged.read_bytes()
    damaged.write_bytes(whole[:1000])
    assert " 1 new fit(s)" in runoff("run", "--force", cwd=root).stderr
    assert (damaged.read_bytes(), tables(root)) == (whole, tables(study))
    assert all(run.info.artifact_uri.startswith(root.as_uri()) for run in mlflow_runs(root)[1])
    shutil.copy(damaged, damaged.with_stem("unused"))
    runoff("prune", cwd=root)
    assert len(cached(root)) == 14
    with locked(root):
        assert "another run is using" in runoff("run", cwd=root, status=2).stderr


@pytest.mark.xdist_group("study")
def test_a_full_disk_gives_a_clear_error_and_damages_nothing(study, tmp_path):
    root = shutil.copytree(study, tmp_path / "work")
    fits = root / ".runoff/fits"
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", fits], capture_output=True).returncode:
        pytest.skip("a small file system cannot be mounted here")
    try:
        assert "the disk is full" in runoff("run", *sets(seed=2), cwd=root, status=1).stderr
        assert (list(fits.iterdir()), tables(root)) == ([], tables(study))
    finally:
        command("umount", fits)
    assert mlflow_runs(root)[1][0].info.status == "FAILED"


@pytest.mark.xdist_group("study")
def test_the_mlflow_ui_opens_on_the_models_ranked_by_ks(study, page):
    ranked = read_csv(study / "results/validation.csv").query("line == 'ALL'").sort_values("ks")
    page.set_viewport_size({"width": 1920, "height": 900})
    with started("runoff", "ui", cwd=study) as process:
        address = wait_until(lambda: process.log.read_text().partition("MLflow UI: ")[2].strip())
        page.route(lambda url: not url.startswith("http://127.0.0.1"), lambda route: route.abort())
        page.goto(address)
        cells = [page.locator(f".ag-row[row-index='{row}'] [col-id='metrics.`ks`']").inner_text() for row in range(2)]
        page.close()
        stop(process, signal.SIGINT)
    assert list(map(float, cells)) == pytest.approx(list(ranked.ks))


@contextmanager
def inbox():
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with serving(Handler) as port:
        yield f"json://127.0.0.1:{port}/hook", messages


def test_a_schedule_follows_the_input_through_a_new_valuation_and_a_failure(tmp_path):
    root = tmp_path / "work"
    runoff("init", root, "--data", company(tmp_path, 1996))
    runoff("run", *LIGHT, *sets(fit__models=["mack:paid", "csr"]), cwd=root)
    schedule = ("--interval", 10, "--timezone", "Europe/Zurich", "--notify")
    with inbox() as (target, messages), started("runoff", "serve", *schedule, target, cwd=root) as process:

        def says(text):
            wait_until(lambda: text in process.log.read_text() or process.poll() is not None)
            assert text in process.log.read_text()

        says("everything is up to date")
        address = process.log.read_text().split("Prefect UI: ")[1].split()[0]
        assert "<html" in requests.get(address, timeout=10).text
        assert len(cached(root)) == 2  # of three years of hindsight, only the scores are kept
        assert len(read_csv(root / "results/hindsight.csv").dropna(subset="percentile")) == 2 * 3
        assert messages == []
        book = pd.read_csv(company(tmp_path, 1997))
        book.loc[(book.origin == 1996) & (book.development == 2), "paid"] += 5000
        book.to_csv(tmp_path / "book.csv", index=False)
        (tmp_path / "book.csv").replace(root / "input/book.csv")
        says("track       done")
        assert "outside their 90% range: since 1996-12-31" in wait_until(lambda: messages)[0]["message"]
        assert len(cached(root)) == 2 * 2
        good = tables(root)
        book["paid"] = book.paid.astype(object).mask(book.index == 3, "oops")
        book.to_csv(tmp_path / "book.csv", index=False)
        (tmp_path / "book.csv").replace(root / "input/book.csv")
        says("'oops' is not a number")

        def listed(what):
            return requests.post(f"{address}/api/{what}/filter", timeout=10).json()

        wait_until(lambda: "FAILED" in {run["state_type"] for run in listed("flow_runs")})
        assert {artifact["key"] for artifact in listed("artifacts") if artifact["type"] == "table"} == {"leaderboard"}
        assert listed("deployments")[0]["schedules"][0]["schedule"]["timezone"] == "Europe/Zurich"
        wait_until(lambda: process.log.read_text().count("'oops' is not a number") > 2)
        stop(process, signal.SIGTERM)
    assert [message["title"] for message in messages] == ["Runoff, work: surprise", "Runoff, work: failure"]
    assert tables(root) == good
    runs = mlflow_runs(root)[1]
    assert "FAILED" in {run.info.status for run in runs}
    total = read_csv(root / "results/actual_vs_expected.csv").query("origin == 'Total'").set_index("model")
    assert total.actual["csr"] == 5 + 53 + 12 + 123 + 38 + 769 + 527 + 1086 + 5000  # 1989 to 1996 in Table 2.2
    assert any(run.data.metrics.get("new_valuation/elpd_test") == pytest.approx(total.elpd_test["csr"]) for run in runs)
    assert "Since the last valuation" in (root / "results/report.html").read_text()


def test_the_manuals_deployment_runs_on_a_work_pool(tmp_path):
    from prefect.workers.process import ProcessWorker

    root, port = tmp_path / "work", free_port()
    runoff("init", root, "--data", company(tmp_path, 1997))
    params = root / "params.yaml"
    params.write_text(re.sub(r"models: \[recommended, mack.*", "models: [mack]", params.read_text()))
    recipe = re.search(r"```python\n(.*?)```", (ROOT / "docs/operations.md").read_text(encoding="utf-8"), re.S)[1]
    prefect = {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api", "PREFECT_HOME": str(tmp_path / "prefect")}
    # `prefect work-pool create` would fetch this template from the internet.
    pool = {"name": "my-pool", "type": "process", "base_job_template": ProcessWorker.get_default_base_job_template()}
    server = ["prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui", "--no-services"]
    with started(*server, cwd=root, **prefect) as process:
        wait_for(process, port, "/api/health", process.log)
        requests.post(f"{prefect['PREFECT_API_URL']}/work_pools/", json=pool, timeout=30).raise_for_status()
        command(sys.executable, "-c", recipe.replace("/srv/reserves", str(root)), **prefect)
        command("prefect", "deployment", "run", "runoff-scheduled/reserves", **prefect)
        command("prefect", "worker", "start", "--pool", "my-pool", "--run-once", cwd=tmp_path, **prefect)
    assert round(read_csv(root / "results/fits.csv").estimate_last_age[0]) == 39_177


def test_the_server_of_a_prefect_profile_gets_the_run_and_is_named_when_it_is_down(tmp_path):
    root, port, home = tmp_path / "work", free_port(), tmp_path / "home"
    api = f"http://127.0.0.1:{port}/api"
    (home / ".prefect").mkdir(parents=True)
    (home / ".prefect/profiles.toml").write_text(f'active = "team"\n[profiles.team]\nPREFECT_API_URL = "{api}"\n')
    runoff("init", root, "--data", company(tmp_path, 1997))
    light, user = LIGHT + sets(fit__models=["mack"]), {"HOME": str(home), "http_proxy": "http://127.0.0.1:9"}
    assert f"{api}, which your Prefect settings name" in runoff("run", *light, cwd=root, status=1, **user).stderr
    server = ["prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui", "--no-services"]
    with started(*server, cwd=root, HOME=str(home)) as process:
        wait_for(process, port, "/api/health", process.log)
        runoff("run", cwd=root, **user)
        assert [run["state_type"] for run in requests.post(f"{api}/flow_runs/filter", timeout=10).json()] == [
            "COMPLETED"
        ]
    assert not (root / ".runoff/prefect").exists()
