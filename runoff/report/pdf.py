"""The summary for a committee, set by Typst. Every text reaches it as data, and so is never read as markup."""

import json
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import matplotlib as mpl
import typst

from runoff.report.document import Figures, Section, Table, shown

FONTS = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")  # Matplotlib brings them
BEYOND_THOSE_FONTS = "\u0530"  # they have Latin, Greek and Cyrillic; other scripts take the machine's fonts
TEXT_WIDTH, DIGIT = 500, 0.68  # points, and ems
SIZES, FEW_ROWS = (8.5, 7.5), 16  # of the type in short tables, and in long ones
LONG, LONGEST_NAME, LONGEST_TEXT = 22, 60, 600  # letters


def render(sections: Sequence[Section], images: Mapping[int, str], footer: str) -> bytes:
    pages = [
        {"title": _cut(section.title, 2 * LONGEST_NAME), "blocks": [_block(block, images) for block in section.blocks]}
        for section in sections
        if section.summary
    ]
    data = json.dumps({"sections": pages, "footer": footer}, ensure_ascii=False)
    with tempfile.TemporaryDirectory() as folder:
        for name in FONTS:
            shutil.copy(Path(mpl.get_data_path(), "fonts/ttf", name), folder)
        others = any(letter > BEYOND_THOSE_FONTS and letter.isalpha() for letter in set(data))
        fonts = typst.Fonts(include_system_fonts=others, include_embedded_fonts=False, font_paths=[folder])
        template = Path(shutil.copy(Path(__file__).with_name("summary.typ"), folder))
        content = typst.compile(template, font_paths=fonts, sys_inputs={"data": data})
    assert isinstance(content, bytes)
    return content


def _block(block: Any, images: Mapping[int, str]) -> dict[str, Any]:
    kind = {"kind": type(block).__name__}
    if isinstance(block, Figures):
        return kind | {"note": block.note, "images": [images[id(panel)] for panel in block.panels]}
    return kind | (
        _table(block) if isinstance(block, Table) else {"text": block} if isinstance(block, str) else asdict(block)
    )


def _table(table: Table) -> dict[str, Any]:
    """Long texts wrap. If the figures still would not fit, the type is made smaller."""
    of_names = sum(map(bool, table.formats)) > 2
    rows = [[_cut(text, LONGEST_NAME if of_names else LONGEST_TEXT) for text in row] for row in table.texts()]
    widths = [
        max(*map(len, column), *map(len, heading.split()))
        for heading, *column in zip(table.headings, *rows, strict=True)
    ]
    ems = sum(DIGIT * min(width, LONG) for width in widths)
    size = min(SIZES[len(rows) > FEW_ROWS], TEXT_WIDTH / (ems + 1.1 * len(widths)))
    spare = 0 if max(widths) > LONG else (TEXT_WIDTH - ems * size) / len(widths) - 12
    return {
        "title": table.title,
        "headings": table.headings,
        "rows": rows,
        "numeric": list(map(bool, table.formats)),
        "shares": [min(width, 70) if width > LONG else 0 for width in widths],
        "size": size,
        "gap": min(max(spare, 0.8 * size), 24),
        "stretched": max(widths) <= LONG and len(widths) > 3,
        "total": table.total,
        "note": table.note,
    }


def _cut(text: str, most: int) -> str:
    return shown(text if len(text) <= most else text[: most - 1] + "…", "")
