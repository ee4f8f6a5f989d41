"""A triangle that was read is described here, in one line or as JSON."""

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.intake.periods import date_label

GRAINS = {12: "annual", 6: "half-yearly", 3: "quarterly", 1: "monthly"}


def describe(triangle: Triangle) -> str:
    """Shape, grain, valuation date and latest totals."""
    origins, ages = triangle.shape
    parts = [
        f"{origins} {GRAINS[triangle.origin_months]} origins ({triangle.origins[0]} to {triangle.origins[-1]}) by "
        f"{ages} {GRAINS[triangle.step]} ages ({triangle.ages[0]} to {triangle.ages[-1]} months)",
        f"valued at {date_label(triangle.valuation, triangle.origin_months)}",
    ]
    for measure in triangle.values:
        parts.append(f"latest {measure} {_amount(latest_total(triangle, measure))}")
    parts.append("no premium" if triangle.premium is None else f"premium {_amount(np.nansum(triangle.premium))}")
    if triangle.listed and triangle.listed.above_cap:
        left_out = (f"{loss} {_amount(amount)}" for loss, amount in triangle.listed.above_cap.items())
        parts.append(f"the cap leaves out {' and '.join(left_out)}")
    outcomes = max((~np.isnan(values) & (triangle.calendar > 0)).sum() for values in triangle.values.values())
    if outcomes:
        parts.append(f"{outcomes} later cells held out")
    name = " ".join(filter(None, [triangle.line, triangle.group]))
    return ": ".join(filter(None, [name, "; ".join(parts)]))


def latest_total(triangle: Triangle, measure: str) -> float:
    return float(sum(row[~np.isnan(row)][-1:].sum() for row in triangle.known(measure)))


def as_dict(triangle: Triangle) -> dict[str, object]:
    """What `runoff check --json` prints of a triangle. A cell that is unknown, or in the future, is null."""

    def amounts(row: Array) -> list[float | None]:
        return [None if np.isnan(amount) else amount for amount in row.tolist()]

    return {
        **triangle.key,
        "description": describe(triangle),
        "valuation": date_label(triangle.valuation, triangle.origin_months),
        "origin_months": triangle.origin_months,
        "origins": list(triangle.origins),
        "ages": list(triangle.ages),
        "latest": {measure: latest_total(triangle, measure) for measure in triangle.values},
        "premium": None if triangle.premium is None else amounts(triangle.premium),
        "currency": triangle.currency,
        "prior": triangle.prior,
        "by_underwriting": triangle.by_underwriting,
        "above_cap": triangle.listed.above_cap if triangle.listed else {},
        "values": {measure: list(map(amounts, triangle.known(measure))) for measure in triangle.values},
    }


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
