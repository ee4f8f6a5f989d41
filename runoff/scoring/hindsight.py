"""Back-test a triangle that has no outcomes: cut diagonals off, refit, and score the development that followed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
from pydantic import Field

from runoff.core.forecast import Forecast
from runoff.core.settings_base import Options
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.intake.periods import date_label
from runoff.scoring.one_fit import crps, log_score, percentile_of

FEWEST_AGES = 4  # that a cut must leave
COLUMNS = [
    *("period", "line", "group", "model", "loss", "since", "status", "expected", "p5", "p95", "actual"),
    *("percentile", "crps", "log_score", "cause", "key"),
]


class HindsightSettings(Options):
    cuts: int = Field(3, ge=0, le=50)


def earlier(triangle: Triangle, cuts: int) -> list[Triangle]:
    """The triangle as it stood one, two and more years ago, with what is known since as its outcomes.

    A triangle too short for that is cut by single diagonals.
    """
    known = triangle.without_outcomes()
    years = (triangle.valuation - triangle.starts[0]) / 12
    stride = 12 if years >= FEWEST_AGES + cuts else triangle.step
    dates = (triangle.valuation - stride * cut for cut in range(1, cuts + 1))
    first = triangle.starts[0] + triangle.ages[min(FEWEST_AGES, len(triangle.ages)) - 1]
    return [known.at(date) for date in dates if date >= first and _has_cells(known, date)]


def scores_of_refit(refit: Callable[[], Forecast], then: Triangle) -> dict[str, Any]:
    """The scores of the forecast that `refit` makes of an earlier triangle, or the cause if it is refused."""
    try:
        return scored(refit(), then)
    except InputError as error:
        return {"status": "failed", "cause": str(error)}


def scored(forecast: Forecast, then: Triangle) -> dict[str, Any]:
    """Each origin is followed to today, or to the last age that the earlier triangle had."""
    future, values = then.future(forecast.loss), then.values[forecast.loss]
    followed = future & ~np.isnan(values)
    origins = np.flatnonzero(followed.any(axis=1))
    if not len(origins):
        return {"status": "failed", "cause": "no later cell is on file"}
    ages = (followed * np.arange(len(then.ages))).argmax(axis=1)[origins]
    position = np.cumsum(future).reshape(future.shape) - 1
    draws = forecast.development[:, position[origins, ages]].sum(axis=1, dtype=float)
    actual, (low, high) = float((values[origins, ages] - forecast.latest[origins]).sum()), np.percentile(draws, [5, 95])
    return {
        "status": forecast.status,
        "expected": float(draws.mean()),
        "p5": float(low),
        "p95": float(high),
        "actual": actual,
        "percentile": percentile_of(actual, draws),
        "crps": crps(draws, actual),
        "log_score": log_score(draws, actual, np.abs(forecast.latest).sum()),
    }


def row_key(now: Triangle, then: Triangle, model: str, loss: str) -> dict[str, Any]:
    return {**now.key, "model": model, "loss": loss, "since": date_label(then.valuation, then.origin_months)}


def ranking(forecasts: pd.DataFrame) -> pd.DataFrame:
    """One row for each model and loss, best first. CRPS and log score are over the cuts that every model could fit."""
    scores = forecasts.dropna(subset="percentile")
    cut = ["period", "line", "group", "loss", "since"]
    common = scores[
        scores.groupby(cut)["model"].transform("nunique") == scores.groupby("loss")["model"].transform("nunique")
    ]
    rows = []
    for (model, loss), asked in forecasts.groupby(["model", "loss"], sort=False):
        own, fair = (part[(part["model"] == model) & (part["loss"] == loss)] for part in (scores, common))
        rows.append(
            {
                "model": model,
                "loss": loss,
                "n": len(own),
                "n_failed": len(asked) - len(own),
                "in_90": int(own["percentile"].between(5, 95).sum()),
                "above_95": int((own["percentile"] > 95).sum()),
                "actual_over_expected": own["actual"].sum() / (own["expected"].sum() or np.nan),
                "crps_share": fair["crps"].sum() / (fair["actual"].abs().sum() or np.nan),
                "log_score": fair["log_score"].mean(),
            }
        )
    return pd.DataFrame(rows).sort_values(["loss", "crps_share"], ascending=[False, True], ignore_index=True)


def caveat(models: pd.DataFrame) -> str:
    """How little the ranking proves."""
    n = int(models["n"].max())
    fewest = (scipy.special.bdtr(np.arange(n + 1), n, 0.9) < 0.025).sum()
    return (
        f"This rests on {n} forecast(s) a model, and those of one triangle overlap. Were they independent, a sound 90% "
        f"range could hold as few as {fewest} of them by chance. So hindsight can expose a "
        "model that is badly wrong for this book. It cannot prove one right, part two that are close, or test the "
        "tail and the bad years."
    )


def _has_cells(triangle: Triangle, date: int) -> bool:
    then = replace(triangle, valuation=date)
    return any((~np.isnan(then.known(measure))).any() for measure in triangle.values)
