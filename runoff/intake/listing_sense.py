"""Transactions that cannot be what they seem are refused here."""

import numpy as np

from runoff.intake.apply.listing.balances import in_time
from runoff.intake.apply.listing.sums import SummedListing
from runoff.intake.periods import date_label
from runoff.intake.propose.cell_tables import form_choices
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.reading.view import choice_for_all

EARLIER = 0.02  # the share of rows whose origins are over a year before the first transaction of all
RISING = 0.95  # the share of steps that rise in a running total
FEWEST_RISES = 20
CLAIMS_TO_SAMPLE = 20_000  # which spares sorting them all


def require_sense(listing: SummedListing, options: ReadOptions) -> None:
    table = listing.view.table
    if not table.snapshots and not any(table.cumulative.values()) and table.gaps != "zero":
        _require_early_history(listing)
    is_stated = options.incremental is not None or table.grounds.get("cumulative", "stated") == "stated"
    if not table.snapshots and table.cumulative.get("paid") is False and not is_stated:
        _require_no_running_total(listing)


def _require_early_history(listing: SummedListing) -> None:
    """An extract from some date on lacks what its older claims paid before."""
    rows = listing.rows
    first = int(rows.month.min())
    if (rows.origin + rows.origin_months + 12 < first).mean() > EARLIER and (rows.month - rows.origin).min() < 12:
        raise listing.view.question(
            f"{listing.view.grid.source} starts in {date_label(first + 1, 12)[:7]}, over a year after many of its "
            "claims, so their earlier payments seem to be missing. Add them if they are",
            [choice_for_all("there were none", option("gaps", "zero"), "gaps", "zero")],
        )


def _require_no_running_total(listing: SummedListing) -> None:
    rows = listing.rows
    if rows.claim is None or "paid" not in rows.amounts:
        return
    some = np.flatnonzero((rows.claim < CLAIMS_TO_SAMPLE) & (rows.amounts["paid"] > 0))
    if not len(some):
        return
    key = rows.claim[some].astype(np.int64) * len(rows.names) + rows.triangle[some]
    order = in_time(key, rows.order[some])
    is_later_in_claim = (np.diff(key[order]) == 0) & (np.diff(rows.order[some][order]) > 0)
    steps = np.diff(rows.amounts["paid"][some][order])[is_later_in_claim]
    rises = (steps > 0).sum()
    if rises >= FEWEST_RISES and rises > RISING * (steps != 0).sum():
        view = listing.view
        text = f"{view.grid.source}: paid hardly ever falls within a claim, as a running total would not"
        raise view.question(text, form_choices(view, ["paid"]))
