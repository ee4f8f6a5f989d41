"""Every listing as movements: balances are differenced claim by claim, and each claim is capped and counted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.core.triangle import LOSSES, Array
from runoff.errors import InputError
from runoff.intake.listings.balances import (
    Book,
    balances_as_movements,
    differenced,
    in_time,
    last_balances,
    one_row_a_date,
    with_closing_rows,
)
from runoff.intake.listings.entries import NEVER, Entries
from runoff.intake.listings.row_kinds import (
    holds_snapshots,
    is_balance,
    require_early_history,
    require_no_running_total,
)
from runoff.intake.listings.sources import Listing
from runoff.intake.read_options import ReadOptions, column_option


@dataclass(frozen=True, eq=False)
class Movements:
    """Of one measure, `(row,)` each."""

    triangle: Array
    origin: Array
    month: Array
    amount: Array


@dataclass(frozen=True, eq=False)
class Ledger:
    movements: dict[str, Movements]
    on_file: dict[str, float]  # the file's own totals
    above_cap: dict[str, float]
    snapshots: Array | None  # the months at which alone the amounts are known


def ledger(
    listing: Listing, rows: Entries, claim: Array | None, part: Array | None, options: ReadOptions, notes: list[str]
) -> Ledger:
    snapshots = holds_snapshots(listing, rows, options)
    amounts = {m: a for m, a in rows.amounts.items() if m != "case" or "incurred" not in rows.amounts}
    balances = [m for m in amounts if is_balance(listing, rows, m, claim, snapshots, options)]
    if claim is None and (options.cap or (balances and not snapshots)):
        need = "a cap" if options.cap else f"the balances in {rows.labels[balances[0]]!r}"
        raise InputError(
            f"{listing.source}: {need} cannot be used without a column that names each claim ({column_option('claim')})"
        )
    if not snapshots and not balances and options.gaps != "zero":
        require_early_history(rows, listing.source)
    ids = np.zeros(len(rows.month), np.int64) if claim is None else claim
    key = pd.factorize((ids.astype(np.int64) * len(rows.names) + rows.triangle) * 4096 + rows.origin % 4096)[0]
    book = Book(key, ids, rows.triangle, rows.origin, rows.month, rows.order, amounts)
    if balances and not snapshots:
        book = balances_as_movements(book, part, balances, listing, options)
        balances = []
    if snapshots or options.cap:
        book = book.take(in_time(book.key, book.order))
    if not snapshots and claim is not None and options.incremental is None and "paid" in amounts:
        require_no_running_total(book, listing.source, rows.labels["paid"])
    if snapshots:
        book = with_closing_rows(one_row_a_date(book, listing), balances, listing, options, notes)
    on_file = {m: float(np.nansum(last_balances(book, m) if m in balances else a)) for m, a in book.amounts.items()}
    steps = {m: differenced(book.key, a) if m in balances else np.nan_to_num(a) for m, a in book.amounts.items()}
    if "case" in steps and "paid" in steps:
        steps["incurred"], on_file["incurred"] = steps["paid"] + steps["case"], on_file["paid"] + on_file["case"]
    steps.pop("case", None)
    above = {m: float(steps[m].sum()) for m in LOSSES if m in steps and options.cap}
    for measure in above:
        running = pd.Series(steps[measure]).groupby(book.key, sort=False).cumsum().to_numpy()
        steps[measure] = differenced(book.key, np.minimum(running, options.cap or np.inf))
        above[measure] -= float(steps[measure].sum())
    movements = {m: Movements(book.triangle, book.origin, book.month, step) for m, step in steps.items()}
    if claim is not None:
        movements = _counts(rows, claim) | movements
    return Ledger(movements, on_file, above, np.unique(rows.month) if snapshots else None)


def _counts(rows: Entries, claim: Array) -> dict[str, Movements]:
    """Each claim counts from its report date or else its first row, and as closed from the date on its last row."""
    key = pd.factorize(claim.astype(np.int64) * len(rows.names) + rows.triangle)[0]
    first, latest = np.full(key.max() + 1, NEVER, np.int32), np.zeros(key.max() + 1, np.int64)
    np.minimum.at(first, key, np.minimum(rows.month, rows.dates.get("report_date", NEVER)).astype(np.int32))
    np.maximum.at(latest, key, rows.order.astype(np.int64) * len(key) + np.arange(len(key)))
    row = latest % len(key)
    months = {"count": first} | ({"closed": rows.dates["close_date"][row]} if "close_date" in rows.dates else {})
    return {
        measure: Movements(
            rows.triangle[row], rows.origin[row], np.maximum(month, rows.origin[row]), 1.0 * (month < NEVER)
        )
        for measure, month in months.items()
    }
