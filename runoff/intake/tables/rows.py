"""Which rows of a table are data, and what is said of the rest."""

import itertools
import math
import statistics
from collections.abc import Sequence

from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.amounts import AmountReader
from runoff.intake.grid import text
from runoff.intake.headers import is_prior, is_total, measure_in, says_not_amounts, words
from runoff.intake.read_options import option
from runoff.intake.tables.table import LABELS, Table, has_number

WORKINGS = {
    *("check", "checks", "diff", "difference", "control", "sum", "avg", "mean", "median", "weighted", "wtd", "simple"),
    *("selected", "selection", "tail", "latest", "diagonal", "min", "max", "pattern", "developed"),
    *("reserve", "reserves"),
}  # fmt: skip
SUMMARIES = {"estimate", "payments", "paid", "liability", "liabilities", "provision", "case", "outstanding", "surplus"}
SUMMARIES |= {"deficiency", "redundancy", "discounting"}  # under a table of an annual report
LIKE_AMOUNTS = 30  # a row within this multiple of the amounts above it could be an origin


def fill_down(table: Table) -> None:
    """A label that is written once for its block, as in merged cells or a pivot table, is given to each row."""
    rows = [table.grid.rows[number] for number in table.rows]
    roles = (*LABELS, "origin") if {"development", "measure"} & set(table.columns) else LABELS
    for column in (table.columns[role] for role in roles if role in table.columns):
        pairs = list(itertools.pairwise(rows))
        if rows[0][column] == "" or any(a[column] == b[column] != "" for a, b in pairs):
            continue
        beside = next(
            table.columns[role]
            for role in ("development", "origin", "measure")
            if table.columns.get(role, column) != column
        )
        for above, row in pairs:
            if row[column] == "" and row[beside] != "":
                row[column] = above[column]


def is_labelled(table: Table, row: int) -> bool:
    label = table.grid.rows[row][table.columns["origin"]]
    return periods.is_development(label) if table.turned else periods.is_origin(label)


def holds_premium(table: Table, row: int) -> bool:
    return table.turned and measure_in(text(table.grid.rows[row][table.columns["origin"]])) == "premium"


def data_rows(table: Table, reader: AmountReader, amounts: list[int], notes: list[str]) -> list[int]:
    """Totals, earlier origins taken together and workings are skipped, and named. Any other odd row is refused."""
    grid, origin = table.grid, table.columns["origin"]
    labels = [table.columns[role] for role in ("line", "group", "development") if role in table.columns]
    width, kept, totals, workings = len(grid.rows[table.header]), [], 0, []
    prior = [table.heading(column) for column in table.others if table.turned and is_prior(table.heading(column))]
    labelled = [number for number in table.rows if is_labelled(table, number)]
    for number in table.rows:
        row = grid.rows[number]
        if grid.delimiter and any(value != "" for value in row[width:]):
            raise InputError(
                f"{grid.where(number)} has more cells than the header; quote numbers that hold {grid.delimiter!r}"
            )
        if any(is_total(row[column]) and len(words(text(row[column]))) <= 2 for column in labels):
            totals += 1
        elif is_labelled(table, number) or holds_premium(table, number):
            kept.append(number)
        elif table.ages and _is_working(table, reader, number, labelled):
            workings.append(f"{grid.row_name(number)} ({text(row[origin]) or 'no label'})")
        elif is_prior(row[origin]) and not table.turned:
            prior.append(text(row[origin]))
        elif row[origin] != "" or not _sums(reader, number, labelled, amounts):
            what = "an age" if table.turned else "an origin (a year, quarter, month or date)"
            raise InputError(
                f"{grid.where(number, origin)}: {text(row[origin])!r} is not {what}; "
                f"correct or remove the row, or choose the cells to read ({option('range', 'B3:L14')})"
            )
    if totals:
        notes.append(f"Skipped {totals} row(s) of totals in {grid.source}.")
    if workings:
        notes.append(f"Skipped the workings in {grid.source}, row {listed(workings, 8)}.")
    if prior:
        notes.append(
            f"Skipped {prior[0]!r} in {grid.source}, which is not one origin. No figure includes its reserve: add it."
        )
    notes += _unseen(table, kept, amounts)
    return kept


def _is_working(table: Table, reader: AmountReader, number: int, labelled: Sequence[int]) -> bool:
    """A row of factors or checks: by its name, or as its numbers are nothing like the amounts."""
    label = text(table.grid.rows[number][table.columns["origin"]])
    below = bool(labelled) and number > labelled[0]
    known = WORKINGS | SUMMARIES if table.turned else WORKINGS
    if not says_not_amounts(label) and (
        (is_prior(label) and not table.turned) or any(map(periods.is_period, words(label)))
    ):
        return False
    if says_not_amounts(label) or (below and known & set(words(label))) or "%" in label:
        return True
    cells = [column for column in table.ages if has_number(table.grid.rows[number][column])]
    if all(text(table.grid.rows[number][column]).endswith("%") for column in cells):
        return True
    try:
        sizes = [(_size(reader, [number], column), _size(reader, labelled, column)) for column in cells]
    except InputError:
        return False
    return len(cells) > 1 and all(own * LIKE_AMOUNTS < usual for own, usual in sizes)


def _size(reader: AmountReader, rows: Sequence[int], column: int) -> float:
    read = (reader.read(row, column) for row in rows)
    return statistics.median([abs(value) for value in read if isinstance(value, float) and value] or [0])


def _sums(reader: AmountReader, number: int, labelled: Sequence[int], columns: list[int]) -> bool:
    for column in columns:
        *above, last = (reader.read(row, column) for row in (*labelled, number))
        total = sum(value for value in above if isinstance(value, float))
        if isinstance(last, float) and not math.isclose(last, total, rel_tol=1e-3):
            return False
    return True


def _unseen(table: Table, rows: list[int], columns: list[int]) -> list[str]:
    """What was read though the user cannot see it."""
    grid = table.grid
    hidden = {
        "row(s)": [grid.row_name(row) for row in rows if grid.file_rows[row] in grid.hidden_rows],
        "column(s)": [
            grid.column_name(c) for c in dict.fromkeys(columns) if grid.file_columns[c] in grid.hidden_columns
        ],
    }
    return [f"The hidden {kind} {listed(names)} of {grid.source} were read." for kind, names in hidden.items() if names]
