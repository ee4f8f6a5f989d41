"""A simulated amount is counted into bins here, so that its shape can be stored and drawn without its draws."""

import numpy as np
import pandas as pd

from runoff.core.triangle import Array

COLUMNS = ["low", "high", "share"]
QUANTILES = (0.001, 0.997)  # between which the bins lie, so that a long right tail does not squash the rest
BINS = 45  # trades detail against noise
ROUNDING = 1e-9  # of the amount; draws that differ by less are all the same


def histogram(draws: Array, spanning: Array | None = None) -> pd.DataFrame:
    """Give a row for each bin, with its ends and the share of all the draws that fall in it.

    The bins suit the draws themselves, or those in `spanning`, so that two histograms can share them.
    """
    low, high = np.quantile(draws if spanning is None else spanning, QUANTILES)
    if not high - low > ROUNDING * abs(high):  # an amount that is certain has no shape
        return pd.DataFrame(columns=COLUMNS)
    counts, edges = np.histogram(draws, BINS, (low, high))
    return pd.DataFrame({"low": edges[:-1], "high": edges[1:], "share": counts / len(draws)})
