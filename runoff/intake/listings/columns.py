"""Which columns of a listing hold what."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from runoff.errors import InputError, listed
from runoff.intake.grid import Cell, text
from runoff.intake.headers import PERIOD, basis_in, heading_words, role_of, says_incremental, words
from runoff.intake.read_options import ReadOptions, column_option, option

MEASURES = ("paid", "incurred", "case", "count", "closed")
ID = "(id|no|nr|num|number|numero|ref|reference|key|code)"
NAMES = {
    "claim": rf"claim{ID}?|{ID}(of)?claim|(file|loss){ID}",
    "accident": rf"(accident|acc|loss|occurrence|incident|injury|event|origin){PERIOD}|origin|ay|aq|dol|accident"
    rf"|{PERIOD}(of)?(accident|loss|occurrence|incident|injury|claim)",
    "underwriting": rf"(underwriting|uw|policy|(policy)?(inception|effective)|policystart){PERIOD}|inception|uwy|uy|yoa"
    rf"|{PERIOD}(of)?(underwriting|account|inception)",
    "report": rf"(report|reported|reporting|notification|notified){PERIOD}"
    rf"|{PERIOD}(of)?(report|reported|notification|notified)",
    "close_date": rf"(close|closed|closing|closure|settlement){PERIOD}|{PERIOD}(of)?(closed|closure|settlement)",
    "transaction": rf"(payment|pay|paid|transaction|trans|txn|movement|booking|posting|accounting|entry){PERIOD}"
    rf"|{PERIOD}(of)?(payment|paid|transaction|movement)",
    "snapshot": rf"(valuation|val|evaluation|eval|asof|asat|snapshot|extract){PERIOD}?|{PERIOD}(of)?valuation",
    "status": r"(claim)?(status|state)",
    "measure": r"(transaction|trans|txn|movement|payment|entry)(type|kind)",
    "value": r"(transaction|trans|txn|movement)(amount|amt|value)",
    "case": r"(case|outstanding)?reserves?(amount|amt|balance|movement|movements|change|changes|delta)?"
    r"|(change|movement)in(case)?reserves?|(case|outstanding)(change|delta)",
    "incurred": r"incurred(change|delta)|changeinincurred",
}
ORIGINS = ("accident", "underwriting", "report")


def roles_in(header: Sequence[Cell], options: ReadOptions) -> dict[str, list[int]]:
    """The columns that could fill each role. The user's mapping comes first, and an empty one drops the role."""
    mapped = {role: named(header, name) for role, name in options.columns.items() if name}
    found: dict[str, list[int]] = defaultdict(list)
    for column, value in enumerate(header):
        joined = "".join(heading_words(text(value)))
        role = next((role for role, form in NAMES.items() if re.fullmatch(form, joined)), None) or role_of(text(value))
        if role and role not in options.columns and not any(column in columns for columns in mapped.values()):
            found[role].append(column)
    roles = {role: columns for role, columns in (dict(found) | mapped).items() if columns}
    dated = [header_role for header_role in ("transaction", "snapshot") if header_role in roles]
    if dated and "development" not in mapped:
        roles["development"] = roles[dated[0]]
    kinds = [options.origin_by] if options.origin_by else ORIGINS
    if "origin" not in mapped and (kind := next((kind for kind in kinds if kind in roles), None)):
        roles["origin"] = roles[kind]
    if "report" in roles and "report_date" not in options.columns:
        roles["report_date"] = roles["report"]
    return roles


def named(header: Sequence[Cell], name: str) -> list[int]:
    exact = [column for column, value in enumerate(header) if text(value) == name]
    return exact or [c for c, value in enumerate(header) if "".join(words(text(value))) == "".join(words(name))]


def could_head_listing(roles: dict[str, list[int]]) -> bool:
    dated = {"origin", *ORIGINS} & set(roles) and {"development", "claim"} & set(roles)
    return bool(dated and {"paid", "incurred", "value"} & set(roles))


def chosen_columns(
    where: str, header: Sequence[Cell], options: ReadOptions, alike: Callable[[list[int]], bool]
) -> dict[str, int]:
    """One column for each role, and `by 0`, `by 1` for those that split the lines. `alike` compares columns."""
    roles, headings = roles_in(header, options), [text(value) for value in header]
    for asked, name in options.columns.items():
        if name and asked not in roles and asked != "premium":
            raise InputError(f"{where} has no column {name!r} to use as {asked}")
    if "origin" not in roles:
        raise InputError(f"{where}: no column gives the {options.origin_by} date ({column_option('origin')})")
    if "development" not in roles:
        raise InputError(
            f"{where}: these claims have no date of payment or of valuation, so they show no development "
            f"({column_option('development')})"
        )
    by_name = {"paid", "incurred"} & set(roles)
    used = ("origin", "development", "claim", "line", "group", "report_date", "close_date", "status", *MEASURES)
    chosen = {}
    for role in (role for role in (*used, *(() if by_name else ("measure", "value"))) if role in roles):
        columns = _preferred(role, roles[role], headings, options)
        if len(columns) == 1 or (role in ("paid", "incurred") and alike(columns)):
            chosen[role] = columns[0]
        elif role not in ("count", "closed", "status", "close_date", "report_date") and not (
            role == "line" and options.by
        ):
            bases = f" or a basis ({option('basis', 'gross or net')})" * any(basis_in(headings[c]) for c in columns)
            raise InputError(
                f"{where}: the columns {listed([repr(headings[c]) for c in columns])} could each be {role}; "
                f"choose one ({column_option(role)}){bases}"
            )
    if options.basis and not any(basis_in(headings[chosen[role]]) == options.basis for role in by_name):
        raise InputError(f"{where} has no column of {options.basis} amounts")
    for position, name in enumerate(options.by):
        if not (columns := named(header, name)):
            raise InputError(f"{where} has no column {name!r} to split by, only {listed(headings, 20)}")
        chosen[f"by {position}"] = columns[0]
    return {role: column for role, column in chosen.items() if not (options.by and role == "line")}


def _preferred(role: str, columns: list[int], headings: list[str], options: ReadOptions) -> list[int]:
    preferences = (
        lambda heading: basis_in(heading) == options.basis,
        lambda heading: "date" in words(heading) and role not in MEASURES,
        lambda heading: says_incremental(heading) == bool(options.incremental),
        lambda heading: role == "measure" and words(heading) != ["type"],
        lambda heading: not "".join(words(heading)).endswith("name"),
    )
    for preferred in preferences:
        columns = [column for column in columns if preferred(headings[column])] or columns
    return columns


def dated_by(heading: str) -> str | None:
    """`transaction` or `snapshot`, if the name of the date says."""
    joined = "".join(heading_words(heading))
    return next((kind for kind in ("transaction", "snapshot") if re.fullmatch(NAMES[kind], joined)), None)
