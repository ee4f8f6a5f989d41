"""A booked line's ultimates as tables."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.components import Kind
from runoff.booking.line import BookedLine
from runoff.booking.methods import Candidate, Method
from runoff.core import liability
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.fitting.settings import ModelKey
from runoff.scoring.one_fit import percentile_of

AMOUNTS = ["premium", "paid", "case", "ultimate", "ibnr", "unpaid"]
# The columns of a line with components. The first three are parts of the ultimate.
BY_KIND: dict[str, Kind] = {
    "triangle_ultimate": "triangle",
    "set_aside": "set_aside",
    "loads": "load",
    "ulae": "ulae",
    "ceded_unpaid": "ceded",
}
RANGE = ["se", *liability.QUANTILE_COLUMNS]


@dataclass(frozen=True)
class Comparison:
    """Where the booked reserve lies in one model's own distribution, which is the test of it."""

    model: str
    loss: str
    status: str
    booked: float
    mean: float
    p5: float
    p95: float
    percentile: float


COMPARISON_COLUMNS = [field.name for field in fields(Comparison)]


def by_origin(line: BookedLine) -> pd.DataFrame:
    """The standard exhibit: premium, paid, case, every method's and model's ultimate, and what is booked.

    The methods and models are of the triangle alone. What is paid and booked is of the gross losses.
    """
    whole = line.whole
    gross = whole.gross
    amounts = amounts_by_origin(line)

    def by_row(of_origins: Sequence[Any] | Array, for_prior: object = np.nan) -> list[Any]:
        return [*of_origins, for_prior][: len(whole.labels)]

    columns = {
        "origin": whole.labels,
        **{name: amounts.pop(name) for name in ("premium", "paid", "case")},
        **{column_of(candidate): by_row(ultimates) for candidate, ultimates in line.candidates.items()},
        **amounts,
        "selected_as": by_row([_weights_in_words(selection.weights) for selection in line.selected], "typed"),
    }
    with suppress(InputError):
        columns["ultimate_count"] = by_row(line.estimates.developed("count").ultimate * line.estimates.earned)
    if line.has_range:
        draws = whole.draws()
        columns["se"] = draws.std(axis=0, ddof=1)
        columns |= zip(liability.QUANTILE_COLUMNS, np.percentile(draws, liability.QUANTILES, axis=0), strict=True)
    if line.plan.has_components:
        columns |= {name: whole.of_kind(kind).ultimate for name, kind in BY_KIND.items()}
        columns["net_unpaid"] = gross.ultimate - gross.paid - columns["ceded_unpaid"]
    if whole.unearned.any():
        columns["unearned"] = whole.unearned
    return pd.DataFrame(columns)


def amounts_by_origin(line: BookedLine) -> dict[str, Array]:
    """The `AMOUNTS` and the loss ratio of each origin, and then of any prior years."""
    gross = line.whole.gross
    premium = np.append(line.premium, np.nan)[: len(gross.ultimate)]
    return {
        "premium": premium,
        "paid": gross.paid,
        "case": gross.incurred - gross.paid,
        "ultimate": gross.ultimate,
        "ibnr": gross.ultimate - gross.incurred,
        "unpaid": gross.ultimate - gross.paid,
        "loss_ratio": gross.ultimate / premium,
    }


def totals(line: BookedLine) -> dict[str, float]:
    """The last row of the standard exhibit."""
    whole = line.whole
    amounts = replace(line.amounts, premium=float(line.premium.sum()))  # even one that a total counts elsewhere
    row = {name: getattr(amounts, name) for name in AMOUNTS}
    row |= {column_of(candidate): float(ultimates.sum()) for candidate, ultimates in line.candidates.items()}
    row["loss_ratio"] = amounts.loss_ratio
    if line.has_range:
        row |= range_of(whole.draws())
    if line.plan.has_components:
        row |= {name: float(whole.of_kind(kind).ultimate.sum()) for name, kind in BY_KIND.items()}
        row["net_unpaid"] = line.amounts.net_unpaid
    if whole.unearned.any():
        row["unearned"] = line.amounts.unearned
    return row


def range_of(draws: Array) -> dict[str, float]:
    """The standard error and quantiles of the total of `draws`, `(draw, row)`."""
    points = liability.distribution(draws.sum(axis=1))
    return {name: points[name] for name in RANGE}


def against_models(line: BookedLine) -> pd.DataFrame:
    """A `Comparison` for each fitted model, as a table."""
    return pd.DataFrame([asdict(against_model(line, key)) for key in line.fitted], columns=COMPARISON_COLUMNS)


def against_model(line: BookedLine, key: ModelKey) -> Comparison:
    """Set the booked reserve beside one fitted model's own distribution."""
    model = line.fitted[key]
    simulated = line.model_reserves(key).sum(axis=1)
    booked = line.triangle_reserve
    low, high = np.percentile(simulated, [5, 95])
    return Comparison(
        *model.key, model.forecast.status, booked, simulated.mean(), low, high, percentile_of(booked, simulated)
    )


def column_of(candidate: Candidate) -> str:
    """The column of booked.csv that holds a method's or a model's ultimates."""
    if isinstance(candidate, Method):
        return candidate.name
    return f"model_{candidate.model}_{candidate.loss}"


def in_words(candidate: Candidate) -> str:
    """The heading for a method or a model."""
    if isinstance(candidate, Method):
        return candidate.title
    return f"{candidate.model} model, {candidate.loss}"


def _weights_in_words(weights: Mapping[Candidate, float]) -> str:
    """Such as `0.5 paid_bf + 0.5 mack:paid`. An origin with no weights has a typed amount."""
    terms = [str(candidate) if weight == 1 else f"{weight:g} {candidate}" for candidate, weight in weights.items()]
    return " + ".join(terms) or "typed"
