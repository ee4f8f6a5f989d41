"""Development of incurred losses and of the gap between incurred and paid, as a linear Gaussian recursion.

With `i = log incurred`, `g = log(incurred / paid)` and `l = i - log premium`, from one age to the next:

    i' - i = drift - pull_of_gap (g - usual g) - pull_of_ratio (l - usual l) + error
    g'     = usual g' + persistence (g - usual g) + carry * that error + another error

Every prior is a function of the share of incurred losses that is still open, so none depends on the line, the age or
the currency unit. Arrays may have leading axes, which is how many triangles are tuned at once.
"""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array

WIDEST_GAP = 3.0  # paid is taken as at least 5% of incurred
LARGEST_LINK = 2.0  # in logs
HIGHEST_VOLATILITY = 0.5  # a year; the mean of a lognormal runs away beyond it
OUTLIER = 3.0  # standard deviations, beyond which an observation counts no further
SMALL_ORIGIN = 0.25  # below this share of an age's mean incurred amount, a link counts in proportion to its amount


@dataclass(frozen=True)
class Constants:
    """Per year of development. `benchmarks/tune_recommended.py` fits them to origins 1988-1997."""

    volatility: float = 0.16  # of incurred, when everything is open
    volatility_power: float = 1.1  # of the open share
    least_open: float = 0.01  # something can happen even where nothing is open
    own_share: float = 0.39  # the weight of an origin's own open share against the usual one
    prior_cells: float = 8.0  # what the volatility curve is worth, against a triangle's own residuals
    age_cells: float = 4.5  # what the triangle's volatility is worth, against one age's own residuals
    drift: float = 0.47  # the prior mean of a link is this times the open share to a power
    drift_power: float = 3.6
    drift_sd: float = 1.7  # in volatilities
    forgetting: float = 0.59  # a link's weight falls by this much for each year back
    pull_of_gap: float = 0.12
    pull_of_ratio: float = 0.08  # times the open share
    trust_sd: float = 0.56  # of a multiplier on both pulls, by triangle
    persistence: float = 0.76  # relative to the rate at which the usual gap closes
    carry: float = 0.4
    gap_volatility: float = 0.62  # relative to that of incurred
    shared: float = 0.54  # a shock to all future links, in volatilities
    calendar: float = 0.24  # a shock to each future diagonal, in volatilities
    spread: float = 0.6  # future volatility over past
    spread_sd: float = 0.36  # of its logarithm: this makes the tails heavy


@dataclass(frozen=True, eq=False)
class Links:
    """What the known cells say of each link, `(..., link)`, and of each origin's links, `(..., origin, link)`."""

    drift: Array
    drift_se: Array
    usual_gap: Array
    next_gap: Array
    next_gap_se: Array
    usual_ratio: Array
    pull_of_gap: Array
    pull_of_ratio: Array
    persistence: Array
    volatility: Array  # by origin
    residuals: Array  # by origin: standardised errors of incurred, NaN where unknown
    start_ratio: Array  # (..., origin): `l` at the latest age
    start_gap: Array  # (..., origin)


def estimate(
    ratio: Array, gap: Array, exposure: Array, latest: Array, years_back: Array, step: float, c: Constants
) -> Links:
    """Empirical Bayes estimates from `l` and `g`, `(..., origin, age)`, NaN where unknown, and `exposure` by origin.

    `latest` is each origin's last known age, `years_back` how long ago each link ended, and `step` a link in years.
    """
    gap = np.clip(gap, -WIDEST_GAP, WIDEST_GAP)
    before, after, growth = gap[..., :-1], gap[..., 1:], np.diff(ratio).clip(-LARGEST_LINK, LARGEST_LINK)
    seen = ~np.isnan(before + after + growth)
    before, after, growth, level = (np.where(seen, part, 0) for part in (before, after, growth, ratio[..., :-1]))
    volume = seen * np.exp(level) * exposure[..., None]
    counted = np.minimum(volume / np.maximum(SMALL_ORIGIN * _rows(_mean(volume, seen)), 1e-300), 1)
    recency = counted * np.exp(-c.forgetting * years_back)
    usual_gap, next_gap, usual_ratio = (_mean(part, recency) for part in (before, after, level))
    size = _mean(np.abs(before), recency)
    closing = (np.clip(_mean(after * np.sign(before), recency), 0, size) + c.least_open * 0.5**step) / (
        size + c.least_open
    )
    persistence = c.persistence**step * closing
    origins = np.arange(len(latest))
    start_ratio, start_gap = ratio[..., origins, latest], gap[..., origins, latest]
    path = _expected_gaps(gap, start_gap, latest, usual_gap, next_gap, persistence)
    usual_open = -np.expm1(-size)
    open_share = c.own_share * -np.expm1(-np.abs(path)) + (1 - c.own_share) * usual_open[..., None, :] + c.least_open
    curve = c.volatility * np.sqrt(step) * open_share**c.volatility_power
    pull_of_gap, pull_of_ratio = np.full_like(size, c.pull_of_gap * step), c.pull_of_ratio * step * usual_open
    growth = (
        growth + _rows(pull_of_gap) * (before - _rows(usual_gap)) + _rows(pull_of_ratio) * (level - _rows(usual_ratio))
    )
    volatility = curve * _own_scale((growth - _rows(_mean(growth, counted / curve**2))) / curve, seen, c)
    volatility = np.minimum(volatility, HIGHEST_VOLATILITY * np.sqrt(step))
    typical = np.sqrt(_mean(volatility**2, recency))
    precision = recency / volatility**2
    middle = _rows(_median(growth, counted))
    growth_within = middle + np.clip(growth - middle, -OUTLIER * volatility, OUTLIER * volatility)
    drift, drift_se = _shrunk(
        growth_within, precision, c.drift * step * usual_open**c.drift_power, c.drift_sd * typical
    )
    return Links(
        drift=drift,
        drift_se=drift_se,
        usual_gap=usual_gap,
        next_gap=next_gap,
        next_gap_se=c.gap_volatility * typical / np.sqrt(np.maximum(seen.sum(axis=-2), 1)),
        usual_ratio=usual_ratio,
        pull_of_gap=pull_of_gap,
        pull_of_ratio=pull_of_ratio,
        persistence=persistence,
        volatility=volatility,
        residuals=np.where(seen, (growth - _rows(drift)) / volatility, np.nan),
        start_ratio=start_ratio,
        start_gap=start_gap,
    )


def spread_and_trust(noise: Array, c: Constants) -> tuple[Array, Array]:
    """The two non-linear parameters, from two rows of standard normals. Unbounded, they would leave no finite mean."""
    first, second = noise.clip(-OUTLIER, OUTLIER)
    return c.spread * np.exp(c.spread_sd * first), 1 + c.trust_sd * second


def noise_count(future: Array, periods: Array) -> int:
    """Two for each future cell and each link, one for each future diagonal, and one for all."""
    return int(2 * future.sum() + 2 * (future.shape[1] - 1) + periods.max() + 1)


def propagate(
    links: Links, future: Array, periods: Array, spread: Array, trust: Array, noise: Array, c: Constants
) -> tuple[Array, Array]:
    """`l` and `g` at the future cells, `(..., cell, column)`, from standard normal `noise` `(..., noise, column)`.

    `spread` and `trust` are the two non-linear parameters, `(..., 1, column or 1)`. Given them the result is affine
    in the noise. `periods` is each cell's future diagonal, from 1.
    """
    cells, count = int(future.sum()), future.shape[1] - 1
    own, own_gap, of_link, of_gap, shared, calendar = np.split(
        noise, np.cumsum([cells, cells, count, count, 1]), axis=-2
    )
    shape = np.broadcast_shapes(links.start_ratio[..., None].shape, trust.shape, shared.shape)
    ratio, gap = (
        np.broadcast_to(part[..., None], shape).astype(noise.dtype) for part in (links.start_ratio, links.start_gap)
    )
    ratios, gaps = np.empty((2, *shape[:-2], cells, shape[-1]), noise.dtype)
    position = np.cumsum(future).reshape(future.shape) - 1
    for link in range(count):
        ahead = np.flatnonzero(future[:, link + 1])
        place = position[ahead, link + 1]
        of = {
            name: values[..., link, None, None].astype(noise.dtype)
            for name, values in vars(links).items()
            if name in _BY_LINK
        }
        volatility = spread * links.volatility[..., ahead, link, None].astype(noise.dtype)
        excess = gap[..., ahead, :] - of["usual_gap"]
        error = volatility * (own[..., place, :] + c.calendar * calendar[..., periods[ahead, link + 1] - 1, :])
        pull = of["pull_of_gap"] * excess + of["pull_of_ratio"] * (ratio[..., ahead, :] - of["usual_ratio"])
        uncertain = spread * of["drift_se"] * of_link[..., link, None, :] + c.shared * volatility * shared
        ratios[..., place, :] = ratio[..., ahead, :] = (
            ratio[..., ahead, :] + of["drift"] + uncertain - trust * pull + error
        )
        closing = (
            c.gap_volatility * volatility * own_gap[..., place, :]
            + spread * of["next_gap_se"] * of_gap[..., link, None, :]
        )
        gaps[..., place, :] = gap[..., ahead, :] = (
            of["next_gap"] + of["persistence"] * excess + c.carry * error + closing
        )
    return ratios, gaps


_BY_LINK = (
    "drift",
    "drift_se",
    "usual_gap",
    "next_gap",
    "next_gap_se",
    "usual_ratio",
    "pull_of_gap",
    "pull_of_ratio",
    "persistence",
)


def _mean(values: Array, weights: Array) -> Array:
    return (values * weights).sum(axis=-2) / np.maximum(weights.sum(axis=-2), 1e-300)


def _median(values: Array, weights: Array) -> Array:
    """Weighted, over origins; halfway between two values that split the weight evenly."""
    order = np.argsort(values, axis=-2)
    ascending, reached = np.take_along_axis(values, order, -2), np.take_along_axis(weights, order, -2).cumsum(axis=-2)
    half = reached[..., -1:, :] / 2
    middles = np.stack([(reached >= half).argmax(axis=-2), (reached > half).argmax(axis=-2)], axis=-2)
    return np.take_along_axis(ascending, middles, -2).mean(axis=-2)


def _shrunk(growth: Array, precision: Array, prior_mean: Array, prior_sd: Array) -> tuple[Array, Array]:
    """Each link's posterior mean and standard error. The prior widens where the data contradict it."""
    distance, variance = _mean(growth, precision) - prior_mean, 1 / np.maximum(precision.sum(axis=-2), 1e-300)
    prior_variance = np.maximum(prior_sd**2, distance**2 - variance)
    credibility = prior_variance / (prior_variance + variance)
    return prior_mean + credibility * distance, np.sqrt(credibility * variance)


def _rows(by_link: Array) -> Array:
    return by_link[..., None, :]


def _expected_gaps(
    gap: Array, start: Array, latest: Array, usual: Array, following: Array, persistence: Array
) -> Array:
    """The gap at the start of each link: as known, and then as expected."""
    path, current = np.where(np.isnan(gap[..., :-1]), _rows(usual), gap[..., :-1]), start
    for link in range(path.shape[-1]):
        ahead = latest <= link
        path[..., ahead, link] = current[..., ahead]
        stepped = following[..., link, None] + persistence[..., link, None] * (current - usual[..., link, None])
        current = np.where(ahead, stepped, current)
    return path


def _own_scale(standardised: Array, seen: Array, c: Constants) -> Array:
    """How much more volatile than the curve this triangle is, overall and then at each age."""
    squares, freedom = standardised**2 * seen, np.maximum(seen.sum(axis=-2, keepdims=True) - 1, 0)
    scale = np.ones((*squares.shape[:-2], 1, 1))
    for _ in range(4):
        within = np.minimum(squares, OUTLIER**2 * scale).sum(axis=-2, keepdims=True)
        scale = (c.prior_cells + within.sum(axis=-1, keepdims=True)) / (
            c.prior_cells + freedom.sum(axis=-1, keepdims=True)
        )
    return np.sqrt((c.age_cells * scale + within) / (c.age_cells + freedom))
