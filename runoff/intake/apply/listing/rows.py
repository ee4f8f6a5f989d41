"""Each row of one or more listings gets its triangle, claim, origin, month and amounts here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from runoff.core.triangle import LOSSES, Array
from runoff.errors import listed
from runoff.intake import periods
from runoff.intake.apply.figures import LineKey, line_key, meaning_of, measure_of
from runoff.intake.apply.listing import columns
from runoff.intake.apply.timing import development_months, origin_starts
from runoff.intake.grid import Cell, text
from runoff.intake.read_options import UNIT_MONTHS, column_option, option
from runoff.intake.reading.entries import FIGURES, NAMING, Development
from runoff.intake.reading.view import View, undated

NEVER = 10**6  # the month of a date that is blank
DAYS = 32  # more than any month has
NO_DATE = re.compile(r"^(0+|9999\d*)$|\b(9999|2999|1900|1899|0000|0001)\b")  # as systems write one that has not come


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a listing. Arrays are `(row,)`, and months are counted from the start of year 0.

    Attributes:
        names: Those of the triangles.
        triangle: Each row's, as a position in `names`.
        origin: The month in which the origin's date falls, or its period starts.
        month: That of the transaction or snapshot.
        order: A number that sorts the rows by that date, to the day.
        amounts: By measure, with NaN for a blank.
        dates: The months of `report_date` and `close_date`, where those are on file.
        origin_months: The length of the periods in which the file gives origins. `date_months` is for the other date.
        claim: A number for each claim, if they are named. `claimant` and `event` are alike, with -1 for a blank.
    """

    names: list[LineKey]
    triangle: Array
    origin: Array
    month: Array
    order: Array
    amounts: dict[str, Array]
    dates: dict[str, Array]
    origin_months: int
    date_months: int
    claim: Array | None = None
    claimant: Array | None = None
    event: Array | None = None


def rows_of(views: Sequence[View], names_basis: bool, notes: list[str]) -> Rows:
    """Read several listings as one, such as a file for each snapshot or a sheet for each line."""
    parts: list[Rows] = []
    claims = _identifiers(views, "claim")
    claimants = _identifiers(views, "claimant")
    events = _identifiers(views, "event")
    for view, claim, claimant, event in zip(views, claims, claimants, events, strict=True):
        with view.at_fault():
            parts += _rows_by_basis(view, claim, claimant, event, names_basis, notes)
    for view, part in zip(views, parts, strict=False):
        if _form(view) != _form(views[0]) or _shape(part) != _shape(parts[0]):
            sources = f"{views[0].grid.source} and {view.grid.source}"
            raise view.question(f"{sources} do not have the same columns, so they cannot be read as one listing")
    rows = _joined(parts)
    _require_amounts(views[0], rows)
    if len(views) > 1 and rows.claim is not None:
        _require_no_overlap(views, rows, [len(part.month) for part in parts])
    return rows


def kept_rows(view: View) -> Array:
    """Mark the rows that are not skipped, and have an origin and a date."""
    return ~_skipped(view) & ~_undated(view, "origin") & ~_undated(view, "development")


def months_and_order(view: View, kept: Array, origin: Array) -> tuple[Array, Array, int]:
    """Give the last month of each row's period, a number that sorts the rows by date, and the months in a period."""
    development = view.table.development
    assert development is not None  # a complete reading has it
    when = columns.dates(view, view.having("development"))
    ends = development_months(when.present(kept), development, view.table.dates, when.where, not view.table.snapshots)
    if development.kind == "ages":
        month = origin + when.mapped(ends) - 1
        step = int(np.gcd.reduce(list(ends.values())))
        return month, month * DAYS, max(months for months in UNIT_MONTHS.values() if step % months == 0)
    read = {label: periods.moment(label, view.table.dates or "dmy") for label in ends}
    order = {label: DAYS * at.start + (at.day or 0) if at else DAYS * ends[label] for label, at in read.items()}
    months = max(UNIT_MONTHS[development.unit], *(at.months if at else 1 for at in read.values()))
    return when.mapped(ends) - 1, when.mapped(order), months


def amounts_of(view: View, kept: Array, fields: Sequence[int]) -> dict[str, Array]:
    """Add up these columns by measure. A column of values is dealt out by the kind of each row."""
    amounts: dict[str, Array] = {}

    def add(measure: str, values: Array) -> None:
        if measure in amounts:
            is_blank = np.isnan(amounts[measure]) & np.isnan(values)
            values = np.where(is_blank, np.nan, np.nan_to_num(amounts[measure]) + np.nan_to_num(values))
        amounts[measure] = values

    for column in fields:
        values = columns.amounts(view, column)
        if view.columns[column].role != "value":
            add(view.columns[column].role, values)
            continue
        for labels, rows in _kinds(view, kept & ~np.isnan(values)):
            measure, sign = measure_of(view, labels, column)
            if measure:
                add(measure, np.where(rows, sign * values, np.nan))
    return amounts


def _require_amounts(view: View, rows: Rows) -> None:
    """Refuse rows with nothing to add up, which would give a triangle of zeros."""
    if not rows.amounts.keys() - {"closed"}:
        raise view.question(f"{view.grid.source} holds no paid or incurred amounts")
    for loss in LOSSES:
        if loss in rows.amounts and np.isnan(rows.amounts[loss]).all():
            raise view.question(
                f"{view.grid.source}: {loss} is blank on every row; fill it in, or read the file without it "
                f"({column_option(loss, '')})"
            )


def _rows_by_basis(
    view: View, claim: Array | None, claimant: Array | None, event: Array | None, names_basis: bool, notes: list[str]
) -> list[Rows]:
    """Read one listing, once for each basis or line that its columns of amounts name."""
    kept = kept_rows(view)
    if not kept.any():
        raise view.question(f"{view.grid.source} has no row with both its dates")
    _require_dates_beside_amounts(view, kept, notes)
    if claim is not None and (blank := kept & (claim < 0)).any():
        where = columns.where(view, int(blank.argmax()), view.having("claim")[0])
        raise view.question(f"{where}: the claim is blank; fill it in, or use --column claim=")
    assert view.table.origins is not None
    labels = columns.dates(view, view.having("origin"))
    origin = labels.mapped(origin_starts(labels.present(kept), view.table.origins, view.table.dates, labels.where))
    month, order, date_months = months_and_order(view, kept, origin)
    if len(early := np.flatnonzero(kept & (month < origin))):
        raise view.question(
            f"{columns.where(view, early[0], view.having('development')[0])}: this date is before the "
            f"{view.heading(labels.column)} of its row, as in {len(early):,} row(s) in all"
        )
    take = slice(None) if kept.all() else kept  # a slice spares a copy of each column
    common = Rows(
        names=[],
        triangle=np.empty(0),
        origin=origin[take],
        month=month[take],
        order=order[take],
        amounts=_closed_by_status(view, kept),
        dates={role: _months(view, role, kept)[take] for role in ("report_date", "close_date") if view.having(role)},
        origin_months=UNIT_MONTHS[view.table.origins.unit],
        date_months=date_months,
        claim=None if claim is None else claim[take],
        claimant=None if claimant is None else claimant[take],
        event=None if event is None else event[take],
    )
    fields: dict[tuple[str, str | None], list[int]] = {}
    for column in view.having(*FIGURES):
        fields.setdefault((view.columns[column].line, view.columns[column].basis), []).append(column)
    parts = []
    for of_basis in fields.values():
        names, triangle = _triangles(view, kept, of_basis[0], names_basis)
        amounts = common.amounts | amounts_of(view, kept, of_basis)
        amounts = {measure: values[take] for measure, values in amounts.items()}
        parts.append(replace(common, names=names, triangle=triangle[take], amounts=amounts))
    return parts


def _identifiers(views: Sequence[View], role: str) -> list[Any]:
    """Give each listing's numbers for its claims, claimants or events, or None for each unless all name those."""
    if not all(view.having(role) for view in views):
        return [None] * len(views)
    lengths = [len(columns.raw(view, view.having(role)[0])) for view in views]
    return list(np.split(columns.identifiers(views, role), np.cumsum(lengths)[:-1]))


def _skipped(view: View) -> Array:
    skipped = np.zeros(len(columns.raw(view, view.having("origin")[0])), bool)
    numbers = [row - 1 - view.rows.start for row in view.table.skip if isinstance(row, int)]
    skipped[[number for number in numbers if 0 <= number < len(skipped)]] = True
    if words := {undated(label) for label in view.table.skip if isinstance(label, str)} - {""}:
        for column in view.having("origin", "development", "line", "group", "measure"):
            skipped |= columns.labels(view, column).marked(lambda label: undated(text(label)) in words)
    return skipped


def _undated(view: View, role: str) -> Array:
    """Mark the rows whose date has no digit, as in a blank row, a footnote or a total."""
    return columns.dates(view, view.having(role)).marked(lambda label: not any(map(str.isdigit, text(label))))


def _require_dates_beside_amounts(view: View, kept: Array, notes: list[str]) -> None:
    """A row without its dates must be empty, or the total of the rest."""
    if kept.all():
        return
    amounts = [columns.amounts(view, column) for column in view.having(*FIGURES)]
    filled = np.flatnonzero(~kept & ~_skipped(view) & np.any([np.nan_to_num(a) != 0 for a in amounts], axis=0))
    for row in filled[:1]:
        lacking = [role for role in ("origin", "development") if _undated(view, role)[row]]
        where = columns.where(view, row, view.having(lacking[0])[0])
        if len(lacking) == 1:
            raise view.question(f"{where}: this row has an amount and no date, as have {len(filled):,} row(s) in all")
        totals = [(values[row], np.nansum(values[kept])) for values in amounts if not np.isnan(values[row])]
        if len(filled) > 1 or not all(np.isclose(given, total, rtol=1e-6, atol=1) for given, total in totals):
            shown = listed([f"{given:,.2f} against {total:,.2f}" for given, total in totals])
            raise view.question(f"{where}: this row has no dates, and is not the total of the rest: it has {shown}")
        notes.append(f"Skipped the total at {where}, which agrees with the rows.")


def _combinations(view: View, roles: Sequence[str], rows: Array) -> tuple[dict[int, dict[int, Cell]], Array]:
    """Number each row by its labels in the columns of these roles. Give too the labels of each number in `rows`."""
    coded = [columns.labels(view, column) for column in view.having(*roles)]
    numbers = coded[0].codes if coded else np.zeros(len(rows), np.int32)
    for column in coded[1:]:
        numbers = pd.factorize(numbers.astype(np.int64) * len(column.values) + column.codes)[0]
    example = np.full(numbers.max() + 1, -1)
    example[numbers[rows]] = np.flatnonzero(rows)
    labels = {
        number: {column.column: column.values[column.codes[row]] for column in coded}
        for number, row in enumerate(example.tolist())
        if row >= 0
    }
    return labels, numbers


def _kinds(view: View, rows: Array) -> list[tuple[dict[int, Cell], Array]]:
    """Give each kind of transaction in `rows`, by its labels, with a mark on the rows of that kind."""
    labels, numbers = _combinations(view, ["measure"], rows)
    return [(of_kind, numbers == number) for number, of_kind in labels.items()]


def _triangles(view: View, kept: Array, column: int, names_basis: bool) -> tuple[list[LineKey], Array]:
    """Name the triangles of the amounts in `column`, and give each row's position among them."""
    labels, numbers = _combinations(view, NAMING, kept)
    for of_triangle in labels.values():
        for position in (position for position, label in of_triangle.items() if label == ""):
            where = columns.labels(view, position).where("")
            raise view.question(f"{where}: this is blank, and it names the row's triangle")
    positions = np.zeros(numbers.max() + 1, np.int32)
    positions[list(labels)] = range(len(labels))
    return [line_key(view, of_triangle, column, names_basis) for of_triangle in labels.values()], positions[numbers]


def _closed_by_status(view: View, kept: Array) -> dict[str, Array]:
    if not view.having("status") or view.having("closed", "close_date"):
        return {}
    status = columns.labels(view, view.having("status")[0])
    closed = [
        label for label in status.present(kept) if label != "" and "closed" in meaning_of(view, status.column, label)
    ]
    return {"closed": status.marked(closed.__contains__).astype(float)} if closed else {}


def _months(view: View, role: str, kept: Array) -> Array:
    column = columns.dates(view, view.having(role))
    given = [label for label in column.present(kept) if label != "" and not NO_DATE.search(text(label))]
    ends = development_months(given, Development(kind="valuations"), view.table.dates, column.where, exact=True)
    return column.mapped(ends, NEVER + 1) - 1


def _form(view: View) -> tuple[object, ...]:
    return view.table.snapshots, view.table.cumulative


def _shape(rows: Rows) -> tuple[object, ...]:
    return set(rows.amounts) - {"closed"}, set(rows.dates), rows.origin_months, rows.date_months


def _joined(parts: list[Rows]) -> Rows:
    """Put several sets of rows end to end. Names that differ only in case are one triangle."""
    spellings: dict[str, LineKey] = {}
    for name in (name for part in parts for name in part.names):
        spellings.setdefault(repr(name).casefold(), name)
    position = {spelling: number for number, spelling in enumerate(spellings)}

    def whole(arrays: list[Any]) -> Any:
        return arrays[0] if len(arrays) == 1 or arrays[0] is None else np.concatenate(arrays)

    def triangles(part: Rows) -> Array:
        return np.array([position[repr(name).casefold()] for name in part.names], np.int32)[part.triangle]

    def amounts(part: Rows, measure: str) -> Array:
        return part.amounts[measure] if measure in part.amounts else np.zeros(len(part.month))

    measures = dict.fromkeys(measure for part in parts for measure in part.amounts)
    arrays = ("origin", "month", "order", "claim", "claimant", "event")
    return replace(
        parts[0],
        names=list(spellings.values()),
        triangle=whole(list(map(triangles, parts))),
        amounts={measure: whole([amounts(part, measure) for part in parts]) for measure in measures},
        dates={role: whole([part.dates[role] for part in parts]) for role in parts[0].dates},
        **{name: whole([getattr(part, name) for part in parts]) for name in arrays},
    )


def _require_no_overlap(views: Sequence[View], rows: Rows, lengths: list[int]) -> None:
    amount = np.nansum(list(rows.amounts.values()), axis=0)
    table = pd.DataFrame({"claim": rows.claim, "triangle": rows.triangle, "day": rows.order, "amount": amount})
    distinct = table.assign(file=np.repeat(range(len(lengths)), lengths))[amount != 0].drop_duplicates()
    if twice := int(distinct.duplicated(list(table.columns)).sum()):
        sources = listed(list(dict.fromkeys(view.grid.source for view in views)), 3)
        raise views[-1].question(
            f"{sources} overlap: {twice:,} row(s) of one have the claim, date and amount of a row of another; "
            f"remove them, or read one ({option('sheet', 'NAME')})"
        )
