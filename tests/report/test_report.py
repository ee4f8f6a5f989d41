"""The report's figures are the result files', hostile names stay text, and the page works in a browser."""

import base64
import re
from html.parser import HTMLParser

import openpyxl
import pytest
from support import EXAMPLE, HOSTILE, mlflow_runs, runoff

from runoff import plot_study
from runoff.core.csv_tables import read_csv
from runoff.report.cautions import cautions

own, study = pytest.mark.xdist_group("own data"), pytest.mark.xdist_group("pipeline")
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
        self.tags, self.tables, self.text, self.title = [], {}, "", ""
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
    sheet = next(sheet for sheet in openpyxl.load_workbook(path) if sheet["A1"].value == title)
    head, *rows = sheet.iter_rows(min_row=4, values_only=True)
    return [row[head.index(heading)] for row in rows if row[head.index(heading)] is not None]


@own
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
    expected = read_csv(results / f"{name}.csv")[column]
    assert Page(results / "report.html").column(title, heading) == [f"{value:,.0f}" for value in expected]
    assert sheet_column(results / "report.xlsx", title, heading) == pytest.approx(list(expected), rel=1e-12)


@study
def test_a_studys_leaderboard_is_validation_csv(tiny_run):
    results = tiny_run[0] / "results"
    expected = read_csv(results / "validation.csv").query("line == 'ALL'").sort_values("ks")
    assert Page(results / "report.html").column("Leaderboard", "KS") == [f"{value:.1f}" for value in expected.ks]
    assert len(plot_study(results, "pp", "csr").axes) == 3


@own
def test_the_report_is_in_mlflow_under_the_run_that_it_cites(own_run):
    client, runs = mlflow_runs(own_run[0])
    (parent,) = (
        run.info.run_id for run in runs if run.data.tags["kind"] == "pipeline" and run.info.status == "FINISHED"
    )
    assert {"report.html", "report.xlsx"} <= {item.path for item in client.list_artifacts(parent)}
    assert parent in (own_run[0] / "results/report.html").read_text()


@own
def test_hostile_names_stay_text(own_run):
    root = own_run[0]
    page = Page(root / "results/report.html")
    assert set(page.column("All models", "Line")) == set(HOSTILE.values())
    assert not [attributes for _, attributes in page.tags if "onerror" in attributes]
    images = "".join(base64.b64decode(attrs["src"].split(",")[1]).decode() for tag, attrs in page.tags if tag == "img")
    assert "<img" not in images
    assert "$x^$" in images
    cells = [cell for sheet in openpyxl.load_workbook(root / "results/report.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}
    assert {path.name for path in root.parent.iterdir()} == {"work", "my book.csv"}


@own
def test_paid_and_incurred_that_disagree_are_pointed_out(own_run):
    fits, margins = (read_csv(own_run[0] / "results" / f"{name}.csv") for name in ("fits", "margins"))
    apart = fits.assign(estimate=fits.estimate.where(fits.loss == "paid", 2 * fits.estimate))
    assert sum("Paid and incurred disagree" in text for text in cautions(apart, margins)) == 3
    assert not any("disagree" in text for text in cautions(fits.assign(estimate=100), margins))


def test_one_files_report_never_overwrites_a_workbook_of_the_users(tmp_path):
    arguments = ("fit", EXAMPLE, "--model", "odp", "--as-of", 1997, "--report")
    runoff(*arguments, tmp_path / "a.html")
    assert sheet_column(tmp_path / "a.xlsx", "Results by origin", "Outcome")[-1] == 40_000
    openpyxl.Workbook().save(tmp_path / "b.xlsx")
    assert "would overwrite" in runoff(*arguments, tmp_path / "b.html", status=2).stderr


def check_in_browser(page, path):
    problems = []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message))
    page.on("request", lambda request: request.url == path.as_uri() or problems.append(request.url))
    page.goto(path.as_uri())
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


@own
def test_an_own_data_report_in_a_browser(page, own_run):
    check_in_browser(page, own_run[0] / "results/report.html")


@study
def test_a_study_report_in_a_browser(page, tiny_run):
    check_in_browser(page, tiny_run[0] / "results/report.html")


@study
def test_a_study_draws_a_model_that_has_no_effect_on_the_standard_error(moved):
    path = moved / "results/dependency.csv"
    read_csv(path).assign(se_ratio=None).to_csv(path, index=False)
    assert len(plot_study(moved / "results", "dependency").axes) == 1
