"""One real triangle, and ways of writing it."""

import struct
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pandas as pd
import xlwt
from support import EXAMPLE, triangle

TWIN = triangle().without_outcomes()
LONG = pd.read_csv(EXAMPLE).query("origin + development <= 1998").reset_index(drop=True)
VALUED = LONG.origin + LONG.development - 1


def wide(measure="paid", ages=range(12, 121, 12)):
    table = LONG.pivot(index="origin", columns="development", values=measure).astype("Int64")
    return table.set_axis(list(ages), axis=1).rename_axis("Accident Year")


def formatted(spec, table=LONG):
    return table.assign(**{name: table[name].map(spec) for name in ("paid", "incurred", "premium")})


def european(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def increments():
    return LONG.assign(**{m: LONG[m] - LONG.groupby("origin")[m].shift(fill_value=0) for m in ("paid", "incurred")})


def csv(table, **options):
    return table.to_csv(index=False, **options)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def rows_of(table):
    table = table.reset_index() if table.index.name else table
    return [list(table.columns), *([None if pd.isna(v) else v for v in row] for row in table.astype(object).values)]


def assert_twin(result, measures=("paid", "incurred"), premium=True):
    assert (result.origins, result.ages, result.valuation) == (TWIN.origins, TWIN.ages, TWIN.valuation)
    assert tuple(result.values) == measures
    for measure in measures:
        np.testing.assert_array_equal(result.values[measure], TWIN.values[measure])
    np.testing.assert_array_equal(result.premium, TWIN.premium if premium else None)


def xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(path)


def ods(path, rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
        number = "" if value is None else f' office:value-type="float" office:value="{value}"'
        return f"<table:table-cell{number}/>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content><table:table table:name="Sheet1">{body}</table:table></office:document-content>',
        )


def xlsb(path, rows):
    """The fewest records of [MS-XLSB] that make a workbook."""

    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(body)]) + body

    def wide_text(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    cells = b""
    for r, row in enumerate(rows):
        cells += record(0, struct.pack("<I13x", r))
        for c, value in ((c, value) for c, value in enumerate(row) if value is not None):
            place = struct.pack("<II", c, 0)
            cells += (
                record(6, place + wide_text(value))
                if isinstance(value, str)
                else record(5, place + struct.pack("<d", value))
            )
    size = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, max(map(len, rows)) - 1))
    sheet = record(156, struct.pack("<II", 0, 1) + wide_text("rId1") + wide_text("Sheet1"))
    link = '<Relationships><Relationship Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}" Target="{}"/></Relationships>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", link.format("officeDocument", "xl/workbook.bin"))
        archive.writestr(
            "xl/workbook.bin", record(131) + record(143) + sheet + record(144) + record(157, bytes(26)) + record(132)
        )
        archive.writestr("xl/_rels/workbook.bin.rels", link.format("worksheet", "worksheets/sheet1.bin"))
        archive.writestr(
            "xl/worksheets/sheet1.bin", record(129) + size + record(145) + cells + record(146) + record(130)
        )


def text_of(rows, separator=","):
    return "\n".join(separator.join("" if value is None else str(value) for value in row) for row in rows) + "\n"


def beside(*blocks, gap=1):
    """Blocks of rows side by side."""
    height, rows = max(map(len, blocks)), []
    for r in range(height):
        parts = (
            [*(block[r] if r < len(block) else []), *[None] * 999][: max(map(len, block)) + gap] for block in blocks
        )
        rows.append([value for part in parts for value in part])
    return rows
