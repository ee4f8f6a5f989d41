"""This module averages link ratios into development factors, and projects a triangle with them.

A link is the step from one age to the next: link `d` leads from age `d` to age `d + 1`.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from runoff.core.forecast import Forecast
from runoff.core.notice import Notice
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed

Average = Literal["volume", "simple", "medial", "geometric"]


@dataclass(frozen=True, eq=False)
class ChainLadder:
    """The development factors of one measure of a triangle, with the data that they came from.

    Attributes:
        known: Cumulative amounts, NaN where unknown, `(origin, age)`.
        future: True for the cells to project, `(origin, age)`.
        latest: Each origin's latest amount, `(origin,)`.
        links: True where the pair of cells is used, `(origin, link)`.
        volume: The sum of the earlier cells of those pairs, `(link,)`.
        factors: The age-to-age factors, `(link,)`.
        notices: What a user should know of the projection.
        weights: The weight of each ratio in its average, `(origin, link)`.
    """

    known: Array
    future: Array
    latest: Array
    links: Array
    volume: Array
    factors: Array
    notices: tuple[Notice, ...]
    weights: Array

    @property
    def projected(self) -> Array:
        """Known amounts followed by their projections, `(origin, age)`."""
        square = self.known.copy()
        for link, factor in enumerate(self.factors):
            to_project = self.future[:, link + 1]
            square[to_project, link + 1] = square[to_project, link] * factor
        return square

    @property
    def to_ultimate(self) -> Array:
        """The cumulative factor from each age to the last, with no tail, `(age,)`."""
        return np.append(np.cumprod(self.factors[::-1])[::-1], 1.0)


class AveragedRatios(NamedTuple):
    """The average of each link's ratios.

    Attributes:
        factors: NaN where a link has no average, `(link,)`.
        weights: The weight of each ratio in its average, `(origin, link)`.
    """

    factors: Array
    weights: Array


def chain_ladder(
    triangle: Triangle, loss: str, use: Array | None = None, average: Average = "volume", given: Array | None = None
) -> ChainLadder:
    """Find a triangle's development factors.

    With `C[w, d]` the amount of origin `w` at age `d`, the volume-weighted one is `sum C[w, d + 1] / sum C[w, d]`.
    A link without a factor is refused if some origin needs it, and otherwise takes 1.

    Args:
        triangle: The data.
        loss: The measure to develop, such as `paid`.
        use: True for the ratios that may be averaged, `(origin, link)`. By default all may be.
        average: How they are averaged.
        given: Factors that replace the averages and need no data, `(link,)`; NaN leaves a link its average.
    """
    known = triangle.known(loss)
    future = triangle.future(loss)
    latest = triangle.latest_diagonal(loss)
    links = has_both_cells(known)
    if use is not None:
        links &= use
    factors, weights = averaged(known, links, average)
    if given is not None:
        factors = np.where(np.isnan(given), factors, given)
    needed = (future[:, 1:] & (latest != 0)[:, None]).any(axis=0)
    missing = needed & np.isnan(factors)
    if missing.any():
        link = int(missing.argmax())
        raise InputError(
            f"{triangle.name} gives no {loss} factor "
            f"from {triangle.ages[link]} to {triangle.ages[link + 1]} months: {_why_no_factor(known, links, link)}"
        )
    return ChainLadder(
        known=known,
        future=future,
        latest=latest,
        links=links,
        volume=link_volume(known, links),
        factors=np.nan_to_num(factors, nan=1),
        notices=_nothing_to_develop_notices(triangle, loss),
        weights=weights,
    )


def has_both_cells(known: Array) -> Array:
    """Mark the links whose two amounts are both in `known` `(origin, age)`. The result is `(origin, link)`."""
    return ~np.isnan(np.diff(known))


def link_volume(known: Array, links: Array) -> Array:
    """Sum, for each link, the earlier amounts of the origins that are marked in `links` `(origin, link)`."""
    return np.where(links, known[:, :-1], 0).sum(axis=0)


def link_ratios(known: Array) -> Array:
    """Divide each cumulative amount by the one before, giving `(origin, link)`; NaN unless that one is positive."""
    earlier = known[:, :-1]
    return np.divide(known[:, 1:], earlier, out=np.full(earlier.shape, np.nan), where=earlier > 0)


def averaged(known: Array, links: Array, average: Average) -> AveragedRatios:
    """Average each link's ratios.

    Args:
        known: Cumulative amounts, `(origin, age)`.
        links: True for the ratios to average, `(origin, link)`.
        average: `medial` is the simple average without the highest and the lowest, where there are three or more.
            `geometric` leaves out ratios that are not positive.
    """
    if average == "volume":
        return _volume_weighted(known, links)
    ratios = link_ratios(known)
    lower_bound = 0 if average == "geometric" else -np.inf
    used = links & (ratios > lower_bound)
    if average == "medial":
        used = _without_highest_and_lowest(ratios, used)
    weights = used / np.maximum(used.sum(axis=0), 1)
    used_ratios = np.where(used, ratios, 1)  # the 1 has no weight; it only keeps NaN out of the sums
    if average == "geometric":
        means = np.exp((weights * np.log(used_ratios)).sum(axis=0))
    else:
        means = (weights * used_ratios).sum(axis=0)
    return AveragedRatios(np.where(used.any(axis=0), means, np.nan), weights)


def fitted_cumulative(ladder: ChainLadder) -> Array:
    """Work forwards and backwards from the latest diagonal by the factors, giving fitted amounts `(origin, age)`."""
    fitted = ladder.projected
    for link in reversed(range(len(ladder.factors))):
        factor = ladder.factors[link]
        past = ~ladder.future[:, link + 1]
        if factor:
            fitted[past, link] = fitted[past, link + 1] / factor
        else:  # a factor of zero cannot be undone, so the actual amounts stand
            fitted[past, link] = np.nan_to_num(ladder.known[past, link])
    return fitted


def implied_factors(forecast: Forecast) -> pd.DataFrame:
    """Compare the factors that a model's mean forecast implies with those of the past.

    Returns:
        A row for each link, by the age that it starts from. `implied` is the volume-weighted factor over the origins
        that have the link still to come, and `chain_ladder` is that over the origins that have passed it.
    """
    triangle = forecast.triangle
    future = triangle.future(forecast.loss)
    known = triangle.known(forecast.loss)
    origin_of_cell = np.nonzero(future)[0]
    means = known.copy()
    means[future] = forecast.latest[origin_of_cell] + forecast.development.mean(axis=0, dtype=float)
    columns = {
        "implied": _volume_weighted(means, future[:, 1:]).factors,
        "chain_ladder": _volume_weighted(means, has_both_cells(known)).factors,
    }
    return pd.DataFrame(columns, pd.Index(triangle.ages[:-1], name="age"))


def _volume_weighted(known: Array, links: Array) -> AveragedRatios:
    """Average the ratios that are marked in `links` by their earlier amounts, whose sum must be positive."""
    earlier = np.where(links, known[:, :-1], 0)
    later = np.where(links, known[:, 1:], 0)
    volume = earlier.sum(axis=0)
    factors = np.divide(later.sum(axis=0), volume, out=np.full(len(volume), np.nan), where=volume > 0)
    weights = earlier / np.where(volume > 0, volume, np.inf)
    return AveragedRatios(factors, weights)


def _without_highest_and_lowest(ratios: Array, used: Array) -> Array:
    """Unmark the two extreme ratios of each link that has three or more in `used`. All are `(origin, link)`."""
    rank = np.where(used, ratios, np.inf).argsort(axis=0).argsort(axis=0)
    count = used.sum(axis=0)
    is_inner = (rank > 0) & (rank < count - 1)
    return used & ((count < 3) | is_inner)


def _why_no_factor(known: Array, links: Array, link: int) -> str:
    """Say why `link` has no average, given the amounts and the ratios that `links` marks for use."""
    if links[:, link].any():
        return "the earlier amounts do not sum to more than zero"
    if np.isfinite(np.diff(known)[:, link]).any():
        return "every ratio is excluded"
    return "no origin has both cells"


def _nothing_to_develop_notices(triangle: Triangle, loss: str) -> tuple[Notice, ...]:
    """Warn of unfinished origins whose latest amount is zero or negative, as a factor can only multiply it."""
    is_unfinished = triangle.future(loss)[:, -1]
    positions = np.flatnonzero((triangle.latest_diagonal(loss) <= 0) & is_unfinished)
    if not len(positions):
        return ()
    origins = triangle.labels(positions)
    text = (
        f"The latest {loss} amount of origin {listed(origins)} is not positive, so factors give it no positive reserve."
    )
    return (Notice("nothing_to_develop", text, origins=origins),)
