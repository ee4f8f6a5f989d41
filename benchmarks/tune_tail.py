"""Fit the constants of the `auto` tail to the cycle panel, and cross-validate that by insurer.

Run it as `python benchmarks/tune_tail.py [FOLDS.json]`. Each square is cut to its latest five to eight origins and
ages. The tail is scored on what was paid and incurred from there to 120 months, given what was paid by the cut, so no
reserving model takes part. It prints the constants of `runoff/methods/tails/auto.py`, and writes each fold's, which
leave that fold's insurers out, for `tail_backtest.py`.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from panel import FOLDS, Panel, distances, squares
from scipy import optimize, stats

from runoff.core.triangle import Array
from runoff.methods.tails.auto import Constants, estimate, simulate

SIZES, DRAWS, ITERATIONS = (5, 6, 7, 8), 48, 25
SHRINKAGE = 0.002  # towards the starting values, on the log scale
SMALL, TINY = 0.01, 0.002  # of paid: a mean, and a range, below these hardly matter, so they must not steer the fit
FAR, WIDE = 20, 6  # an outcome this many means, or ranges, away counts for less and less
START = Constants(
    *(0.6, 0.4, 0.65, 0.1, 0.1, 0.3, 0.3, 1, 0.6, 0.3, 0.5, 0.5, 0.002),
    *(0.7, 0.3, 0.5, 0.7, 0.01, 0.3, 0.7, 1, 0.01, 0.7),
)
AT_MOST_ONE = ("memory", "late_memory", "own_case", "of_closed")


def totals(panel: Panel, size: int, c: Constants, noise: Array) -> tuple[Array, Array]:
    """Simulated and actual development to 120 months, as shares of paid at the cut, `(total, square, draw)`.

    The totals are paid, incurred, and paid where only paid is known.
    """
    known = np.where(np.add.outer(range(size), range(size)) < size, 1, np.nan)
    paid, incurred = panel.paid[:, -size:], panel.incurred[:, -size:]
    base, ages = np.maximum(paid[:, :, size - 1], 0), np.arange(1.0, size + 1)
    simulated, actual = [], []
    for reported in (incurred[:, :, :size] * known, None):
        tail = estimate(paid[:, :, :size] * known, reported, ages, c)
        growth = simulate(tail, noise[:, : 1 + size], c)
        whole, reached = (growth @ base[:, :, None])[:, :, 0], -np.expm1(-tail.rate[:, None] * (10 - size))
        simulated.append(whole * reached)
        actual.append(paid[:, :, -1] - base)
        if reported is not None:
            case = (tail.still_open * base).sum(axis=1)[:, None]
            simulated.append(case + (whole - case) * reached)
            actual.append(incurred[:, :, -1] - base)
    unit = np.maximum(base.sum(axis=1), 1)[:, None]
    return np.array(simulated) / unit, np.sum(actual, axis=2, keepdims=True) / unit


def errors(panel: Panel, size: int, c: Constants, noise: Array) -> Array:
    return np.subtract(*totals(panel, size, c, noise))


def normals(draws: int) -> Array:
    return stats.norm.ppf(stats.qmc.LatinHypercube(10, scramble=False, optimization="random-cd", rng=1).random(draws))


def tune(panel: Panel) -> Constants:
    """Minimise a robust scaled CRPS (Bolin and Wallin 2023), plus the gamma deviance, as it is the mean that is booked.

    Each square serves at one size, as they overlap anyway.
    """
    start, noise = asdict(START), normals(DRAWS)
    parts = {size: panel[turn :: len(SIZES)] for turn, size in enumerate(SIZES)}

    def constants(x: Array) -> Constants:
        return replace(START, **dict(zip(start, (np.array(list(start.values())) * np.exp(x)).tolist(), strict=True)))

    def score(x: Array) -> float:
        each = [totals(part, size, constants(x), noise) for size, part in parts.items()]
        simulated, actual = map(np.hstack, zip(*each, strict=True))
        miss, width = distances(simulated - actual)
        mean = np.maximum(simulated.mean(axis=-1), 0) + SMALL
        deviance = np.log(mean) + FAR * np.log1p(np.maximum(actual[..., 0] + SMALL, 0) / mean / FAR)
        scores = (
            WIDE * np.log1p((miss + TINY) / (width + TINY) / WIDE)
            + np.log(width + TINY) * WIDE / (2 * WIDE + 2)
            + deviance
        )
        return float(scores.mean(axis=1) @ [1, 0.5, 0.5] + SHRINKAGE * x @ x)

    bounds = [(-3, -np.log(value) if name in AT_MOST_ONE else 2) for name, value in start.items()]
    found = optimize.minimize(score, np.zeros(len(start)), bounds=bounds, options={"maxiter": ITERATIONS, "eps": 1e-4})
    return Constants(**{name: float(f"{value:.2g}") for name, value in asdict(constants(found.x)).items()})


def main() -> None:
    panel, noise = Panel.of(squares()), normals(256)
    with ProcessPoolExecutor() as pool:
        *folds, final = pool.map(tune, [*(panel[panel.fold != fold] for fold in range(FOLDS)), panel])
    for size in SIZES:
        held_out = np.hstack([errors(panel[panel.fold == k], size, c, noise) for k, c in enumerate(folds)])
        for name, below in zip(("paid", "incurred", "paid alone"), (held_out < 0).mean(axis=2), strict=True):
            held = (abs(below - 0.5) <= 0.45).mean()
            print(f"{size} ages, {name}: 90% holds {held:.1%}, mean percentile {100 * below.mean():.1f}")
    print(asdict(final))
    if sys.argv[1:]:
        Path(sys.argv[1]).write_text(json.dumps(list(map(asdict, folds))))


if __name__ == "__main__":
    main()
