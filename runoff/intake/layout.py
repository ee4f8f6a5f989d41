"""Find the tables in a grid, and what each of their columns holds."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.amounts import BLANKS
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.headers import cas_role, is_total, role_of, says_incremental, words
from runoff.intake.read_options import ReadOptions, column_option

AMOUNTS = ("paid", "incurred", "case", "count", "value", "bulk")
ROWS_TO_SAMPLE = 5000


@dataclass(eq=False)
class Table:
    """Long (a `development` column), wide (`ages` across), or premium alone (neither)."""

    grid: Grid
    header: int
    titles: list[str]
    columns: dict[str, int]  # by role
    ages: list[int] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    measure: str | None = None  # as its corner cell, titles or sheet name it

    def heading(self, column: int) -> str:
        return text(self.grid.rows[self.header][column])

    @property
    def labels(self) -> list[str]:
        """What may say what it holds, nearest first."""
        return [self.heading(self.columns["origin"]), *self.titles[::-1], self.grid.name]

    @property
    def others(self) -> list[int]:
        """The named columns that have no role."""
        used = {*self.columns.values(), *self.ages}
        return [c for c, value in enumerate(self.grid.rows[self.header]) if value != "" and c not in used]


def find_tables(grid: Grid, options: ReadOptions) -> list[Table]:
    """A sheet may hold several tables, one below the other. Rows without numbers are titles or notes."""
    tables: list[Table] = []
    titles: list[str] = []
    current: Table | None = None
    for number, row in enumerate(grid.rows):
        filled = [value for value in row if value != ""]
        if not filled:
            continue
        if current and len(row) < len(grid.rows[current.header]):
            row += [""] * (len(grid.rows[current.header]) - len(row))
        label = row[current.columns["origin"]] if current else ""
        if current and periods.is_origin(label):
            current.rows.append(number)
            titles = []
        elif not _continues(current, number) and (table := _table_at(grid, number, titles, options)):
            tables.append(current := table)
            titles = []
        elif current and _heads_ratios(row):
            current, titles = None, []
        elif current and any(map(_has_number, _amounts(current, row))):
            if not any(map(is_total, row)):
                current.rows.append(number)  # refused later by name, unless it is an unlabelled total
        else:
            titles.append(" ".join(map(text, filled)))
    return [_with_every_age(table) for table in tables if table.rows]


def _continues(table: Table | None, number: int) -> bool:
    """Whether this is the next row of a long table. With a bad origin, its numbers could pass for a row of ages."""
    if table is None or "development" not in table.columns or number != (table.rows or [table.header])[-1] + 1:
        return False
    return _is_development(table.grid.rows[number][table.columns["development"]])


def _with_every_age(table: Table) -> Table:
    """A column of amounts beside the ages whose heading is blank or garbled would otherwise be dropped."""
    if not table.ages:
        return table
    rows = [table.grid.rows[number] for number in table.rows]

    def filled(column: int) -> int:
        return sum(column < len(row) and _has_number(row[column]) for row in rows)

    for column in range(table.ages[0] - 1, table.ages[-1] + 2):
        if column < 0 or column in table.ages or column in table.columns.values() or not filled(column):
            continue
        heading = text((table.grid.rows[table.header][column:] or [""])[0])
        garbled = heading.casefold() in BLANKS | {"inf", "infinity"} or re.search(r"^#|\d", heading)
        if (
            garbled
            and table.columns["origin"] < column
            and (column < table.ages[-1] or filled(column) <= filled(column - 1))
        ):
            raise InputError(
                f"{table.grid.where(table.header, column)}: {heading!r} heads a column of amounts, but is not an age"
            )
    return table


def _amounts(table: Table, row: Sequence[Cell]) -> Iterator[Cell]:
    columns = [column for role, column in table.columns.items() if role in (*AMOUNTS, "premium")]
    return (row[column] for column in columns + table.ages or table.others)


def _has_number(value: Cell) -> bool:
    written = text(value)
    return any(map(str.isdigit, written)) and sum(map(str.isalpha, written)) <= 3


def _heads_ratios(row: Sequence[Cell]) -> bool:
    """A row such as `12-24, 24-36`, above a block of link ratios."""
    pairs = [[word for word in words(text(value)) if word != "to"] for value in row if isinstance(value, str)]
    spans = [pair for pair in pairs if len(pair) == 2 and all(map(str.isdigit, pair))]
    return len(spans) > 1 and all(a[1] == b[0] for a, b in itertools.pairwise(spans))


def _table_at(grid: Grid, number: int, titles: list[str], options: ReadOptions) -> Table | None:
    """The table whose header this row is, if it is one."""
    row = grid.rows[number]
    if any(map(is_total, row[:1])):
        return None
    candidates = _candidates(row, options)
    ages = [
        c for c, value in enumerate(row) if _is_development(value) and not any(c in cs for cs in candidates.values())
    ]
    if "origin" not in candidates and "development" in candidates and len(ages) < 2:
        loose = [
            c for c, value in enumerate(row) if words(text(value)) in (["year"], ["period"], ["quarter"], ["month"])
        ]
        candidates |= {"origin": loose} if loose else {}
    long = {"origin", "development"} <= set(candidates) and len(ages) < 2
    if not long and len(ages) > 1 and (origin := _wide_origin(grid, number, ages, candidates)) is not None:
        kept = {role: cs for role, cs in candidates.items() if role in ("line", "group", "measure", "premium")}
        return Table(grid, number, titles, _choose(grid, number, kept | {"origin": [origin]}, options), ages)
    if "origin" not in candidates and "premium" in candidates and words(text(row[0])) == ["year"]:
        candidates["origin"] = [0]
    if "origin" not in candidates or sum(value != "" for value in row) < 2:
        return None
    return Table(grid, number, titles, _choose(grid, number, candidates, options))


def _is_development(value: Cell) -> bool:
    return periods.age(value) is not None or periods.is_period(value)


def _wide_origin(grid: Grid, number: int, ages: list[int], candidates: dict[str, list[int]]) -> int | None:
    """The column of origins beside a row of ages: the one so named, or else the first that holds origins."""
    if "origin" in candidates:
        return candidates["origin"][0]
    row = grid.rows[number]
    lags = [age[0] for column in ages if (age := periods.age(row[column]))]
    if len(lags) < len(ages) and not all(periods.is_period(row[column]) for column in ages):
        return None
    if len({round(b - a, 6) for a, b in itertools.pairwise(lags)}) > 1 or len(set(lags)) < len(lags):
        return None
    below = next(
        (row for row in grid.rows[number + 1 : number + 4] if any(value != "" for value in row[ages[0] :])), []
    )
    free = [c for c in range(min(ages[0], len(below))) if role_of(text(row[c])) not in ("line", "group", "premium")]
    dated = [c for c in free if periods.is_period(below[c])] or [c for c in free if periods.is_origin(below[c])]
    return dated[0] if dated else None


def _candidates(row: Sequence[Cell], options: ReadOptions) -> dict[str, list[int]]:
    """The columns that could fill each role. The user's mapping comes first, and an empty one drops the role."""
    names = ["".join(words(text(value))) for value in row]
    mapped = {
        role: [c for c, value in enumerate(row) if text(value) == header]
        or [c for c, name in enumerate(names) if name and name == "".join(words(header))]
        for role, header in options.columns.items()
        if header
    }
    cas = {"grcode", "accidentyear", "developmentlag"} <= set(names)
    found: dict[str, list[int]] = defaultdict(list)
    for column, value in enumerate(row):
        role = (cas_role if cas else role_of)(value) if isinstance(value, str) and value else None
        role = "line" if cas and names[column] in ("lob", "line") else role
        if role and role not in options.columns and not any(column in columns for columns in mapped.values()):
            found[role].append(column)
    return {role: columns for role, columns in (dict(found) | mapped).items() if columns}


def _choose(grid: Grid, number: int, candidates: dict[str, list[int]], options: ReadOptions) -> dict[str, int]:
    """One column for each role. Where a plain preference does not settle it, the user must."""
    headers, chosen = [text(value) for value in grid.rows[number]], {}
    for role, columns in candidates.items():
        if len(columns) > 1 and role == "development":
            columns = [_best_development(grid, number, columns, candidates["origin"][0])]
        preferences = (
            lambda header: says_incremental(header) == bool(options.incremental),
            lambda header: "written" not in words(header),
            lambda header: not "".join(words(header)).endswith("name"),
        )
        for preferred in preferences:
            columns = [column for column in columns if preferred(headers[column])] or columns
        if len(columns) == 1:
            chosen[role] = columns[0]
        elif role not in ("count", "case") and (role != "value" or not {"paid", "incurred"} & set(candidates)):
            raise InputError(
                f"{grid.where(number)}: the columns {listed([repr(headers[c]) for c in columns])} could each be "
                f"{role}; choose one ({column_option(role)}), and keep triangles one below the other"
            )
    return chosen


def _best_development(grid: Grid, number: int, columns: list[int], origin: int) -> int:
    """Of a lag and a valuation date, take the one that tells the most cells apart; then a full date; then the lag."""
    rows = [row for row in grid.rows[number + 1 : number + ROWS_TO_SAMPLE] if len(row) > max(*columns, origin)]

    def merit(column: int) -> tuple[int, int]:
        first = periods.moment(rows[0][column]) or periods.moment(rows[0][column], "mdy") if rows else None
        return len({(row[origin], row[column]) for row in rows}), 1 if not first else 2 if first.months < 12 else 0

    return max(columns, key=merit)
