"""This module describes what a margin is held for: a model's forecast, perhaps moved to booked amounts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runoff.capital import cash_flows
from runoff.capital.basis import Basis
from runoff.capital.horizons import periods_per_step
from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle
from runoff.fitting.job import Job


@dataclass(frozen=True, eq=False)
class OwnRisk:
    """A risk that is typed, and independent of all else: its `errors`, `(draw,)`, and their `loadings`, `(row,)`."""

    errors: Array
    loadings: Array


@dataclass(frozen=True, eq=False)
class Reserve:
    """A reserve is its expected payments, and the errors around them. Its rows are the origins, and any prior years.

    Attributes:
        triangle: Gives the origins, the valuation date and the length of a period.
        forecast: The model's forecast, which gives the errors. None if all the risk is typed.
        job: What fitted it.
        payments: The expected payments, `(row, period)`.
        loadings: What one unit of the model's error in an origin adds to each row, `(origin, row)`.
        paid: The total that has been paid so far.
        shift: The reserve's total ultimate less the model's, once that is multiplied by `scale`.
        left_out: The case reserves that the model pays after the last age, where the payments do not include them.
        own_risks: Those that are typed.
        losses: The simulated unpaid losses, `(draw,)`, where the reserve is more than a model's errors moved.
        labels: Those of the rows, if they are more than the origins.
    """

    triangle: Triangle
    forecast: Forecast | None
    job: Job | None
    payments: Array
    loadings: Array
    paid: float
    shift: float = 0.0
    left_out: float = 0.0
    own_risks: Sequence[OwnRisk] = ()
    losses: Array | None = None
    labels: tuple[str, ...] = ()

    @classmethod
    def of_forecast(cls, forecast: Forecast, job: Job) -> "Reserve":
        """Take a model's forecast as it stands, with nothing moved or scaled."""
        payments = cash_flows.expected_payments(forecast)
        return cls(forecast.triangle, forecast, job, payments, np.eye(len(payments)), paid=forecast.latest.sum())

    @classmethod
    def of_typed_risks(
        cls,
        triangle: Triangle,
        payments: Array,
        paid: float,
        own_risks: Sequence[OwnRisk],
        losses: Array,
        labels: tuple[str, ...],
    ) -> "Reserve":
        """Make a reserve that rests on no model."""
        no_loadings = np.zeros((len(triangle.origins), len(labels)))
        return cls(triangle, None, None, payments, no_loadings, paid, own_risks=own_risks, losses=losses, labels=labels)

    def within(
        self,
        payments: Array,
        paid: float,
        loadings: Array,
        own_risks: Sequence[OwnRisk],
        losses: Array,
        labels: tuple[str, ...],
    ) -> "Reserve":
        """Make the larger reserve that this one is a part of. `loadings` take this one's rows to that one's."""
        forecast = self.fitted
        whole = replace(self, payments=payments, loadings=self.loadings @ loadings, paid=paid)
        shift = paid + payments.sum() - liability.ultimates(forecast).mean(axis=0) @ whole.scale
        left_out = 0.0
        if self.left_out and forecast.beyond is not None:
            left_out = float(forecast.beyond.mean(axis=0) @ (forecast.earned_shares * whole.scale))
        return replace(whole, shift=float(shift), left_out=left_out, own_risks=own_risks, losses=losses, labels=labels)

    @property
    def fitted(self) -> Forecast:
        """The forecast of a reserve that rests on a model."""
        assert self.forecast is not None
        return self.forecast

    @property
    def status(self) -> str:
        return self.forecast.status if self.forecast else "ok"

    @property
    def rows(self) -> tuple[str, ...]:
        return self.labels or self.triangle.origins

    @property
    def scale(self) -> Array:
        """What the model's error in each origin is multiplied by in the total, `(origin,)`."""
        return self.loadings.sum(axis=1)

    @property
    def weights(self) -> Array:
        """What one more unit at the last age of each origin adds to the expected total ultimate, `(origin,)`."""
        return liability.ultimate_weights(self.fitted) * self.scale

    @property
    def timing(self) -> Array:
        """When a typed risk in each row is paid, `(row, period)`: as the row's payments, or in the first period."""
        sizes = np.abs(self.payments)
        sizes[~sizes.any(axis=1), 0] = 1
        return sizes / sizes.sum(axis=1, keepdims=True)

    def draws(self) -> Array:
        """Return the simulated unpaid losses in total, undiscounted, `(draw,)`."""
        if self.losses is not None:
            return self.losses
        return liability.ultimates(self.fitted) @ self.scale + self.shift - self.paid

    def present_values(self, basis: Basis) -> Array:
        """Return the discounted payments, `(draw, row)`: the expected ones plus the loaded errors."""
        values = present_value_by_origin(self.triangle, self.payments, basis)
        if self.forecast:
            simulated = cash_flows.present_values(self.forecast, basis)
            values = values + (simulated - simulated.mean(axis=0)) @ self.loadings
        for risk in self.own_risks:
            discounts = present_value_by_origin(self.triangle, self.timing, basis)
            values = values + np.outer(risk.errors, risk.loadings * discounts)
        return values

    def capital_discounts(self, basis: Basis, times: int) -> Array:
        """Return the factors that turn capital on undiscounted amounts into capital on discounted ones, `(time,)`.

        Each is the standard deviation of the later payments when discounted to that time, over that when they are not.

        Args:
            basis: Gives the yield curve.
            times: How many yearly assessments of capital there are, counting today's.
        """
        triangle = self.triangle
        payments = cash_flows.simulated_payments(self.fitted, self.scale)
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
