"""Tables as labelled amounts: which triangle, measure, origin and development each cell belongs to."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.amounts import AmountReader, Gap
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.headers import is_total, line_in, measure_in, says_incremental, says_not_amounts, words
from runoff.intake.layout import AMOUNTS, Table, find_tables
from runoff.intake.read_options import ReadOptions, column_option, option
from runoff.intake.schedule_p.sources import line_of_file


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

    @property
    def label(self) -> str:
        """The words that named its measure, if any did."""
        table = self.table
        if table.columns.get(self.measure) == self.column:
            return table.heading(self.column)
        if "measure" in table.columns:
            return text(table.grid.rows[self.row][table.columns["measure"]])
        return next(filter(measure_in, table.labels[: None if table.grid.is_sheet else -1]), "")


@dataclass
class Collector:
    """Gathers the records of every table, by group and line."""

    options: ReadOptions
    default_measure: str
    notes: list[str]
    records: dict[tuple[str, str], list[Record]] = field(default_factory=dict)

    def collect(self, grids: Sequence[Grid], premium_grids: Sequence[Grid]) -> None:
        sums = [grid for grid in grids if len(grids) > 1 and is_total(line_in(grid.name))]
        tables = [table for grid in grids if grid not in sums for table in self._tables(grid, alone=len(grids) == 1)]
        by_line = any(line_in(table.grid.name) for table in tables)
        for grid in sums:
            if by_line or not measure_in(grid.name):
                self._skip(grid)
            else:  # "Total incurred" beside "Paid"
                tables += self._tables(grid, alone=False)
        premiums = [table for grid in premium_grids for table in self._tables(grid, alone=True)]
        premiums += [table for table in tables if self._holds_premium_only(table)]
        losses = [table for table in tables if table.ages or "development" in table.columns if table not in premiums]
        for table in (table for table in tables if table not in losses + premiums):
            self._unusable(table, alone=not losses)
        if not losses:
            raise InputError(
                f"{grids[0].source}: found no triangle of losses{_EXPECTED}. {' '.join(self.notes)}".strip()
            )
        self._require_mapped(losses + premiums)
        names = self._line_names(losses + premiums, losses)
        for table in losses + premiums:
            self._read(table, names[table], table in premiums)

    def _skip(self, grid: Grid) -> None:
        self.notes.append(f"Skipped {grid.source}, as its name suggests totals or results ({option('sheet', 'NAME')}).")

    def _tables(self, grid: Grid, alone: bool) -> list[Table]:
        if not alone and says_not_amounts(grid.name) and grid.is_sheet:
            self._skip(grid)
            return []
        tables = find_tables(grid, self.options)
        placed = any(periods.is_origin(grid.rows[row][t.columns["origin"]]) for t in tables for row in t.rows)
        if not placed and "premium" in {measure_in(text(value)) for row in grid.rows[:12] for value in row[:2]}:
            tables = find_tables(_transposed(grid), self.options)  # origins across, premium below
        if not tables and alone:
            raise InputError(f"{grid.source}: found no table{_EXPECTED}")
        if not tables and any(value != "" for row in grid.rows for value in row):
            self.notes.append(f"Skipped {grid.source}, which holds no table of origins.")
        results = [table for table in tables[1:] if any(map(says_not_amounts, table.titles))]
        self.notes += [f"Skipped the table of ratios or results at {grid.where(table.header)}." for table in results]
        for table in tables:
            table.measure = self._named_measure(table, only=len(tables) == 1)
        return [table for table in tables if table not in results]

    def _named_measure(self, table: Table, only: bool) -> str | None:
        """By the nearest label. Those of a sheet's only table must agree; among several, some are their neighbours'."""
        named = {label: measure for label in table.labels if (measure := measure_in(label))}
        own = {label: measure for label, measure in named.items() if table.grid.is_sheet or label != table.grid.name}
        by_label = (table.ages or "value" in table.columns) and "measure" not in table.columns
        if "premium" in table.columns:  # a title may speak of that column
            named, own = ({k: v for k, v in each.items() if v != "premium"} or each for each in (named, own))
        if only and by_label and len(set(own.values())) > 1:
            if self.options.measure:
                return self.options.measure
            raise InputError(
                f"{table.grid.source}: {listed(list(map(repr, own)))} disagree on what the table holds; reword one, or "
                f"say which it is ({option('measure', 'paid or incurred')})"
            )
        return next(iter(named.values()), None)

    def _holds_premium_only(self, table: Table) -> bool:
        if table.ages:
            return "measure" not in table.columns and table.measure == "premium"
        if set(table.columns) & {"paid", "incurred", "count"} or "measure" in table.columns:
            return False
        if "development" in table.columns and "value" in table.columns:
            return table.measure == "premium"
        return "premium" in table.columns or ("development" not in table.columns and table.measure == "premium")

    def _unusable(self, table: Table, alone: bool) -> None:
        headers = listed([repr(text(value)) for value in table.grid.rows[table.header] if value != ""], 12)
        message = f"{table.grid.where(table.header)}: no development column or ages among {headers}"
        if alone:
            raise InputError(f"{message} ({column_option('development')})")
        self.notes.append(f"Skipped {message}.")

    def _require_mapped(self, tables: list[Table]) -> None:
        for role, header in self.options.columns.items():
            if header and not any(role in table.columns for table in tables):
                raise InputError(f"{tables[0].grid.source} has no column {header!r} to use as {role}")

    def _line_names(self, tables: list[Table], losses: list[Table]) -> dict[Table, str]:
        """The line that a sheet's name, a file's name or a title gives, where that is what tells tables apart."""
        names = {table: "" if is_total(name := line_in(table.grid.name)) else name for table in tables}
        if len({names[table].casefold() for table in losses}) == 1:
            only = names[losses[0]] if losses[0].grid.is_sheet else ""
            names = {table: only if table in losses else "" for table in tables}
        for table in tables:
            siblings = [other for other in losses if other.grid is table.grid]
            if len(siblings) > len({other.measure for other in siblings}):
                names[table] = (line_in(table.titles[-1]) if table.titles else "") or names[table]
            if "bulk" in table.columns:
                names[table] = line_of_file(Path(table.grid.name)) or names[table]
        return names

    def _read(self, table: Table, line: str, premium_only: bool) -> None:
        grid, columns = table.grid, table.columns
        fields = list(self._fields(table, premium_only))
        reader = AmountReader(grid, ((row, column) for row in table.rows for column, *_ in fields), self.options)
        for number in self._data_rows(table, reader, [column for column, *_ in fields]):
            row = grid.rows[number]
            group, named = (self._label(table, number, role) for role in ("group", "line"))
            for column, measure, development, own_line in fields:
                key = (group, own_line or named or line)
                if self._wanted(*key) and (measure := measure or self._measure_of_row(table, number)):
                    when = row[columns["development"]] if development is None else development
                    record = Record(
                        measure, row[columns["origin"]], when, reader.read(number, column), table, number, column
                    )
                    self.records.setdefault(key, []).append(record)
                else:
                    self.records.setdefault(key, [])

    def _fields(self, table: Table, premium_only: bool) -> Iterator[tuple[int, str | None, Cell | None, str]]:
        """Each column of amounts: its measure and development (None: see the row), and any line that it names."""
        columns, header = table.columns, table.grid.rows[table.header]
        if "premium" in columns:
            yield columns["premium"], "premium", "", ""
        if premium_only:
            if "premium" not in columns:
                unnamed = table.ages or ([columns["value"]] if "value" in columns else [])
                yield from ((column, "premium", "", "") for column in unnamed)
                by_line = [] if unnamed else [c for c in table.others if not is_total(header[c])]
                yield from ((column, "premium", "", line_in(table.heading(column))) for column in by_line)
            return
        named = [role for role in AMOUNTS if role in columns and role != "value"]
        self._require_stated_form(table, [table.heading(columns[role]) for role in AMOUNTS if role in columns])
        if table.ages:
            measure = self._measure_of(table)
            yield from ((column, measure, header[column], "") for column in table.ages)
        elif named:
            yield from ((columns[role], role, None, "") for role in named)
        elif "value" in columns:
            yield columns["value"], self._measure_of(table), None, ""
        else:
            raise InputError(
                f"{table.grid.where(table.header)}: no column of paid or incurred losses ({column_option('paid')})"
            )
        unused = [table.heading(column) for column in table.others if not is_total(header[column])]
        if unused and "bulk" not in columns:
            self.notes.append(f"Columns of {table.grid.source} that were not used: {listed(unused, 10)}.")

    def _require_stated_form(self, table: Table, headings: list[str]) -> None:
        said = [name for name in (*headings, *table.titles[-2:], table.grid.name) if says_incremental(name)]
        if said and self.options.incremental is None:
            raise InputError(
                f"{table.grid.source}: {said[0]!r} suggests increments; say which the amounts are "
                "(--incremental or --cumulative, or pull.read.incremental in params.yaml)"
            )

    def _measure_of(self, table: Table) -> str | None:
        if "measure" in table.columns:
            return None
        named = table.measure
        if self.options.measure and (named is None or not table.grid.is_sheet):
            return self.options.measure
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
        if (
            measure is None
            and (note := f"Skipped the rows of {table.grid.source} that hold {name!r}.") not in self.notes
        ):
            self.notes.append(note)
        return measure

    def _label(self, table: Table, row: int, role: str) -> str:
        if role not in table.columns:
            return ""
        column, rows = table.columns[role], table.grid.rows
        if rows[row][column] == "" and any(rows[other][column] != "" for other in (table.rows[0], table.rows[-1])):
            raise InputError(f"{table.grid.where(row, column)}: the {role} is blank; fill it in on every row")
        return text(rows[row][column])

    def _wanted(self, group: str, line: str) -> bool:
        return all(
            not wanted or not name or name.casefold() == wanted.casefold()
            for name, wanted in ((group, self.options.group), (line, self.options.line))
        )

    def _data_rows(self, table: Table, reader: AmountReader, amounts: list[int]) -> Iterator[int]:
        grid, origin = table.grid, table.columns["origin"]
        labels = [table.columns[role] for role in ("line", "group", "development") if role in table.columns]
        width, totals = len(grid.rows[table.header]), 0
        for number in table.rows:
            row = grid.rows[number]
            if grid.delimiter and any(value != "" for value in row[width:]):
                raise InputError(
                    f"{grid.where(number)} has more cells than the header; quote numbers that hold {grid.delimiter!r}"
                )
            if any(is_total(row[column]) and len(words(text(row[column]))) <= 2 for column in labels):
                totals += 1
            elif periods.is_origin(row[origin]):
                yield number
            elif number != table.rows[-1] or row[origin] != "" or not _sums_the_rest(table, reader, amounts):
                raise InputError(
                    f"{grid.where(number, origin)}: {text(row[origin])!r} is not an origin "
                    "(a year, quarter, month or date); correct or remove the row"
                )
        if totals:
            self.notes.append(f"Skipped {totals} row(s) of totals in {grid.source}.")


_EXPECTED = (
    ": expected a header with origin, development and paid or incurred, or origins down and ages across "
    f"(for other names, {column_option('origin')})"
)


def _sums_the_rest(table: Table, reader: AmountReader, columns: list[int]) -> bool:
    for column in columns:
        *above, last = (reader.read(row, column) for row in table.rows)
        total = sum(value for value in above if isinstance(value, float))
        if isinstance(last, float) and not math.isclose(last, total, rel_tol=1e-3):
            return False
    return True


def _transposed(grid: Grid) -> Grid:
    rows = [row for row in grid.rows if sum(value != "" for value in row) > 1]
    width = max(map(len, rows), default=0)
    columns: list[list[Cell]] = [[row[c] if c < len(row) else "" for row in rows] for c in range(width)]
    return Grid(f"{grid.source} (turned on its side)", columns, grid.name, grid.is_sheet)
