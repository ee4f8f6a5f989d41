"""The run-off of Mack's error over future years (Merz and Wuthrich 2008, 2014), at any grain."""

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.link_variance import factor_variances
from runoff.models.base import arrival_steps


def run_off(triangle: Triangle, ladder: ChainLadder, variance: Array, weights: Array, stride: int) -> Array:
    """The standard error of the change in the weighted total ultimate, in each future step.

    A surprise in a link moves the ultimates of the origins that cross it, and through the factor the younger ones.
    The squares add up to Mack's mean squared error.

    Args:
        triangle: Gives the calendar.
        ladder: The chain ladder that was fitted to it.
        variance: `(link,)`, Mack's sigma squared.
        weights: `(origin,)`, each origin's weight in the total.
        stride: The number of diagonals in a step.
    """
    opening = ladder.projected[:, :-1]  # (origin, link): the amount at the link's start
    steps = arrival_steps(triangle, ladder.future, stride)[:, 1:]
    # The volume that would give each factor its variance. One with no variance learns nothing from new ratios.
    factor_variance = factor_variances(ladder, variance)
    volume = np.divide(variance, factor_variance, out=np.full(len(variance), np.inf), where=factor_variance > 0)
    standard_errors = []
    for step in range(1, steps.max() + 1):
        crossing = np.where(steps == step, opening, 0)
        still_to_cross = np.where(steps > step, opening * weights[:, None], 0).sum(axis=0)
        new_volume = np.maximum(volume + crossing.sum(axis=0), volume)
        # What a surprise of 1 in each cell adds to the total.
        effect = ladder.to_ultimate[1:] * (weights[:, None] + still_to_cross / new_volume)
        process_variance = variance * (np.abs(crossing) * effect**2).sum(axis=0)
        parameter_variance = variance / volume * (crossing * effect).sum(axis=0) ** 2
        standard_errors.append(np.sqrt((process_variance + parameter_variance).sum()))
        volume = new_volume
    return np.array(standard_errors)
