"""A table's outline says how its labels run and what lies past its edges. It stays the same as the table grows."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.amounts import has_number
from runoff.intake.apply.figures import figures
from runoff.intake.following.landmarks import is_word
from runoff.intake.grid import Cell, text
from runoff.intake.propose.timing import Clues, timing_of
from runoff.intake.read_options import UNIT_NAMES, ReadOptions
from runoff.intake.reading.view import View


def look_of_ages(view: View) -> str:
    """Say how the ages would be read if the reading did not say. It is empty if they do not show it.

    This is never used to read them. If it changes, the reading's own word on them no longer holds.
    """
    if view.table.listing or not view.table.development or view.table.other_lines:
        return ""
    unsaid = view.with_table(view.table.with_(development=None))
    try:
        every = [figure for of_line in figures(view, lambda _: True).values() for figure in of_line]
        development = timing_of(every, Clues(unsaid, (), ReadOptions(), []), None).development
    except InputError:
        return ""
    if development is None:
        return ""
    if development.kind == "valuations":
        return "valuation dates"
    return f"{development.unit} from 0" if development.shift > 0 else development.unit


def look_of_origins(view: View) -> str:
    """Say how the origins are written. The reading's word on where one starts holds for that form alone."""
    if not view.table.origins or view.table.listing:
        return ""
    if view.table.across == "origins":
        labels = list(view.labels_across(range(view.across[0], view.across[-1] + 1)).values()) if view.header else []
    else:
        labels = [view.label(row) for row in view.kept_rows]
    forms = Counter(_form(label, view.table.dates or "dmy") for label in labels if periods.is_origin(label))
    if not forms:
        return listed([repr(text(label)) for label in labels])
    return forms.most_common(1)[0][0]


def below(view: View, others: Sequence[View]) -> str:
    """Say what kinds of row follow a table, down to the next of the `others`. An origin left behind shows here."""
    under = [other for other in others if not view.columns.keys().isdisjoint(other.columns)]
    starts = [part.start for other in under for part in (other.header, other.rows) if part.start >= view.rows.stop]
    kinds = []
    for row in range(view.rows.stop, min(starts, default=len(view.grid.rows))):
        label = view.grid.at(row, view.side[0]) if view.side else ""
        kinds.append(_kind(label, [view.grid.at(row, column) for column in view.columns], "origins"))
    return _in_turn(kinds)


def beside(view: View, others: Sequence[View]) -> str:
    """Say what kinds of column follow a table's ages, as far as the next of the `others`."""
    if not view.across:
        return ""
    start = view.across[-1] + 1
    level = [other for other in others if other.rows.start < view.rows.stop and view.rows.start < other.rows.stop]
    starts = [column for other in level if other is not view for column in other.across if column >= start]
    kinds = []
    for column in range(start, min(starts, default=view.grid.width)):
        label = view.grid.at(view.header[-1], column) if view.header else ""
        kinds.append(_kind(label, [view.grid.at(row, column) for row in view.rows], "ages"))
    return _in_turn(kinds)


def _form(origin: Cell, order: periods.DateOrder) -> str:
    period = periods.moment(origin, order)
    if period is None:
        return "split years" if periods.split_year(origin) else "numbers"
    if period.day is None:
        return UNIT_NAMES[period.months]
    return "last days" if period.is_month_end else "first days"


def _kind(label: Cell, cells: list[Cell], periodic: str) -> str:
    """Name the kind of a row or a column. `periodic` is that of one whose label is a period or an age."""
    if periods.is_development(label) or periods.is_origin(label):
        return periodic
    if is_word(label) or has_number(label):
        return "text"
    return "unlabelled figures" if any(has_number(value) and not is_word(value) for value in cells) else ""


def _in_turn(kinds: Iterable[str]) -> str:
    return ", then ".join(kind for kind, _ in itertools.groupby(filter(None, kinds)))
