"""The committee's pack: what page one says, that each decision stands once, and that the pages are well filled."""

import io
import math
import shutil
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest
from generated import YEAR_END, generated_triangle, write_book
from stages import rerun_stages, run_stages, sign

from runoff.capital.options import MarginOptions
from runoff.core.csv_tables import read_csv
from runoff.core.histogram import histogram
from runoff.errors import InputError
from runoff.report import build, pdf
from runoff.report.basis_name import basis_name
from runoff.report.decisions_section import decisions_section
from runoff.report.document import Section, walk
from runoff.report.exhibits import unit_in_words
from runoff.report.plots.style import svg
from runoff.report.tables import Table
from tasks.services.dvc import STAGES, Repository
from tasks.workspace.checks import check
from tasks.workspace.folder import COMMENTARY, Workspace
from tasks.workspace.provenance import run_name

with_two_lines = pytest.mark.xdist_group("two lines")
ONLY_MACK = {"fit__models": ["mack"], "margin__models": ["mack"]}
SOLVENCY_II = ONLY_MACK | {"margin__preset": "solvency2-2016", "margin__horizon": ["one-year"]}
NAMES = ("Line 2", "Line 10")
MARKUP = "=1+1 <img src=x onerror=alert(1)> #panic() *a* $b$"
LAST_WORDS = "These are the last words."


def lines_at(valuation):
    return [generated_triangle(seed, name, valuation) for seed, name in enumerate(NAMES, 1)]


@pytest.fixture(scope="module")
def two_lines(tmp_path_factory):
    """A company with components and a line in dollars, a year after its first close. Gives its folder and results."""
    root = tmp_path_factory.mktemp("pack")
    choices = {
        "ultimates": {"default": {"weights": {"paid_chain_ladder": 1}}},
        "ulae": {"rate": 0.05},
        "ceded": [{"quota_share": 0.2}],
    }
    by_line = {"Line 2": choices, "Line 10": choices | {"currency": "USD", "spread": {"cv": 0.2}}}
    company = {"name": "Two Lines", "currency": "EUR", "rates": {"USD": 0.5}}
    run_stages(root, lines_at(YEAR_END), by_line, company, **SOLVENCY_II)
    sign(root)
    write_book(root / "input/book.csv", lines_at(YEAR_END + 12))
    (root / COMMENTARY).write_text(f"\ufeff{MARKUP}\r\n\r\n{LAST_WORDS}\r\n", encoding="utf-8", newline="")
    results = rerun_stages(root, **SOLVENCY_II)
    document = build.sections(results)
    paths = {form: root / f"pack.{form}" for form in ("pdf", "html", "xlsx")}
    build.write_report(results, document, [svg(panel) for panel in build.panels(document)], paths)
    return root, results


def pages_of(source):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(source).pages]


def tables_of(sections, title):
    tables = [block for _, block in walk(sections) if isinstance(block, Table) and block.title == title]
    return [pd.DataFrame(table.rows, columns=table.headings) for table in tables]


@pytest.mark.slow
@with_two_lines
def test_page_one_says_whose_reserve_it_is_and_how_the_provision_changed(two_lines):
    root, results = two_lines
    ledger = results.rows("ledger", balance=["best_estimate", "risk_margin"]).groupby("entry")["amount"].sum()
    first = pages_of(root / "pack.pdf")[0]
    assert first.startswith("Two Lines: Reserves at 31 December 2024 Status Draft. Amounts In EUR")
    assert "Basis Solvency II; IFRS 17 risk adjustment at VaR 75%" in first
    assert f"Total provision {ledger.closing:,.0f} Change in provision {ledger.closing - ledger.opening:+,.0f}" in first
    assert "The reserve since 31 December 2023" in first
    assert f"The simulated reserve, booked at {results.headlines[0].total.amounts.reserve:,.0f}" in first
    signed = pages_of(root / "closes/2023-12-31/results/summary.pdf")
    assert "Status Signed by The actuary on" in signed[0]
    assert "Draft" not in " ".join(signed)


@pytest.mark.slow
@with_two_lines
def test_two_lines_take_a_page_each_in_natural_order_and_their_own_currency(two_lines):
    *company, euros, dollars = pages_of(two_lines[0] / "pack.pdf")
    assert len(company) <= 3
    assert euros.startswith("Line 2 ") and "Amounts in EUR" in euros and "the mack model's" in euros
    assert dollars.startswith("Line 10 ") and "Amounts in USD" in dollars and "EUR" not in dollars
    assert "a selected CV of 20%" in dollars and "mack model's" not in dollars
    assert list(tables_of(build.sections(two_lines[1]), "The provision by line")[0].Line[:2]) == list(NAMES)


@pytest.mark.slow
@with_two_lines
def test_a_lines_exhibit_and_its_sheet_have_the_signed_ultimates(two_lines):
    root, results = two_lines
    book = openpyxl.load_workbook(root / "pack.xlsx", data_only=True)
    for name, exhibit in zip(NAMES, tables_of(build.sections(results), "By origin"), strict=True):
        expected = results.rows("since_close", line=name)
        rows = [row for row in book[name].values if row[0] in ("Origin", *expected.origin, "Total")]
        on_sheet = pd.DataFrame(rows[1 : len(expected) + 2], columns=rows[0])
        for heading, column in (("Signed 31 Dec 2023", "signed_ultimate"), ("Change", "change")):
            figures = pytest.approx([*expected[column], expected[column].sum()], nan_ok=True, abs=1e-4)
            assert list(exhibit[heading]) == figures
            assert list(on_sheet[heading]) == figures


@pytest.mark.slow
@with_two_lines
def test_the_totals_histogram_has_the_range_that_is_booked(two_lines):
    _, results = two_lines
    total = results.headlines[0].total
    bins = results.rows("total_histogram", model=total.model, rho=total.rho)
    below = np.interp([total.percentile(level) for level in (5, 50, 95)], bins.high, bins.share.cumsum())
    assert list(below) == pytest.approx([0.05, 0.5, 0.95], abs=0.01)  # a bin holds up to 0.08, taken as even
    assert histogram(np.full(100, 7.0)).empty


@pytest.mark.slow
@with_two_lines
def test_the_commentary_is_text_in_every_form(two_lines):
    root, _ = two_lines
    assert f"Commentary {MARKUP} {LAST_WORDS}" in " ".join(pages_of(root / "pack.pdf"))
    page = (root / "pack.html").read_text(encoding="utf-8")
    assert "&lt;img src=x onerror" in page and "<img src=x" not in page
    cells = [row[0] for row in openpyxl.load_workbook(root / "pack.xlsx")["Review"]]
    assert [cell.data_type for cell in cells if cell.value in (MARKUP, LAST_WORDS)] == ["s", "s"]


@pytest.mark.slow
@with_two_lines
def test_the_workbook_shows_a_few_sheets_and_lists_the_rest(two_lines):
    book = openpyxl.load_workbook(two_lines[0] / "pack.xlsx")
    in_view = [sheet.title for sheet in book if sheet.sheet_state == "visible"]
    assert in_view == ["Contents", "Summary", "Review", "Decisions", "Judgements", *NAMES]
    assert {"Sensitivities", "Movement of the reserve", "All models"} < set(book.sheetnames)
    assert set(book.sheetnames[1:]) < {row[0] for row in book["Contents"].values}
    change = next(row for row in book["Review"].values if row[0] == "Provision")
    assert change[2] == pytest.approx(two_lines[1].headlines[0].total.margin.provision)


@pytest.mark.slow
@pytest.mark.xdist_group("own data")
def test_adding_changing_or_deleting_the_commentary_makes_the_report_alone_stale(own_run, tmp_path):
    own_copy = shutil.copytree(own_run[0], tmp_path / "copy")
    path = own_copy / COMMENTARY
    earlier = STAGES[: STAGES.index("report")]
    names = [run_name(Workspace.at(own_copy), {})]
    for change in (lambda: path.write_text("First."), lambda: path.write_text("Second."), path.unlink):
        assert not Repository(Workspace.at(own_copy)).stale("report")
        change()
        repository = Repository(Workspace.at(own_copy))
        assert repository.stale("report") and not repository.stale(*earlier)
        repository.record("report")
        names.append(run_name(Workspace.at(own_copy), {}))
    assert len(set(names)) == 3 and names[-1] == names[0]


@pytest.mark.slow
@with_two_lines
def test_a_commentary_in_another_encoding_is_refused(two_lines, tmp_path):
    (tmp_path / COMMENTARY).write_text("Zürich", encoding="utf-16")
    settings = Workspace.at(two_lines[0]).settings
    shutil.copytree(two_lines[0] / "input", tmp_path / "input")
    with pytest.raises(InputError, match=r"commentary\.txt is not plain text in UTF-8"):
        check(Workspace(tmp_path, settings))


@pytest.mark.slow
def test_gross_and_net_triangles_make_one_pack_that_falls_back_on_the_bridge(tmp_path):
    def book(valuation):
        gross = generated_triangle(1, "Motor gross", valuation)
        net = replace(gross, line="Motor net", values={name: 1.1 * cells for name, cells in gross.values.items()})
        return [gross, net, generated_triangle(2, "Fire", valuation)]

    run_stages(tmp_path, book(YEAR_END), **ONLY_MACK)
    opening = read_csv(tmp_path / "results/headline.csv").query("total and book == 'gross'").reserve.item()
    write_book(tmp_path / "input/book.csv", book(YEAR_END + 12))
    results = rerun_stages(tmp_path, **ONLY_MACK)
    company, *lines = [section for section in build.sections(results) if section.summary]
    assert [section.title for section in lines] == ["Fire", "Motor gross", "Motor net"]
    assert any("No earlier close is signed" in block for block in company.blocks if isinstance(block, str))
    (change,) = tables_of([company], "Since the last run")
    assert change["31 Dec 2023"][0] == pytest.approx(opening)
    (net,) = tables_of([company], "The net provision by line")
    assert net.Provision.iloc[-1] == pytest.approx(results.rows("headline", book="net", total=True).provision.item())
    (decisions,) = tables_of([company], "What needs a decision")
    assert not decisions.duplicated(["Line", "What to decide"]).any()
    assert decisions["What to decide"].str.contains("net unpaid is above gross").sum() == 1


def test_a_finding_that_many_lines_share_is_worded_once_and_no_decision_is_lost():
    def rows(code, count, amount=math.nan, status="open", answer=""):
        for number in range(count):
            place = {"line": f"Line {number}", "code": code, "status": status, "answer": answer}
            yield place | {"at_stake": amount - number, "decision": f"Text of {code} {number}."}

    shared = [*rows("failed", 3, math.inf), *rows("large", 8, 900), *rows("pair", 2, 50), *rows("common", 30)]
    section = decisions_section(pd.DataFrame([*shared, *rows("known", 4, 20, "answered", "It is salvage")]), 1e6)
    (unanswered,) = tables_of([section], "What needs a decision")
    (answered,) = tables_of([section], "Answered")
    (others,) = tables_of([section], "Other lines")
    texts = list(unanswered["What to decide"])
    assert [text.split()[2] for text in texts] == [*["failed"] * 3, *["large"] * 2, "pair", "pair", "common"]
    assert "also flags Line 2 (898), Line 3 (897)" in texts[4]
    assert texts[-1].endswith(f"also flags {', '.join(f'Line {number}' for number in range(1, 30))}.")
    assert list(answered.Answer) == ["It is salvage"]
    assert len(unanswered) + len(answered) + len(others) == len(shared) + 4


@pytest.mark.parametrize("paragraphs", [50, 58, 66, 74])
def test_no_length_of_text_leaves_a_last_page_mostly_empty(paragraphs):
    section = Section("Title", [f"Paragraph {number}." for number in range(paragraphs)], summary=True)
    pages = pages_of(io.BytesIO(pdf.render([section], {}, "footer").content))
    counts = [page.count("Paragraph") for page in pages]
    assert sum(counts) == paragraphs
    assert counts[-1] > max(counts) / 2


def test_a_long_answer_is_printed_whole():
    answer = f"{'word ' * 3000}{'x' * 300} {LAST_WORDS}"
    table = Table("Answered", ["At stake", "Answer"], [",.0f", ""], [[1, answer]])
    text = " ".join(pages_of(io.BytesIO(pdf.render([Section("Title", [table], summary=True)], {}, "").content)))
    assert (text.count("word "), text.count("x")) == (3000, 300)
    assert LAST_WORDS in text


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({}, "Cost-of-capital margin on TVaR 97%"),
        ({"preset": "solvency2-2027"}, "Solvency II, as amended from 2027"),
        ({"preset": "solvency2-2016", "cost_of_capital": 0.1}, "Solvency II, except for the cost of capital"),
        ({"preset": "solvency2-2016", "horizon": "ultimate"}, "Solvency II, except for the horizon"),
    ],
)
def test_a_basis_is_called_solvency_ii_only_as_far_as_it_is(options, name):
    assert basis_name(MarginOptions(**options)) == name


def test_the_unit_names_the_currency_once():
    assert unit_in_words("EUR", "EUR 000") == "EUR 000"
    assert unit_in_words("EUR", "thousands") == "thousands (EUR)"
    assert unit_in_words("", "thousands") == "thousands"
