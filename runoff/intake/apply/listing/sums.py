"""A listing's movements are added up into cells here, and reconciled to the file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import LOSSES, Array
from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.apply.figures import Figure, LineKey
from runoff.intake.apply.listing.ledger import Ledger, Movements, ledger
from runoff.intake.apply.listing.rows import NEVER, Rows, rows_of
from runoff.intake.apply.timing import Part, Placed
from runoff.intake.origins import Grain
from runoff.intake.periods import NUMBERED, date_label
from runoff.intake.read_options import (
    MOST_LISTING_CELLS,
    MOST_TRIANGLE_CELLS,
    UNIT_MONTHS,
    UNIT_NAMES,
    ReadOptions,
    option,
)
from runoff.intake.reading.entries import FIGURES
from runoff.intake.reading.view import View

CHANCE = 3  # the rows that a gap before the end of a period may be expected to hold, and still be empty by chance
STRAY_MONTHS = 24  # a date this far from every other is a mistake
LONGEST_MONTHS = 990  # from the first claim to the last row, unless the rows start as early


@dataclass(frozen=True)
class Reconciliation:
    """Where the total that is `on_file` for one measure has gone."""

    source: str
    measure: str
    rows: int
    on_file: float
    in_triangles: float
    after_valuation: float
    above_cap: float

    def __str__(self) -> str:
        apart = {"after the valuation date": self.after_valuation, "above the cap": self.above_cap}
        elsewhere = "".join(f", {amount:,.2f} {where}" for where, amount in apart.items() if round(amount, 2))
        return (
            f"{self.source}: {self.measure} in {self.rows:,} rows is {self.on_file:,.2f}; "
            f"{self.in_triangles:,.2f} is in the triangles{elsewhere}"
        )


@dataclass(frozen=True)
class SummedListing:
    """A listing as cells.

    Attributes:
        views: Its tables.
        rows: What was added up.
        parts: The cumulative cells of each triangle.
        reconciliation: One for paid, and one for incurred.
        remaining_options: The options without those that the sums have already met, such as the grain.
        book: The rows as movements.
        calendar: The origins and dates that they were added up by.
        sums: Totals to date by measure, `(triangle, origin, date)`.
    """

    views: Sequence[View]
    rows: Rows
    parts: dict[LineKey, Part]
    reconciliation: tuple[Reconciliation, ...]
    remaining_options: ReadOptions
    book: Ledger
    calendar: "Calendar"
    sums: dict[str, Array]

    @property
    def view(self) -> View:
        """The first of its tables, whose form the others share."""
        return self.views[0]


@dataclass(frozen=True)
class Calendar:
    """The cells to fill: the origins' `starts` and the diagonals' `dates`. Any after `valuation` are outcomes."""

    grain: Grain
    starts: Array
    dates: Array
    valuation: int


def summed_listing(views: Sequence[View], options: ReadOptions, notes: list[str]) -> SummedListing:
    """Add up these listings as one, at the grain and the date that `options` ask for."""
    view = views[0]
    source = listed(list(dict.fromkeys(each.grid.source for each in views)), 3)
    rows = rows_of(views, bool(options.basis), notes)
    book = ledger(rows, view, options, notes)
    with view.at_fault():
        calendar = _calendar(source, rows, bool(view.table.snapshots), options, notes)
    sums = {measure: cumulative(moves, len(rows.names), calendar) for measure, moves in book.movements.items()}
    reconciliation = [_reconciled(source, measure, rows, book, sums, calendar) for measure in sums if measure in LOSSES]
    parts = {
        name: _part(view, {measure: cube[number] for measure, cube in sums.items()}, calendar)
        for number, name in enumerate(rows.names)
    }
    as_of = options.as_of if calendar.valuation < calendar.dates[-1] else None
    met = {"grain": None, "development_grain": None, "last_diagonal": None, "as_of": as_of}
    return SummedListing(
        views, rows, parts, tuple(reconciliation), options.model_copy(update=met), book, calendar, sums
    )


def _calendar(source: str, rows: Rows, snapshots: bool, options: ReadOptions, notes: list[str]) -> Calendar:
    """Choose the origins, the dates of the diagonals and the valuation date that a listing is summed to."""
    months, step = _period_lengths(source, rows, options)
    grain = _grain(source, rows, months, options)
    as_of = grain.end_of(options.as_of, "as-of", options.dates) if options.as_of else None
    day = periods.moment(options.as_of or "")
    if day and day.day not in (None, 1) and not day.is_month_end:
        raise InputError(f"as-of must be the end of a month for a listing, not {options.as_of}")

    counts = np.bincount(rows.month - grain.start)
    seen = grain.start + 1 + np.flatnonzero(counts)  # the ends of the months that have rows
    has_stray = len(seen) > 1 and seen[-1] - seen[-2] > STRAY_MONTHS
    if has_stray and as_of is None:
        raise InputError(
            f"{source} has a row in {date_label(int(seen[-1]), 12)[:7]}, years after any other; correct it, or give "
            f"the valuation date ({option('as_of', 'DATE')})"
        )
    end = int(seen[-2] if has_stray else seen[-1])
    if snapshots:
        valuation = as_of or end
        dates = _snapshot_dates(source, seen, grain.start, step, valuation)
    else:
        valuation = as_of or _last_period_end(grain.start, end, step, monthly_rows=counts[-12:].sum() / 12)
        if valuation >= end + max(step, 12) or valuation <= grain.start or (valuation - grain.start) % rows.date_months:
            raise InputError(f"as-of is {date_label(valuation, 12)}, but {source} has no period that ends then")
        if as_of is None and rows.date_months == 1 and ((valuation - grain.start) % step or valuation > end):
            notes.append(
                f"{source} was valued at {date_label(valuation, 12)}, by its last row. If that month is not whole, "
                f"or the file runs later, give the date ({option('as_of', 'DATE')})."
            )
        dates = np.arange(grain.start + (valuation - grain.start - 1) % step + 1, max(end, valuation) + 1, step)

    starts = np.arange(grain.start, dates[-1], months)
    _require_within_limits(source, rows, starts, dates)
    return Calendar(grain, starts, dates, valuation)


def _period_lengths(source: str, rows: Rows, options: ReadOptions) -> tuple[int, int]:
    """Give the months in an origin and in a step of development. Neither may be finer than the file."""
    usual = 12 if rows.origin_months == 1 else rows.origin_months
    months = UNIT_MONTHS.get(options.grain or options.origin_unit or "", usual)
    step = UNIT_MONTHS.get(options.development_grain or options.development_unit or "", months)
    if months < rows.origin_months or not rows.date_months <= step <= months:
        raise InputError(
            f"{source} gives origins by {UNIT_NAMES[rows.origin_months]} and dates by {UNIT_NAMES[rows.date_months]}, "
            f"so it cannot give origins by {UNIT_NAMES[months]} and ages by {UNIT_NAMES[step]}"
        )
    return months, step


def _require_within_limits(source: str, rows: Rows, starts: Array, dates: Array) -> None:
    cells = len(starts) * len(dates)
    if cells > MOST_TRIANGLE_CELLS or len(rows.names) * cells > MOST_LISTING_CELLS:
        raise InputError(
            f"{source} would give {len(rows.names):,} triangle(s) of {len(starts):,} by {len(dates):,}, past the "
            f"limits of {MOST_TRIANGLE_CELLS:,} cells each and {MOST_LISTING_CELLS:,} in all; check the earliest and "
            "latest dates, or use a coarser grain"
        )


def _grain(source: str, rows: Rows, months: int, options: ReadOptions) -> Grain:
    """Give origins of this length, starting with that of the earliest claim."""
    earliest = int(rows.origin.min())
    if rows.month.max() - earliest > LONGEST_MONTHS and rows.month.min() - earliest > STRAY_MONTHS:
        raise InputError(f"{source} has a claim from {date_label(earliest + 1, 12)[:7]}; correct its date")
    is_as_on_file = rows.origin_months == months
    start = earliest if is_as_on_file else earliest - (earliest + 1 - (options.year_start or 1)) % months
    if (earliest - start) % rows.origin_months or (earliest < NUMBERED and not is_as_on_file):
        raise InputError(f"the origins of {source} do not fit into such periods")
    return Grain(start, months, split=bool(options.year_start))


def _last_period_end(start: int, end: int, step: int, monthly_rows: float) -> int:
    """Give the end of the year or quarter of the last row, if rows are too sparse to show that the file stops short."""
    for months in (12, 3):
        empty_months = (start - end) % months
        if months <= step and empty_months * monthly_rows < CHANCE:
            return end + empty_months
    return end


def _snapshot_dates(source: str, seen: Array, start: int, step: int, valuation: int) -> Array:
    """Take those in step with the valuation date; or, if the history is not, the ends of periods and the last."""
    if valuation not in seen:
        raise InputError(f"{source} has no snapshot at {date_label(valuation, 12)}")
    in_step = seen[(seen - valuation) % step == 0]
    period_ends = seen[((seen - start) % step == 0) & (seen < valuation)]
    if (in_step <= valuation).sum() >= len(period_ends):
        return in_step
    return np.append(period_ends, valuation)


def cumulative(moves: Movements, triangles: int, calendar: Calendar) -> Array:
    """Give totals to date, `(triangle, origin, date)`. What is later than the last date is left out."""
    shape = (triangles, len(calendar.starts), len(calendar.dates) + 1)
    date = np.searchsorted(calendar.dates, np.minimum(moves.month, NEVER), side="right")
    origin = np.minimum((moves.origin - calendar.grain.start) // calendar.grain.months, shape[1] - 1)
    place = (moves.triangle.astype(np.int64) * shape[1] + origin) * shape[2] + date
    return np.bincount(place, moves.amount, math.prod(shape)).reshape(shape)[:, :, :-1].cumsum(axis=2)


def _reconciled(
    source: str, measure: str, rows: Rows, book: Ledger, sums: dict[str, Array], calendar: Calendar
) -> Reconciliation:
    moves = book.movements[measure]
    in_triangles = float(sums[measure][:, :, np.searchsorted(calendar.dates, calendar.valuation)].sum())
    after_valuation = float(moves.amount[moves.month >= calendar.valuation].sum())
    above_cap = float(book.above_cap[measure].amount.sum()) if measure in book.above_cap else 0.0
    on_file = book.on_file[measure]
    total = in_triangles + after_valuation + above_cap
    if not math.isclose(total, on_file, abs_tol=1e-9 * float(np.abs(moves.amount).sum())):
        raise InputError(f"{source}: {measure} adds up to {on_file:,.2f}, and its triangles to {total:,.2f}")
    return Reconciliation(source, measure, len(rows.month), on_file, in_triangles, after_valuation, above_cap)


def _part(view: View, sums: dict[str, Array], calendar: Calendar) -> Part:
    """Make the cells of one triangle from its sums, which are `(origin, date)`."""
    is_active = np.any([amounts != 0 for amounts in sums.values()], axis=0)
    placed = []
    for measure, amounts in sums.items():
        column = (view.having(measure) or view.having(*FIGURES))[0]
        for origin in _origins_written(is_active, calendar):
            start = int(calendar.starts[origin])
            for date, amount in zip(calendar.dates.tolist(), amounts[origin].tolist(), strict=True):
                if date > start:
                    placed.append(
                        Placed(start, date - start, Figure(measure, "", "", amount, view, view.rows.start, column))
                    )
    return Part(calendar.grain, placed, prior={})


def _origins_written(is_active: Array, calendar: Calendar) -> range:
    """Go from the first origin with a claim to the youngest; or to the last with one, if the next is a year overdue."""
    used = np.flatnonzero(is_active.any(axis=1))
    if not len(used):
        return range(0)
    slowest_start = (calendar.dates[is_active[used].argmax(axis=1)] - calendar.starts[used]).max()
    after_last = used[-1] + 1
    if after_last < len(calendar.starts) and calendar.dates[-1] - calendar.starts[after_last] > slowest_start + 12:
        return range(used[0], after_last)
    return range(used[0], len(calendar.starts))
