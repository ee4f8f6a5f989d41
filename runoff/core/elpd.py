"""Expected log predictive densities, from a `(draw, cell)` matrix of log likelihoods."""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array

HIGH_PARETO_K = 0.7
SHORTEST_TAIL = 5
FEWEST_DRAWS, MOST_DENSITIES = 1000, 1_000_000


@dataclass(frozen=True, eq=False)
class Loo:
    """Pointwise results, `(cell,)`."""

    elpd: Array
    p: Array
    pareto_k: Array


def enough_draws(draws: int, cells: int) -> slice:
    """Every so many, in a large triangle, where leaving one cell out moves the posterior very little."""
    return slice(None, None, max(1, draws // max(FEWEST_DRAWS, MOST_DENSITIES // max(cells, 1))))


def loo(log_likelihood: Array) -> Loo:
    """Pareto-smoothed importance sampling leave-one-out (Vehtari, Gelman and Gabry 2017), for all cells at once."""
    by_cell, draws = np.ascontiguousarray(log_likelihood.T, float), len(log_likelihood)
    size, least = int(min(draws / 5, 3 * draws**0.5)), by_cell.min(axis=1, keepdims=True)
    weights = np.partition(np.exp(least - by_cell), draws - size - 1, axis=1)  # each is one over its likelihood
    cutoff, tail = weights[:, draws - size - 1, None], np.sort(weights[:, draws - size :], axis=1)
    smoothed, k = tail.copy(), np.zeros(len(tail))
    if size >= SHORTEST_TAIL and (moves := tail[:, -1] > cutoff[:, 0]).any():
        k[moves], quantiles = _pareto(tail[moves] - cutoff[moves])
        smoothed[moves] = np.minimum(cutoff[moves] + quantiles, 1)
    total = weights[:, : draws - size].sum(axis=1) + smoothed.sum(axis=1)
    ratios = np.divide(smoothed, tail, out=np.ones(tail.shape), where=tail > 0)
    pointwise = least[:, 0] + np.log((draws - size + ratios.sum(axis=1)) / total)
    return Loo(pointwise, _log_mean_exp(by_cell) - pointwise, k)


def _pareto(excess: Array) -> tuple[Array, Array]:
    """The shape of a generalised Pareto through each ascending row (Zhang and Stephens 2009), and its quantiles."""
    n, points = excess.shape[1], 30 + int(excess.shape[1] ** 0.5)
    quartile = np.maximum(excess[:, int(n / 4 + 0.5) - 1, None], 1e-300)
    thetas = 1 / excess[:, -1:] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.column_stack([np.log1p(-theta[:, None] * excess).mean(axis=1) for theta in thetas.T])
    profile = n * (np.log(-thetas / shapes) - shapes - 1)
    chances = np.exp(profile - profile.max(axis=1, keepdims=True))
    theta = (thetas * chances).sum(axis=1, keepdims=True) / chances.sum(axis=1, keepdims=True)
    shape = np.log1p(-theta * excess).mean(axis=1, keepdims=True)
    k = (n * shape + 5) / (n + 10)  # ten observations' worth of prior, at 0.5
    with np.errstate(over="ignore"):
        return k[:, 0], -shape / theta * np.expm1(-k * np.log1p(-(np.arange(n) + 0.5) / n)) / k


def elpd(log_likelihood: Array) -> float:
    """The sum over held-out cells of the log of the mean density."""
    return float(_log_mean_exp(log_likelihood.T).sum())


def _log_mean_exp(values: Array) -> Array:
    peak = values.max(axis=1)
    return peak + np.log(np.exp(values - peak[:, None]).mean(axis=1))
