"""One fit's rows of the result files."""

from contextlib import suppress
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

ONE_YEAR_DRAWS = 1600
FIT_KEY = ["period", "line", "group", "model", "loss"]
DIAGNOSTICS = ["engine", "attempts", "rhat_max", "ess_min", "divergences"]
STATUS = ["status", "refused", "cause", "warnings", *DIAGNOSTICS]
SCORES = [
    *("latest", "estimate", "se", "reserve", "unpaid", *liability.QUANTILE_COLUMNS),
    *("estimate_last_age", "outcome", "percentile", "crps"),
    *("elpd_loo", "elpd_loo_se", "p_loo", "pareto_k_max", "pareto_k_high", "elpd_test"),
    *("one_year_se", "one_year_p99.5", "one_year_change", "one_year_percentile"),
    *("mean_logelr", "mean_gamma", "mean_rho"),
    *(*liability.PARTS, "reserve_cv", "tail_factor", "auto_tail_factor", "auto_tail_amount", "log_score"),
]


def status_row(forecast: Forecast) -> dict[str, Any]:
    row = {**forecast.triangle.key, "model": forecast.model, "loss": forecast.loss, "status": forecast.status}
    row |= {"cause": "", "warnings": in_one_cell(forecast.notices)}
    return row | {"refused": False} | {name: getattr(forecast.diagnostics, name, None) for name in DIAGNOSTICS}


def score_rows(forecast: Forecast, job: Job, triangle: Triangle) -> Rows:
    """`triangle` may hold outcomes."""
    key = {**triangle.key, "model": forecast.model, "loss": forecast.loss}
    scores = {
        **liability.distribution(liability.reserve_draws(forecast)),
        **liability.totals(forecast),
        "status": forecast.status,
        "warnings": in_one_cell(forecast.notices),
        "estimate_last_age": float(forecast.total().mean()),
        **job.tail_figures(forecast),
        **one_fit.outcome_scores(forecast, triangle),
        **one_fit.density_scores(forecast, triangle),
        **{f"mean_{name}": float(v.mean(dtype=float)) for name, v in forecast.parameters.items() if v.ndim == 1},
    }
    with suppress(InputError):  # not every model has a one-year result
        scores |= one_year(forecast, job, triangle, min(ONE_YEAR_DRAWS, max(forecast.draws, 1000))).scores()
    if forecast.lognormal and forecast.lognormal.beta.ndim == 2:
        scores["mean_logelr"] = float(forecast.lognormal.level[:, 0].mean(dtype=float))
    return {
        "fits": [key | scores],
        "fit_notices": notice_rows(key, forecast.notices),
        "origins": [key | row for row in liability.by_origin(forecast, triangle).to_dict("records")],
        "residuals": [key | row for row in one_fit.residuals(forecast).to_dict("records")],
    }


def score_tables(statuses: pd.DataFrame, rows: Rows) -> dict[str, pd.DataFrame]:
    """The fits' own result files. A failed fit has a row with no scores."""
    scores = pd.DataFrame(rows["fits"], columns=[*FIT_KEY, *SCORES, "warnings"]).astype(dict.fromkeys(SCORES, float))
    fits = statuses.drop(columns="warnings").merge(scores, how="left", on=FIT_KEY).fillna({"warnings": ""})
    return {
        "fits": fits[[*FIT_KEY, STATUS[0], *SCORES, *STATUS[1:]]],
        "fit_notices": pd.DataFrame(rows["fit_notices"], columns=[*FIT_KEY, *notice.COLUMNS]),
        "origins": pd.DataFrame(rows["origins"], columns=None if rows["origins"] else [*FIT_KEY, "origin"]),
        "residuals": pd.DataFrame(rows["residuals"], columns=[*FIT_KEY, *one_fit.BOX_COLUMNS]),
    }
