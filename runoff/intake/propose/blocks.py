"""The blocks of a sheet are found here: each header, and the rows under it. They may stand in any arrangement."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from runoff.intake import periods
from runoff.intake.amounts import BLANKS, DASHES, has_number
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.propose.headings import is_prior, measure_in, role_of, says_results
from runoff.intake.propose.roles import Roles, headings_in, table_roles
from runoff.intake.read_options import ReadOptions

ROWS_TO_LOOK_DOWN = 6  # from a header to its first origin, past any codes, units and prior years
BLANK_OR_CODE = re.compile(r"(C\d{4})?")  # a supervisor's template has a row of codes under its header
MOST_BARE_ROWS = 260  # a triangle cannot be larger
FEWEST_BARE_ROWS = 3  # fewer numbers than this show no staircase


class Area(NamedTuple):
    rows: range
    columns: range


@dataclass(eq=False)
class Block:
    """A header and what stands under it.

    Attributes:
        header: Its rows. A bare matrix has none.
        columns: Those that it takes up. They leave out a `side` that it borrows from the block to its left.
        side: The column that labels the rows, if one does.
        across: The columns that are headed by ages or periods. A long table has none.
        roles: What the other headings suggest.
        rows: Those that have a label or a number.
    """

    header: range
    columns: range
    side: int | None
    across: list[int] = field(default_factory=list)
    roles: Roles = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)


def find_blocks(grid: Grid, area: Area, options: ReadOptions) -> list[Block]:
    """Go down the rows. Each part of a row continues the block above it, or heads a new one, or is neither."""
    blocks: list[Block] = []
    open_blocks: list[Block] = []
    for row in area.rows:
        continued = [block for block in open_blocks if _continues(grid, block, row, options)]
        stretches = _stretches(area.columns, [block.columns for block in continued])
        new = [block for columns in stretches for block in _headed_at(grid, area, row, columns, options)]
        open_blocks = [block for block in open_blocks if not any(overlap(block.columns, n.columns) for n in new)]
        for block in open_blocks:
            if block in continued or any(has_number(grid.at(row, column)) for column in _amount_columns(block)):
                block.rows.append(row)
        open_blocks += new
        blocks += new
    return [section for block in blocks if block.rows for section in _sections(grid, block)]


def bare_block(grid: Grid, area: Area) -> Block | None:
    """Find a staircase of numbers, under nothing but titles, that lacks its origins, its ages or both."""
    if len(area.rows) > MOST_BARE_ROWS:
        return None
    filled = {
        row: [c for c in area.columns if text(grid.at(row, c)).casefold() not in BLANKS | DASHES] for row in area.rows
    }
    body = list(itertools.dropwhile(lambda row: len(filled[row]) < 2, filter(filled.get, area.rows)))
    cells = (grid.at(row, column) for row in body for column in filled[row])
    if len(body) < FEWEST_BARE_ROWS or not all(has_number(value) or periods.is_period(value) for value in cells):
        return None
    top = [grid.at(body[0], column) for column in filled[body[0]]]
    has_ages = len(top) >= FEWEST_BARE_ROWS and periods.are_regular(top)
    rows = body[1:] if has_ages else body
    left = min(filled[row][0] for row in body)
    first_column = [grid.at(row, left) for row in rows]
    has_origins = periods.are_regular(first_column) and periods.is_origin(first_column[0])
    ends = [max((c for c in filled[row] if text(grid.at(row, c)) != "0"), default=left) for row in rows]
    if filled[body[0]][0] > left or ends != sorted(ends, reverse=True) or ends[0] == ends[-1]:
        return None
    header = range(body[0], body[0] + 1) if has_ages else range(0)
    columns = range(left, ends[0] + 1)
    if has_origins:
        return Block(header, columns, left, list(columns[1:]), rows=rows)
    return Block(header, columns, None, list(columns), rows=rows)


def overlap(first: range, second: range) -> bool:
    return max(first.start, second.start) < min(first.stop, second.stop)


def _continues(grid: Grid, block: Block, row: int, options: ReadOptions) -> bool:
    """Tell whether a row is data of this block, by its label."""
    assert block.side is not None
    label = grid.at(row, block.side)
    if block.across:
        return periods.is_origin(label) or is_prior(label) or periods.age(label) is not None
    if not block.rows:  # such as `Accident year` above a row of years, which is then the real header
        below = _wide(grid, range(row, len(grid.rows)), row, range(grid.width), None, options)
        if below and (block.side in below.across or label == ""):
            return False
    if periods.is_origin(label) or is_prior(label):
        return True
    is_next = row == (block.rows or block.header)[-1] + 1  # with a bad origin, its numbers could pass for ages
    return is_next and any(periods.is_development(grid.at(row, c)) for c in block.roles.get("development", ()))


def _amount_columns(block: Block) -> list[int]:
    named = [c for role in ("paid", "incurred", "case", "count", "value", "premium") for c in block.roles.get(role, ())]
    if block.across:  # an amount may stand to the right of its heading, after a currency sign
        return list(range(block.across[0], block.across[-1] + min(block.across[1] - block.across[0], 2)))
    return named or [column for column in block.columns if column != block.side]


def _stretches(columns: range, taken: list[range]) -> Iterator[range]:
    """Give the runs of `columns` that are not taken."""
    start = columns.start
    for span in sorted(taken, key=lambda span: span.start):
        yield range(start, span.start)
        start = span.stop
    yield range(start, columns.stop)


def _headed_at(
    grid: Grid, area: Area, row: int, columns: range, options: ReadOptions, neighbour: Block | None = None
) -> list[Block]:
    """Give the blocks that this stretch of a row is the header of, from left to right."""

    def one(part: range) -> Block | None:
        return _wide(grid, area.rows, row, part, neighbour, options) or _long(grid, area.rows, row, part, options)

    if sum(grid.at(row, column) != "" for column in columns) < 2:
        return []
    for cut in _cuts(grid, row, columns):
        left = one(range(columns.start, cut))
        is_whole = left and (left.across or grid.at(row, cut - 1) == "")
        if left and is_whole and (others := _headed_at(grid, area, row, range(cut, columns.stop), options, left)):
            return [left, *others]
    block = one(columns)
    return [block] if block else []


def _cuts(grid: Grid, row: int, columns: range) -> Iterator[int]:
    """Give the columns at which another header may start: at a column of origins, or where the ages start again."""
    ages: list[int] = []
    for column in columns:
        value = grid.at(row, column)
        if periods.is_development(value):
            if len(ages) > 1 and (value == grid.at(row, ages[0]) or _is_span(value) != _is_span(grid.at(row, ages[0]))):
                between = [c for c in range(ages[-1] + 1, column) if not _is_result(grid, row, c, ages[0])]
                side = _side(grid, range(len(grid.rows)), row, between, column)
                yield _with_labels_before(grid, row, column if side is None else side)
                ages = []
            ages.append(column)
        elif column > columns.start and role_of(text(value)) == "origin":
            yield _with_labels_before(grid, row, column)


def _is_result(grid: Grid, row: int, column: int, first_age: int) -> bool:
    """Tell a column such as `Ultimate` from a corner such as `Link ratios`, under which the origins are repeated."""
    labels = [grid.at(row + 1, left) for left in range(first_age)]
    return says_results(text(grid.at(row, column))) and grid.at(row + 1, column) not in labels


def _with_labels_before(grid: Grid, row: int, column: int) -> int:
    while column and role_of(text(grid.at(row, column - 1))) in ("line", "group"):
        column -= 1
    return column


def _is_span(value: Cell) -> bool:
    lag = periods.age(value)
    return lag is not None and lag.lower is not None


def _wide(
    grid: Grid, rows: range, row: int, columns: range, neighbour: Block | None, options: ReadOptions
) -> Block | None:
    """Take the stretch as a run of ages or periods, if a column of labels goes with it."""
    across = [column for column in columns if periods.is_development(grid.at(row, column))]
    if len(across) < 2:
        return None
    roles = table_roles(headings_in(grid, range(row, row + 1), columns), options)
    across = [column for column in across if not any(column in rivals for rivals in roles.values())]
    spans = [column for column in across if _is_span(grid.at(row, column))]
    if 2 * len(spans) < len(across):  # a link ratio beside the ages
        across = [column for column in across if column not in spans]
    if len(across) < 2:
        return None
    across = _without_false_ends(grid, row, across)
    is_regular = periods.are_regular([grid.at(row, column) for column in across])

    named = [c for c in roles.get("origin", ()) if c < across[0] or "development" not in roles]
    taken = [c for role in ("line", "group", "premium") for c in roles.get(role, ())]
    free = [c for c in range(columns.start, across[0]) if c not in taken and not is_prior(grid.at(row, c))]
    side = _side(grid, rows, row, named or free, across[0]) if named or is_regular or spans else None
    if side is None and named:
        side = named[0]
    if side is None and is_regular and neighbour and neighbour.across:
        side = neighbour.side
    if side is None:
        return None
    start = min(side, across[0]) if side in columns else across[0]
    while start - 1 in columns and any(grid.at(below, start - 1) != "" for below in range(row, row + 2)):
        start -= 1
    stop = max(column for column in columns if grid.at(row, column) != "") + 1
    return Block(range(row, row + 1), range(start, stop), side, across, roles)


def _without_false_ends(grid: Grid, row: int, across: list[int]) -> list[int]:
    """Leave out a corner or a last heading that only reads like an age, such as `Year end` or `000`."""
    headings = [grid.at(row, column) for column in across]
    if len(across) <= FEWEST_BARE_ROWS or periods.are_regular(headings):
        return across
    if not re.search(r"\d", text(headings[-1])) and periods.are_regular(headings[:-1]):
        return across[:-1]
    stands_over_periods = periods.is_period(grid.at(row + 1, across[0])) and not periods.is_period(headings[0])
    return across[1:] if stands_over_periods or not periods.is_origin(headings[0]) else across


def _side(grid: Grid, rows: range, row: int, columns: range | list[int], first_across: int) -> int | None:
    """Find the column nearest to the ages that holds origins; failing that, numbered origins, ages or `premium`."""
    below = [
        number
        for number in range(row + 1, min(row + ROWS_TO_LOOK_DOWN, rows.stop))
        if not all(BLANK_OR_CODE.fullmatch(text(value)) for value in grid.rows[number][first_across:])
        and any(grid.at(number, column) != "" for column in columns)
        and not any(is_prior(grid.at(number, column)) for column in columns)
    ]
    kinds = [
        (periods.is_period, below[:1]),
        (periods.is_origin, below[:1]),
        (periods.age, below[:2]),  # the first may be `Estimate of ultimate claims`
        (lambda label: measure_in(text(label)) == "premium", below[:1]),
    ]
    for fits, first_rows in kinds:
        for column in reversed(columns):
            if any(fits(grid.at(number, column)) for number in first_rows):  # type: ignore[operator]
                return column
    return None


def _long(grid: Grid, rows: range, row: int, columns: range, options: ReadOptions) -> Block | None:
    """Take the stretch as the names of columns, if one is of origins. The row above may hold their first words."""
    filled = [column for column in columns if grid.at(row, column) != ""]
    if len(filled) < 2 or sum(periods.is_development(grid.at(row, column)) for column in filled) > 1:
        return None
    headers = [range(row, row + 1)]
    above = [column for column in columns if row - 1 in rows and grid.at(row - 1, column) != ""]
    if len(above) > 1 and not any(has_number(grid.at(row - 1, column)) for column in above):
        headers.append(range(row - 1, row + 1))
    blocks = []
    for header in headers:
        used = filled if len(header) == 1 else filled + above
        span = range(min(used), max(used) + 1)
        roles = table_roles(headings_in(grid, header, span), options)
        if "origin" in roles:
            blocks.append(Block(header, span, roles["origin"][0], roles=roles))
    return max(blocks, key=lambda block: sum(map(len, block.roles.values())), default=None)


def _sections(grid: Grid, block: Block) -> list[Block]:
    """Split a wide block where its labels start again after a title, unless a column tells such rows apart."""
    if not block.across or block.side is None or {"line", "group", "basis", "measure"} & set(block.roles):
        return [block]
    sections = [replace(block, rows=[])]
    labels: set[Cell] = set()
    for before, row in itertools.pairwise([block.rows[0], *block.rows]):
        label = grid.at(row, block.side)
        has_title = any(grid.at(between, c) != "" for between in range(before + 1, row) for c in block.columns)
        if has_title and label in labels:
            sections.append(replace(block, rows=[]))
            labels = set()
        labels.add(label)
        sections[-1].rows.append(row)
    return sections
