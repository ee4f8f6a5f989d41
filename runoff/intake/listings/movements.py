"""Every listing as movements: balances are differenced claim by claim, and each claim is capped and counted."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runoff.core.triangle import LOSSES, Array
from runoff.errors import InputError
from runoff.intake.headers import says_cumulative, says_incremental, words
from runoff.intake.listings.columns import dated_by
from runoff.intake.listings.entries import NEVER, Entries
from runoff.intake.listings.sources import Listing
from runoff.intake.read_options import FORM_OPTION, ReadOptions, column_option, option

RELEASES = 0.05  # a column of which so many amounts are negative holds movements, and not balances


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


def ledger(listing: Listing, rows: Entries, claim: Array | None, options: ReadOptions, notes: list[str]) -> Ledger:
    snapshots = _holds_snapshots(listing, rows, options)
    amounts = {m: a for m, a in rows.amounts.items() if m != "case" or "incurred" not in rows.amounts}
    balances = [m for m in amounts if _is_balance(listing, rows, m, claim, snapshots, options)]
    if claim is None and (options.cap or (balances and not snapshots)):
        need = "a cap" if options.cap else f"the balances in {rows.labels[balances[0]]!r}"
        raise InputError(
            f"{listing.source}: {need} cannot be used without a column that names each claim ({column_option('claim')})"
        )
    ids = np.zeros(len(rows.month), np.int64) if claim is None else claim
    key = pd.factorize((ids.astype(np.int64) * len(rows.names) + rows.triangle) * 4096 + rows.origin % 4096)[0]
    book = _Book(key, ids, rows.triangle, rows.origin, rows.month, rows.order, amounts)
    if balances or options.cap:
        book = book.take(np.argsort(key * 2**20 + (rows.order - rows.order.min()), kind="stable"))
    if snapshots:
        book = _with_closing_rows(_one_row_a_date(book), balances, listing, options, notes)
    on_file = {m: float(np.nansum(_last(book, m) if m in balances else a)) for m, a in book.amounts.items()}
    steps = {m: _differenced(book.key, a) if m in balances else np.nan_to_num(a) for m, a in book.amounts.items()}
    if "case" in steps and "paid" in steps:
        steps["incurred"], on_file["incurred"] = steps["paid"] + steps["case"], on_file["paid"] + on_file["case"]
    steps.pop("case", None)
    above = {m: float(steps[m].sum()) for m in LOSSES if m in steps and options.cap}
    for measure in above:
        running = pd.Series(steps[measure]).groupby(book.key, sort=False).cumsum().to_numpy()
        steps[measure] = _differenced(book.key, np.minimum(running, options.cap or np.inf))
        above[measure] -= float(steps[measure].sum())
    movements = {m: Movements(book.triangle, book.origin, book.month, step) for m, step in steps.items()}
    if claim is not None:
        movements = _counts(rows, claim) | movements
    return Ledger(movements, on_file, above, np.unique(rows.month) if snapshots else None)


@dataclass(frozen=True, eq=False)
class _Book:
    key: Array  # one for each claim, triangle and origin
    claim: Array
    triangle: Array
    origin: Array
    month: Array
    order: Array
    amounts: dict[str, Array]

    def take(self, rows: Array) -> "_Book":
        arrays = (self.key, self.claim, self.triangle, self.origin, self.month, self.order)
        key, claim, triangle, origin, month, order = (array[rows] for array in arrays)
        return _Book(key, claim, triangle, origin, month, order, {m: a[rows] for m, a in self.amounts.items()})


def _holds_snapshots(listing: Listing, rows: Entries, options: ReadOptions) -> bool:
    """By the name of the amounts, then the user's word, then the name of the date."""
    label = rows.labels["paid" if "paid" in rows.labels else next(iter(rows.labels))]
    dated = dated_by(listing.heading("development"))
    if _says_balance(label) or options.incremental is False:
        return dated != "transaction" or "claim" not in listing.columns
    if options.incremental or _says_movement(label) or dated:
        return not (options.incremental or _says_movement(label) or dated == "transaction")
    raise InputError(
        f"{listing.source}: each row could be a movement, or a claim's total to date; say which ({FORM_OPTION})"
    )


def _is_balance(
    listing: Listing, rows: Entries, measure: str, claim: Array | None, snapshots: bool, options: ReadOptions
) -> bool:
    label, values = rows.labels[measure], rows.amounts[measure]
    if _says_balance(label) or _says_movement(label):
        return _says_balance(label)
    if snapshots or options.incremental is False:
        return True
    given = values[np.nan_to_num(values) != 0]
    single = claim is not None and len(pd.unique(claim)) == len(claim)
    if measure not in ("incurred", "case") or single or not len(given) or (given < 0).mean() >= RELEASES:
        return False
    if measure == "incurred" and (options.incremental or np.array_equal(values, rows.amounts.get("paid", ()))):
        return False
    raise InputError(
        f"{listing.source}: among transactions, {label!r} could be balances or their movements; "
        f"call it '{measure} balance' or '{measure} movement'"
    )


def _says_balance(label: str) -> bool:
    return says_cumulative(label) or "todate" in "".join(words(label))


def _says_movement(label: str) -> bool:
    return says_incremental(label) or bool({"change", "changes", "delta"} & set(words(label)))


def _one_row_a_date(book: _Book) -> _Book:
    """A claim may have several rows in one snapshot, such as one for each cover."""
    first = np.flatnonzero(np.append(True, (np.diff(book.key) != 0) | (np.diff(book.order) != 0)))
    sums = {measure: np.add.reduceat(np.nan_to_num(values), first) for measure, values in book.amounts.items()}
    return replace(book.take(first), amounts=sums)


def _with_closing_rows(
    book: _Book, balances: list[str], listing: Listing, options: ReadOptions, notes: list[str]
) -> _Book:
    """A row for each claim that is missing from the next snapshot: it has moved, closed, or not changed."""
    dates, date = np.unique(book.order, return_inverse=True)
    follows = np.append((np.diff(book.key) == 0) & (np.diff(date) == 1), False)
    gone = np.flatnonzero(~follows & (date < len(dates) - 1))
    if not len(gone) or "claim" not in listing.columns:
        return book
    present = book.claim.astype(np.int64) * len(dates) + date
    arrives = np.append(True, ~follows[:-1])
    moved = np.isin(present[gone] + 1, present[arrives])
    last = {measure: values[gone] for measure, values in book.amounts.items()}
    paid = last.get("paid", np.zeros(len(gone)))
    case = last["incurred"] - paid if {"paid", "incurred"} <= set(last) else last.get("case", np.zeros(len(gone)))
    if len(unsure := np.flatnonzero(~moved & (np.abs(case) > 0.005))) and options.gaps is None:
        raise InputError(
            f"{listing.source}: {len(unsure):,} claim(s) with a reserve are missing from a later snapshot. Say whether "
            "they closed for what was paid (zero) or stayed as they were (missing): "
            f"{option('gaps', 'zero or missing')}"
        )
    if moved.any():
        notes.append(
            f"{listing.source}: {moved.sum():,} claim(s) change origin or line. Each snapshot counts as it stands."
        )
    if options.gaps == "zero":
        last |= {m: new for m, new in (("case", 0 * paid), ("incurred", paid)) if m in last and "paid" in last}
    whole = book.take(np.insert(np.arange(len(date)), gone + 1, gone))
    new = gone + 1 + np.arange(len(gone))
    whole.order[new] = dates[date[gone] + 1]
    whole.month[new] = pd.Series(book.month).groupby(date).first().to_numpy()[date[gone] + 1]
    for measure, values in whole.amounts.items():
        values[new] = np.where(moved | (measure not in balances), 0, last[measure])
    return whole


def _filled(key: Array, balances: Array) -> Array:
    """A blank balance is the claim's last one."""
    if not np.isnan(balances).any():
        return balances
    return pd.Series(balances).groupby(key, sort=False).ffill().fillna(0).to_numpy()


def _last(book: _Book, measure: str) -> Array:
    return _filled(book.key, book.amounts[measure])[np.append(np.diff(book.key) != 0, True)]


def _differenced(key: Array, balances: Array) -> Array:
    balances = _filled(key, balances)
    return np.where(np.append(True, np.diff(key) != 0), balances, np.diff(balances, prepend=0))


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
