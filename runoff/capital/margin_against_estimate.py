"""This module measures how the margin grows with the best estimate (Meyers 2019, Figure 11.9)."""

import numpy as np
import pandas as pd
import scipy

KEY = ["period", "model", "method", "horizon", "line"]
FEWEST_TRIANGLES = 3  # a line through two points has no standard error


def margin_regression(margins: pd.DataFrame) -> pd.DataFrame:
    """Fit `log margin = a + b log best estimate` over the insurers, once for each value of `KEY` that has enough.

    Args:
        margins: A row for each margin, with the columns of `KEY`, `best_estimate` and `risk_margin`.

    Returns:
        A row for each fit: `a` and `b` with their standard errors, the `n` margins that were used, and the
        `n_left_out` that have no logarithm.
    """
    rows = []
    for key, group in margins.groupby(KEY, sort=False):
        positive = group[(group["best_estimate"] > 0) & (group["risk_margin"] > 0)]
        if positive["best_estimate"].nunique() < FEWEST_TRIANGLES:
            continue
        log_estimates, log_margins = np.log(positive[["best_estimate", "risk_margin"]].to_numpy(float)).T
        fit = scipy.stats.linregress(log_estimates, log_margins)
        left_out = len(group) - len(positive)
        rows.append((*key, fit.intercept, fit.intercept_stderr, fit.slope, fit.stderr, len(positive), left_out))
    return pd.DataFrame(rows, columns=[*KEY, "a", "a_se", "b", "b_se", "n", "n_left_out"])
