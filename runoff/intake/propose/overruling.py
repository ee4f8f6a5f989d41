"""Options overrule the entries of a saved reading here."""

from collections.abc import Mapping, Sequence
from typing import Any

from runoff.errors import InputError
from runoff.intake.files.sheets import Sheet
from runoff.intake.propose.roles import named
from runoff.intake.reading.entries import FIGURES, LOSS_AMOUNTS, Reading, Table
from runoff.intake.reading.view import View, views

NO_TIMING: dict[str, Any] = {"origins": None, "development": None, "other_lines": {}}
# The entries that each option decides. They are cleared, to be proposed again under it.
DECIDES: dict[str, dict[str, Any]] = {
    "incremental": {"cumulative": {}, "snapshots": None},
    "gaps": {"gaps": None},
    "decimal": {"decimal": None},
    "dates": {"dates": None},
    "development_unit": {"development": None, "other_lines": {}},
    "origin_unit": NO_TIMING,
    "year_start": NO_TIMING,
    "across": NO_TIMING,
}
Roles = Mapping[str, str | None]  # the heading of the column that has each role; None if no column has


def overruled(reading: Reading, sheets: Sequence[Sheet], said: Mapping[str, Any]) -> Reading | None:
    """Put options into a reading.

    Args:
        reading: One of these sheets.
        sheets: What is to be read.
        said: The options that the user has given. Those that the reading was proposed under change nothing.

    Returns:
        The changed reading, or None if the options choose other cells, so that a new one must be proposed.
    """
    new = {name: value for name, value in said.items() if value != getattr(reading.options, name)}
    if _choose_other_cells(new, views(reading, sheets)):
        return None
    said_before = reading.options.columns.items()
    roles = {role: name for role, name in new.get("columns", {}).items() if (role, name) not in said_before}
    if "by" in new:
        roles["line"] = "+".join(new["by"])
    reading = reading.with_(options=reading.options.model_copy(update=new))
    if "sheet" in new:
        reading = _of_one_sheet(reading, sheets, new["sheet"])
    tables = views(reading, sheets)
    for role, name in roles.items():
        if name and not any(_columns_named(view, name) for view in tables):
            raise InputError(f"{sheets[0].source} has no column {name!r} to use as {role}")
    relabelled = _tables_of_one_measure(tables) if "measure" in new else []
    for view in tables:
        table = _with_roles(view.with_table(_under(view.table, new)), roles)
        if view in relabelled:
            table = table.with_columns(_amounts(view), role=new["measure"], grounds="stated")
        reading = reading.with_table(view.place, table)
    return reading


def _choose_other_cells(new: Mapping[str, Any], tables: Sequence[View]) -> bool:
    if "range" in new or "origin_by" in new:
        return True
    if "listing" in new and new["listing"] != any(view.table.listing for view in tables):
        return True
    return "sheet" in new and not any(_is_on(view, new["sheet"]) for view in tables)


def _is_on(view: View, sheet: str) -> bool:
    """Tell whether a table is on the sheet of this name, or in a file that has no sheets."""
    return view.sheet.name.casefold() in ("", sheet.casefold())


def _of_one_sheet(reading: Reading, sheets: Sequence[Sheet], name: str) -> Reading:
    """Pass over the losses on every other sheet. A sheet of premium alone is still read."""
    for view in views(reading, sheets):
        if view.having(*FIGURES) and not _is_on(view, name):
            reading = reading.with_tables(view.place.sheet, [])
    return reading


def _under(table: Table, new: Mapping[str, Any]) -> Table:
    for name in new:
        table = table.with_(**DECIDES.get(name, {}))
    if "across" in new and table.across:
        return table.settled("stated", across=new["across"])
    return table


def _tables_of_one_measure(tables: Sequence[View]) -> list[View]:
    """List those that the option `measure` speaks of: any whose measure is in doubt, or else all if they agree."""
    single = [view for view in tables if not view.having("measure") and len(_measures(view)) == 1]
    in_doubt = [view for view in single if view.having("value") or view.columns[_amounts(view)[0]].grounds == "guessed"]
    if in_doubt or len({measure for view in tables for measure in _measures(view)}) > 1:
        return in_doubt
    return single


def _amounts(view: View) -> list[int]:
    """List a table's columns of losses or, if it has none, of counts."""
    return view.having(*LOSS_AMOUNTS, "value") or view.having(*FIGURES)


def _measures(view: View) -> set[str]:
    return {view.columns[column].role for column in _amounts(view)}


def _with_roles(view: View, roles: Roles) -> Table:
    """Give each role to the column that is named for it, and take it from any other."""
    for role, heading in roles.items():
        columns = _columns_named(view, heading) if heading else []
        if heading and not columns:  # it is another table's
            continue
        table = view.table.with_columns(view.having(role), role="ignored")
        table = table.with_columns(columns, role=role, grounds="stated")
        view = view.with_table(table.with_(**NO_TIMING) if role in ("origin", "development") else table)
    return view.table


def _columns_named(view: View, name: str) -> list[int]:
    return named({column: view.heading(column) for column in view.columns if column not in view.across}, name)
