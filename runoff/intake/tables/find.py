"""Find the tables in a grid: one below the other, or side by side."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.amounts import BLANKS
from runoff.intake.grid import UNCALCULATED, Cell, Grid, text
from runoff.intake.headers import is_prior, is_total, role_of, words
from runoff.intake.read_options import ReadOptions
from runoff.intake.tables.blocks import age_runs, side_by_side, strips
from runoff.intake.tables.columns import Roles, candidates_in, long_candidates, with_columns
from runoff.intake.tables.orientation import is_turned
from runoff.intake.tables.table import AMOUNTS, LABELS, Table, has_number


def find_tables(grid: Grid, options: ReadOptions, notes: list[str]) -> list[Table]:
    parts = strips(grid, lambda part: bool(_stacked(part, options, [])))
    blocks = [block for part in parts for table in _stacked(part, options, notes) for block in _apart(table, options)]
    tables = [_with_every_age(table) for block in _with_inherited(blocks) for table in with_columns(block, options)]
    return [replace(table, turned=True) if is_turned(table, options, notes) else table for table in tables]


def _with_inherited(tables: list[Table]) -> list[Table]:
    """In reading order. A table with fewer titles than the one before it stands under the others too."""
    ordered, above = sorted(tables, key=lambda table: table.grid.file_rows[table.rows[0]]), list[str]()
    for table in ordered:
        table.inherited = above[: max(len(above) - len(table.titles), 0)] if table.titles else ()
        above = [*table.inherited, *table.titles]
    return ordered


def _apart(table: Table, options: ReadOptions) -> list[Table]:
    blocks = side_by_side(table)
    return [each for block in blocks for each in _stacked(block, options, [])] if blocks else [table]


def _stacked(grid: Grid, options: ReadOptions, notes: list[str]) -> list[Table]:
    """Tables one below the other, with only their origins and ages known. Rows without numbers are titles or notes."""
    tables: list[Table] = []
    titles = list(grid.titles)
    current: Table | None = None
    amounts: list[int] = []
    for number, row in enumerate(grid.rows):
        filled = [value for value in row if value != ""]
        if not filled:
            continue
        if current and len(row) < len(grid.rows[current.header]):
            row += [""] * (len(grid.rows[current.header]) - len(row))
        if current and _is_upper_header(current, number, options):
            titles = [*current.titles, *(text(value) for value in grid.rows[current.header] if value != "")]
            current = None
        if current and _is_label(current, label := row[current.columns["origin"]]):
            if titles and current.ages and _starts_again(current, label):  # a section under the same header
                tables.append(current := replace(current, titles=titles, rows=[]))
            elif titles and current.ages and not current.rows:  # the first section's title
                current.titles = [*current.titles, *titles]
            current.rows.append(number)
            titles = []
        elif not _continues(current, number) and (table := _table_at(grid, number, titles, options)):
            tables.append(current := table)
            roles = candidates_in(row, options)
            amounts = [c for role in (*AMOUNTS, "premium") for c in roles.get(role, ())] + table.ages or table.others
            titles = []
        elif current and _heads_ratios(row):
            notes.append(f"Skipped the link ratios at {grid.where(number)}.")
            current, titles = None, []
        elif current and any(has_number(row[column]) for column in amounts):
            if not any(map(is_total, row)):
                current.rows.append(number)  # to be skipped or refused by name
        else:
            titles.append(" ".join(map(text, filled)))
    return [table for table in tables if table.rows]


def _is_upper_header(table: Table, number: int, options: ReadOptions) -> bool:
    """Such as `Accident year` above a row of years, which is then the real header."""
    below = None if table.rows or table.ages else _table_at(table.grid, number, [], options)
    origin = table.columns["origin"]
    return below is not None and bool(below.ages) and (origin in below.ages or table.grid.at(number, origin) == "")


def _is_label(table: Table, value: Cell) -> bool:
    return periods.is_origin(value) or is_prior(value) or bool(table.ages and periods.age(value))


def _starts_again(table: Table, label: Cell) -> bool:
    named = any(role_of(table.heading(column)) in LABELS for column in table.others)
    return not named and any(table.grid.rows[row][table.columns["origin"]] == label for row in table.rows)


def _continues(table: Table | None, number: int) -> bool:
    """Whether this is the next row of a long table. With a bad origin, its numbers could pass for a row of ages."""
    if table is None or "development" not in table.columns or number != (table.rows or [table.header])[-1] + 1:
        return False
    return periods.is_development(table.grid.rows[number][table.columns["development"]])


def _table_at(grid: Grid, number: int, titles: list[str], options: ReadOptions) -> Table | None:
    """The table whose header this row is, if it is one."""
    row = grid.rows[number]
    if any(map(is_total, row[:1])):
        return None
    found = candidates_in(row, options)
    named = {column for columns in found.values() for column in columns}
    ages = [c for c, value in enumerate(row) if c not in named and periods.is_development(value)]
    if len(ages) > 1 and (origin := _wide_origin(grid, number, ages, found)) is not None:
        return Table(grid, number, titles, {"origin": origin}, ages)
    found = long_candidates(row, options) if len(ages) < 2 else found
    if "origin" not in found or sum(value != "" for value in row) < 2:
        return None
    return Table(grid, number, titles, {role: found[role][0] for role in ("origin", "development") if role in found})


def _wide_origin(grid: Grid, number: int, ages: list[int], found: Roles) -> int | None:
    """The column of origins beside a row of ages: the one so named, or else the first that holds origins."""
    row, first = grid.rows[number], age_runs(grid.rows[number], ages)[0]
    if "origin" in found and (found["origin"][0] < ages[0] or "development" not in found):
        return found["origin"][0]
    if not periods.are_regular([row[column] for column in first]):
        return None
    rows = (other for other in grid.rows[number + 1 : number + 6] if not any(map(is_prior, other[: ages[0]])))
    below = [other for other in rows if any(value != "" for value in other[ages[0] :])][:2]
    free = [
        c for c in range(ages[0]) if role_of(text(row[c])) not in ("line", "group", "premium") and not is_prior(row[c])
    ]
    for fits, depth in ((periods.is_period, 1), (periods.is_origin, 1), (periods.age, 2)):
        if held := [c for c in free if any(c < len(other) and fits(other[c]) for other in below[:depth])]:
            return held[0]
    return None


def _heads_ratios(row: Sequence[Cell]) -> bool:
    """A row such as `12-24, 24-36`, above a block of link ratios."""
    pairs = [[word for word in words(text(value)) if word != "to"] for value in row if isinstance(value, str)]
    spans = [pair for pair in pairs if len(pair) == 2 and all(map(str.isdigit, pair))]
    return len(spans) > 1 and all(a[1] == b[0] for a, b in itertools.pairwise(spans))


def _with_every_age(table: Table) -> Table:
    """A column of amounts beside the ages whose heading is blank or garbled would otherwise be dropped."""
    if not table.ages:
        return table
    rows = [table.grid.rows[number] for number in table.rows]

    def filled(column: int) -> int:
        return sum(column < len(row) and has_number(row[column]) for row in rows)

    for column in range(table.ages[0] - 1, table.ages[-1] + 2):
        if column < 0 or column in table.ages or column in table.columns.values() or not filled(column):
            continue
        heading = text((table.grid.rows[table.header][column:] or [""])[0])
        garbled = heading.casefold() in BLANKS | {"inf", "infinity", UNCALCULATED} or bool(re.search(r"^#|\d", heading))
        garbled = garbled and not is_prior(heading) and not re.fullmatch(r"\d+ ?(-|to) ?\d+", heading)
        newest = column > table.ages[-1] and _has_an_origin_to_itself(table, column)
        if newest or (
            garbled
            and table.columns["origin"] < column
            and (column < table.ages[-1] or filled(column) <= filled(column - 1))
        ):
            raise InputError(
                f"{table.grid.where(table.header, column)}: {heading!r} heads a column of amounts, but is not an age"
            )
    return table


def _has_an_origin_to_itself(table: Table, column: int) -> bool:
    """As a column such as `2025 YTD` has, after others that are valuation dates."""
    rows = (table.grid.rows[r] for r in table.rows if periods.is_origin(table.grid.rows[r][table.columns["origin"]]))
    dated = periods.is_period(table.heading(table.ages[-1])) and not is_total(table.heading(column))
    return dated and any(
        any(map(has_number, row[column : column + 1])) and not any(has_number(row[c]) for c in table.ages)
        for row in rows
    )
