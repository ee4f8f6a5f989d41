"""Fit the constants of the `auto` tail to the cycle panel, and cross-validate that by insurer.

Run it as `python benchmarks/tune_tail.py [FOLDS.json]`. Each square is cut to its latest five to eight origins and
ages. The tail is scored on what was paid and incurred from there to 120 months, given what was paid by the cut, so no
reserving model takes part. It prints the constants of `runoff/methods/tails/auto.py`, and writes each fold's, which
leave that fold's insurers out, for `tail_backtest.py`.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, astuple, dataclass
from pathlib import Path

import numpy as np
from panel import FOLDS, Panel, squares
from scipy import optimize, stats

from runoff.core.triangle import Array
from runoff.methods.tails.auto import Constants, Estimate, estimate, simulate

SIZES = (5, 6, 7, 8)
SQUARE_SIZE = 10  # origins, and years of development
# The totals that are scored, and the weight of each.
TOTAL_WEIGHTS = {"paid": 1, "incurred": 0.5, "paid alone": 0.5}

# These trade precision against time.
TUNING_DRAWS = 48
TESTING_DRAWS = 256
ITERATIONS = 25

SHRINKAGE = 0.002  # towards the starting values, on the log scale
# As shares of paid, a mean and a range below these hardly matter, so they must not steer the fit.
SMALL_MEAN = 0.01
SMALL_RANGE = 0.002
# An outcome this many means, or ranges, away counts for less and less.
FAR_IN_MEANS = 20
FAR_IN_RANGES = 6

START = Constants(
    memory=0.6,
    late_memory=0.4,
    decay=0.65,
    slowing=0.1,
    incurred_sooner=0.1,
    half_trusted=0.3,
    earlier_pace=0.3,
    pace=1,
    own_case=0.6,
    of_paid=0.3,
    of_incurred=0.5,
    of_closed=0.5,
    unseen=0.002,
    spread=0.7,
    spread_power=0.3,
    origin_spread=0.5,
    origin_power=0.7,
    least_growth=0.01,
    late_spread=0.3,
    skew=0.7,
    alone_of_paid=1,
    alone_unseen=0.01,
    alone_spread=0.7,
)
# The search is over the log of each constant's multiple of its start, within these bounds.
LOWEST_LOG_MULTIPLE = -3
HIGHEST_LOG_MULTIPLE = 2
AT_MOST_ONE = ("memory", "late_memory", "own_case", "of_closed")  # shares, whose upper bound is 1 instead


@dataclass(frozen=True, eq=False)
class Totals:
    """Development from the cut to 120 months, as shares of paid at the cut, for each total in `TOTAL_WEIGHTS`.

    Attributes:
        simulated: `(total, square, draw)`.
        actual: `(total, square, 1)`.
    """

    simulated: Array
    actual: Array

    @classmethod
    def joined(cls, parts: list["Totals"]) -> "Totals":
        """Put the squares of several parts together."""
        return cls(np.hstack([part.simulated for part in parts]), np.hstack([part.actual for part in parts]))

    @property
    def errors(self) -> Array:
        return self.simulated - self.actual


def main() -> None:
    panel = Panel.of(squares())
    without_each_fold = [panel[panel.fold != fold] for fold in range(FOLDS)]
    with ProcessPoolExecutor() as pool:
        *by_fold, final = pool.map(tune, [*without_each_fold, panel])
    print_cross_validation(panel, by_fold)
    print(asdict(final))
    if len(sys.argv) > 1:
        Path(sys.argv[1]).write_text(json.dumps([asdict(constants) for constants in by_fold]))


def print_cross_validation(panel: Panel, by_fold: list[Constants]) -> None:
    """Print the calibration at each size, with each square under the constants that were fitted without its fold."""
    noise = normal_noise(TESTING_DRAWS)
    for size in SIZES:
        parts = [totals(panel[panel.fold == fold], size, constants, noise) for fold, constants in enumerate(by_fold)]
        shares_below_outcome = (Totals.joined(parts).errors < 0).mean(axis=2)
        for name, below in zip(TOTAL_WEIGHTS, shares_below_outcome, strict=True):
            in_range = (abs(below - 0.5) <= 0.9 / 2).mean()
            print(f"{size} ages, {name}: 90% holds {in_range:.1%}, mean percentile {100 * below.mean():.1f}")


def tune(panel: Panel) -> Constants:
    """Find the constants with the lowest `score` on a panel, to two significant figures.

    Each square serves at one size, as they overlap anyway.
    """
    noise = normal_noise(TUNING_DRAWS)
    panels_by_size = {size: panel[turn :: len(SIZES)] for turn, size in enumerate(SIZES)}

    def objective(log_multiples: Array) -> float:
        constants = constants_at(log_multiples)
        parts = [totals(part, size, constants, noise) for size, part in panels_by_size.items()]
        return float(score(Totals.joined(parts)) + SHRINKAGE * log_multiples @ log_multiples)

    bounds = []
    for name, start in asdict(START).items():
        highest = -np.log(start) if name in AT_MOST_ONE else HIGHEST_LOG_MULTIPLE
        bounds.append((LOWEST_LOG_MULTIPLE, highest))
    options = {"maxiter": ITERATIONS, "eps": 1e-4}
    optimum = optimize.minimize(objective, np.zeros(len(bounds)), bounds=bounds, options=options)
    return Constants(*(float(f"{value:.2g}") for value in astuple(constants_at(optimum.x))))


def constants_at(log_multiples: Array) -> Constants:
    """Turn a point of the search, the log of each constant's multiple of `START`, into constants."""
    values = np.array(astuple(START)) * np.exp(log_multiples)
    return Constants(*values.tolist())


def score(development: Totals) -> float:
    """Score simulated totals against the actual ones; lower is better.

    It is a robust scaled CRPS (Bolin and Wallin 2023), plus the gamma deviance, as it is the mean that is booked.
    """
    errors = development.errors
    miss = np.abs(errors).mean(axis=-1) + SMALL_RANGE
    width = mean_distance_between_draws(errors) + SMALL_RANGE
    miss_penalty = FAR_IN_RANGES * np.log1p(miss / width / FAR_IN_RANGES)
    width_penalty = np.log(width) * FAR_IN_RANGES / (2 * FAR_IN_RANGES + 2)
    mean = np.maximum(development.simulated.mean(axis=-1), 0) + SMALL_MEAN
    outcome = np.maximum(development.actual[..., 0] + SMALL_MEAN, 0)
    deviance = np.log(mean) + FAR_IN_MEANS * np.log1p(outcome / mean / FAR_IN_MEANS)
    by_total = (miss_penalty + width_penalty + deviance).mean(axis=1)
    return by_total @ list(TOTAL_WEIGHTS.values())


def mean_distance_between_draws(draws: Array) -> Array:
    """Estimate `E|X - X'|` over all pairs along the last axis, by sorting. CRPS is `E|X - outcome|` less half of it."""
    n = draws.shape[-1]
    return np.sort(draws) @ (2 * np.arange(n) - n + 1) * 2 / (n * (n - 1))


def totals(panel: Panel, size: int, constants: Constants, noise: Array) -> Totals:
    """Cut each square to its latest `size` origins and ages, and simulate its `auto` tail to 120 months.

    Args:
        panel: The squares.
        size: The origins and ages that are kept.
        constants: Those of the tail.
        noise: From `normal_noise`.
    """
    paid = panel.paid[:, -size:]
    incurred = panel.incurred[:, -size:]
    is_known = np.add.outer(range(size), range(size)) < size
    known_paid = np.where(is_known, paid[:, :, :size], np.nan)
    known_incurred = np.where(is_known, incurred[:, :, :size], np.nan)
    paid_at_cut = np.maximum(paid[:, :, size - 1], 0)
    ages = np.arange(1.0, size + 1)

    def whole_tail(tail: Estimate) -> Array:
        """Simulate the amount of the tail over all origins, `(square, draw)`."""
        growth = simulate(tail, noise[:, : 1 + size], constants)
        return (growth @ paid_at_cut[:, :, None])[:, :, 0]

    def share_by_120_months(tail: Estimate) -> Array:
        return -np.expm1(-tail.rate[:, None] * (SQUARE_SIZE - size))

    with_case = estimate(known_paid, known_incurred, ages, constants)
    paid_alone = estimate(known_paid, None, ages, constants)
    whole = whole_tail(with_case)
    reached = share_by_120_months(with_case)
    case = (with_case.still_open * paid_at_cut).sum(axis=1)[:, None]
    simulated = [
        whole * reached,
        case + (whole - case) * reached,
        whole_tail(paid_alone) * share_by_120_months(paid_alone),
    ]
    actual = [amounts[:, :, -1] - paid_at_cut for amounts in (paid, incurred, paid)]
    unit = np.maximum(paid_at_cut.sum(axis=1), 1)[:, None]
    return Totals(np.array(simulated) / unit, np.sum(actual, axis=2, keepdims=True) / unit)


def normal_noise(draws: int) -> Array:
    """Give fixed standard normal numbers, `(draw, 10)`, spread evenly by a Latin hypercube so that few will do."""
    hypercube = stats.qmc.LatinHypercube(SQUARE_SIZE, scramble=False, optimization="random-cd", rng=1)
    return stats.norm.ppf(hypercube.random(draws))


if __name__ == "__main__":
    main()
