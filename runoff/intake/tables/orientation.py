"""Whether a wide table has its ages across, or its origins."""

import numpy as np

from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.amounts import AmountReader
from runoff.intake.grid import Cell, text
from runoff.intake.headers import role_of
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.tables.table import Table, has_number

FAR_MORE = 4
STEADY, CLEAR = 0.9, 0.1  # the share of neighbouring cells that rise with age, and its lead over those by origin


def is_turned(table: Table, options: ReadOptions, notes: list[str]) -> bool:
    """By the labels where they show it. Two runs of plain numbers are told apart by the headings and the amounts."""
    grid, corner = table.grid, table.columns["origin"]
    rows = [row for row in table.rows if table.ages and periods.is_development(grid.at(row, corner))]
    if not rows:
        return False
    if options.across:
        return options.across == "origins"
    across, down = [grid.at(table.header, c) for c in table.ages], [grid.at(row, corner) for row in rows]
    dated_across, dated_down = (2 * sum(map(periods.is_period, labels)) > len(labels) for labels in (across, down))
    if dated_across and dated_down:
        return _valued_down(table, rows)
    if dated_across or dated_down:
        return dated_across
    if _are_ages(across) != _are_ages(down):
        return _are_ages(down)
    amounts = _amounts(table, rows, options)
    shown, settle = _shows_turned(amounts, bool(options.incremental)), option("across", "ages or origins")
    if not _says_turned(table):
        if shown and role_of(table.heading(corner)) != "origin":
            notes.append(f"{grid.source}: amounts develop down the columns, but ages were read across ({settle}).")
        return False
    if shown is None:
        raise InputError(
            f"{grid.where(table.header, corner)}: the headings suggest ages down and origins across, and the amounts "
            f"do not show it; say which runs across ({settle})"
        )
    return shown


def _says_turned(table: Table) -> bool:
    """The corner names development, or origins are named above the columns."""
    above = table.grid.rows[table.header - 1][table.ages[0] :] if table.header else []
    named_above = {role_of(text(value)) for value in above if value != ""}
    corner = role_of(table.heading(table.columns["origin"]))
    return corner == "development" or (corner != "origin" and "origin" in named_above)


def _are_ages(labels: list[Cell]) -> bool:
    """Such as 12, 24 or `one year later`, which no numbered origins are."""
    if not all(map(periods.is_origin, labels)):
        return True
    return len(labels) > 1 and periods.number(labels[1]) - periods.number(labels[0]) in (3, 6, 12)


def _valued_down(table: Table, rows: list[int]) -> bool:
    """Nothing is valued before its origin begins."""
    order = set()
    for row, column in ((row, column) for row in rows for column in table.ages):
        value = table.grid.at(row, column)
        down, across = (
            periods.rough(table.grid.at(*at)) for at in ((row, table.columns["origin"]), (table.header, column))
        )
        if down and across and has_number(value) and text(value).strip("0.,") and abs(down - across) >= 12:
            order.add(down > across)
    return order == {True}


def _amounts(table: Table, rows: list[int], options: ReadOptions) -> Array:
    reader = AmountReader(table.grid, ((row, column) for row in rows for column in table.ages), options)
    read = [[reader.read(row, column) for column in table.ages] for row in rows]
    return np.array([[value if isinstance(value, float) and value > 0 else np.nan for value in row] for row in read])


def _shows_turned(amounts: Array, incremental: bool) -> bool | None:
    """Cumulative amounts rise steadily with age, by less and less. Increments vary most by age."""
    across, down = (np.ma.masked_invalid(np.diff(np.log(each))) for each in (amounts, amounts.T))
    if min(across.count(), down.count()) < 3:
        return None
    rises = [float((steps >= 0).mean()) for steps in (across, down)]
    if not incremental and max(rises) >= STEADY and abs(rises[1] - rises[0]) >= CLEAR:
        return rises[1] > rises[0]
    means = [steps.mean(axis=0) for steps in (across, down)]
    varies = [float(np.abs(each).mean() if incremental else each.std()) for each in means]
    clear = max(varies) > FAR_MORE * min(varies) and (incremental or min(rises) >= STEADY - CLEAR)
    return varies[1] > varies[0] if clear else None
