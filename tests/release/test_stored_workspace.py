"""A workspace that the release made opens, keeps its retained fits, and scores a new diagonal against them."""

import json
import zipfile

import observe
import pandas as pd
import pytest
from support import command, runoff

from runoff.core.yaml_text import plain, read_yaml

pytestmark = pytest.mark.xdist_group("release")
RELEASE = observe.HERE / "0.1.0"
FROM_THE_RETAINED_FIT = ["since", "expected", "actual", "percentile", "elpd_test", "ultimate_before"]


@pytest.fixture(scope="module")
def next_year(tmp_path_factory):
    root = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(RELEASE / "workspace.zip") as archive:
        archive.extractall(root)
    command("git", "init", cwd=root)
    observe.write_book(root / "input/book.csv", 1997)
    runoff("run", cwd=root)
    return root


def test_its_retained_fits_and_its_settings_are_untouched(next_year):
    with zipfile.ZipFile(RELEASE / "workspace.zip") as archive:
        names = [name for name in archive.namelist() if name.startswith("retained/")]
        assert len(names) == 8
        assert [name for name in names if (next_year / name).read_bytes() != archive.read(name)] == []
        then, now = (
            plain(read_yaml(text, ""))
            for text in (archive.read("params.yaml").decode(), (next_year / "params.yaml").read_text())
        )
        assert {section: now[section] for section in then} == then
    assert len(list(next_year.glob("retained/1997-12/*"))) == 8
    assert json.loads(command("dvc", "status", "--json", cwd=next_year).stdout) == {}


def test_the_new_diagonal_gets_the_scores_that_the_release_gave_it(next_year):
    then, now = (
        pd.read_csv(folder / "actual_vs_expected.csv", index_col=["line", "model", "origin"])[FROM_THE_RETAINED_FIT]
        for folder in (RELEASE, next_year / "results")
    )
    assert then.percentile.count() == 48
    pd.testing.assert_frame_equal(now, then, rtol=1e-6)


def test_every_released_result_file_and_column_is_written(next_year):
    recorded = json.loads((RELEASE / "interface.json").read_text())["result_files"]
    assert sorted(set(recorded) - set(observe.result_files(next_year))) == []


def test_its_retained_fit_opens_the_bridge(next_year):
    moved = pd.read_csv(next_year / "results/movement.csv").query("origin == 'Total' and basis == 'reserve'")
    assert len(moved) == 2
    assert (moved.opening > 0).all()
    assert list(moved.loc[:, "opening":"rates"].sum(axis=1)) == pytest.approx(list(moved.closing))
