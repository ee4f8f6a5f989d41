"""Every listing becomes movements here: balances are differenced, and each claim is capped and counted."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runoff.core.triangle import LOSSES, Array
from runoff.intake.apply.listing import balances as by_claim
from runoff.intake.apply.listing.balances import Accounts
from runoff.intake.apply.listing.rows import NEVER, Rows
from runoff.intake.read_options import ReadOptions, column_option
from runoff.intake.reading.view import View


@dataclass(frozen=True, eq=False)
class Movements:
    """The changes in one measure, `(movement,)`, each with its triangle, origin, month and claim as in `Rows`."""

    triangle: Array
    origin: Array
    month: Array
    amount: Array
    claim: Array

    def of_claims(self, claims: Array) -> "Movements":
        """Keep the movements of these claims."""
        kept = np.isin(self.claim, claims)
        return Movements(**{name: values[kept] for name, values in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Ledger:
    """A listing's `movements`, with the totals that are `on_file` and the movements `above_cap`, all by measure.

    `account` keys each movement of paid or incurred by its claim, triangle and origin. Where claims are capped or cut,
    those movements are in order of account and date.
    """

    movements: dict[str, Movements]
    on_file: dict[str, float]
    above_cap: dict[str, Movements]
    account: Array


def accounts_of(rows: Rows) -> Accounts:
    """Key the rows. Where claims are not named, each triangle and origin counts as one."""
    claim = np.zeros(len(rows.month), np.int64) if rows.claim is None else rows.claim
    key = _split_by(_split_by(claim, rows.triangle), rows.origin)
    superfluous = "case" if "incurred" in rows.amounts else ""
    amounts = {measure: values for measure, values in rows.amounts.items() if measure != superfluous}
    return Accounts(key, claim, rows.triangle, rows.origin, rows.month, rows.order, amounts)


def ledger(rows: Rows, view: View, options: ReadOptions, notes: list[str]) -> Ledger:
    """Turn the rows into movements, as `view` says of the first listing and so of all."""
    accounts, balances = _prepared(rows, view, options, notes)
    steps = {}
    on_file = {}
    for measure, values in accounts.amounts.items():
        if measure in balances:
            steps[measure] = by_claim.differenced(accounts.key, values)
            on_file[measure] = float(values[by_claim.is_last(accounts.key)].sum())
        else:
            steps[measure] = np.nan_to_num(values)
            on_file[measure] = float(np.nansum(values))
    case = steps.pop("case", None)
    if case is not None and "paid" in steps:
        steps["incurred"] = steps["paid"] + case
        on_file["incurred"] = on_file["paid"] + on_file["case"]
    movements = {
        measure: Movements(accounts.triangle, accounts.origin, accounts.month, step, accounts.claim)
        for measure, step in steps.items()
    }
    above_cap = {}
    for measure in LOSSES:
        if options.cap and measure in steps:
            capped = _capped(accounts.key, steps[measure], options.cap)
            above_cap[measure] = replace(movements[measure], amount=steps[measure] - capped)
            movements[measure] = replace(movements[measure], amount=capped)

    withdrawn = movements.pop("withdrawn", None)
    if rows.claim is not None:
        movements = _counts(rows, rows.claim, withdrawn) | movements
    return Ledger(movements, on_file, above_cap, accounts.key)


def _prepared(rows: Rows, view: View, options: ReadOptions, notes: list[str]) -> tuple[Accounts, list[str]]:
    """Key and order the rows as far as that is needed. Returns them, and the measures that are still balances."""
    accounts = accounts_of(rows)
    follows_claims = bool(options.cap) or options.cuts_claims
    is_total = view.table.cumulative
    balances = [measure for measure in accounts.amounts if is_total.get(measure, True)]
    if rows.claim is None and (follows_claims or (balances and not view.table.snapshots)):
        by_claim_option = "a cap" if options.cap else "a split or a layer"
        need = by_claim_option if follows_claims else f"the balances of {balances[0]}"
        raise view.question(
            f"{view.grid.source}: {need} cannot be used without a column that names each claim "
            f"({column_option('claim')})"
        )
    if balances and not view.table.snapshots:
        accounts = by_claim.balances_as_movements(accounts, rows.claimant, balances, view)
        balances = []
    if view.table.snapshots or follows_claims:
        accounts = accounts.take(by_claim.in_time(accounts.key, accounts.order))
    if view.table.snapshots:
        accounts = by_claim.one_row_a_date(accounts, view)
        if rows.claim is not None:
            accounts = by_claim.with_closing_rows(accounts, balances, view, notes)
    return accounts, balances


def _capped(account: Array, steps: Array, cap: float) -> Array:
    """Give the steps of each account's running total once that is held to the `cap`."""
    running = pd.Series(steps).groupby(account, sort=False).cumsum().to_numpy()
    return by_claim.differenced(account, np.minimum(running, cap))


def _split_by(key: Array, part: Array) -> Array:
    """Number the distinct pairs. Where each key has only one part, as is usual, the keys will do."""
    part_of_key = np.zeros(key.max() + 1, part.dtype)
    part_of_key[key] = part
    if np.array_equal(part_of_key[key], part):
        return key
    return pd.factorize(key.astype(np.int64) * (part.max() + 1) + part)[0]


def _counts(rows: Rows, claim: Array, withdrawn: Movements | None) -> dict[str, Movements]:
    """Count each claim from its report date or else its first row, and as closed from the date on its last row."""
    key = _split_by(claim, rows.triangle)
    first_month = np.full(key.max() + 1, NEVER, np.int32)
    np.minimum.at(first_month, key, np.minimum(rows.month, rows.dates.get("report_date", NEVER)).astype(np.int32))
    latest = np.zeros(key.max() + 1, np.int64)
    np.maximum.at(latest, key, rows.order.astype(np.int64) * len(key) + np.arange(len(key)))
    has_rows = first_month < NEVER  # a number may be that of a skipped row alone
    last_row = latest[has_rows] % len(key)
    months = {"count": first_month[has_rows]}
    if "close_date" in rows.dates:
        months["closed"] = rows.dates["close_date"][last_row]
    origin = rows.origin[last_row]
    counts = {
        measure: Movements(
            rows.triangle[last_row], origin, np.maximum(month, origin), (month < NEVER).astype(float), claim[last_row]
        )
        for measure, month in months.items()
    }
    if withdrawn:
        reported = counts["count"]
        counts["count"] = Movements(
            np.append(reported.triangle, withdrawn.triangle),
            np.append(reported.origin, withdrawn.origin),
            np.append(reported.month, withdrawn.month),
            np.append(reported.amount, -withdrawn.amount),
            np.append(reported.claim, withdrawn.claim),
        )
    return counts
