"""Expected log predictive densities, from a `(draw, cell)` matrix of log likelihoods."""

from dataclasses import dataclass

import numpy as np

from runoff.triangle import Array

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

    moves = np.ptp(log_likelihood, axis=0) > 0  # ArviZ raises on a constant column, whose answer is that constant
    elpd, p, k = log_likelihood[0].copy(), np.zeros(len(moves)), np.zeros(len(moves))
    if moves.any():
        by_cell = np.ascontiguousarray(log_likelihood.T[moves])[:, None, :]
        elpd[moves], k[moves], p[moves] = array_stats.loo(by_cell, chain_axis=-2, draw_axis=-1)
    return Loo(elpd, p, k)


def elpd(log_likelihood: Array) -> float:
    """The sum over held-out cells of the log of the mean density."""
    peak = log_likelihood.max(axis=0)
    return float((peak + np.log(np.exp(log_likelihood - peak).mean(axis=0))).sum())
