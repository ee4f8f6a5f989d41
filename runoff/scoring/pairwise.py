"""This module compares each pair of models by their elpd, on the forecasts that both of them made."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from runoff.core.triangle import Array
from runoff.scoring.study import HINDSIGHT, OUTCOMES, by_line

COLUMNS = [
    *("period", "loss", "line", "statistic", "model", "against", "wins", "n", "n_left_out"),
    *("difference", "difference_se", "evidence"),
]
KNOWN_CELLS = "known cells"  # the `evidence` of `elpd_loo`, which needs no outcomes
FORECAST_KEY = ["line", "group", "since"]  # within a period and loss; only a refit in hindsight has the last


def pairwise(fits: pd.DataFrame, hindsight: pd.DataFrame | None = None) -> pd.DataFrame:
    """Compare each model's elpd with each other's on the same triangles. The wins are the monograph's Tables 9.5-9.8.

    Args:
        fits: A row for each fit.
        hindsight: A row for each refit to an earlier valuation. They give `elpd_next` where there are no outcomes.

    Returns:
        A row for each period, loss, line or `ALL`, statistic and ordered pair of models. `difference` is the mean of
        the first model's elpd less the other's. Its standard error takes the `n` forecasts as independent.
    """
    rows = []
    for (period, loss), of_loss in fits.groupby(["period", "loss"], sort=False):
        for line, of_line in by_line(of_loss):
            for statistic in ("elpd_loo", "elpd_test", "elpd_next"):
                evidence, forecasts = _forecasts_to_compare(statistic, of_line, hindsight)
                key = {"period": period, "loss": loss, "line": line, "statistic": statistic, "evidence": evidence}
                rows += [key | pair for pair in _each_pair(forecasts, statistic)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _forecasts_to_compare(
    statistic: str, fits: pd.DataFrame, hindsight: pd.DataFrame | None
) -> tuple[str, pd.DataFrame]:
    """Choose between these fits and their refits, as `validation` does. Returns the `evidence`, and its rows."""
    if statistic == "elpd_loo":
        return KNOWN_CELLS, fits
    has_outcomes = fits["percentile"].notna().any()
    if statistic == "elpd_next" and not has_outcomes and hindsight is not None and len(hindsight):
        return HINDSIGHT, hindsight.merge(fits[["period", "line", "group", "model", "loss"]])
    return OUTCOMES, fits


def _each_pair(forecasts: pd.DataFrame, statistic: str) -> Iterator[dict[str, Any]]:
    """Compare the column `statistic` for each ordered pair of the models that have it."""
    key = [name for name in FORECAST_KEY if name in forecasts]
    table = forecasts.pivot(index=key, columns="model", values=statistic).dropna(axis=1, how="all")
    by_model = {model: scores.to_numpy(float) for model, scores in table.items()}
    for model, against in permutations(by_model, 2):
        yield {"model": model, "against": against} | _comparison(by_model[model] - by_model[against])


def _comparison(all_gains: Array) -> dict[str, float]:
    """Sum up one model's gain over another on each forecast. A gain is NaN where either has no score."""
    gains = all_gains[~np.isnan(all_gains)]
    n = len(gains)
    return {
        "wins": int((gains > 0).sum()),
        "n": n,
        "n_left_out": len(all_gains) - n,
        "difference": gains.mean() if n else np.nan,
        "difference_se": gains.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan,
    }
