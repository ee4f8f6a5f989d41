"""The run-off of Mack's error over future years (Merz and Wuthrich 2008, 2014), at any grain."""

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.link_variance import factor_variances


def run_off(triangle: Triangle, ladder: ChainLadder, variance: Array, weights: Array, stride: int) -> Array:
    """The standard error of the change in the weighted total ultimate, in each step of `stride` diagonals.

    A surprise in a link moves the ultimates of the origins that cross it, and through the factor the younger ones.
    The squares add up to Mack's mean squared error.
    """
    start, counts = ladder.projected[:, :-1], weights[:, None]
    times = np.where(ladder.future, -(-np.maximum(triangle.calendar, 1) // stride), 0)[:, 1:]
    doubt, errors = factor_variances(ladder, variance), []
    volume = np.divide(variance, doubt, out=np.full(len(doubt), np.inf), where=doubt > 0)
    for time in range(1, times.max() + 1):
        crossing, younger = np.where(times == time, start, 0), np.where(times > time, start * counts, 0).sum(axis=0)
        later = np.maximum(volume + crossing.sum(axis=0), volume)
        effect = ladder.to_ultimate[1:] * (counts + younger / later)
        process = variance * (np.abs(crossing) * effect**2).sum(axis=0)
        errors.append(np.sqrt((process + variance / volume * (crossing * effect).sum(axis=0) ** 2).sum()))
        volume = later
    return np.array(errors)
