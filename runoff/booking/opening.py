"""What was booked at a valuation, as it is retained for the bridge from it."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from runoff.booking.booked import Booked
from runoff.booking.selections import Choices
from runoff.capital.basis import Basis
from runoff.errors import InputError

FORMAT = 1


@dataclass(frozen=True)
class Opening:
    """Lists are by origin."""

    valuation: int
    origins: list[str]
    starts: list[int]
    origin_months: int
    step: int
    last_age: int
    earned: list[float]
    paid: list[float]
    ultimate: list[float]
    payments: list[list[float]]  # expected, by period
    tails: dict[str, list[list[float]]]  # as `Booked.tails` gives them
    curve: list[list[float]]
    spread: str
    choices: dict[str, Any]  # in the format of selections.yaml, with what its files held

    @classmethod
    def of(cls, booked: Booked, basis: Basis) -> "Opening":
        triangle = booked.triangle
        return cls(
            valuation=triangle.valuation,
            origins=list(triangle.origins),
            starts=list(triangle.starts),
            origin_months=triangle.origin_months,
            step=triangle.step,
            last_age=triangle.ages[-1],
            earned=booked.estimates.earned.tolist(),
            paid=booked.paid.tolist(),
            ultimate=booked.ultimate.tolist(),
            payments=booked.payments.tolist(),
            tails={name: [part.tolist() for part in tail] for name, tail in booked.tails().items()},
            curve=[list(point) for point in basis.curve],
            spread=booked.spread,
            choices=as_values(booked.estimates.choices),
        )

    @classmethod
    def from_text(cls, text: str) -> "Opening":
        try:
            values = json.loads(text)
            if (version := values.pop("format")) == FORMAT:
                return cls(**values)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError(f"not a whole stored booking: {error}") from None
        raise InputError(f"of format {version}, and this version of Runoff reads up to {FORMAT}")

    @property
    def reserve(self) -> float:
        return sum(self.ultimate) - sum(self.paid)

    def to_text(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self)}, allow_nan=False) + "\n"


def as_values(choices: Choices) -> dict[str, Any]:
    return choices.model_dump(mode="json", exclude_unset=True)
