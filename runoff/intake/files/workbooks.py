"""The sheets of a workbook that are to be read."""

import io
import warnings
import zipfile
from functools import cache
from typing import Protocol

from runoff.errors import InputError, listed
from runoff.intake.files.ranges import chosen_ranges
from runoff.intake.grid import Grid, cell, require_size
from runoff.intake.headers import measure_in
from runoff.intake.read_options import MOST_UNPACKED_BYTES, ReadOptions, option


class Workbook(Protocol):
    visible: dict[str, bool]  # by the name of each sheet
    names: dict[str, str]  # the address of each named range

    def grid(self, sheet: str, source: str) -> Grid: ...


class OtherWorkbook:
    """xls, xlsb and ods. Calamine gives their values, and not their names or hidden rows."""

    def __init__(self, content: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}
        self.names: dict[str, str] = {}

    def grid(self, sheet: str, source: str) -> Grid:
        values = self._book.get_sheet_by_name(sheet)
        require_size(source, values.total_height, values.total_height * values.total_width)
        rows = [[cell(value) for value in row] for row in values.to_python(skip_empty_area=False)]
        return Grid(source, rows, sheet, is_sheet=True)


def workbook_grids(file: str, content: bytes, options: ReadOptions, notes: list[str]) -> list[Grid]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _chosen(file, _open(file, content), options, notes)
    except InputError:
        raise
    except Exception as error:  # the libraries let the errors of several parsers through
        raise InputError(
            f"{file} is not a readable xlsx, xls, xlsb or ods workbook, or it has a password: {error}"
        ) from None


def _open(file: str, content: bytes) -> Workbook:
    from runoff.intake.files.xlsx import Xlsx

    if not content.startswith(b"PK"):
        return OtherWorkbook(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise InputError(f"{file} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**6} MB")
    other = {"xl/workbook.bin", "content.xml"} & set(archive.namelist())
    return OtherWorkbook(content) if other else Xlsx(content, archive)


def _chosen(file: str, book: Workbook, options: ReadOptions, notes: list[str]) -> list[Grid]:
    """The visible sheets; or the chosen ranges or sheet, with any sheet of premium."""
    visible = [name for name, shown in book.visible.items() if shown]
    premium = [name for name in visible if "premium" in name.casefold() or measure_in(name) == "premium"]

    @cache
    def sheet(wanted: str | None) -> Grid:
        others = [name for name in visible if name not in premium] or visible
        if (wanted := wanted or options.sheet or (others[0] if len(others) == 1 else None)) is None:
            raise InputError(f"say which sheet of {file} the range is on ({option('sheet', 'NAME')}): {listed(others)}")
        name = next((name for name in book.visible if name.casefold() == wanted.casefold()), None)
        if name is None:
            raise InputError(f"{file} has no sheet {wanted!r}, only {listed(list(book.visible), 12)}")
        if name not in visible:
            notes.append(f"Sheet {name!r} of {file} is hidden, and was read.")
        return book.grid(name, f"{file}, sheet {name!r}")

    if options.range or options.sheet:
        grids = chosen_ranges(file, options.range, book.names, sheet) if options.range else [sheet(None)]
        return grids + [sheet(name) for name in premium if name not in {grid.name for grid in grids}]
    if hidden := [repr(name) for name in book.visible if name not in visible]:
        notes.append(f"Skipped the hidden sheet(s) {listed(hidden)} of {file} ({option('sheet', 'NAME')}).")
    return [sheet(name) for name in visible]
