"""A booked line's ultimates as tables."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd

from runoff.booking.line import BookedLine
from runoff.booking.methods import Candidate, Method
from runoff.core import liability
from runoff.errors import InputError
from runoff.fitting.settings import ModelKey
from runoff.scoring.one_fit import percentile_of

AMOUNTS = ["premium", "paid", "case", "ultimate", "ibnr", "unpaid"]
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
    """The standard exhibit: premium, paid, case, every method's and model's ultimate, and what is booked."""
    columns = {
        "origin": line.triangle.origins,
        "premium": line.premium,
        "paid": line.paid,
        "case": line.incurred - line.paid,
        **{column_of(candidate): ultimates for candidate, ultimates in line.candidates.items()},
        "ultimate": line.ultimate,
        "ibnr": line.ultimate - line.incurred,
        "unpaid": line.ultimate - line.paid,
        "loss_ratio": line.ultimate / line.premium,
        "selected_as": [_weights_in_words(selection.weights) for selection in line.selected],
    }
    with suppress(InputError):
        columns["ultimate_count"] = line.estimates.developed("count").ultimate * line.estimates.earned
    if line.spread in line.fitted:
        draws = line.distribution.draws()
        columns["se"] = draws.std(axis=0, ddof=1)
        columns |= zip(liability.QUANTILE_COLUMNS, np.percentile(draws, liability.QUANTILES, axis=0), strict=True)
    return pd.DataFrame(columns)


def totals(line: BookedLine) -> dict[str, float]:
    """The last row of the standard exhibit."""
    row = {name: getattr(line.amounts, name) for name in AMOUNTS}
    row |= {column_of(candidate): float(ultimates.sum()) for candidate, ultimates in line.candidates.items()}
    row["loss_ratio"] = line.amounts.loss_ratio
    if line.spread in line.fitted:
        points = liability.distribution(line.distribution.draws().sum(axis=1))
        row |= {name: points[name] for name in RANGE}
    return row


def against_models(line: BookedLine) -> pd.DataFrame:
    """A `Comparison` for each fitted model, as a table."""
    return pd.DataFrame([asdict(against_model(line, key)) for key in line.fitted], columns=COMPARISON_COLUMNS)


def against_model(line: BookedLine, key: ModelKey) -> Comparison:
    """Set the booked reserve beside one fitted model's own distribution."""
    model = line.fitted[key]
    simulated = line.model_reserves(key).sum(axis=1)
    booked = line.amounts.reserve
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
