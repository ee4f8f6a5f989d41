"""A workspace is made of one year's spreadsheet, and then run on the next year's."""

import csv
import json
import shutil

import numpy as np
import pytest
from generated import YEAR_END, generated_triangle
from stages import LIGHT, rerun_stages
from support import command, runoff, tables

from runoff import InputError
from runoff.core.csv_tables import read_csv
from runoff.intake import tidy
from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import read
from tasks.workspace.folder import PULLED_TRIANGLES
from tasks.workspace.scaffold import OwnData, create

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
NEXT_YEAR = YEAR_END + 12
QUICK = {"fit__models": ["mack"], "margin__models": ["mack"]}
# By origin and age: one cell of last year's diagonal goes up by 500, and an older one down by 120.
RESTATED = {(5, -2): 500, (1, 0): -120}


def write_sheet(path, valuation, restated=None, unit="thousands"):
    """Write incurred above paid, each with its prior years. Returns the triangle before any restatement."""
    triangle = generated_triangle(5, valuation=valuation)
    rows = []
    for loss in ("incurred", "paid"):
        amounts = [row[~np.isnan(row)].tolist() for row in triangle.known(loss)]
        for (origin, age), change in (restated or {}).items() if loss == "paid" else ():
            amounts[origin][age] += change
        rows += [[f"{loss} at 31 December {valuation // 12 - 1}, in EUR {unit}"], ["Year", "Premium", *triangle.ages]]
        rows.append(["Prior", None, *range(900, 900 + len(triangle.ages))])
        rows += [[*labels, *row] for *labels, row in zip(triangle.origins, triangle.premium, amounts, strict=True)]
        rows.append([])
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return triangle


@pytest.fixture(scope="module")
def last_year(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valuations")
    source = folder / "book.csv"
    write_sheet(source, YEAR_END)
    intake = read([source], ReadOptions())
    data = OwnData([source], None, ReadOptions(), False, intake.triangles, intake.reading_to_save())
    rerun_stages(folder / "work", create(folder / "work", data), **QUICK)
    return folder / "work"


@pytest.fixture
def root(last_year, tmp_path):
    return shutil.copytree(last_year, tmp_path / "work")


def pulled(root):
    (triangle,) = tidy.to_triangles(tidy.read_table(root / PULLED_TRIANGLES))
    return triangle


def restatements(results):
    return results.tables["movement_notices"].query("code == 'restated'")


def test_the_next_file_is_read_whole_and_nothing_is_restated(root):
    true = write_sheet(root / "input/book.csv", NEXT_YEAR)
    results = rerun_stages(root, **QUICK)
    triangle = pulled(root)
    np.testing.assert_array_equal(triangle.known("paid"), true.known("paid"))
    assert (triangle.currency, triangle.prior["paid"]["2024-12-31"]) == ("EUR", 899 + len(true.ages))
    assert len(results.tables["movement"]) > 0
    assert restatements(results).empty


@pytest.mark.parametrize("stored_format", [1, 2])
def test_restated_cells_get_a_notice_with_the_amount(root, stored_format):
    if stored_format == 1:
        (path,) = root.glob("retained/booked/*/*.json")
        stored = {name: value for name, value in json.loads(path.read_bytes()).items() if name not in ("ages", "cells")}
        path.write_text(json.dumps(stored | {"format": 1}), encoding="utf-8")
    true = write_sheet(root / "input/book.csv", NEXT_YEAR, RESTATED)
    results = rerun_stages(root, **QUICK)
    (notice,) = restatements(results).itertuples()
    assert notice.at_stake == pytest.approx(620)
    assert (
        f"2 paid cell(s) of origin {true.origins[1]}, {true.origins[5]} have been restated since 2023-12"
        in notice.notice
    )
    assert "by up to 500. The latest amounts of that date have changed by +500 in all" in notice.notice


def test_a_setting_that_is_changed_after_init_overrules_the_reading(root):
    before = pulled(root)
    rerun_stages(root, pull__read__columns={"premium": None}, **QUICK)
    assert before.premium is not None
    assert pulled(root).premium is None
    with pytest.raises(InputError, match="has no column 'Exposure'"):
        rerun_stages(root, pull__read__columns={"premium": "Exposure"}, **QUICK)


@pytest.mark.slow
def test_two_valuations_from_the_command_line(tmp_path):
    root = tmp_path / "work"
    write_sheet(tmp_path / "book.csv", YEAR_END)
    runoff("init", root, "--data", tmp_path / "book.csv")
    settings = LIGHT | {name.replace("__", "."): value for name, value in QUICK.items()}
    runoff("run", *(f"--set={key}={json.dumps(value)}" for key, value in settings.items()), cwd=root)

    def stale():
        return command("dvc", "status", "pull", "--json", cwd=root).stdout

    assert json.loads(stale()) == {}
    reading = root / "reading.yaml"
    reading.write_text(reading.read_text(encoding="utf-8") + "# checked\n", encoding="utf-8")
    assert "reading.yaml" in stale()

    results = tables(root)
    retained = {path: path.read_bytes() for path in root.glob("retained/**/*.*")}
    write_sheet(root / "input/book.csv", NEXT_YEAR, RESTATED, unit="millions")
    assert "millions' where it had" in runoff("run", cwd=root, status=2).stderr
    assert tables(root) == results
    assert {path: path.read_bytes() for path in root.glob("retained/**/*.*")} == retained

    write_sheet(root / "input/book.csv", NEXT_YEAR, RESTATED)
    runoff("run", cwd=root)
    decisions = read_csv(root / "results/decisions.csv")
    assert decisions.query("code == 'restated'").at_stake.tolist() == pytest.approx([620])
    assert "have been restated since 2023-12-31" in (root / "results/report.html").read_text(encoding="utf-8")
