"""The fitted models of one line, and where their forecasts come from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from runoff.booking.estimates import Estimates, Tail
from runoff.booking.plan import LinePlan
from runoff.capital.cash_flows import expected_payments
from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.tail import AppliedTail
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.fitting.job import Job, forecast_of_loss
from runoff.fitting.settings import ModelKey
from runoff.methods.negative_reserve import require_credible_sign

ROUNDING = 1e-9  # of an ultimate: amounts that are closer differ only by floating-point error


class NotFittedError(InputError):
    """The model has not failed, but it has no fit yet. So no other model may take its place."""


class Fits(Protocol):
    """Where a book's forecasts come from. This is the one thing in which the ways to a book differ."""

    def forecast(self, job: Job, loss: str) -> Forecast:
        """The job's forecast of this loss, taken to ultimate. Raises InputError if there is none."""

    def offers(self, job: Job, loss: str) -> bool:
        """Whether to fetch this forecast where it is only for comparison."""


class FreshFits:
    """Fits that are made now, and not kept."""

    def forecast(self, job: Job, loss: str) -> Forecast:
        return job.finish(forecast_of_loss(job.run(), loss))

    def offers(self, job: Job, loss: str) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class FittedModel:
    """One model's view of a line, in the money of each payment's day.

    Under an inflation assumption `forecast` is in today's money, and the line's `estimates` raise it at future rates.
    """

    job: Job
    forecast: Forecast
    estimates: Estimates

    @property
    def key(self) -> ModelKey:
        return ModelKey(self.job.name, self.forecast.loss)

    @cached_property
    def ultimates(self) -> Array:
        """Its mean for each origin."""
        means = liability.ultimates(self.forecast).mean(axis=0)
        if self.estimates.choices.inflation is None:
            return means
        if self.forecast.loss == "paid":
            return self.estimates.triangle.latest_diagonal("paid") + self.payments.sum(axis=1)
        return self.estimates.nominal(means)

    @property
    def payments(self) -> Array:
        """What a model of paid losses expects, `(origin, period)`. They add up to its unpaid amount."""
        return self.estimates.inflated(expected_payments(replace(self.forecast, beyond=None)))

    @property
    def inflation(self) -> Array:
        """What takes the forecast's errors in each origin to the money of their day."""
        if self.estimates.choices.inflation is None:
            return np.ones(len(self.forecast.latest))
        return self.estimates.future_inflation

    @cached_property
    def errors(self) -> Array:
        """Its simulated ultimates less their means, `(draw, origin)`. They are exactly zero in a closed origin."""
        draws = liability.ultimates(self.forecast)
        means = draws.mean(axis=0)
        is_open = np.ptp(draws, axis=0) > ROUNDING * np.abs(means)
        return (draws - means) * self.inflation * is_open

    def with_tail(self, tail: Tail) -> "FittedModel":
        """With another expected tail, for a sensitivity or a step of the bridge."""
        amounts = (self.forecast.latest + self.forecast.unpaid()) * tail.growth
        applied = AppliedTail("typed", 1 + float(tail.growth.mean()), amounts, tail.growth, tail.pattern)
        return replace(self, forecast=replace(self.forecast, tail=applied))


def expected_tail_of(forecast: Forecast) -> Tail:
    """A finished forecast's tail, as the growth that takes its means at the last age to its ultimates."""
    ultimate = liability.ultimates(forecast).mean(axis=0)
    at_last_age = liability.ultimates(replace(forecast, tail=None)).mean(axis=0)
    factor = np.divide(ultimate, at_last_age, out=np.ones(len(ultimate)), where=at_last_age > 0)
    return Tail(factor - 1, forecast.tail.pattern if forecast.tail else np.ones(1))


def fetch(key: ModelKey, plan: LinePlan, fits: Fits, estimates: Estimates) -> FittedModel | InputError:
    """Get one of the plan's models from `fits`, or why it cannot be booked. `estimates` give it any inflation."""
    job = plan.jobs[key]
    if isinstance(job, InputError):
        return job
    try:
        model = FittedModel(job, fits.forecast(job, key.loss), estimates)
        require_credible_sign(model.forecast)
        _ = model.inflation  # it needs paid factors, which a thin triangle may not give
    except NotFittedError as error:
        return NotFittedError(str(error))
    except InputError as error:
        return InputError(str(error))  # its traceback would keep the fits in memory
    return model
