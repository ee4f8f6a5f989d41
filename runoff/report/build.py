"""A report is made in four steps: `concluded`, `sections`, `draw` and `write_report`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from runoff.booking.answers import answered
from runoff.closing.disclosures import disclosures
from runoff.closing.tables import closing_tables
from runoff.core.files import write
from runoff.core.names import natural_order
from runoff.core.notice import Notice
from runoff.report import page, pdf, study_sections
from runoff.report.book_section import book_section
from runoff.report.company_table import company_table
from runoff.report.decisions import decisions_table
from runoff.report.document import Charts, Section, pruned, walk
from runoff.report.evidence_section import evidence_section
from runoff.report.find_headlines import find_headlines
from runoff.report.headline import headline_table
from runoff.report.line_section import line_section
from runoff.report.models_section import models_section
from runoff.report.plots.style import Panel, svg
from runoff.report.results import Results
from runoff.report.signed import signed_ultimates
from runoff.report.tables import build_table, text_columns
from runoff.report.workbook import disclosure_sheets, sheets
from runoff.scoring.study import ALL, OUTCOMES

CONCLUSIONS = ("headline", "company", "decisions", "ledger", "development", "since_close")
FEWEST_FOR_A_STUDY = 2  # triangles that are scored against their outcomes
MOST_UNFOLDED_LINES = 6  # with more, the web page folds every line away


def concluded(results: Results) -> Results:
    """Add what every report starts from: the headlines, the signed ultimates and the tables of `CONCLUSIONS`."""
    headlines = find_headlines(results)
    with_pages = {line.triangle.name for line in results.lines}
    shown = [
        headline for headline in headlines if any(triangle.name in with_pages for triangle in headline.portfolio.lines)
    ]
    in_order = sorted(results.lines, key=lambda line: [*map(natural_order, (line.triangle.group, line.triangle.line))])
    lines = [replace(line, signed=signed_ultimates(results, line)) for line in in_order]
    results = replace(results, headlines=shown, lines=lines)
    earlier = results.earlier
    today = max(headline.place.valuation for headline in headlines)
    decisions = answered(decisions_table(results), earlier.answers, earlier.seen, today)
    tables = {
        **results.tables,
        "headline": headline_table(headlines),
        "company": company_table(results, headlines),
        "decisions": decisions.decisions,
    }
    tables |= closing_tables(tables, earlier.closes, results.company, earlier.folder)
    return replace(results, tables=tables, earlier=replace(earlier, seen=decisions.seen))


def sections(results: Results) -> list[Section]:
    """Describe the whole report, from results that are `concluded`.

    The answers come first: the leaderboard of a study, and each insurer's reserves. The evidence follows.
    """
    periods = _studied_periods(results)
    is_cycle = ALL in periods
    leaderboard_periods = [] if is_cycle else periods
    insurers = [(results.of_insurer(headline), headline) for headline in results.headlines]
    fold_lines = len(results.lines) > MOST_UNFOLDED_LINES
    triangle_count = len(results.tables["fits"].drop_duplicates(["period", "line", "group"]))

    document = []
    if is_cycle:
        document.append(study_sections.cycle_section(results))
    document += [study_sections.leaderboard_section(results, period) for period in leaderboard_periods]
    if periods:
        document.append(study_sections.calibration_section(results))
    document += [book_section(results, headline) for headline in results.first_books]
    document += [line_section(results, line, fold_lines) for line in results.lines]
    document += [models_section(of_insurer, headline) for of_insurer, headline in insurers]
    document += [evidence_section(results, period) for period in leaderboard_periods]
    if triangle_count > len(results.lines):
        document.append(study_sections.every_triangle_section(results))
    document.append(_provenance_section(results))
    return pruned(document)


def draw(results: Results, part: slice) -> list[str]:
    """Draw a part of the report's `panels` as SVG. Drawing takes most of the time, so a caller may share it out."""
    return [svg(panel) for panel in panels(sections(results))[part]]


def write_report(
    results: Results, document: Sequence[Section], drawn: Sequence[str], paths: Mapping[str, Path]
) -> tuple[Notice, ...]:
    """Write the report in each form that is asked for. Nothing is written until all are made.

    Args:
        results: From `concluded`.
        document: From `sections`.
        drawn: The SVG of each of the document's `panels`, in order.
        paths: Where to write, by form: "html", "xlsx", "pdf" or "disclosures".

    Returns:
        The notices about how the report prints on this machine.
    """
    images = {id(panel): image for panel, image in zip(panels(document), drawn, strict=True)}
    contents: dict[str, bytes | str] = {}
    notices: tuple[Notice, ...] = ()
    if "html" in paths:
        contents["html"] = page.render(document, images)
    if "xlsx" in paths:
        contents["xlsx"] = sheets.render(results, document)
    if "pdf" in paths:
        summary = pdf.render(document, images, f"Runoff {results.run}")
        contents["pdf"] = summary.content
        notices = summary.notices
    if "disclosures" in paths:
        laid_out = disclosures(results.tables, results.portfolios[0].lines[0].basis)
        contents["disclosures"] = disclosure_sheets.render(laid_out, results.status, results.unit)
    for form, path in paths.items():
        write(path, contents[form])
    return notices


def panels(document: Sequence[Section]) -> list[Panel]:
    """Every plot of a document, in reading order."""
    charts = [block for _, block in walk(document) if isinstance(block, Charts)]
    return [panel for block in charts for panel in block.panels]


def _studied_periods(results: Results) -> list[str]:
    """The periods with enough known outcomes for a back-test. `ALL` is among them in a study through the cycle."""
    overall = results.rows("validation", line=ALL, evidence=OUTCOMES)
    if overall.empty:
        return []
    return list(overall.loc[overall["n"] >= FEWEST_FOR_A_STUDY, "period"].unique())


def _provenance_section(results: Results) -> Section:
    rows = pd.DataFrame(results.provenance.items(), columns=["item", "value"])
    table = build_table("What this report was made from", rows, text_columns("item", "value"))
    return Section("Provenance", [table], folded=True)
