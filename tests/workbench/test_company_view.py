"""The company's view, the forms, and the way to a new valuation, without a browser."""

import base64
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from generated import generated_triangle, write_book
from support import ROOT, scaled

import runoff
from runoff.core.yaml_text import plain, read_yaml
from runoff.errors import InputError
from runoff.intake.read_options import ReadOptions
from runoff_workbench.close_routes import CloseRequest
from runoff_workbench.company_edits import removal_for
from runoff_workbench.edit import Edit
from runoff_workbench.page_request import PageRequest
from runoff_workbench.valuation_routes import ValuationRequest
from runoff_workbench.workbench import Workbench
from tasks.workspace.lock import open_workspace
from tasks.workspace.scaffold import OwnData, create

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
MOTOR = "Motor 2014-2023"


def workbench_of(root, source):
    changes = create(root, OwnData([source], None, ReadOptions(), False, runoff.read_triangles(source)))
    with open_workspace(root, changes | {"fit.models": ["mack"], "fit.draws": 200, "margin.models": ["mack"]}):
        return Workbench(root)


@pytest.fixture
def motor(tmp_path):
    write_book(tmp_path / "book.csv", [generated_triangle(3, "Motor"), generated_triangle(3, "Fire")])
    return workbench_of(tmp_path / "work", tmp_path / "book.csv")


def request(workbench, *edits, **more):
    return PageRequest(base=workbench.company(PageRequest())["base"], edits=edits, line=MOTOR, **more)


def company(workbench, *edits):
    while (view := workbench.company(request(workbench, *edits))["company"])["pending"]:
        pass
    return view


def rows(workbench, *edits):
    return {row["label"]: row for row in company(workbench, *edits)["rows"]}


def saved(workbench, *edits):
    workbench.save(request(workbench, *edits))
    return plain(read_yaml((workbench.root / "selections.yaml").read_text(encoding="utf-8"), "selections.yaml"))


def form(key, position=0, line=MOTOR, **fields):
    return Edit(line=line, kind="form", form=key, position=position, fields=fields)


def test_the_example_companys_segments_and_totals_are_the_librarys(tmp_path):
    example = ROOT / "examples/company"
    workbench = workbench_of(tmp_path, example / "triangles.csv")
    for name in ("selections.yaml", "expense.csv"):
        shutil.copy(example / name, tmp_path)
    shown = rows(workbench)
    assert list(shown)[:5] == ["Motor", "Motor damage", "Motor injury", "Motor large gross", "Commercial"]
    triangles = runoff.read_triangles(example / "triangles.csv")
    property_line = runoff.book(
        next(each for each in triangles if each.line == "Property"), tmp_path / "selections.yaml", tail="auto"
    )
    assert shown["Property"]["gross"] == f"{0.92 * property_line.unpaid:,.0f}"
    for column in ("gross", "ceded", "net", "expense"):
        motor, commercial, total = (
            float(shown[name][column].replace(",", "")) for name in ("Motor", "Commercial", "Total")
        )
        assert motor + commercial == pytest.approx(total, abs=1)

    typed = Edit(line="Motor large ceded 2015-2024", kind="amount", origin="2024", text="3000")
    assert rows(workbench, typed)["Motor large gross"]["ceded"] != shown["Motor large gross"]["ceded"]


def test_lines_sort_naturally_and_a_net_triangle_gives_its_gross_lines_net(tmp_path):
    gross = generated_triangle(1, "Line 10 gross")
    write_book(
        tmp_path / "book.csv", [gross, replace(scaled(gross, 0.5), line="Line 10 net"), generated_triangle(1, "line 2")]
    )
    shown = rows(workbench_of(tmp_path / "work", tmp_path / "book.csv"))
    assert list(shown) == ["line 2", "Line 10 gross", "Total", "Ceded and net triangles", "Line 10 net"]
    assert shown["Line 10 gross"]["net"] == shown["Line 10 net"]["net"] != shown["Line 10 gross"]["gross"]


def test_the_forms_write_what_the_library_books_and_show_it_again(motor):
    storm = {
        "name": "Storm",
        "origin": "latest-3",
        "paid": "24: 100; 36: 1,200",
        "incurred": "24: 1,500",
        "ultimate": "2,000",
    }
    edits = [
        form("set_aside", **storm),
        form("loads", name="Wrong", amount="5"),
        form("loads", 1, name="Latent", rate="2.5%"),
        form("loads"),
        form("ceded", quota_share="30%", origins="2022, 2023"),
        form("ulae", rate="0.08"),
        form("spread", cv="20%"),
        form("earned", value="latest: 90%"),
        Edit(kind="segment", subject="Motor", text="Personal"),
        form("company", line="", name="Mutual", currency="EUR"),
    ]
    line = motor.view(request(motor, *edits))["line"]
    document = saved(motor, *edits)
    assert document["company"] == {"segments": {"Personal": ["Motor"]}, "name": "Mutual", "currency": "EUR"}
    assert document["lines"]["Motor"]["loads"] == [{"name": "Latent", "rate": 0.025}]
    assert {each["key"]: each["entries"] for each in line["forms"]}["set_aside"] == [storm]
    triangle = runoff.read_triangle(motor.root / "input/book.csv", line="Motor")
    booking = runoff.book(triangle, motor.root / "selections.yaml", models=["mack"], draws=200, tail="auto")
    assert [row[2] for row in line["components"]] == [f"{amount:,.0f}" for amount in booking.components().unpaid]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (form("set_aside", name="Storm", origin="2020", paid="12: 1e9", ultimate="1"), "Paid, by age.*type an amount"),
        (form("set_aside", name="Storm", origin="2020", incurred="12: 99,000,000", ultimate="1"), "has only"),
        (form("loads", name="Both", rate="1%", amount="5"), "either a rate or an amount"),
        (form("loads", 3, name="Lost", rate="1%"), "no longer in the selections"),
        (form("earned", value="latest 50%"), "type pairs"),
        (form("params"), "no form"),
        (Edit(line=MOTOR, every_line=True, kind="amount", origin="2023", text="5"), "for one line"),
    ],
)
def test_a_bad_form_is_refused_and_cannot_be_saved(motor, bad, cause):
    for work in (motor.view, motor.save):
        with pytest.raises(InputError, match=cause):
            work(request(motor, bad, new=True))


def test_a_selection_for_every_line_reaches_each_and_moves_with_the_valuation(motor):
    parts = [Edit(kind="loss_ratio", text="90%"), Edit(kind="weights", origin="2023", weights={"paid_bf": "1"})]
    edit = Edit(line=MOTOR, every_line=True, kind="several", parts=parts, why="young")
    before, after = rows(motor), rows(motor, edit)
    assert after["Fire"]["gross"] == after["Motor"]["gross"] != before["Fire"]["gross"]
    assert saved(motor, edit)["default"]["ultimates"] == {"latest": {"weights": {"paid_bf": 1}, "why": "young"}}
    cleared = Edit(line=MOTOR, every_line=True, kind="weights", origin="2023")
    assert "ultimates" not in saved(motor, cleared)["default"]


def test_an_answer_and_a_review_hold_until_the_figures_move(motor):
    def short(amount):
        incurred = generated_triangle(3).latest_diagonal("incurred")[0]
        return Edit(line=MOTOR, kind="amount", origin="2014", text=f"{incurred - amount:.2f}")

    def decision(*edits):
        return next(
            each
            for each in company(motor, *edits)["decisions"]
            if (each["line"], each["code"]) == ("Motor", "negative_ibnr")
        )

    answer = Edit(
        kind="answer",
        subject="Motor",
        code="negative_ibnr",
        date="2023-12-31",
        text=decision(short(500))["amount"],
        why="salvage",
    )
    review = Edit(
        kind="review", subject="Motor", date="2023-12-31", text=rows(motor, short(500))["Motor"]["reserve_to_review"]
    )
    saved(motor, short(500), answer, review)
    assert (decision()["is_answered"], rows(motor)["Motor"]["review"]) == (True, "reviewed")
    assert (decision(short(2000))["is_answered"], rows(motor, short(2000))["Motor"]["review"]) == (False, "changed")


def test_a_form_keeps_the_reasons_and_comments_of_what_it_does_not_change(motor):
    (motor.root / "selections.yaml").write_text(
        "company:\n  currency: EUR\n  rates:\n    USD: {value: 0.92, why: the fixing}  # of Friday\n    GBP: 1.1\n"
        "default:\n  ulae: {rate: 0.05, why: the study}\n"
        "lines:\n  Motor:\n    earned: {2023: {value: 0.9, why: annual policies}, 2022: 0.99}\n"
    )
    edits = [
        form("company", line="", name="Mutual", currency="EUR", rates="USD: 0.92; GBP: 1.2"),
        form("earned", value="2023: 90%"),
        form("ulae", rate="6%", on_case=""),
    ]
    document = saved(motor, *edits)
    assert document["company"]["rates"] == {"USD": {"value": 0.92, "why": "the fixing"}, "GBP": 1.2}
    assert "why: the fixing}  # of Friday" in (motor.root / "selections.yaml").read_text()
    assert document["lines"]["Motor"] == {
        "earned": {"2023": {"value": 0.9, "why": "annual policies"}},
        "ulae": {"rate": 0.06},
    }


def test_what_names_a_line_or_an_origin_that_has_gone_is_removed_on_the_page(motor):
    (motor.root / "selections.yaml").write_text(
        "company: {segments: {All: [Motor, Sold], Gone: [Sold]}}\nanswers: [{code: no_tail, line: Sold, why: short}]\n"
        "lines:\n  Sold: {paid: {tail: 1.1}}\n"
        "  Motor: {paid: {recent: 5, exclude: [{origin: 2001, age: 12}]}, ultimates: {2001: {amount: 5}}}\n"
    )
    edits = []
    for _ in range(6):
        try:
            removal = motor.view(PageRequest(edits=edits, line=MOTOR, tab="Triangle"))["line"]["removal"]
        except InputError as error:
            removal = removal_for(error)
        edits.append(Edit(**removal["edit"]))
    view = motor.view(PageRequest(edits=edits, line=MOTOR))
    assert view["line"]["faults"] == []
    motor.save(PageRequest(base=view["base"], edits=edits))
    left = plain(read_yaml((motor.root / "selections.yaml").read_text(), "selections.yaml"))
    assert left == {
        "company": {"segments": {"All": ["Motor"]}},
        "lines": {"Motor": {"paid": {"recent": 5, "exclude": []}}},
    }


def test_two_insurers_share_no_amount_and_no_answer(tmp_path):
    write_book(tmp_path / "one.csv", [generated_triangle(3, "Motor")])
    table = pd.read_csv(tmp_path / "one.csv")
    pd.concat([table.assign(group="A"), table.assign(group="B")]).to_csv(tmp_path / "book.csv", index=False)
    workbench = workbench_of(tmp_path / "work", tmp_path / "book.csv")
    line = "Motor A 2014-2023"
    for edit in (
        form("loads", line=line, name="Latent", amount="5"),
        Edit(line=line, kind="amount", origin="2023", text="5"),
    ):
        with pytest.raises(InputError, match="each would book the amount"):
            workbench.view(request(workbench, edit, new=True))
    code = company(workbench)["decisions"][0]["code"]
    answer = Edit(kind="answer", subject="Motor", group="A", code=code, date="2023-12-31", why="known")
    assert [each["label"] for each in company(workbench, answer)["decisions"] if each["is_answered"]] == ["Motor A"]


def test_a_listings_claim_is_named_on_the_page_at_the_first_try(tmp_path):
    payments = [
        {
            "claim": f"C{year}{number}",
            "accident date": f"{year}-03-01",
            "payment date": f"{paid_in}-12-01",
            "payment": 100 * number + 23 - 10 * (paid_in - year),
        }
        for year in range(2016, 2024)
        for number in range(1, 4)
        for paid_in in range(year, 2024)
    ]
    pd.DataFrame(payments).assign(line="Motor").to_csv(tmp_path / "claims.csv", index=False)
    workbench = workbench_of(tmp_path / "work", tmp_path / "claims.csv")
    edit = form("set_aside", line="Motor 2016-2023", name="Large", claims="C20233", ultimate="1,000")
    line = workbench.view(request(workbench, edit, new=True, tab="Components"))["line"]
    assert line["components"][1][:3] == ["Large", "Set aside", "677"]
    assert saved(workbench, edit)["lines"]["Motor"]["set_aside"][0]["claims"] == ["C20233"]


def test_ibnr_is_named_and_never_added_to_unpaid_losses(tmp_path):
    write_book(tmp_path / "book.csv", [generated_triangle(3, "Motor"), generated_triangle(3, "Legal")])
    table = pd.read_csv(tmp_path / "book.csv")
    table.assign(paid=table.paid.where(table.line == "Motor")).to_csv(tmp_path / "book.csv", index=False)
    shown = rows(workbench_of(tmp_path / "work", tmp_path / "book.csv"))
    assert (shown["Legal"]["note"], shown["Total"]["gross"], shown["Total"]["net"]) == ("IBNR alone", "", "")


def test_the_charts_have_the_triangles_own_ratios(motor):
    paid_over_incurred, closure, *_ = motor.view(request(motor, tab="Diagnostics"))["line"]["diagnostics"]
    cells = generated_triangle(3).values
    ratios = cells["paid"][:-1, 1] / cells["incurred"][:-1, 1]
    at_24 = paid_over_incurred["series"][1]
    assert at_24["name"] == "24 months"
    assert [point and point["text"] for point in at_24["points"]] == [*(f"{ratio:.0%}" for ratio in ratios), None]
    assert "closed claims" in closure["lacks"]


def test_a_new_file_comes_in_parts_and_the_old_one_is_kept(motor):
    path = motor.root / "input/book.csv"
    old = path.read_bytes()
    new = old.replace(b"Fire", b"Flood")

    def send(content, **more):
        fields = {"file": "input/book.csv", "chosen_name": "Q1.CSV", "content": base64.b64encode(content).decode()}
        motor.valuation.upload(ValuationRequest(**fields | more))

    for wrong, cause in [
        ({"file": "params.yaml"}, "not one of"),
        ({"chosen_name": "a.xlsx"}, "another .csv"),
        ({"offset": 9}, "whole"),
    ]:
        with pytest.raises(InputError, match=cause):
            send(new, is_last=True, **wrong)
    send(new[:100])
    assert path.read_bytes() == old
    send(new[100:], offset=100, is_last=True)
    assert [each.read_bytes() for each in (path, *motor.root.glob("replaced/*/*"))] == [new, old]
    motor.valuation.save(ValuationRequest(as_of="2022", rate="3%"))
    view = company(motor)
    assert (view["valuation"], view["rows"][0]["label"], motor.valuation.view()["rate"]) == (
        "2022-12-31",
        "Flood",
        "3%",
    )


def test_the_commentary_is_not_saved_over_a_colleagues(motor):
    base = motor.closes(PageRequest())["commentary_base"]
    (motor.root / "commentary.txt").write_text("Theirs")
    with pytest.raises(InputError, match="changed on disk"):
        motor.closing.save_commentary(CloseRequest(commentary="Mine", commentary_base=base))
    assert motor.closes(PageRequest())["commentary"] == "Theirs"
