"""What to look at before booking."""

from collections.abc import Iterator

import numpy as np

from runoff.booking.booked import Booked
from runoff.booking.estimates import METHODS
from runoff.booking.exhibits import by_origin
from runoff.core import liability
from runoff.core.triangle import LOSSES
from runoff.errors import InputError, listed

ROUNDING, MATERIAL = 1e-6, 0.01
# The methods that each part of the selections bears on, by a part of their names.
USED_BY = {
    "paid": ("paid_", "munich", "frequency"),
    "incurred": ("incurred_", "munich", "frequency"),
    "count": ("frequency", "berquist"),
    "severity": ("frequency",),
    "expected_loss_ratio": ("_bf", "benktander", "expected_loss_ratio"),
    "cape_cod": ("cape_cod",),
    "berquist_sherman": ("incurred_berquist",),
    "inflation": ("paid_", "incurred_", "frequency"),
}


def cautions(booked: Booked) -> list[str]:
    table, choices, found = by_origin(booked), booked.estimates.choices, []
    slack = ROUNDING * np.abs(booked.ultimate)
    for column, words in (("unpaid", "is below what has been paid"), ("ibnr", "leaves negative IBNR")):
        if choices.ultimates and len(short := table[table[column] < -slack]):
            found.append(
                f"The ultimate of origin {listed(list(short['origin']), 10)} {words}, "
                f"{short[column].sum():,.0f} in all."
            )
    used = {name for each in booked.selected for name in each.weights}
    found += _without_effect(booked, used)
    if choices.ultimates:
        found += [*_outside_the_range(booked), *_of_the_parts(booked, used)]
    if isinstance(failure := booked.models[booked.spread], InputError):
        found.append(f"The booked reserve has no range, as {booked.spread} failed: {failure}.")
    used.add(booked.spread)
    found += [
        f"{n} is {f.status}; do not rely on it." for n, f in booked.forecasts.items() if n in used and f.status != "ok"
    ]
    return found


def _outside_the_range(booked: Booked) -> list[str]:
    if booked.spread not in booked.forecasts:
        return []
    own, reserve = liability.ultimates(booked.forecasts[booked.spread]) - booked.base, booked.ultimate - booked.base
    low, high = np.percentile(own.sum(axis=1), [5, 95])
    slack = ROUNDING * np.abs(booked.ultimate)
    if not low - slack.sum() <= reserve.sum() <= high + slack.sum():
        return [
            f"The booked reserve, {reserve.sum():,.0f}, is {'below' if reserve.sum() < low else 'above'} the 90% range "
            f"of {booked.spread}, {low:,.0f} to {high:,.0f}."
        ]
    low, high = np.percentile(own, [5, 95], axis=0)
    material = MATERIAL * abs(reserve.sum()) + slack
    outside = [
        booked.triangle.origins[w] for w in np.flatnonzero((reserve < low - material) | (reserve > high + material))
    ]
    return (
        [f"The ultimate of origin {listed(outside, 10)} is outside the 90% range of {booked.spread}."]
        if outside
        else []
    )


def _without_effect(booked: Booked, used: set[str]) -> Iterator[str]:
    """A tail is left out, as the models take it too."""
    given = booked.estimates.choices.model_dump(exclude_defaults=True)
    methods = [name for name in used if name in METHODS]
    idle = [
        section
        for section, parts in USED_BY.items()
        if set(given.get(section, ())) - {"tail"} and not any(part in name for name in methods for part in parts)
    ]
    if idle:
        yield (
            f"The selections under {listed(idle, 8)} do not reach the booked ultimates, as no origin is weighted on a "
            "method that uses them. A fitted model takes only the tail."
        )


def _of_the_parts(booked: Booked, used: set[str]) -> Iterator[str]:
    for loss in LOSSES:
        stalled = [
            origin
            for w, (origin, each) in enumerate(zip(booked.triangle.origins, booked.selected, strict=True))
            if f"{loss}_chain_ladder" in each.weights and booked.triangle.latest_diagonal(loss)[w] <= 0
        ]
        if stalled:
            yield f"Origin {listed(stalled)} has no positive {loss} amount for its factors to multiply."
    for name in sorted(used & set(booked.forecasts)):
        yield from (f"{name}: {text}" for text in booked.forecasts[name].warnings)
    if booked.spread in booked.forecasts:
        amounts = booked.without_spread
        if np.abs(amounts).sum() > 5 * MATERIAL * np.abs(booked.ultimate - booked.base).sum():
            origins = listed([booked.triangle.origins[w] for w in np.flatnonzero(amounts)])
            yield f"{booked.spread} holds origin {origins} to be closed, so {amounts.sum():,.0f} has no range."
