"""This module describes what a margin is held for: a model's forecast, perhaps moved to booked amounts."""

from dataclasses import dataclass

import numpy as np

from runoff.capital import cash_flows
from runoff.capital.basis import Basis
from runoff.capital.horizons import periods_per_step
from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle
from runoff.fitting.job import Job


@dataclass(frozen=True, eq=False)
class Reserve:
    """A reserve is its expected payments, and a model's errors around them.

    Attributes:
        forecast: The model's forecast, which gives the errors.
        job: What fitted it.
        payments: The expected payments, `(origin, period)`.
        loadings: What one unit of the model's error in the row's origin adds to the reserve's error in the column's,
            `(origin, origin)`.
        paid: The total that has been paid so far.
        shift: The reserve's total ultimate less the model's, once that is multiplied by `scale`.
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
    def of_forecast(cls, forecast: Forecast, job: Job) -> "Reserve":
        """Take a model's forecast as it stands, with nothing moved or scaled."""
        payments = cash_flows.expected_payments(forecast)
        return cls(forecast, job, payments, loadings=np.eye(len(payments)), paid=forecast.latest.sum())

    @property
    def scale(self) -> Array:
        """What the model's error in each origin is multiplied by in the total, `(origin,)`."""
        return self.loadings.sum(axis=1)

    @property
    def weights(self) -> Array:
        """What one more unit at the last age of each origin adds to the expected total ultimate, `(origin,)`."""
        return liability.ultimate_weights(self.forecast) * self.scale

    def draws(self) -> Array:
        """Return the simulated reserve in total, undiscounted, `(draw,)`."""
        return liability.ultimates(self.forecast) @ self.scale + self.shift - self.paid

    def present_values(self, basis: Basis) -> Array:
        """Return the discounted payments, `(draw, origin)`: the expected ones plus the model's loaded errors."""
        simulated = cash_flows.present_values(self.forecast, basis)
        errors = (simulated - simulated.mean(axis=0)) @ self.loadings
        return present_value_by_origin(self.forecast.triangle, self.payments, basis) + errors

    def capital_discounts(self, basis: Basis, times: int) -> Array:
        """Return the factors that turn capital on undiscounted amounts into capital on discounted ones, `(time,)`.

        Each is the standard deviation of the later payments when discounted to that time, over that when they are not.

        Args:
            basis: Gives the yield curve.
            times: How many yearly assessments of capital there are, counting today's.
        """
        triangle = self.forecast.triangle
        payments = cash_flows.simulated_payments(self.forecast, self.scale)
        covariance = np.atleast_2d(np.cov(payments, rowvar=False))
        factors = cash_flows.discount_factors(triangle, basis, np.arange(1, len(covariance) + 1))
        ratios = np.ones(times)
        for time in range(times):
            periods_past = time * periods_per_step(triangle)
            later_covariance = covariance[periods_past:, periods_past:]
            later_factors = factors[periods_past:]
            plain_variance = later_covariance.sum()
            if plain_variance > 0:
                discounted_variance = max(later_factors @ later_covariance @ later_factors, 0)
                discount_to_today = basis.discount(np.array(periods_past * triangle.step / 12))
                ratios[time] = np.sqrt(discounted_variance / plain_variance) / discount_to_today
        return ratios


def present_value_by_origin(triangle: Triangle, payments: Array, basis: Basis) -> Array:
    """Return the present value of each origin's `payments`, which are `(origin, period)`."""
    periods = np.arange(1, payments.shape[1] + 1)
    return payments @ cash_flows.discount_factors(triangle, basis, periods)
