"""Development factors, and the amounts that they project."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from runoff.core.forecast import Forecast
from runoff.core.notice import Notice
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed

Average = Literal["volume", "simple", "medial", "geometric"]


@dataclass(frozen=True, eq=False)
class ChainLadder:
    """Link `d` leads from age `d` to age `d + 1`."""

    known: Array  # (origin, age)
    future: Array  # (origin, age)
    latest: Array  # (origin,)
    links: Array  # (origin, link): True where the pair of cells is used
    volume: Array  # (link,): the sum of the earlier cells
    factors: Array  # (link,)
    notices: tuple[Notice, ...]
    weights: Array  # (origin, link): of each ratio in its average

    @property
    def projected(self) -> Array:
        """Known amounts followed by their projections, `(origin, age)`."""
        square = self.known.copy()
        for link, factor in enumerate(self.factors):
            ahead = self.future[:, link + 1]
            square[ahead, link + 1] = square[ahead, link] * factor
        return square

    @property
    def to_ultimate(self) -> Array:
        """Cumulative factors, `(age,)`."""
        return np.append(np.cumprod(self.factors[::-1])[::-1], 1.0)


def chain_ladder(
    triangle: Triangle, loss: str, use: Array | None = None, average: Average = "volume", given: Array | None = None
) -> ChainLadder:
    """`f[d] = sum C[w, d + 1] / sum C[w, d]`, or another average, over the pairs of cells that are marked in `use`.

    A link that has a factor in `given`, which is NaN elsewhere, takes that one and needs no data.
    """
    known, future, latest = triangle.known(loss), triangle.future(loss), triangle.latest_diagonal(loss)
    links = ~np.isnan(known[:, :-1] + known[:, 1:])
    if use is not None:
        links &= use
    factors, weights = averaged(known, links, average)
    if given is not None:
        factors = np.where(np.isnan(given), factors, given)
    needed = (future[:, 1:] & (latest != 0)[:, None]).any(axis=0)
    if (undefined := needed & np.isnan(factors)).any():
        link = int(undefined.argmax())
        why = "the earlier amounts do not sum to more than zero" if links[:, link].any() else "no origin has both cells"
        why = (
            "every ratio is excluded"
            if not links[:, link].any() and np.isfinite(np.diff(known)[:, link]).any()
            else why
        )
        raise InputError(
            f"{triangle.name} gives no {loss} factor "
            f"from {triangle.ages[link]} to {triangle.ages[link + 1]} months: {why}"
        )
    volume = np.where(links, known[:, :-1], 0).sum(axis=0)
    return ChainLadder(
        known, future, latest, links, volume, np.nan_to_num(factors, nan=1), _stalled(triangle, loss), weights
    )


def link_ratios(known: Array) -> Array:
    """`(origin, link)`; NaN unless the earlier amount is positive."""
    return np.divide(known[:, 1:], known[:, :-1], out=np.full(known[:, 1:].shape, np.nan), where=known[:, :-1] > 0)


def averaged(known: Array, links: Array, average: Average) -> tuple[Array, Array]:
    """Each link's factor, NaN if it has none, and the weight of each ratio in it.

    The medial average is the simple one without the highest and the lowest, where there are three or more.
    """
    none = np.full(links.shape[1], np.nan)
    if average == "volume":
        before, after = np.where(links, known[:, :-1], 0), np.where(links, known[:, 1:], 0).sum(axis=0)
        volume = before.sum(axis=0)
        return np.divide(after, volume, out=none, where=volume > 0), before / np.where(volume > 0, volume, np.inf)
    ratios = link_ratios(known)
    used = links & (ratios > (0 if average == "geometric" else -np.inf))
    if average == "medial":
        rank, count = np.where(used, ratios, np.inf).argsort(axis=0).argsort(axis=0), used.sum(axis=0)
        used &= (count < 3) | ((rank > 0) & (rank < count - 1))
    weights, values = used / np.maximum(used.sum(axis=0), 1), np.where(used, ratios, 1)
    means = np.exp((weights * np.log(values)).sum(axis=0)) if average == "geometric" else (weights * values).sum(axis=0)
    return np.where(used.any(axis=0), means, none), weights


def _stalled(triangle: Triangle, loss: str) -> tuple[Notice, ...]:
    stalled = np.flatnonzero((triangle.latest_diagonal(loss) <= 0) & triangle.future(loss)[:, -1])
    if not len(stalled):
        return ()
    origins = triangle.labels(stalled)
    text = f"The latest {loss} amount of origin {listed(origins)} is not positive"
    return (Notice("nothing_to_develop", f"{text}, so factors give it no positive reserve.", origins=origins),)


def fitted_cumulative(ladder: ChainLadder) -> Array:
    """Cumulative amounts implied by the latest diagonal and the factors."""
    fitted = ladder.projected
    for link, factor in reversed(list(enumerate(ladder.factors))):
        back = ~ladder.future[:, link + 1]
        fitted[back, link] = fitted[back, link + 1] / factor if factor else np.nan_to_num(ladder.known[back, link])
    return fitted


def implied_factors(forecast: Forecast) -> pd.DataFrame:
    """A forecast's mean factors over the origins that have each link to come, beside those of all past links."""
    triangle, future = forecast.triangle, forecast.triangle.future(forecast.loss)
    known = triangle.known(forecast.loss)
    means = known.copy()
    means[future] = forecast.latest[np.nonzero(future)[0]] + forecast.development.mean(axis=0, dtype=float)

    def factors(links: Array) -> Array:
        before, after = (np.where(links, part, 0).sum(axis=0) for part in (means[:, :-1], means[:, 1:]))
        return np.divide(after, before, out=np.full(len(before), np.nan), where=before > 0)

    columns = {"implied": factors(future[:, 1:]), "chain_ladder": factors(~np.isnan(np.diff(known)))}
    return pd.DataFrame(columns, pd.Index(triangle.ages[:-1], name="age"))
