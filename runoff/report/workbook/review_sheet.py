"""The review sheet has the committee's pages as values: the same texts and tables, from the top down."""

import textwrap
from collections.abc import Sequence

from runoff.report.decisions_section import DECISIONS
from runoff.report.document import Answer, Block, Particulars, Section
from runoff.report.tables import Table
from runoff.report.workbook.sheet import Sheet

LABEL_WIDTH = 32  # characters, as are the next two
FIGURE_WIDTH = 18
LINE_OF_PROSE = 150  # a paragraph takes a row for each, as a spreadsheet does not wrap text across cells
LAST_COLUMN = 20


def write_review(sheet: Sheet, books: Sequence[Section]) -> None:
    """Write each insurer's section, and those of its subsections that the PDF has and that have no sheet in view."""
    sheet.worksheet.set_column(0, 0, LABEL_WIDTH)
    sheet.worksheet.set_column(1, LAST_COLUMN, FIGURE_WIDTH)
    for book in books:
        for section in (book, *book.sections):
            if section.summary and section.title != DECISIONS:
                sheet.write_title(section.title)
                for block in section.blocks:
                    _write_block(sheet, block)


def _write_block(sheet: Sheet, block: Block | None) -> None:
    if isinstance(block, str):
        _write_paragraph(sheet, block)
    elif isinstance(block, Table):
        _write_table(sheet, block)
    elif isinstance(block, Particulars | Answer):
        for label, value in block.items if isinstance(block, Particulars) else block.figures:
            sheet.write_row(label, [value], "")
        sheet.row += 1


def _write_paragraph(sheet: Sheet, text: str) -> None:
    for line in text.split("\n"):
        for part in textwrap.wrap(line, LINE_OF_PROSE):
            sheet.write_row(part, [], "")
    sheet.row += 1


def _write_table(sheet: Sheet, table: Table) -> None:
    sheet.write_cell(sheet.row, 0, table.title, look="caption")
    sheet.row += 1
    widths = [LABEL_WIDTH, *[FIGURE_WIDTH] * (len(table.headings) - 1)]
    sheet.write_table_row(table.headings, table.formats, widths, "heading")
    for number, row in enumerate(table.rows, 1):
        is_total = table.has_total and number == len(table.rows)
        sheet.write_table_row(row, table.formats, widths, "total" if is_total else "plain")
    if table.note:
        sheet.write_note(table.note)
    sheet.row += 1
