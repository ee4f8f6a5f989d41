"""This module makes Runoff's best estimate of the tail, from the decay of development and the open case reserves.

Each origin's growth, which is its development after the last age as a share of what it has paid by then, is

    its case reserves then + of_incurred * incurred growth still to come + of_paid * paid growth still to come

Growth still to come is the growth at the last age, shrinking for ever by its decay, the share that is left a year
later. Where a triangle's last ages are smooth they alone give that growth and decay; the rougher they are, the more the
earlier ages and the usual decay count. Arrays may have leading axes, which is how many triangles are tuned at once.
"""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array
from runoff.methods.tails.pooling import absolute_residuals, age_weights, pooled_ratio, roughness

# These bounds and scales are fixed. Those in `Constants` are tuned.
FASTEST_DECAY = 0.03  # above 0, so that the tail takes some time to pay
SLOWEST_DECAY = 0.9  # below 1, so that growth still to come is finite: at most nine times the last year's
REFERENCE_AGE = 6  # years: the last age at which the usual decay is `Constants.decay`
LEAST_OF_CASE = 0.5  # falling incurred losses release at most half of the case reserves
QUIET_PAYMENTS = 0.005  # of paid, a year: a triangle that pays this little at its last ages has half the unseen growth
LEAST_ROUGHNESS = 0.1  # added to the roughness, as even a perfect triangle says little of its tail
WIDEST_SPREAD = 1.0  # in logs; the mean of a lognormal runs away beyond it
FARTHEST_NOISE = 3.0  # standard deviations: where the normal behind an origin's own error is cut off
LOWEST_GROWTH = -0.9  # so that no draw takes an ultimate to zero or below


@dataclass(frozen=True)
class Constants:
    """The tuned constants of the `auto` tail, per year. `benchmarks/tune_tail.py` fits them to the cycle panel.

    Attributes:
        memory: In a rough triangle, an age's weight is multiplied by this for each year before the last age.
        late_memory: The same in a smooth triangle.
        decay: The usual decay of a triangle whose last age is `REFERENCE_AGE`.
        slowing: The usual decay is this much higher for each unit of the log of the last age.
        incurred_sooner: It is this much lower for the growth of incurred.
        half_trusted: The roughness at which a triangle's observed decay counts as much as the usual one.
        earlier_pace: In a rough triangle, the decay before the last age has this much more in its power.
        pace: The tail is paid at this power of the decay.
        own_case: The credibility of an origin's case reserves is this to the power of its years to the last age.
        of_paid: The share of the paid growth still to come that is in the tail.
        of_incurred: The same for incurred.
        of_closed: An origin with nothing open has this share of the others' growth and error.
        unseen: Times the roughness, the growth that a thin triangle may not have shown yet.
        spread: The standard deviation of the log of the error that all origins share, at a roughness of one.
        spread_power: That spread grows with this power of the roughness.
        origin_spread: The size of an origin's own error, before it is multiplied by the roughness.
        origin_power: That error also grows with this power of the origin's growth.
        least_growth: Added to that growth, as something can happen where nothing is expected.
        late_spread: That error also has this much of the chain ladder's residuals at the last ages.
        skew: The skew parameter of that error.
        alone_of_paid: Replaces `of_paid` where there are no case reserves.
        alone_unseen: Replaces `unseen` there.
        alone_spread: Replaces `spread` there.
    """

    memory: float = 0.92
    late_memory: float = 0.34
    decay: float = 0.59
    slowing: float = 0.14
    incurred_sooner: float = 0.047
    half_trusted: float = 0.15
    earlier_pace: float = 0.33
    pace: float = 0.73
    own_case: float = 0.7
    of_paid: float = 0.055
    of_incurred: float = 0.84
    of_closed: float = 0.54
    unseen: float = 0.0022
    spread: float = 0.92
    spread_power: float = 0.32
    origin_spread: float = 0.48
    origin_power: float = 0.61
    least_growth: float = 0.01
    late_spread: float = 0.36
    skew: float = 0.73
    alone_of_paid: float = 1.0
    alone_unseen: float = 0.015
    alone_spread: float = 1.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """The size, timing and uncertainty of an `auto` tail. Amounts are shares of what is paid by the last age.

    Attributes:
        growth: The payments that are expected after the last age, `(..., origin)`.
        still_open: The case reserves that are expected at the last age, `(..., origin)`.
        rate: The share of the tail that is unpaid after `t` years is `exp(-rate t)`, `(...)`.
        spread: The standard deviation of the log of the error that all origins share, `(...)`.
        origin_spread: The size of each origin's own error, `(..., origin)`.
    """

    growth: Array
    still_open: Array
    rate: Array
    spread: Array
    origin_spread: Array


@dataclass(frozen=True, eq=False)
class _Decay:
    """How one kind of amount, such as payments or case reserves, dies away with age.

    Attributes:
        annual: The share that is left a year later, `(...)`.
        to_last_age: The share of each age's amount that is left by the last age, `(..., 1, age)`.
        weights: How much each age says of the last, `(..., 1, age)`.
    """

    annual: Array
    to_last_age: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class _MeanTail:
    """The expected tail, before its errors are sized.

    Attributes:
        growth: As in `Estimate`.
        still_open: As in `Estimate`.
        activity: 1 for an open origin, down to `Constants.of_closed` for one that is surely closed, `(..., origin)`.
        decay: The decay that times the tail.
    """

    growth: Array
    still_open: Array
    activity: Array
    decay: _Decay


@dataclass(frozen=True, eq=False)
class _CaseAtLastAge:
    """Each origin's case reserves at the last age as a share of paid, and how surely it has none; `(..., origin)`."""

    still_open: Array
    closed: Array


def estimate(paid: Array, incurred: Array | None, ages: Array, constants: Constants) -> Estimate:
    """Estimate the tail of one triangle, or of many of one shape.

    Args:
        paid: Cumulative amounts, NaN where unknown, `(..., origin, age)`.
        incurred: The same for incurred, or None where there are no case reserves.
        ages: In years, evenly spaced, `(age,)`.
        constants: The tuned constants.
    """
    step = ages[1] - ages[0]
    late_weights = age_weights(constants.late_memory, ages)[1:]
    paid_roughness = roughness(paid, age_weights(constants.memory**2, ages)[1:], step)
    late_payments = pooled_ratio(np.abs(np.diff(paid)), paid[..., 1:], late_weights) / step
    thinness = (paid_roughness * late_payments / (late_payments + QUIET_PAYMENTS))[..., None]

    if incurred is None:
        mean = _mean_from_paid_alone(paid, ages, thinness, constants)
        base_spread = constants.alone_spread
        reported = paid
    else:
        mean = _mean_with_case_reserves(paid, incurred, ages, thinness, constants)
        base_spread = constants.spread
        reported = incurred

    uncertainty = paid_roughness + LEAST_ROUGHNESS
    residuals = absolute_residuals(reported) * mean.decay.to_last_age[..., 1:] / np.sqrt(step)
    late_residuals = pooled_ratio(residuals, paid[..., 1:], late_weights)
    size = (mean.growth + constants.least_growth) ** constants.origin_power
    error_from_size = constants.origin_spread * uncertainty[..., None] * size
    return Estimate(
        growth=mean.growth,
        still_open=mean.still_open,
        rate=-constants.pace * np.log(mean.decay.annual),
        spread=np.minimum(base_spread * uncertainty**constants.spread_power, WIDEST_SPREAD),
        origin_spread=mean.activity * (error_from_size + constants.late_spread * late_residuals[..., None]),
    )


def simulate(tail: Estimate, noise: Array, constants: Constants) -> Array:
    """Draw the growth around its estimate, giving `(..., draw, origin)`.

    All origins share a lognormal multiplier, and each adds a skewed error of its own, which is Johnson's SU. Both are
    centred over the draws.

    Args:
        tail: The mean and the sizes of the errors.
        noise: Standard normal numbers, `(draw, 1 + origin)`. The first column drives the shared multiplier.
        constants: The tuned constants.
    """
    multiplier = np.exp(tail.spread[..., None, None] * noise[:, :1])
    growth = tail.growth[..., None, :] * multiplier / multiplier.mean(axis=-2, keepdims=True)
    origin_noise = noise[:, 1:].clip(-FARTHEST_NOISE, FARTHEST_NOISE)
    skewed = np.sinh(origin_noise + constants.skew) / np.cosh(constants.skew)
    origin_errors = tail.origin_spread[..., None, :] * (skewed - skewed.mean(axis=0))
    return np.maximum(growth + origin_errors, LOWEST_GROWTH)


def _mean_from_paid_alone(paid: Array, ages: Array, thinness: Array, constants: Constants) -> _MeanTail:
    """Find the expected tail from the decay of payments.

    `thinness`, `(..., 1)`, scales the growth that the triangle may not have shown yet. The rest are as in `estimate`.
    """
    payment_decay = _fit_decay(np.diff(paid), paid, ages, constants)
    paid_to_come = np.maximum(_growth_to_come(paid, paid, payment_decay, ages), 0)
    no_case = np.zeros(paid.shape[:-1])  # adding it gives every origin its copy of the growth
    growth = no_case + constants.alone_of_paid * paid_to_come + constants.alone_unseen * thinness
    return _MeanTail(growth, still_open=no_case, activity=np.ones(1), decay=payment_decay)


def _mean_with_case_reserves(
    paid: Array, incurred: Array, ages: Array, thinness: Array, constants: Constants
) -> _MeanTail:
    """Find the expected tail by the formula at the top of this module.

    `thinness`, `(..., 1)`, scales the growth that the triangle may not have shown yet. The rest are as in `estimate`.
    """
    case = incurred - paid
    payment_decay = _fit_decay(np.diff(paid), paid, ages, constants)
    case_decay = _fit_decay(np.maximum(case, 0), paid, ages, constants)
    incurred_decay = _fit_decay(np.abs(np.diff(incurred)), incurred, ages, constants, sooner=constants.incurred_sooner)
    at_last_age = _case_at_last_age(paid, case, case_decay, credibility=constants.own_case ** (ages[-1] - ages))
    paid_to_come = _growth_to_come(paid, paid, payment_decay, ages)
    incurred_to_come = _growth_to_come(incurred, paid, incurred_decay, ages)
    beyond_case = constants.of_paid * paid_to_come + constants.of_incurred * incurred_to_come
    activity = 1 - at_last_age.closed * (1 - constants.of_closed)
    still_open = at_last_age.still_open
    seen_growth = np.maximum(still_open + activity * beyond_case, LEAST_OF_CASE * still_open)
    unseen_growth = activity * constants.unseen * thinness
    return _MeanTail(seen_growth + unseen_growth, still_open, activity, case_decay)


def _fit_decay(amounts: Array, cumulative: Array, ages: Array, constants: Constants, sooner: float = 0) -> _Decay:
    """Blend the decay that `amounts` show at the last ages with the usual one, by credibility.

    Args:
        amounts: What dies away, ending at the last age: `(..., origin, age)`, or `(..., origin, link)` for increments.
        cumulative: The smoother its last increments are, the more the observed decay counts, `(..., origin, age)`.
        ages: In years, `(age,)`.
        constants: The tuned constants.
        sooner: How much lower the usual decay is for this kind of amount.
    """
    step = ages[1] - ages[0]
    usual = max(constants.decay - sooner + constants.slowing * np.log(ages[-1] / REFERENCE_AGE), FASTEST_DECAY)
    late_weights = age_weights(constants.late_memory, ages)
    credibility = 1 / (1 + (roughness(cumulative, late_weights[1:], step) / constants.half_trusted) ** 2)
    later = amounts[..., 1:]
    later_weights = late_weights[len(ages) - later.shape[-1] :]
    observed_per_step = pooled_ratio(later, amounts[..., :-1], later_weights, default=usual**step)
    observed = np.clip(observed_per_step, 0, 1) ** (1 / step)
    annual = np.clip(usual + credibility * (observed - usual), FASTEST_DECAY, SLOWEST_DECAY)
    before_last_age = annual ** (1 + (1 - credibility) * constants.earlier_pace)
    memory = constants.memory + credibility * (constants.late_memory - constants.memory)
    return _Decay(
        annual=annual,
        to_last_age=before_last_age[..., None, None] ** (ages[-1] - ages),
        weights=age_weights(memory[..., None, None], ages),
    )


def _growth_to_come(cumulative: Array, paid: Array, decay: _Decay, ages: Array) -> Array:
    """Sum the increments of `cumulative` after the last age, as a share of `paid`, giving `(..., 1)`.

    Every known increment is decayed to the last age, and they are pooled. From there they form a geometric series.
    """
    step = ages[1] - ages[0]
    decayed_increments = np.diff(cumulative) * decay.to_last_age[..., 1:]
    last_increment = pooled_ratio(decayed_increments, paid[..., 1:], decay.weights[..., 1:])
    per_step = decay.annual**step
    return (last_increment * per_step / (1 - per_step))[..., None]


def _case_at_last_age(paid: Array, case: Array, decay: _Decay, credibility: Array) -> _CaseAtLastAge:
    """Project case reserves over paid to the last age, blending each origin's ratio with that of all origins.

    Args:
        paid: Cumulative amounts, `(..., origin, age)`.
        case: Case reserves, `(..., origin, age)`.
        decay: How case reserves die away.
        credibility: The weight of an origin's own ratio, by its latest age, `(age,)`. It is 1 at the last age.
    """
    decayed_case = case * decay.to_last_age
    pooled_share = np.maximum(pooled_ratio(decayed_case, paid, decay.weights), 0)[..., None]
    latest_age = (~np.isnan(decayed_case) * np.arange(case.shape[-1])).argmax(axis=-1)
    latest_case = _at_age(decayed_case, latest_age)
    latest_paid = _at_age(paid, latest_age)
    has_paid = latest_paid > 0
    weight = np.where(has_paid, credibility[latest_age], 0)
    # An origin with ages still to go will pay more by the last, so its ratio is capped at 1.
    paid_at_last_age = np.where(weight < 1, np.maximum(latest_paid, latest_case), latest_paid)
    origin_share = np.divide(
        np.maximum(latest_case, 0), paid_at_last_age, out=np.zeros_like(latest_case), where=has_paid
    )
    return _CaseAtLastAge(
        still_open=weight * origin_share + (1 - weight) * pooled_share,
        closed=np.where(latest_case <= 0, weight, 0),
    )


def _at_age(amounts: Array, age: Array) -> Array:
    """Pick from `amounts`, `(..., origin, age)`, each origin's at the position `age`, with 0 for NaN."""
    return np.nan_to_num(np.take_along_axis(amounts, age[..., None], -1)[..., 0])
