"""What a triangle says against the chain ladder, in sentences that name what to do."""

from collections.abc import Iterator

import numpy as np

from runoff.core.notice import Notice
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import listed
from runoff.intake.periods import date_label
from runoff.methods.chain_ladder import link_ratios
from runoff.methods.mack_tests import calendar_effect, factor_correlation, high_and_low

SIGNIFICANT = 1.96  # Mack tests correlation at 50%, which would fault half of all sound triangles
ODD, MATERIAL = 5, 0.01  # an odd ratio: in robust standard deviations, and by its effect on the factor
SHIFT, TREND = 0.05, 0.1  # of a ratio against its past, and of the average case reserve in a year


def ratios_of(triangle: Triangle) -> dict[str, Array]:
    """Paid over incurred, and with counts the closure rate and the average case reserve; each `(origin, age)`."""
    known = {measure: triangle.known(measure) for measure in triangle.values}
    pairs = {}
    if set(LOSSES) <= set(known):
        pairs["paid_over_incurred"] = known["paid"], known["incurred"]
    if {"count", "closed"} <= set(known):
        pairs["closure_rate"] = known["closed"], known["count"]
    if len(pairs) == 2:
        pairs["average_case"] = known["incurred"] - known["paid"], known["count"] - known["closed"]
    return {name: np.divide(a, b, out=np.full(a.shape, np.nan), where=b > 0) for name, (a, b) in pairs.items()}


def findings(triangle: Triangle, kept: dict[str, Array]) -> list[Notice]:
    """`kept` marks, for each loss, the ratios that are not excluded already."""
    found: list[Notice] = []
    for loss, use in kept.items():
        found += _odd_ratios(triangle, loss, use)
        found += _tests(triangle, loss)
    return [*found, *_changes_of_practice(triangle)]


def _changes_of_practice(triangle: Triangle) -> Iterator[Notice]:
    ratios = ratios_of(triangle)
    shift = _latest_against_earlier(triangle, ratios.get("paid_over_incurred"))
    if abs(shift) > SHIFT:
        faster = "settled faster, or case reserves are weaker"
        slower = "settled later, or case reserves are stronger"
        yield Notice(
            "paid_over_incurred_shift",
            f"Paid over incurred is {abs(shift):.0%} {'higher' if shift > 0 else 'lower'} on the latest diagonal than "
            f"before: claims are {faster if shift > 0 else slower}. So the paid chain ladder will run "
            f"{'above' if shift > 0 else 'below'} the incurred one; ask the claims team which has changed before you "
            "weight them.",
        )
    shift = _latest_against_earlier(triangle, ratios.get("closure_rate"))
    if abs(shift) > SHIFT:
        yield Notice(
            "closure_rate_shift",
            f"Closure rates are {abs(shift):.0%} {'higher' if shift > 0 else 'lower'} on the latest diagonal than "
            f"before, so paid factors {'overstate' if shift > 0 else 'understate'} what is to come; see "
            "paid_berquist_sherman.",
        )
    rate = _annual_growth(triangle, ratios.get("average_case"))
    if abs(rate) > TREND:
        yield Notice(
            "case_reserve_trend",
            f"Average case reserves have {'risen' if rate > 0 else 'fallen'} {abs(rate):.0%} a year. If claim costs "
            f"have not, incurred factors {'overstate' if rate > 0 else 'understate'} what is to come; give the cost "
            "trend as berquist_sherman.trend, and see incurred_berquist_sherman.",
        )


def _odd_ratios(triangle: Triangle, loss: str, use: Array) -> Iterator[Notice]:
    known = triangle.known(loss)
    ratios = np.where(use, link_ratios(known), np.nan)
    for link in np.flatnonzero((~np.isnan(ratios)).sum(axis=0) >= 5):
        apart = np.abs(ratios[:, link] - np.nanmedian(ratios[:, link]))
        w, seen = int(np.nanargmax(apart)), ~np.isnan(apart)
        others = seen & (np.arange(len(seen)) != w)
        with_it, without = (known[rows, link + 1].sum() / known[rows, link].sum() for rows in (seen, others))
        spread = max(1.4826 * np.nanmedian(apart), ratios[others, link].std(ddof=1))
        if apart[w] > ODD * spread and abs(with_it / without - 1) > MATERIAL:
            yield Notice(
                "odd_ratio",
                f"The {loss} ratio of {triangle.origins[w]} from {triangle.ages[link]} months, {ratios[w, link]:.3f}, "
                f"stands out: the factor is {with_it:.3f} with it and {without:.3f} without. Exclude it only "
                "if its cause cannot recur.",
                origins=triangle.labels([w]),
            )


def _tests(triangle: Triangle, loss: str) -> Iterator[Notice]:
    if (test := calendar_effect(triangle, loss)).z < -SIGNIFICANT:
        sides = high_and_low(triangle, loss)
        named = [
            f"{date_label(triangle.valuation + p * triangle.step, triangle.origin_months)} "
            f"({'high' if sides[p][0] > sides[p][1] else 'low'})"
            for p in sorted(sides, key=lambda p: -abs(sides[p][0] - sides[p][1]))[:3]
        ]
        yield Notice(
            "calendar_effect",
            f"{loss.capitalize()} ratios move together by calendar period (Mack's Z is {test.value:g}, "
            f"against {test.mean:.1f} "
            f"expected), most in the periods to {listed(named)}. Look for inflation or a change of practice, and use "
            "recent ratios if it will last, or exclude those diagonals if not.",
        )
    if abs((test := factor_correlation(triangle, loss)).z) > SIGNIFICANT:
        follows, effect = ("another", "understates") if test.value > 0 else ("a low one", "overstates")
        yield Notice(
            "correlated_factors",
            f"A high {loss} ratio tends to be followed by {follows} (Mack's T is {test.value:.2f}). The chain ladder "
            f"{effect} origins that have just developed strongly; "
            + (
                "prefer recent ratios, and distrust Mack's range."
                if test.value > 0
                else "give Bornhuetter-Ferguson more weight."
            ),
        )


def _latest_against_earlier(triangle: Triangle, ratios: Array | None) -> float:
    """The mean relative change, over the younger half of the ages that have three earlier origins."""
    changes = []
    for column in () if ratios is None else ratios.T[: len(triangle.ages) // 2]:
        seen = column[~np.isnan(column)]
        if len(seen) > 3 and seen[:-1].mean() > 0:
            changes.append(seen[-1] / seen[:-1].mean() - 1)
    consistent = len(changes) > 1 and abs(np.sign(changes).mean()) >= 0.5
    return float(np.median(changes)) if consistent else 0


def _annual_growth(triangle: Triangle, averages: Array | None) -> float:
    """The median over ages of the trend from origin to origin."""
    columns = [] if averages is None else [column for column in averages.T if (column > 0).sum() > 3]
    slopes = [np.polyfit(triangle.years[column > 0], np.log(column[column > 0]), 1)[0] for column in columns]
    return float(np.expm1(np.median(slopes))) if slopes else 0
