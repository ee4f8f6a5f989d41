"""The booked reserve: each origin's selected ultimate, and a model's distribution moved to it."""

import difflib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from runoff.booking.estimates import METHODS, Estimates, Tail
from runoff.booking.payout import aligned
from runoff.booking.selections import DEFAULT, Choices, Ultimate
from runoff.capital.cash_flows import expected_payments
from runoff.capital.reserve import Reserve
from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.tail import AppliedTail
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import ChoiceError, InputError, listed
from runoff.fitting.job import Job

BOOKED = "booked"  # stands in the column `model` for the booked reserve
LEAST_SCALE = 0.5
MOST_WITHOUT_SPREAD = 0.2  # of the reserve


@dataclass(frozen=True, eq=False)
class Booked:
    """`models` are by `name:loss`: a forecast taken to ultimate, or why there is none."""

    estimates: Estimates
    models: Mapping[str, Forecast | InputError]
    headline: str  # gives the ultimates that are not selected, and the spread unless another is named

    @property
    def triangle(self) -> Triangle:
        return self.estimates.triangle

    @cached_property
    def paid(self) -> Array:
        return liability.latest_of(self.triangle, "paid")

    @cached_property
    def base(self) -> Array:
        """What the reserve is on top of: paid, or where that is unknown, incurred."""
        return self.triangle.latest_diagonal("incurred") if np.isnan(self.paid).any() else self.paid

    @cached_property
    def forecasts(self) -> dict[str, Forecast]:
        return {name: each for name, each in self.models.items() if isinstance(each, Forecast)}

    @cached_property
    def candidates(self) -> dict[str, Array]:
        """The ultimates of each method and model that has any."""
        methods = {name: each for name, each in self.estimates.results.items() if not isinstance(each, InputError)}
        return methods | {name: liability.ultimates(forecast).mean(axis=0) for name, forecast in self.forecasts.items()}

    @cached_property
    def selected(self) -> list[Ultimate]:
        """By origin, with each weight under a name of `candidates`."""
        choices = self.estimates.choices
        self.estimates.require_choices_fit()
        for key, each in choices.ultimates.items():
            for name in each.weights:
                self._known(name, "ultimates", key, "weights", name)
        overdue = self.triangle.future("paid") & (self.triangle.calendar <= 0) if np.isfinite(self.paid).all() else None
        if choices.ultimates and overdue is not None and overdue.any():
            cells = listed(self.triangle.cells(overdue))
            raise InputError(
                f"the latest paid diagonal of {self.triangle.name} lacks {cells}, so what is unpaid is unknown"
            )
        if DEFAULT in choices.ultimates and choices.ultimates[DEFAULT].amount is not None:
            raise ChoiceError("an amount is for one origin", "ultimates", DEFAULT, "amount")
        return [self.of_origin(w) for w in range(len(self.triangle.origins))]

    @cached_property
    def ultimate(self) -> Array:
        return np.array(
            [
                sum(weight * self.candidates[name][w] for name, weight in each.weights.items()) + (each.amount or 0)
                for w, each in enumerate(self.selected)
            ]
        )

    @cached_property
    def spread(self) -> str:
        """The model whose distribution is moved to the ultimates."""
        named = self.estimates.choices.spread.model
        if named in METHODS:
            raise ChoiceError(f"{named} is a method, and has no distribution; name a model", "spread")
        return self._known(named, "spread") if named else self.headline

    @cached_property
    def scale(self) -> Array:
        """What each origin's deviations from the mean are multiplied by: `(s^2 + m b) / (s^2 + m^2)`.

        `m` and `s` are the mean and deviation of the model's reserve, and `b` the booked one. That is `b / m` where the
        mean is clear of zero and 1, a shift, where it is not. A lower booking can take away at most half the risk.
        """
        own = self._own_reserves
        mean, variance = own.mean(axis=0), own.var(axis=0)
        if self.estimates.choices.spread.by == "shifting":
            return np.ones(len(mean))
        size = variance + mean**2
        scale = np.divide(variance + mean * (self.ultimate - self.base), size, out=np.ones(len(mean)), where=size > 0)
        return np.where(np.isclose(scale, 1, rtol=0, atol=1e-9), 1, np.maximum(scale, LEAST_SCALE))

    @property
    def without_spread(self) -> Array:
        """By origin: what is booked where the model sees no risk at all."""
        return np.where(np.ptp(self._own_reserves, axis=0) == 0, self.ultimate - self.candidates[self.spread], 0)

    def reserve_draws(self) -> Array:
        """`(draw, origin)`, with exactly the booked mean."""
        own = self._own_reserves
        return self.ultimate - self.base + self.scale * (own - own.mean(axis=0))

    @cached_property
    def payments(self) -> Array:
        """Expected, `(origin, period)`. A paid model's share is paid as it expects; the rest by the paid factors."""
        if np.isnan(self.paid).any():
            raise InputError(f"cash flows need paid losses, and {self.triangle.name} has none")
        parts = []
        for name, ultimates in self.candidates.items():
            weights, forecast = (
                np.array([each.weights.get(name, 0) for each in self.selected]),
                self.forecasts.get(name),
            )
            if weights.any() and forecast and forecast.loss == "paid":
                parts.append(weights[:, None] * expected_payments(replace(forecast, beyond=None)))
            elif weights.any() and name.startswith("paid_"):
                parts.append((weights * np.nan_to_num(ultimates - self.paid))[:, None] * self.estimates.payout(False))
        rest = self.ultimate - self.paid - sum(part.sum(axis=1) for part in parts)
        only_rounding = parts and np.abs(rest).sum() <= 1e-6 * np.abs(self.ultimate).sum()
        return np.sum(aligned(*parts, rest[:, None] * (1 if only_rounding else self.estimates.payout(True))), axis=0)

    def reserve(self, jobs: Mapping[str, Job]) -> Reserve:
        """For a margin. `jobs` are those of the models."""
        scale, forecast = self.scale, self.forecasts[self.spread]
        if forecast.loss != "paid":
            raise InputError(f"a margin needs the spread of a model of paid losses, which {self.spread} is not")
        if np.abs(self.without_spread).sum() > MOST_WITHOUT_SPREAD * np.abs(self.ultimate - self.base).sum():
            raise InputError(
                f"{self.spread} holds origins to be closed in which {self.without_spread.sum():,.0f} is booked, so a "
                "margin would leave out their risk; give it a tail, or choose another spread"
            )
        return Reserve(
            forecast,
            jobs[self.spread],
            self.payments,
            scale,
            float(self.ultimate.sum() - self.candidates[self.spread] @ scale),
        )

    def tails(self) -> dict[str, Tail]:
        """The growth after the last age, by origin, and when it is paid; for each loss and each model."""
        found = {}
        for loss in LOSSES:
            with suppress(InputError):
                found[loss] = self.estimates.developed(loss).growth, self.estimates.developed(loss).pattern
        for name, forecast in self.forecasts.items():
            before = at_last_age(forecast)
            ratio = np.divide(self.candidates[name], before, out=np.ones(len(before)), where=before > 0)
            found[name] = ratio - 1, forecast.tail.pattern if forecast.tail else np.ones(1)
        return found

    def under(self, choices: Choices, tails: Mapping[str, Tail]) -> "Booked":
        """The same data and fits under other choices, and with other tails as `tails` names them."""
        estimates = Estimates(self.triangle, choices, self.estimates.context, tails)
        models = {name: _with_tail(each, *tails[name]) for name, each in self.forecasts.items() if name in tails}
        return Booked(estimates, {**self.models, **models}, self.headline)

    @cached_property
    def _own_reserves(self) -> Array:
        if isinstance(forecast := self.models[self.spread], InputError):
            raise InputError(f"there is no distribution, as {self.spread} failed: {forecast}")
        return liability.ultimates(forecast) - self.base

    def full_name(self, name: str) -> str:
        """A model's with its loss. One that is unknown stays as it is."""
        return next((n for n in (name, *(f"{name}:{loss}" for loss in LOSSES)) if n in self.models), name)

    def _known(self, name: str, *path: str) -> str:
        if (found := self.full_name(name)) not in METHODS and found not in self.models:
            names = [*METHODS, *dict.fromkeys(model.partition(":")[0] for model in self.models)]
            near = difflib.get_close_matches(name, names, n=1)
            hint = f"did you mean {near[0]}?" if near else f"there are {listed(names, 30)}"
            raise ChoiceError(f"{name} is not a method or a fitted model; {hint}", *path)
        return found

    def of_origin(self, w: int) -> Ultimate:
        ultimates, origin = self.estimates.choices.ultimates, self.triangle.origins[w]
        key = origin if origin in ultimates else DEFAULT
        chosen = ultimates.get(key) or Ultimate(weights={self.spread: 1})
        weights: dict[str, float] = {}
        for name, weight in (pair for pair in chosen.weights.items() if pair[1]):
            known = self._known(name)
            if known not in self.candidates or not np.isfinite(self.candidates[known][w]):
                why = {**self.estimates.results, **self.models}[known]
                why = (
                    why
                    if isinstance(why, InputError)
                    else InputError("that origin has no premium, or no expected_loss_ratio")
                )
                message = f"{name} gives no ultimate for origin {origin} of {self.triangle.name}: {why}"
                raise (
                    ChoiceError(message, "ultimates", key, "weights", name) if key in ultimates else InputError(message)
                )
            weights[known] = weights.get(known, 0) + weight
        return chosen.model_copy(update={"weights": weights})


def at_last_age(forecast: Forecast) -> Array:
    """The earned mean before any tail, `(origin,)`."""
    return liability.ultimates(replace(forecast, tail=None)).mean(axis=0)


def _with_tail(forecast: Forecast, growth: Array, pattern: Array) -> Forecast:
    amounts = (forecast.latest + forecast.unpaid()) * growth
    return replace(forecast, tail=AppliedTail("typed", 1 + float(growth.mean()), amounts, growth, pattern))
