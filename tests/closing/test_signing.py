"""`runoff close` and `runoff compare` on a small workspace, with real DVC, Git and MLflow."""

import json
import os
import shutil
import signal

import pytest
from programs import started, wait_until
from support import BIN, ROOT, command, mlflow_runs, runoff, sets, stages_run

from runoff.core.csv_tables import read_csv

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("signing")]
LIGHT = sets(fit__models=["mack"], margin__models=["mack"], fit__draws=1000, hindsight__cuts=0, dependency__models=[])
SIGNER = "--by=-The <b>chief</b> actuary, Zürich"


@pytest.fixture(scope="module")
def year_end(tmp_path_factory):
    """It lies in a subfolder of a repository that has other work staged."""
    repository = tmp_path_factory.mktemp("repository")
    command("git", "init", cwd=repository)
    (repository / "other.txt").write_text("not of the close")
    command("git", "add", "other.txt", cwd=repository)
    root = repository / "motor book"
    runoff("init", root, "--data", ROOT / "examples/motor-by-quarter.csv", "--grain", "years", "--as-of", "2024")
    runoff("run", *LIGHT, cwd=root)
    return repository


@pytest.fixture
def root(year_end, tmp_path):
    return shutil.copytree(year_end, tmp_path / "repository") / "motor book"


def closes(root):
    return json.loads(runoff("close", "--list", "--json", cwd=root).stdout)["closes"]


def figure(root, table, column):
    return read_csv(root / f"results/{table}.csv")[column].iloc[0]


def test_a_close_is_marked_everywhere_stays_put_and_is_reopened_with_its_revision_kept(root):
    signed = json.loads(runoff("close", SIGNER, "--json", cwd=root).stdout)
    first = figure(root, "headline", "reserve")
    assert (signed["tag"], signed["totals"][0]["reserve"]) == ("motor-book/close-2024-12-31", first)
    assert {entry["code"] for entry in signed["unanswered"]} == set(read_csv(root / "results/decisions.csv").code)
    assert command("git", "status", "--short", cwd=root).stdout == "A  ../other.txt\n"
    assert json.loads(command("dvc", "status", "--json", cwd=root).stdout) == {}
    (marked,) = [run for run in mlflow_runs(root)[1] if "close" in run.data.tags]
    assert (marked.info.run_name, marked.data.tags["signed_by"]) == (signed["run"], SIGNER.removeprefix("--by="))
    assert "Signed by -The &lt;b&gt;chief" in (root / "closes/2024-12-31/results/report.html").read_text("utf-8")
    assert "stays as it is" in runoff("close", SIGNER, cwd=root, status=2).stderr

    (root / "selections.yaml").write_text("default:\n  paid: {tail: 1.2}\n")
    assert "not up to date" in runoff("close", "--reopen", "--why", "a tail", SIGNER, cwd=root, status=2).stderr
    assert "This is a draft" in runoff("run", "--set", "seed=2", cwd=root).stdout
    second = figure(root, "headline", "reserve")
    for earlier in ("2024-12-31", signed["tag"]):
        compared = json.loads(runoff("compare", earlier, "--json", cwd=root).stdout)
        (reserve,) = [row for row in compared["figures"] if row["total"] and row["figure"] == "reserve"]
        assert [reserve["first"], reserve["change"]] == pytest.approx([first, second - first])
        differences = [(entry["topic"], entry["name"], entry["second"]) for entry in compared["differences"]]
        assert differences == [("selections", "paid tail", "1.2"), ("settings", "seed", "2")]

    runoff("close", "--reopen", "--why", "the tail was too short", cwd=root)
    assert json.loads(command("dvc", "status", "--json", cwd=root).stdout) == {}
    runoff("close", SIGNER, cwd=root)
    listed = [
        (each["name"], each["revision"], each["why_reopened"], each["totals"][0]["reserve"]) for each in closes(root)
    ]
    assert listed == [("2024-12-31.revision-1", 1, "the tail was too short", first), ("2024-12-31", 2, "", second)]
    runoff("run", "--set", "pull.read.as_of=2025-09-30", "--set", "pull.read.roll_to=2025-12-31", cwd=root)
    assert figure(root, "company_movement", "opening") == pytest.approx(second)
    assert json.loads(runoff("close", SIGNER, "--json", cwd=root).stdout)["rolled_from"] == "2025-09-30"
    assert "is later" in runoff("close", "2024-12-31", "--reopen", "--why", "again", cwd=root, status=2).stderr


def test_a_change_to_a_close_stops_every_run_until_it_is_restored(root):
    runoff("close", SIGNER, cwd=root)
    for stray in ("~$report.xlsx", ".DS_Store"):
        (root / "closes/2024-12-31/results" / stray).write_text("left by a program")
    assert json.loads(command("dvc", "status", "--json", cwd=root).stdout) == {}
    headline = root / "closes/2024-12-31/results/headline.csv"
    headline.write_text(headline.read_text() + "\n")
    for arguments in (["close", "--list"], ["run"], ["compare"]):
        assert "results/headline.csv is different" in runoff(*arguments, cwd=root, status=2).stderr
    command("dvc", "checkout", "--force", "closes/2024-12-31.dvc", cwd=root)
    assert stages_run(runoff("run", cwd=root)) == []


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGKILL")
@pytest.mark.parametrize(
    ("sign_of_the_moment", "is_signed"),
    [(".signing.partial/params.yaml", False), ("2024-12-31", True), ("2024-12-31.dvc", True)],
)
def test_a_signing_that_is_killed_leaves_all_or_nothing(root, sign_of_the_moment, is_signed):
    before = {
        path: path.read_bytes() for name in ("results", "retained", "input") for path in (root / name).rglob("*.*")
    }
    with started(BIN / "runoff", "close", SIGNER, cwd=root) as process:
        wait_until((root / "closes" / sign_of_the_moment).exists, pause=0.002)
        process.send_signal(signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
    assert {path: path.read_bytes() for path in before} == before
    assert [each["changes"] for each in closes(root)] == [[]] * is_signed
    runoff("close", SIGNER, cwd=root)
    assert [(each["revision"], each["changes"]) for each in closes(root)] == [(1, [])]
    assert command("git", "tag", cwd=root).stdout == "motor-book/close-2024-12-31\n"
    assert sorted(path.name for path in (root / "closes").iterdir()) == [".gitignore", "2024-12-31", "2024-12-31.dvc"]
    assert json.loads(command("dvc", "status", "--json", cwd=root).stdout) == {}
    assert len([run for run in mlflow_runs(root)[1] if "close" in run.data.tags]) == 1
