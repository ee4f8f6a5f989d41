"""This module computes statistics over many triangles, from the table that has a row for each fit.

Most ask whether the percentiles of the outcomes, from 0 to 100, are uniform, as those of a sound model are.
The monograph is Meyers (2019).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy

from runoff.core.triangle import Array
from runoff.scoring.hindsight import on_cuts_that_every_model_fitted

ALL = "ALL"  # stands in the column `line` or `period` for all of them together
# The values of the column `evidence`, which says what a row of `validation` rests on.
OUTCOMES = "outcomes"
HINDSIGHT = "hindsight"
CRPS_FLOOR = 1e-4  # so that one nearly exact forecast cannot rule a geometric mean
COVERAGES = (50, 90, 99)
NEAREST_TO_THE_EDGE = 0.5e-4  # half of one draw in 10,000
KS_CRITICAL_TIMES_ROOT_N = 136  # the monograph's, at 5% and on the scale of percentiles
UNIFORM_MEAN = 50
UNIFORM_SD = 100 / 12**0.5
CLEAR_FAULT = 2  # standard errors, which chance passes about one time in twenty
FEWEST_FOR_SPREAD = 5  # percentiles that it takes to judge their spread
OUTCOME_COLUMNS = [
    *("ks", "ks_monograph", "ks_critical", "ks_pvalue", "anderson_darling"),
    *(f"coverage_{level}" for level in COVERAGES),
    *("crps_relative", "error_relative", "bias_relative"),
    *("one_year_n", "one_year_ks", "one_year_ks_pvalue", "one_year_coverage_90"),
]
COUNT_COLUMNS = ["n", "n_triangles", "n_failed", "n_refused", "n_unconverged", "n_unstable"]
VALIDATION_COLUMNS = [
    *("period", "model", "loss", "line", *COUNT_COLUMNS, *OUTCOME_COLUMNS, "elpd_loo", "elpd_test"),
    *("log_score", "mean_percentile", "above_99.5", "crps_geometric", "evidence", "elpd_next"),
]


def validation(fits: pd.DataFrame, hindsight: pd.DataFrame | None = None, pooled: bool = False) -> pd.DataFrame:
    """Summarise how well each model predicted. Unconverged and unstable fits are scored; failed ones cannot be.

    Args:
        fits: A row for each fit.
        hindsight: A row for each refit to an earlier valuation. They stand in where there are no outcomes.
        pooled: Whether to add rows for all periods together, under the period `ALL`.

    Returns:
        A row for each period, model, loss and line or `ALL`. `n` counts the outcomes or refits that were scored.
        The elpd figures and the log score are means. From hindsight, `elpd_next` is over the cuts that every model
        fitted, as a cut with fewer cells has a smaller sum.
    """
    if pooled:
        fits = pd.concat([fits, fits.assign(period=ALL)], ignore_index=True)
    rows = []
    for (period, model, loss), of_model in fits.groupby(["period", "model", "loss"], sort=False):
        for line, of_line in by_line(of_model):
            key = {"period": period, "model": model, "loss": loss, "line": line}
            rows.append(key | _validation_statistics(of_line, hindsight))
    return pd.DataFrame(rows, columns=VALIDATION_COLUMNS)


def by_line(fits: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each named line with its rows, and then `ALL` with every row."""
    for line, of_line in fits.groupby("line", sort=False):
        if line not in ("", ALL):
            yield line, of_line
    yield ALL, fits


def outcome_statistics(fits: pd.DataFrame) -> dict[str, Any]:
    """Summarise the fits that have an outcome, as columns of `validation`. It is empty if none has.

    Errors and CRPS are shares of the outcome, so they leave out any outcome that is not positive.
    """
    scored = fits.dropna(subset="percentile")
    if scored.empty:
        return {}
    percentiles = scored["percentile"].to_numpy()
    positive = scored[scored["outcome"] > 0]
    relative_error = positive["estimate_last_age"] / positive["outcome"] - 1
    relative_crps = positive["crps"] / positive["outcome"]
    return {
        "n": len(scored),
        "evidence": OUTCOMES,
        **uniformity(percentiles),
        "mean_percentile": percentiles.mean(),
        "above_99.5": (percentiles > 99.5).mean(),
        "log_score": scored["log_score"].mean(),
        "crps_geometric": np.exp(np.log(relative_crps + CRPS_FLOOR).mean()),
        **{f"coverage_{level}": coverage(percentiles, level) for level in COVERAGES},
        "crps_relative": relative_crps.mean(),
        "error_relative": relative_error.abs().mean(),
        "bias_relative": relative_error.mean(),
    }


def uniformity(percentiles: Array) -> dict[str, float]:
    """Test that percentiles, from 0 to 100, are uniform. The Kolmogorov-Smirnov figures are on the same scale.

    `ks_monograph` is Meyers' largest distance from the `i`-th of `n` sorted percentiles to `100 i / n`. It is a little
    below the standard two-sided `ks`.
    """
    n = len(percentiles)
    probabilities = np.sort(percentiles) / 100
    expected = np.arange(1, n + 1) / n
    test = scipy.stats.ks_1samp(probabilities, scipy.stats.uniform.cdf)
    return {
        "ks": 100 * float(test.statistic),
        "ks_monograph": 100 * float(np.abs(probabilities - expected).max()),
        "ks_critical": ks_critical(n),
        "ks_pvalue": float(test.pvalue),
        "anderson_darling": anderson_darling(percentiles),
    }


def diagnosis(percentiles: Array) -> str:
    """Name a model's faults, where the mean or spread of its outcomes' percentiles is clearly not a uniform's."""
    n = len(percentiles)
    faults = []
    se_of_mean = UNIFORM_SD / n**0.5
    z_of_mean = (percentiles.mean() - UNIFORM_MEAN) / se_of_mean
    if z_of_mean < -CLEAR_FAULT:  # the outcomes fall low in the forecasts
        faults.append("biased high")
    elif z_of_mean > CLEAR_FAULT:
        faults.append("biased low")
    if n >= FEWEST_FOR_SPREAD:
        se_of_sd = UNIFORM_SD / (5 * n) ** 0.5  # sd * sqrt((kurtosis - 1) / (4 n)), with a uniform's kurtosis of 1.8
        z_of_sd = (percentiles.std(ddof=1) - UNIFORM_SD) / se_of_sd
        if z_of_sd > CLEAR_FAULT:
            faults.append("tails too light")
        elif z_of_sd < -CLEAR_FAULT:
            faults.append("tails too heavy")
    return ", ".join(faults) or "no clear fault"


def ks_critical(n: int) -> float:
    """The monograph's 5% critical value of the Kolmogorov-Smirnov statistic, for `n` percentiles."""
    return KS_CRITICAL_TIMES_ROOT_N / n**0.5


def anderson_darling(percentiles: Array) -> float:
    """Compute Anderson and Darling's `A^2` against the uniform distribution. Its 5% critical value is 2.492."""
    n = len(percentiles)
    probabilities = np.clip(np.sort(percentiles) / 100, NEAREST_TO_THE_EDGE, 1 - NEAREST_TO_THE_EDGE)
    weights = 2 * np.arange(n) + 1
    log_tails = np.log(probabilities) + np.log1p(-probabilities[::-1])
    return float(-n - np.mean(weights * log_tails))


def coverage(percentiles: Array, level: float) -> float:
    """The share of outcomes inside the central interval of `level` percent."""
    return float((np.abs(percentiles - 50) <= level / 2).mean())


def _validation_statistics(fits: pd.DataFrame, hindsight: pd.DataFrame | None) -> dict[str, Any]:
    """The figures of one row of `validation`, from the fits that it covers."""
    scores = outcome_statistics(fits)
    if not scores and hindsight is not None and len(hindsight):
        scores = _hindsight_statistics(fits, hindsight)
    return {
        **_counts(fits),
        **fits[["elpd_loo", "elpd_test", "elpd_next"]].mean().to_dict(),
        **scores,
        **_one_year_statistics(fits),
    }


def _hindsight_statistics(fits: pd.DataFrame, hindsight: pd.DataFrame) -> dict[str, Any]:
    """`outcome_statistics` for the refits of these fits, with the development after each cut as the outcome."""
    of_every_model = hindsight.merge(fits[["period", "line", "group", "loss"]])
    model = fits["model"].iloc[0]
    refits = of_every_model[of_every_model["model"] == model]
    refits = refits.rename(columns={"actual": "outcome", "expected": "estimate_last_age"})
    scores = outcome_statistics(refits)
    if scores:
        comparable = on_cuts_that_every_model_fitted(of_every_model)
        scores["elpd_next"] = comparable.loc[comparable["model"] == model, "elpd_next"].mean()
        scores["evidence"] = HINDSIGHT
    return scores


def _one_year_statistics(fits: pd.DataFrame) -> dict[str, float]:
    """Test the percentiles of the actual one-year changes. It is empty if no fit has one."""
    percentiles = fits["one_year_percentile"].dropna().to_numpy()
    if not len(percentiles):
        return {}
    tests = uniformity(percentiles)
    return {
        "one_year_n": len(percentiles),
        "one_year_ks": tests["ks"],
        "one_year_ks_pvalue": tests["ks_pvalue"],
        "one_year_coverage_90": coverage(percentiles, 90),
    }


def _counts(fits: pd.DataFrame) -> dict[str, int]:
    """Count the fits by how they went. `n` stays at zero unless there are scores to replace it."""
    return {
        "n": 0,
        "n_triangles": len(fits),
        "n_failed": int((fits["status"] == "failed").sum()),
        "n_refused": int(fits["refused"].sum()),
        "n_unconverged": int((fits["status"] == "unconverged").sum()),
        "n_unstable": int((fits["status"] == "unstable").sum()),
    }
