"""What a margin is held for: a model's forecast, perhaps moved to booked amounts."""

from dataclasses import dataclass

import numpy as np

from runoff.capital import cash_flows
from runoff.capital.basis import Basis
from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle
from runoff.fitting.job import Job


@dataclass(frozen=True, eq=False)
class Reserve:
    """Expected payments, and a model's errors around them.

    Attributes:
        forecast: The model's forecast, which gives the errors.
        job: What fitted it.
        payments: Expected, `(origin, period)`.
        loadings: What one unit of the model's error in the row's origin adds to the error in the column's.
        paid: The total that has been paid so far.
        shift: The total ultimate less the model's, once that is scaled.
        left_out: The case reserves that the model pays after the last age, where the payments do not include them.
    """

    forecast: Forecast
    job: Job
    payments: Array
    loadings: Array
    paid: float
    shift: float = 0.0
    left_out: float = 0.0

    @classmethod
    def of(cls, forecast: Forecast, job: Job) -> "Reserve":
        """The model's own reserve."""
        payments = cash_flows.expected_payments(forecast)
        return cls(forecast, job, payments, np.eye(len(payments)), forecast.latest.sum())

    @property
    def scale(self) -> Array:
        """What the model's error in each origin is multiplied by in the total."""
        return self.loadings.sum(axis=1)

    @property
    def weights(self) -> Array:
        """What one more unit at the last age adds to each origin's expected ultimate."""
        return liability.weights(self.forecast) * self.scale

    def draws(self) -> Array:
        """The simulated reserve in total, `(draw,)`."""
        return liability.ultimates(self.forecast) @ self.scale + self.shift - self.paid

    def present_values(self, basis: Basis) -> Array:
        """The discounted payments, `(draw, origin)`."""
        simulated = cash_flows.present_values(self.forecast, basis)
        errors = (simulated - simulated.mean(axis=0)) @ self.loadings
        return discounted(self.forecast.triangle, self.payments, basis) + errors

    def discounting_of_risk(self, basis: Basis, times: int, stride: int) -> Array:
        """At each time, the deviation of the later payments when discounted to then, over that when they are not."""
        paid, triangle = cash_flows.simulated_payments(self.forecast, self.scale), self.forecast.triangle
        covariance = np.atleast_2d(np.cov(paid, rowvar=False))
        discounts = cash_flows.discounts(triangle, basis, np.arange(1, len(covariance) + 1))
        ratios = np.ones(times)
        for time in range(times):
            later, own = covariance[time * stride :, time * stride :], discounts[time * stride :]
            if later.sum() > 0:
                ratios[time] = np.sqrt(max(own @ later @ own, 0) / later.sum()) / basis.discount(
                    np.array(time * stride * triangle.step / 12)
                )
        return ratios


def discounted(triangle: Triangle, payments: Array, basis: Basis) -> Array:
    """The present value of each origin's `payments`, which are `(origin, period)`."""
    periods = np.arange(1, payments.shape[1] + 1)
    return payments @ cash_flows.discounts(triangle, basis, periods)
