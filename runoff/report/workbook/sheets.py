"""This module puts the workbook together: the few sheets that an auditor opens, and then the rest, hidden."""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from runoff.report.decisions_section import DECISIONS
from runoff.report.document import Particulars, Section
from runoff.report.results import Results
from runoff.report.workbook.line_sheet import write_line
from runoff.report.workbook.review_sheet import write_review
from runoff.report.workbook.sheet import Sheet
from runoff.report.workbook.summary_sheet import write_summary
from runoff.report.workbook.value_sheets import JUDGEMENTS, tables_by_title, write_values

CREATOR = "Runoff report"  # the workbook's author, by which `is_report` knows it
LEADING_TABLES = {DECISIONS: "Every decision in full, with any answer", JUDGEMENTS: "Every selection, with its reason"}


def render(results: Results, sections: Sequence[Section]) -> bytes:
    """Make the workbook's file. Its sheets of values copy the tables in `sections`."""
    output = io.BytesIO()
    formats: dict[Any, Any] = {}
    tables = tables_by_title(results, sections)
    books = [section for section in sections if any(isinstance(block, Particulars) for block in section.blocks)]
    with Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"author": CREATOR})
        # These two come first in the book, but are filled after the sheets that they refer to.
        contents = Sheet(book, "Contents", formats)
        summary = Sheet(book, "Summary", formats)
        in_view = {summary.name: "What to book, by line and in total"}
        if books:
            review = Sheet(book, "Review", formats)
            in_view[review.name] = (
                "The committee's pages as values: the change, commentary, development and net figures"
            )
            write_review(review, books)
        for title in [title for title in LEADING_TABLES if title in tables]:
            sheet = Sheet(book, title, formats)
            in_view[sheet.name] = LEADING_TABLES[title]
            write_values(sheet, title, tables.pop(title))

        line_totals = {}
        for line in results.lines:
            sheet = Sheet(book, line.name, formats)
            in_view[sheet.name] = f"{line.name}: from the triangles to the reserve, as formulas"
            line_totals[tuple(line.triangle.key.values())] = write_line(sheet, line, results.unit)
        write_summary(summary, results, line_totals)

        hidden = {}
        for title, placed in tables.items():
            sheet = Sheet(book, title, formats)
            write_values(sheet, title, placed)
            if results.rows("balances").empty:  # a study or a single fit, whose tables are what it is read for
                in_view[sheet.name] = f"{title}: values"
            else:
                hidden[sheet.name] = f"{title}: values"
                sheet.worksheet.hide()
        _write_contents(contents, results.status, in_view, hidden)
    return output.getvalue()


def is_report(path: Path) -> bool:
    """Whether Runoff wrote this workbook, so that it may be overwritten."""
    try:
        with zipfile.ZipFile(path) as archive:
            return CREATOR.encode() in archive.read("docProps/core.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def _write_contents(sheet: Sheet, status: str, in_view: dict[str, str], hidden: dict[str, str]) -> None:
    """Write a link to each sheet in view, and then list those that are hidden. Both say what each name holds."""
    sheet.worksheet.set_column(0, 0, width=36)
    sheet.worksheet.set_column(1, 1, width=90)
    sheet.write_title(status)
    sheet.write_row("Sheet", ["Holds"], "", "heading")
    for name, description in in_view.items():
        sheet.worksheet.write_url(sheet.row, 0, f"internal:'{name}'!A1")
        sheet.write_cell(sheet.row, 0, name, look="link")
        sheet.write_cell(sheet.row, 1, description)
        sheet.row += 1
    if hidden:
        sheet.write_title("Further tables")
        sheet.write_note("These sheets are hidden. To open one, right-click any tab and choose Unhide, or Show Sheet.")
    for name, description in hidden.items():
        sheet.write_row(name, [description], "")
