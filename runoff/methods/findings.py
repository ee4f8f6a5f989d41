"""This module looks in a triangle for evidence against the chain ladder, and words it with what to do about it.

Its thresholds trade findings that are missed against false alarms on sound triangles.
"""

from collections.abc import Iterator

import numpy as np

from runoff.core.notice import Notice
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import listed
from runoff.intake.periods import date_label
from runoff.methods.chain_ladder import link_ratios
from runoff.methods.mack_tests import calendar_effect, factor_correlation, high_and_low

SIGNIFICANT_Z = 1.96  # the 5% level; Mack tests correlation at 50%, which would fault half of all sound triangles
PERIODS_NAMED = 3  # in the notice of a calendar effect

FEWEST_RATIOS = 5  # of a link, to call one of them odd
ODD_DISTANCE = 5  # an odd ratio is this many robust standard deviations from the median,
MATERIAL_EFFECT = 0.01  # and moves the factor by this share
MAD_TO_SD = 1.4826  # a normal distribution's standard deviation over its median absolute deviation

FEWEST_ORIGINS = 4  # of an age, to measure a shift or a trend
MATERIAL_SHIFT = 0.05  # of a diagnostic ratio on the latest diagonal, against its past
LEAST_AGREEMENT = 0.5  # the mean sign of the shifts at each age: three ages in four move the same way
MATERIAL_TREND = 0.1  # of the average case reserve, in a year


def findings(triangle: Triangle, kept: dict[str, Array]) -> list[Notice]:
    """Look for odd ratios, calendar effects, correlated factors and changes in claims practice.

    Args:
        triangle: The data.
        kept: For each loss to examine, True for the ratios that are not excluded already, `(origin, link)`.
    """
    notices: list[Notice] = []
    for loss, links in kept.items():
        notices += _odd_ratio_notices(triangle, loss, links)
        notices += _calendar_effect_notices(triangle, loss)
        notices += _correlation_notices(triangle, loss)
    ratios = diagnostic_ratios(triangle)
    if "paid_over_incurred" in ratios:
        notices += _paid_over_incurred_notices(ratios["paid_over_incurred"])
    if "closure_rate" in ratios:
        notices += _closure_rate_notices(ratios["closure_rate"])
    if "average_case" in ratios:
        notices += _case_reserve_notices(ratios["average_case"], triangle.years)
    return notices


def diagnostic_ratios(triangle: Triangle) -> dict[str, Array]:
    """Work out the diagnostic ratios that a triangle's measures allow, each `(origin, age)`.

    Returns:
        `paid_over_incurred` if it has both losses, `closure_rate` if it has both counts, and `average_case`, the case
        reserve per open claim, if it has all four.
    """
    known = {measure: triangle.known(measure) for measure in triangle.values}
    has_losses = all(loss in known for loss in LOSSES)
    has_counts = "count" in known and "closed" in known
    ratios = {}
    if has_losses:
        ratios["paid_over_incurred"] = _divide_where_positive(known["paid"], known["incurred"])
    if has_counts:
        ratios["closure_rate"] = _divide_where_positive(known["closed"], known["count"])
    if has_losses and has_counts:
        case_reserves = known["incurred"] - known["paid"]
        open_claims = known["count"] - known["closed"]
        ratios["average_case"] = _divide_where_positive(case_reserves, open_claims)
    return ratios


def _odd_ratio_notices(triangle: Triangle, loss: str, kept: Array) -> Iterator[Notice]:
    """Report each link's most extreme ratio among those `kept`, if it stands far out and moves the factor."""
    known = triangle.known(loss)
    all_ratios = np.where(kept, link_ratios(known), np.nan)
    for link, ratios in enumerate(all_ratios.T):
        has_ratio = ~np.isnan(ratios)
        if has_ratio.sum() < FEWEST_RATIOS:
            continue
        distances = np.abs(ratios - np.nanmedian(ratios))
        farthest = int(np.nanargmax(distances))
        others = has_ratio.copy()
        others[farthest] = False
        factor_with = known[has_ratio, link + 1].sum() / known[has_ratio, link].sum()
        factor_without = known[others, link + 1].sum() / known[others, link].sum()
        sd = max(MAD_TO_SD * np.nanmedian(distances), ratios[others].std(ddof=1))
        if distances[farthest] > ODD_DISTANCE * sd and abs(factor_with / factor_without - 1) > MATERIAL_EFFECT:
            text = (
                f"The {loss} ratio of {triangle.origins[farthest]} from {triangle.ages[link]} months, "
                f"{ratios[farthest]:.3f}, stands out: the factor is {factor_with:.3f} with it and "
                f"{factor_without:.3f} without. Exclude it only if its cause cannot recur."
            )
            yield Notice("odd_ratio", text, origins=triangle.labels([farthest]))


def _calendar_effect_notices(triangle: Triangle, loss: str) -> Iterator[Notice]:
    """Report it if Mack's test finds diagonals whose ratios are mostly high or mostly low."""
    test = calendar_effect(triangle, loss)
    if test.z < -SIGNIFICANT_Z:
        periods = listed(_most_one_sided_periods(triangle, loss))
        text = (
            f"{loss.capitalize()} ratios move together by calendar period (Mack's Z is {test.value:g}, "
            f"against {test.mean:.1f} expected), most in the periods to {periods}. Look for inflation or a change of "
            "practice, and use recent ratios if it will last, or exclude those diagonals if not."
        )
        yield Notice("calendar_effect", text)


def _most_one_sided_periods(triangle: Triangle, loss: str) -> list[str]:
    """Name the diagonals whose high and low ratios differ most in number, such as `2020-12-31 (high)`."""
    diagonals = sorted(high_and_low(triangle, loss), key=lambda diagonal: -abs(diagonal.high - diagonal.low))
    names = []
    for diagonal in diagonals[:PERIODS_NAMED]:
        date = date_label(triangle.valuation + diagonal.period * triangle.step, triangle.origin_months)
        side = "high" if diagonal.high > diagonal.low else "low"
        names.append(f"{date} ({side})")
    return names


def _correlation_notices(triangle: Triangle, loss: str) -> Iterator[Notice]:
    """Report it if Mack's test finds that an origin's ratio predicts its next one."""
    test = factor_correlation(triangle, loss)
    if not abs(test.z) > SIGNIFICANT_Z:
        return
    if test.value > 0:
        next_ratio = "another"
        effect = "understates"
        advice = "prefer recent ratios, and distrust Mack's range"
    else:
        next_ratio = "a low one"
        effect = "overstates"
        advice = "give Bornhuetter-Ferguson more weight"
    text = (
        f"A high {loss} ratio tends to be followed by {next_ratio} (Mack's T is {test.value:.2f}). The chain ladder "
        f"{effect} origins that have just developed strongly; {advice}."
    )
    yield Notice("correlated_factors", text)


def _paid_over_incurred_notices(paid_over_incurred: Array) -> Iterator[Notice]:
    """Report a shift on the latest diagonal of this ratio, `(origin, age)`, as it parts the two chain ladders."""
    shift = _shift_on_latest_diagonal(paid_over_incurred)
    if not abs(shift) > MATERIAL_SHIFT:
        return
    if shift > 0:
        direction = "higher"
        cause = "settled faster, or case reserves are weaker"
        side = "above"
    else:
        direction = "lower"
        cause = "settled later, or case reserves are stronger"
        side = "below"
    text = (
        f"Paid over incurred is {abs(shift):.0%} {direction} on the latest diagonal than before: claims are {cause}. "
        f"So the paid chain ladder will run {side} the incurred one; ask the claims team which has changed before you "
        "weight them."
    )
    yield Notice("paid_over_incurred_shift", text)


def _closure_rate_notices(closure_rates: Array) -> Iterator[Notice]:
    """Report a shift on the latest diagonal of closed over reported claims, `(origin, age)`."""
    shift = _shift_on_latest_diagonal(closure_rates)
    if abs(shift) > MATERIAL_SHIFT:
        direction = "higher" if shift > 0 else "lower"
        effect = "overstate" if shift > 0 else "understate"
        text = (
            f"Closure rates are {abs(shift):.0%} {direction} on the latest diagonal than before, so paid factors "
            f"{effect} what is to come; see paid_berquist_sherman."
        )
        yield Notice("closure_rate_shift", text)


def _case_reserve_notices(average_case: Array, years: Array) -> Iterator[Notice]:
    """Report a trend in the case reserve per open claim, `(origin, age)`. `years` dates each origin."""
    rate = _annual_growth(average_case, years)
    if abs(rate) > MATERIAL_TREND:
        direction = "risen" if rate > 0 else "fallen"
        effect = "overstate" if rate > 0 else "understate"
        text = (
            f"Average case reserves have {direction} {abs(rate):.0%} a year. If claim costs have not, incurred factors "
            f"{effect} what is to come; give the cost trend as berquist_sherman.trend, and see "
            "incurred_berquist_sherman."
        )
        yield Notice("case_reserve_trend", text)


def _shift_on_latest_diagonal(ratios: Array) -> float:
    """Measure the relative change of the latest of `ratios`, `(origin, age)`, from the mean of the earlier origins.

    Returns:
        The median change over the younger half of the ages, or 0 unless two or more of them mostly agree in sign.
    """
    younger_half = ratios[:, : ratios.shape[1] // 2]
    changes = []
    for column in younger_half.T:
        known = column[~np.isnan(column)]
        if len(known) >= FEWEST_ORIGINS and known[:-1].mean() > 0:
            changes.append(known[-1] / known[:-1].mean() - 1)
    is_consistent = len(changes) > 1 and abs(np.sign(changes).mean()) >= LEAST_AGREEMENT
    return float(np.median(changes)) if is_consistent else 0


def _annual_growth(averages: Array, years: Array) -> float:
    """Fit an exponential trend against `years` at each age of `averages` `(origin, age)`, and give the median rate."""
    slopes = []
    for column in averages.T:
        positive = column > 0
        if positive.sum() >= FEWEST_ORIGINS:
            slope, _ = np.polyfit(years[positive], np.log(column[positive]), 1)
            slopes.append(slope)
    return float(np.expm1(np.median(slopes))) if slopes else 0


def _divide_where_positive(numerator: Array, denominator: Array) -> Array:
    """Divide, giving NaN where the denominator is not positive."""
    return np.divide(numerator, denominator, out=np.full(numerator.shape, np.nan), where=denominator > 0)
