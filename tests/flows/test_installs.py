"""Runoff as a team installs it: from a wheel or Git, on other Pythons, with old libraries, and again when upgraded."""

import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest
import requests
from programs import AUTHOR, company, installed, started, stop, wait_until
from support import BIN, ROOT, command, runoff, sets, stages_run, tables

from runoff.core.csv_tables import read_csv

pytestmark = pytest.mark.slow
PINNED = ("-c", ROOT / "constraints.txt")
SMALL = sets(fit__models=["recommended:paid", "csr"], fit__draws=1000, fit__engine="stanli", hindsight__cuts=1)
SMALL += sets(margin__scenarios=20, margin__horizon=["ultimate"], diversify__scenarios=20)


def another_python():
    """This one, where the machine has no other."""
    names = [f"python3.{minor}" for minor in (13, 12, 11) if minor != sys.version_info.minor]
    places = [*Path.home().glob(".pyenv/versions/*/bin"), Path("/usr/bin"), Path("/usr/local/bin")]
    return next((place / name for name in names for place in places if (place / name).exists()), sys.executable)


def using(programs):
    return {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}


def stale(root, **path):
    return set(json.loads(command("dvc", "status", "--json", cwd=root, **path).stdout))


@pytest.fixture
def wheel(tmp_path):
    command(BIN / "uv", "build", "--quiet", "--wheel", "--out-dir", tmp_path, ROOT)
    return next(tmp_path.glob("*.whl"))


def test_a_colleague_on_another_python_and_with_other_line_ends_pulls_and_compares(wheel, tmp_path):
    first, second = tmp_path / "Drive - a@b.example [é]" / "reserves", tmp_path / "clone"
    runoff("init", first, "--data", ROOT / "examples/three-lines.xlsx")
    shutil.copy(ROOT / "examples/three-lines-selections.yaml", first / "selections.yaml")
    command("dvc", "remote", "add", "--default", "shared", tmp_path / "remote", cwd=first)
    runoff("run", *SMALL, *sets(run__push="true"), cwd=first)
    command("git", "add", "-A", cwd=first)
    command("git", "commit", "-m", "Year end", cwd=first, **AUTHOR)

    theirs = using(installed(tmp_path / "env", another_python(), *PINNED, wheel))
    command("git", "clone", "-c", "core.autocrlf=true", first, second)
    assert b"\r\n" in (second / "params.yaml").read_bytes()
    command("dvc", "pull", cwd=second, **theirs)
    assert (stale(second, **theirs), tables(second)) == (set(), tables(first))

    def margins_in_mlflow():
        with started("runoff", "ui", cwd=second, **theirs) as process:
            address = wait_until(lambda: process.log.read_text().partition("MLflow UI: ")[2]).partition("/#")[0]
            query = {"experiment_ids": ["1"], "filter": "tags.kind = 'pipeline'"}
            runs = requests.post(f"{address}/api/2.0/mlflow/runs/search", json=query, timeout=30).json()["runs"]
            stop(process, signal.SIGINT)
        return [m["value"] for run in runs for m in run["data"]["metrics"] if m["key"] == "booked/risk_margin"]

    before = read_csv(first / "results/headline.csv").risk_margin.iloc[-1]
    assert margins_in_mlflow() == pytest.approx([before])
    assert "Everything is up to date" in runoff("run", cwd=second, **theirs).stderr
    done = runoff("run", *sets(margin__cost_of_capital=0.0475), cwd=second, **theirs)
    assert stages_run(done) == ["margin", "diversify", "report", "track"]
    assert "new fit" not in done.stderr
    after = read_csv(second / "results/headline.csv").risk_margin.iloc[-1]
    assert 0.75 < after / before < 0.87
    moved = json.loads(command("dvc", "metrics", "diff", "--json", cwd=second, **theirs).stdout)["results/metrics.json"]
    assert [moved["booked.risk_margin"][side] for side in ("old", "new")] == pytest.approx([before, after])
    assert "booked.Personal auto/risk_margin" in moved
    assert margins_in_mlflow() == pytest.approx([after, before])
    plots = json.loads(command("dvc", "plots", "diff", "--json", cwd=second, **theirs).stdout)
    assert (len(plots["data"]), plots.get("errors")) == (4, None)


def test_an_upgrade_is_seen_with_no_code_run_at_pythons_start(tmp_path):
    programs, root = installed(tmp_path / "env", sys.executable, *PINNED, f"git+{ROOT.as_uri()}"), tmp_path / "work"
    runoff("init", root, "--data", company(tmp_path, 1997), **using(programs))
    runoff("run", *SMALL, *sets(fit__models=["mack:paid"], margin__models=["mack"]), cwd=root, **using(programs))
    (record,) = programs.parent.glob("lib/*/site-packages/runoff-*.dist-info/RECORD")
    assert ".pth," not in record.read_text()
    before = read_csv(root / "results/margins.csv").risk_margin[0]
    assert stale(root, **using(programs)) == set()
    (module,) = programs.parent.glob("lib/*/site-packages/runoff/capital/basis.py")
    source = module.read_text()
    module.unlink()  # it may be a link into the installer's cache
    doubled_prices = "usual = Basis.prices\nBasis.prices = lambda *given, **named: 2 * usual(*given, **named)\n"
    module.write_text(source + doubled_prices)
    by_dvc = shutil.copytree(root, tmp_path / "by dvc")
    in_part = shutil.copytree(root, tmp_path / "in part")

    assert "margin" in stages_run(runoff("run", cwd=root, **using(programs)))
    assert read_csv(root / "results/margins.csv").risk_margin[0] == pytest.approx(2 * before)

    assert stale(by_dvc, **using(programs)) == set()  # the loss that the manual states
    runoff("init", ".", cwd=by_dvc, **using(programs))
    assert "margin" in stale(by_dvc, **using(programs))
    done = command("dvc", "repro", "--single-item", "margin", cwd=by_dvc, **using(programs))
    assert "Runoff has changed" not in done.stderr
    assert read_csv(by_dvc / "results/margins.csv").risk_margin[0] == pytest.approx(2 * before)

    done = command("dvc", "repro", "--force", "--single-item", "diversify", cwd=in_part, **using(programs))
    assert "Runoff has changed" in done.stderr
    assert "margin" in stale(in_part, **using(programs))


def test_the_lowest_declared_versions_work(tmp_path):
    lowest = ("--resolution", "lowest-direct", "--requirement", ROOT / "pyproject.toml")
    programs, root = installed(tmp_path / "env", sys.executable, *lowest, ROOT), tmp_path / "work"
    assert "Usage" in runoff("fit", "--help", **using(programs)).stdout
    runoff("init", root, "--data", ROOT / "examples/three-lines.xlsx", **using(programs))
    shutil.copy(ROOT / "examples/three-lines-selections.yaml", root / "selections.yaml")
    runoff("run", *SMALL, cwd=root, **using(programs))
    assert "pandas:               2.2." in runoff("doctor", **using(programs)).stdout
    booked = json.loads(
        runoff("book", root / "input/three-lines.xlsx", "--selections", root / "selections.yaml", "--json").stdout
    )
    assert read_csv(root / "results/headline.csv").unpaid.iloc[-1] == pytest.approx(booked["unpaid"], rel=0.01)
