"""A view puts a table's entries beside the cells that they describe."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.files.sheets import Sheet
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.reading.entries import FIGURES, FIRST, Column, Place, Reading, Table, columns_in, rows_in
from runoff.intake.reading.questions import Choice, Question

# What changes in a title or a name from one valuation to the next: a time, a day, a month, a quarter or a year.
MONTH_NAME = (
    r"\b(jan|feb|f[eé]v|m[aä]r|a[pv]r|ma[yi]|jui?n|jui?l|aug|ao[uû]|sep|o[ck]t|nov|d[eé][cz])"
    r"(uary|uar|vier|ruary|ruar|rier|ch|z|s|il|e|i|y|let|ust|t|tember|tembre|ober|obre|ember|embre)?\b"
)
DATE_PART = re.compile(
    r"\d\d?:\d\d(:\d\d)?( ?[ap]m\b)?|\b(first|second|third|fourth|1st|2nd|3rd|4th) (quarter|half)\b"
    r"|\d\d?[/.-]\d\d?[/.-]\d{2,4}|(\d\d?/)?(?<![\d,])(19|20)\d\d([/.-]?\d\d?){0,2}"
    r"|(?<![a-z])(\d\d)?[qh][1-4]([ -]?\d\d(?!\d))?|\b[1-4]q(\d\d(?!\d))?|(?<=\b(fy|ye))\d\d\b"
    rf"|(\b\d\d?(st|nd|rd|th|\.)?[ -])?{MONTH_NAME}([ -]\d\d?\b)?"
)


@dataclass(frozen=True, eq=False)
class View:
    """One table of a reading, on its sheet. Rows and columns are counted from 0."""

    sheet: Sheet
    table: Table
    place: Place = FIRST

    @property
    def grid(self) -> Grid:
        return self.sheet.head if self.table.listing else self.sheet.grid

    @cached_property
    def columns(self) -> dict[int, Column]:
        """The entry of each column, by its position."""
        return {position: column for span, column in self.table.columns.items() for position in columns_in(span)}

    def having(self, *roles: str) -> list[int]:
        """List the columns that have any of these roles."""
        return [position for position, column in self.columns.items() if column.role in roles]

    @cached_property
    def across(self) -> list[int]:
        """The columns whose headings are ages or origins. Premium beside other amounts is not among them."""
        if not self.table.across:
            return []
        return self.having(*FIGURES) or self.having("premium")

    @cached_property
    def side(self) -> list[int]:
        """The columns that label each row: with its origin or, if origins run across, with its age."""
        return self.having("origin", "development") if self.table.across else self.having("origin")

    @cached_property
    def header(self) -> range:
        return rows_in(self.table.header)

    @cached_property
    def rows(self) -> range:
        rows = rows_in(self.table.rows)
        return range(rows.start, min(rows.stop, len(self.grid.rows)))

    @cached_property
    def kept_rows(self) -> list[int]:
        return [row for row in self.rows if not self.is_skipped(row)]

    def heading(self, column: int) -> str:
        return heading_of(self.grid, self.header, column)

    def labels_across(self, columns: range) -> dict[int, Cell]:
        """Give the label of each of these columns that has one. A cell of an upper row holds until the next."""
        labels = {}
        upper: list[Cell] = [""] * len(self.header[:-1])
        for column in columns:
            *above, lowest = (self.grid.at(row, column) for row in self.header)
            upper = [new if new != "" else old for new, old in zip(above, upper, strict=True)]
            if lowest != "" or any(above):
                labels[column] = periods.joined([*upper, lowest])
        return labels

    def label(self, row: int) -> Cell:
        """Get what the side columns say of a row."""
        return periods.joined([self.grid.at(row, column) for column in self.side])

    def meaning(self, column: int, label: Cell) -> list[str]:
        """Get the words that a column's `labels` give to one label. There are none if it is not among them."""
        labels = self.columns[column].labels
        if not labels:
            return []
        if text(label) in labels:
            return labels[text(label)].split()
        if label == "" or periods.is_development(label):
            return []
        alike = [meaning for known, meaning in labels.items() if undated(known) == undated(text(label))]
        return alike[0].split() if alike else []

    def is_skipped(self, row: int) -> bool:
        """Tell whether `skip` has the row's number, its origin, or a word in it that is no date."""
        if not self.table.skip:
            return False
        if row + 1 in self._skip or text(self.label(row)) in self._skip:
            return True
        cells = (self.grid.at(row, column) for column in self._label_columns)
        return any(value != "" and undated(text(value)) in self._skip_words for value in cells)

    def with_table(self, table: Table) -> "View":
        return replace(self, table=table)

    def question(self, text: str, choices: Sequence[Choice] = ()) -> Question:
        return Question(text, self.place, choices)

    def choice(self, text: str, how: str, table: Table) -> Choice:
        """Make the choice that puts `table` in the place of this one."""
        return Choice(text, how, lambda reading: reading.with_table(self.place, table))

    @contextmanager
    def at_fault(self) -> Iterator[None]:
        """Make any refusal within show this table's entries."""
        try:
            yield
        except Question:
            raise
        except InputError as error:
            raise self.question(str(error)) from None

    @cached_property
    def _skip(self) -> set[int | str]:
        return set(self.table.skip)

    @cached_property
    def _skip_words(self) -> set[str]:
        labels = (label for label in self.table.skip if isinstance(label, str))
        return {undated(label) for label in labels if not periods.is_development(label)} - {""}

    @cached_property
    def _label_columns(self) -> list[int]:
        return self.having("origin", "development", "line", "group", "measure", "claim")


def views(reading: Reading, sheets: Sequence[Sheet]) -> list[View]:
    """Give a view of each table. `sheets` are those of `reading.sheets`, in that order."""
    return [View(sheets[place.sheet], reading.table(place), place) for place in reading.places()]


def choice_for_all(text: str, how: str, name: str, value: Any) -> Choice:
    """Make the choice that gives one entry to every table that lacks it, so that it is asked for only once."""

    def fill(table: Table) -> Table:
        return table.settled("stated", **{name: value}) if getattr(table, name) is None else table

    return Choice(text, how, lambda reading: reading.with_every_table(fill))


def heading_of(grid: Grid, header: Collection[int], column: int) -> str:
    """Join what the rows of a header say above one column."""
    return " ".join(filter(None, (text(grid.at(row, column)) for row in header)))


@lru_cache(maxsize=65_536)
def undated(label: str) -> str:
    """Reduce a label to the words that stay the same from one valuation to the next."""
    return " ".join(re.findall(r"[^\W_]+|[%$€£¥+]", DATE_PART.sub(" ", label.casefold().replace("_", " "))))
