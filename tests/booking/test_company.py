"""A whole company through the stages: the example tied by plain arithmetic, currencies, thin lines and a group."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from generated import YEAR_END, generated_triangle, write_book, write_selections
from spreadsheets import recalculated, row_of, totals
from stages import rerun_stages, run_stages
from support import runoff as command

import runoff
from runoff.intake.read_options import ReadOptions
from runoff.report.build import sections, write_report
from runoff.report.workbook import sheets
from tasks.workspace.scaffold import OwnData, create

pytestmark = [pytest.mark.filterwarnings("ignore::runoff.RunoffWarning"), pytest.mark.xdist_group("company")]
EXAMPLE = Path(__file__).parents[2] / "examples/company"
DOLLAR = 0.92
SEGMENTS = {
    "Motor": ["Motor injury", "Motor damage", "Motor large gross"],
    "Commercial": ["Property", "Liability", "Marine", "Cyber"],
}
CHAIN_LADDER = {"ultimates": {"default": {"weights": {"paid_chain_ladder": 1}}}}
ONLY_MACK = {"fit__models": ["mack"], "margin__models": ["mack"], "tail": 1}


def developed(cumulative):
    """The latest amounts and the volume-weighted factors to the last age, by origin."""
    factors = [
        cumulative[later].sum() / cumulative[age][cumulative[later].notna()].sum()
        for age, later in zip(cumulative.columns, cumulative.columns[1:], strict=False)
    ]
    to_last_age = [np.prod(factors[known - 1 :]) for known in cumulative.count(axis=1)]
    return cumulative.ffill(axis=1).iloc[:, -1], pd.Series(to_last_age, cumulative.index)


def by_plain_arithmetic():
    """Each component's unpaid amount in its line's currency, by line and name, as the example's selections have it."""
    data = pd.read_csv(EXAMPLE / "triangles.csv")
    unpaid = {}
    for line, rows in data.groupby("line"):
        cells = {loss: rows.pivot(index="year", columns="months", values=loss) for loss in ("paid", "incurred")}
        if line == "Property":
            cells["paid"].loc[2023, [12, 24]] -= [800, 2600]
            cells["incurred"].loc[2023, [12, 24]] -= [3000, 4100]
        paid, paid_factor = developed(cells["paid"])
        incurred, incurred_factor = developed(cells["incurred"])
        ultimate = (paid * paid_factor + incurred * incurred_factor) / 2
        if line == "Liability":
            ultimate[2024] = incurred[2024] + 0.68 * 12_000 * (1 - 1 / incurred_factor[2024])
        if line == "Marine":
            ultimate[2024] /= 2
        if line == "Cyber":
            ultimate[2024] = 400
        reserve = ultimate - paid
        case = (incurred - paid).sum()
        parts = {"Triangle": reserve.sum()}
        rate = 0.05
        if line == "Property":
            parts["Storm"] = 5200 - 2600
            case += 4100 - 2600
        if line == "Liability":
            parts |= {"Older years": 1500, "Court backlog": 600}
        if line == "Motor injury":
            parts["Events not in the data"] = 0.02 * reserve.sum()
            to_date = rows.assign(date=rows.year + rows.months // 12 - 1).groupby("date")[["paid", "incurred"]].sum()
            in_three_years = to_date.loc[2024] - to_date.loc[2021]
            rate = pd.read_csv(EXAMPLE / "expense.csv")["paid ULAE"].sum() / in_three_years.mean()
        gross = sum(parts.values())
        parts["Claims-handling expense"] = rate * (gross - case + case / 2)
        if line == "Liability":
            parts["Whole-account treaty"] = 0.2 * gross
        if line == "Motor injury":
            parts["Quota share of 30%"] = 0.3 * 0.99 * 1.02 * reserve[[2023, 2024]].sum()
        unpaid |= {(line, name): amount for name, amount in parts.items()}
    del unpaid["Motor large ceded", "Claims-handling expense"]
    unpaid["Motor large gross", "Excess of loss"] = 0.98 * unpaid["Motor large ceded", "Triangle"]
    return pd.Series(unpaid)


def line_totals():
    """Each line's gross, net and expense, in euros."""
    unpaid = by_plain_arithmetic().unstack(fill_value=0).drop("Motor large ceded")
    unpaid.loc["Property"] *= DOLLAR
    ceded = unpaid.pop("Whole-account treaty") + unpaid.pop("Quota share of 30%") + unpaid.pop("Excess of loss")
    expense = unpaid.pop("Claims-handling expense")
    return pd.DataFrame({"gross": unpaid.sum(axis=1), "net": unpaid.sum(axis=1) - ceded, "ulae": expense})


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    root = tmp_path_factory.mktemp("company")
    source = EXAMPLE / "triangles.csv"
    changes = create(root, OwnData([source], None, ReadOptions(), False, runoff.read_triangles(source)))
    for name in ("selections.yaml", "expense.csv"):
        shutil.copy(EXAMPLE / name, root)
    return rerun_stages(root, changes, **ONLY_MACK)


def test_every_component_ties(example):
    components = example.tables["components"].set_index(["line", "name"]).unpaid
    assert components.to_dict() == pytest.approx(by_plain_arithmetic().to_dict(), rel=1e-9)


@pytest.mark.parametrize("basis", ["gross", "net"])
def test_every_segment_and_total_ties(example, basis):
    expected = line_totals()
    rows = example.rows("company", book="gross", basis=basis)
    lines = rows[rows.level == "line"].set_index("line")
    assert lines.reserve.to_dict() == pytest.approx(expected[basis].to_dict())
    for segment, members in (SEGMENTS | {"": list(expected.index)}).items():
        (row,) = rows[(rows.level != "line") & (rows.segment == segment)].itertuples()
        assert [row.reserve, row.ulae] == pytest.approx(list(expected.loc[members, [basis, "ulae"]].sum()))
        assert row.best_estimate == pytest.approx(lines.best_estimate[members].sum())
        assert row.risk_margin + row.diversification == pytest.approx(lines.risk_margin[members].sum())
        deviations = lines.se[members]
        at_the_correlation = np.sqrt(0.8 * (deviations**2).sum() + 0.2 * deviations.sum() ** 2)
        assert row.se == pytest.approx(at_the_correlation, rel=0.05)


def test_each_currency_is_discounted_at_its_own_rate(example):
    for line, rate in {"Property": 0.045, "Marine": 0.04}.items():
        flows = example.rows("cash_flows", line=line, model="booked")
        best_estimate = (flows.expected / (1 + rate) ** (flows.time - 0.5)).sum()
        assert example.rows("headline", line=line).best_estimate.item() == pytest.approx(best_estimate)


def test_the_command_gives_the_same_totals():
    files = (EXAMPLE / "triangles.csv", "--selections", EXAMPLE / "selections.yaml")
    printed = json.loads(command("book", *files, "--model", "mack", "--draws", "500", "--json").stdout)
    gross, net, expense = line_totals().sum()
    figures = [printed[name] for name in ("unpaid", "net_unpaid", "ceded_unpaid", "ulae")]
    assert figures == pytest.approx([gross, net, gross - net, expense])
    losses = [each["unpaid"] for each in printed["components"] if each["kind"] not in ("ulae", "ceded")]
    assert sum(losses) == pytest.approx(gross)


def test_the_workbooks_formulas_follow_the_components(example, tmp_path):
    (tmp_path / "report.xlsx").write_bytes(sheets.render(example, sections(example)))
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    liability = book["Liability"]
    liability.cell(row_of(liability, "Court backlog"), 2).value += 1000
    summary = book["Summary"]
    summary.cell(row_of(summary, "Property"), 3).value = 1.1
    figures = totals(recalculated(book, tmp_path)["Summary"], "Line")

    expected = line_totals()
    expected.loc["Liability"] += [1000, 800, 50]
    expected.loc["Property"] *= 1.1 / DOLLAR
    assert [figures["Reserve"], figures["Net unpaid"], figures["Expense"]] == pytest.approx(list(expected.sum()))
    best_estimates = example.rows("headline", book="gross", total=False).set_index("line").best_estimate
    best_estimates["Property"] *= 1.1
    assert 0.8 * 1050 < figures["Best estimate"] - best_estimates.sum() < 1050


def test_the_ceded_triangle_has_a_lines_page_and_no_companys(example):
    company, *lines = [section for section in sections(example) if section.summary]
    assert company.title.startswith("Example Mutual: Reserves, gross")
    assert [section.title for section in lines] == sorted(example.rows("booked_lines").line)


def thin(triangle):
    values = {name: cells[-1:, :1] for name, cells in triangle.values.items()}
    return replace(triangle, origins=("2023",), starts=triangle.starts[-1:], ages=(12,), values=values, premium=None)


def test_a_line_with_no_distribution_leaves_a_total_that_says_what_it_lacks(tmp_path):
    lines = [generated_triangle(1, "Motor"), thin(generated_triangle(2, "Cyber"))]
    results = run_stages(tmp_path, lines, {"Cyber": {"ultimates": {"2023": {"amount": 30_000}}}})
    headline = results.tables["headline"].set_index("line")
    motor, cyber, total = (headline.loc[name] for name in ("Motor", "Cyber", "Total"))
    assert total.reserve_p95 == pytest.approx(motor.reserve_p95 + cyber.reserve)
    assert total.provision == pytest.approx(motor.provision + cyber.best_estimate, rel=1e-3)
    assert results.rows("decisions", code="total_lacks_risk").at_stake.tolist() == pytest.approx([cyber.reserve])
    write_report(results, [], [], {"xlsx": tmp_path / "report.xlsx"})
    summary = openpyxl.load_workbook(tmp_path / "report.xlsx", data_only=True)["Summary"]
    assert totals(summary, "Line")["Provision"] == pytest.approx(total.provision)


@pytest.mark.parametrize(
    ("company", "cause"), [(None, "currencies are never added"), ({"currency": "EUR"}, "USD, so .* need its rate")]
)
def test_unlike_currencies_with_no_rate_are_refused(tmp_path, company, cause):
    lines = [generated_triangle(1, "Motor"), generated_triangle(2, "Fire")]
    with pytest.raises(runoff.InputError, match=cause):
        run_stages(tmp_path, lines, {"Fire": {"currency": "USD"}}, company, **ONLY_MACK)


def test_the_bridge_has_an_exchange_step_and_no_model_sees_the_storm(tmp_path):
    reserves = []
    for valuation, rate, paid in [(YEAR_END, 0.9, {12: 100}), (YEAR_END + 12, 1.0, {12: 100, 24: 400})]:
        storm = {"name": "Storm", "origin": 2023, "paid": paid, "incurred": {12: 500}, "ultimate": 700}
        by_line = {"Motor": CHAIN_LADDER, "Fire": CHAIN_LADDER | {"currency": "USD", "set_aside": [storm]}}
        lines = [generated_triangle(1, "Motor", valuation), generated_triangle(2, "Fire", valuation)]
        results = run_stages(tmp_path, lines, by_line, {"currency": "EUR", "rates": {"USD": rate}})
        reserves.append(results.tables["headline"].set_index("line").reserve)
        fitted = results.rows("origins", line="Fire", model="mack", loss="paid", origin="2023").latest.item()
        assert fitted == pytest.approx(lines[1].to_frame("paid").loc["2023"].max() - max(paid.values()))
    steps = results.rows("company_movement", basis="reserve").select_dtypes("number").sum()
    assert [steps.opening, steps.closing] == pytest.approx([reserves[0]["Total"], reserves[1]["Total"]])
    assert steps.exchange == pytest.approx(0.1 * reserves[0]["Fire"])
    assert steps.drop("closing").sum() == pytest.approx(steps.closing)
    assert steps.selections == pytest.approx(0, abs=1e-6)


def test_a_group_adds_up_its_companies(tmp_path):
    rows = []
    for seed, (group, line) in enumerate([("North", "Motor"), ("North", "Fire"), ("South", "Motor")]):
        cells = generated_triangle(seed).to_frame("paid").stack().dropna().rename("paid")
        rows.append(cells.rename_axis(["origin", "months"]).reset_index().assign(company=group, line=line))
    source = tmp_path / "book.csv"
    pd.concat(rows).to_csv(source, index=False)
    changes = create(tmp_path / "work", OwnData([source], None, ReadOptions(), False, runoff.read_triangles(source)))
    (tmp_path / "work/selections.yaml").write_text("company: {name: The group}\n", encoding="utf-8")
    results = rerun_stages(tmp_path / "work", changes, **ONLY_MACK)
    companies = results.rows("headline", total=True)
    (group,) = results.rows("company", level="group").itertuples()
    assert [group.reserve, group.best_estimate] == pytest.approx(list(companies[["reserve", "best_estimate"]].sum()))
    assert companies.risk_margin.max() < group.risk_margin < companies.risk_margin.sum()


@pytest.mark.slow
def test_a_run_refits_when_a_storm_is_set_aside_and_when_it_is_put_back(tmp_path):
    triangle = generated_triangle(1)
    write_book(tmp_path / "book.csv", [triangle])
    root = tmp_path / "work"
    command("init", root, "--data", tmp_path / "book.csv")
    storm = {"name": "Storm", "origin": "latest", "paid": {12: 100}, "incurred": {12: 200}, "ultimate": 700}
    fitted = []
    for entries in ([], [storm], []):
        write_selections(root / "selections.yaml", {"Motor": {"set_aside": entries}})
        command("run", "--set=fit.models=[mack]", "--set=margin.models=[mack]", "--set=hindsight.cuts=0", cwd=root)
        origins = pd.read_csv(root / "results/origins.csv")
        fitted.append(origins.query("loss == 'paid'").latest.iloc[-1])
        assert pd.read_csv(root / "results/headline.csv").paid[0] == pytest.approx(
            triangle.latest_diagonal("paid").sum()
        )
    on_file = triangle.latest_diagonal("paid")[-1]
    assert fitted == pytest.approx([on_file, on_file - 100, on_file])
