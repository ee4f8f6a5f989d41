"""This module holds two tests of the chain ladder's assumptions (Mack 1994, appendices G and H)."""

from dataclasses import dataclass
from math import comb

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.methods.chain_ladder import link_ratios


@dataclass(frozen=True)
class Statistic:
    """A test statistic, with the mean and variance that it has if the chain ladder's assumptions hold."""

    value: float
    mean: float
    variance: float

    @property
    def z(self) -> float:
        """How many standard deviations the value lies above its mean; 0 where there was nothing to test."""
        return (self.value - self.mean) / self.variance**0.5 if self.variance > 0 else 0


@dataclass(frozen=True)
class DiagonalCounts:
    """How the link ratios that end on one diagonal compare with the medians of their ages.

    Attributes:
        period: 0 for the latest diagonal, -1 for the one before, and so on.
        high: The number of ratios above their median.
        low: The number below it.
    """

    period: int
    high: int
    low: int


def calendar_effect(triangle: Triangle, measure: str) -> Statistic:
    """Test whether the ratios of a diagonal move together, by Mack's Z, which is low if they do.

    Z is the sum over diagonals of the smaller of two counts: the high ratios and the low ones. Its moments are those
    that it has if each of a diagonal's `n` ratios is high or low by the toss of a coin.
    """
    value = 0.0
    mean = 0.0
    variance = 0.0
    for diagonal in high_and_low(triangle, measure):
        n = diagonal.high + diagonal.low
        short_of_half = comb(n - 1, (n - 1) // 2) * n / 2**n  # how far the smaller count is expected below n / 2
        expected = n / 2 - short_of_half
        value += min(diagonal.high, diagonal.low)
        mean += expected
        variance += n * (n - 1) / 4 - short_of_half * (n - 1) + expected - expected**2
    return Statistic(value, mean, variance)


def high_and_low(triangle: Triangle, measure: str) -> list[DiagonalCounts]:
    """Count the high and the low ratios of each diagonal that has any, oldest first."""
    ratios = link_ratios(triangle.known(measure))
    calendar = triangle.calendar[:, 1:]
    signs = np.zeros(ratios.shape)
    for link in np.flatnonzero(~np.isnan(ratios).all(axis=0)):
        from_median = ratios[:, link] - np.nanmedian(ratios[:, link])
        signs[:, link] = np.nan_to_num(np.sign(from_median))
    diagonals = []
    for period in np.unique(calendar[signs != 0]).tolist():
        on_diagonal = signs[calendar == period]
        diagonals.append(DiagonalCounts(period, high=int((on_diagonal > 0).sum()), low=int((on_diagonal < 0).sum())))
    return diagonals


def factor_correlation(triangle: Triangle, measure: str) -> Statistic:
    """Test whether an origin's ratio predicts its next one, by Mack's T.

    T is the mean of Spearman's correlations between each link's ratios and the next link's. Each is weighted by its
    number of pairs less one.
    """
    ratios = link_ratios(triangle.known(measure))
    weighted_sum = 0.0
    total_weight = 0
    for link in range(ratios.shape[1] - 1):
        pairs = ratios[:, link : link + 2]
        pairs = pairs[~np.isnan(pairs).any(axis=1)]
        both_vary = len(pairs) > 1 and np.ptp(pairs, axis=0).all()
        if both_vary:
            correlation = np.corrcoef(_centred_ranks(pairs[:, 0]), _centred_ranks(pairs[:, 1]))[0, 1]
            weight = len(pairs) - 1
            weighted_sum += weight * correlation
            total_weight += weight
    if not total_weight:
        return Statistic(value=0, mean=0, variance=0)
    return Statistic(value=weighted_sum / total_weight, mean=0, variance=1 / total_weight)


def _centred_ranks(values: Array) -> Array:
    """Count the values below each, less those above it. That is linear in its rank, with ties sharing theirs."""
    return np.sign(np.subtract.outer(values, values)).sum(axis=1)
