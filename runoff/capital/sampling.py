"""This module summarises and resamples simulated values, for every margin method."""

import numpy as np

from runoff.core.triangle import Array

# Monte Carlo error is judged from so many batches of a sample. More would steady it, but thin each batch's tail.
BATCHES = 20
# Multiples of the golden ratio, modulo 1, cover the unit interval evenly however many of them are taken.
GOLDEN_RATIO = (5**0.5 - 1) / 2
# Log weights are raised to this, relative to the largest: too small to count, yet within single precision.
LOWEST_LOG_WEIGHT = -60


def bin_means(ascending: Array, bins: int, weights: Array | None = None) -> Array:
    """Cut a sample into equally likely slices, and return their means. They keep the sample's mean and its TVaR.

    Args:
        ascending: The sorted sample, `(value,)`.
        bins: How many slices.
        weights: The weight of each value, on any scale. Without them all count equally.
    """
    if weights is None:
        weights = np.ones(len(ascending))
    cumulative_weight = np.zeros(len(weights) + 1)
    cumulative_amount = np.zeros(len(weights) + 1)
    np.cumsum(weights, out=cumulative_weight[1:])
    np.cumsum(weights * ascending, out=cumulative_amount[1:])
    total_weight = cumulative_weight[-1]
    edges = np.arange(bins + 1) * (total_weight / bins)
    amount_at_edges = np.interp(edges, cumulative_weight, cumulative_amount)
    return np.diff(amount_at_edges) * (bins / total_weight)


def in_batches(sample: Array) -> Array:
    """Cut a sample into `BATCHES` consecutive runs, `(batch, value)`. Values left over are dropped."""
    usable = len(sample) // BATCHES * BATCHES
    return sample[:usable].reshape(BATCHES, -1)


def error_of_mean(values: Array) -> float:
    """Return the standard error of the mean of independent values."""
    return float(values.std(ddof=1) / np.sqrt(len(values)))


def relative_weights(log_weights: Array) -> Array:
    """Turn log weights, `(particle, scenario)`, into weights whose largest is 1 in each scenario."""
    return np.exp(np.maximum(log_weights - log_weights.max(axis=0), LOWEST_LOG_WEIGHT))


def resample(weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Draw `size` ascending indices by systematic resampling, so that each comes about `size * weight` times.

    The weights must add up to 1.
    """
    shifted = np.cumsum(weights, dtype=float) * size + rng.random()
    counts = np.minimum(shifted.astype(int), size)  # cumulative, until they are differenced below
    counts[-1] = size
    counts[1:] -= counts[:-1].copy()
    return np.repeat(np.arange(len(weights)), counts)
