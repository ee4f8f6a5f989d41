"""Put a report together, and write it."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from runoff.core.files import write
from runoff.report import page, workbook
from runoff.report.booked_section import booked_section, factor_section, gross_net_section
from runoff.report.document import TEXT, Results, Section, table
from runoff.report.insurer_section import insurer_section
from runoff.report.study_sections import cycle_section, every_triangle, evidence_section, leaderboard_section
from runoff.report.triangle_section import triangle_section
from runoff.scoring.study import ALL, OUTCOMES

FEWEST_FOR_A_STUDY = 2


def draw(results: Results, part: slice) -> list[str]:
    """Some of the report's images. Drawing takes most of the time, so a caller may share it out."""
    return page.images(sections(results), part)


def write_report(results: Results, html: Path, xlsx: Path, drawn: Sequence[str] | None = None) -> None:
    document = sections(results)
    contents = page.render(document, page.images(document) if drawn is None else drawn), workbook.render(document)
    write(html, contents[0])
    write(xlsx, contents[1])


def sections(results: Results) -> list[Section]:
    """The answers come first: the leaderboard of a study, and each insurer's reserves. The evidence follows."""
    overall = results.rows("validation", line=ALL, evidence=OUTCOMES)
    periods = list(overall["period"][overall["n"] >= FEWEST_FOR_A_STUDY].unique()) if len(overall) else []
    studies = [] if ALL in periods else periods
    shown = {triangle for triangle, _ in results.detailed}
    insurers = [(results.of_insurer(each), each) for each in results.insurers if shown & set(each.lines)]
    triangles = len(results.tables["fits"].drop_duplicates(["period", "line", "group"]))
    provenance = pd.DataFrame(results.provenance.items(), columns=["item", "value"])
    return [
        *([cycle_section(results)] if ALL in periods else []),
        *(leaderboard_section(results, period) for period in studies),
        *(booked_section(own, insurer) for own, insurer in insurers),
        gross_net_section(results),
        *(insurer_section(own, insurer) for own, insurer in insurers),
        *(factor_section(results, triangle) for triangle, _ in results.detailed),
        *(evidence_section(results, period) for period in studies),
        *(triangle_section(results, triangle, forecasts) for triangle, forecasts in results.detailed),
        *([every_triangle(results)] if triangles > len(results.detailed) else []),
        Section(
            "Provenance",
            [table("What this report was made from", provenance, {"item": ("Item", TEXT), "value": ("Value", TEXT)})],
        ),
    ]
