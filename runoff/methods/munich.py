"""This module holds the Munich chain ladder (Quarg and Mack 2004), whose factors follow paid over incurred.

Their corrected step for paid is `P f + lambda (sigma / rho) (I - u P)`, where:

    P, I        are an origin's paid and incurred losses at some age
    f, sigma    are the paid factor from that age, and Mack's measure of the scatter of the ratios around it
    u, rho      are the usual ratio of incurred to paid at that age, and the same measure of the scatter around it
    lambda      is the slope of the link ratios' residuals on the residuals of incurred over paid

That is `f ((1 - pull) P + pull I / u)` with `pull = lambda sigma u / (rho f)`: before it is developed, paid moves a
share of the way to what its incurred implies. Incurred does the same towards paid.
"""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.link_variance import link_variances

# Ratios that agree to this share differ by floating-point error alone, which would change with the currency unit.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Munich:
    """The result of the Munich chain ladder. Each pair is for paid and for incurred, in the order of `LOSSES`.

    Attributes:
        lambdas: The slopes of the two regressions.
        at_last_age: The projected amounts, each `(origin,)`; NaN for an origin that it cannot project.
    """

    lambdas: tuple[float, float]
    at_last_age: tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class _Correction:
    """How one measure's development depends on the other measure.

    Attributes:
        slope: `lambda`.
        pull: The share of the way that this measure moves towards what the other implies, `(link,)`.
        usual_ratio: The volume-weighted ratio of the other measure to this one, `(link,)`.
    """

    slope: float
    pull: Array
    usual_ratio: Array


def munich(triangle: Triangle, paid: ChainLadder, incurred: ChainLadder, last_sigma: str = "minimum") -> Munich:
    """Project paid and incurred together, so that an origin's unusual case reserves correct both.

    At each age the two pulls together may close the gap between paid and incurred, and no more. Where the older
    origins have settled, `rho` is next to nothing and the published pull has no limit: an origin that is still open
    would overshoot the usual ratio, and by more at each age.

    Args:
        triangle: Only to name it in an error.
        paid: The selected paid factors.
        incurred: The selected incurred factors.
        last_sigma: How `sigma` is filled in for a link with one ratio: `minimum` or `log_linear`.
    """
    projectable = _projectable(paid, incurred)
    paid_correction = _correction(paid, incurred, link_variances(triangle, paid, last_sigma))
    incurred_correction = _correction(incurred, paid, link_variances(triangle, incurred, last_sigma))
    overshoot = np.maximum(paid_correction.pull + incurred_correction.pull, 1)
    paid_pull = paid_correction.pull / overshoot
    incurred_pull = incurred_correction.pull / overshoot
    paid_amounts = np.where(projectable, paid.latest, np.nan)
    incurred_amounts = np.where(projectable, incurred.latest, np.nan)
    for link in range(len(paid.factors)):
        to_project = paid.future[:, link + 1]
        paid_gap = incurred_amounts / paid_correction.usual_ratio[link] - paid_amounts
        incurred_gap = paid_amounts / incurred_correction.usual_ratio[link] - incurred_amounts
        next_paid = (paid_amounts + paid_pull[link] * paid_gap) * paid.factors[link]
        next_incurred = (incurred_amounts + incurred_pull[link] * incurred_gap) * incurred.factors[link]
        paid_amounts = np.where(to_project, next_paid, paid_amounts)
        incurred_amounts = np.where(to_project, next_incurred, incurred_amounts)
    return Munich(
        lambdas=(paid_correction.slope, incurred_correction.slope), at_last_age=(paid_amounts, incurred_amounts)
    )


def _projectable(paid: ChainLadder, incurred: ChainLadder) -> Array:
    """Mark the origins whose paid and incurred are positive and stay so, and those already at the last age."""
    same_age = (paid.future == incurred.future).all(axis=1)
    factor_not_positive = (paid.factors <= 0) | (incurred.factors <= 0)
    wiped_out = (paid.future[:, 1:] & factor_not_positive).any(axis=1)
    has_ratio = same_age & (paid.latest > 0) & (incurred.latest > 0) & ~wiped_out
    finished = same_age & ~paid.future[:, -1]
    if not finished.all() and not has_ratio[~finished].any():
        raise InputError("it needs positive paid and incurred amounts on one latest diagonal, and positive factors")
    return has_ratio | finished


def _correction(ladder: ChainLadder, other: ChainLadder, variance: Array) -> _Correction:
    """Regress the residuals of one measure's link ratios on those of the other measure's ratio to it.

    A negative slope is taken as nil, which leaves the chain ladder: it would drive paid and incurred further apart at
    every age. An age at which the origins' ratios do not differ says nothing of their effect, and has no pull.

    Args:
        ladder: The chain ladder of the measure to correct.
        other: That of the other measure.
        variance: `sigma^2` of the measure to correct, `(link,)`.
    """
    sigma = np.sqrt(variance)
    positive = ((ladder.known > 0) & (other.known > 0))[:, :-1]
    amounts = np.where(positive, ladder.known[:, :-1], np.nan)
    other_amounts = np.where(positive, other.known[:, :-1], np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        usual_ratio = np.nansum(other_amounts, axis=0) / np.nansum(amounts, axis=0)
        departures = other_amounts / amounts - usual_ratio
        varies = (np.abs(departures) > ROUNDING * usual_ratio).any(axis=0)
        rho = np.sqrt(np.nansum(departures**2 * amounts, axis=0) / (positive.sum(axis=0) - 1))
        ratio_residuals = departures * np.sqrt(amounts) / rho
        link_residuals = (ladder.known[:, 1:] / amounts - ladder.factors) * np.sqrt(amounts) / sigma
        pull_per_slope = np.where(varies & (ladder.factors > 0), sigma * usual_ratio / (rho * ladder.factors), 0)
    used = ladder.links & varies & np.isfinite(ratio_residuals) & np.isfinite(link_residuals)
    ratio_count = (ladder.links & (ladder.known[:, :-1] != 0)).sum(axis=0)
    used &= ratio_count > 1  # a lone ratio is its own factor, so its residual says nothing
    sum_of_squares = ratio_residuals[used] @ ratio_residuals[used]
    if not sum_of_squares > 0:
        raise InputError("paid over incurred does not vary between origins")
    slope = max(float(ratio_residuals[used] @ link_residuals[used] / sum_of_squares), 0.0)
    return _Correction(slope, slope * pull_per_slope, np.nan_to_num(usual_ratio, nan=1))
