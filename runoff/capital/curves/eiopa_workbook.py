"""This module reads just the two sheets that are needed from EIOPA's workbook, with a quick reader.

The general reader takes seconds over that workbook, as it reads every sheet and looks into every formula.
"""

import zipfile
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from runoff.capital.curves.eiopa import BASIC_SHEET, MENU_SHEET
from runoff.intake.grid import Grid, cell, require_size

# EIOPA's workbook is far smaller. A larger file is left to the general reader, which holds the limits on size.
MOST_UNPACKED_BYTES = 100_000_000


def basic_sheets(path: Path) -> list[Grid]:
    """Return the sheet of the basic curves and any menu, or nothing if the file is no xlsx workbook with that sheet."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                return []
        with path.open("rb") as file:
            return _read_sheets(CalamineWorkbook.from_filelike(file), path.name)
    except (OSError, zipfile.BadZipFile, CalamineError):  # the general reader says what is wrong, if anything is
        return []


def _read_sheets(workbook: CalamineWorkbook, file_name: str) -> list[Grid]:
    visible = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    if BASIC_SHEET not in map(str.casefold, visible):
        return []
    grids = []
    for name in visible:
        if name.casefold() in (BASIC_SHEET, MENU_SHEET):
            sheet = workbook.get_sheet_by_name(name)
            source = f"{file_name}, sheet {name!r}"
            require_size(source, sheet.total_height, sheet.total_height * sheet.total_width)
            rows = [[cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
            grids.append(Grid(source, rows, name, is_sheet=True))
    return grids
