import json
import os
import shutil

import pytest
from hypothesis import settings
from support import HOSTILE, ROOT, TINY, runoff, sets

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
for name in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)
# Text that Runoff read or wrote in the machine's own encoding would be misread on Windows.
NO_DEFAULT_ENCODING = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "utf-8"}


@pytest.fixture(scope="session", autouse=True)
def nothing_leaves_loopback(tmp_path_factory):
    """Every program that the tests start runs under tests/guard."""
    log = tmp_path_factory.mktemp("guard") / "blocked"
    log.touch()
    os.environ["RUNOFF_TEST_GUARD_LOG"] = str(log)
    yield
    assert log.read_text() == ""


@pytest.fixture
def cmdstan():
    from runoff.engines.cmdstan_engine import unusable

    if reason := unusable():
        pytest.skip(reason)


@pytest.fixture
def page():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        pytest.skip("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium).new_page()


@pytest.fixture(scope="session")
def tiny_run(tmp_path_factory):
    """In a path such as a synced drive has, and behind a proxy that does not answer."""
    root = tmp_path_factory.mktemp("pipeline") / "a workspace @ Zürich (2)"
    runoff("init", root)
    return root, runoff("run", *TINY, cwd=root, http_proxy="http://127.0.0.1:9", no_proxy="intranet")


@pytest.fixture
def moved(tiny_run, tmp_path):
    return shutil.copytree(tiny_run[0], tmp_path / "moved")


@pytest.fixture(scope="session")
def own_run(tmp_path_factory):
    from runoff import read_triangles
    from runoff.intake.tidy import to_table

    folder = tmp_path_factory.mktemp("own")
    table = to_table(read_triangles(ROOT / "examples/three-lines.xlsx")).dropna()
    table = table.assign(line=table.line.map(HOSTILE))[["line", "origin", "age_months", "paid", "incurred", "premium"]]
    table.to_csv(folder / "my book.csv", index=False)
    runoff("init", folder / "work", "--data", folder / "my book.csv")
    light = sets(
        fit__models=["mack", "odp", "csr"],
        fit__draws=1000,
        margin__scenarios=20,
        diversify__scenarios=20,
        hindsight__cuts=1,
    )
    matrix = {"lines": list(HOSTILE.values()), "rows": [[1, 1, 1]] * 3}
    more = sets(
        diversify__rhos=[0], diversify__matrix=json.dumps(matrix), tail__lines={"NA": {"paid": {"factor": 1.05}}}
    )
    return folder / "work", runoff("run", *light, *more, cwd=folder / "work", **NO_DEFAULT_ENCODING)
