"""What one line's booking rests on, before any fit is made or loaded: its choices, and the jobs of its models."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from runoff.booking.currency import Currency
from runoff.booking.estimates import Context, Estimates, TailsInForce
from runoff.booking.last_close import Signed
from runoff.booking.selections import Choices, Development
from runoff.booking.set_aside import without_set_aside
from runoff.core.notice import Notice
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings, ModelKey
from runoff.methods import inflation
from runoff.methods.tails.options import SelectedTail, TailOptions, TailSettings, tail_in_force
from runoff.models.registry import MODELS


@dataclass(frozen=True)
class BookSettings:
    """All that a book takes from params.yaml, or from flags and keywords.

    Attributes:
        fit: How the models are fitted.
        tails: The tails that hold where the selections give none.
        seed: The run's seed.
        engine: The Stan engine, by name.
        compared: The models that the booked reserve is set beside. An empty loss stands for the model's usual one.
        headlines: The models that may give the spread where the selections name none. A line takes the first that
            works on its own triangle, so one line's failure changes no other.
        root: The folder that paths in the models' options start from.
        cores: How many a fit may use.
    """

    fit: FitSettings
    tails: TailSettings
    seed: int
    engine: str
    compared: tuple[ModelKey, ...]
    headlines: tuple[ModelKey, ...]
    root: Path = Path()
    cores: int = 1

    def context(self, triangle: Triangle) -> Context:
        """The settings that this line's deterministic methods share with its models."""
        return Context(self.tails.both(triangle.line), self.fit.earned, self.fit.priors_of(triangle.line))

    def with_loss(self, key: ModelKey, triangle: Triangle) -> ModelKey:
        """The same model, with its usual loss on this triangle if `key` names none."""
        return key if key.loss else ModelKey(key.model, self.fit.usual_loss(key.model, triangle))

    def model_named(self, written: str, triangle: Triangle) -> ModelKey | None:
        """The model that a name in the selections stands for, such as `mack` or `mack:incurred`; None if it is none."""
        name, _, loss = written.partition(":")
        if (name in MODELS or name in self.fit.options) and loss in ("", *LOSSES):
            return self.with_loss(ModelKey(name, loss), triangle)
        return None


@dataclass(frozen=True, eq=False)
class CededOnFile:
    """What is booked for a line's ceded `triangle`: the expected `payments` of its `origins`.

    If it `is_layer` of the gross claims, it cannot recover more than is unpaid of them.
    """

    triangle: Triangle
    origins: tuple[str, ...]
    payments: Array
    is_layer: bool = False


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What a line takes from outside its own triangle and selections.

    Attributes:
        currency: Its own, and what that is worth.
        ceded: Any triangle that is ceded from it.
        signed: Its ultimates at the last close, if it was in one.
    """

    currency: Currency = Currency()  # noqa: RUF009
    ceded: CededOnFile | None = None
    signed: Signed | None = None


@dataclass(frozen=True, eq=False)
class LinePlan:
    """One line's choices and jobs. It refers to no file, so it can be sent to a worker on another machine.

    Attributes:
        triangle: The known part of the line's triangle, with nothing set aside.
        choices: Its selections, without any that have lapsed since the last valuation.
        settings: Those of the whole book.
        jobs: The job of each model that it may use, or why there is none.
        spreads: The models that may give its distribution, in order of preference.
        notices: About selections that were made at the last valuation.
        surroundings: What it takes from the rest of the company, and from the last close.
        written: Its selections as they are written, with any that have lapsed.
    """

    triangle: Triangle
    choices: Choices
    settings: BookSettings
    jobs: Mapping[ModelKey, Job | InputError]
    spreads: tuple[ModelKey, ...]
    notices: tuple[Notice, ...] = ()
    surroundings: Surroundings = Surroundings()
    written: Choices = Choices()  # noqa: RUF009

    @property
    def has_components(self) -> bool:
        """Whether the line is more than its triangle's reserve."""
        return self.choices.has_components or self.surroundings.ceded is not None

    def estimates(self, tails: TailsInForce | None = None) -> Estimates:
        """The workings of the methods, on the triangle less what is set aside. `tails` replace those they name."""
        triangle = without_set_aside(self.triangle, self.choices.set_aside)
        context = replace(self.settings.context(triangle), signed=self.surroundings.signed)
        return Estimates(triangle, self.choices, context, tails or {})

    @property
    def named(self) -> list[ModelKey]:
        """The models that the selections name."""
        return _models_named(self.triangle, self.choices, self.settings)

    @property
    def compared(self) -> list[ModelKey]:
        """The models that the booked reserve is set beside."""
        return [self.settings.with_loss(key, self.triangle) for key in self.settings.compared]

    @property
    def fingerprint(self) -> str:
        """A stable text of all that the figures depend on, apart from the data and the jobs."""
        choices = self.choices.model_dump_json(exclude_unset=True)
        ceded = self.surroundings.ceded
        recoveries = ceded and (ceded.origins, ceded.payments.tolist())
        sampling = (self.settings.seed, self.settings.fit.draws)  # of a typed range, which has no job
        return repr(
            (
                choices,
                self.settings.context(self.triangle),
                self.spreads,
                recoveries,
                sampling,
                self.triangle.listed,
                self.triangle.by_underwriting,
                self.surroundings.signed,
            )
        )

    def resting_on(self, spread: ModelKey) -> "LinePlan":
        """With only the jobs that the booked figures need, once the spread is known."""
        needed = {key: job for key, job in self.jobs.items() if key in (spread, *self.named)}
        return replace(self, jobs=needed, spreads=(spread,))


def plan_line(
    triangle: Triangle, choices: Choices, settings: BookSettings, notices: tuple[Notice, ...] = ()
) -> LinePlan:
    """Plan the job of every model that one line may use.

    The models take the selected tail and inflation, so that every ultimate of the line is on one basis. `notices` are
    passed on to the booked line.
    """
    triangle = triangle.without_outcomes()
    estimates = Estimates(without_set_aside(triangle, choices.set_aside), choices, settings.context(triangle))
    selected_spread = settings.model_named(choices.spread.model or "", triangle)
    preferred = [selected_spread] if selected_spread else settings.headlines
    spreads = tuple(dict.fromkeys(settings.with_loss(key, triangle) for key in preferred))
    compared = [settings.with_loss(key, triangle) for key in settings.compared]
    jobs: dict[ModelKey, Job | InputError] = {}
    for key in dict.fromkeys([*compared, *_models_named(triangle, choices, settings), *spreads]):
        try:
            jobs[key] = _job(key, estimates, settings)
        except InputError as error:
            jobs[key] = InputError(str(error))
    return LinePlan(triangle, choices, settings, jobs, spreads, notices)


def _models_named(triangle: Triangle, choices: Choices, settings: BookSettings) -> list[ModelKey]:
    """The models among the names that the selections weight or take as the spread."""
    keys = [settings.model_named(written, triangle) for written in choices.named]
    return [key for key in keys if key is not None]


def _job(key: ModelKey, estimates: Estimates, settings: BookSettings) -> Job:
    """Plan one model's fit of the line, with the tail in force.

    Under an inflation assumption the model is fitted in today's money, as the factors are.
    """
    tail = tail_of_the_models(estimates, key.loss)

    def job_on(triangle: Triangle) -> Job:
        earned = estimates.earned if estimates.choices.earned else None
        return plan(
            triangle,
            key.model,
            key.loss,
            settings.fit,
            settings.seed,
            settings.engine,
            settings.cores,
            settings.root,
            tail=tail,
            earned=earned,
        )

    assumed = estimates.choices.inflation
    if assumed is None or estimates.triangle.premium is None:
        return job_on(estimates.real)
    premium = inflation.restated_premium(estimates.triangle, assumed.index)
    job = job_on(replace(estimates.real, premium=premium))
    return job_on(_with_premium_for_a_loss_ratio(estimates)) if job.is_anchored else job


def tail_of_the_models(estimates: Estimates, loss: str) -> TailOptions:
    """The tail that the models of this loss take. One that follows from selected factors reaches them as a number."""
    tail = estimates.tail_options(loss)
    choices = estimates.choices.development(loss)
    if not choices.shape_the_tail:
        return tail
    factor = estimates.tail_factor(loss)
    if choices.tail is None:  # a benchmark's counts as if it were typed
        return tail_in_force(TailOptions.model_construct(factor=factor), tail)
    return SelectedTail(factor=factor, sd=tail.sd, risk_of=tail)


def _with_premium_for_a_loss_ratio(estimates: Estimates) -> Triangle:
    """The triangle in today's money, with its premium restated in the same ratio as its ultimate losses.

    A user's loss ratio is in the money of each payment's day, so this keeps its meaning for a model.
    """
    given = estimates.choices
    choices = Choices(inflation=given.inflation, paid=Development(tail=given.paid.tail), earned=given.earned)
    plain = replace(estimates, choices=choices)
    real = plain.developed("paid").ultimate * plain.earned
    nominal = plain.chain_ladder("paid")
    real_share = np.divide(real, nominal, out=1 / plain.future_inflation, where=real * nominal > 0)
    return replace(estimates.real, premium=estimates.triangle.premium * real_share)
