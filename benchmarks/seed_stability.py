"""Measure how far each bootstrap's reserve and standard error move over five seeds, on the study's 385 triangles.

Run it as `python benchmarks/seed_stability.py [MODEL ...]`. A move is the range over the seeds whose fit has
status ok, as a share of their mean.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from panel import squares

import runoff
from runoff.intake.selection import SelectSettings

SEEDS = range(1, 6)
BOOTSTRAPS = ["odp", "bf", "cape_cod", "glm"]


@dataclass(frozen=True)
class Moves:
    """How far one triangle's reserve and standard error move over the seeds, and whether every fit was ok."""

    reserve: float
    se: float
    always_ok: bool


def main(models: list[str]) -> None:
    triangles = squares(SelectSettings(periods=(), min_lines=1))
    with ProcessPoolExecutor() as pool:
        for model in models:
            results = list(pool.map(partial(moves_over_seeds, model), triangles))
            reserve_moves = np.array([moves.reserve for moves in results])
            se_moves = np.array([moves.se for moves in results])
            flagged = sum(not moves.always_ok for moves in results)
            worst = triangles[reserve_moves.argmax()]
            print(
                f"{model}: the reserve moves by at most {reserve_moves.max():.1%} ({worst.name}) and "
                f"the standard error by {se_moves.max():.1%}; {flagged} of {len(triangles)} are not always ok",
                flush=True,
            )


def moves_over_seeds(model: str, triangle: runoff.Triangle) -> Moves:
    """Fit a model with each seed. A triangle that is refused, or is never ok, counts as not moving."""
    with warnings.catch_warnings(action="ignore"):
        try:
            fits = (runoff.fit(triangle, model, seed=seed, floor=1) for seed in SEEDS)
            figures = [(fit.reserve, fit.se) for fit in fits if fit.status == "ok"]
        except runoff.InputError:
            figures = []
    if not figures:
        return Moves(reserve=0, se=0, always_ok=False)
    reserve, se = np.ptp(figures, axis=0) / np.abs(np.mean(figures, axis=0))
    return Moves(reserve, se, always_ok=len(figures) == len(SEEDS))


if __name__ == "__main__":
    main(sys.argv[1:] or BOOTSTRAPS)
