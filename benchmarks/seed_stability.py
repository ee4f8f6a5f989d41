"""How far each bootstrap's reserve and standard error move over five seeds, on the study's 385 triangles.

Run it as `python benchmarks/seed_stability.py [MODEL ...]`. A move is the range over the seeds whose fit has
status ok, as a share of their mean.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
from panel import squares

import runoff
from runoff.intake.selection import SelectSettings

SEEDS = range(1, 6)


def moves(model: str, triangle: runoff.Triangle) -> tuple[float, float, int]:
    """Of the reserve and the standard error, and how many seeds were not ok."""
    figures = []
    with warnings.catch_warnings(action="ignore"), suppress(runoff.InputError):
        fits = (runoff.fit(triangle, model, seed=seed, floor=1) for seed in SEEDS)
        figures = [(fit.reserve, fit.se) for fit in fits if fit.status == "ok"]
    reserve, se = np.ptp(figures, axis=0) / np.abs(np.mean(figures, axis=0)) if figures else (0, 0)
    return reserve, se, len(SEEDS) - len(figures)


def main(models: list[str]) -> None:
    triangles = squares(SelectSettings(periods=(), min_lines=1))
    with ProcessPoolExecutor() as pool:
        for model in models:
            reserve, se, flagged = np.array(list(pool.map(partial(moves, model), triangles))).T
            print(
                f"{model}: the reserve moves by at most {reserve.max():.1%} ({triangles[reserve.argmax()].name}) and "
                f"the standard error by {se.max():.1%}; {(flagged > 0).sum()} of {len(triangles)} are not always ok",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:] or ["odp", "bf", "cape_cod", "glm"])
