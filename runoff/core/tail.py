"""Development past the last age, as a factor that the user gives."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from runoff.core.forecast import Forecast
from runoff.core.options import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed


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
    """The forecast with this tail, if it is one, and with the warnings that its tail calls for."""
    if tail != Tail():
        forecast = with_factor(forecast, tail, seed)
    return replace(forecast, warnings=forecast.warnings + _doubts(forecast))


def with_factor(forecast: Forecast, tail: Tail, seed: int) -> Forecast:
    """Add the draws of the factor as the parameter `tail`, `(draw, 1)`. Their mean is exactly the factor."""
    if "tail" in forecast.parameters:
        raise InputError(f"{forecast.model} has a tail among its own options; give one tail, not both")
    sigma = np.sqrt(np.log1p((tail.sd / tail.factor) ** 2))
    draws = np.random.default_rng([seed, 1]).lognormal(0, sigma, (forecast.draws, 1))
    return replace(forecast, parameters={**forecast.parameters, "tail": tail.factor * draws / draws.mean()})


def tail_amounts(forecast: Forecast) -> Array:
    """What the tail adds to each origin, `(draw, origin)`."""
    last = forecast.latest + forecast.unpaid()
    return last * forecast.parameters.get("tail", 1.0) - last


def _doubts(forecast: Forecast) -> tuple[str, ...]:
    if "tail" not in forecast.parameters:
        return ()
    added = tail_amounts(forecast).mean(axis=0)
    texts = overdue_warning(forecast.triangle, added)
    still_open = -np.inf if forecast.beyond is None else forecast.beyond.sum(axis=1).mean()
    if still_open > added.sum():
        texts += (
            f"The tail adds {added.sum():,.0f}, and takes the place of the {still_open:,.0f} of case reserves that are "
            "expected to be open at the last age. It looks too small.",
        )
    return texts


def overdue_warning(triangle: Triangle, beyond: Array) -> tuple[str, ...]:
    """`beyond` is what each origin pays after the last age. Older ones may have paid it already."""
    passed = np.flatnonzero((triangle.calendar[:, -1] < 0) & (np.abs(beyond) > 1e-3 * np.abs(beyond).sum()))
    if not len(passed):
        return ()
    return (
        f"Origin {listed([triangle.origins[w] for w in passed])} passed the last age before the valuation date. The "
        f"{beyond[passed].sum():,.0f} expected after that age counts as unpaid, though some may have been paid since; "
        "give the later ages if you have them.",
    )
