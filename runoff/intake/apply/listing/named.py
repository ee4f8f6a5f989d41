"""The claims of an event, or those with some numbers, are found in a listing here."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from runoff.core.listed_claims import ClaimSet
from runoff.core.triangle import Array
from runoff.intake.apply.listing import columns
from runoff.intake.apply.listing.sums import SummedListing
from runoff.intake.reading.view import View


def members_of(sets: Sequence[ClaimSet], listing: SummedListing) -> dict[ClaimSet, pd.DataFrame]:
    """Find each set's claims among those that are on file by the valuation date.

    Returns:
        For each set, a row for each `claim` in each `triangle` and `origin`, as in `Rows`, with its `number` on file.
    """
    rows = listing.rows
    if not sets:
        return {}
    if rows.claim is None:
        nothing = pd.DataFrame(columns=["claim", "triangle", "origin", "number"], dtype=int)
        return dict.fromkeys(sets, nothing)
    known = pd.DataFrame({"claim": rows.claim, "triangle": rows.triangle, "origin": rows.origin})
    known = known[rows.month < listing.calendar.valuation].drop_duplicates()
    known["number"] = _names(listing.views, "claim")[known["claim"]]
    events = known["claim"].map(_events(listing))
    return {
        asked: known[events == asked.event.casefold() if asked.event else known["number"].isin(asked.numbers)]
        for asked in sets
    }


def _events(listing: SummedListing) -> pd.Series:
    """Give each claim's event in lower case: that of its latest snapshot, or of its last transaction that names one.

    So a claim that was only later put down to a storm belongs to it from the start.
    """
    rows = listing.rows
    if rows.event is None:
        return pd.Series(dtype=object)
    table = pd.DataFrame({"claim": rows.claim, "order": rows.order, "event": rows.event})
    counts = rows.month < listing.calendar.valuation
    if not listing.view.table.snapshots:
        counts &= rows.event >= 0
    latest = table[counts].sort_values(["order", "event"]).groupby("claim")["event"].last()
    return latest.map(dict(enumerate(name.casefold() for name in _names(listing.views, "event"))))


def _names(views: Sequence[View], role: str) -> Array:
    """Give what the file calls each of the numbers of `columns.identifiers`. Several columns are joined by spaces."""
    numbers = columns.identifiers(views, role)
    names = np.full(numbers.max() + 1, "", object)
    start = 0
    for view in views:
        written = [columns.raw(view, column) for column in view.having(role)]
        present, first_rows = np.unique(numbers[start : start + len(written[0])], return_index=True)
        parts = zip(*(column.take(first_rows[present >= 0]).to_pylist() for column in written), strict=True)
        names[present[present >= 0]] = [" ".join(map(_as_written, labels)) for labels in parts]
        start += len(written[0])
    return names


def _as_written(label: object) -> str:
    """Give a label as text. A whole number loses any `.0`, which a spreadsheet may have added."""
    return re.sub(r"^(\d+)\.0$", r"\1", str(label).strip())
