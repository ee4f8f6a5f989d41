"""Which column of a listing fills each role, by the headings and the first rows."""

from collections.abc import Callable
from dataclasses import dataclass

from runoff.errors import InputError, listed
from runoff.intake.grid import Grid, text
from runoff.intake.headers import BASES, basis_in, measure_in, says_incremental, words
from runoff.intake.listings.names import MEASURES, Roles, kind_of, named, roles_in
from runoff.intake.read_options import ReadOptions, column_option
from runoff.intake.tables.table import has_number

SAMPLE, MOST_KINDS = 3000, 30
LOSSES = ("paid", "incurred", "case")
LABELS = ("origin", "development", "claim", "line", "group", "basis", "measure", "value")
OPTIONAL = ("count", "closed", "status", "close_date", "report_date", "part", "currency")  # left out if in doubt
EXPENSES = {"expense", "expenses", "alae", "lae", "fees", "dcc"}


@dataclass(frozen=True)
class Head:
    """The header of a listing and the rows under it."""

    grid: Grid
    row: int

    @property
    def where(self) -> str:
        return self.grid.where(self.row)

    @property
    def headings(self) -> list[str]:
        return [text(value) for value in self.grid.rows[self.row]]

    def held(self, column: int) -> set[str]:
        rows = range(self.row + 1, min(len(self.grid.rows), self.row + SAMPLE))
        return {text(self.grid.at(row, column)) for row in rows} - {""}

    def holds_amounts(self, column: int) -> bool:
        values = self.held(column)
        return 2 * sum(map(has_number, values)) >= len(values)


def chosen_columns(head: Head, options: ReadOptions, alike: Callable[[list[int]], bool]) -> dict[str, dict[str, int]]:
    """By basis, a column for each role. `by 0` is one that splits the lines, and `paid+1` one that is added to paid."""
    roles = _borne_out(head, roles_in(head.grid.rows[head.row], options), options)
    for asked, name in options.columns.items():
        if name and asked not in roles and asked != "premium":
            raise InputError(f"{head.where} has no column {name!r} to use as {asked}")
    if "origin" not in roles:
        raise InputError(f"{head.where}: no column gives the {options.origin_by} date ({column_option('origin')})")
    if "development" not in roles:
        raise InputError(
            f"{head.where}: these claims have no date of payment or of valuation, so they show no development "
            f"({column_option('development')})"
        )
    if "sign" in roles:
        raise InputError(f"{head.where}: {head.headings[roles['sign'][0]]!r} gives the signs; put them on the amounts")
    said = {c: basis_in(head.headings[c]) for role in (*LOSSES, "value") for c in roles.get(role, ())}
    if len(set(said.values())) < 2:
        return {next(iter(said.values()), ""): _one_each(head, roles, options, alike)}
    return {
        basis: _one_each(
            head,
            {r: own for r, cs in roles.items() if (own := [c for c in cs if (said.get(c, basis) or "gross") == basis])},
            options,
            alike,
        )
        for basis in BASES
        if basis in {each or "gross" for each in said.values()}
    }


def unused_amounts(head: Head, used: set[int], options: ReadOptions) -> list[str]:
    labels = {
        c
        for role, cs in roles_in(head.grid.rows[head.row], options).items()
        if role not in (*LOSSES, "value")
        for c in cs
    }
    free = (c for c, name in enumerate(head.headings) if name and c not in used | labels and "date" not in words(name))
    return [head.headings[c] for c in free if head.held(c) - {"0"} and head.holds_amounts(c)]


def _borne_out(head: Head, roles: Roles, options: ReadOptions) -> Roles:
    """A column of kinds of transaction, or of gross and net, is known by what it holds, whatever it is called."""
    roles = {
        role: own
        for role, cs in roles.items()
        if (own := [c for c in cs if role not in LOSSES or head.holds_amounts(c)])
    }
    taken = {
        c for role in ("origin", "development", "claim", "status", *MEASURES, "value") for c in roles.get(role, ())
    }
    for column in (c for c in range(len(head.headings)) if c not in taken):
        held = head.held(column)
        if held and all(basis_in(name) and not measure_in(name) for name in held) and "basis" not in options.columns:
            roles = {role: own for role, cs in roles.items() if (own := [c for c in cs if c != column])} | {
                "basis": [column]
            }
        elif (
            len(held) <= MOST_KINDS and {"paid", "case"} <= set(map(kind_of, held)) and "measure" not in options.columns
        ):
            roles["measure"] = [column]
            if "value" not in roles and "paid" in roles and not {"case", "incurred"} & set(roles):
                roles["value"] = roles.pop("paid")
    several = "snapshot" in roles and len(head.held(roles["snapshot"][0])) > 1
    if several and "development" not in options.columns and not options.incremental:
        roles["development"] = roles["snapshot"]
    if {"paid", "incurred"} & set(roles) and "value" not in options.columns:
        return {role: columns for role, columns in roles.items() if role not in ("measure", "value")}
    return roles


def _one_each(head: Head, roles: Roles, options: ReadOptions, alike: Callable[[list[int]], bool]) -> dict[str, int]:
    chosen: dict[str, int] = {}
    headings = head.headings
    mapped: set[str] = set(options.columns)
    for role in (role for role in dict.fromkeys((*LABELS, *MEASURES, *OPTIONAL)) if role in roles):
        if (role == "line" and options.by) or (role == "case" and "incurred" in roles):
            continue
        if role in mapped and role in LOSSES:
            chosen |= {f"{role}+{n}" if n else role: column for n, column in enumerate(roles[role])}
            continue
        columns = _preferred(role, roles[role], headings, options)
        only_expenses = (
            role in LOSSES
            and EXPENSES & (said := set(words(headings[columns[0]])))
            and not {"and", "loss", "incl"} & said
        )
        if (len(columns) == 1 or (role in LOSSES and alike(columns))) and not only_expenses:
            chosen[role] = columns[0]
        elif role not in OPTIONAL:
            add = "; NAME+NAME adds two" if role in LOSSES else ""
            raise InputError(
                f"{head.where}: {listed([repr(headings[c]) for c in columns])} could be {role}, or a part of it; "
                f"say which to use ({column_option(role)}{add})"
            )
    for position, name in enumerate(options.by):
        if not (columns := named(head.grid.rows[head.row], name)):
            raise InputError(f"{head.where} has no column {name!r} to split by, only {listed(headings, 20)}")
        chosen[f"by {position}"] = columns[0]
    return chosen


def _preferred(role: str, columns: list[int], headings: list[str], options: ReadOptions) -> list[int]:
    preferences = (
        lambda heading: "date" in words(heading) and role not in MEASURES,
        lambda heading: says_incremental(heading) == bool(options.incremental),
        lambda heading: role == "measure" and words(heading) != ["type"],
        lambda heading: not "".join(words(heading)).endswith("name"),
    )
    for preferred in preferences:
        columns = [column for column in columns if preferred(headings[column])] or columns
    return columns
