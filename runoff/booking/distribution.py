"""The distribution of a booked reserve: a model's errors, moved to the booked ultimates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from runoff.booking.fitted_models import ROUNDING, FittedModel
from runoff.capital.reserve import Reserve
from runoff.core import liability
from runoff.core.triangle import Array
from runoff.errors import InputError

LEAST_SCALE = 0.5  # a lower booking takes away at most half of an origin's risk
MOST_IN_CLOSED_ORIGINS = 0.2  # of the reserve; beyond it, the margin would not be the model's


@dataclass(frozen=True, eq=False)
class Distribution:
    """What may be paid around the booked reserve.

    Attributes:
        model: The spread, whose errors are used.
        ultimate: What is booked, by origin.
        base: What the reserve is on top of, by origin.
        by: `scaling` or `shifting`.
    """

    model: FittedModel
    ultimate: Array
    base: Array
    by: str

    def draws(self) -> Array:
        """Simulated reserves, `(draw, origin)`, with exactly the booked mean."""
        return self.ultimate - self.base + self.errors()

    def errors(self) -> Array:
        """The same, less their means."""
        return self.model.errors @ self.loadings

    @property
    def in_closed_origins(self) -> Array:
        """By origin: what is booked beyond the model's figure where the model sees no risk at all."""
        return np.where(self._variance == 0, self.ultimate - self.model.ultimates, 0)

    @cached_property
    def loadings(self) -> Array:
        """What one unit of the model's error in the row's origin adds to the error in the column's.

        Each origin has its own errors, scaled. One that the model holds to be closed has none, so what is booked there
        takes those of the nearest open origin, in proportion.
        """
        if self.by == "shifting":
            return np.eye(len(self.ultimate))
        loadings = np.diag(self._scale)
        open_origins = np.flatnonzero(self._variance > 0)
        if not len(open_origins):
            return loadings
        size = np.sqrt(self._variance + (self.model.ultimates - self.base) ** 2)
        amounts = np.abs(self.in_closed_origins)
        for closed in np.flatnonzero(amounts > ROUNDING * np.abs(self.ultimate)):
            nearest = open_origins[np.abs(open_origins - closed).argmin()]
            loadings[nearest, closed] = amounts[closed] / size[nearest]
        return loadings

    def reserve(self, payments: Array) -> Reserve:
        """What a margin is held for, given the booked reserve's expected payments."""
        forecast = self.model.forecast
        if forecast.loss != "paid":
            raise InputError(f"a margin needs the spread of a model of paid losses, which {self.model.key} is not")
        unseen = self.in_closed_origins
        if np.abs(unseen).sum() > MOST_IN_CLOSED_ORIGINS * np.abs(self.ultimate - self.base).sum():
            raise InputError(
                f"{self.model.key} holds origins to be closed in which {unseen.sum():,.0f} is booked, so a margin "
                "would leave out their risk; give it a tail, or choose another spread"
            )
        loadings = self.model.inflation[:, None] * self.loadings
        scaled_mean = liability.ultimates(forecast).mean(axis=0) @ loadings.sum(axis=1)
        shift = float(self.ultimate.sum() - scaled_mean)
        left_out = 0.0
        if forecast.beyond is not None and not forecast.tail:
            left_out = float(forecast.beyond.mean(axis=0) @ (forecast.earned_shares * loadings.sum(axis=1)))
        return Reserve(
            forecast.triangle, forecast, self.model.job, payments, loadings, self.base.sum(), shift, left_out
        )

    @cached_property
    def _variance(self) -> Array:
        """The variance of the model's reserve in each origin."""
        return self.model.errors.var(axis=0)

    @property
    def _scale(self) -> Array:
        """`(s^2 + m b) / (s^2 + m^2)`, where the model's reserve has mean `m` and deviation `s`, and `b` is booked.

        That is `b / m` where the mean is clear of zero, and 1, a shift, where it is not. A booking above the model's
        mean never lowers the risk, as the formula would where that mean is negative.
        """
        mean = self.model.ultimates - self.base
        booked = self.ultimate - self.base
        size = self._variance + mean**2
        scale = np.divide(self._variance + mean * booked, size, out=np.ones(len(mean)), where=self._variance > 0)
        scale = np.maximum(scale, np.where(booked > mean, 1, LEAST_SCALE))
        return np.where(np.abs(scale - 1) <= ROUNDING, 1, scale)
