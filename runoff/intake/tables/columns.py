"""Which column of a table fills each role."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.headers import (
    BASES,
    basis_in,
    cas_role,
    is_foreign,
    is_weak,
    line_in,
    measure_in,
    role_of,
    says_incremental,
    words,
)
from runoff.intake.read_options import ReadOptions, column_option
from runoff.intake.tables.table import AMOUNTS, LABELS, Table

Roles = dict[str, list[int]]  # the columns that could fill each role
ROWS_TO_SAMPLE = 5000
OPTIONAL = ("count", "case", "closed", "open")  # left out where several columns could be one


def candidates_in(row: Sequence[Cell], options: ReadOptions) -> Roles:
    """The columns that could fill each role. The user's mapping comes first, and an empty one drops the role."""
    names = ["".join(words(text(value))) for value in row]
    mapped = {
        role: [c for c, value in enumerate(row) if text(value) == header]
        or [c for c, name in enumerate(names) if name and name == "".join(words(header))]
        for role, header in options.columns.items()
        if header
    }
    cas = {"grcode", "accidentyear", "developmentlag"} <= set(names)
    foreign = any(is_foreign(text(value)) for value in row)
    found: Roles = defaultdict(list)
    for column, value in enumerate(row):
        role = (cas_role if cas else role_of)(value) if isinstance(value, str) and value else None
        role = None if role and not foreign and is_weak(text(value)) and not {"pd"} & set(words(text(value))) else role
        role = "line" if cas and names[column] in ("lob", "line") else role
        if role and role not in options.columns and not any(column in columns for columns in mapped.values()):
            found[role].append(column)
    return {role: columns for role, columns in (dict(found) | mapped).items() if columns}


def choose(grid: Grid, number: int, candidates: Roles, options: ReadOptions) -> dict[str, int]:
    """One column for each role. Where a plain preference does not settle it, the user must."""
    headers, chosen = [text(value) for value in grid.rows[number]], {}
    for role, columns in candidates.items():
        if len(columns) > 1 and role == "development":
            columns = [_best_development(grid, number, columns, candidates["origin"][0])]
        preferences = (
            lambda header: says_incremental(header) == bool(options.incremental),
            lambda header: not is_weak(header) and "start" not in words(header),
            lambda header: "written" not in words(header),
            lambda header: not "".join(words(header)).endswith("name"),
        )
        for preferred in preferences:
            columns = [column for column in columns if preferred(headers[column])] or columns
        if len(columns) == 1:
            chosen[role] = columns[0]
        elif role not in OPTIONAL and (role != "value" or not {"paid", "incurred"} & set(candidates)):
            raise InputError(
                f"{grid.where(number)}: the columns {listed([repr(headers[c]) for c in columns])} could each be "
                f"{role}; choose one ({column_option(role)})"
            )
    return chosen


def _best_development(grid: Grid, number: int, columns: list[int], origin: int) -> int:
    """Of a lag and a valuation date, take the one that tells the most cells apart; then a full date; then the lag."""
    rows = [row for row in grid.rows[number + 1 : number + ROWS_TO_SAMPLE] if len(row) > max(*columns, origin)]

    def merit(column: int) -> tuple[int, int]:
        first = periods.moment(rows[0][column]) or periods.moment(rows[0][column], "mdy") if rows else None
        return len({(row[origin], row[column]) for row in rows}), 1 if not first else 2 if first.months < 12 else 0

    return max(columns, key=merit)


def with_columns(table: Table, options: ReadOptions) -> list[Table]:
    """The table with a column for each role; or one table for each of gross, ceded and net, if it has several."""
    grid, header = table.grid, table.grid.rows[table.header]
    if table.ages:  # beside ages, a column such as `Paid` is a result and not a part of the triangle
        found = {role: cs for role, cs in candidates_in(header, options).items() if role in ("premium", *LABELS)}
        found["origin"] = [table.columns["origin"]]
    else:
        found = long_candidates(header, options)
    if table.ages and "line" not in found and "line" not in options.columns and (unnamed := _unnamed_labels(table)):
        found["measure" if "measure" not in found and _holds_measures(table, unnamed[0]) else "line"] = unnamed
    if basis := _basis_column(table, found):
        found = {role: rest for role, cs in found.items() if (rest := [c for c in cs if c not in basis])}
        found["basis"] = basis
    bases = _by_basis(table, found, options)
    shared = frozenset(c for own in bases.values() for cs in own.values() for c in cs if len(bases) > 1)
    return [
        replace(table, columns=choose(grid, table.header, own, options), basis=basis, elsewhere=shared)
        for basis, own in bases.items()
    ]


def _by_basis(table: Table, found: Roles, options: ReadOptions) -> dict[str, Roles]:
    """Beside a column that is ceded or net, one that does not say is gross. Premium that does not say serves all."""
    losses = {role: cs for role, cs in found.items() if role in AMOUNTS}
    premium = found.get("premium", [])

    def said(column: int) -> str:
        return basis_in(table.heading(column))

    def on(basis: str, columns: list[int]) -> list[int]:
        return [c for c in columns if said(c) == basis] or [c for c in columns if basis == "gross" and not said(c)]

    rivals = [cs for cs in (losses.values() if table.holds_losses else [premium]) if len(set(map(said, cs))) > 1]
    if not rivals:
        return {
            "": found | ({"premium": chosen} if (chosen := on(options.basis or "", premium)) and options.basis else {})
        }
    bases = {}
    for basis in (basis for basis in BASES if any(on(basis, cs) for cs in rivals)):
        own = {role: on(basis, cs) for role, cs in losses.items()}
        own["premium"] = on(basis, premium) or [c for c in premium if not said(c)]
        bases[basis] = {role: cs for role, cs in (found | own).items() if cs}
    return bases


def long_candidates(row: Sequence[Cell], options: ReadOptions) -> Roles:
    """A plain `year` or `period` is the origin, beside a column of development or premium."""
    found = candidates_in(row, options)
    loose = [c for c, value in enumerate(row) if words(text(value)) in (["year"], ["period"], ["quarter"], ["month"])]
    if "origin" not in found and loose and ("development" in found or ("premium" in found and loose[0] == 0)):
        found["origin"] = loose
    return found


def _basis_column(table: Table, found: Roles) -> list[int]:
    """A column that holds nothing but gross, ceded and net, whatever it is called."""
    taken = {c for role, cs in found.items() if role != "measure" for c in cs} | set(table.ages)
    for column in range(len(table.grid.rows[table.header])) if "basis" not in found else ():
        held = {text(table.grid.at(row, column)) for row in table.rows[:ROWS_TO_SAMPLE]} - {""}
        if column not in taken and held and all(basis_in(name) and not measure_in(name) for name in held):
            return [column]
    return []


def _unnamed_labels(table: Table) -> list[int]:
    """A column with no heading before origins that come again, which it then tells apart."""
    origin, grid = table.columns["origin"], table.grid
    origins = [grid.at(row, origin) for row in table.rows if periods.is_origin(grid.at(row, origin))]
    unnamed = [c for c in range(origin) if not table.heading(c) and any(grid.at(row, c) != "" for row in table.rows)]
    return (
        unnamed
        if len(unnamed) == 1 and (len(set(origins)) < len(origins) or _holds_measures(table, unnamed[0]))
        else []
    )


def _holds_measures(table: Table, column: int) -> bool:
    names = {text(table.grid.at(row, column)) for row in table.rows} - {""}
    return all(measure_in(name) and not line_in(name) for name in names)
