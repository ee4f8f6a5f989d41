"""This module writes disclosures.xlsx, with a sheet of values for each standard and basis."""

import io
from collections.abc import Iterable
from typing import Any

from xlsxwriter import Workbook

from runoff.closing.disclosures import Disclosure, Exhibit
from runoff.core.csv_tables import amount_format
from runoff.report.workbook.sheet import HEADING_HEIGHT, Look, Sheet
from runoff.report.workbook.sheets import CREATOR

LABEL_WIDTH = 32  # characters
FIGURE_WIDTH = 12
LAST_COLUMN = 20
TOTALS = ("Total", "Unpaid losses", "Best estimate", "Liability for incurred claims")
NOTES = (
    "These tables are inputs to a filing, and not the filing itself.",
    "An empty cell is not known. Earlier ultimates are those that were signed, or that the history file gives.",
    "Every date is at today's rates of exchange. Losses are without claims-handling expense.",
)
LAYOUT_NOTES = {
    "IFRS 17": "The layout is that of paragraph 130.",
    "ASC 944": "The layout is that of ASC 944-40-50-4B, as secondary sources describe it.",
    "S.19.01": "The layout is that of Implementing Regulation 2023/894. The net codes are from an older taxonomy.",
}


def render(disclosures: Iterable[Disclosure], status: str, unit: str) -> bytes:
    """Make the workbook's file. `status` says whose tables they are, and whether they are signed."""
    output = io.BytesIO()
    formats: dict[Any, Any] = {}
    with Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"author": CREATOR})
        for disclosure in disclosures:
            sheet = Sheet(book, f"{disclosure.standard} {disclosure.basis}", formats)
            sheet.worksheet.set_column(0, 0, LABEL_WIDTH)
            sheet.worksheet.set_column(1, LAST_COLUMN, FIGURE_WIDTH)
            sheet.write_title(f"{disclosure.standard}, {disclosure.basis}")
            for note in (f"{status} Amounts are in {unit}.", *NOTES, LAYOUT_NOTES[disclosure.standard]):
                sheet.write_note(note)
            for subject, exhibits in disclosure.exhibits.items():
                for exhibit in exhibits:
                    _write_exhibit(sheet, subject, exhibit)
        if not book.worksheets():
            Sheet(book, "Disclosures", formats).write_note("There are no disclosures for a study.")
    return output.getvalue()


def _write_exhibit(sheet: Sheet, subject: str, exhibit: Exhibit) -> None:
    table = exhibit.table
    spec = ".1%" if exhibit.is_share else amount_format(table.abs().max().max())
    sheet.write_title(f"{subject}: {exhibit.title}")
    beside_label = [""] if exhibit.row_codes else []
    if max(map(len, table.columns)) > FIGURE_WIDTH:
        sheet.worksheet.set_row(sheet.row, 2 * HEADING_HEIGHT / 3)
    sheet.write_row("", [*beside_label, *table.columns], spec, "heading")
    if exhibit.column_codes:
        sheet.write_row("", [*beside_label, *exhibit.column_codes], spec, "note")
    for position, (label, amounts) in enumerate(table.iterrows()):
        look: Look = "total" if label in TOTALS else "plain"
        sheet.write_row(str(label), [*exhibit.row_codes[position : position + 1], *amounts], spec, look)
