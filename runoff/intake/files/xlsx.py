"""An xlsx workbook, with what its values alone do not show: formulas never calculated, hidden cells and names."""

import io
import posixpath
import re
import zipfile
from functools import cached_property
from typing import Any

import openpyxl

from runoff.intake.grid import UNCALCULATED, Cell, Grid, cell, require_size


class Xlsx:
    def __init__(self, content: bytes, archive: zipfile.ZipFile) -> None:
        self._content, self._archive = content, archive
        self._values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = self._values.worksheets
        self.visible = {sheet.title: sheet.sheet_state == "visible" for sheet in sheets}
        self.names = {name: defined.attr_text for name, defined in self._values.defined_names.items()}
        for sheet in sheets:
            own = {name: defined.attr_text for name, defined in sheet.defined_names.items()} | self._tables(sheet)
            self.names |= {f"{sheet.title}!{name}": address for name, address in own.items()}
        local = [name.rpartition("!")[2] for name in self.names]
        self.names |= {
            name: self.names[full] for name, full in zip(local, list(self.names), strict=True) if local.count(name) == 1
        }

    def grid(self, sheet: str, source: str) -> Grid:
        values, cells = self._values[sheet], 0
        xml = self._archive.read(values._worksheet_path)
        values.reset_dimensions()  # some writers declare the wrong size
        rows: list[list[Cell]] = []
        for row in values.iter_rows(values_only=True):
            cells += len(row)
            require_size(source, len(rows), cells)
            rows.append([cell(value) for value in row])
        for number, column in self._uncalculated(sheet) if re.search(rb"<(\w+:)?f[ >/]", xml) else ():
            rows[number][column] = UNCALCULATED
        hidden_rows = frozenset(int(row["r"]) - 1 for row in _hidden(xml, b"row") if "r" in row)
        spans = (range(int(span["min"]) - 1, min(int(span["max"]), 2**14)) for span in _hidden(xml, b"col"))
        hidden_columns = frozenset(column for span in spans for column in span)
        return Grid(source, rows, sheet, is_sheet=True, hidden_rows=hidden_rows, hidden_columns=hidden_columns)

    def _uncalculated(self, sheet: str) -> list[tuple[int, int]]:
        """Programs that cannot calculate store nothing for a formula, or 0 for every one and a flag to recalculate."""
        formulas = self._formulas[sheet]
        formulas.reset_dimensions()
        results = {
            (number, column): ours
            for number, rows in enumerate(zip(self._values[sheet].iter_rows(), formulas.iter_rows(), strict=True))
            for column, (ours, theirs) in enumerate(zip(*rows, strict=True))
            if theirs.data_type == "f"
        }
        flagged = any(
            re.search(rb'fullCalcOnLoad="(1|true)"', self._archive.read(name))
            for name in self._archive.namelist()
            if name.endswith("workbook.xml")
        )
        if flagged and not any(result.value for result in results.values()):
            return list(results)
        return [place for place, result in results.items() if result.value is None and result.data_type == "n"]

    @cached_property
    def _formulas(self) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True)

    def _tables(self, sheet: Any) -> dict[str, str]:
        """The addresses of a sheet's Excel tables."""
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


def _hidden(xml: bytes, element: bytes) -> list[dict[str, str]]:
    tags = re.findall(rb'<(?:\w+:)?%s [^>]*hidden="(?:1|true)"[^>]*>' % element, xml)
    return [_attributes(tag) for tag in tags]


def _attributes(tag: bytes) -> dict[str, str]:
    return dict(re.findall(r'(\w+)="([^"]*)"', tag.decode()))
