"""A matrix of amounts that lacks its origins, its ages or both."""

import itertools
from dataclasses import replace

from runoff.intake import periods
from runoff.intake.amounts import BLANKS, DASHES
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.read_options import option
from runoff.intake.tables.table import has_number

MOST_ROWS = 260  # a triangle cannot be larger


def with_labels(grid: Grid, notes: list[str]) -> Grid:
    """The grid with numbered origins or ages put in, if it is a staircase of numbers under nothing but titles."""
    if len(grid.rows) > MOST_ROWS:
        return grid
    filled = {r: [c for c, value in enumerate(row) if _is_given(value)] for r, row in enumerate(grid.rows)}
    body = list(itertools.dropwhile(lambda r: len(filled[r]) < 2, (r for r in filled if filled[r])))
    if len(body) < 3 or not all(
        has_number(grid.rows[r][c]) or periods.is_period(grid.rows[r][c]) for r in body for c in filled[r]
    ):
        return grid
    left = min(filled[r][0] for r in body)
    has_ages = periods.are_regular([grid.rows[body[0]][c] for c in filled[body[0]]]) and len(filled[body[0]]) > 2
    data = body[1:] if has_ages else body
    has_origins = periods.are_regular([grid.at(r, left) for r in data]) and periods.is_origin(grid.at(data[0], left))
    ends = [max((c for c in filled[r] if text(grid.rows[r][c]) != "0"), default=left) for r in data]
    if filled[body[0]][0] > left or ends != sorted(ends, reverse=True) or ends[0] == ends[-1]:
        return grid
    if has_ages and has_origins and filled[body[0]][-1] >= ends[0]:
        return grid
    columns = [*([] if has_origins else [left]), *range(left, ends[0] + 1)]
    part = grid.part([body[0], *data], columns)
    ages = grid.rows[body[0]][left:] if has_ages else [float(lag) for lag in range(1, len(columns))]
    part.rows[0] = ["origin", *ages[: len(columns) - 1]]
    for number, row in enumerate(part.rows[1:] if not has_origins else (), 1):
        row[0] = float(number)
    if lacking := [name for name, given in (("origins", has_origins), ("ages", has_ages)) if not given]:
        notes.append(
            f"{grid.source} names no {' or '.join(lacking)}. Its rows were read as origins, oldest first, and its "
            f"columns as ages ({option('across', 'origins')})."
        )
    titles = [text(grid.rows[r][filled[r][0]]) for r in range(body[0]) if filled[r]]
    return replace(part, titles=(*grid.titles, *titles))


def _is_given(value: Cell) -> bool:
    return text(value).casefold() not in BLANKS | DASHES
