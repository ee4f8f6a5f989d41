"""How the margin grows with the best estimate (the monograph's Figure 11.9)."""

import numpy as np
import pandas as pd
import scipy

KEY = ["period", "model", "method", "horizon", "line"]
FEWEST_TRIANGLES = 3


def margin_regression(margins: pd.DataFrame) -> pd.DataFrame:
    """`log margin = a + b log best estimate` by line. Rows that have no logarithm are counted in `n_left_out`."""
    rows = []
    for key, part in margins.groupby(KEY, sort=False):
        used = part[(part["best_estimate"] > 0) & (part["risk_margin"] > 0)]
        if used["best_estimate"].nunique() >= FEWEST_TRIANGLES:
            line = scipy.stats.linregress(*np.log(used[["best_estimate", "risk_margin"]].to_numpy(float)).T)
            rows.append(
                (*key, line.intercept, line.intercept_stderr, line.slope, line.stderr, len(used), len(part) - len(used))
            )
    return pd.DataFrame(rows, columns=[*KEY, "a", "a_se", "b", "b_se", "n", "n_left_out"])
