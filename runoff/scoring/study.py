"""Statistics over many triangles, from the table of fits."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
import scipy

from runoff.core.triangle import Array

ALL = "ALL"
OUTCOMES, HINDSIGHT = "outcomes", "hindsight"  # what a row of `validation` rests on
CRPS_FLOOR = 1e-4  # so that one nearly exact forecast cannot rule a geometric mean
COVERAGES = (50, 90, 99)
NEAREST_TO_THE_EDGE = 0.5e-4  # half of one draw in 10,000
OUTCOME_COLUMNS = [
    *("ks", "ks_monograph", "ks_critical", "ks_pvalue", "anderson_darling"),
    *(f"coverage_{level}" for level in COVERAGES),
    *("crps_relative", "error_relative", "bias_relative"),
    *("one_year_n", "one_year_ks", "one_year_ks_pvalue", "one_year_coverage_90"),
]
COUNT_COLUMNS = ["n", "n_triangles", "n_failed", "n_refused", "n_unconverged", "n_unstable"]
VALIDATION_COLUMNS = ["period", "model", "loss", "line", *COUNT_COLUMNS, *OUTCOME_COLUMNS, "elpd_loo", "elpd_test"]
VALIDATION_COLUMNS += ["log_score", "mean_percentile", "above_99.5", "crps_geometric", "evidence"]
PAIRWISE_COLUMNS = ["period", "loss", "line", "statistic", "model", "against", "wins", "n", "n_left_out"]


def validation(fits: pd.DataFrame, hindsight: pd.DataFrame | None = None, pooled: bool = False) -> pd.DataFrame:
    """One row for each period, model, loss and line or `ALL`. With `pooled`, also for the period `ALL`.

    `n` counts the outcomes that were scored, or where there are none, the forecasts in `hindsight`. Unconverged and
    unstable fits are scored; failed ones cannot be. The elpd figures and the log score are means.
    """
    fits = pd.concat([fits, fits.assign(period=ALL)], ignore_index=True) if pooled else fits
    rows = []
    for (period, model, loss), of_model in fits.groupby(["period", "model", "loss"], sort=False):
        for line, part in by_line(of_model):
            scores = outcome_statistics(part)
            if not scores and hindsight is not None and len(hindsight):
                scores = hindsight_statistics(hindsight.merge(part[["period", "line", "group", "model", "loss"]]))
            rows.append(
                {"period": period, "model": model, "loss": loss, "line": line, **_counts(part), **scores}
                | _one_year(part["one_year_percentile"].dropna().to_numpy())
                | part[["elpd_loo", "elpd_test"]].mean().to_dict()
            )
    return pd.DataFrame(rows, columns=VALIDATION_COLUMNS)


def hindsight_statistics(forecasts: pd.DataFrame) -> dict[str, Any]:
    """The same statistics, with the development that followed each cut as the outcome."""
    renamed = forecasts.rename(columns={"actual": "outcome", "expected": "estimate_last_age"})
    scores = outcome_statistics(renamed)
    return scores and scores | {"evidence": HINDSIGHT}


def pairwise(fits: pd.DataFrame) -> pd.DataFrame:
    """How often each model's elpd beats each other's on the same triangle (the monograph's Tables 9.5 to 9.8)."""
    rows = []
    for (period, loss), of_loss in fits.groupby(["period", "loss"], sort=False):
        for line, part in by_line(of_loss):
            for statistic in ("elpd_loo", "elpd_test"):
                table = part.pivot(index=["line", "group"], columns="model", values=statistic)
                for model, against in permutations(table.dropna(axis=1, how="all"), 2):
                    gain = (table[model] - table[against]).dropna()
                    counts = (int((gain > 0).sum()), len(gain), len(table) - len(gain))
                    rows.append((period, loss, line, statistic, model, against, *counts))
    return pd.DataFrame(rows, columns=PAIRWISE_COLUMNS)


def by_line(fits: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield from ((line, part) for line, part in fits.groupby("line", sort=False) if line not in ("", ALL))
    yield ALL, fits


def outcome_statistics(fits: pd.DataFrame) -> dict[str, Any]:
    scored = fits.dropna(subset="percentile")
    if scored.empty:
        return {}
    percentiles = scored["percentile"].to_numpy()
    positive = scored[scored["outcome"] > 0]
    error = positive["estimate_last_age"] / positive["outcome"] - 1
    return {
        "n": len(scored),
        "evidence": OUTCOMES,
        **uniformity(percentiles),
        "mean_percentile": percentiles.mean(),
        "above_99.5": (percentiles > 99.5).mean(),
        "log_score": scored["log_score"].mean(),
        "crps_geometric": np.exp(np.log(positive["crps"] / positive["outcome"] + CRPS_FLOOR).mean()),
        **{f"coverage_{level}": coverage(percentiles, level) for level in COVERAGES},
        "crps_relative": (positive["crps"] / positive["outcome"]).mean(),
        "error_relative": error.abs().mean(),
        "bias_relative": error.mean(),
    }


def uniformity(percentiles: Array) -> dict[str, float]:
    """Tests that percentiles (0 to 100) are uniform. KS figures are on the same scale.

    `ks_monograph` is Meyers' `max |p_(i) - 100 i / n|`, a little below the standard two-sided `ks`.
    """
    p, n = np.sort(percentiles) / 100, len(percentiles)
    test = scipy.stats.ks_1samp(p, scipy.stats.uniform.cdf)
    return {
        "ks": 100 * float(test.statistic),
        "ks_monograph": 100 * float(np.abs(p - np.arange(1, n + 1) / n).max()),
        "ks_critical": ks_critical(n),
        "ks_pvalue": float(test.pvalue),
        "anderson_darling": anderson_darling(percentiles),
    }


def reading(percentiles: Array) -> str:
    """What the percentiles say of a model, where their mean or spread is two standard errors from a uniform's."""
    n, uniform_sd = len(percentiles), 100 / 12**0.5
    bias = (percentiles.mean() - 50) / (uniform_sd / n**0.5)
    spread = (percentiles.std(ddof=1) - uniform_sd) / (uniform_sd / (5 * n) ** 0.5) if n >= 5 else 0
    faults = {
        "biased high": bias < -2,
        "biased low": bias > 2,
        "tails too light": spread > 2,
        "tails too heavy": spread < -2,
    }
    return ", ".join(fault for fault, found in faults.items() if found) or "no clear fault"


def ks_critical(n: int) -> float:
    """The monograph's 5% critical value."""
    return 136 / n**0.5


def anderson_darling(percentiles: Array) -> float:
    """`A^2` against the uniform distribution; its 5% critical value is 2.492."""
    p = np.clip(np.sort(percentiles) / 100, NEAREST_TO_THE_EDGE, 1 - NEAREST_TO_THE_EDGE)
    return float(-len(p) - np.mean((2 * np.arange(len(p)) + 1) * (np.log(p) + np.log1p(-p[::-1]))))


def coverage(percentiles: Array, level: float) -> float:
    """The share of outcomes inside the central interval of `level` percent."""
    return float((np.abs(percentiles - 50) <= level / 2).mean())


def _one_year(percentiles: Array) -> dict[str, float]:
    if not len(percentiles):
        return {}
    test = uniformity(percentiles)
    return {
        "one_year_n": len(percentiles),
        "one_year_ks": test["ks"],
        "one_year_ks_pvalue": test["ks_pvalue"],
        "one_year_coverage_90": coverage(percentiles, 90),
    }


def _counts(fits: pd.DataFrame) -> dict[str, int]:
    return {
        "n": 0,
        "n_triangles": len(fits),
        "n_failed": int((fits["status"] == "failed").sum()),
        "n_refused": int(fits["refused"].sum()),
        "n_unconverged": int((fits["status"] == "unconverged").sum()),
        "n_unstable": int((fits["status"] == "unstable").sum()),
    }
