"""Fit the constants of the `recommended` model to origins 1988-1997, and cross-validate that by insurer.

Run it as `python benchmarks/tune_recommended.py [NAME=VALUE ...]`; a constant given so is held fixed.
It reads no later origin. The constants that it prints last are those of `runoff/models/recommended/recursion.py`.
"""

import sys
from dataclasses import asdict, replace

import numpy as np
from scipy import optimize, stats

from runoff.core.triangle import Array
from runoff.intake import tidy
from runoff.intake.schedule_p.sources import from_package
from runoff.intake.selection import SelectSettings, select
from runoff.models.recommended.recursion import Constants, estimate, noise_count, propagate, spread_and_trust
from runoff.scoring.study import coverage, uniformity

FOLDS, TUNING_DRAWS, SCORING_DRAWS, ITERATIONS = 4, 128, 2048, 20
SHRINKAGE = 0.004  # towards the starting values, on the log scale
START = Constants(0.15, 0.7, 0.01, 0.5, 4, 5, 0.6, 2.4, 1.5, 0.15, 0.15, 0.1, 0.7, 0.8, 0.5, 0.7, 0.3, 0.2, 1, 0.4)
WEIGHTS = np.array([1, 0.25, 0.25])  # the next diagonal counts too, as cash flows and capital rest on it
AT_MOST_ONE = ("own_share", "persistence", "carry")


class Panel:
    """The monograph's 200 squares as arrays."""

    def __init__(self) -> None:
        table = from_package()[0].query("period == '1988-1997'")
        chosen = select(table, SelectSettings(min_lines=1)).query("selected")
        triangles = [triangle.floored(1) for triangle in tidy.to_triangles(table.merge(chosen[tidy.KEY]))]
        paid, incurred = (np.array([t.values[measure] for t in triangles]) for measure in ("paid", "incurred"))
        self.premium, self.calendar = np.array([t.premium for t in triangles]), triangles[0].calendar
        known = np.where(self.calendar <= 0, 1, np.nan)
        self.ratio, self.gap = known * np.log(incurred / self.premium[:, :, None]), known * np.log(incurred / paid)
        self.finished, coming = paid[:, 0, -1], self.calendar == 1
        self.actual = np.array(
            [paid[:, :, -1].sum(axis=1), paid[:, coming].sum(axis=1), incurred[:, coming].sum(axis=1)]
        )
        self.insurer = np.unique([int(t.group) for t in triangles], return_inverse=True)[1]
        self.line = np.array([t.line for t in triangles])

    def errors(self, c: Constants, rows: Array, noise: Array) -> Array:
        """Simulated totals over actual ones, less one, `(total, triangle, draw)`.

        The totals are paid at the last age, and paid and incurred on the next diagonal.
        """
        future = self.calendar > 0
        links = estimate(
            self.ratio[rows], self.gap[rows], self.premium[rows], np.arange(10)[::-1], -self.calendar[:, 1:], 1, c
        )
        spread, trust = spread_and_trust(noise[:2, None], c)
        ratios, gaps = propagate(links, future, self.calendar, spread, trust, noise[2:], c)
        last, coming = np.nonzero(future)[1] == 9, self.calendar[future] == 1
        logs = np.array([ratios[:, last] - gaps[:, last], ratios[:, coming] - gaps[:, coming], ratios[:, coming]])
        totals = (self.premium[rows, None, 1:] @ np.exp(logs))[:, :, 0]
        totals[0] += self.finished[rows, None]
        return totals / self.actual[:, rows, None] - 1

    def noise(self, draws: int) -> Array:
        half = stats.qmc.Sobol(2 + noise_count(self.calendar > 0, self.calendar), rng=1).random(draws // 2)
        return stats.norm.ppf(np.vstack([half, 1 - half])).T.astype(np.float32, order="C")


def distances(errors: Array) -> tuple[Array, Array]:
    """`E|X - y|` and `E|X - X'|` for each triangle."""
    n = errors.shape[-1]
    return np.abs(errors).mean(axis=-1), np.sort(errors) @ (2 * np.arange(n) - n + 1) * 2 / (n * (n - 1))


def tune(panel: Panel, rows: Array, fixed: dict[str, float]) -> Constants:
    """Minimise the scaled CRPS (Bolin and Wallin 2023), which is proper and lets no noisy triangle dominate."""
    free, noise = {k: v for k, v in asdict(START).items() if k not in fixed}, panel.noise(TUNING_DRAWS)

    def constants(x: Array) -> Constants:
        return replace(
            START, **fixed, **dict(zip(free, (np.array(list(free.values())) * np.exp(x)).tolist(), strict=True))
        )

    def score(x: Array) -> float:
        miss, width = distances(panel.errors(constants(x), rows, noise))
        return float(WEIGHTS @ (miss / width + np.log(width) / 2).mean(axis=1) + SHRINKAGE * x @ x)

    bounds = [(-3, -np.log(value) if name in AT_MOST_ONE else 2) for name, value in free.items()]
    return constants(
        optimize.minimize(score, np.zeros(len(free)), bounds=bounds, options={"maxiter": ITERATIONS, "eps": 1e-3}).x
    )


def show(name: str, errors: Array) -> None:
    percentiles, (miss, width) = 100 * (errors < 0).mean(axis=1), distances(errors)
    held = ", ".join(f"{level}% holds {coverage(percentiles, level):.1%}" for level in (50, 90, 99))
    print(f"{name}: KS {uniformity(percentiles)['ks']:.1f}, {held}, CRPS {(miss - width / 2).mean():.3%}", flush=True)


def main() -> None:
    fixed = {name: float(value) for name, value in (pair.split("=") for pair in sys.argv[1:])}
    panel = Panel()
    noise, errors = panel.noise(SCORING_DRAWS), np.empty((len(panel.line), SCORING_DRAWS))
    for fold in range(FOLDS):
        held_out = panel.insurer % FOLDS == fold
        errors[held_out] = panel.errors(tune(panel, ~held_out, fixed), held_out, noise)[0]
    show("Cross-validated by insurer", errors)
    everyone = np.ones(len(errors), bool)
    constants = tune(panel, everyone, fixed)
    show("In sample", panel.errors(constants, everyone, noise)[0])
    print({name: float(f"{value:.2g}") for name, value in asdict(constants).items()})


if __name__ == "__main__":
    main()
