"""Options overrule the entries of a saved reading here."""

from collections.abc import Mapping, Sequence
from typing import Any

from runoff.errors import InputError
from runoff.intake.files.sheets import Sheet
from runoff.intake.propose.roles import named
from runoff.intake.reading.entries import FIGURES, Reading, Table
from runoff.intake.reading.view import View, views

CHOOSE_OTHER_CELLS = {"range", "listing", "origin_by"}  # these leave nothing of a layout standing
# The entries that each option decides. They are cleared, to be proposed again under it.
DECIDES: dict[str, dict[str, Any]] = {
    "incremental": {"cumulative": {}, "snapshots": None},
    "gaps": {"gaps": None},
    "decimal": {"decimal": None},
    "dates": {"dates": None},
    "development_unit": {"development": None, "other_lines": {}},
    **{
        name: {"origins": None, "development": None, "other_lines": {}}
        for name in ("origin_unit", "year_start", "across")
    },
}


def overruled(reading: Reading, sheets: Sequence[Sheet], said: Mapping[str, Any]) -> Reading | None:
    """Put into a reading the options that are `said` and that it was not proposed under. None is to start afresh."""
    new = {name: value for name, value in said.items() if value != getattr(reading.options, name)}
    if CHOOSE_OTHER_CELLS & set(new):
        return None
    reading = reading.with_(options=reading.options.model_copy(update=new))
    tables = views(reading, sheets)
    if "sheet" in new:
        chosen = [view for view in tables if view.sheet.name.casefold() in ("", new["sheet"].casefold())]
        if not chosen:
            return None
        for view in (view for view in tables if view not in chosen and view.having(*FIGURES)):
            reading = reading.with_tables(view.place.sheet, [])
        tables = views(reading, sheets)
    roles = {**new.get("columns", {}), **({"line": "+".join(new["by"])} if "by" in new else {})}
    for role, name in roles.items():
        if name and not any(_columns_named(view, name) for view in tables):
            raise InputError(f"{sheets[0].source} has no column {name!r} to use as {role}")
    for view in tables:
        reading = reading.with_table(view.place, _table_under(view, new, roles))
    return reading


def _table_under(view: View, new: Mapping[str, Any], roles: Mapping[str, str | None]) -> Table:
    table = view.table
    for name in new:
        table = table.with_(**DECIDES.get(name, {}))
    if "across" in new and table.across:
        table = table.settled("stated", across=new["across"])
    amounts = view.across or view.having(*FIGURES)
    has_one_measure = not view.having("measure") and view.having(*FIGURES) and (view.across or len(amounts) == 1)
    if "measure" in new and has_one_measure:
        table = table.with_columns(amounts, role=new["measure"], grounds="stated").with_(cumulative={})
    for role, heading in roles.items():
        columns = _columns_named(view, heading or "")
        if columns or not heading:
            table = table.with_columns(set(view.having(role)) - set(columns), role="ignored")
            table = table.with_columns(columns, role=role, grounds="stated")
            table = table.with_(**DECIDES["across"]) if role in ("origin", "development") else table
    return table


def _columns_named(view: View, name: str) -> list[int]:
    return (
        named({column: view.heading(column) for column in view.columns if column not in view.across}, name)
        if name
        else []
    )
