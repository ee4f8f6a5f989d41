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
from cross_validate import with_constants
from panel import Panel, latest_corner, squares

from runoff import InputError
from runoff.core.liability import development_within
from runoff.core.triangle import Triangle
from runoff.fitting.job import pick
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.methods.tails import auto
from runoff.methods.tails.apply import with_tail
from runoff.methods.tails.options import CURVES, TailOptions
from runoff.scoring.one_fit import crps, percentile_of
from runoff.scoring.study import coverage

SIZE, TO_AGE, FLOOR = 6, 120, 1e-4
TAILS = {"auto": "auto", "none": 1.0, **{curve: curve for curve in CURVES}}
LIGHT = FitSettings.model_validate({"draws": 1000, "sampler": {"chains": 2, "iterations": 200, "attempts": 1}})


def scores(
    model: str, square: Triangle, constants: dict[str, float], of_model: list[dict[str, float]]
) -> list[dict[str, object]]:
    triangle, outcome, rows = latest_corner(square, SIZE), square.values["paid"][-SIZE:, -1].sum(), []
    job = plan(triangle, model, "paid", LIGHT, 1, "stanli")
    with (
        suppress(InputError),
        patch.object(auto, "Constants", partial(auto.Constants, **constants)),
        with_constants(of_model),
    ):
        forecast = pick(job.run(), "paid")
        for name, factor in TAILS.items():
            with suppress(InputError):
                tailed = with_tail(forecast, TailOptions(factor=factor), job.request.seed)
                total = forecast.latest.sum() + development_within(tailed, TO_AGE, None).sum(axis=1)
                scored = {"percentile": percentile_of(outcome, total), "crps": crps(total, outcome) / max(outcome, 1)}
                rows.append({"square": square.name, "line": square.line, "tail": name, **scored})
    return rows


def show(model: str, table: pd.DataFrame) -> None:
    """CRPS is a geometric mean, against that of `auto` on the squares that both accept."""
    relative = np.log(table.pivot(index="square", columns="tail", values="crps") + FLOOR)
    print(f"{model}: CRPS with auto {np.exp(relative['auto'].mean()):.2%} of the outcome")
    parts = [(name, table[table["tail"] == name]) for name in TAILS]
    parts += [(f"auto, {line}", part) for line, part in parts[0][1].groupby("line")]
    for name, part in parts:
        p, against = part["percentile"].to_numpy(), relative.get(name, relative["auto"]) - relative["auto"]
        print(
            f"  {name:<14} n {len(p):>4}, 90% holds {coverage(p, 90):.1%}, above 99.5% {(p > 99.5).mean():.1%}, "
            f"mean percentile {p.mean():.1f}, CRPS {np.exp(against.mean()):.2f}",
            flush=True,
        )


def main(tail_folds: Path, model_folds: Path, models: list[str]) -> None:
    triangles, of_tail, of_model = squares(), json.loads(tail_folds.read_text()), json.loads(model_folds.read_text())
    own = list(zip(*((of_tail[fold], of_model[str(fold)]) for fold in Panel.of(triangles).fold), strict=True))
    with ProcessPoolExecutor() as pool:
        for model in models:
            results = pool.map(partial(scores, model), triangles, *own, chunksize=50)
            show(model, pd.DataFrame([row for rows in results for row in rows]))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or ["recommended", "mack", "csr"])
