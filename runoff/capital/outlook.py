"""How the distribution of the ultimate may look at each future date."""

from dataclasses import dataclass

import numpy as np

from runoff.triangle import Array

BATCHES = 20


@dataclass(frozen=True, eq=False)
class Outlook:
    """Time 0 is the valuation date. A scenario is one simulated sequence of future diagonals."""

    spread: Array  # (time, scenario, bin): means of equally likely bins, ascending, less their overall mean
    estimate: Array  # (time, scenario)
    ess: Array  # (time, scenario): effective sample size of the weights
    initial: Array  # (batch, value): the sample behind time 0, in independent batches
    years_each: float


def bin_means(ascending: Array, weights: Array, bins: int) -> Array:
    """The means of `bins` equally likely slices of a weighted sample. They keep its mean and its TVaR."""
    mass, amount = np.zeros((2, len(weights) + 1))
    np.cumsum(weights, out=mass[1:])
    np.cumsum(weights * ascending, out=amount[1:])
    return np.diff(np.interp(np.arange(bins + 1) * (mass[-1] / bins), mass, amount)) * (bins / mass[-1])


def in_batches(sample: Array) -> Array:
    return sample[: len(sample) // BATCHES * BATCHES].reshape(BATCHES, -1)
