"""A quarter of the example company, closed in Chromium with no file edited by hand."""

import io
import shutil

import pandas as pd
import pypdf
import pytest
import requests
from browser_tab import Tab
from support import ROOT, runoff, sets

from runoff.closing.close import all_closes

pytestmark = pytest.mark.slow
EXAMPLE = ROOT / "examples/company"
LIGHT = sets(
    fit__models=["recommended"],
    fit__draws=1000,
    hindsight__cuts=0,
    dependency__models=[],
    margin__scenarios=20,
    diversify__scenarios=20,
    diversify__rhos=[0.2],
)


def data_to(date, path):
    """The company's file as it stood this many months from the start of year 0."""
    table = pd.read_csv(EXAMPLE / "2025/triangles.csv")
    table[12 * table.year + table.months <= date].to_csv(path, index=False)
    return path


@pytest.fixture
def root(tmp_path):
    """The year end is signed."""
    root = tmp_path / "mutual"
    runoff("init", root, "--data", data_to(12 * 2025, tmp_path / "triangles.csv"), "--grain", "years")
    for name in ("selections.yaml", "expense.csv"):
        shutil.copy(EXAMPLE / name, root)
    runoff("run", *LIGHT, cwd=root)
    runoff("close", "--by", "The chief actuary", cwd=root)
    return root


def book_the_quarter(tab):
    """Mend what the new date breaks, hold every line's signed ultimates, and then use some judgement."""
    assert "does not show the paid losses" in tab.company_row("Motor injury")[0]
    tab.click("open Motor injury")
    tab.click("tab Components")
    tab.type("ulae 0 rate", "7%", "the study of last year")
    tab.click("line Marine 2015-2025")
    tab.type("earned 0 value", "latest: 12.5%; latest-1: 62.5%", "a quarter on")

    tab.click("tab Ultimates")
    tab.pick("scope", "every")
    tab.type("loss_ratio default", "68%", "the plan")
    tab.click("method 2025 expected_loss_ratio", "too young")
    tab.click("method default last_close", "a fast close")
    tab.pick("scope", "line")

    tab.click("line Liability 2015-2025")
    tab.click("tab Factors")
    tab.click("measure incurred")
    before = tab.figures["Reserve"]
    tab.type("factor 15", "1.9", "slower reporting")
    assert tab.figures["Reserve"] != before

    tab.click("line Motor damage 2015-2025")
    tab.click("tab Components")
    claim = {"name": "Coach <b>fire</b>", "origin": "2024", "paid": "12: 100; 15: 150", "incurred": "12: 400; 15: 450"}
    for name, text in claim.items():
        tab.at(f"set_aside new {name}").fill(text)
    tab.type("set_aside new ultimate", "1,000", "the adjuster's report")
    tab.click("tab Since the close")
    assert tab.row("2024")[2] == "+600"  # its ultimate, less what the close held of it


def test_a_quarter_is_read_booked_answered_run_compared_and_signed(root, workbench, page, tmp_path):
    page.set_viewport_size({"width": 1366, "height": 680})
    address = workbench(cwd=root)
    tab = Tab(page, address)
    year_end = tab.company_row("Total")[0]
    tab.at("new file").set_input_files(data_to(12 * 2025 + 3, tmp_path / "First quarter.csv"))
    page.get_by_text("At 31 March 2025, in EUR").wait_for()
    book_the_quarter(tab)

    tab.click("#to-company")
    tab.type("company 0 rates", "USD: 0.93")
    tab.company_row("Total")
    tab.type("answer Liability load_unreviewed", "nothing has settled")
    tab.click("review Liability")
    gross, _, net, _, opening, change, prior_years, _ = tab.company_row("Total")
    assert (opening, tab.company_row("Liability")[-1]) == (year_end, "☑ Reviewed")
    tab.save()

    tab.click("#to-close")
    tab.at("commentary").fill("The coach fire is #1 of our *worries*.")
    tab.click("save commentary")
    tab.type("sign", "The chief actuary")
    assert "not up to date" in tab.wait_for_program("sign button")
    assert tab.wait_for_program("#run") == "The run has finished."
    tab.click("compare")
    assert tab.row("Reserve")[:3] == [year_end, gross, change]
    assert "Liability: incurred factors 15" in tab.at("#body").inner_text()
    tab.type("sign", "The chief actuary")
    assert tab.wait_for_program("sign button") == "The close is signed."

    _, close = all_closes(root)
    ledger = close.table("ledger")
    assert prior_years.replace("\u2212", "-") == f"{ledger.amount[ledger.account == 'unpaid_prior_years'].sum():+,.0f}"
    link = page.locator("tr", has_text="2025-03-31").get_by_role("link", name="PDF").get_attribute("href")
    pages = pypdf.PdfReader(io.BytesIO(requests.get(address + link, timeout=60).content)).pages
    first, whole = (" ".join(" ".join(each.extract_text() for each in part).split()) for part in (pages[:1], pages))
    tab.click("#to-company")
    tab.company_row("Total")
    provision = page.locator(".last-run dd").last.inner_text()
    for text in ("Example Mutual", "The chief actuary", gross, provision):
        assert text in first
    for text in (net, "Coach <b>fire</b>", "nothing has settled", "The coach fire is #1 of our *worries*."):
        assert text in whole
    assert [path.read_bytes() for path in root.glob("replaced/*/*")] == [(tmp_path / "triangles.csv").read_bytes()]
    assert tab.is_clean()
