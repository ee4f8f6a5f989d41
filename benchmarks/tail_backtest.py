"""Back-test the tails: cut each square of the cycle panel to six origins and ages, and forecast to 120 months.

Run it as `python benchmarks/tail_backtest.py TAIL_FOLDS.json MODEL_FOLDS.json [MODEL ...]`, with the files that
`tune_tail.py` and `tune_recommended.py` wrote. Each square gets the constants that were fitted without its insurer.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from cross_validate import TunedConstants, with_constants
from panel import Panel, latest_corner, squares

from runoff import InputError
from runoff.core.liability import development_within
from runoff.core.triangle import Triangle
from runoff.fitting.job import forecast_of_loss
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.methods.tails import auto
from runoff.methods.tails.apply import with_tail
from runoff.methods.tails.options import CURVES, TailOptions
from runoff.scoring.one_fit import crps, percentile_of
from runoff.scoring.study import coverage

SIZE = 6  # origins and ages
OUTCOME_AGE = 120  # months: the last age of a square
CRPS_FLOOR = 1e-4  # added before the logarithm, so that a perfect forecast does not rule the geometric mean
TAILS = {"auto": "auto", "none": 1.0, **{curve: curve for curve in CURVES}}
MODELS = ["recommended", "mack", "csr"]
# Light settings, as there are thousands of squares.
SETTINGS = FitSettings.model_validate({"draws": 1000, "sampler": {"chains": 2, "iterations": 200, "attempts": 1}})


def main(tail_folds_file: Path, model_folds_file: Path, models: list[str]) -> None:
    triangles = squares()
    tail_folds = json.loads(tail_folds_file.read_text())
    model_folds = json.loads(model_folds_file.read_text())
    folds = Panel.of(triangles).fold
    tail_constants = [tail_folds[fold] for fold in folds]
    model_constants = [model_folds[str(fold)] for fold in folds]
    with ProcessPoolExecutor() as pool:
        for model in models:
            results = pool.map(partial(score_tails, model), triangles, tail_constants, model_constants, chunksize=50)
            print_model(model, pd.DataFrame([row for rows in results for row in rows]))


def score_tails(
    model: str, square: Triangle, tail_constants: dict[str, float], model_constants: TunedConstants
) -> list[dict[str, object]]:
    """Fit a model to the corner of a square, and score it with each tail that is not refused, a row for each.

    Args:
        model: Its name.
        square: A whole triangle with its outcomes.
        tail_constants: Those of the `auto` tail, by name.
        model_constants: Those of `recommended`.
    """
    outcome = square.values["paid"][-SIZE:, -1].sum()
    job = plan(latest_corner(square, SIZE), model, "paid", SETTINGS, seed=1, engine="stanli")
    rows = []
    with (
        suppress(InputError),
        patch.object(auto, "Constants", partial(auto.Constants, **tail_constants)),
        with_constants(model_constants),
    ):
        forecast = forecast_of_loss(job.run(), "paid")
        for name, factor in TAILS.items():
            with suppress(InputError):
                extended = with_tail(forecast, TailOptions(factor=factor), job.request.seed)
                totals = forecast.latest.sum() + development_within(extended, OUTCOME_AGE, None).sum(axis=1)
                scores = {"percentile": percentile_of(outcome, totals), "crps": crps(totals, outcome) / max(outcome, 1)}
                rows.append({"square": square.name, "line": square.line, "tail": name, **scores})
    return rows


def print_model(model: str, scores: pd.DataFrame) -> None:
    """Print a model's results with each tail, and with `auto` by line, from its rows of `score_tails`.

    CRPS is a geometric mean, against that of `auto` on the squares that both accept.
    """
    log_crps = np.log(scores.pivot(index="square", columns="tail", values="crps") + CRPS_FLOOR)
    print(f"{model}: CRPS with auto {np.exp(log_crps['auto'].mean()):.2%} of the outcome")
    for name in TAILS:
        against_auto = log_crps.get(name, log_crps["auto"]) - log_crps["auto"]
        print_row(name, scores[scores["tail"] == name], crps_ratio=np.exp(against_auto.mean()))
    for line, rows in scores[scores["tail"] == "auto"].groupby("line"):
        print_row(f"auto, {line}", rows, crps_ratio=1)


def print_row(label: str, scores: pd.DataFrame, crps_ratio: float) -> None:
    percentiles = scores["percentile"].to_numpy()
    print(
        f"  {label:<14} n {len(percentiles):>4}, 90% holds {coverage(percentiles, 90):.1%}, "
        f"above 99.5% {(percentiles > 99.5).mean():.1%}, "
        f"mean percentile {percentiles.mean():.1f}, CRPS {crps_ratio:.2f}",
        flush=True,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or MODELS)
