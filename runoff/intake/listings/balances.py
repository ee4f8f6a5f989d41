"""Balances claim by claim, and their differences."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.intake.listings.sources import Listing
from runoff.intake.read_options import ReadOptions, option

REPEATED = 0.4  # of a snapshot's rows, which shows that it was pasted twice


@dataclass(frozen=True, eq=False)
class Book:
    key: Array  # one for each claim, triangle and origin
    claim: Array
    triangle: Array
    origin: Array
    month: Array
    order: Array
    amounts: dict[str, Array]

    def take(self, rows: Array) -> "Book":
        arrays = (self.key, self.claim, self.triangle, self.origin, self.month, self.order)
        key, claim, triangle, origin, month, order = (array[rows] for array in arrays)
        return Book(key, claim, triangle, origin, month, order, {m: a[rows] for m, a in self.amounts.items()})


def in_time(key: Array, order: Array) -> Array:
    """The rows by claim and date, and within a day as in the file."""
    return np.argsort(key * 2**20 + (order - order.min()), kind="stable")


def balances_as_movements(
    book: Book, part: Array | None, balances: list[str], listing: Listing, options: ReadOptions
) -> Book:
    """Each claimant has a balance of its own. Within a day, the rows run the way that the file's dates do."""
    key = book.key if part is None else pd.factorize(book.key * (part.max() + 2) + part + 1)[0]
    by_claim = np.argsort(key, kind="stable")
    steps = np.sign(np.diff(book.order[by_claim]))[np.diff(key[by_claim]) == 0]
    newest_first = (steps < 0).any() and not (steps > 0).any()
    rows = len(key) - 1 - in_time(key[::-1], book.order[::-1]) if newest_first else in_time(key, book.order)
    book, key, amounts = book.take(rows), key[rows], {}
    same_day, last = (np.diff(key) == 0) & (np.diff(book.order) == 0), np.append(np.diff(key) != 0, True)
    for measure in balances:
        values = book.amounts[measure]
        if {-1, 1} <= set(np.unique(steps)) and (same_day & (np.abs(np.diff(values)) > 0)).any():
            raise InputError(
                f"{listing.source}: a claim has two {measure} balances on one day, and the rows are in no order"
            )
        left_open = last & np.isnan(values) & (_filled(key, values) != 0)
        if measure == "case" and left_open.any() and options.gaps is None and "measure" not in listing.columns:
            raise InputError(
                f"{listing.source}: the last balance of {left_open.sum():,} claim(s) is blank. Say whether that is nil "
                f"(zero) or unchanged (missing): {option('gaps', 'zero or missing')}"
            )
        amounts[measure] = differenced(
            key, np.nan_to_num(values) if options.gaps == "zero" and measure == "case" else values
        )
    return replace(book, amounts=book.amounts | amounts)


def one_row_a_date(book: Book, listing: Listing) -> Book:
    """A claim may have several rows in one snapshot, such as one for each cover."""
    first = np.flatnonzero(np.append(True, (np.diff(book.key) != 0) | (np.diff(book.order) != 0)))
    values = np.nan_to_num(next(iter(book.amounts.values())))
    again = (np.diff(book.key) == 0) & (np.diff(book.order) == 0) & (np.diff(values) == 0) & (values[1:] != 0)
    if "claim" in listing.columns and again.any():
        for date in np.unique(book.order[1:][again]):
            if (again & (book.order[1:] == date)).sum() > REPEATED * ((book.order == date) & (values != 0)).sum() > 1:
                raise InputError(f"{listing.source}: the claims of one snapshot are there twice, with the same amounts")
    sums = {measure: np.add.reduceat(np.nan_to_num(values), first) for measure, values in book.amounts.items()}
    return replace(book.take(first), amounts=sums)


def with_closing_rows(
    book: Book, balances: list[str], listing: Listing, options: ReadOptions, notes: list[str]
) -> Book:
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


def last_balances(book: Book, measure: str) -> Array:
    return _filled(book.key, book.amounts[measure])[np.append(np.diff(book.key) != 0, True)]


def differenced(key: Array, balances: Array) -> Array:
    balances = _filled(key, balances)
    return np.where(np.append(True, np.diff(key) != 0), balances, np.diff(balances, prepend=0))
