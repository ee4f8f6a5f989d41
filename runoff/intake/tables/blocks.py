"""Tables that stand side by side."""

import itertools
from collections.abc import Callable, Sequence

from runoff.intake import periods
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.headers import role_of
from runoff.intake.tables.table import Table, has_number


def strips(grid: Grid, holds_table: Callable[[Grid], bool]) -> list[Grid]:
    """Cut a grid at its empty columns, wherever there is a table on both sides."""
    rows, width = range(len(grid.rows)), grid.width
    filled = [any(grid.at(row, column) != "" for row in rows) for column in range(width)]
    spans = [list(span) for used, span in itertools.groupby(range(width), filled.__getitem__) if used]
    starts = [span[0] for span in spans if len(spans) > 1 and holds_table(grid.part(rows, span))]
    if len(starts) < 2:
        return [grid]
    return [grid.part(rows, range(a, b)) for a, b in itertools.pairwise([0, *starts[1:], width])]


def age_runs(header: Sequence[Cell], ages: list[int]) -> list[list[int]]:
    """A new run starts where an age comes again, or after another column of origins."""
    runs = [ages[:1]]
    for before, column in itertools.pairwise(ages):
        again = header[column] == header[runs[-1][0]] and len(runs[-1]) > 1
        if again or any(role_of(text(value)) == "origin" for value in header[before + 1 : column]):
            runs.append([])
        runs[-1].append(column)
    return runs


def side_by_side(table: Table) -> list[Grid]:
    """A grid for each run of ages under one header, if there are several. One with no origins borrows the first's."""
    grid, header = table.grid, table.grid.rows[table.header]
    runs = age_runs(header, table.ages)
    if len(runs) < 2:
        return []
    top = table.header
    while top and sum(map(has_number, grid.rows[top - 1])) <= len(runs):
        top -= 1
    rows = [*range(top, table.header + 1), *table.rows]
    own = [_own_origins(table, range(before[-1] + 1, run[0])) for before, run in itertools.pairwise(runs)]
    starts = [0, *(_start(header, origin or run[0]) for origin, run in zip(own, runs[1:], strict=True)), grid.width]
    blocks = []
    for (start, end), origin in zip(itertools.pairwise(starts), [True, *own], strict=True):
        borrowed = [] if origin else list(range(runs[0][0]))
        block = grid.part(rows, [*borrowed, *range(start, end)])
        for title in block.rows[: table.header - top]:
            title[: len(borrowed)] = [""] * len(borrowed)
        blocks.append(block)
    return blocks


def _own_origins(table: Table, between: range) -> int | None:
    labels = {table.grid.at(row, table.columns["origin"]) for row in table.rows}
    for column in between:
        first = table.grid.at(table.rows[0], column)
        unnamed = not table.heading(column) and periods.is_origin(first)
        if role_of(table.heading(column)) == "origin" or unnamed or (first != "" and first in labels):
            return column
    return None


def _start(header: Sequence[Cell], column: int) -> int:
    while header[column - 1] == "" or role_of(text(header[column - 1])) in ("line", "group"):
        column -= 1
    return column
