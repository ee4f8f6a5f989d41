"""The columns that could fill each role are listed here, by their headings and by what the user has said."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping

from runoff.intake.grid import Grid, text
from runoff.intake.propose.headings import is_foreign, is_weak, role_of
from runoff.intake.read_options import ReadOptions
from runoff.intake.reading.view import heading_of
from runoff.intake.schedule_p.sources import column_role
from runoff.intake.words import words

Headings = Mapping[int, str]  # by column
Roles = dict[str, list[int]]  # the columns that could fill each role
CAS_COLUMNS = {"grcode", "accidentyear", "developmentlag"}  # by which the files of the CAS are known
CAS_ROLES = {"year": "origin", "lag": "development", "booked": "incurred"} | {
    role: role for role in ("group", "paid", "bulk", "premium")
}
PERIOD_WORDS = {"year", "period", "quarter", "qtr", "month"}


def headings_in(grid: Grid, header: range, columns: range) -> dict[int, str]:
    """Give each column's heading. One in an upper row may also stand over the columns after it, as if merged."""
    headings = {}
    upper = ""
    for column in columns:
        heading = heading_of(grid, header, column)
        lowest = text(grid.at(header[-1], column)) if header else ""
        upper = heading.removesuffix(lowest).strip() or upper
        merged = f"{upper} {lowest}".strip()
        headings[column] = merged if lowest and role_of(merged) else heading
    return headings


def table_roles(headings: Headings, options: ReadOptions) -> Roles:
    """List the candidates in a table of cells. A plain `year` is the origin, beside development or premium."""
    is_cas = CAS_COLUMNS.issubset(map(_run_together, headings.values()))
    has_foreign = any(map(is_foreign, headings.values()))

    def role(heading: str) -> str | None:
        if is_cas:
            return "line" if _run_together(heading) in ("lob", "line") else CAS_ROLES.get(column_role(heading) or "")
        is_plain_english = is_weak(heading) and not has_foreign and "pd" not in words(heading)
        return None if is_plain_english else role_of(heading)

    roles = candidates(headings, options, role)
    periods = plain_periods(headings)
    starts_with_period = periods[:1] == list(headings)[:1]
    if "origin" not in roles and periods and ("development" in roles or ("premium" in roles and starts_with_period)):
        roles["origin"] = periods
    return roles


def candidates(headings: Headings, options: ReadOptions, role_by_heading: Callable[[str], str | None]) -> Roles:
    """List the candidates. The user's mapping comes first, and an empty one drops the role."""
    mapped: Roles = {role: named(headings, name) for role, name in options.columns.items() if name}
    taken = {column for columns in mapped.values() for column in columns}
    roles: Roles = defaultdict(list)
    for column, heading in headings.items():
        role = role_by_heading(heading) if re.search(r"[^\W\d]", heading) else None
        if role and role not in options.columns and column not in taken:
            roles[role].append(column)
    return {role: columns for role, columns in {**roles, **mapped}.items() if columns}


def named(headings: Headings, name: str) -> list[int]:
    """Find the column that the user has named, or those of `NAME+NAME`. There are none unless all are found."""
    exact = [column for column, heading in headings.items() if heading == name]
    alike = [column for column, heading in headings.items() if _run_together(heading) == _run_together(name) != ""]
    if exact or alike or "+" not in name:
        return exact or alike
    parts = [named(headings, part.strip()) for part in name.split("+")]
    return [column for part in parts for column in part] if all(parts) else []


def plain_periods(headings: Headings) -> list[int]:
    return [column for column, heading in headings.items() if _run_together(heading) in PERIOD_WORDS]


def without(roles: Roles, columns: list[int]) -> Roles:
    """Take some columns out of the running."""
    rest = {role: [column for column in rivals if column not in columns] for role, rivals in roles.items()}
    return {role: rivals for role, rivals in rest.items() if rivals}


def _run_together(heading: str) -> str:
    return "".join(words(heading))
