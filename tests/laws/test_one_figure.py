"""One figure: the API, the command line, the pipeline, the workbench and the recalculated workbook agree."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from generated import DRAWS, YEAR_END, generated_choices, generated_triangle, write_book, write_selections
from spreadsheets import recalculated, totals
from stages import LIGHT, rerun_stages, run_stages
from support import runoff as command

import runoff
from runoff.core.csv_tables import amount_format, read_csv
from runoff_workbench.page_request import PageRequest
from runoff_workbench.workbench import Workbench

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
LINES = 6
# The headline is not the first model fitted, and two models rest on a loss ratio, of which a selected tail is a part.
SETTINGS = LIGHT | {
    "fit.models": ["recommended", "mack", "bf"],
    "fit.options": {"bf": {"expected_loss_ratio": 0.7}},
    "margin.models": ["mack", "recommended"],
    "margin.cost_of_capital": 0.05,
    "margin.risk_free_rate": 0.03,
}
MARGIN = {"scenarios": 20, "cost_of_capital": 0.05, "risk_free_rate": 0.03, "risk_adjustment": 0.75}
PRICED = ("best_estimate", "risk_margin", "risk_adjustment", "risk_adjustment_level")


def generated_book(seed, valuation):
    return [generated_triangle(seed + number, f"Line {number}", valuation) for number in range(LINES)]


def generated_selections(seed, triangles, tables):
    """The last line has none, and the one before it leans on a model's loss ratio under a typed tail."""
    *generated, anchored, _ = triangles
    by_line = {each.line: generated_choices(seed + number, each, tables) for number, each in enumerate(generated)}
    by_line[anchored.line] = {"paid": {"tail": 1.2}, "ultimates": {"default": {"weights": {"bf": 1}}}}
    return by_line


def by_the_api(root):
    return {
        triangle.line: runoff.book(
            triangle,
            root / "selections.yaml",
            models="mack",
            draws=DRAWS,
            tail="auto",
            priors={"youngest_premium": "whole"},
            options=SETTINGS["fit.options"],
        )
        for triangle in runoff.read_triangles(root / "input/book.csv")
    }


def printed(root, *arguments):
    selections = ("--selections", root / "selections.yaml")
    return json.loads(command(*arguments, root / "input/book.csv", *selections, "--json").stdout)


def in_the_workbench(root, booking):
    """Its reserve as the page writes it, and its warnings."""
    view = Workbench(root).view(PageRequest(line=booking.triangle.name))["line"]
    return dict(view["figures"])["Reserve"], tuple(view["warnings"])


def as_the_page_writes(booking):
    largest = np.nanmax(booking.triangle.known("incurred"))
    return format(booking.unpaid, amount_format(largest)), booking.warnings


def assert_the_doors_agree(root, scratch):
    bookings = by_the_api(root)
    headline = read_csv(root / "results/headline.csv").set_index("line")
    by_the_command = printed(root, "book")
    total = sum(booking.unpaid for booking in bookings.values())
    assert [by_the_command["unpaid"], headline.reserve["Total"]] == pytest.approx([total, total], rel=1e-9)
    warnings = read_csv(root / "results/booked_lines.csv").set_index("line").warnings
    for line in by_the_command["lines"]:
        booking = bookings[line["line"]]
        row = headline.loc[line["line"]]
        assert [line["unpaid"], row.reserve] == pytest.approx([booking.unpaid] * 2, rel=1e-9)
        assert [line["se"], row.se] == pytest.approx([booking.summary().se["Total"]] * 2, rel=1e-9)
        assert " | ".join(line["warnings"]) == warnings[line["line"]]
        assert in_the_workbench(root, booking)[0] == as_the_page_writes(booking)[0]
        assert in_the_workbench(root, booking)[1] == tuple(line["warnings"])
        margin = booking.margin(**MARGIN)
        assert list(row[list(PRICED)]) == pytest.approx([getattr(margin, name) for name in PRICED], rel=1e-9)
    one_margin = printed(root, "margin", "--line", "Line 0")
    assert [one_margin[name] for name in PRICED] == pytest.approx(list(headline.loc["Line 0", list(PRICED)]), rel=1e-9)

    workbook = recalculated(openpyxl.load_workbook(root / "results/report.xlsx"), scratch)
    for name in bookings:
        figures = totals(workbook[name])
        assert figures["Unpaid"] == pytest.approx(headline.reserve[name], rel=1e-9)
        assert figures["Best estimate"] == pytest.approx(headline.best_estimate[name], rel=1e-6)
        beside = [figures.get("Expense", 0), figures.get("Ceded unpaid", 0)]
        assert beside == pytest.approx(list(headline.loc[name, ["ulae", "ceded_unpaid"]]), rel=1e-9)
    assert totals(workbook["Summary"], "Line")["Reserve"] == pytest.approx(total, rel=1e-9)


@pytest.mark.parametrize(
    ("seed", "valuations"),
    [(100, [YEAR_END]), pytest.param(200, [YEAR_END, YEAR_END + 6, YEAR_END + 12], marks=pytest.mark.slow)],
)
def test_every_door_gives_one_figure(seed, valuations, tables, tmp_path):
    root = tmp_path / "work"
    triangles = generated_book(seed, valuations[0])
    write_book(tmp_path / "book.csv", triangles)
    command("init", root, "--data", tmp_path / "book.csv")
    write_selections(root / "selections.yaml", generated_selections(seed, triangles, tables))
    for valuation in valuations:
        write_book(root / "input/book.csv", generated_book(seed, valuation))
        command("run", *(f"--set={key}={json.dumps(value)}" for key, value in SETTINGS.items()), cwd=root)
        assert_the_doors_agree(root, tmp_path)


def test_a_selected_tail_rescues_a_model_whose_fitted_tail_is_refused(tmp_path):
    short = generated_triangle(1, valuation=YEAR_END)
    short = replace(short, ages=short.ages[:3], values={name: cells[:, :3] for name, cells in short.values.items()})
    choices = {"paid": {"tail": 1.6}}
    results = run_stages(tmp_path, [short], {"Motor": choices})
    booking = runoff.book(short, {"default": choices}, draws=DRAWS, tail="auto")
    assert set(results.tables["fits"].status) == {"failed"}
    (line, _) = results.tables["headline"].itertuples()
    assert (line.reserve, line.status) == (pytest.approx(booking.unpaid), "ok")
    assert line.risk_margin == pytest.approx(booking.margin(scenarios=20).risk_margin)


def test_the_command_leaves_out_a_lapsed_selection_as_the_pipeline_does(tmp_path):
    before = generated_triangle(2)
    by_line = {"Motor": {"paid": {"exclude": [{"origin": before.origins[0], "age": 12}]}}}
    by_line["Motor"]["ultimates"] = {"default": {"weights": {"paid_chain_ladder": 1}}}
    run_stages(tmp_path, [before], by_line)
    now = generated_triangle(2, valuation=YEAR_END + 12)
    values = {name: cells[1:, :-1] for name, cells in now.values.items()}
    now = replace(now, origins=now.origins[1:], starts=now.starts[1:], ages=now.ages[:-1], premium=now.premium[1:])
    results = run_stages(tmp_path, [replace(now, values=values)], by_line)
    line = printed(tmp_path, "book")
    assert line["unpaid"] == pytest.approx(results.tables["headline"].reserve[0])
    assert "selection_lapsed" in [notice["code"] for notice in line["notices"]]


@pytest.mark.slow
def test_every_door_reads_a_later_file_by_the_corrected_reading(tmp_path):
    """The file is in thousands and does not say so, which only the reading puts right."""
    source = tmp_path / "input/book.csv"
    reading = tmp_path / "reading.yaml"
    run_stages(tmp_path, [generated_triangle(3)])
    command("check", source, "--save-reading", reading)
    text = reading.read_text(encoding="utf-8")
    for role in ("paid", "incurred", "premium"):
        text = text.replace(f"role: {role},", f"role: {role}, scale: 1000,")
    reading.write_text(text, encoding="utf-8")

    now = generated_triangle(3, valuation=YEAR_END + 12)
    write_book(source, [now])
    options = {"draws": DRAWS, "tail": "auto", "priors": {"youngest_premium": "whole"}}
    booking = runoff.book(runoff.read_triangle(source, reading=reading), **options)
    np.testing.assert_allclose(booking.triangle.known("paid"), 1000 * now.known("paid"))
    assert rerun_stages(tmp_path).tables["headline"].reserve[0] == pytest.approx(booking.unpaid, rel=1e-9)
    assert printed(tmp_path, "book")["unpaid"] == pytest.approx(booking.unpaid, rel=1e-9)
    assert in_the_workbench(tmp_path, booking)[0] == as_the_page_writes(booking)[0]
