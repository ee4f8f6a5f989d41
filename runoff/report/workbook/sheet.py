"""One worksheet, written from the top down."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from xlsxwriter.utility import xl_rowcol_to_cell

from runoff.report.document import shown
from runoff.report.workbook.formulas import Formula

Look = Literal["plain", "input", "value", "total", "heading", "title", "note", "link"]
LOOKS: dict[Look, dict[str, Any]] = {
    "plain": {},
    "input": {"font_color": "#0000FF", "bg_color": "#FFF9E5"},
    "value": {"font_color": "#555555", "italic": True},
    "total": {"bold": True, "top": 1},
    "heading": {"bold": True, "bottom": 1, "text_wrap": True},
    "title": {"bold": True, "font_size": 12, "font_color": "#005A8C"},
    "note": {"font_color": "#555555"},
    "link": {"font_color": "#005A8C", "underline": 1},
}
KEY = "Blue on cream is an input, and black a formula. Grey italics are simulated or fitted, and stay fixed."
LONGEST_NAME = 31


class Sheet:
    def __init__(self, book: Any, title: str, formats: dict[Any, Any]) -> None:
        """`formats` is shared by a book's sheets."""
        self.book, self._formats, self.row = book, formats, 0
        taken = {sheet.name.casefold() for sheet in book.worksheets()} | {"history"}  # Excel keeps that name
        base = " ".join(re.sub(r"[\[\]:*?/\\'\"!#\U00010000-\U0010ffff]", " ", shown(title, "")).split()) or "Line"
        endings = (f" {number}" if number > 1 else "" for number in range(1, len(taken) + 2))
        names = (base[: LONGEST_NAME - len(ending)].strip() + ending for ending in endings)
        self.name = next(name for name in names if name.casefold() not in taken)
        self.cells = book.add_worksheet(self.name)
        self.cells.hide_gridlines(2)
        self.cells.set_landscape()
        self.cells.fit_to_pages(1, 0)

    def put(self, row: int, column: int, content: Any, spec: str = "", look: Look = "plain") -> Formula:
        """Returns a reference to the cell. Text is never taken for a formula."""
        value = content.value if isinstance(content, Formula) else content
        number = math.nan if value is None or isinstance(value, str) else float(value)
        style = self.style(spec, look, isinstance(content, str) and content.lstrip()[:1] in tuple("=+-@"))
        if isinstance(content, Formula):
            self.cells.write_formula(row, column, "=" + content.text, style, _stored(content))
        elif isinstance(content, str) and content:
            self.cells.write_string(row, column, shown(content, ""), style)
        elif math.isfinite(number):
            self.cells.write_number(row, column, number, style)
        elif look != "plain":
            self.cells.write_blank(row, column, None, style)
        blank = content.blank if isinstance(content, Formula) else not math.isfinite(number)
        return Formula(xl_rowcol_to_cell(row, column), number if math.isfinite(number) else math.nan, blank=blank)

    def say(self, text: str, look: Look = "note") -> None:
        self.row += look == "title" and self.row > 0
        self.put(self.row, 0, text, look=look)
        self.row += 1

    def across(self, label: str, contents: Iterable[Any], spec: str, look: Look = "plain") -> list[Formula]:
        """The next row."""
        self.put(self.row, 0, label, look=look if look in ("total", "heading") else "plain")
        self.row += 1
        return [self.put(self.row - 1, column, each, spec, look) for column, each in enumerate(contents, 1)]

    def indicator(self, label: str, formula: Formula) -> Formula:
        """The next row, with one cell that is 0 or 1."""
        return self.across(label, [formula], ".0f")[0]

    def elsewhere(self, cell: Formula) -> Formula:
        """A cell of this sheet, as another refers to it."""
        return Formula(f"'{self.name}'!{cell.text}", cell.value)

    def style(self, spec: str, look: Look, quoted: bool = False) -> Any:
        if (key := (spec, look, quoted)) not in self._formats:
            number = {"num_format": _number_format(spec), "align": "right"} if spec else {}
            self._formats[key] = self.book.add_format(LOOKS[look] | number | {"quote_prefix": quoted})
        return self._formats[key]


class Columns:
    """A table that is filled a column at a time, under a title. Its rows are set aside at once."""

    def __init__(self, sheet: Sheet, title: str, heading: str, labels: Sequence[str], total: bool = False) -> None:
        sheet.say(title, "title")
        self.sheet, self.top, self.count, self._column = sheet, sheet.row + 1, len(labels), 0
        sheet.cells.set_row(sheet.row, 45)
        self.add(heading, labels, "")
        sheet.row += 1 + len(labels) + total
        if total:
            self.beneath("Total", "")

    def add(self, heading: str, contents: Iterable[Any], spec: str, look: Look = "plain") -> list[Formula]:
        self.sheet.put(self.top - 1, self._column, heading, spec, "heading")
        self._column += 1
        return [self.sheet.put(row, self._column - 1, each, spec, look) for row, each in enumerate(contents, self.top)]

    def beneath(self, content: Any, spec: str, look: Look = "total") -> Formula:
        """The total of the column that was added last."""
        return self.sheet.put(self.top + self.count, self._column - 1, content, spec, look)


def _stored(formula: Formula) -> float | str:
    """What a reader that does not recalculate will show. Empty text would be read as 0, so a blank is a space."""
    if formula.blank:
        return " "
    return float(formula.value) if math.isfinite(formula.value) else "#N/A"


def _number_format(spec: str) -> str:
    decimals = int(spec.rpartition(".")[2][:-1])
    return ("#,##0" if "," in spec else "0") + ("." + "0" * decimals if decimals else "") + ("%" if "%" in spec else "")
