"""Two tests of the chain ladder's assumptions (Mack 1994, appendices G and H)."""

from dataclasses import dataclass
from math import comb

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.methods.chain_ladder import link_ratios


@dataclass(frozen=True)
class Statistic:
    value: float
    mean: float
    variance: float

    @property
    def z(self) -> float:
        return (self.value - self.mean) / self.variance**0.5 if self.variance > 0 else 0


def high_and_low(triangle: Triangle, measure: str) -> dict[int, tuple[int, int]]:
    """By calendar period, how many ratios are above their age's median, and how many below."""
    ratios, calendar = link_ratios(triangle.known(measure)), triangle.calendar[:, 1:]
    side = np.zeros(ratios.shape)
    for link in np.flatnonzero(~np.isnan(ratios).all(axis=0)):
        side[:, link] = np.nan_to_num(np.sign(ratios[:, link] - np.nanmedian(ratios[:, link])))
    periods = np.unique(calendar[side != 0]).tolist()
    return {p: (int((side[calendar == p] > 0).sum()), int((side[calendar == p] < 0).sum())) for p in periods}


def calendar_effect(triangle: Triangle, measure: str) -> Statistic:
    """The sum over diagonals of the smaller of those two counts. It is low where diagonals move together."""
    value = mean = variance = 0.0
    for high, low in high_and_low(triangle, measure).values():
        n = high + low
        middle = comb(n - 1, (n - 1) // 2) * n / 2**n
        expected = n / 2 - middle
        value, mean = value + min(high, low), mean + expected
        variance += n * (n - 1) / 4 - middle * (n - 1) + expected - expected**2
    return Statistic(value, mean, variance)


def factor_correlation(triangle: Triangle, measure: str) -> Statistic:
    """Spearman's correlation between each link's ratios and the next's, weighted by their number less one."""
    ratios, total, weight = link_ratios(triangle.known(measure)), 0.0, 0
    for link in range(ratios.shape[1] - 1):
        pairs = ratios[~np.isnan(ratios[:, link : link + 2]).any(axis=1), link : link + 2]
        if len(pairs) > 1 and np.ptp(pairs, axis=0).all():
            total += (len(pairs) - 1) * np.corrcoef(_ranks(pairs[:, 0]), _ranks(pairs[:, 1]))[0, 1]
            weight += len(pairs) - 1
    return Statistic(total / weight, 0, 1 / weight) if weight else Statistic(0, 0, 0)


def _ranks(values: Array) -> Array:
    return np.sign(np.subtract.outer(values, values)).sum(axis=1)
