"""The tutorial and the notebook do what they say, and the site builds."""

import re
import shlex
import shutil
import signal

import nbformat
import pytest
import requests
from nbclient import NotebookClient
from programs import started, wait_until
from support import BIN, ROOT, command, environment

from runoff.core.csv_tables import read_csv

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"-?\d[\d,]*(?![\d%])")


def numbers_by_line(table):
    """The amounts in each row of a printed table, by the row's label."""
    rows = (row.partition("  ") for row in table.splitlines())
    return {label: [float(text.replace(",", "")) for text in NUMBER.findall(rest)] for label, _, rest in rows}


def open_and_close_the_workbench(folder):
    with started(BIN / "runoff", "workbench", "--no-browser", cwd=folder) as process:
        address = wait_until(lambda: re.search(r"http://\S+", process.log.read_text()))[0]
        assert requests.get(address, timeout=30).status_code == 200
        process.send_signal(signal.SIGINT)
        process.wait(60)


@pytest.mark.slow
def test_the_tutorials_commands_give_its_figures(tmp_path):
    folder = tmp_path / "checkout"
    shutil.copytree(ROOT / "examples", folder / "examples")
    printed = []
    best_estimates = []
    tables = 0
    for language, content in BLOCK.findall((ROOT / "docs/tutorial.md").read_text(encoding="utf-8")):
        if language == "yaml":
            (folder / "selections.yaml").write_text(content, encoding="utf-8")
        elif language == "text":
            tables += 1
            for label, expected in numbers_by_line(content).items():
                assert numbers_by_line(printed[-1])[label] == pytest.approx(expected, rel=0.01), label
        for words in map(shlex.split, content.splitlines() if language == "sh" else []):
            if words[0] == "cd":
                folder = (folder / words[1]).resolve()
            elif words == ["runoff", "workbench"]:
                open_and_close_the_workbench(folder)
            else:
                printed.append(command(*words, cwd=folder).stdout)
            if words[:2] == ["runoff", "run"]:
                best_estimates.append(read_csv(folder / "results/headline.csv").best_estimate.iloc[-1])
    assert tables == 1
    assert "6,063" in printed[1]
    at_four_percent, at_three_percent = best_estimates
    assert at_three_percent > at_four_percent


@pytest.mark.slow
def test_the_notebook_books_what_the_tutorial_books():
    notebook = nbformat.read(ROOT / "examples/tutorial.ipynb", as_version=4)
    client = NotebookClient(notebook, timeout=300, resources={"metadata": {"path": ROOT / "examples"}})
    client.execute(env=environment())
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert re.search(r"Reserve +6020", outputs[-1]["data"]["text/plain"])


@pytest.mark.slow
def test_the_site_builds_with_its_reference_and_a_broken_link_fails_it(tmp_path):
    for name in ("docs", "examples"):
        shutil.copytree(ROOT / name, tmp_path / name)
    build = ("sphinx-build", "--quiet", "--fail-on-warning", tmp_path / "docs", tmp_path / "site")
    command(*build)
    assert "development_grain" in (tmp_path / "site/api.html").read_text(encoding="utf-8")
    assert "bornhuett" in (tmp_path / "site/searchindex.js").read_text(encoding="utf-8")
    pages = "".join(path.read_text(encoding="utf-8") for path in (tmp_path / "site").glob("*.html"))
    assert re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//[^"]*', pages) == []
    with (tmp_path / "docs/tutorial.md").open("a", encoding="utf-8") as page:
        page.write("\nSee [a heading that is not there](tails.md#no-such-heading).\n")
    assert "no-such-heading" in command(*build, status=1).stderr
