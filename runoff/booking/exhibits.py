"""A booked reserve as tables."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.booked import Booked
from runoff.booking.estimates import METHODS, Estimates
from runoff.core import liability
from runoff.core.triangle import LOSSES, Array
from runoff.errors import InputError
from runoff.methods.chain_ladder import Average, averaged, link_ratios, recent_links
from runoff.methods.factors import kept_links
from runoff.methods.findings import findings
from runoff.scoring.one_fit import percentile_of

AMOUNTS = ["premium", "paid", "case", "ultimate", "ibnr", "unpaid"]
RANGE = ["se", *liability.QUANTILE_COLUMNS]
SHADES, LEAST_SCALE = (0.75, 1.5, 3), 0.002  # in robust deviations; and the least that one counts for
AVERAGES: list[tuple[Average, int | None]] = [
    *(("volume", None), ("volume", 5), ("volume", 3)),
    *(("simple", None), ("simple", 5), ("medial", 5), ("geometric", None)),
]


def by_origin(booked: Booked) -> pd.DataFrame:
    """The standard exhibit: premium, paid, case, every method's and model's ultimate, and what is booked."""
    triangle, ultimate = booked.triangle, booked.ultimate
    incurred, premium = liability.latest_of(triangle, "incurred"), premium_of(booked.estimates)
    columns = {"origin": triangle.origins, "premium": premium, "paid": booked.paid, "case": incurred - booked.paid}
    columns |= {column_of(name): values for name, values in booked.candidates.items()}
    columns |= {"ultimate": ultimate, "ibnr": ultimate - incurred, "unpaid": ultimate - booked.paid}
    columns |= {"loss_ratio": ultimate / premium, "selected_as": [_weighted(each.weights) for each in booked.selected]}
    with suppress(InputError):
        counts = booked.estimates.developed("count")
        columns["ultimate_count"] = counts.ladder.latest * counts.to_ultimate * booked.estimates.earned
    if booked.spread in booked.forecasts:
        draws = booked.reserve_draws()
        points = zip(liability.QUANTILE_COLUMNS, np.percentile(draws, liability.QUANTILES, axis=0), strict=True)
        columns |= {"se": draws.std(axis=0, ddof=1), **dict(points)}
    return pd.DataFrame(columns)


def totals(booked: Booked, table: pd.DataFrame) -> dict[str, float]:
    """Of its table `by_origin`."""
    sums = table[[*AMOUNTS, *map(column_of, booked.candidates)]].sum(skipna=False).to_dict()
    spread = liability.distribution(booked.reserve_draws().sum(axis=1)) if booked.spread in booked.forecasts else {}
    return sums | {"loss_ratio": sums["ultimate"] / sums["premium"]} | {n: spread[n] for n in RANGE if n in spread}


def column_of(candidate: str) -> str:
    return candidate if candidate in METHODS else "model_" + candidate.replace(":", "_")


def against_models(booked: Booked) -> pd.DataFrame:
    """Where the booked reserve lies in each model's own distribution, which is the test of it."""
    rows = [against_model(booked, name) for name in booked.forecasts]
    return pd.DataFrame(rows, columns=["model", "loss", "status", "booked", "mean", "p5", "p95", "percentile"])


def against_model(booked: Booked, name: str) -> dict[str, Any]:
    forecast = booked.forecasts[name]
    own = (liability.ultimates(forecast) - booked.base).sum(axis=1)
    reserve, (low, high) = float((booked.ultimate - booked.base).sum()), np.percentile(own, [5, 95])
    row = {"model": name.partition(":")[0], "loss": forecast.loss, "status": forecast.status, "booked": reserve}
    return row | {"mean": own.mean(), "p5": low, "p95": high, "percentile": percentile_of(reserve, own)}


def factor_table(estimates: Estimates, measure: str) -> pd.DataFrame:
    """Link ratios by origin, with the usual averages of those kept, the selection and the factors to ultimate."""
    triangle, selected = estimates.real, selected_factors(estimates, measure)
    ratios, averages = ratios_and_averages(estimates, measure)
    rows = {origin: own for origin, own in zip(triangle.origins, ratios, strict=True) if not np.isnan(own).all()}
    rows |= {average + (f", latest {recent}" if recent else ""): own for (average, recent), own in averages.items()}
    table = pd.DataFrame(rows, pd.Index(triangle.ages[:-1], name="age")).T.assign(tail=np.nan)
    table.loc["selected"], table.loc["to ultimate"] = selected
    return table


def ratios_and_averages(estimates: Estimates, measure: str) -> tuple[Array, dict[tuple[Average, int | None], Array]]:
    triangle, known = estimates.real, estimates.real.known(measure)
    kept = kept_links(triangle, getattr(estimates.choices, measure).model_copy(update={"recent": None}))
    kept &= ~np.isnan(np.diff(known))
    averages = {pair: averaged(known, kept & recent_links(triangle, pair[1]), pair[0])[0] for pair in AVERAGES}
    return link_ratios(known), averages


def selected_factors(estimates: Estimates, measure: str) -> tuple[Array, Array]:
    """For each link and then the tail; and from each age to ultimate."""
    developed = estimates.developed(measure)
    tail = 1 + developed.growth[estimates.real.calendar[:, -1] >= 0].mean()
    return np.append(developed.ladder.factors, tail), developed.ladder.to_ultimate * tail


def ratio_marks(estimates: Estimates, measure: str) -> Array:
    """Words for each link ratio, `(origin, link)`: `up1` to `down3` by how far it is from the others of its age, and
    `excluded`, or `old` if it is before the recent diagonals."""
    triangle, choices = estimates.real, getattr(estimates.choices, measure)
    ratios, marks = link_ratios(triangle.known(measure)), np.full(np.subtract(triangle.shape, (0, 1)), "", object)
    for link, column in enumerate(ratios.T):
        if (seen := ~np.isnan(column)).sum() > 2:
            apart = column[seen] - np.median(column[seen])
            scale = max(1.4826 * np.median(np.abs(apart)), apart.std() / 2, LEAST_SCALE)
            levels = np.digitize(np.abs(apart) / scale, SHADES)
            marks[seen, link] = [
                f"{'up' if a > 0 else 'down'}{n}" * (n > 0) for a, n in zip(apart, levels.tolist(), strict=True)
            ]
    kept = kept_links(triangle, choices.model_copy(update={"recent": None}))
    marks += np.where(kept, np.where(recent_links(triangle, choices.recent), "", " old"), " excluded").astype(object)
    return np.where(np.isnan(ratios), "", marks)


def in_words(candidate: str) -> str:
    """The name of a method, or of a model as `name:loss`, for a heading."""
    if candidate not in METHODS:
        return "{} model, {}".format(*candidate.split(":"))
    words = candidate.replace("_", " ").capitalize()
    for name in ("BF", "Benktander", "Cape Cod", "Munich", "Berquist Sherman"):
        words = words.replace(name.lower(), name)
    return words


def diagnosis(estimates: Estimates) -> list[str]:
    triangle = estimates.real
    losses = [loss for loss in LOSSES if loss in triangle.values and loss not in dict(triangle.suspect)]
    return findings(triangle, {loss: kept_links(triangle, getattr(estimates.choices, loss)) for loss in losses})


def premium_of(estimates: Estimates) -> Array:
    """As earned, where that can be told."""
    try:
        return estimates.premium
    except InputError:
        given = estimates.triangle.premium
        unknown = np.full(len(estimates.earned), np.nan)
        return unknown if given is None else np.where((estimates.earned == 1) & (given > 0), given, unknown)


def _weighted(weights: dict[str, float]) -> str:
    return " + ".join(name if weight == 1 else f"{weight:g} {name}" for name, weight in weights.items()) or "typed"
