"""What a margin is held for: a model's forecast, perhaps moved to booked amounts."""

from dataclasses import dataclass

import numpy as np

from runoff.capital import cash_flows
from runoff.capital.basis import Basis
from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.fitting.job import Job


@dataclass(frozen=True, eq=False)
class Reserve:
    forecast: Forecast
    job: Job
    payments: Array  # (origin, period): expected
    scale: Array  # (origin,): what the model's deviations from its means are multiplied by
    shift: float = 0.0  # the total ultimate less the model's, once that is scaled

    @classmethod
    def of(cls, forecast: Forecast, job: Job) -> "Reserve":
        return cls(forecast, job, cash_flows.expected_payments(forecast), np.ones(len(forecast.latest)))

    @property
    def weights(self) -> Array:
        """What one more unit at the last age adds to each origin's expected ultimate."""
        return liability.weights(self.forecast) * self.scale

    def draws(self) -> Array:
        """The simulated reserve in total, `(draw,)`."""
        return liability.ultimates(self.forecast) @ self.scale + self.shift - self.forecast.latest.sum()

    def present_values(self, basis: Basis) -> Array:
        """The discounted payments, `(draw, origin)`."""
        own, periods = cash_flows.present_values(self.forecast, basis), np.arange(1, self.payments.shape[1] + 1)
        return self.payments @ cash_flows.discounts(self.forecast.triangle, basis, periods) + self.scale * (
            own - own.mean(axis=0)
        )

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
