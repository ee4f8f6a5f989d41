"""Development past the last age, as a factor that the user gives."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from runoff.errors import InputError
from runoff.forecast import Forecast
from runoff.options import Options


class Tail(Options):
    """A lognormal factor with this mean and standard deviation, the same for every origin of a draw."""

    factor: PositiveFloat = 1.0
    sd: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if not 0.5 <= self.factor <= 20 or self.sd > self.factor:
            raise ValueError("a tail is a factor from 0.5 to 20, such as 1.05, with an sd no larger than itself")
        return self


class Tails(Options):
    paid: Tail = Tail()
    incurred: Tail = Tail()


class TailSettings(Tails):
    lines: dict[str, Tails] = {}

    def of(self, line: str, loss: str) -> Tail:
        own = self.lines.get(line)
        tail: Tail = getattr(own if own and loss in own.model_fields_set else self, loss)
        return tail


def with_tail(forecast: Forecast, tail: Tail, seed: int) -> Forecast:
    """Add the draws of the factor as the parameter `tail`, `(draw, 1)`. Their mean is exactly the factor."""
    if tail == Tail():
        return forecast
    if "tail" in forecast.parameters:
        raise InputError(f"{forecast.model} has a tail among its own options; give one tail, not both")
    sigma = np.sqrt(np.log1p((tail.sd / tail.factor) ** 2))
    draws = np.random.default_rng([seed, 1]).lognormal(0, sigma, (forecast.draws, 1))
    return replace(forecast, parameters={**forecast.parameters, "tail": tail.factor * draws / draws.mean()})
