"""Listings as one long table of cumulative cells, which is then read as any other."""

import datetime
from typing import Any

import numpy as np

from runoff.core.triangle import LOSSES, Array
from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.grid import Cell, Grid
from runoff.intake.listings.entries import NEVER, Entries
from runoff.intake.listings.joining import joined
from runoff.intake.listings.movements import Ledger, Movements, ledger
from runoff.intake.listings.reconciliation import reconciled
from runoff.intake.listings.sources import Listing
from runoff.intake.origins import NUMBERED, Origins, end_of
from runoff.intake.read_options import MOST_LISTING_CELLS, MOST_TRIANGLE_CELLS, UNIT_MONTHS, ReadOptions, option

UNITS = {months: name for name, months in UNIT_MONTHS.items()}
CHANCE = 3  # the rows that a gap before the end of a period may be expected to hold, and still be empty by chance
STRAY_MONTHS, LONGEST_MONTHS = 24, 990
HEADINGS = {"closed": "closed count"}


def summed_listings(
    listings: list[Listing], options: ReadOptions, notes: list[str]
) -> tuple[Grid, ReadOptions, tuple[dict[str, Any], ...]]:
    """The cells, the options to read them with, and each loss reconciled to the files."""
    first, source = listings[0], listed(list(dict.fromkeys(listing.source for listing in listings)), 3)
    rows, claims, claimants = joined(source, listings, options, notes)
    book = ledger(first, rows, claims, claimants, options, notes)
    months = UNIT_MONTHS.get(options.grain or options.origin_unit or "", 12 if rows.finest[0] == 1 else rows.finest[0])
    step = UNIT_MONTHS.get(options.development_grain or options.development_unit or "", months)
    if months < rows.finest[0] or step < rows.finest[1] or step > months:
        raise InputError(
            f"{source} gives origins by {UNITS[rows.finest[0]]} and dates by {UNITS[rows.finest[1]]}, so it "
            "cannot give "
            f"origins by {UNITS[months]} and ages by {UNITS[step]}"
        )
    earliest = int(rows.origin.min())
    numbered = earliest < NUMBERED
    if rows.month.max() - earliest > LONGEST_MONTHS and rows.month.min() - earliest > STRAY_MONTHS:
        raise InputError(f"{source} has a claim from {periods.date_label(earliest + 1, 12)[:7]}; correct its date")
    first_month = earliest if numbered or rows.finest[0] == months else (options.year_start or 1) - 1
    start = earliest - (earliest - first_month) % months
    if (earliest - start) % rows.finest[0] or (numbered and months != rows.finest[0]):
        raise InputError(f"the origins of {source} do not fit into such periods")
    as_of = end_of(options.as_of, Origins({"": start}, months), options) if options.as_of else None
    if options.as_of and (at := periods.moment(options.as_of)) and at.day not in (None, 1) and not at.is_month_end:
        raise InputError(f"as-of must be the end of a month for a listing, not {options.as_of}")
    dates, valuation = _valuations(source, rows, book, start, step, as_of, notes)
    starts = np.arange(start, dates[-1], months)
    if (
        len(starts) * len(dates) > MOST_TRIANGLE_CELLS
        or len(rows.names) * len(starts) * len(dates) > MOST_LISTING_CELLS
    ):
        raise InputError(
            f"{source} would give {len(rows.names):,} triangle(s) of {len(starts):,} by {len(dates):,}, past "
            "the limits of "
            f"{MOST_TRIANGLE_CELLS:,} cells each and {MOST_LISTING_CELLS:,} in all; check the earliest and "
            "latest dates, "
            "or use a coarser grain"
        )
    cubes = {measure: _cube(moves, len(rows.names), starts, months, dates) for measure, moves in book.movements.items()}
    accounts = tuple(
        reconciled(
            source, measure, len(rows.month), book.on_file[measure], float(np.abs(moves.amount).sum()),
            in_triangles=float(cubes[measure][:, :, np.searchsorted(dates, valuation)].sum()),
            after_valuation=float(moves.amount[moves.month >= valuation].sum()),
            above_cap=book.above_cap.get(measure, 0.0),
        )
        for measure, moves in book.movements.items()
        if measure in LOSSES
    )  # fmt: skip
    grid = Grid(source, _long_table(rows, cubes, starts, months, dates))
    kept = {
        name: getattr(options, name) for name in ("line", "group", "basis", "add", "year_start", "decimal", "dates")
    }
    plain = ReadOptions(
        **kept,
        columns={role: name for role, name in options.columns.items() if role == "premium"},
        incremental=False,
        origin_unit=UNITS[months],
        development_unit="months",
        as_of=options.as_of if valuation < dates[-1] else None,
    )
    return grid, plain, accounts


def _valuations(
    source: str, rows: Entries, book: Ledger, start: int, step: int, as_of: int | None, notes: list[str]
) -> tuple[Array, int]:
    """The date of each diagonal, counted from the valuation date, and that date. Any later ones are outcomes."""
    counts = np.bincount(rows.month - start)
    seen = start + 1 + np.flatnonzero(counts)
    end = int(seen[-1])
    if len(seen) > 1 and end - seen[-2] > STRAY_MONTHS and as_of is None:
        raise InputError(
            f"{source} has a row in {periods.date_label(end, 12)[:7]}, years after any other; correct it, or give "
            f"the valuation date ({option('as_of', 'DATE')})"
        )
    if book.snapshots is not None:
        return _snapshot_dates(source, seen, start, step, as_of)
    if len(seen) > 1 and end - seen[-2] > STRAY_MONTHS:
        end = int(seen[-2])
    if as_of is None:
        rate = counts[-12:].sum() / 12
        period_ends = (end + (start - end) % months for months in (12, 3, 1) if months <= step)
        end = as_of = next(date for date in period_ends if (date - end) * rate < CHANCE)
        if rows.finest[1] == 1 and ((as_of - start) % step or as_of > seen[-1]):
            notes.append(
                f"{source} was valued at {periods.date_label(as_of, 12)}, by its last row. If that month is not "
                f"whole, or the file runs later, give the date ({option('as_of', 'DATE')})."
            )
    elif as_of >= end + max(step, 12) or as_of <= start or (as_of - start) % rows.finest[1]:
        raise InputError(f"as-of is {periods.date_label(as_of, 12)}, but {source} has no period that ends then")
    return np.arange(start + (as_of - start - 1) % step + 1, max(end, as_of) + 1, step), as_of


def _snapshot_dates(source: str, seen: Array, start: int, step: int, as_of: int | None) -> tuple[Array, int]:
    """Those in step with the valuation date; or, if the history is not, those at the ends of periods and the last."""
    if as_of is not None and as_of not in seen:
        raise InputError(f"{source} has no snapshot at {periods.date_label(as_of, 12)}")
    valuation = as_of or int(seen[-1])
    in_step, period_ends = seen[(seen - valuation) % step == 0], seen[((seen - start) % step == 0) & (seen < valuation)]
    if (in_step <= valuation).sum() >= len(period_ends):
        return in_step, valuation
    return np.append(period_ends, valuation), valuation


def _cube(moves: Movements, triangles: int, starts: Array, months: int, dates: Array) -> Array:
    """Cumulative amounts, `(triangle, origin, date)`. What is later than the last date is left out."""
    date = np.searchsorted(dates, np.minimum(moves.month, NEVER), side="right")
    origin = np.minimum((moves.origin - starts[0]) // months, len(starts) - 1)
    place = (moves.triangle.astype(np.int64) * len(starts) + origin) * (len(dates) + 1) + date
    sums = np.bincount(place, moves.amount, triangles * len(starts) * (len(dates) + 1))
    return sums.reshape(triangles, len(starts), -1)[:, :, :-1].cumsum(axis=2)


def _long_table(rows: Entries, cubes: dict[str, Array], starts: Array, months: int, dates: Array) -> list[list[Cell]]:
    table: list[list[Cell]] = [["group", "line", "origin", "age", *(HEADINGS.get(m, m) for m in cubes)]]
    active = np.any([cube != 0 for cube in cubes.values()], axis=0)
    for number, (group, line) in enumerate(rows.names):
        for w in _origins_written(active[number], starts, dates):
            year, month = periods.year_month(start := int(starts[w]))
            origin: Cell = float(start // months) if start < NUMBERED else datetime.date(year, month, 1)
            amounts = np.column_stack([dates - start, *(cube[number, w] for cube in cubes.values())])
            table += [[group, line, origin, *cells] for cells in amounts[dates > start].tolist()]
    return table


def _origins_written(active: Array, starts: Array, dates: Array) -> range:
    """From the first with a claim to the youngest; or to the last with one, if the next is a year overdue."""
    used = np.flatnonzero(active.any(axis=1))
    if not len(used):
        return range(0)
    slowest = (dates[active[used].argmax(axis=1)] - starts[used]).max()
    ceased = used[-1] + 1 < len(starts) and dates[-1] - starts[used[-1] + 1] > slowest + 12
    return range(used[0], used[-1] + 1 if ceased else len(starts))
