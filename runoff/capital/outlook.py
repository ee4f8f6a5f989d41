"""How the distribution that capital must cover may look at each future date."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from runoff.capital.basis import Basis
from runoff.core.triangle import Array

Horizon = Literal["ultimate", "one-year"]
HORIZONS: tuple[Horizon, ...] = get_args(Horizon)
BATCHES = 20
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Where only the first scenarios have their distributions in full.

    The others' capital is in the same ratio to their deviations, which makes the mean a ratio estimate.
    """

    deviations: Array  # (time, scenario)
    places: Array  # (scenario,): from 0 to 1, in the order that they are stratified by
    particles: float  # the size of the sample that they come from


@dataclass(frozen=True, eq=False)
class Held:
    """The capital of one line, as a copula joins it to that of others."""

    sizes: Array  # (time, scenario)
    shapes: Array  # (time, scenario or 1, bin): times the size, it is the scenario's spread
    years_each: float

    COLUMNS: ClassVar = ("sizes", "shapes", "times", "years_each")

    def row(self) -> dict[str, Any]:
        """For a table, if it has one shape at each time. The arrays are single precision, as text."""
        arrays = (base64.b64encode(each.astype("<f4").tobytes()).decode() for each in (self.sizes, self.shapes))
        return dict(zip(self.COLUMNS, (*arrays, len(self.sizes), self.years_each), strict=True))

    @classmethod
    def of(cls, row: Mapping[str, Any], scenarios: int) -> "Held":
        """With at most so many scenarios."""
        sizes, shapes = (
            np.frombuffer(base64.b64decode(row[name]), "<f4").reshape(int(row["times"]), -1) for name in cls.COLUMNS[:2]
        )
        return cls(sizes[:, :scenarios], shapes[:, None], row["years_each"])

    def __repr__(self) -> str:
        return f"Held({hashlib.sha256(self.sizes.tobytes() + self.shapes.tobytes()).hexdigest()}, {self.years_each})"


@dataclass(frozen=True, eq=False)
class Outlook:
    """Time 0 is the valuation date. A scenario is one simulated sequence of future diagonals."""

    # By time, (scenario in full or 1, bin): means of equally likely bins, ascending, less their overall mean
    spread: Sequence[Array]
    estimate: Array  # (time, scenario): the expected ultimate
    ess: Array  # (time, scenario): effective sample size of the weights
    initial: Array  # (batch, value): the sample behind time 0, in nearly independent batches
    years_each: float
    method: str = ""
    scenarios: Scenarios | None = None

    def scaled(self, ratios: Array, shift: float) -> "Outlook":
        """With each time's errors times its ratio, and every estimate shifted."""
        spread = [each * np.float32(ratio) for each, ratio in zip(self.spread, ratios, strict=True)]
        return replace(self, spread=spread, initial=self.initial * ratios[0], estimate=self.estimate + shift)

    def capital(self, basis: Basis) -> Array:
        """`(time, scenario)`."""
        own = [basis.capital(spread) for spread in self.spread]
        capital = self._by_ratio(own)
        for row, known in zip(capital, own, strict=True):
            row[: len(known)] = known
        return capital

    def held(self, capital: Array, basis: Basis) -> Held:
        """Under the exact method the scenarios differ in size and hardly in shape. Reweighted draws differ in both."""
        if self.scenarios is None:
            return Held(np.ones(capital.shape), np.array(np.broadcast_arrays(*self.spread)), self.years_each)
        shapes = np.array([spread.mean(axis=0, keepdims=True, dtype=float) for spread in self.spread])
        units = basis.capital(shapes)[:, :, None]
        return Held(capital, np.divide(shapes, units, out=np.zeros_like(shapes), where=units > 0), self.years_each)

    def error(self, capital: Array, prices: Array) -> float:
        """The Monte Carlo error of the mean cost of the later capital."""
        if self.scenarios is None:
            return error_of_mean(prices @ capital)
        smooth = prices @ self._by_ratio([row[: len(each)] for row, each in zip(capital, self.spread, strict=True)])
        full, places = max(map(len, self.spread)), self.scenarios.places
        misses = _within_strata((prices @ capital - smooth)[:full], places[:full])
        return float(
            np.sqrt(
                _within_strata(smooth, places) / len(places) + misses / full + smooth.var() / self.scenarios.particles
            )
        )

    def _by_ratio(self, own: Sequence[Array]) -> Array:
        """`(time, scenario)`, from the capital of the scenarios in full."""
        capital = np.array([np.full(self.estimate.shape[1], known.mean()) for known in own])
        for time, known in enumerate(own):
            if self.scenarios and len(known) > 1 and (usual := self.scenarios.deviations[time, : len(known)].mean()):
                capital[time] *= self.scenarios.deviations[time] / usual
        return capital


def error_of_mean(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))


def _within_strata(values: Array, places: Array) -> float:
    """The variance that the stratification leaves, from the differences between neighbours."""
    return float(np.mean(np.diff(values[np.argsort(places)]) ** 2) / 2)


def empty_outlook(
    times: int, scenarios: int, full: int, bins: int, initial: Array, particles: int, years_each: float
) -> Outlook:
    """An outlook with time 0 filled in from the sample `initial`, which is in chain order."""
    mean = float(initial.mean(dtype=float))
    first = bin_means(np.sort(initial) - mean, np.ones(len(initial)), bins).astype(np.float32)
    estimate, ess = (np.full((times, scenarios), float(value)) for value in (mean, particles))
    batches = initial[: len(initial) // BATCHES * BATCHES].reshape(BATCHES, -1)
    return Outlook([first[None], *np.zeros((times - 1, full, bins), np.float32)], estimate, ess, batches, years_each)


def bin_means(ascending: Array, weights: Array, bins: int) -> Array:
    """The means of `bins` equally likely slices of a weighted sample. They keep its mean and its TVaR."""
    mass, amount = np.zeros((2, len(weights) + 1))
    np.cumsum(weights, out=mass[1:])
    np.cumsum(weights * ascending, out=amount[1:])
    return np.diff(np.interp(np.arange(bins + 1) * (mass[-1] / bins), mass, amount)) * (bins / mass[-1])


def periods_each(step_months: int) -> int:
    """Diagonals between capital assessments: a year's worth, so that a margin does not depend on the grain."""
    return 12 // step_months
