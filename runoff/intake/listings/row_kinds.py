"""Whether the rows of a listing are movements or totals to date."""

import numpy as np
import pandas as pd

from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.intake.headers import says_cumulative
from runoff.intake.listings.balances import Book, in_time
from runoff.intake.listings.entries import Entries
from runoff.intake.listings.names import dated_by, says_movement
from runoff.intake.listings.sources import Listing
from runoff.intake.periods import date_label
from runoff.intake.read_options import FORM_OPTION, ReadOptions, option

RELEASES = 0.05  # a column of which so many amounts are negative holds movements, and not balances
RISING, SAMPLE = 0.95, 20_000  # the share of steps that rise in a running total, among so many claims
EARLIER = 0.02  # of the rows, whose origins are over a year before the first of all


def holds_snapshots(listing: Listing, rows: Entries, options: ReadOptions) -> bool:
    """By the name of the amounts, then the user's word, then the name of the date."""
    label = rows.labels["paid" if "paid" in rows.labels else next(iter(rows.labels))]
    dated = dated_by(listing.heading("development"))
    if says_cumulative(label) or options.incremental is False:
        return dated != "transaction" or "claim" not in listing.columns
    if options.incremental or says_movement(label) or dated:
        return not (options.incremental or says_movement(label) or dated == "transaction")
    raise InputError(
        f"{listing.source}: each row could be a movement, or a claim's total to date; say which ({FORM_OPTION})"
    )


def is_balance(
    listing: Listing, rows: Entries, measure: str, claim: Array | None, snapshots: bool, options: ReadOptions
) -> bool:
    label, values = rows.labels[measure], rows.amounts[measure]
    if says_cumulative(label) or says_movement(label):
        return says_cumulative(label)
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


def require_early_history(rows: Entries, source: str) -> None:
    """An extract from some date on lacks what its older claims paid before."""
    first = rows.month.min()
    if (rows.origin + rows.finest[0] + 12 < first).mean() > EARLIER and (rows.month - rows.origin).min() < 12:
        raise InputError(
            f"{source} starts in {date_label(int(first) + 1, 12)[:7]}, over a year after many of its claims, so their "
            f"earlier payments seem to be missing. Add them, or say that there were none ({option('gaps', 'zero')})"
        )


def require_no_running_total(book: Book, source: str, label: str) -> None:
    """Judged on some of the claims, which spares sorting them all."""
    some = book.take(np.flatnonzero((book.key < SAMPLE) & (np.nan_to_num(book.amounts["paid"]) > 0)))
    if not len(some.key):
        return
    some = some.take(in_time(some.key, some.order))
    steps = np.diff(some.amounts["paid"])[(np.diff(some.key) == 0) & (np.diff(some.order) > 0)]
    if (steps > 0).sum() >= 20 and (steps > 0).sum() > RISING * (steps != 0).sum() and not says_cumulative(label):
        raise InputError(
            f"{source}: {label!r} hardly ever falls within a claim, as a running total would not; say which "
            f"it is ({FORM_OPTION})"
        )
