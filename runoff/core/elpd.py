"""This module estimates the expected log predictive density (elpd), a score of how well a model predicts cells."""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array

HIGH_PARETO_K = 0.7  # above this shape, a cell's leave-one-out estimate is unreliable
SHORTEST_TAIL = 5  # the fewest weights that a Pareto distribution is fitted to
# Draws are thinned to about `MOST_DENSITIES` densities in all, which trades Monte Carlo error for time and memory.
MOST_DENSITIES = 1_000_000
FEWEST_DRAWS = 1000
# The fitted shape is pulled towards a prior that counts as so many observations.
PRIOR_SHAPE = 0.5
PRIOR_OBSERVATIONS = 10
SMALLEST_DIVISOR = 1e-300


@dataclass(frozen=True, eq=False)
class Loo:
    """These are the leave-one-out results of each cell. Every array is `(cell,)`.

    Attributes:
        elpd: The cell's log density under a fit to all other cells.
        effective_parameters: Its log density under the full fit, less `elpd`. The sum is known as `p_loo`.
        pareto_k: The shape of the tail of its importance weights. The higher it is, the less sure is `elpd`.
    """

    elpd: Array
    effective_parameters: Array
    pareto_k: Array


def elpd(log_likelihood: Array) -> float:
    """Sum, over held-out cells, the log of the mean density. `log_likelihood` is `(draw, cell)`."""
    return float(_log_mean_exp(log_likelihood.T).sum())


def loo(log_likelihood: Array) -> Loo:
    """Estimate each fitted cell's log density as if it had been left out, without refitting.

    This is Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017), for all cells at once. A draw's
    weight is one over its likelihood, and the largest weights are smoothed.

    Args:
        log_likelihood: Of the cells that the model was fitted to, `(draw, cell)`.
    """
    draws = len(log_likelihood)
    by_cell = np.ascontiguousarray(log_likelihood.T, float)
    tail_size = int(min(draws / 5, 3 * draws**0.5))  # the method's own rule, as in ArviZ
    body_size = draws - tail_size

    lowest = by_cell.min(axis=1, keepdims=True)  # scales each cell's largest weight to one
    weights = np.partition(np.exp(lowest - by_cell), body_size - 1, axis=1)
    cutoff = weights[:, body_size - 1, None]
    tail = np.sort(weights[:, body_size:], axis=1)
    smoothed, pareto_k = _smooth_tail(tail, cutoff)

    # A raw weight times its likelihood is `exp(lowest)` for every draw, so only the smoothing's ratios are needed.
    total_weight = weights[:, :body_size].sum(axis=1) + smoothed.sum(axis=1)
    ratios = np.divide(smoothed, tail, out=np.ones(tail.shape), where=tail > 0)
    pointwise = lowest[:, 0] + np.log((body_size + ratios.sum(axis=1)) / total_weight)
    return Loo(elpd=pointwise, effective_parameters=_log_mean_exp(by_cell) - pointwise, pareto_k=pareto_k)


def enough_draws(draws: int, cells: int) -> slice:
    """Choose evenly spaced draws, enough to score so many cells.

    A large triangle needs fewer, as leaving one cell out moves its posterior very little.
    """
    wanted = max(FEWEST_DRAWS, MOST_DENSITIES // max(cells, 1))
    return slice(None, None, max(1, draws // wanted))


def _smooth_tail(tail: Array, cutoff: Array) -> tuple[Array, Array]:
    """Replace each cell's largest weights by the quantiles of a generalised Pareto distribution fitted to them.

    Args:
        tail: The largest weights in ascending order, `(cell, weight)`. None is above one.
        cutoff: The next weight below them, `(cell, 1)`.

    Returns:
        The smoothed weights, and each cell's Pareto shape. A short or flat tail stays as it is, with a shape of zero.
    """
    smoothed = tail.copy()
    pareto_k = np.zeros(len(tail))
    if tail.shape[1] < SHORTEST_TAIL:
        return smoothed, pareto_k
    varies = tail[:, -1] > cutoff[:, 0]
    if varies.any():
        pareto_k[varies], quantiles = _fit_pareto(tail[varies] - cutoff[varies])
        smoothed[varies] = np.minimum(cutoff[varies] + quantiles, 1)
    return smoothed, pareto_k


def _fit_pareto(excess: Array) -> tuple[Array, Array]:
    """Fit a generalised Pareto distribution to each ascending row of `excess`, `(cell, n)`.

    Returns:
        The shape `k` of each, `(cell,)`, and `n` evenly spaced quantiles of each, `(cell, n)`.
    """
    n = excess.shape[1]
    theta = _mean_theta(excess)
    shape = np.log1p(-theta * excess).mean(axis=1, keepdims=True)
    scale = -shape / theta
    k = (n * shape + PRIOR_OBSERVATIONS * PRIOR_SHAPE) / (n + PRIOR_OBSERVATIONS)
    probabilities = (np.arange(n) + 0.5) / n
    with np.errstate(over="ignore"):
        quantiles = scale * np.expm1(-k * np.log1p(-probabilities)) / k
    return k[:, 0], quantiles


def _mean_theta(excess: Array) -> Array:
    """Estimate `theta = -shape / scale` for each ascending row of `excess`, `(cell, 1)`.

    It is the mean over a grid, weighted by the profile likelihood. The grid is that of Zhang and Stephens (2009).
    """
    n = excess.shape[1]
    points = 30 + int(n**0.5)
    first_quartile = np.maximum(excess[:, int(n / 4 + 0.5) - 1, None], SMALLEST_DIVISOR)
    grid = 1 / excess[:, -1:] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * first_quartile)
    shapes = np.column_stack([np.log1p(-theta[:, None] * excess).mean(axis=1) for theta in grid.T])
    log_profile = n * (np.log(-grid / shapes) - shapes - 1)
    weights = np.exp(log_profile - log_profile.max(axis=1, keepdims=True))
    return (grid * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)


def _log_mean_exp(values: Array) -> Array:
    """Compute `log(mean(exp(row)))` for each row, without overflow."""
    peak = values.max(axis=1)
    return peak + np.log(np.exp(values - peak[:, None]).mean(axis=1))
