"""This module writes the summary for a committee as a PDF, which Typst sets from the template summary.typ.

Every text reaches Typst as JSON, and so is never read as markup. Each outermost section is a chapter: it starts a page,
and its type is made a little smaller or larger if its last page would otherwise be mostly empty.
"""

import json
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import typst

from runoff.core.notice import Notice, messages
from runoff.report.document import Block, Charts, Section
from runoff.report.pdf_charts import chart_for_pdf
from runoff.report.pdf_fonts import OWN_FONTS, beyond_own_fonts, missing_font_notice, without_a_font
from runoff.report.tables import Table, formatted, shortened

TEMPLATE = Path(__file__).with_name("summary.typ")
LONGEST_TITLE = 200  # characters; a longer one is cut, to leave room for the figures
LONGEST_BRIEF_CELL = 60  # characters; a table with a longer one is prose, and may break across pages
LEAST_FILL = 0.6  # of a chapter's last page


@dataclass(frozen=True)
class Layout:
    """One way to set a chapter.

    Attributes:
        zoom: Multiplies the size of its type.
        parted: Whether charts that follow a long table start a page, which spreads a long line evenly over two.
    """

    zoom: float
    parted: bool = False


# In the order that they are tried. The smallest leaves a table's type at 6.5 points.
LAYOUTS = (*map(Layout, (1.0, 0.94, 0.88, 1.07, 1.14, 0.82)), Layout(1.14, parted=True))


@dataclass(frozen=True)
class Pdf:
    """This is a finished PDF, with the notices about how it prints. Its first page shows them too."""

    content: bytes
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Typesetter:
    """Sets chapters with one template and its fonts. The `notices` go at the top of the first."""

    template: Path
    fonts: typst.Fonts
    notices: Sequence[str]

    def pdf(self, chapters: Sequence[dict[str, Any]]) -> bytes:
        content = typst.compile(self.template, font_paths=self.fonts, sys_inputs=self._inputs(chapters))
        assert isinstance(content, bytes)
        return content

    def fills(self, chapters: Sequence[dict[str, Any]]) -> list[float]:
        """Lay the chapters out, and give the share of its last page that each one takes."""
        inputs = self._inputs(chapters)
        return list(json.loads(typst.query(self.template, "<fill>", "value", font_paths=self.fonts, sys_inputs=inputs)))

    def _inputs(self, chapters: Sequence[dict[str, Any]]) -> dict[str, str]:
        return {"data": json.dumps({"chapters": chapters, "notices": self.notices}, ensure_ascii=False)}


def render(sections: Sequence[Section], images: Mapping[int, str], footer: str) -> Pdf:
    """Make the PDF of the sections that are marked as `summary`.

    Args:
        images: The SVG of each panel, by the panel's `id`.
        footer: Goes at the foot of every page, after its chapter's own.
    """
    summaries = [section for section in sections if section.summary]
    chapters = [
        {
            "first": section is summaries[0],
            "footer": formatted(f"{section.footer} {footer}".strip()),
            "blocks": _section_json(section, images, level=1),
        }
        for section in summaries
    ]
    other_characters = beyond_own_fonts(json.dumps(chapters, ensure_ascii=False))
    with tempfile.TemporaryDirectory() as folder:
        for font in OWN_FONTS:
            shutil.copy(font, folder)
        fonts = typst.Fonts(
            include_system_fonts=bool(other_characters), include_embedded_fonts=False, font_paths=[folder]
        )
        missing = without_a_font(other_characters, fonts)
        notices = (missing_font_notice(missing),) if missing else ()
        typesetter = _Typesetter(Path(shutil.copy(TEMPLATE, folder)), fonts, messages(notices))
        return Pdf(typesetter.pdf(_laid_out(chapters, typesetter)), notices)


def _laid_out(chapters: Sequence[dict[str, Any]], typesetter: _Typesetter) -> list[dict[str, Any]]:
    """Give each chapter the first layout that fills enough of its last page, or else the one that fills the most."""
    best = [chapter | asdict(LAYOUTS[0]) for chapter in chapters]
    fills = [0.0] * len(chapters)
    for layout in LAYOUTS:
        trials = {number: chapters[number] | asdict(layout) for number, fill in enumerate(fills) if fill < LEAST_FILL}
        if not trials:
            break
        for number, fill in zip(trials, typesetter.fills(list(trials.values())), strict=True):
            if fill > fills[number]:
                fills[number] = fill
                best[number] = trials[number]
    return best


def _section_json(section: Section, images: Mapping[int, str], level: int) -> list[dict[str, Any]]:
    """A section's heading and blocks, and then those of its subsections that belong in the summary."""
    blocks = [{"kind": "Heading", "level": level, "text": formatted(shortened(section.title, LONGEST_TITLE))}]
    blocks += [_block_json(block, images) for block in section.blocks if block is not None]
    for subsection in section.sections:
        if subsection.summary:
            blocks += _section_json(subsection, images, level + 1)
    return blocks


def _block_json(block: Block, images: Mapping[int, str]) -> dict[str, Any]:
    """A block as the template reads it: its content, and as its `kind` the name of its class."""
    content: dict[str, Any]
    if isinstance(block, str):
        content = {"text": block}
    elif isinstance(block, Table):
        content = _table_json(block)
    elif isinstance(block, Charts):
        charts = [asdict(chart_for_pdf(images[id(panel)])) for panel in block.panels]
        content = {"note": block.note, "charts": charts}
    else:
        content = asdict(block)
    return {"kind": type(block).__name__, **content}


def _table_json(table: Table) -> dict[str, Any]:
    """A table's texts, as the template reads them."""
    rows = table.texts()
    return {
        "title": table.title,
        "headings": table.headings,
        "rows": rows,
        "numeric": [bool(spec) for spec in table.formats],
        "total": table.has_total,
        "note": table.note,
        "prose": any(len(text) > LONGEST_BRIEF_CELL for row in rows for text in row),
    }
