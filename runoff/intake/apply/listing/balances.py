"""Balances are followed claim by claim here, so that their differences can be taken."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from runoff.core.triangle import Array
from runoff.intake.read_options import option
from runoff.intake.reading.view import View, choice_for_all

PASTED_TWICE = 0.4  # the share of a snapshot's rows that repeat, which no claims with several covers would reach
HALF_A_CENT = 0.005
LONGEST_ORDER = 2**20  # more than the days from any listing's first row to its last


@dataclass(frozen=True, eq=False)
class Accounts:
    """A listing's rows, as in `Rows`, with a `key` for each claim in each triangle and origin. Arrays are `(row,)`."""

    key: Array
    claim: Array
    triangle: Array
    origin: Array
    month: Array
    order: Array
    amounts: dict[str, Array]

    def take(self, rows: Array) -> "Accounts":
        arrays = {field.name: getattr(self, field.name)[rows] for field in fields(self) if field.name != "amounts"}
        return Accounts(**arrays, amounts={measure: values[rows] for measure, values in self.amounts.items()})


def in_time(key: Array, order: Array) -> Array:
    """Sort the rows by claim and date, and within a day as in the file."""
    return np.argsort(key.astype(np.int64) * LONGEST_ORDER + (order - order.min()), kind="stable")


def is_last(key: Array) -> Array:
    """Mark each claim's last row, among sorted rows."""
    return np.append(np.diff(key) != 0, True)


def carried_forward(key: Array, balances: Array) -> Array:
    """Fill each blank balance with the claim's last one."""
    if not np.isnan(balances).any():
        return balances
    return pd.Series(balances).groupby(key, sort=False).ffill().fillna(0).to_numpy()


def differenced(key: Array, balances: Array) -> Array:
    balances = carried_forward(key, balances)
    is_first = np.append(True, np.diff(key) != 0)
    return np.where(is_first, balances, np.diff(balances, prepend=0))


def balances_as_movements(accounts: Accounts, claimant: Array | None, balances: list[str], view: View) -> Accounts:
    """Difference the balances that stand among transactions. Each claimant has a balance of its own."""
    key = accounts.key
    if claimant is not None:
        key = pd.factorize(key.astype(np.int64) * (claimant.max() + 2) + claimant + 1)[0]
    by_claim = np.argsort(key, kind="stable")
    steps = np.diff(accounts.order[by_claim])[np.diff(key[by_claim]) == 0]
    runs_back = (steps < 0).any()
    runs_forward = (steps > 0).any()
    # Within a day, the rows run the way that the file's dates do.
    if runs_back and not runs_forward:
        rows = len(key) - 1 - in_time(key[::-1], accounts.order[::-1])
    else:
        rows = in_time(key, accounts.order)
    accounts = accounts.take(rows)
    key = key[rows]
    same_day = (np.diff(key) == 0) & (np.diff(accounts.order) == 0)
    movements = {}
    for measure in balances:
        values = accounts.amounts[measure]
        if runs_back and runs_forward and (same_day & (np.abs(np.diff(values)) > 0)).any():
            raise view.question(
                f"{view.grid.source}: a claim has two {measure} balances on one day, and the rows are in no order"
            )
        if measure == "case":
            values = _with_last_reserves(key, values, view)
        movements[measure] = differenced(key, values)
    return replace(accounts, amounts=accounts.amounts | movements)


def one_row_a_date(accounts: Accounts, view: View) -> Accounts:
    """Add up the rows that a claim has in one snapshot, such as one for each cover. The rows are sorted."""
    same_date = (np.diff(accounts.key) == 0) & (np.diff(accounts.order) == 0)
    values = np.nan_to_num(next(values for measure, values in accounts.amounts.items() if measure != "closed"))
    repeats = same_date & (np.diff(values) == 0) & (values[1:] != 0)
    for date in np.unique(accounts.order[1:][repeats]) if view.having("claim") else ():
        most = PASTED_TWICE * ((accounts.order == date) & (values != 0)).sum()
        if (repeats & (accounts.order[1:] == date)).sum() > most > 1:
            raise view.question(
                f"{view.grid.source}: the claims of one snapshot are there twice, with the same amounts"
            )
    first = np.flatnonzero(np.append(True, ~same_date))
    sums = {measure: np.add.reduceat(np.nan_to_num(values), first) for measure, values in accounts.amounts.items()}
    return replace(accounts.take(first), amounts=sums)


@dataclass(frozen=True, eq=False)
class Departures:
    """The claims that are missing from the next snapshot. Arrays are `(departure,)`.

    Attributes:
        row: That of the claim's last appearance before it.
        moved: Whether the claim is in that snapshot under another origin or line.
        returns: Whether it is in a later one.
        paid: What it had paid. `case` is what it had outstanding.
    """

    row: Array
    moved: Array
    returns: Array
    paid: Array
    case: Array

    @property
    def for_good(self) -> Array:
        return ~self.moved & ~self.returns


def departures(accounts: Accounts) -> Departures:
    """Find the departures among sorted snapshots that have one row for each claim and date."""
    date = pd.factorize(accounts.order, sort=True)[0]
    date_count = date.max() + 1
    follows = np.append((np.diff(accounts.key) == 0) & (np.diff(date) == 1), False)
    row = np.flatnonzero(~follows & (date < date_count - 1))
    sighting = accounts.claim.astype(np.int64) * date_count + date
    arrives = np.append(True, ~follows[:-1])
    last = {measure: values[row] for measure, values in accounts.amounts.items()}
    paid = last.get("paid", np.zeros(len(row)))
    case = last["incurred"] - paid if {"paid", "incurred"} <= set(last) else last.get("case", np.zeros(len(row)))
    moved = np.isin(sighting[row] + 1, sighting[arrives])
    return Departures(row, moved, ~is_last(accounts.key)[row], last.get("paid", last.get("incurred", paid)), case)


def with_closing_rows(accounts: Accounts, balances: list[str], view: View, notes: list[str]) -> Accounts:
    """Add a row for each departure, which holds what the claim then stands at. The measure `withdrawn` marks those."""
    gone = departures(accounts)
    if not len(gone.row):
        return accounts
    source = view.grid.source
    gaps = view.table.gaps
    withdrawn = gone.for_good & (gone.paid == 0) & bool(view.table.withdrawn)
    has_reserve = np.abs(gone.case) > HALF_A_CENT
    if gaps is None and (unsure := gone.for_good & ~withdrawn & has_reserve).any():
        meanings = {"zero": "they closed for what was paid", "missing": "they stayed as they were"}
        raise view.question(
            f"{source}: {unsure.sum():,} claim(s) with a reserve are missing from a later snapshot",
            [choice_for_all(meaning, option("gaps", gap), "gaps", gap) for gap, meaning in meanings.items()],
        )
    said = {
        "change origin or line. Each snapshot counts as it stands": gone.moved,
        "leave the snapshots with nothing paid, and count for nothing from then on": withdrawn,
        "with a reserve miss a snapshot and return. They were held as they were": (
            gone.returns & ~gone.moved & has_reserve & (gaps is None)
        ),
    }
    notes += [f"{source}: {claims.sum():,} claim(s) {what}." for what, claims in said.items() if claims.any()]

    last = {measure: values[gone.row] for measure, values in accounts.amounts.items()}
    if gaps == "zero" and "paid" in last:
        last |= {"case": np.zeros(len(gone.row)), "incurred": gone.paid}
    snapshots, first_rows = np.unique(accounts.order, return_index=True)
    following = np.searchsorted(snapshots, accounts.order[gone.row]) + 1
    whole = accounts.take(np.insert(np.arange(len(accounts.key)), gone.row + 1, gone.row))
    new = gone.row + 1 + np.arange(len(gone.row))
    whole.order[new] = snapshots[following]
    whole.month[new] = accounts.month[first_rows][following]
    for measure, values in whole.amounts.items():
        values[new] = np.where(gone.moved | withdrawn, 0, last[measure]) if measure in balances else 0
    whole.amounts["withdrawn"] = np.zeros(len(whole.key))
    whole.amounts["withdrawn"][new] = withdrawn
    return whole


def _with_last_reserves(key: Array, reserves: Array, view: View) -> Array:
    """Settle what a blank reserve means. It matters where it is a claim's last."""
    if view.table.gaps == "zero":
        return np.nan_to_num(reserves)
    left_open = is_last(key) & np.isnan(reserves) & (carried_forward(key, reserves) != 0)
    if left_open.any() and view.table.gaps is None and not view.having("measure"):
        meanings = {"zero": "it is nil", "missing": "it is unchanged"}
        raise view.question(
            f"{view.grid.source}: the last balance of {left_open.sum():,} claim(s) is blank",
            [choice_for_all(meaning, option("gaps", gap), "gaps", gap) for gap, meaning in meanings.items()],
        )
    return reserves
