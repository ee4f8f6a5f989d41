"""This module writes the summary for a committee as a PDF, which Typst sets from the template summary.typ.

Every text reaches Typst as JSON, and so is never read as markup.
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

# Lengths of text, in characters. Longer ones are cut, so that a section keeps to its pages.
LONGEST_TITLE = 120
LONGEST_NAME = 60  # in a table of figures
LONGEST_TEXT = 600  # in a table of prose
MOST_NUMERIC_COLUMNS_IN_PROSE = 2

# The layout of a table. These trade the size of the type against fitting an A4 page.
TEXT_WIDTH = 500  # points between the margins
TYPE_SIZE = 8.5  # points
LONG_TABLE_TYPE_SIZE = 7.5
MOST_ROWS_OF_A_SHORT_TABLE = 16
CHARACTER_WIDTH = 0.68  # ems that a digit is taken to need
COLUMN_PADDING = 1.1  # ems that each column is taken to need besides its text
WIDEST_UNWRAPPED = 22  # characters; a wider column wraps
WIDEST_SHARE = 70  # characters; columns that wrap share the room by their widths, counted up to this
NARROWEST_GAP = 0.8  # ems between columns
WIDEST_GAP = 24  # points
GAP_HELD_BACK = 12  # points of each column's spare room that do not go into its gap
FEWEST_COLUMNS_TO_STRETCH = 4  # to the page's width


@dataclass(frozen=True)
class Pdf:
    """This is a finished PDF, with the notices about how it prints. Its first page shows them too."""

    content: bytes
    notices: tuple[Notice, ...]


def render(sections: Sequence[Section], images: Mapping[int, str], footer: str) -> Pdf:
    """Make the PDF of the sections that are marked as `summary`.

    Args:
        images: The SVG of each panel, by the panel's `id`.
        footer: Goes at the foot of every page.
    """
    summaries = [_section_json(section, images) for section in sections if section.summary]
    document = {"sections": summaries, "footer": footer}
    other_characters = beyond_own_fonts(json.dumps(document, ensure_ascii=False))
    with tempfile.TemporaryDirectory() as folder:
        for font in OWN_FONTS:
            shutil.copy(font, folder)
        fonts = typst.Fonts(
            include_system_fonts=bool(other_characters), include_embedded_fonts=False, font_paths=[folder]
        )
        missing = without_a_font(other_characters, fonts)
        notices = (missing_font_notice(missing),) if missing else ()
        data = json.dumps({**document, "notices": messages(notices)}, ensure_ascii=False)
        template = Path(shutil.copy(TEMPLATE, folder))
        content = typst.compile(template, font_paths=fonts, sys_inputs={"data": data})
    assert isinstance(content, bytes)
    return Pdf(content, notices)


def _section_json(section: Section, images: Mapping[int, str]) -> dict[str, Any]:
    blocks = [_block_json(block, images) for block in section.blocks if block is not None]
    return {"title": _printable(section.title, LONGEST_TITLE), "blocks": blocks}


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
    """A table's texts and layout, as the template reads them."""
    is_numeric = [bool(spec) for spec in table.formats]
    longest = LONGEST_NAME if sum(is_numeric) > MOST_NUMERIC_COLUMNS_IN_PROSE else LONGEST_TEXT
    rows = [[_printable(text, longest) for text in row] for row in table.texts()]
    return {
        "title": table.title,
        "headings": table.headings,
        "rows": rows,
        "numeric": is_numeric,
        "total": table.has_total,
        "note": table.note,
        **_layout_json(_column_widths(table.headings, rows), len(rows)),
    }


def _column_widths(headings: list[str], rows: list[list[str]]) -> list[int]:
    """The characters in each column's longest cell, or in the longest word of its heading, which may wrap."""
    widths = []
    for heading, *cells in zip(headings, *rows, strict=True):
        widths.append(max(len(text) for text in [*cells, *heading.split()]))
    return widths


def _layout_json(widths: list[int], row_count: int) -> dict[str, Any]:
    """Fit a table to the page. Long texts wrap, and if the figures still would not fit, the type is made smaller.

    Args:
        widths: Of each column, in characters.

    Returns:
        The type's `size` and the `gap` between columns, in points; each column's share of the room that is left,
        which is 0 unless it wraps; and whether the table is `stretched` across the page.
    """
    wraps = max(widths) > WIDEST_UNWRAPPED
    text_ems = sum(CHARACTER_WIDTH * min(width, WIDEST_UNWRAPPED) for width in widths)
    usual_size = LONG_TABLE_TYPE_SIZE if row_count > MOST_ROWS_OF_A_SHORT_TABLE else TYPE_SIZE
    size = min(usual_size, TEXT_WIDTH / (text_ems + COLUMN_PADDING * len(widths)))
    spare = 0 if wraps else (TEXT_WIDTH - text_ems * size) / len(widths) - GAP_HELD_BACK
    return {
        "size": size,
        "gap": min(max(spare, NARROWEST_GAP * size), WIDEST_GAP),
        "shares": [min(width, WIDEST_SHARE) if width > WIDEST_UNWRAPPED else 0 for width in widths],
        "stretched": not wraps and len(widths) >= FEWEST_COLUMNS_TO_STRETCH,
    }


def _printable(text: str, longest: int) -> str:
    """Cut a text to `longest` characters, and put spaces for those that cannot be printed."""
    return formatted(shortened(text, longest))
