"""Cells that were known at the last valuation, and are different in today's data, are found here."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from runoff.core.csv_tables import amount_format
from runoff.core.notice import Notice
from runoff.core.triangle import Array, Triangle
from runoff.errors import listed

ROUNDING = 1e-6  # the share by which a cell may differ after passing through another program


def restated(earlier: Mapping[str, pd.DataFrame], triangle: Triangle, since: str) -> Iterator[Notice]:
    """Give a notice for each loss that has been restated. Cells are compared where both valuations have the same age.

    At stake is the sum over the origins of each one's largest change.

    Args:
        earlier: By loss, the amounts at the last valuation, with the origins' starts down and the ages across.
        triangle: Today's data.
        since: That valuation's date.
    """
    for loss, amounts in earlier.items():
        if loss not in triangle.values:
            continue
        before = amounts.reindex(index=list(triangle.starts), columns=list(triangle.ages)).to_numpy(float)
        change = triangle.known(loss) - before
        is_restated = np.abs(change) > ROUNDING * np.abs(before)
        if not is_restated.any():
            continue
        origins = triangle.labels(np.flatnonzero(is_restated.any(axis=1)))
        largest = np.where(is_restated, np.abs(change), 0).max(axis=1)
        spec = amount_format(float(np.nanmax(np.abs(before))))
        yield Notice(
            "restated",
            f"{is_restated.sum()} {loss} cell(s) of origin {listed(origins)} have been restated since {since}, by up "
            f"to {largest.max():{spec}}. The latest amounts of that date have changed by {_last(change).sum():+{spec}} "
            "in all. The bridge counts this as experience; check that it is meant.",
            float(largest.sum()),
            origins,
        )


def _last(values: Array) -> Array:
    """Give the last number of each row, or zero if it has none."""
    return np.array([row[~np.isnan(row)][-1:].sum() for row in values])
