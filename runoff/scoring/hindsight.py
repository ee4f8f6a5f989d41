"""This module back-tests a triangle that has no outcomes: it cuts diagonals off, and scores refits on what followed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
from pydantic import Field

from runoff.core.forecast import Forecast, cell_positions
from runoff.core.settings_base import Options
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.intake.periods import date_label
from runoff.scoring.held_out import elpd_next
from runoff.scoring.one_fit import crps, log_score, percentile_of

FEWEST_AGES = 4  # that a cut must leave
# The range that a forecast is judged by: its ends as percentiles, and the share of outcomes that it should hold.
RANGE_LOW = 5
RANGE_HIGH = 95
RANGE_COVERAGE = 0.9
TOO_RARE_FOR_CHANCE = 0.025  # one side of a 5% test
COLUMNS = [
    *("period", "line", "group", "model", "loss", "since", "status", "expected", "p5", "p95", "actual"),
    *("percentile", "crps", "log_score", "cause", "key", "elpd_next"),
]
CUT_KEY = ["period", "line", "group", "loss", "since"]  # the columns that identify one cut of one triangle


class HindsightSettings(Options):
    """These settings say at how many earlier valuation dates each triangle is refitted."""

    cuts: int = Field(3, ge=0, le=50)


def earlier_triangles(triangle: Triangle, cuts: int) -> list[Triangle]:
    """Cut a triangle back to how it stood one, two and up to `cuts` years ago.

    What has become known since is each one's outcomes. A triangle too short for that is cut by single diagonals, and
    a cut that would leave too few ages is left out.
    """
    known = triangle.without_outcomes()
    years = (triangle.valuation - triangle.starts[0]) / 12
    months_per_cut = 12 if years >= FEWEST_AGES + cuts else triangle.step
    dates = [triangle.valuation - months_per_cut * cut for cut in range(1, cuts + 1)]
    ages_to_keep = min(FEWEST_AGES, len(triangle.ages))
    earliest_date = triangle.starts[0] + triangle.ages[ages_to_keep - 1]
    return [known.at(date) for date in dates if date >= earliest_date and _has_cells_by(known, date)]


def scores_of_refit(refit: Callable[[], Forecast], cut_triangle: Triangle) -> dict[str, Any]:
    """Score the forecast that `refit` makes of one of the `earlier_triangles`, or give the cause of a refusal."""
    try:
        return score_refit(refit(), cut_triangle)
    except InputError as error:
        return {"status": "failed", "cause": str(error)}


def score_refit(forecast: Forecast, cut_triangle: Triangle) -> dict[str, Any]:
    """Score a forecast of an earlier triangle on the total development that followed, and on its first diagonal.

    Each origin is followed to today, or to the last age that the earlier triangle had.

    Args:
        forecast: The fit to what was known at the earlier date.
        cut_triangle: The triangle from `earlier_triangles`, with what followed as its outcomes.

    Returns:
        The scores, by their names in `COLUMNS`.
    """
    future = cut_triangle.future(forecast.loss)
    values = cut_triangle.values[forecast.loss]
    has_outcome = future & ~np.isnan(values)
    origins = np.flatnonzero(has_outcome.any(axis=1))
    if not len(origins):
        return {"status": "failed", "cause": "no later cell is on file"}
    last_age_with_outcome = (has_outcome * np.arange(len(cut_triangle.ages))).argmax(axis=1)
    ages = last_age_with_outcome[origins]
    cells = cell_positions(future)[origins, ages]
    draws = forecast.development[:, cells].sum(axis=1, dtype=float)
    actual = float((values[origins, ages] - forecast.latest[origins]).sum())
    low, high = np.percentile(draws, [RANGE_LOW, RANGE_HIGH])
    return {
        "status": forecast.status,
        "expected": float(draws.mean()),
        "p5": float(low),
        "p95": float(high),
        "actual": actual,
        "percentile": percentile_of(actual, draws),
        "crps": crps(draws, actual),
        "log_score": log_score(draws, actual, unit=np.abs(forecast.latest).sum()),
        **elpd_next(forecast, values),
    }


def row_key(triangle: Triangle, cut_triangle: Triangle, model: str, loss: str) -> dict[str, Any]:
    """The columns that identify one refit: today's triangle, the model and loss, and the date of the cut."""
    since = date_label(cut_triangle.valuation, cut_triangle.origin_months)
    return {**triangle.key, "model": model, "loss": loss, "since": since}


def ranking(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Rank the models by their refits' CRPS.

    Args:
        forecasts: A row for each refit, with `COLUMNS`.

    Returns:
        A row for each model and loss, best first. CRPS, log score and elpd are over the cuts that every model fitted.
    """
    all_scores = forecasts.dropna(subset="percentile")
    all_comparable = on_cuts_that_every_model_fitted(forecasts)
    rows = []
    for (model, loss), attempts in forecasts.groupby(["model", "loss"], sort=False):
        scores = _of_model(all_scores, model, loss)
        comparable = _of_model(all_comparable, model, loss)
        rows.append(
            {
                "model": model,
                "loss": loss,
                "n": len(scores),
                "n_failed": len(attempts) - len(scores),
                "in_90": int(scores["percentile"].between(RANGE_LOW, RANGE_HIGH).sum()),
                "above_95": int((scores["percentile"] > RANGE_HIGH).sum()),
                "actual_over_expected": scores["actual"].sum() / (scores["expected"].sum() or np.nan),
                "crps_share": comparable["crps"].sum() / (comparable["actual"].abs().sum() or np.nan),
                "log_score": comparable["log_score"].mean(),
                "elpd_next": comparable["elpd_next"].mean(),
            }
        )
    return pd.DataFrame(rows).sort_values(["loss", "crps_share"], ascending=[False, True], ignore_index=True)


def caveat(models: pd.DataFrame) -> str:
    """Tell the user how little the table `models`, from `ranking`, proves."""
    n = int(models["n"].max())
    chance_of_so_few = scipy.special.bdtr(np.arange(n + 1), n, RANGE_COVERAGE)  # the binomial distribution function
    fewest = (chance_of_so_few < TOO_RARE_FOR_CHANCE).sum()
    return (
        f"This rests on {n} forecast(s) a model, and those of one triangle overlap. Were they independent, a sound 90% "
        f"range could hold as few as {fewest} of them by chance. So hindsight can expose a "
        "model that is badly wrong for this book. It cannot prove one right, part two that are close, or test the "
        "tail and the bad years."
    )


def on_cuts_that_every_model_fitted(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Keep the refits of those cuts that have a score from every model of their loss that has any."""
    scores = forecasts.dropna(subset="percentile")
    models_of_cut = scores.groupby(CUT_KEY)["model"].transform("nunique")
    models_of_loss = scores.groupby("loss")["model"].transform("nunique")
    return scores[models_of_cut == models_of_loss]


def _of_model(scores: pd.DataFrame, model: str, loss: str) -> pd.DataFrame:
    return scores[(scores["model"] == model) & (scores["loss"] == loss)]


def _has_cells_by(triangle: Triangle, date: int) -> bool:
    """Whether any amount of any measure was known at this valuation date, in months."""
    backdated = replace(triangle, valuation=date)
    return any((~np.isnan(backdated.known(measure))).any() for measure in triangle.values)
