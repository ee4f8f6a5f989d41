"""Components beside the older features: the workbench, lines with one kind of loss, and a second valuation."""

from dataclasses import replace

import pandas as pd
import pytest
from generated import YEAR_END, generated_triangle, write_book, write_selections
from stages import rerun_stages, run_stages

import runoff
from runoff.booking.cross_checks import cross_checks
from runoff.booking.gross_net import gross_and_net
from runoff.capital.options import MarginOptions
from runoff.core.yaml_text import plain, read_yaml
from runoff.intake.read_options import ReadOptions
from runoff.report.margin_section import margin_section
from runoff.report.models_section import models_section
from runoff_cli.margin_output import show_margin
from runoff_cli.run_output import show_results
from runoff_workbench.edit import Edit
from runoff_workbench.page_request import PageRequest
from runoff_workbench.workbench import Workbench
from tasks.services import records
from tasks.workspace.folder import Workspace
from tasks.workspace.lock import open_workspace
from tasks.workspace.scaffold import OwnData, create

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
CHAIN_LADDER = {"ultimates": {"default": {"weights": {"paid_chain_ladder": 1}}}, "spread": "mack"}
OLDER_YEARS = {"name": "Older years", "amount": 2000, "origin": "prior"}
IN_DOLLARS = {"Fire": CHAIN_LADDER | {"currency": "USD", "loads": [OLDER_YEARS]}, "Motor": CHAIN_LADDER}
IN_EUROS = {"currency": "EUR", "rates": {"USD": 0.5}}


def workbench_of(root, by_line, company=None):
    source = root / "book.csv"
    write_book(source, [generated_triangle(1, "Fire"), generated_triangle(2, "Motor")])
    changes = create(root, OwnData([source], None, ReadOptions(), False, runoff.read_triangles(source)))
    with open_workspace(root, changes | {"fit.models": ["mack"], "fit.draws": 200, "margin.models": ["mack"]}):
        write_selections(root / "selections.yaml", by_line, company)
    return Workbench(root)


def number(text):
    return float(text.replace(",", ""))


def test_the_page_keeps_a_foreign_line_in_its_currency_and_the_list_in_the_companys(tmp_path):
    view = workbench_of(tmp_path, IN_DOLLARS, IN_EUROS).view(PageRequest())
    figures = dict(view["line"]["figures"])
    assert figures["Against the saved file"] == "\u2013"
    assert [figures["Currency"], view["book"]["heading"]] == ["USD", "Reserve, EUR"]
    assert number(view["book"]["rows"][0]["reserve"]) == pytest.approx(number(figures["Reserve"]) / 2, abs=1)
    assert number(figures["Reserve"]) - number(figures["From the triangle"]) == 2000
    assert view["line"]["results"]["unpaid"][-2:] == ["2,000", figures["Reserve"]]


def test_the_page_gives_no_total_of_currencies_that_a_run_refuses_to_add(tmp_path):
    workbench = workbench_of(tmp_path, IN_DOLLARS)
    workbench.view(PageRequest())
    fire, motor, total = workbench.view(PageRequest(totals_only=True))["book"]["rows"]
    assert fire["reserve"]
    assert motor["reserve"]
    assert not total["reserve"]


def test_saving_from_the_page_keeps_the_components_and_the_company(tmp_path):
    workbench = workbench_of(tmp_path, IN_DOLLARS, IN_EUROS)
    view = workbench.view(PageRequest())
    edit = Edit(line=view["line"]["name"], kind="factor", age=12, text="2.5")
    workbench.save(PageRequest(base=view["base"], edits=[edit], line=edit.line))
    saved = plain(read_yaml((tmp_path / "selections.yaml").read_text(encoding="utf-8"), "selections.yaml"))
    assert saved["company"] == IN_EUROS
    assert saved["lines"]["Fire"] == IN_DOLLARS["Fire"] | {"paid": {"factors": {"12": 2.5}}}


@pytest.fixture(scope="module")
def two_currencies(tmp_path_factory):
    root = tmp_path_factory.mktemp("currencies")
    lines = [generated_triangle(1, "Fire"), generated_triangle(2, "Motor")]
    company = IN_EUROS | {"curves": {"USD": 0.01}}
    results = run_stages(root, lines, IN_DOLLARS, company, fit__models=["mack"], margin__models=["mack"])
    workspace = Workspace.at(root)
    for name in ("headline", "company", "decisions"):
        workspace.write_result(name, results.tables[name])
    return workspace, results


def test_the_reports_expected_payments_add_up_to_the_companys_figures(two_currencies):
    _, results = two_currencies
    total = results.headlines[0].total
    payments = margin_section(results, total).blocks[-1]
    expected, discounted = (sum(row[column] for row in payments.rows) for column in (1, 2))
    assert [expected, discounted] == pytest.approx([total.amounts.unpaid, total.margin.best_estimate])


def test_a_models_tracked_reserve_is_in_the_companys_currency(two_currencies):
    workspace, results = two_currencies
    fits = results.rows("fits", loss="paid").set_index("line")
    metrics = records.metrics(workspace)
    tracked = sum(metrics[period]["mack_paid"]["reserve"] for period in set(fits.period))
    assert tracked == pytest.approx(fits.reserve["Fire"] / 2 + fits.reserve["Motor"])


def test_tables_of_lines_in_unlike_currencies_say_so(two_currencies, capsys):
    workspace, results = two_currencies
    assert "Fire in USD" in models_section(results, results.headlines[0]).blocks[0]
    show_results(workspace, verbose=True)
    printed = " ".join(capsys.readouterr().out.split())
    assert "Fire in USD" in printed
    assert ", in EUR" in printed


def test_the_stated_discount_rate_is_the_one_that_was_used(two_currencies, capsys):
    workspace, results = two_currencies
    assert "USD is discounted at 1.00% a year." in results.basis
    booking = runoff.book(generated_triangle(1, "Fire"), workspace.root / "selections.yaml", draws=500)
    show_margin(booking, booking.margin(scenarios=20), MarginOptions())
    assert "discounted at 1.00% a year" in " ".join(capsys.readouterr().out.split())


def test_a_run_refuses_a_foreign_curve_of_another_date(tmp_path):
    (tmp_path / "usd.csv").write_text("date,maturity,rate\n2020-12-31,1,0.01\n2020-12-31,10,0.02\n", encoding="utf-8")
    company = IN_EUROS | {"curves": {"USD": {"file": "usd.csv"}}}
    with pytest.raises(runoff.InputError, match=r"dated 2020-12-31 .* Give the curve of that date$"):
        run_stages(tmp_path, [generated_triangle(1, "Fire")], {"Fire": IN_DOLLARS["Fire"]}, company)


@pytest.mark.parametrize(("loss", "known", "unknown"), [("paid", "unpaid", "ibnr"), ("incurred", "ibnr", "unpaid")])
def test_a_component_has_no_figure_that_its_line_cannot_give(loss, known, unknown):
    triangle = generated_triangle(1)
    storm = {"name": "Storm", "origin": 2022, "paid": {12: 500}, "incurred": {12: 500}, "ultimate": 3000}
    choices = {"spread": "mack", "set_aside": [storm], "loads": [OLDER_YEARS]}
    booking = runoff.book(replace(triangle, values={loss: triangle.values[loss]}), {"default": choices}, draws=200)
    components = booking.components()
    assert components[known].tolist()[1:] == pytest.approx([2500, 2000])
    assert components[["case", unknown]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("choices", "code"),
    [
        ({"ulae": {"rate": 0.1}, "loads": [{"name": "Salvage", "rate": -0.8}]}, "expense_negative"),
        (
            {
                "set_aside": [
                    {"name": "Fire", "origin": 2022, "paid": {24: 900}, "incurred": {12: 500}, "ultimate": 950}
                ]
            },
            "set_aside_paid_above_incurred",
        ),
    ],
)
def test_a_component_that_makes_no_sense_is_named(choices, code):
    booking = runoff.book(generated_triangle(1), {"default": CHAIN_LADDER | choices}, draws=200)
    assert code in [notice.code for notice in booking.notices]


@pytest.mark.slow
def test_a_load_that_is_carried_forward_unchanged_is_named(tmp_path):
    by_line = {"Fire": CHAIN_LADDER | {"loads": [OLDER_YEARS]}}
    at_stake = []
    for valuation in (YEAR_END, YEAR_END + 12):
        lines = [generated_triangle(1, "Fire", valuation)]
        results = run_stages(tmp_path, lines, by_line, fit__models=["mack"], margin__models=["mack"])
        at_stake.append(results.rows("decisions", code="load_unreviewed").at_stake.tolist())
    assert at_stake == [[], [2000]]


@pytest.mark.parametrize(("cv", "is_outside"), [(0.01, True), (0.6, False)])
def test_the_chain_ladders_are_set_against_a_typed_range(cv, is_outside):
    ultimates = CHAIN_LADDER["ultimates"] | {"2023": {"amount": 35_000}}
    booking = runoff.book(generated_triangle(1), {"default": {"ultimates": ultimates, "spread": {"cv": cv}}}, draws=200)
    assert ("chain_ladder_outside_range" in [notice.code for notice in cross_checks(booking._line)]) == is_outside


@pytest.mark.slow
def test_insurers_in_unlike_currencies_are_not_added_up_for_tracking(tmp_path):
    rows = []
    for seed, (group, currency) in enumerate({"North": "EUR", "South": "USD"}.items()):
        cells = generated_triangle(seed).to_frame("paid").stack().dropna().rename("paid")
        rows.append(cells.rename_axis(["origin", "months"]).reset_index().assign(company=group, line=currency))
    source = tmp_path / "book.csv"
    pd.concat(rows).to_csv(source, index=False)
    changes = create(tmp_path, OwnData([source], None, ReadOptions(), False, runoff.read_triangles(source)))
    write_selections(tmp_path / "selections.yaml", {code: {"currency": code} for code in ("EUR", "USD")})
    results = rerun_stages(tmp_path, changes, fit__models=["mack"], margin__models=[])
    workspace = Workspace.at(tmp_path)
    for name in ("headline", "company"):
        workspace.write_result(name, results.tables[name])
    metrics = records.metrics(workspace)
    assert "unpaid" not in metrics["booked"]
    assert "USD/unpaid" in metrics["booked"]
    assert not any("reserve" in metrics[period]["mack_paid"] for period in set(results.rows("fits").period))


def test_a_typed_range_is_not_said_to_lack_a_models_tail():
    ultimates = CHAIN_LADDER["ultimates"] | {"2015": {"amount": 25_000}}
    codes = []
    for spread in ("mack", {"cv": 0.2}):
        choices = {"ultimates": ultimates, "spread": spread}
        booking = runoff.book(generated_triangle(1), {"default": choices}, draws=200)
        codes.append({notice.code for notice in booking.notices})
    assert "typed_tail_unseen" in codes[0] - codes[1]


@pytest.mark.parametrize("with_prior", ["gross", "net"])
def test_gross_and_net_keep_prior_years_that_one_of_them_books(with_prior):
    tables = {}
    for basis in ("gross", "net"):
        choices = CHAIN_LADDER | {"loads": [OLDER_YEARS] if basis == with_prior else []}
        booking = runoff.book(generated_triangle(1), {"default": choices}, draws=200)
        tables[basis] = booking.summary().drop("Total").reset_index().assign(line=f"Motor {basis}", group="")
    side_by_side = gross_and_net(pd.concat(tables.values(), ignore_index=True))
    for basis, table in tables.items():
        assert side_by_side[f"{basis}_unpaid"].sum() == pytest.approx(table.unpaid.sum())
