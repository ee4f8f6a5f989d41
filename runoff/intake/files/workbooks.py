"""A workbook of any format is opened here."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from runoff.errors import InputError
from runoff.intake import read_options as limits
from runoff.intake.grid import Grid, cell, require_size


class Workbook(Protocol):
    """What is needed of a workbook: which sheets are `visible`, the addresses of its `names`, and the cells."""

    visible: dict[str, bool]
    names: dict[str, str]

    def grid(self, sheet: str, source: str) -> Grid: ...


def open_workbook(file: str, content: bytes) -> Workbook:
    from runoff.intake.files.xlsx import Xlsx

    with readable_workbook(file):
        if not content.startswith(b"PK"):
            return _OtherWorkbook(content)
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > limits.MOST_UNPACKED_BYTES:
            raise InputError(f"{file} unpacks to more than the limit of {limits.MOST_UNPACKED_BYTES // 10**6} MB")
        is_xlsb_or_ods = {"xl/workbook.bin", "content.xml"} & set(archive.namelist())
        return _OtherWorkbook(content) if is_xlsb_or_ods else Xlsx(content)


@contextmanager
def readable_workbook(file: str) -> Iterator[None]:
    """Word any failure to parse a workbook as bad input."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries let the errors of several parsers through
        raise InputError(
            f"{file} is not a readable xlsx, xls, xlsb or ods workbook, or it has a password: {error}"
        ) from None


class _OtherWorkbook:
    """An xls, xlsb or ods file. Calamine gives its values, and not its names or hidden rows."""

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
