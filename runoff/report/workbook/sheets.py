"""This module puts the workbook together: contents, a summary, a sheet for each line, and the other tables."""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from runoff.report.document import Section
from runoff.report.results import Results
from runoff.report.workbook.line_sheet import write_line
from runoff.report.workbook.sheet import Sheet
from runoff.report.workbook.summary_sheet import write_summary
from runoff.report.workbook.value_sheets import tables_by_title, write_values

CREATOR = "Runoff report"  # the workbook's author, by which `is_report` knows it


def render(results: Results, sections: Sequence[Section]) -> bytes:
    """Make the workbook's file. Its sheets of values copy the tables in `sections`."""
    output = io.BytesIO()
    formats: dict[Any, Any] = {}
    with Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"author": CREATOR})
        # These two come first in the book, but are filled after the sheets that they refer to.
        contents = Sheet(book, "Contents", formats)
        summary = Sheet(book, "Summary", formats)
        descriptions = {summary.name: "What to book, by line and in total"}

        line_totals = {}
        for line in results.lines:
            sheet = Sheet(book, line.name, formats)
            descriptions[sheet.name] = f"{line.name}: from the triangles to the reserve, as formulas"
            line_totals[tuple(line.triangle.key.values())] = write_line(sheet, line, results.unit)
        write_summary(summary, results, line_totals)

        for title, tables in tables_by_title(results, sections).items():
            sheet = Sheet(book, title, formats)
            descriptions[sheet.name] = f"{title}: values"
            write_values(sheet, title, tables)
        _write_contents(contents, descriptions)
    return output.getvalue()


def is_report(path: Path) -> bool:
    """Whether Runoff wrote this workbook, so that it may be overwritten."""
    try:
        with zipfile.ZipFile(path) as archive:
            return CREATOR.encode() in archive.read("docProps/core.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def _write_contents(sheet: Sheet, descriptions: dict[str, str]) -> None:
    """Write a link to each other sheet, beside what it holds. `descriptions` are by the sheet's name."""
    sheet.worksheet.set_column(0, 0, width=36)
    sheet.worksheet.set_column(1, 1, width=90)
    sheet.write_row("Sheet", ["Holds"], "", "heading")
    for name, description in descriptions.items():
        sheet.worksheet.write_url(sheet.row, 0, f"internal:'{name}'!A1")
        sheet.write_cell(sheet.row, 0, name, look="link")
        sheet.write_cell(sheet.row, 1, description)
        sheet.row += 1
