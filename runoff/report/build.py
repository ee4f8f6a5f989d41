"""Put a report together, and write it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from runoff.core.files import write
from runoff.report import page, pdf, study_sections
from runoff.report.book_section import book_section, gross_net_section
from runoff.report.decisions import decisions
from runoff.report.document import Figures, Results, Section, pruned, table, texts, walk
from runoff.report.headline import headline_table, headlines
from runoff.report.line_section import line_section
from runoff.report.models_section import models_section
from runoff.report.plots.style import Panel, svg
from runoff.report.workbook import sheets
from runoff.scoring.study import ALL, OUTCOMES

FEWEST_FOR_A_STUDY = 2
MOST_UNFOLDED = 6  # lines


def concluded(results: Results) -> Results:
    """With the tables `headline` and `decisions`, which every form of the report starts from."""
    figures = headlines(results)
    conclusions = {"headline": headline_table(figures), "decisions": decisions(results, figures)}
    return replace(results, tables={**results.tables, **conclusions})


def draw(results: Results, part: slice) -> list[str]:
    """Some of the report's images. Drawing takes most of the time, so a caller may share it out."""
    return [svg(panel) for panel in panels(sections(results))[part]]


def write_report(
    results: Results, document: Sequence[Section], drawn: Sequence[str], paths: Mapping[str, Path]
) -> None:
    """`paths` are by form: html, xlsx or pdf. Nothing is written until all are made."""
    images = dict(zip(map(id, panels(document)), drawn, strict=True))
    forms: dict[str, Callable[[], bytes | str]] = {
        "html": lambda: page.render(document, images),
        "xlsx": lambda: sheets.render(results, document),
        "pdf": lambda: pdf.render(document, images, f"Amounts in {results.unit}. Runoff {results.run}"),
    }
    for path, content in [(path, forms[form]()) for form, path in paths.items()]:
        write(path, content)


def panels(document: Sequence[Section]) -> list[Panel]:
    blocks = [block for _, section in walk(document) for block in section.blocks if isinstance(block, Figures)]
    return [panel for block in blocks for panel in block.panels]


def sections(results: Results) -> list[Section]:
    """The answers come first: the leaderboard of a study, and each insurer's reserves. The evidence follows."""
    overall = results.rows("validation", line=ALL, evidence=OUTCOMES)
    periods = list(overall["period"][overall["n"] >= FEWEST_FOR_A_STUDY].unique()) if len(overall) else []
    studies, insurers = [] if ALL in periods else periods, results.shown_insurers()
    triangles = len(results.tables["fits"].drop_duplicates(["period", "line", "group"]))
    provenance = pd.DataFrame(results.provenance.items(), columns=["item", "value"])
    return pruned(
        [
            *([study_sections.cycle_section(results)] if ALL in periods else []),
            *(study_sections.leaderboard_section(results, period) for period in studies),
            *([study_sections.calibration_section(results)] if periods else []),
            *map(book_section, insurers),
            gross_net_section(results),
            *(line_section(results, line, len(results.lines) > MOST_UNFOLDED) for line in results.lines),
            *map(models_section, insurers),
            *(study_sections.evidence_section(results, period) for period in studies),
            *([study_sections.every_triangle(results)] if triangles > len(results.lines) else []),
            Section(
                "Provenance", [table("What this report was made from", provenance, texts("item", "value"))], folded=True
            ),
        ]
    )
