"""The page, in Chromium."""

import json

import awkward_files
import pandas as pd
import pytest
from support import EXAMPLE, HOSTILE, ROOT, runoff

from tasks.workspace.lock import open_workspace

BOOK = ROOT / "examples/three-lines.xlsx"


class Tab:
    def __init__(self, page, address):
        self.page, self.address, self.faults, self.requests = page, address, [], []
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on("pageerror", self.faults.append)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("dialog", lambda box: (box.type == "beforeunload" or self.faults.append(box.message), box.accept()))
        page.goto(address)
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def at(self, key):
        return self.page.locator(key if key[0] == "#" else f"[data-key={json.dumps(key, ensure_ascii=False)}]")

    def click(self, key, why=None, **how):
        self.at(key).click(**how)
        self._answer(why)

    def type(self, key, text, why=None):
        self.at(key).fill(text)
        self.press("Enter", why)

    def pick(self, key, value):
        self.at(key).select_option(value)
        self.settle()

    def press(self, keys, why=None):
        self.page.keyboard.press(keys)
        self._answer(why)

    def save(self):
        self.click("#save")
        difference = self.at("#difference").inner_text()
        self.click("#confirm")
        assert self.at("#status").inner_text() == "Saved"
        return difference

    @property
    def figures(self):
        names, values = (self.at(f"#head {tag}").all_inner_texts() for tag in ("dt", "dd"))
        return dict(zip(names, values, strict=True)) | {"place": self.at("#head figcaption").inner_text()}

    def is_clean(self):
        return (self.faults, [url for url in self.requests if not url.startswith(self.address)]) == ([], [])

    def _answer(self, why):
        self.settle()
        if why:  # the question has the caret
            self.page.keyboard.type(why)
            self.press("Enter")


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
    tab = Tab(page, workbench(cwd=root))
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
    tab = Tab(page, workbench(cwd=root))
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
def test_two_tabs_save_in_turn_and_neither_loses_its_work(root, workbench, page):
    address = workbench(cwd=root)
    first, second = Tab(page, address), Tab(page.context.browser.new_page(), address)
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
    tab = Tab(page, workbench(cwd=root))
    for name in ("Factors", "Ultimates"):
        tab.click(f"tab {name}")
        prior = page.locator("tr", has=page.get_by_role("rowheader", name="Prior"))
        total = page.locator("tfoot tr.total").first
        assert prior.locator("td").count() == total.locator("td").count()
        assert prior.locator("td").all_inner_texts()[-2] == "1,234"
        assert total.locator("td").all_inner_texts()[-2] == tab.figures["Reserve"]
    assert tab.figures["place"].startswith("The triangle's reserve")
    assert tab.is_clean()
