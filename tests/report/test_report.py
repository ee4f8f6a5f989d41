"""The report's figures are the result files', hostile names stay text, and the page works in a browser."""

import base64
import re
from html.parser import HTMLParser

import openpyxl
import pypdf
import pytest
from support import CHAIN_LADDER, EXAMPLE, HOSTILE, edited, estimates, from_factors, mlflow_runs, runoff, triangle

from runoff import fit, plot_study
from runoff.booking.factor_exhibits import ratio_marks
from runoff.core.csv_tables import read_csv
from runoff.report.results import in_line_order

with_own_run = pytest.mark.xdist_group("own data")
with_study_run = pytest.mark.xdist_group("pipeline")
# Text that leaves its figure, or runs into other text. Glyph boxes are taller than their ink, hence the slack.
FAULTS_OF_A_FIGURE = """source => {
    const host = document.body.appendChild(document.createElement("div"));
    host.innerHTML = source.slice(source.indexOf("<svg"));
    const frame = host.firstChild.getBoundingClientRect(), faults = [];
    const texts = [...host.querySelectorAll("text")].map(t => [t.textContent, t.getBoundingClientRect()]);
    texts.forEach(([words, a], i) => {
        if (a.left < frame.left - 1 || a.right > frame.right + 1
            || a.top < frame.top - 2 || a.bottom > frame.bottom + 2)
            faults.push("clipped: " + words);
        for (const [others, b] of texts.slice(i + 1))
            if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
                && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4)
                faults.push(`overlap: ${words} / ${others}`);
    });
    if (!host.querySelector("[clip-path]")) faults.push("empty: " + texts.at(-1)[0]);
    host.remove();
    return faults;
}"""


class Page(HTMLParser):
    """The tags of a report, and its tables by title as rows of text."""

    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.tables = {}
        self.text = ""
        self.title = ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self.text = ""
        if tag == "table":
            self.rows = []
            self.tables.setdefault(self.title, self.rows)
        elif tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        if tag == "h4":
            self.title = self.text
        elif tag in ("td", "th"):
            self.rows[-1].append(self.text)

    def column(self, title, heading):
        head, *rows = self.tables[title]
        return [row[head.index(heading)] for row in rows]


def sheet_column(path, title, heading):
    """The values under a heading, on the workbook's sheet of values that has this title."""
    sheet = next(sheet for sheet in openpyxl.load_workbook(path) if sheet["A1"].value == title)
    head, *rows = sheet.iter_rows(min_row=4, values_only=True)
    return [row[head.index(heading)] for row in rows if row[head.index(heading)] is not None]


@with_own_run
@pytest.mark.parametrize(
    ("title", "heading", "name", "column"),
    [
        ("All models", "Ultimate", "fits", "estimate"),
        ("All models", "Standard error", "fits", "se"),
        ("Margins by line", "Best estimate", "margins", "best_estimate"),
        ("Margins by line", "Risk margin", "margins", "risk_margin"),
        ("Diversification", "Diversified", "diversification", "combined"),
    ],
)
def test_the_page_and_the_workbook_show_the_result_files_figures(own_run, title, heading, name, column):
    results = own_run[0] / "results"
    table = read_csv(results / f"{name}.csv")
    expected = (in_line_order(table) if "line" in table else table)[column]
    assert Page(results / "report.html").column(title, heading) == [f"{value:,.0f}" for value in expected]
    assert sheet_column(results / "report.xlsx", title, heading) == pytest.approx(list(expected), rel=1e-12)


@with_study_run
def test_a_studys_leaderboard_is_validation_csv(tiny_run):
    results = tiny_run[0] / "results"
    expected = read_csv(results / "validation.csv").query("line == 'ALL'").sort_values("ks")
    assert Page(results / "report.html").column("Leaderboard", "KS") == [f"{value:.1f}" for value in expected.ks]
    assert len(plot_study(results, "pp", "csr").axes) == 3


@with_own_run
def test_the_report_is_in_mlflow_under_the_run_that_it_cites(own_run):
    client, runs = mlflow_runs(own_run[0])
    (parent,) = (
        run.info.run_id for run in runs if run.data.tags["kind"] == "pipeline" and run.info.status == "FINISHED"
    )
    assert {"report.html", "report.xlsx", "summary.pdf"} <= {item.path for item in client.list_artifacts(parent)}
    assert parent in (own_run[0] / "results/report.html").read_text(encoding="utf-8")


@with_own_run
def test_hostile_names_stay_text(own_run):
    root = own_run[0]
    page = Page(root / "results/report.html")
    assert set(page.column("All models", "Line")) == set(HOSTILE.values())
    assert not [attributes for _, attributes in page.tags if "onerror" in attributes]
    images = "".join(base64.b64decode(attrs["src"].split(",")[1]).decode() for tag, attrs in page.tags if tag == "img")
    assert "<img" not in images
    assert "$x^$" in images
    cells = [cell for sheet in openpyxl.load_workbook(root / "results/report.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=1+1")} == {"s"}
    assert {path.name for path in root.parent.iterdir()} == {"work", "my book.csv"}


def words_of(path):
    """The text of each page of a PDF, with single spaces."""
    return [" ".join(page.extract_text().replace("\u200b", "").split()) for page in pypdf.PdfReader(path).pages]


@with_own_run
def test_each_headline_figure_is_the_same_everywhere(own_run):
    root, done = own_run
    results = root / "results"
    _, runs = mlflow_runs(root)
    (parent,) = (run for run in runs if "booked/reserve" in run.data.metrics)
    total = read_csv(results / "headline.csv").iloc[-1]
    spread = read_csv(results / "totals.csv").query("model == 'csr' and rho == 'matrix'").iloc[0]
    margin = read_csv(results / "diversification.csv").query("rho == 'matrix' and horizon == 'ultimate'").iloc[0]
    figures = {
        "reserve": read_csv(results / "booked.csv").unpaid.sum(),
        "reserve_p5": spread.reserve_p5,
        "reserve_p95": spread.reserve_p95,
        "best_estimate": margin.best_estimate,
        "risk_margin": margin.combined,
        "provision": margin.best_estimate + margin.combined,
    }
    values = list(figures.values())
    row = ["Total", *(f"{value:,.0f}" for value in values)]
    assert list(total[list(figures)]) == pytest.approx(values)
    assert [parent.data.metrics[f"booked/{name}"] for name in figures] == pytest.approx(values)
    assert row in map(str.split, done.stdout.splitlines())
    assert Page(results / "report.html").tables["The provision by line"][-1] == row
    assert " ".join(row) in words_of(results / "summary.pdf")[0]
    summary = openpyxl.load_workbook(results / "report.xlsx", data_only=True)["Summary"]
    assert list(list(summary.values)[-1][-6:]) == pytest.approx(values)


@with_own_run
def test_the_summary_has_numbered_pages_for_the_book_and_one_for_each_line(own_run):
    pages = words_of(own_run[0] / "results/summary.pdf")
    assert [page.rpartition("Page ")[2] for page in pages] == [f"{number} of 5" for number in range(1, 6)]
    assert pages[0].startswith("Reserves at 31 December 1997")
    assert {name for name in HOSTILE.values() for page in pages[2:] if page.startswith(name)} == set(HOSTILE.values())
    assert "Pareto" not in "".join(pages)
    assert len(own_run[1].stdout.splitlines()) <= 18


def test_a_chain_ladder_outside_the_range_comes_before_smaller_matters(tmp_path):
    low = fit(triangle(), "bf", options={"expected_loss_ratio": 0.3}, draws=2000)
    low.write_report(tmp_path / "a.html")
    page = Page(tmp_path / "a.html")
    stakes = page.column("What needs a decision", "At stake")
    decisions = page.column("What needs a decision", "What to decide")
    assert re.search(r"paid chain ladder gives a reserve of 6,576, .* above the 95th percentile", decisions[0])
    assert stakes[0] == f"{CHAIN_LADDER - low.reserve:,.0f}"
    amounts = [float(text.replace(",", "")) for text in stakes if text]
    assert len(amounts) > 1 and amounts == sorted(amounts, reverse=True)


def test_an_odd_ratio_is_shaded_and_an_excluded_one_is_marked():
    data = from_factors([2, 1.5, 1.2, 1.1, 1.05, 1.01])
    data = edited(data, (2, slice(1, None)), 1.3 * data.values["paid"][2, 1:])
    marks = ratio_marks(estimates(data, paid={"recent": 5, "exclude": [{"origin": 2003, "age": 12}]}), "paid")
    assert [mark.split() for mark in marks[:4, 0]] == [["old"], [], ["up3", "excluded"], []]


def test_one_files_report_never_overwrites_a_workbook_of_the_users(tmp_path):
    arguments = ("fit", EXAMPLE, "--model", "odp", "--as-of", 1997, "--report")
    runoff(*arguments, tmp_path / "a.html")
    assert sheet_column(tmp_path / "a.xlsx", "Results by origin", "Outcome")[-1] == 40_000
    openpyxl.Workbook().save(tmp_path / "b.xlsx")
    assert "would overwrite" in runoff(*arguments, tmp_path / "b.html", status=2).stderr


def check_in_browser(page, path):
    """The report fetches nothing, unfolds, fits a phone and sorts, and no text of a plot is clipped or overlaps."""
    problems = []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message))
    page.on("request", lambda request: request.url == path.as_uri() or problems.append(request.url))
    page.goto(path.as_uri())
    assert not page.get_by_text("R-hat").first.is_visible()
    page.locator("summary").first.press("Enter")
    assert page.locator("details").first.get_attribute("open") == ""
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.width >= 280)")
    heading = page.locator("th.number button").first
    heading.click()
    shown = heading.evaluate(
        "b => [...b.closest('table').tBodies[0].rows].map(row => row.cells[b.parentElement.cellIndex].textContent)"
    )
    assert shown == sorted(shown, key=lambda text: float(text.replace(",", "")))
    for image in re.findall(r'base64,([^"]+)"', path.read_text(encoding="utf-8")):
        problems += page.evaluate(FAULTS_OF_A_FIGURE, base64.b64decode(image).decode())
    assert problems == []


@with_own_run
@pytest.mark.slow
def test_an_own_data_report_in_a_browser(page, own_run):
    check_in_browser(page, own_run[0] / "results/report.html")


@with_study_run
def test_a_study_report_in_a_browser(page, tiny_run):
    check_in_browser(page, tiny_run[0] / "results/report.html")


@with_study_run
def test_a_study_draws_a_model_that_has_no_effect_on_the_standard_error(moved):
    path = moved / "results/dependency.csv"
    read_csv(path).assign(se_ratio=None).to_csv(path, index=False)
    assert len(plot_study(moved / "results", "dependency").axes) == 1
