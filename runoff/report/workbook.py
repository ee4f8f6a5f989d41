"""The report's tables as a workbook of real numbers."""

import io
import math
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from runoff.report.document import Notes, Section, Table, walk

HEADER_ROW = 4
CREATOR = "Runoff report"
BOLD = Font(bold=True)


def render(sections: Sequence[Section]) -> bytes:
    """A sheet of contents, then one sheet for each table or list of warnings."""
    book = Workbook()
    book.properties.creator = CREATOR
    contents = book.active
    contents.title = "Contents"
    for column, (heading, width) in enumerate((("Sheet", 34), ("Section", 70), ("Table", 60)), 1):
        _put(contents, 1, column, heading).font = BOLD
        contents.column_dimensions[get_column_letter(column)].width = width
    for titles, section in walk(sections):
        for block in section.blocks:
            if isinstance(block, Notes) and block.items:
                block = Table("Warnings", ["Warning"], [""], [[item] for item in block.items])
            if isinstance(block, Table):
                number = len(book.worksheets)
                sheet = book.create_sheet(f"{number} {re.sub(r'[^A-Za-z0-9 -]', '', block.title)}"[:31].strip())
                _fill(sheet, " / ".join(titles), block)
                for column, text in enumerate((sheet.title, " / ".join(titles), block.title), 1):
                    _put(contents, number + 1, column, text)
                contents.cell(number + 1, 1).hyperlink = Hyperlink("", location=f"'{sheet.title}'!A1")
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def is_report(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return CREATOR.encode() in archive.read("docProps/core.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def _fill(sheet: Any, where: str, table: Table) -> None:
    _put(sheet, 1, 1, table.title).font = BOLD
    _put(sheet, 2, 1, where)
    _put(sheet, HEADER_ROW + len(table.rows) + 2, 1, table.note or None)
    for column, (heading, spec) in enumerate(zip(table.headings, table.formats, strict=True), 1):
        head = _put(sheet, HEADER_ROW, column, heading)
        head.font, head.alignment = BOLD, Alignment(horizontal="right" if spec else "left")
        values = [row[column - 1] for row in table.rows]
        for row, value in enumerate(values, HEADER_ROW + 1):
            _put(sheet, row, column, value).number_format = _number_format(spec)
        longest = max(len(format(value, spec)) for value in values if value is not None)
        sheet.column_dimensions[get_column_letter(column)].width = min(120, max(longest, len(heading)) + 3)
    sheet.freeze_panes = sheet.cell(HEADER_ROW + 1, 1)


def _put(sheet: Any, row: int, column: int, value: Any) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
        cell.data_type = "s"  # openpyxl would take a leading = for a formula
        cell.quotePrefix = value.lstrip()[:1] in tuple("=+-@")
    elif value is not None and math.isfinite(value):
        cell.value = float(value)
    return cell


def _number_format(spec: str) -> str:
    if not spec:
        return "General"
    decimals = int(spec.rpartition(".")[2][:-1])
    return ("#,##0" if "," in spec else "0") + ("." + "0" * decimals if decimals else "") + ("%" if "%" in spec else "")
