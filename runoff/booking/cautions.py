"""What to look at before booking."""

from collections.abc import Iterator

import numpy as np

from runoff.booking.booked import Booked
from runoff.booking.estimates import METHODS
from runoff.core import liability
from runoff.core.csv_tables import amount_format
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


def cautions(booked: Booked) -> dict[str, float]:
    """Each sentence, with the money that it puts at stake: NaN where that cannot be told."""
    choices, found, incurred = booked.estimates.choices, {}, liability.latest_of(booked.triangle, "incurred")
    slack, reserve = ROUNDING * np.abs(booked.ultimate), abs((booked.ultimate - booked.base).sum())
    for known, words in ((booked.paid, "is below what has been paid"), (incurred, "leaves negative IBNR")):
        if choices.ultimates and len(short := np.flatnonzero(booked.ultimate - known < -slack)):
            origins, amount = (
                listed([booked.triangle.origins[w] for w in short], 10),
                (booked.ultimate - known)[short].sum(),
            )
            found[f"The ultimate of origin {origins} {words}, {amount:{amount_format(reserve)}} in all."] = -amount
    used = {name for each in booked.selected for name in each.weights}
    found |= dict.fromkeys(_without_effect(booked, used), np.nan)
    if choices.ultimates:
        found |= _outside_the_range(booked) | dict(_of_the_parts(booked, used))
    if isinstance(failure := booked.models[booked.spread], InputError):
        found[f"The booked reserve has no range, as {booked.spread} failed: {failure}."] = reserve
    for name, forecast in booked.forecasts.items():
        if name in {*used, booked.spread} and forecast.status != "ok":
            found[f"{name} is {forecast.status}; do not rely on it."] = reserve
    return found


def _outside_the_range(booked: Booked) -> dict[str, float]:
    if booked.spread not in booked.forecasts:
        return {}
    own, reserve = liability.ultimates(booked.forecasts[booked.spread]) - booked.base, booked.ultimate - booked.base
    low, high = np.percentile(own.sum(axis=1), [5, 95])
    slack, apart, spec = ROUNDING * np.abs(booked.ultimate), reserve - own.mean(axis=0), amount_format(high)
    if not low - slack.sum() <= reserve.sum() <= high + slack.sum():
        side = "below" if reserve.sum() < low else "above"
        text = f"The booked reserve, {reserve.sum():{spec}}, is {side} the 90% range of {booked.spread}"
        return {f"{text}, {low:{spec}} to {high:{spec}}.": abs(apart.sum())}
    low, high = np.percentile(own, [5, 95], axis=0)
    material = MATERIAL * abs(reserve.sum()) + slack
    outside = np.flatnonzero((reserve < low - material) | (reserve > high + material))
    origins = listed([booked.triangle.origins[w] for w in outside], 10)
    text = f"The ultimate of origin {origins} is outside the 90% range of {booked.spread}."
    return {text: np.abs(apart[outside]).sum()} if origins else {}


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


def _of_the_parts(booked: Booked, used: set[str]) -> Iterator[tuple[str, float]]:
    for loss in LOSSES:
        stalled = [
            origin
            for w, (origin, each) in enumerate(zip(booked.triangle.origins, booked.selected, strict=True))
            if f"{loss}_chain_ladder" in each.weights and booked.triangle.latest_diagonal(loss)[w] <= 0
        ]
        if stalled:
            yield f"Origin {listed(stalled)} has no positive {loss} amount for its factors to multiply.", np.nan
    for name in sorted(used & set(booked.forecasts)):
        yield from ((f"{name}: {text}", np.nan) for text in booked.forecasts[name].warnings)
    if booked.spread in booked.forecasts:
        amounts = booked.without_spread
        if np.abs(amounts).sum() > 5 * MATERIAL * np.abs(booked.ultimate - booked.base).sum():
            origins = listed([booked.triangle.origins[w] for w in np.flatnonzero(amounts)])
            yield (
                f"{booked.spread} holds origin {origins} to be closed, so {amounts.sum():,.0f} has no range.",
                abs(amounts.sum()),
            )
