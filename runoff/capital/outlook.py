"""How the distribution that capital must cover may look at each future date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from runoff.capital.basis import Basis
from runoff.core.triangle import Array

Horizon = Literal["ultimate", "one-year"]
BATCHES = 20


@dataclass(frozen=True, eq=False)
class Outlook:
    """Time 0 is the valuation date. A scenario is one simulated sequence of future diagonals."""

    # By time, (scenario or 1, bin): means of equally likely bins, ascending, less their overall mean
    spread: Sequence[Array]
    estimate: Array  # (time, scenario): the expected ultimate
    ess: Array  # (time, scenario): effective sample size of the weights
    initial: Array  # (batch, value): the sample behind time 0, in nearly independent batches
    years_each: float
    method: str = ""

    def scaled(self, ratios: Array, shift: float) -> "Outlook":
        """With each time's errors times its ratio, and every estimate shifted."""
        spread = [each * np.float32(ratio) for each, ratio in zip(self.spread, ratios, strict=True)]
        return replace(self, spread=spread, initial=self.initial * ratios[0], estimate=self.estimate + shift)

    def capital(self, basis: Basis, scenarios: int | None = None) -> Array:
        """`(time, scenario)`, in all scenarios or the first so many."""
        count = scenarios or self.estimate.shape[1]
        return np.array([np.broadcast_to(basis.capital(spread[:count]), count) for spread in self.spread])


def empty_outlook(times: int, scenarios: int, bins: int, initial: Array, particles: int, years_each: float) -> Outlook:
    """An outlook with time 0 filled in from the sample `initial`, which is in chain order."""
    spread = np.zeros((times, scenarios, bins), np.float32)
    mean = float(initial.mean(dtype=float))
    spread[0] = bin_means(np.sort(initial) - mean, np.ones(len(initial)), bins)
    estimate, ess = (np.full((times, scenarios), float(value)) for value in (mean, particles))
    return Outlook(
        list(spread), estimate, ess, initial[: len(initial) // BATCHES * BATCHES].reshape(BATCHES, -1), years_each
    )


def bin_means(ascending: Array, weights: Array, bins: int) -> Array:
    """The means of `bins` equally likely slices of a weighted sample. They keep its mean and its TVaR."""
    mass, amount = np.zeros((2, len(weights) + 1))
    np.cumsum(weights, out=mass[1:])
    np.cumsum(weights * ascending, out=amount[1:])
    return np.diff(np.interp(np.arange(bins + 1) * (mass[-1] / bins), mass, amount)) * (bins / mass[-1])


def periods_each(step_months: int) -> int:
    """Diagonals between capital assessments: a year's worth, so that a margin does not depend on the grain."""
    return 12 // step_months
