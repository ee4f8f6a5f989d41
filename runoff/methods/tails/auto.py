"""Runoff's best estimate of the tail, from the decay of the factors and the case reserves still open.

Each origin's development after the last age, as a share of what it has paid by then, is

    its case reserves then + of_incurred * incurred growth still to come + of_paid * paid growth still to come

Growth still to come is the growth at the last age, falling by `decay` a year for ever. Arrays may have leading axes,
which is how many triangles are tuned at once.
"""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array

FASTEST, SLOWEST = 0.3, 0.9  # decay, a year
LEAST_OF_CASE = 0.5  # falling incurred losses release at most half of the case reserves
SMOOTHEST = 0.1  # added to the roughness, as even a perfect triangle says little of its tail
WIDEST_SPREAD = 1.0  # in logs; the mean of a lognormal runs away beyond it
FARTHEST = 3.0  # where the normal behind an origin's own error is cut off
LOWEST_GROWTH = -0.9


@dataclass(frozen=True)
class Constants:
    """Per year. `benchmarks/tune_tail.py` fits them to the cycle panel."""

    memory: float = 0.91  # in a level, an age counts this much less for each year before the last age
    decay_memory: float = 0.32  # and in a decay
    decay: float = 0.6  # what is expected of a triangle whose last age is six years
    slowing: float = 0.15  # it is this much higher for each unit of the log of the last age
    half_trusted: float = 0.11  # the roughness at which a triangle's own decay counts as much as the expected one
    earlier_pace: float = 1.5  # before the last age, the decay is this power of itself
    pace: float = 0.8  # and the tail is paid at this power of it
    own_case: float = 0.75  # an origin's own case reserves count this much less for each year that it has to go
    of_paid: float = 0.14
    of_incurred: float = 0.67
    unseen: float = 0.0021  # times the roughness: growth that a thin triangle may not have shown yet
    spread: float = 0.85  # of the log of the tail, in all origins at once, at a roughness of one
    spread_power: float = 0.31  # of the roughness
    origin_spread: float = 0.51  # of an origin's own error, times the roughness and a power of its growth
    origin_power: float = 0.63
    least_growth: float = 0.0098  # added to that growth: something can happen where nothing is expected
    late_spread: float = 0.35  # that error also has this much of the surprises at the last ages
    skew: float = 0.73  # of that error
    alone_of_paid: float = 1.2  # these replace `of_paid`, `unseen` and `spread` where there are no case reserves
    alone_unseen: float = 0.013
    alone_spread: float = 1.1


@dataclass(frozen=True, eq=False)
class Estimate:
    """Amounts are shares of what is paid by the last age."""

    growth: Array  # (..., origin): expected after the last age
    still_open: Array  # (..., origin): case reserves expected at the last age
    rate: Array  # (...): the share of the tail that is unpaid after `t` years is `exp(-rate t)`
    spread: Array  # (...)
    origin_spread: Array  # (..., origin)


def estimate(paid: Array, incurred: Array | None, ages: Array, c: Constants) -> Estimate:
    """From known amounts `(..., origin, age)`, NaN elsewhere, and the ages in years."""
    step, to_go = ages[1] - ages[0], ages[-1] - ages
    weight = c.memory**to_go
    rough = _roughness(paid, weight[1:], step)
    decay = _decay(paid, incurred, ages, rough, c)
    left = decay[..., None, None] ** (c.earlier_pace * to_go)  # of an amount at each age, by the last
    for_ever = decay**step / (1 - decay**step)

    def to_come(amounts: Array) -> Array:
        return (_pooled(np.diff(amounts) * left[..., 1:], paid[..., 1:], weight[1:]) * for_ever)[..., None]

    if incurred is None:
        still_open, spread = np.zeros(paid.shape[:-1]), c.alone_spread
        growth = still_open + c.alone_of_paid * np.maximum(to_come(paid), 0) + c.alone_unseen * rough[..., None]
    else:
        still_open, spread = _still_open(paid, (incurred - paid) * left, weight, c.own_case**to_go), c.spread
        further = c.of_paid * to_come(paid) + c.of_incurred * to_come(incurred)
        growth = np.maximum(still_open + further, LEAST_OF_CASE * still_open) + c.unseen * rough[..., None]
    surprises = _surprises(paid if incurred is None else incurred) * left[..., 1:] / np.sqrt(step)
    late = _pooled(surprises, paid[..., 1:], c.decay_memory ** to_go[1:])[..., None]
    doubt = rough + SMOOTHEST
    return Estimate(
        growth=growth,
        still_open=still_open,
        rate=-c.pace * np.log(decay),
        spread=np.minimum(spread * doubt**c.spread_power, WIDEST_SPREAD),
        origin_spread=c.origin_spread * doubt[..., None] * (growth + c.least_growth) ** c.origin_power
        + c.late_spread * late,
    )


def simulate(tail: Estimate, noise: Array, c: Constants) -> Array:
    """Growth `(..., draw, origin)`, from standard normal `noise` `(draw, 1 + origin)`.

    All origins share a lognormal multiplier, and each adds a skewed error of its own, which is Johnson's SU.
    """
    shared = np.exp(tail.spread[..., None, None] * noise[:, :1])
    own = np.sinh(noise[:, 1:].clip(-FARTHEST, FARTHEST) + c.skew) / np.cosh(c.skew)
    growth = tail.growth[..., None, :] * shared / shared.mean(axis=-2, keepdims=True)
    return np.maximum(growth + tail.origin_spread[..., None, :] * (own - own.mean(axis=0)), LOWEST_GROWTH)


def _decay(paid: Array, incurred: Array | None, ages: Array, rough: Array, c: Constants) -> Array:
    """The share of case reserves, or else of payments, that is left a year later. A rough triangle's counts less."""
    step, expected = ages[1] - ages[0], max(c.decay + c.slowing * np.log(ages[-1] / 6), FASTEST)
    amounts = np.diff(paid) if incurred is None else np.maximum(incurred - paid, 0)
    weight = c.decay_memory ** (step * np.arange(amounts.shape[-1] - 1)[::-1])
    own = np.clip(_pooled(amounts[..., 1:], amounts[..., :-1], weight, expected**step), 0, 1) ** (1 / step)
    return np.clip(expected + (own - expected) / (1 + (rough / c.half_trusted) ** 2), FASTEST, SLOWEST)


def _roughness(paid: Array, weight: Array, step: float) -> Array:
    """How far payments lie from the chain ladder's, as a share of them: near 0 in a large book, 1 in a thin one."""
    return np.minimum(_pooled(_surprises(paid), np.abs(np.diff(paid)), weight**2), 1) * np.sqrt(step)


def _surprises(amounts: Array) -> Array:
    """How far each increment lies from the chain ladder's; NaN at the ages that have only one."""
    added = np.diff(amounts)
    before = np.where(np.isnan(added), np.nan, amounts[..., :-1])
    total, volume = (np.nansum(part, axis=-2, keepdims=True) for part in (added, before))
    fitted = before * np.divide(total, volume, out=np.zeros_like(volume), where=volume > 0)
    return np.where((~np.isnan(added)).sum(axis=-2, keepdims=True) > 1, np.abs(added - fitted), np.nan)


def _still_open(paid: Array, case: Array, weight: Array, credibility: Array) -> Array:
    """Each origin's own share as far as it is near the last age, and otherwise the share of all origins together."""
    usual = np.maximum(_pooled(case, paid, weight), 0)[..., None]
    latest = (~np.isnan(case) * np.arange(case.shape[-1])).argmax(axis=-1)
    own_case, own_paid = (
        np.nan_to_num(np.take_along_axis(part, latest[..., None], -1)[..., 0]) for part in (case, paid)
    )
    trust = credibility[latest] * (own_paid > 0)
    paid_by_then = np.where(trust < 1, np.maximum(own_paid, own_case), own_paid)
    own = np.divide(np.maximum(own_case, 0), paid_by_then, out=np.zeros_like(own_case), where=own_paid > 0)
    return trust * own + (1 - trust) * usual


def _pooled(amounts: Array, base: Array, weight: Array, otherwise: float = 0) -> Array:
    """The weighted sum of `amounts` over that of `base`, in the cells that have both."""
    both = ~np.isnan(amounts + base)
    above, below = (np.where(both, part * weight, 0).sum(axis=(-2, -1)) for part in (amounts, base))
    return np.divide(above, below, out=np.full_like(above, otherwise), where=below > 0)
