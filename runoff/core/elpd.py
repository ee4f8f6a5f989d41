"""Expected log predictive densities, from a `(draw, cell)` matrix of log likelihoods."""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array

HIGH_PARETO_K = 0.7


@dataclass(frozen=True, eq=False)
class Loo:
    """Pointwise results, `(cell,)`."""

    elpd: Array
    p: Array
    pareto_k: Array


def loo(log_likelihood: Array) -> Loo:
    """Pareto-smoothed importance sampling leave-one-out (Vehtari, Gelman and Gabry 2017)."""
    from arviz_stats.base import array_stats

    by_cell = np.ascontiguousarray(log_likelihood.T)
    log_weights, k = np.zeros_like(by_cell), np.zeros(len(by_cell))
    moves = np.ptp(by_cell, axis=1) > 0  # ArviZ raises on a constant column, which needs no weights
    if moves.any():
        log_weights[moves], k[moves] = array_stats.psislw(by_cell[moves])  # it negates them itself
    pointwise = _log_mean_exp(log_weights + by_cell) - _log_mean_exp(log_weights)
    return Loo(pointwise, _log_mean_exp(by_cell) - pointwise, k)


def elpd(log_likelihood: Array) -> float:
    """The sum over held-out cells of the log of the mean density."""
    return float(_log_mean_exp(log_likelihood.T).sum())


def _log_mean_exp(values: Array) -> Array:
    peak = values.max(axis=1)
    return peak + np.log(np.exp(values - peak[:, None]).mean(axis=1))
