"""An xlsx workbook is read here, with what its values do not show: uncalculated formulas, hidden cells and names."""

import io
import posixpath
import re
import zipfile
from collections import Counter
from functools import cached_property
from typing import Any

import openpyxl

from runoff.intake.grid import MOST_COLUMNS, UNCALCULATED, Cell, Grid, cell, require_size

# openpyxl knows only the usual form of the format. Strict Open XML differs in these names.
STRICT_NAMESPACES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}


class Xlsx:
    """A `Workbook` in Office Open XML."""

    def __init__(self, content: bytes) -> None:
        self._content = _in_the_usual_form(content)
        self._archive = zipfile.ZipFile(io.BytesIO(self._content))
        self._values = openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=True)
        self.visible = {sheet.title: sheet.sheet_state == "visible" for sheet in self._values.worksheets}
        self.names = self._named_ranges()

    def grid(self, sheet: str, source: str) -> Grid:
        values = self._values[sheet]
        values.reset_dimensions()  # some writers declare the wrong size
        rows: list[list[Cell]] = []
        cell_count = 0
        for row in values.iter_rows(values_only=True):
            cell_count += len(row)
            require_size(source, len(rows), cell_count)
            rows.append([cell(value) for value in row])
        xml = self._archive.read(values._worksheet_path)
        if re.search(rb"<(\w+:)?f[ >/]", xml):  # it has formulas
            for number, column in self._uncalculated(sheet):
                rows[number][column] = UNCALCULATED
        hidden_rows = frozenset(int(row["r"]) - 1 for row in _hidden(xml, b"row") if "r" in row)
        spans = (range(int(span["min"]) - 1, min(int(span["max"]), MOST_COLUMNS)) for span in _hidden(xml, b"col"))
        hidden_columns = frozenset(column for span in spans for column in span)
        return Grid(source, rows, sheet, is_sheet=True, hidden_rows=hidden_rows, hidden_columns=hidden_columns)

    def _uncalculated(self, sheet: str) -> list[tuple[int, int]]:
        """List the rows and columns of formulas that have no result.

        Programs that cannot calculate store nothing for a formula, or 0 for every one and a flag to recalculate.
        """
        formulas = self._formulas[sheet]
        formulas.reset_dimensions()
        results = {
            (number, column): result
            for number, rows in enumerate(zip(self._values[sheet].iter_rows(), formulas.iter_rows(), strict=True))
            for column, (result, typed) in enumerate(zip(*rows, strict=True))
            if typed.data_type == "f"
        }
        settings = b"".join(self._archive.read(name) for name in self._archive.namelist() if "workbook.xml" in name)
        if re.search(rb'fullCalcOnLoad="(1|true)"', settings) and not any(result.value for result in results.values()):
            return list(results)
        return [place for place, result in results.items() if result.value is None and result.data_type == "n"]

    @cached_property
    def _formulas(self) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True)

    def _named_ranges(self) -> dict[str, str]:
        """Give the address of each name and Excel table. The sheet is part of a name that several have."""
        names = {name: defined.attr_text for name, defined in self._values.defined_names.items()}
        for sheet in self._values.worksheets:
            local = {name: defined.attr_text for name, defined in sheet.defined_names.items()} | self._tables(sheet)
            names |= {f"{sheet.title}!{name}": address for name, address in local.items()}
        short_names = {name: name.rpartition("!")[2] for name in names}
        uses = Counter(short_names.values())
        return names | {short: names[name] for name, short in short_names.items() if uses[short] == 1}

    def _tables(self, sheet: Any) -> dict[str, str]:
        """Give the addresses of a sheet's Excel tables."""
        folder, file = posixpath.split(sheet._worksheet_path)
        links = f"{folder}/_rels/{file}.rels"
        linked = self._archive.read(links).decode() if links in self._archive.namelist() else ""
        tables = [
            _attributes(tag)
            for name in re.findall(r"tables/[^\"/]+\.xml", linked)
            for tag in re.findall(rb"<(?:\w+:)?table [^>]*>", self._archive.read(f"xl/{name}"))
        ]
        quoted = sheet.title.replace("'", "''")
        return {table["displayName"]: f"'{quoted}'!{table['ref']}" for table in tables}


def _in_the_usual_form(content: bytes) -> bytes:
    """Rewrite a workbook that was saved as Strict Open XML. Any other is returned as it is."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    workbook_parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    if not any(namespace in part for part in workbook_parts for namespace in STRICT_NAMESPACES):
        return content
    rewritten = io.BytesIO()
    with zipfile.ZipFile(rewritten, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in STRICT_NAMESPACES.items():
                part = part.replace(strict, usual)
            copy.writestr(name, part)
    return rewritten.getvalue()


def _hidden(xml: bytes, element: bytes) -> list[dict[str, str]]:
    """Give the attributes of each hidden row or column."""
    tags = re.findall(rb'<(?:\w+:)?%s [^>]*hidden="(?:1|true)"[^>]*>' % element, xml)
    return [_attributes(tag) for tag in tags]


def _attributes(tag: bytes) -> dict[str, str]:
    return dict(re.findall(r'(\w+)="([^"]*)"', tag.decode()))
