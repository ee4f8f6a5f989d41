"""Runoff's best estimate of the tail, from the decay of the factors and the case reserves still open.

Each origin's development after the last age, as a share of what it has paid by then, is

    its case reserves then + of_incurred * incurred growth still to come + of_paid * paid growth still to come

Growth still to come is the growth at the last age, falling for ever at its own decay. Where a triangle's last ages are
smooth they alone give that growth and decay; the rougher they are, the more the earlier ages and the usual decay count.
Arrays may have leading axes, which is how many triangles are tuned at once.
"""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array

FASTEST, SLOWEST = 0.03, 0.9  # decay, a year
LEAST_OF_CASE = 0.5  # falling incurred losses release at most half of the case reserves
QUIET = 0.005  # of paid, a year: a triangle that pays this little at its last ages has half the unseen growth
SHORT_YEARS = 5
SMOOTHEST = 0.1  # added to the roughness, as even a perfect triangle says little of its tail
WIDEST_SPREAD = 1.0  # in logs; the mean of a lognormal runs away beyond it
FARTHEST = 3.0  # where the normal behind an origin's own error is cut off
LOWEST_GROWTH = -0.9


@dataclass(frozen=True)
class Constants:
    """Per year. `benchmarks/tune_tail.py` fits them to the cycle panel."""

    memory: float = 0.92  # an age counts this much less for each year before the last age, in a rough triangle,
    late_memory: float = 0.34  # and in a smooth one
    decay: float = 0.59  # what is expected of a triangle whose last age is six years
    slowing: float = 0.14  # it is this much higher for each unit of the log of the last age
    incurred_sooner: float = 0.047  # and this much lower for the growth of incurred
    half_trusted: float = 0.15  # the roughness at which a triangle's own decay counts as much as the expected one
    earlier_pace: float = 0.33  # in a rough triangle, the decay before the last age has this much more in its power
    pace: float = 0.73  # the tail is paid at this power of the decay
    own_case: float = 0.7  # an origin's own case reserves count this much less for each year that it has to go
    of_paid: float = 0.055
    of_incurred: float = 0.84
    of_closed: float = 0.54  # an origin with nothing open has this much of the others' growth and error
    unseen: float = 0.0022  # times the roughness: growth that a thin triangle may not have shown yet
    spread: float = 0.92  # of the log of the tail, in all origins at once, at a roughness of one
    spread_power: float = 0.32  # of the roughness
    origin_spread: float = 0.48  # of an origin's own error, times the roughness and a power of its growth
    origin_power: float = 0.61
    least_growth: float = 0.01  # added to that growth: something can happen where nothing is expected
    late_spread: float = 0.36  # that error also has this much of the surprises at the last ages
    skew: float = 0.73  # of that error
    alone_of_paid: float = 1.0  # these replace `of_paid`, `unseen` and `spread` where there are no case reserves
    alone_unseen: float = 0.015
    alone_spread: float = 1.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """Amounts are shares of what is paid by the last age."""

    growth: Array  # (..., origin): expected after the last age
    still_open: Array  # (..., origin): case reserves expected at the last age
    rate: Array  # (...): the share of the tail that is unpaid after `t` years is `exp(-rate t)`
    spread: Array  # (...)
    origin_spread: Array  # (..., origin)


@dataclass(frozen=True, eq=False)
class _Fading:
    """How one kind of amount dies away with age."""

    decay: Array  # (...): the share that is left a year later
    left: Array  # (..., 1, age): the share that is left by the last age
    weight: Array  # (..., 1, age): how much each age says of the last


def estimate(paid: Array, incurred: Array | None, ages: Array, c: Constants) -> Estimate:
    """From known amounts `(..., origin, age)`, NaN elsewhere, and the ages in years."""
    step, to_go = ages[1] - ages[0], ages[-1] - ages
    rough, reported = _roughness(paid, _weights(c.memory**2, ages)[1:], step), paid if incurred is None else incurred

    def to_come(amounts: Array, fading: _Fading) -> Array:
        at_last = _pooled(np.diff(amounts) * fading.left[..., 1:], paid[..., 1:], fading.weight[..., 1:])
        return (at_last * fading.decay**step / (1 - fading.decay**step))[..., None]

    still_paying = _pooled(np.abs(np.diff(paid)), paid[..., 1:], _weights(c.late_memory, ages)[1:]) / step
    unseen = (rough * still_paying / (still_paying + QUIET))[..., None]
    paying = pace = _fading(np.diff(paid), paid, ages, 0, c)
    if incurred is None:
        still_open, live, spread = np.zeros(paid.shape[:-1]), np.ones(1), c.alone_spread
        growth = still_open + c.alone_of_paid * np.maximum(to_come(paid, paying), 0) + c.alone_unseen * unseen
    else:
        pace, spread = _fading(np.maximum(incurred - paid, 0), paid, ages, 0, c), c.spread
        reporting = _fading(np.abs(np.diff(incurred)), incurred, ages, c.incurred_sooner, c)
        still_open, closed = _still_open(paid, (incurred - paid) * pace.left, pace.weight, c.own_case**to_go)
        further = c.of_paid * to_come(paid, paying) + c.of_incurred * to_come(incurred, reporting)
        live = 1 - closed * (1 - c.of_closed)
        growth = np.maximum(still_open + live * further, LEAST_OF_CASE * still_open) + live * c.unseen * unseen
    surprises = _surprises(reported) * pace.left[..., 1:] / np.sqrt(step)
    late, doubt = _pooled(surprises, paid[..., 1:], _weights(c.late_memory, ages)[1:]), rough + SMOOTHEST
    own = c.origin_spread * doubt[..., None] * (growth + c.least_growth) ** c.origin_power
    return Estimate(
        growth=growth,
        still_open=still_open,
        rate=-c.pace * np.log(pace.decay),
        spread=np.minimum(spread * doubt**c.spread_power, WIDEST_SPREAD),
        origin_spread=live * (own + c.late_spread * late[..., None]),
    )


def simulate(tail: Estimate, noise: Array, c: Constants) -> Array:
    """Growth `(..., draw, origin)`, from standard normal `noise` `(draw, 1 + origin)`.

    All origins share a lognormal multiplier, and each adds a skewed error of its own, which is Johnson's SU.
    """
    shared = np.exp(tail.spread[..., None, None] * noise[:, :1])
    own = np.sinh(noise[:, 1:].clip(-FARTHEST, FARTHEST) + c.skew) / np.cosh(c.skew)
    growth = tail.growth[..., None, :] * shared / shared.mean(axis=-2, keepdims=True)
    return np.maximum(growth + tail.origin_spread[..., None, :] * (own - own.mean(axis=0)), LOWEST_GROWTH)


def _fading(amounts: Array, cumulative: Array, ages: Array, sooner: float, c: Constants) -> _Fading:
    """`amounts` end at the last age, and are trusted as far as the last increments of `cumulative` are smooth."""
    step, to_go = ages[1] - ages[0], ages[-1] - ages
    expected, recent = max(c.decay - sooner + c.slowing * np.log(ages[-1] / 6), FASTEST), _weights(c.late_memory, ages)
    trust = 1 / (1 + (_roughness(cumulative, recent[1:], step) / c.half_trusted) ** 2)
    own = _pooled(amounts[..., 1:], amounts[..., :-1], recent[len(ages) + 1 - amounts.shape[-1] :], expected**step)
    decay = np.clip(expected + trust * (np.clip(own, 0, 1) ** (1 / step) - expected), FASTEST, SLOWEST)
    power, memory = 1 + (1 - trust) * c.earlier_pace, c.memory + trust * (c.late_memory - c.memory)
    return _Fading(decay, (decay**power)[..., None, None] ** to_go, _weights(memory[..., None, None], ages))


def _weights(memory: Array | float, ages: Array) -> Array:
    """A short triangle is forgotten faster. The first year, in which amounts still build up, says nothing of decay."""
    return memory ** ((ages[-1] - ages) * max(1, SHORT_YEARS / ages[-1])) * (ages >= min(1, ages[-1] / 2))


def _roughness(amounts: Array, weight: Array, step: float) -> Array:
    """How far increments lie from the chain ladder's, as a share of them: near 0 if smooth, 1 in a thin book."""
    return np.minimum(_pooled(_surprises(amounts), np.abs(np.diff(amounts)), weight), 1) * np.sqrt(step)


def _surprises(amounts: Array) -> Array:
    """How far each increment lies from the chain ladder's; NaN at the ages that have only one."""
    added = np.diff(amounts)
    before = np.where(np.isnan(added), np.nan, amounts[..., :-1])
    total, volume = (np.nansum(part, axis=-2, keepdims=True) for part in (added, before))
    fitted = before * np.divide(total, volume, out=np.zeros_like(volume), where=volume > 0)
    return np.where((~np.isnan(added)).sum(axis=-2, keepdims=True) > 1, np.abs(added - fitted), np.nan)


def _still_open(paid: Array, case: Array, weight: Array, credibility: Array) -> tuple[Array, Array]:
    """Each origin's own share as far as it is near the last age, and otherwise the share of all origins together.

    Also gives how surely each is closed by then.
    """
    usual = np.maximum(_pooled(case, paid, weight), 0)[..., None]
    latest = (~np.isnan(case) * np.arange(case.shape[-1])).argmax(axis=-1)
    own_case, own_paid = (
        np.nan_to_num(np.take_along_axis(part, latest[..., None], -1)[..., 0]) for part in (case, paid)
    )
    trust = credibility[latest] * (own_paid > 0)
    paid_by_then = np.where(trust < 1, np.maximum(own_paid, own_case), own_paid)
    own = np.divide(np.maximum(own_case, 0), paid_by_then, out=np.zeros_like(own_case), where=own_paid > 0)
    return trust * own + (1 - trust) * usual, trust * (own_case <= 0)


def _pooled(amounts: Array, base: Array, weight: Array, otherwise: float = 0) -> Array:
    """The weighted sum of `amounts` over that of `base`, in the cells that have both."""
    both = ~np.isnan(amounts + base)
    above, below = (np.where(both, part * weight, 0).sum(axis=(-2, -1)) for part in (amounts, base))
    return np.divide(above, below, out=np.full_like(above, otherwise), where=below > 0)
