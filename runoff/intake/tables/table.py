"""A table within a grid."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from runoff.intake import periods
from runoff.intake.grid import UNCALCULATED, Cell, Grid, text
from runoff.intake.headers import role_of, unit_in

AMOUNTS = ("paid", "incurred", "case", "count", "closed", "open", "value", "bulk")
AS_AT = r"\b(?:as at|as of|valued at) ((?:\w+,? ){0,2}[\d/.-]*\d{4}[\d/.-]*)"
LABELS = ("line", "group", "basis", "measure")


@dataclass(eq=False)
class Table:
    """Long (a `development` column), wide (`ages` across), or premium alone (neither).

    A wide table that is `turned` has origins at the head of its `ages`, and ages in its `origin` column.
    """

    grid: Grid
    header: int
    titles: list[str]
    columns: dict[str, int]  # by role
    ages: list[int] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    turned: bool = False
    inherited: Sequence[str] = ()  # titles that stand once above this table and others
    measure: str | None = None  # as its corner cell, titles or sheet name it
    basis: str = ""  # where its columns are those of one basis among several
    elsewhere: frozenset[int] = frozenset()  # the columns of the other bases

    def heading(self, column: int) -> str:
        return text(self.grid.at(self.header, column))

    @property
    def labels(self) -> list[str]:
        """What may say what it holds, nearest first."""
        if self.grid.label:
            return [self.grid.label]
        return [self.heading(self.columns["origin"]), *self.titles[::-1], self.grid.name]

    @property
    def others(self) -> list[int]:
        """The named columns that have no role."""
        used = {*self.columns.values(), *self.ages, *self.elsewhere}
        return [c for c, value in enumerate(self.grid.rows[self.header]) if value != "" and c not in used]

    @property
    def holds_losses(self) -> bool:
        return bool(self.ages) or "development" in self.columns

    def place_of(self, axis: str, row: int, column: int) -> tuple[int, int]:
        """Where the `origin` or the `development` of the amount in this cell is written."""
        if not self.ages:
            return row, self.columns[axis]
        return (self.header, column) if (axis == "origin") == self.turned else (row, self.columns["origin"])

    def as_at(self) -> int | None:
        """The valuation date that a title gives, or a column that holds nothing else."""
        said = [match[1] for title in self.titles if (match := re.search(AS_AT, title, re.I))]
        dated = [c for c in self.others if role_of(self.heading(c)) == "development"]
        columns = ({self.grid.at(row, column) for row in self.rows} for column in dated)
        dates = (
            periods.moment(v) or periods.moment(v, "mdy") for v in (*said, *(c.pop() for c in columns if len(c) == 1))
        )
        return next((at.end for at in dates if at and at.months < 12), None)

    def unit(self, axis: str) -> int | None:
        """The months in one period of `origin` or `development`, if its headings or titles say."""
        heading = self.heading(self.columns.get(axis, self.columns["origin"]))
        bare_corner = self.ages and axis == "development" and len(heading.split()) < 2
        names = [*([] if bare_corner else [heading]), *self.titles[::-1], self.grid.name]
        return next(filter(None, (unit_in(name, axis) for name in names)), None)


def has_number(value: Cell) -> bool:
    written = text(value)
    return value == UNCALCULATED or (any(map(str.isdigit, written)) and sum(map(str.isalpha, written)) <= 3)
