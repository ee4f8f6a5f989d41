"""`Sheet` writes one worksheet from the top down, and `ColumnTable` fills a table on it a column at a time.

Rows and columns count from 0. A `spec` is a Python number format such as ",.0f" or ".1%", and is empty for text.
"""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from xlsxwriter.utility import xl_rowcol_to_cell

from runoff.report.tables import formatted
from runoff.report.workbook.formulas import Formula

Look = Literal["plain", "wrapped", "input", "value", "total", "heading", "title", "caption", "note", "link"]
LOOKS: dict[Look, dict[str, Any]] = {  # XlsxWriter's properties of a format
    "plain": {},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "input": {"font_color": "#0000FF", "bg_color": "#FFF9E5"},
    "value": {"font_color": "#555555", "italic": True},
    "total": {"bold": True, "top": 1},
    "heading": {"bold": True, "bottom": 1, "text_wrap": True},
    "title": {"bold": True, "font_size": 12, "font_color": "#005A8C"},
    "caption": {"bold": True},
    "note": {"font_color": "#555555"},
    "link": {"font_color": "#005A8C", "underline": 1},
}
COLOUR_KEY = "Blue on cream is an input, and black a formula. Grey italics are simulated or fitted, and stay fixed."
FORMULA_STARTS = ("=", "+", "-", "@")
LONGEST_NAME = 31  # characters; Excel's limit for a sheet
UNSAFE_IN_A_NAME = re.compile(r"[\[\]:*?/\\'\"!#\U00010000-\U0010ffff]")  # for Excel, or in a reference or a link
HEADING_HEIGHT = 45  # points, for three lines
LINE_HEIGHT = 15  # points
TALLEST_ROW = 409  # points; Excel's limit
NO_GRIDLINES = 2  # XlsxWriter's code for none on the screen or on paper


class Sheet:
    """A worksheet that is being written. Its methods return references to their cells, for later formulas to use.

    Attributes:
        book: XlsxWriter's workbook.
        worksheet: XlsxWriter's worksheet.
        name: The name on its tab.
        row: The next free row.
    """

    def __init__(self, book: Any, title: str, formats: dict[Any, Any]) -> None:
        """Add a sheet to a workbook, named after `title`. `formats` is a cache that the book's sheets share."""
        self.book = book
        self.name = _free_name(book, title)
        self.row = 0
        self._formats = formats
        self.worksheet = book.add_worksheet(self.name)
        self.worksheet.hide_gridlines(NO_GRIDLINES)
        self.worksheet.set_landscape()
        self.worksheet.fit_to_pages(1, 0)  # one page wide, and as long as it takes

    def write_cell(self, row: int, column: int, content: Any, spec: str = "", look: Look = "plain") -> Formula:
        """Write one cell, and return a reference to it.

        Args:
            content: A `Formula`, a number, or text, which is never taken for a formula. None or NaN leaves it empty.
        """
        number = _number_in(content)
        looks_like_formula = isinstance(content, str) and content.lstrip().startswith(FORMULA_STARTS)
        style = self._style(spec, look, quoted=looks_like_formula)
        if isinstance(content, Formula):
            self.worksheet.write_formula(row, column, "=" + content.text, style, _stored_value(content))
        elif isinstance(content, str) and content:
            self.worksheet.write_string(row, column, formatted(content), style)
        elif not math.isnan(number):
            self.worksheet.write_number(row, column, number, style)
        elif look != "plain":
            self.worksheet.write_blank(row, column, None, style)
        blank = content.blank if isinstance(content, Formula) else math.isnan(number)
        return Formula(xl_rowcol_to_cell(row, column), number, blank=blank)

    def write_title(self, text: str) -> None:
        """Write a title, after an empty row unless it is at the top."""
        if self.row > 0:
            self.row += 1
        self.write_cell(self.row, 0, text, look="title")
        self.row += 1

    def write_note(self, text: str) -> None:
        self.write_cell(self.row, 0, text, look="note")
        self.row += 1

    def write_row(self, label: str, contents: Iterable[Any], spec: str, look: Look = "plain") -> list[Formula]:
        """Write the next row: a label, and then `contents`. Return references to the cells of the contents.

        Args:
            label: The text of the first column.
            contents: Numbers, text or formulas, one for each further column.
            spec: Their Python format, such as `,.0f`.
            look: Their style, which tells the reader what kind of cell each is.
        """
        row = self.row
        self.row += 1
        self.write_cell(row, 0, label, look=look if look in ("total", "heading") else "plain")
        return [self.write_cell(row, column, content, spec, look) for column, content in enumerate(contents, 1)]

    def write_table_row(
        self, values: Sequence[Any], specs: Sequence[str], widths: Sequence[int], look: Look = "plain"
    ) -> None:
        """Write the next row of a table of values. Texts wrap within their columns' `widths`, in characters.

        The row is made tall enough here, as not every program does so when it opens the file.
        """
        lines = 1
        for column, (value, spec, width) in enumerate(zip(values, specs, widths, strict=True)):
            content = value if spec or value is None else str(value)
            self.write_cell(self.row, column, content, spec, "wrapped" if look == "plain" else look)
            if isinstance(content, str) and len(content) > width:
                lines = max(lines, len(textwrap.wrap(content, width)))
        if lines > 1:
            self.worksheet.set_row(self.row, min(lines * LINE_HEIGHT, TALLEST_ROW))
        self.row += 1

    def write_indicator(self, label: str, formula: Formula) -> Formula:
        """Write the next row, with one cell that is 0 or 1, and return a reference to that cell."""
        return self.write_row(label, [formula], ".0f")[0]

    def external_reference(self, cell: Formula) -> Formula:
        """A cell of this sheet, as another sheet refers to it."""
        return Formula(f"'{self.name}'!{cell.text}", cell.value)

    def _style(self, spec: str, look: Look, quoted: bool) -> Any:
        """XlsxWriter's format for a cell. A `quoted` cell stays text even after the reader edits it."""
        key = (spec, look, quoted)
        if key not in self._formats:
            properties = LOOKS[look] | {"quote_prefix": quoted}
            if spec:
                properties |= {"num_format": _excel_format(spec), "align": "right"}
            self._formats[key] = self.book.add_format(properties)
        return self._formats[key]


class ColumnTable:
    """A table that is filled a column at a time. Its rows are set aside at once, so the sheet can go on beneath it."""

    def __init__(self, sheet: Sheet, title: str, heading: str, labels: Sequence[str], has_total: bool = False) -> None:
        """Write the title and the first column, which has `heading` above the rows' `labels`."""
        sheet.write_title(title)
        self._sheet = sheet
        self._heading_row = sheet.row
        self._total_row = sheet.row + 1 + len(labels)
        self._last_column = -1
        sheet.worksheet.set_row(self._heading_row, HEADING_HEIGHT)
        self.add_column(heading, labels, "")
        sheet.row = self._total_row
        if has_total:
            self.add_total("Total", "")
            sheet.row += 1

    def add_column(self, heading: str, contents: Iterable[Any], spec: str, look: Look = "plain") -> list[Formula]:
        """Write the next column, and return references to the cells of its contents.

        Args:
            heading: The text above the column.
            contents: Numbers, text or formulas, one for each row.
            spec: Their Python format, such as `,.0f`.
            look: Their style, which tells the reader what kind of cell each is.
        """
        self._last_column += 1
        self._sheet.write_cell(self._heading_row, self._last_column, heading, spec, "heading")
        return [
            self._sheet.write_cell(row, self._last_column, content, spec, look)
            for row, content in enumerate(contents, self._heading_row + 1)
        ]

    def add_total(self, content: Any, spec: str, look: Look = "total") -> Formula:
        """Write the total of the column that was added last, and return a reference to it."""
        return self._sheet.write_cell(self._total_row, self._last_column, content, spec, look)


def _free_name(book: Any, title: str) -> str:
    """A name for a sheet that Excel allows and that the book does not have yet: the title, numbered if need be."""
    taken = {sheet.name.casefold() for sheet in book.worksheets()}
    taken.add("history")  # Excel keeps that name for itself
    words = UNSAFE_IN_A_NAME.sub(" ", formatted(title)).split()
    stem = " ".join(words) or "Line"
    name = stem[:LONGEST_NAME].strip()
    number = 1
    while name.casefold() in taken:
        number += 1
        ending = f" {number}"
        name = stem[: LONGEST_NAME - len(ending)].strip() + ending
    return name


def _number_in(content: Any) -> float:
    """The finite number that a cell with this content holds, or else NaN."""
    value = content.value if isinstance(content, Formula) else content
    if value is None or isinstance(value, str):
        return math.nan
    return float(value) if math.isfinite(value) else math.nan


def _stored_value(formula: Formula) -> float | str:
    """What a program that does not recalculate will show. Empty text would be read as 0, so a blank is a space."""
    if formula.blank:
        return " "
    return float(formula.value) if math.isfinite(formula.value) else "#N/A"


def _excel_format(spec: str) -> str:
    """Translate a Python format to Excel's: ",.2f" to "#,##0.00", and ".1%" to "0.0%"."""
    decimals = int(spec.rpartition(".")[2][:-1])
    whole = "#,##0" if "," in spec else "0"
    fraction = "." + "0" * decimals if decimals else ""
    percent = "%" if "%" in spec else ""
    return whole + fraction + percent
