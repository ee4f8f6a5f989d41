"""This module makes one fit's rows of the result files, and gathers the rows of all fits into tables."""

from typing import Any

import pandas as pd

from runoff.core import liability, notice
from runoff.core.csv_tables import Rows
from runoff.core.forecast import Forecast
from runoff.core.notice import in_one_cell, notice_rows
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.scoring import one_fit
from runoff.scoring.one_year import one_year

# The one-year result has a scenario for each draw, within these limits, which trade its noise against time.
FEWEST_ONE_YEAR_DRAWS = 1000
MOST_ONE_YEAR_DRAWS = 1600
FIT_KEY = ["period", "line", "group", "model", "loss"]  # the columns that identify a fit
DIAGNOSTICS = ["engine", "attempts", "rhat_max", "ess_min", "divergences"]
STATUS_DETAILS = ["refused", "cause", "warnings", *DIAGNOSTICS]
STATUS = ["status", *STATUS_DETAILS]
SCORES = [
    *("latest", "estimate", "se", "reserve", "unpaid", *liability.QUANTILE_COLUMNS),
    *("estimate_last_age", "outcome", "percentile", "crps"),
    *("elpd_loo", "elpd_loo_se", "p_loo", "pareto_k_max", "pareto_k_high", "elpd_test"),
    *("one_year_se", "one_year_p99.5", "one_year_change", "one_year_percentile"),
    *("mean_logelr", "mean_gamma", "mean_rho"),
    *(*liability.PARTS, "reserve_cv", "tail_factor", "auto_tail_factor", "auto_tail_amount", "log_score"),
    "elpd_next",
]


def status_row(forecast: Forecast) -> dict[str, Any]:
    """Say how a fit went, in the columns `FIT_KEY` and `STATUS`. The diagnostics are None if nothing was sampled."""
    return {
        **_fit_key(forecast, forecast.triangle),
        "status": forecast.status,
        "cause": "",
        "warnings": in_one_cell(forecast.notices),
        "refused": False,
        **{name: getattr(forecast.diagnostics, name, None) for name in DIAGNOSTICS},
    }


def score_rows(forecast: Forecast, job: Job, triangle: Triangle) -> Rows:
    """Score one fit.

    Args:
        forecast: The forecast, taken to ultimate.
        job: The job that made it.
        triangle: The triangle that was fitted, with any outcomes.

    Returns:
        Its rows of the tables `fits`, `fit_notices`, `origins` and `residuals`.
    """
    key = _fit_key(forecast, triangle)
    scores = {
        **liability.distribution(liability.reserve_draws(forecast)),
        **liability.totals(forecast),
        "status": forecast.status,
        "warnings": in_one_cell(forecast.notices),
        "estimate_last_age": float(forecast.total().mean()),
        **job.tail_figures(forecast),
        **one_fit.outcome_scores(forecast, triangle),
        **one_fit.density_scores(forecast, triangle),
        **_scalar_parameter_means(forecast),
        **_one_year_scores(forecast, job, triangle),
    }
    lognormal = forecast.lognormal
    if lognormal and lognormal.beta.ndim == 2:  # the first origin's level is then the log expected loss ratio
        scores["mean_logelr"] = float(lognormal.level[:, 0].mean(dtype=float))
    return {
        "fits": [key | scores],
        "fit_notices": notice_rows(key, forecast.notices),
        "origins": [key | row for row in liability.by_origin(forecast, triangle).to_dict("records")],
        "residuals": [key | row for row in one_fit.residuals(forecast).to_dict("records")],
    }


def score_tables(statuses: pd.DataFrame, rows: Rows) -> dict[str, pd.DataFrame]:
    """Build the fits' result tables, by name.

    Args:
        statuses: `FIT_KEY` and `STATUS` for every fit. A failed one gets a row of `fits` with no scores.
        rows: What `score_rows` gave for all the fits that did not fail.
    """
    scores = pd.DataFrame(rows["fits"], columns=[*FIT_KEY, *SCORES, "warnings"])
    scores = scores.astype(dict.fromkeys(SCORES, float))
    fits = statuses.drop(columns="warnings").merge(scores, how="left", on=FIT_KEY)
    fits = fits.fillna({"warnings": ""})
    origin_columns = None if rows["origins"] else [*FIT_KEY, "origin"]  # an empty table still needs a header
    return {
        "fits": fits[[*FIT_KEY, "status", *SCORES, *STATUS_DETAILS]],
        "fit_notices": pd.DataFrame(rows["fit_notices"], columns=[*FIT_KEY, *notice.COLUMNS]),
        "origins": pd.DataFrame(rows["origins"], columns=origin_columns),
        "residuals": pd.DataFrame(rows["residuals"], columns=[*FIT_KEY, *one_fit.BOX_COLUMNS]),
    }


def _fit_key(forecast: Forecast, triangle: Triangle) -> dict[str, str]:
    return {**triangle.key, "model": forecast.model, "loss": forecast.loss}


def _scalar_parameter_means(forecast: Forecast) -> dict[str, float]:
    return {
        f"mean_{name}": float(draws.mean(dtype=float)) for name, draws in forecast.parameters.items() if draws.ndim == 1
    }


def _one_year_scores(forecast: Forecast, job: Job, triangle: Triangle) -> dict[str, float]:
    """The one-year columns, or none for a model that has no one-year result."""
    size = min(MOST_ONE_YEAR_DRAWS, max(forecast.draws, FEWEST_ONE_YEAR_DRAWS))
    try:
        return one_year(forecast, job, triangle, size).scores()
    except InputError:
        return {}
