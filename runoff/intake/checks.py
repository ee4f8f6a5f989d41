"""What was read, in one line, and what looks wrong with it."""

import numpy as np

from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import InputError, listed
from runoff.intake.periods import date_label
from runoff.intake.read_options import column_option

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
        latest = sum(row[~np.isnan(row)][-1:].sum() for row in triangle.known(measure))
        parts.append(f"latest {measure} {_amount(latest)}")
    parts.append("no premium" if triangle.premium is None else f"premium {_amount(np.nansum(triangle.premium))}")
    if outcomes := max((~np.isnan(values) & (triangle.calendar > 0)).sum() for values in triangle.values.values()):
        parts.append(f"{outcomes} later cells held out")
    name = " ".join(filter(None, [triangle.line, triangle.group]))
    return f"{name}{': ' if name else ''}{'; '.join(parts)}"


def doubts(triangle: Triangle) -> list[str]:
    """Signs that the amounts are not what they were read as."""
    found = []
    for measure in (measure for measure in LOSSES if measure in triangle.values):
        known = triangle.known(measure)
        before, after = known[:, :-1], known[:, 1:]
        pairs = (before > 0) & ~np.isnan(after)
        if pairs.sum() >= 3 and (after[pairs] < 0.9 * before[pairs]).mean() > 1 / 3:
            found.append(
                f"{triangle.name}: {measure} amounts mostly fall with age, so they look incremental, but were read "
                "as cumulative (--incremental, or pull.read.incremental in params.yaml)."
            )
        if dropped := triangle.cells(np.pad(pairs & (after == 0), ((0, 0), (1, 0)))):
            found.append(f"{triangle.name}: {measure} falls to zero for {listed(dropped, 3)}. Zero is read as data.")
        early = triangle.calendar <= triangle.calendar.min() + 1
        if early.sum() >= 3 and (known[early] == 0).all() and np.nanmax(known) > 0:
            found.append(f"{triangle.name}: the first {measure} diagonals are all zero; leave them blank if unknown.")
    if set(LOSSES) <= set(triangle.values):
        case = triangle.known("incurred") - triangle.known("paid")
        if np.nansum(case) < 0:
            found.append(
                f"{triangle.name}: incurred is mostly below paid. Check that they are not swapped, in different units "
                "or on different bases, and that incurred is not case reserves alone or a count."
            )
    if gaps := [
        w
        for w in range(1, len(triangle.starts))
        if triangle.starts[w] - triangle.starts[w - 1] > triangle.origin_months
    ]:
        found.append(f"{triangle.name}: there is no origin just before {listed([triangle.origins[w] for w in gaps])}.")
    return found


def require_premium_positive(triangle: Triangle) -> None:
    if triangle.premium is not None and (triangle.premium <= 0).any():
        w = int((triangle.premium <= 0).argmax())
        raise InputError(
            f"premium must be positive, and is {triangle.premium[w]:,g} for origin {triangle.origins[w]} of "
            f"{triangle.name}; correct it, or read the file without premium ({column_option('premium', '')})"
        )


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
