"""Which sheets and tables hold losses, which hold premium, and which are skipped."""

import re
from collections.abc import Sequence

from runoff.errors import InputError, listed
from runoff.intake.grid import UNCALCULATED, Cell, Grid, text
from runoff.intake.headers import is_total, line_in, measure_in, says_incremental, says_not_amounts
from runoff.intake.read_options import ReadOptions, column_option, option
from runoff.intake.tables.bare import with_labels
from runoff.intake.tables.find import find_tables
from runoff.intake.tables.labels import line_names, named_measure, spelled_out
from runoff.intake.tables.rows import is_labelled
from runoff.intake.tables.table import Table

DERIVED = r"\b(severity|severities|projected|paid (to|over|/) (incurred|reported))\b|% of|^%|\(%\)"
EXPECTED = (
    ": expected a header with origin, development and paid or incurred, or origins down and ages across "
    f"(for other names, {column_option('origin')}; for a part of a sheet, {option('range', 'B3:L14')})"
)


def chosen_tables(
    grids: Sequence[Grid], premium_grids: Sequence[Grid], options: ReadOptions, notes: list[str]
) -> tuple[list[Table], list[Table]]:
    """The tables of losses, and those of premium alone."""
    tables = _without_sums(spelled_out(list(grids)), options, notes)
    premiums = [table for grid in premium_grids for table in _tables(grid, True, options, notes)]
    premiums += [table for table in tables if _holds_premium_only(table)]
    losses = [table for table in tables if table.holds_losses and table not in premiums]
    for table in (table for table in tables if table not in losses + premiums):
        headers = listed([repr(text(value)) for value in table.grid.rows[table.header] if value != ""], 12)
        message = f"{table.grid.where(table.header)}: no development column or ages among {headers}"
        if not losses:
            raise InputError(f"{message} ({column_option('development')})")
        notes.append(f"Skipped {message}.")
    if not losses:
        raise InputError(f"{grids[0].source}: found no triangle of losses{EXPECTED}. {' '.join(notes)}".strip())
    for role, header in options.columns.items():
        if header and not any(role in table.columns for table in losses + premiums):
            raise InputError(f"{losses[0].grid.source} has no column {header!r} to use as {role}")
    return _in_one_form(losses, options, notes), premiums


def _without_sums(grids: list[Grid], options: ReadOptions, notes: list[str]) -> list[Table]:
    alone = len(grids) == 1 or bool(options.range)
    sums = [grid for grid in grids if not alone and is_total(line_in(grid.name))]
    results = [grid for grid in grids if not alone and grid.is_sheet and says_not_amounts(grid.name)]
    tables = [table for grid in grids if grid not in sums + results for table in _tables(grid, alone, options, notes)]
    by_line = any(line_in(table.grid.name) for table in tables)
    for grid in dict.fromkeys(sums + results):
        if by_line or grid in results or not measure_in(grid.name):
            notes.append(f"Skipped {grid.source}, as its name suggests totals or results ({option('sheet', 'NAME')}).")
        else:  # "Total incurred" beside "Paid"
            tables += _tables(grid, False, options, notes)
    return tables


def _tables(grid: Grid, alone: bool, options: ReadOptions, notes: list[str]) -> list[Table]:
    tables = find_tables(with_labels(grid, notes) if alone or measure_in(grid.name) else grid, options, notes)
    placed = any(is_labelled(table, row) for table in tables for row in table.rows)
    if not placed and "premium" in {measure_in(text(value)) for row in grid.rows[:12] for value in row[:2]}:
        tables = find_tables(_transposed(grid), options, notes)  # origins across, premium below
    if not tables and (alone or measure_in(grid.name)):
        for number, row in enumerate(grid.rows):
            if UNCALCULATED in row:
                raise InputError(f"{grid.where(number, row.index(UNCALCULATED))} is {UNCALCULATED}")
    if not tables and alone:
        raise InputError(f"{grid.source}: found no table{EXPECTED}")
    if not tables and any(value != "" for row in grid.rows for value in row):
        notes.append(f"Skipped {grid.source}, which holds no table of origins.")
    later = [table for table in tables if (table.grid, table.rows) != (tables[0].grid, tables[0].rows)]
    results = [table for table in later if _holds_results(table)]
    notes += [f"Skipped the ratios or results at {t.grid.where(t.rows[0], t.columns['origin'])}." for t in results]
    for table in tables:
        table.measure = named_measure(table, not later, options)
    return [table for table in tables if table not in results]


def _holds_results(table: Table) -> bool:
    beside_ages = not table.ages and table.grid.file_columns[0] > 0
    headings = [table.heading(column) for column in table.others if beside_ages and "premium" not in table.columns]
    return any(says_not_amounts(name) or re.search(DERIVED, name, re.I) for name in (*table.labels[:-1], *headings))


def _holds_premium_only(table: Table) -> bool:
    if table.ages:
        return "measure" not in table.columns and table.measure == "premium"
    if set(table.columns) & {"paid", "incurred", "count"} or "measure" in table.columns:
        return False
    if "development" in table.columns and "value" in table.columns:
        return table.measure == "premium"
    return "premium" in table.columns or ("development" not in table.columns and table.measure == "premium")


def _in_one_form(tables: list[Table], options: ReadOptions, notes: list[str]) -> list[Table]:
    """Of a triangle that is there both as increments and not, keep the form that was asked for."""
    steps = [table for table in tables if table.ages and any(map(says_incremental, table.labels))]
    names = line_names(tables, tables)

    def twins(a: Table, b: Table) -> bool:
        same_measure = a.measure == b.measure or (not a.measure and a.grid.source == b.grid.source)
        return bool(b.ages) and b not in steps and same_measure and names[a].casefold() == names[b].casefold()

    pairs = [(a, b) for a in steps for b in tables if twins(a, b)]
    skipped = {b if options.incremental and a.measure == b.measure else a for a, b in pairs}
    notes += [
        f"Skipped the table at {table.grid.where(table.header)}, as the same triangle is there in another form."
        for table in tables
        if table in skipped
    ]
    return [table for table in tables if table not in skipped]


def _transposed(grid: Grid) -> Grid:
    rows = [row for row in grid.rows if sum(value != "" for value in row) > 1]
    width = max(map(len, rows), default=0)
    columns: list[list[Cell]] = [[row[c] if c < len(row) else "" for row in rows] for c in range(width)]
    return Grid(f"{grid.source} (turned on its side)", columns, grid.name, grid.is_sheet)
