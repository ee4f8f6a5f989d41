"""The page, in Chromium."""

import json
import shutil

import awkward_files
import pandas as pd
import pytest
from browser_tab import Tab
from support import EXAMPLE, HOSTILE, ROOT, runoff

from tasks.workspace.lock import open_workspace

BOOK = ROOT / "examples/three-lines.xlsx"


def reviewed(tab):
    """Exclude, override, weight and undo. Each moves the reserve, and its place in the distribution."""
    seen = [tab.figures]
    steps = [
        lambda: tab.click("book the chain ladder", "a stable book"),
        lambda: tab.click("ratio 1990 12", "one large claim"),
        lambda: tab.type("factor 24", "1.45", "as last year"),
        lambda: (tab.click("tab Ultimates"), tab.click("method 1997 incurred_chain_ladder", modifiers=["Shift"])),
        lambda: tab.type("amount 1996", "5,000", "a slip"),
    ]
    for step in steps:
        step()
        seen.append(tab.figures)
    assert len({each["Reserve"] for each in seen}) == len({each["place"] for each in seen}) == len(seen)
    for key, expected in (("#undo", -2), ("#redo", -1), ("#undo", -2)):
        tab.click(key)
        assert tab.figures == seen[expected]
    return tab.figures


@pytest.mark.parametrize("then_run", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_worked_review(root, workbench, page, then_run):
    with open_workspace(root, {"fit.models": ["recommended", "mack"], "dependency.models": [], "margin.models": []}):
        pass
    tab = Tab(page, workbench(cwd=root), "reserve")
    figures = reviewed(tab)
    page.reload()
    tab.settle()
    assert (tab.figures, tab.at("#status").inner_text()) == (figures, "4 unsaved changes")
    difference = tab.save()
    assert "why: one large claim" in difference and "slip" not in difference

    booked = json.loads(runoff("book", BOOK, "--selections", root / "selections.yaml", "--json").stdout)
    line = booked["lines"][0]
    assert [figures[name] for name in ("Reserve", "IBNR", "Ultimate")] == [
        f"{line[name]:,.0f}" for name in ("unpaid", "ibnr", "ultimate")
    ]
    assert f"{line['models'][0]['percentile']:.1f}" in figures["place"]
    page.locator("nav .total", has_text=f"{booked['unpaid']:,.0f}").wait_for()
    if then_run:
        tab.click("#run")
        page.wait_for_selector("#running.running progress[value='3']", timeout=600_000)
        page.wait_for_selector("#running:not(.running)", timeout=600_000)
        assert tab.at("#running span").inner_text() == "The run has finished."
        assert pd.read_csv(root / "results/booked.csv")["unpaid"].sum() == pytest.approx(booked["unpaid"])
        with page.expect_popup() as popup:
            page.get_by_role("link", name="Report").click()
        assert f"{booked['unpaid']:,.0f}" in popup.value.inner_text("body")
        assert tab.figures["Reserve"] == figures["Reserve"]
    assert tab.is_clean()


def test_the_keyboard_and_a_bad_entry(root, workbench, page):
    tab = Tab(page, workbench(cwd=root), "reserve")
    tab.click("book the chain ladder", "a stable book")
    before = tab.figures
    tab.at("ratio 1988 12").focus()
    for key in ("ArrowDown", "ArrowRight"):
        tab.press(key)
    tab.press("Enter", "one claim")
    assert tab.at("ratio 1989 24").get_attribute("aria-pressed") == "true"
    assert page.evaluate("document.activeElement.dataset.key") == "ratio 1989 24"
    tab.press("Control+z")
    tab.type("factor 12", "2,5")
    field, message = tab.at("factor 12").bounding_box(), tab.at("#message").bounding_box()
    assert "Type a factor" in tab.at("#message").inner_text()
    assert abs(message["x"] - field["x"]) < 5 and abs(message["y"] - field["y"]) < 40
    assert (tab.figures, tab.at("#status").inner_text()) == (before, "1 unsaved change")
    assert tab.is_clean()


@pytest.mark.slow
def test_a_field_that_outlasts_a_redraw_acts_on_what_the_page_now_shows(root, workbench, page):
    tab = Tab(page, workbench(cwd=root), "reserve")
    tab.click("book the chain ladder", "a stable book")
    tab.click("average simple", "small years count too")
    tab.type("recent", "5", "a new claims system")
    assert tab.at("average simple 5").get_attribute("aria-pressed") == "true"
    assert tab.is_clean()


@pytest.mark.slow
def test_two_tabs_save_in_turn_and_neither_loses_its_work(root, workbench, page):
    address = workbench(cwd=root)
    first, second = Tab(page, address, "reserve"), Tab(page.context.browser.new_page(), address, "reserve")
    first.type("factor 12", "2.5", "from the first")
    second.type("factor 24", "1.5", "from the second")
    first.save()
    kept = (root / "selections.yaml").read_text()
    second.click("#save")
    assert "has changed on disk" in second.at("#refusal").inner_text()
    assert second.at("#confirm").is_hidden() and (root / "selections.yaml").read_text() == kept
    second.click("#rebase")
    second.click("#confirm")
    assert all(f"from the {which}" in (root / "selections.yaml").read_text() for which in ("first", "second"))
    assert first.is_clean() and second.is_clean()


@pytest.mark.slow
def test_a_bare_file_whose_line_is_named_with_html_becomes_a_workspace(tmp_path, workbench, page):
    name, why = HOSTILE["Commercial auto"], "<script>alert(2)</script>: #1"
    (folder := tmp_path / "mine").mkdir()
    pd.read_csv(EXAMPLE).query("origin + development <= 1998").assign(line=name).to_csv(folder / "a.csv", index=False)
    tab = Tab(page, workbench("a.csv", cwd=folder))
    assert name in tab.at("#reading .description").inner_text() and tab.at("#reading img").count() == 0
    tab.click("#to-reserve")
    assert tab.at("#head h1").inner_text() == name
    tab.click("ratio 1990 12", why)
    assert tab.at("#save").is_disabled() and [path.name for path in folder.iterdir()] == ["a.csv"]
    tab.type("folder", "../elsewhere")
    assert "Name a new folder" in tab.at("#message").inner_text()
    tab.type("folder", "reserves")
    assert name in tab.save()
    for view in ("Triangle", "Tail", "Ultimates", "Judgements"):
        tab.click(f"tab {view}")
    assert why in tab.at("#body").inner_text() and why in (folder / "reserves/selections.yaml").read_text()
    assert page.locator("body img, body script").count() == 0
    assert tab.is_clean()


@pytest.mark.slow
def test_a_cluttered_sheet_is_corrected_by_clicks_and_becomes_a_workspace(tmp_path, workbench, page):
    page.set_viewport_size({"width": 1366, "height": 680})
    tab = Tab(page, workbench(awkward_files.cluttered(tmp_path), cwd=tmp_path))
    assert tab.at("cell K4").inner_text() == "<b>AB</b>"
    tab.click("remove table")
    tab.at("cell A3").hover()
    page.mouse.down()
    tab.at("cell I12").hover()
    page.mouse.up()
    tab.pick("add table", "ages")
    tab.click("answer 0 It is paid")
    tab.click("row 12")
    tab.click("rows Skip")
    assert "Skipped" in tab.at("row 12").inner_text()
    tab.click("column B")
    tab.click("column I", modifiers=["Shift"])
    tab.pick("role", "incurred")
    tab.type("entry rows", "four")
    assert "Write rows as" in tab.at("#message").inner_text()
    tab.press("Escape")
    for key, measure in (("#undo", "paid"), ("#redo", "incurred")):
        tab.click(key)
        assert f"latest {measure} 370,411" in tab.at("#reading .description").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") == 1366

    tab.type("folder", "reserves")
    tab.type("entry line", "Motor")
    assert "+        line: Motor" in tab.save()
    tab.click("#to-reserve")
    assert tab.at("#head h1").inner_text() == "Motor"
    checked = json.loads(runoff("check", "input/motor.xlsx", "--json", cwd=tmp_path / "reserves").stdout)
    rows = [list(filter(None, row)) for row in checked["triangles"][0]["values"]["incurred"]]
    assert rows == list(map(awkward_files.cumulative, awkward_files.YEARS))
    assert tab.is_clean()


@pytest.mark.slow
def test_the_prior_years_have_a_row_of_their_own_above_the_total(root, workbench, page):
    older_years = "lines: {Commercial auto: {loads: [{name: Older years, amount: 1234, origin: prior}]}}\n"
    (root / "selections.yaml").write_text(older_years, encoding="utf-8")
    tab = Tab(page, workbench(cwd=root), "reserve")
    for name in ("Factors", "Ultimates"):
        tab.click(f"tab {name}")
        prior = page.locator("tr", has=page.get_by_role("rowheader", name="Prior"))
        total = page.locator("tfoot tr.total").first
        assert prior.locator("td").count() == total.locator("td").count()
        assert prior.locator("td").all_inner_texts()[-2] == "1,234"
        assert total.locator("td").all_inner_texts()[-2] == tab.figures["Reserve"]
    assert tab.figures["place"].startswith("The triangle's reserve")
    assert tab.is_clean()


@pytest.mark.slow
def test_a_range_is_copied_for_excel_and_one_from_excel_is_pasted_as_one_change(root, workbench, page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab = Tab(page, workbench(cwd=root), "reserve")

    def paste(key, text):
        page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
        tab.at(key).focus()
        tab.press("Control+v")

    tab.click("tab Triangle")
    cells = page.locator("#body tbody tr").first.locator("> *")
    cells.nth(0).hover()
    page.mouse.down()
    page.locator("#body tbody tr").nth(1).locator("> *").nth(2).hover()
    page.mouse.up()
    tab.press("Control+c")
    assert page.evaluate("navigator.clipboard.readText()").split() == ["1988", "952", "1529", "1989", "849", "1564"]

    tab.click("tab Ultimates")
    before = tab.figures
    paste("amount 1996", "4,500\t70%\r\n5000\t0.8\r\n")
    fields = [tab.at(f"{name} {origin}").input_value() for origin in (1996, 1997) for name in ("amount", "loss_ratio")]
    assert (fields, tab.at("#status").inner_text()) == (["4,500", "70%", "5,000", "80%"], "1 unsaved change")
    tab.click("#undo")
    for text, cause in {"1\n2\n3\n": "do not fit", "4500\n5.000,5\n": "Type an amount"}.items():
        paste("amount 1996", text)
        assert cause in tab.at("#message").inner_text()
        assert tab.figures == before

    tab.click("tab Components")
    for name in ("One", "Two"):
        tab.at("loads new name").fill(name)
        tab.type("loads new amount", "100", "latent claims")
    paste("loads 0 amount", "111\n222\n")
    assert [tab.row(name)[1] for name in ("One", "Two")] == ["111", "222"]
    tab.at("ulae 0 rate").fill("9%")
    tab.click("line Personal auto 1988-1997")
    assert tab.at("ulae 0 rate").input_value() == ""
    assert tab.is_clean()


@pytest.mark.slow
def test_every_view_fits_a_laptop_and_the_weights_are_in_sight(root, workbench, page):
    shutil.copy(ROOT / "examples/three-lines-selections.yaml", root / "selections.yaml")
    page.set_viewport_size({"width": 1366, "height": 680})
    tab = Tab(page, workbench(cwd=root))
    overflowing = """() => [document.documentElement, ...document.querySelectorAll(".scroll")]
        .filter((box) => box.scrollWidth > box.clientWidth).length"""
    tab.company_row("Total")
    views = ("Factors", "Tail", "Diagnostics", "Components", "Judgements", "Ultimates")
    for key in ("#to-company", "#to-close", "#to-reserve", *(f"tab {name}" for name in views)):
        tab.click(key)
        assert page.evaluate(overflowing) == 0, key
    tab.click("every method")
    assert tab.at("weights 1997").bounding_box()["x"] < 1366 / 2
    assert tab.is_clean()
