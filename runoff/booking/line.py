"""One booked line: each origin's selected ultimate, when it is paid, and its distribution."""

import difflib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from runoff.booking.currency import Currency
from runoff.booking.distribution import Distribution
from runoff.booking.estimates import Estimates, Tail, TailsInForce
from runoff.booking.fitted_models import Fits, FittedModel, expected_tail_of, fetch
from runoff.booking.methods import METHODS, Candidate, Method, ultimates_by_method
from runoff.booking.other_tail import OTHER_LOSS, with_the_other_tail
from runoff.booking.payout import aligned
from runoff.booking.plan import LinePlan, plan_line
from runoff.booking.selections import DEFAULT, Choices, Ultimate
from runoff.booking.totals import Amounts
from runoff.booking.whole_line import WholeLine
from runoff.core import liability
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import ChoiceError, InputError, listed
from runoff.fitting.job import Job
from runoff.fitting.settings import ModelKey
from runoff.methods.tails.expected import halving_pattern
from runoff.models.registry import MODELS

BOOKED = "booked"  # stands in the column `model` for the booked reserve
BOOKED_NET = "booked net"  # and for the same, net of what is ceded
AS_BOOKED = (BOOKED, BOOKED_NET)
ROUNDING = 1e-6  # of the ultimates; a model's draws are in single precision


@dataclass(frozen=True)
class Selection:
    """How one origin's ultimate is booked: by weights that add up to 1, or as a typed amount."""

    weights: Mapping[Candidate, float]
    amount: float | None = None

    def as_written(self) -> Ultimate:
        """The same, as it would stand in the selections."""
        weights = {str(candidate): weight for candidate, weight in self.weights.items()}
        return Ultimate.model_construct(weights=weights, amount=self.amount)


@dataclass(frozen=True, eq=False)
class BookedLine:
    """A line under its selections. `Book.line` makes it, and every booked figure of every output comes from it.

    Its `ultimate`, `payments` and `distribution` are those of its triangle, less what is set aside. Margins, the bridge
    and the reports take `whole`, which has every component.

    Attributes:
        plan: Its choices and jobs.
        fits: Where its forecasts come from.
        estimates: The workings of the deterministic methods.
        models: Each model that was fetched, or why it cannot be used.
        spread: The model whose distribution is moved to the ultimates. An origin with no selection takes its mean.
    """

    plan: LinePlan
    fits: Fits
    estimates: Estimates
    models: Mapping[ModelKey, FittedModel | InputError]
    spread: ModelKey

    @property
    def triangle(self) -> Triangle:
        return self.estimates.triangle

    @property
    def choices(self) -> Choices:
        return self.estimates.choices

    @property
    def currency(self) -> Currency:
        return self.plan.surroundings.currency

    @property
    def earned(self) -> Array:
        return self.estimates.earned

    @property
    def has_range(self) -> bool:
        """Whether a model or a typed `cv` gives it a distribution."""
        return self.spread in self.fitted or self.choices.spread.cv is not None

    @cached_property
    def fitted(self) -> dict[ModelKey, FittedModel]:
        """The models that gave a forecast."""
        return {key: model for key, model in self.models.items() if isinstance(model, FittedModel)}

    @property
    def has_figures(self) -> bool:
        """False where no ultimates are selected and no model can give them."""
        return self.spread in self.fitted or bool(self.choices.ultimates)

    @property
    def status(self) -> str:
        """That of the spread: `ok`, `unconverged`, `unstable` or `failed`."""
        if self.spread in self.fitted:
            return self.fitted[self.spread].forecast.status
        return "ok" if self.has_range and self.has_figures else "failed"

    @property
    def is_the_models_own(self) -> bool:
        """Whether its payments and margin are those that its spread has on its own.

        With no tail a model may also pay out the case reserves left at the last age, which no booking includes.
        """
        if self.choices.move_the_reserve or self.plan.has_components:
            return False
        model = self.fitted.get(self.spread)
        return model is None or model.forecast.tail is not None or model.forecast.beyond is None

    @cached_property
    def paid(self) -> Array:
        """Each origin's latest paid amount; NaN unless every origin has one."""
        return liability.latest_of(self.triangle, "paid")

    @cached_property
    def incurred(self) -> Array:
        """Each origin's latest incurred amount; NaN unless every origin has one."""
        return liability.latest_of(self.triangle, "incurred")

    @cached_property
    def base(self) -> Array:
        """What the reserve is on top of: paid, or where that is unknown, incurred."""
        return self.triangle.latest_diagonal("incurred") if np.isnan(self.paid).any() else self.paid

    @cached_property
    def premium(self) -> Array:
        """Each origin's earned premium, and NaN where that cannot be told."""
        try:
            return self.estimates.premium
        except InputError:
            given = self.triangle.premium
            if given is None:
                return np.full(len(self.triangle.origins), np.nan)
            return np.where((self.estimates.earned == 1) & (given > 0), given, np.nan)

    @cached_property
    def candidates(self) -> dict[Candidate, Array]:
        """The ultimates of each method and model that has any."""
        ultimates: dict[Candidate, Array] = {}
        for name, result in self._by_method.items():
            if not isinstance(result, InputError):
                ultimates[METHODS[name]] = result
        for key, model in self.fitted.items():
            ultimates[key] = model.ultimates
        return ultimates

    @cached_property
    def selected(self) -> list[Selection]:
        """What is selected for each origin."""
        self.require_choices_fit()
        return [self.selection_of(position) for position in range(len(self.triangle.origins))]

    @property
    def weighted(self) -> set[Candidate]:
        """The methods and models that have a weight in some origin."""
        return {candidate for selection in self.selected for candidate in selection.weights}

    @cached_property
    def ultimate(self) -> Array:
        """What is booked, by origin."""
        ultimate = np.array([selection.amount or 0.0 for selection in self.selected])
        for position, selection in enumerate(self.selected):
            ultimate[position] += self._weighted_figure(selection.weights, position)
        return ultimate

    @property
    def whole(self) -> WholeLine:
        """The line with all its components. It is not kept, as the cycle would hold the fits in memory."""
        return WholeLine(self)

    @cached_property
    def amounts(self) -> Amounts:
        """The totals of the whole line."""
        return self.whole.amounts

    @property
    def triangle_reserve(self) -> float:
        """What is booked from the triangle alone, which is what the methods and models can be set beside."""
        return float((self.ultimate - self.base).sum())

    @cached_property
    def payments(self) -> Array:
        """Expected, `(origin, period)`. A paid model's share is paid as it expects; the rest by the paid factors."""
        if np.isnan(self.paid).any():
            raise InputError(f"cash flows need paid losses, and {self.triangle.name} has none")
        parts = []
        for candidate, ultimates in self.candidates.items():
            weights = np.array([selection.weights.get(candidate, 0) for selection in self.selected])
            if not weights.any() or candidate.loss != "paid":
                continue
            if isinstance(candidate, ModelKey):
                parts.append(weights[:, None] * self.fitted[candidate].payments)
            else:
                unpaid = weights * np.nan_to_num(ultimates - self.paid)
                parts.append(unpaid[:, None] * self.estimates.payout(of_incurred=False))
        rest = self.ultimate - self.paid - sum(part.sum(axis=1) for part in parts)
        is_only_rounding = bool(parts) and np.abs(rest).sum() <= ROUNDING * np.abs(self.ultimate).sum()
        timing = 1 if is_only_rounding else self._timing_of_the_rest()
        return np.sum(aligned(*parts, rest[:, None] * timing), axis=0)

    @cached_property
    def distribution(self) -> Distribution:
        """The spread's errors around the booked ultimates. Raises InputError if the spread failed."""
        model = self.models[self.spread]
        if isinstance(model, InputError):
            raise InputError(f"there is no distribution, as {self.spread} failed: {model}")
        other_loss = OTHER_LOSS[model.forecast.loss]
        shares = [self._share_on(other_loss, position) for position in range(len(self.selected))]
        model = with_the_other_tail(model, np.array(shares))
        return Distribution(model, self.ultimate, self.base, self.choices.spread.by)

    def model_reserves(self, key: ModelKey) -> Array:
        """A model's own simulated reserves, `(draw, origin)`, before they are moved to what is booked."""
        model = self.fitted[key]
        return model.ultimates - self.base + model.errors

    def tails(self) -> TailsInForce:
        """The expected tail of each loss, and of each model."""
        tails: dict[str | ModelKey, Tail] = {}
        for loss in LOSSES:
            with suppress(InputError):
                developed = self.estimates.developed(loss)
                tails[loss] = Tail(developed.growth, developed.pattern)
        for key, model in self.fitted.items():
            tails[key] = expected_tail_of(model.forecast)
        return tails

    def under(self, choices: Choices, tails: TailsInForce) -> "BookedLine":
        """The same data under other choices, and with other tails for the losses and models that `tails` names.

        A model is fetched again only if those choices give it another job, as another price index does.
        """
        plan = replace(plan_line(self.plan.triangle, choices, self.plan.settings), surroundings=self.plan.surroundings)
        estimates = plan.estimates(tails)
        spread = plan.spreads[0] if choices.spread.model else self.spread
        models = dict(self.models)
        for key in {spread, *plan.named} & set(plan.jobs):
            model = self.models.get(key)
            job = plan.jobs[key]
            if isinstance(model, FittedModel) and isinstance(job, Job) and job.key == model.job.key:
                model = replace(model, estimates=estimates)
            else:
                model = fetch(key, plan, self.fits, estimates)
            models[key] = model.with_tail(tails[key]) if isinstance(model, FittedModel) and key in tails else model
        return BookedLine(plan, self.fits, estimates, models, spread)

    def candidate_named(self, written: str) -> Candidate | None:
        """The method or model that a name in the selections stands for; None if there is none."""
        return METHODS.get(written) or self.plan.settings.model_named(written, self.triangle)

    def require_choices_fit(self) -> None:
        """Refuse selections that name what does not exist, or that the data cannot carry."""
        self.estimates.require_choices_fit()
        _ = self.estimates.real  # the index must cover the triangle
        spread = self.choices.spread.model
        if spread in METHODS:
            raise ChoiceError(f"{spread} is a method, and has no distribution; name a model", "spread")
        if spread:
            self._known(spread, "spread")
        for origin, selection in self.choices.ultimates.items():
            for name in selection.weights:
                self._known(name, "ultimates", origin, "weights", name)
        if DEFAULT in self.choices.ultimates and self.choices.ultimates[DEFAULT].amount is not None:
            raise ChoiceError("an amount is for one origin", "ultimates", DEFAULT, "amount")
        if self.choices.ultimates and np.isfinite(self.paid).all():
            overdue = self.triangle.future("paid") & (self.triangle.calendar <= 0)
            if overdue.any():
                raise InputError(
                    f"the latest paid diagonal of {self.triangle.name} lacks {listed(self.triangle.cells(overdue))}, "
                    "so what is unpaid is unknown"
                )

    def selection_of(self, position: int) -> Selection:
        """The selection of the origin at this position. It is refused if something weighted gives it no figure."""
        origin = self.triangle.origins[position]
        entry = origin if origin in self.choices.ultimates else DEFAULT
        written = self.choices.ultimates.get(entry) or Ultimate(weights={str(self.spread): 1})
        weights: dict[Candidate, float] = {}
        for name, weight in written.weights.items():
            if not weight:
                continue
            candidate = self._known(name)
            if not np.isfinite(self._weighted_figure({candidate: 1}, position)):
                reason = self._why_no_figure(candidate)
                message = f"{name} gives no ultimate for origin {origin} of {self.triangle.name}: {reason}"
                if entry in self.choices.ultimates:
                    raise ChoiceError(message, "ultimates", entry, "weights", name)
                raise InputError(message)
            weights[candidate] = weights.get(candidate, 0) + weight
        return Selection(weights, written.amount)

    @cached_property
    def _by_method(self) -> dict[str, Array | InputError]:
        return ultimates_by_method(self.estimates)

    @cached_property
    def has_assumed_timing(self) -> bool:
        """Whether it is too thin for a model, and for paid factors and a tail that could time its payments."""
        if self.spread in self.fitted or np.isnan(self.paid).any():
            return False
        try:
            developed = self.estimates.developed("paid")
        except InputError:
            return True
        return len(self.triangle.ages) == 1 and not developed.growth.any()

    def _timing_of_the_rest(self) -> Array:
        """The shares by period of what no paid method or model times, `(origin or 1, period)`."""
        if self.has_assumed_timing:
            return halving_pattern(self.triangle)[None]
        return self.estimates.payout(of_incurred=True)

    def _weighted_figure(self, weights: Mapping[Candidate, float], position: int) -> float:
        """The ultimate that these weights give the origin at this position; NaN if any of them has no figure."""
        if not all(candidate in self.candidates for candidate in weights):
            return np.nan
        return float(sum(weight * self.candidates[candidate][position] for candidate, weight in weights.items()))

    def _share_on(self, loss: str, position: int) -> float:
        """The weight that the origin at this position puts on whatever takes the tail of this loss."""
        weights = self.selected[position].weights
        if not weights or METHODS["last_close"] in weights:
            weights = self._weights_behind_an_amount(position)
        return sum(weight for candidate, weight in weights.items() if _loss_of_its_tail(candidate) == loss)

    def _weights_behind_an_amount(self, position: int) -> Mapping[Candidate, float]:
        """Take a typed or signed amount as the nearest of the selection that it replaces and the two chain ladders."""
        replaced = self.choices.ultimates.get(DEFAULT)
        if replaced is None or "last_close" in replaced.weights:
            replaced = Ultimate(weights={str(self.spread): 1})
        options = [{self._known(name): weight for name, weight in replaced.weights.items() if weight}]
        options += [{METHODS[f"{loss}_chain_ladder"]: 1} for loss in LOSSES]
        figures = np.array([self._weighted_figure(weights, position) for weights in options])
        distances = np.abs(figures - self.ultimate[position])
        if np.isnan(distances).all():
            return {}
        is_nearest = distances <= np.nanmin(distances) + ROUNDING * abs(self.ultimate[position])
        return options[int(is_nearest.argmax())]

    def _why_no_figure(self, candidate: Candidate) -> str:
        """Why a method or a model gives some origin no ultimate."""
        if isinstance(candidate, ModelKey):
            return str(self.models[candidate])
        result = self._by_method[candidate.name]
        return str(result) if isinstance(result, InputError) else candidate.why_an_origin_lacks_it

    def _known(self, written: str, *path: str) -> Candidate:
        """What a name in the selections stands for. An unknown one is refused, as the entry at `path`."""
        if candidate := self.candidate_named(written):
            return candidate
        names = [*METHODS, *MODELS, *self.plan.settings.fit.options]
        near = difflib.get_close_matches(written, names, n=1)
        hint = f"did you mean {near[0]}?" if near else "`runoff models` lists them"
        raise ChoiceError(f"{written} is not a method or a model; {hint}", *path)


def _loss_of_its_tail(candidate: Candidate) -> str | None:
    """The loss whose tail a method or model takes. Frequency-severity develops no one loss, and takes incurred's."""
    if isinstance(candidate, Method) and candidate.loss is None:
        return "incurred" if "incurred" in candidate.reads else None
    return candidate.loss
