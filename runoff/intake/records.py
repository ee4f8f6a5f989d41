"""Tables as labelled amounts: which triangle, measure, origin and development each cell belongs to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from runoff.errors import InputError, listed
from runoff.intake.amounts import AmountReader, Gap
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.headers import (
    basis_in,
    is_prior,
    is_total,
    line_in,
    measure_in,
    says_cumulative,
    says_incremental,
    says_not_amounts,
    words,
)
from runoff.intake.lines import is_wanted
from runoff.intake.read_options import FORM_OPTION, ReadOptions, column_option, option
from runoff.intake.tables.choice import chosen_tables
from runoff.intake.tables.labels import holds_estimates, line_names
from runoff.intake.tables.rows import data_rows, fill_down, holds_premium, is_labelled
from runoff.intake.tables.table import AMOUNTS, Table, has_number


class Record(NamedTuple):
    measure: str
    origin: Cell
    development: Cell
    amount: float | Gap
    table: Table
    row: int
    column: int

    @property
    def where(self) -> str:
        return self.table.grid.where(self.row, self.column)

    def where_written(self, axis: str) -> str:
        return self.table.grid.where(*self.table.place_of(axis, self.row, self.column))

    @property
    def label(self) -> str:
        """The words that named its measure, if any did."""
        table = self.table
        if self.column in (table.columns.get(self.measure), table.columns.get("premium")):
            return table.heading(self.column)
        if "measure" in table.columns:
            return text(table.grid.rows[self.row][table.columns["measure"]])
        return next(filter(measure_in, table.labels[: None if table.grid.is_sheet else -1]), "")

    @property
    def form(self) -> str:
        """The nearest label that says whether it is cumulative."""
        labels = [self.label, self.table.heading(self.column), *self.table.labels]
        return next((label for label in labels if says_cumulative(label) or says_incremental(label)), "")

    @property
    def has_amount(self) -> bool:
        return isinstance(self.amount, float) and self.amount != 0


class Field(NamedTuple):
    """A column of amounts."""

    column: int
    measure: str | None  # None: see the row
    line: str = ""  # where the column's heading names one


@dataclass
class Collector:
    """Gathers the records of every table, by group and line. A basis among several becomes part of the line's name."""

    options: ReadOptions
    default_measure: str
    notes: list[str]
    records: dict[tuple[str, str], list[Record]] = field(default_factory=dict)

    def collect(self, grids: Sequence[Grid], premium_grids: Sequence[Grid]) -> None:
        losses, premiums = chosen_tables(grids, premium_grids, self.options, self.notes)
        names = line_names(losses + premiums, losses)
        for table in losses + premiums:
            fill_down(table)
            self._read(table, names[table], list(self._premiums(table) if table in premiums else self._losses(table)))

    def _read(self, table: Table, line: str, fields: list[Field]) -> None:
        grid, amounts = table.grid, [each.column for each in fields]
        cells = ((row, column) for row in table.rows if is_labelled(table, row) for column in amounts)
        reader = AmountReader(grid, cells, self.options)
        for number in data_rows(table, reader, amounts, self.notes):
            group, named = (self._label(table, number, role) for role in ("group", "line"))
            for column, measure, own_line in fields:
                name = own_line or named or line
                basis = "" if basis_in(name) else self._basis(table, number, column)
                records = self.records.setdefault((group, f"{name} {basis}".strip()), [])
                if not self._wanted(group, name, basis):
                    continue
                measure = "premium" if holds_premium(table, number) else measure or self._measure_of_row(table, number)
                if measure:
                    origin = grid.at(*table.place_of("origin", number, column))
                    when = "" if measure == "premium" else grid.at(*table.place_of("development", number, column))
                    records.append(Record(measure, origin, when, reader.read(number, column), table, number, column))

    def _premiums(self, table: Table) -> Iterator[Field]:
        columns = table.columns
        if "premium" in columns:
            yield Field(columns["premium"], "premium")
        elif table.ages or "value" in columns:
            yield from (Field(column, "premium") for column in table.ages or [columns["value"]])
        else:
            by_line = (column for column in table.others if not is_total(table.heading(column)))
            yield from (Field(column, "premium", line_in(table.heading(column))) for column in by_line)

    def _losses(self, table: Table) -> Iterator[Field]:
        columns = table.columns
        if "premium" in columns:
            yield Field(columns["premium"], "premium")
        named = [role for role in AMOUNTS if role in columns and role != "value"]
        self._require_stated_form(table, [table.heading(columns[role]) for role in AMOUNTS if role in columns])
        if table.ages:
            measure = self._measure_of(table)
            yield from (Field(column, measure) for column in table.ages)
        elif named:
            yield from (Field(columns[role], role) for role in named)
        elif "value" in columns:
            yield Field(columns["value"], self._measure_of(table))
        else:
            raise InputError(
                f"{table.grid.where(table.header)}: no column of paid or incurred losses ({column_option('paid')})"
            )
        if "bulk" not in columns and (unused := _unused(table)):
            self.notes.append(f"Columns of {table.grid.source} that were not used: {listed(unused, 10)}.")

    def _require_stated_form(self, table: Table, headings: list[str]) -> None:
        labels = table.labels if table.grid.label else (*table.labels[:3], table.grid.name)
        said = [name for name in (*headings, *labels) if says_incremental(name)]
        if said and self.options.incremental is None:
            raise InputError(
                f"{table.grid.source}: {said[0]!r} suggests increments; say which the amounts are ({FORM_OPTION})"
            )

    def _measure_of(self, table: Table) -> str | None:
        if "measure" in table.columns:
            return None
        named, options = table.measure, self.options
        if options.measure and (named is None or not table.grid.is_sheet or len(options.range) == 1):
            return options.measure
        if named != "paid" and holds_estimates(table):
            self.notes.append(
                f"{table.grid.source} holds estimates of the ultimate, which include IBNR. They were read as incurred, "
                "so a reserve from them is only the expected change in those estimates."
            )
            return "incurred"
        if named is None:
            self.notes.append(
                f"{table.grid.source} does not say what it holds, and was read as {self.default_measure} "
                f"({option('measure', 'paid or incurred')})."
            )
        return named or self.default_measure

    def _measure_of_row(self, table: Table, row: int) -> str | None:
        name = self._label(table, row, "measure")
        if says_incremental(name):
            self._require_stated_form(table, [name])
        measure = None if says_not_amounts(name) else measure_in(name)
        note = f"Skipped the rows of {table.grid.source} that hold {name!r}."
        if measure is None and note not in self.notes:
            self.notes.append(note)
        return measure

    def _basis(self, table: Table, row: int, column: int) -> str:
        """A lone `Net paid` keeps its plain name, unless a basis was asked for."""
        if table.basis or "basis" in table.columns:
            return table.basis or basis_in(self._label(table, row, "basis"))
        if not self.options.basis:
            return ""
        labels = [self._label(table, row, "measure"), table.heading(column), *table.labels]
        return next(filter(None, map(basis_in, labels)), "")

    def _label(self, table: Table, row: int, role: str) -> str:
        if role not in table.columns:
            return ""
        column, rows = table.columns[role], table.grid.rows
        if rows[row][column] == "" and any(rows[other][column] != "" for other in (table.rows[0], table.rows[-1])):
            raise InputError(f"{table.grid.where(row, column)}: the {role} is blank; fill it in on every row")
        return text(rows[row][column])

    def _wanted(self, group: str, line: str, basis: str) -> bool:
        """Others are not even parsed, so that a fault in one line does not stop the reading of another."""
        in_group = not self.options.group or not group or group.casefold() == self.options.group.casefold()
        return in_group and (not line or is_wanted(f"{line} {basis}".strip(), self.options))


def _unused(table: Table) -> list[str]:
    """Named columns without a role, and unnamed ones that hold numbers."""
    grid, used = table.grid, {*table.columns.values(), *table.ages}
    headings = [table.heading(column) for column in table.others]
    named = [name for name in headings if not (is_total(name) or is_prior(name) or words(name) == ["period", "end"])]
    beyond = range(max(used) + 1, max(len(grid.rows[row]) for row in table.rows)) if table.ages else ()
    unnamed = [c for c in beyond if not table.heading(c) and any(has_number(grid.at(row, c)) for row in table.rows)]
    return named + [grid.column_name(column) for column in unnamed]
