"""A spreadsheet that works the formulas out gets Runoff's own figures, before and after an input is changed."""

import shutil
import subprocess
import warnings

import openpyxl
import pytest
from support import ROOT, first_ages, triangle
from xlsxwriter import Workbook

import runoff
from runoff.booking.rows import booked_rows, booked_tables
from runoff.capital.basis import Basis
from runoff.report.document import Results
from runoff.report.line import Line
from runoff.report.workbook.line_sheet import write_line
from runoff.report.workbook.sheet import Sheet

MIXED = {"paid_chain_ladder": 0.3, "incurred_chain_ladder": 0.2, "paid_bf": 0.1, "incurred_benktander": 0.1}
MIXED |= {"paid_cape_cod": 0.1, "mack": 0.2}
USUAL = {"expected_loss_ratio": 0.7, "ultimates": {"default": {"weights": MIXED}}}
CURVE = Basis(curve=((1, 0.02), (5, 0.035), (30, 0.03)))


def booked(data, choices):
    with warnings.catch_warnings(action="ignore"):
        return runoff.book(data, {"default": USUAL | choices}, models=["mack"], draws=400, tail=1.02)._booked


def line_sheet(book, name, data, choices, basis, formats):
    own = booked(data, choices)
    rows = {kind: [data.key | row for row in table] for kind, table in booked_rows(own, basis).items()}
    tables = booked_tables(rows)
    results = Results(tables | {"fits": tables["booked_against_models"]}, [], {}, [], ("mack", "paid"), "USD", {})
    write_line(Sheet(book, name, formats), results, Line.of(data, own, basis))


def recalculated(book, folder):
    """openpyxl stores no values, so LibreOffice has to work each one out."""
    if not (office := shutil.which("soffice")):
        pytest.skip("no LibreOffice on PATH")
    book.save(folder / "bare.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out", folder / "bare.xlsx"]
    subprocess.run(command, check=True, capture_output=True)
    return openpyxl.load_workbook(folder / "out/bare.xlsx", data_only=True)


def row_of(sheet, label, under=None):
    labels = [cell.value for cell in sheet["A"]]
    return labels.index(label, labels.index(under) if under else 0) + 1


def totals(sheet):
    headings, values = (sheet[row_of(sheet, label)] for label in ("Origin", "Total"))
    return {heading.value: cell.value for heading, cell in zip(headings, values, strict=True)}


def same_as_stored(path, again):
    stored, written, count = openpyxl.load_workbook(path, data_only=True), openpyxl.load_workbook(path), 0
    for cell in (cell for sheet in written for row in sheet for cell in row if cell.data_type == "f"):
        ours, theirs = (book[cell.parent.title][cell.coordinate].value for book in (stored, again))
        if isinstance(ours, int | float):
            assert theirs == pytest.approx(ours, rel=1e-9, abs=1e-9), (cell.parent.title, cell.coordinate, cell.value)
            count += 1
        else:
            assert not theirs, (cell.parent.title, cell.coordinate, cell.value)
    return count


def test_every_kind_of_selection_recalculates_and_follows_a_change(tmp_path):
    (tmp_path / "index.csv").write_text("year,index\n" + "".join(f"{1987 + n},{1.05**n}\n" for n in range(12)))
    (tmp_path / "pattern.csv").write_text("age,to_ultimate\n12,3\n36,1.4\n60,1.1\n120,1.03\n")
    data, left_out = triangle().without_outcomes(), [{"origin": 1990, "age": 12}]
    motor = runoff.read_triangle(ROOT / "examples/motor-by-quarter.csv", grain="years", as_of="2025-06-30")
    cases = {
        "usual": (data, {}, Basis()),
        "medial": (data, {"paid": {"average": "medial", "recent": 5}, "incurred": {"exclude": left_out}}, CURVE),
        "geometric": (
            data,
            {"paid": {"average": "geometric", "tail": "auto"}, "incurred": {"average": "simple"}},
            CURVE,
        ),
        "benchmark": (data, {"paid": {"benchmark": {"file": str(tmp_path / "pattern.csv"), "weight": 0.5}}}, Basis()),
        "inflation": (data, {"inflation": {"file": str(tmp_path / "index.csv"), "future": 0.03}}, Basis()),
        "typed": (data, {"ultimates": {"default": {"weights": MIXED}, 1997: {"amount": 4000}}}, Basis()),
        "old origins": (first_ages(data, 6), {}, Basis()),
        "part year": (motor, {}, Basis()),
    }
    changes = {
        "factor": {"paid": {"factors": {24: 1.5}}},
        "exclusion": {"incurred": {"exclude": left_out}},
        "weights": {},
    }
    formats = {}
    with Workbook(tmp_path / "a.xlsx") as book:
        for name, case in (cases | dict.fromkeys(changes, cases["usual"])).items():
            line_sheet(book, name, *case, formats)
    assert (
        same_as_stored(tmp_path / "a.xlsx", recalculated(openpyxl.load_workbook(tmp_path / "a.xlsx"), tmp_path)) > 4000
    )

    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    for name in cases:
        assert not [
            c.value for row in book[name] for c in row if c.value in ("Paid chain ladder (value)", "Paid BF (value)")
        ]
    book["factor"].cell(row_of(book["factor"], "Typed over"), 3, 1.5)
    book["exclusion"].cell(
        row_of(book["exclusion"], "1990", "Incurred ratios in the averages: 1, or 0 to exclude"), 2, 0
    )
    book["weights"].cell(row_of(book["weights"], "1997", "Weights"), 2, 0.9)
    again = recalculated(book, tmp_path)
    assert totals(again["weights"])["Ultimate"] == "#N/A"
    del changes["weights"]
    for name, (own, choices, basis) in (
        cases | {name: (data, each, Basis()) for name, each in changes.items()}
    ).items():
        expected, found = booked(own, choices), totals(again[name])
        assert found["Ultimate"] == pytest.approx(expected.ultimate.sum(), rel=1e-9), name
        assert found["Best estimate"] == pytest.approx(Line.of(own, expected, basis).best_estimate.sum(), rel=1e-6), (
            name
        )
    assert abs(totals(again["factor"])["Unpaid"] / totals(again["usual"])["Unpaid"] - 1) > 0.02


@pytest.mark.xdist_group("own data")
def test_a_whole_report_recalculates_to_its_stored_values(own_run, tmp_path):
    path = own_run[0] / "results/report.xlsx"
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[:2] == ["Contents", "Summary"]
    assert [sheet["A1"].value for sheet in book].count("Results by origin") == 1
    assert same_as_stored(path, recalculated(book, tmp_path)) > 1000
