"""A column that gives each row's unit is not read, so it is checked here that the rows have only one."""

from collections.abc import Iterable

from runoff.errors import listed
from runoff.intake.grid import Cell, text
from runoff.intake.propose.headings import heading_words, unit_in
from runoff.intake.reading.view import View
from runoff.intake.vocabulary import word_set

HEADINGS = word_set("unit units scale")
SHORT_LABELS = {"k": 1000, "1000": 1000, "m": 10**6, "1000000": 10**6}
ONES = word_set("1 unit units ones")
MOST_LABELS_NAMED = 5


def unit_columns(view: View) -> list[int]:
    """List the unread columns whose headings suggest units, though they may be of business or of exposure."""
    return [column for column in view.having("ignored") if HEADINGS.intersection(heading_words(view.heading(column)))]


def require_one_unit(view: View, column: int, cells: Iterable[Cell]) -> None:
    """Refuse rows whose `cells` in such a column name different multiples, such as thousands and units."""
    labels = [label for label in dict.fromkeys(text(value).casefold() for value in cells) if label]
    if set(labels) <= SHORT_LABELS.keys() | ONES:
        units = {SHORT_LABELS.get(label, 1) for label in labels}
    else:
        units = {unit_in(label) or 1 for label in labels}
    if len(units) > 1:
        raise view.question(
            f"{view.grid.source}: the column {view.heading(column)!r} gives the amounts in different units "
            f"({listed(labels, MOST_LABELS_NAMED)}); put them in one unit"
        )
