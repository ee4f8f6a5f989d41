"""The contract of a model: the `Model` that describes it, the `Request` that it is given, and what margins need."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic

import numpy as np

from runoff.core.files import bundled
from runoff.core.forecast import Forecast
from runoff.core.settings_base import Kind, Options
from runoff.core.triangle import Array, Triangle
from runoff.engines.interface import program_source
from runoff.engines.sampler import Posterior, Sampler


@dataclass(frozen=True)
class Request(Generic[Kind]):
    """Everything that a model is given for one fit.

    Attributes:
        triangle: The known data. It holds no outcomes.
        loss: The one to forecast, `paid` or `incurred`.
        options: The model's own, of the class that its `Model` names.
        draws: How many to simulate.
        seed: This fit's own.
        run_seed: The same for every line, for a model that draws in step with other lines.
        sampler: Runs a Stan program.
        source: The model's Stan program, if it has one.
        parts: The forecasts that the model is built from.
        earned: `(origin,)`, the share of each origin that is over, unless all are. The job cuts the forecast to it.
    """

    triangle: Triangle
    loss: str
    options: Kind
    draws: int
    seed: int
    run_seed: int
    sampler: Sampler
    source: str = ""
    parts: tuple[Forecast, ...] = ()
    earned: Array | None = None

    def rng(self) -> np.random.Generator:
        """A new generator from the seed. Each call starts the same stream again."""
        return np.random.default_rng(self.seed)

    def with_more_effort(self, times: int, adapt_delta: float = 0) -> "Request[Kind]":
        """This request for a program that mixes slowly, with more sampling from the first attempt.

        Args:
            times: The multiplier of the iterations.
            adapt_delta: The least acceptance rate to aim for. A higher one gives smaller steps.
        """
        options = self.sampler.options
        changes = {"iterations": options.iterations * times, "adapt_delta": max(options.adapt_delta, adapt_delta)}
        sampler = replace(self.sampler, options=options.model_copy(update=changes))
        return replace(self, sampler=sampler)

    def sample(
        self, data: Mapping[str, Any], predict: Callable[[Posterior], tuple[Forecast, ...]], scaled: bool = False
    ) -> tuple[Forecast, ...]:
        """Sample the model's Stan program, and turn its posterior into forecasts.

        Args:
            data: The program's data.
            predict: Makes the forecasts. It is called again if the sampler has to try harder.
            scaled: Whether the program's parameters have posterior scales near one, so that a short warm-up will do.
        """
        return self.sampler.run(self.source, data, predict, self.draws, self.seed, scaled)


@dataclass(frozen=True, eq=False)
class FutureGaussian:
    """The joint normal distribution of future `log (C - floor)`, given the data and one draw of the other parameters.

    Attributes:
        measures: The cells are those of `triangle.future(measure)` in row order, for each of these in turn.
        mean: `(draw, cell)`.
        covariance: `(draw, cell, cell)`.
        floor: `(cell,)`, the least that each cumulative amount `C` can be.
    """

    measures: tuple[str, ...]
    mean: Array
    covariance: Array
    floor: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Ultimates:
    """The joint normal distribution of `log (C - floor)` at the last age, given one draw of the variances.

    Origins are those that have yet to reach that age. It is all that a margin needs once the variances are known.

    Attributes:
        mean: `(draw, origin)`.
        covariances: Today's, and that after each step, each `(draw, origin still open, origin still open)`.
        floor: `(origin,)`, the least that each cumulative amount `C` can be.
    """

    mean: Array
    covariances: Iterable[Array]
    floor: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Emergence:
    """How a weighted total at the last age comes to be known, as diagonals arrive.

    Attributes:
        method: The name of the way that it was worked out.
        estimates: `(time + 1, draw)`, of the total, today and after each step.
        changes: `(time, draw)`, in the estimate over the next step.
        remaining: `(time, draw)`, from the estimate to the outcome.
    """

    method: str
    estimates: Array
    changes: Array
    remaining: Array

    @classmethod
    def of_paths(cls, method: str, estimates: Array) -> "Emergence":
        """The emergence of simulated paths of the estimate, `(time + 1, draw)`, each of which ends at its outcome."""
        return cls(method, estimates, changes=np.diff(estimates, axis=0), remaining=estimates[-1] - estimates[:-1])


@dataclass(frozen=True)
class Model:
    """Describes a stochastic model to the rest of Runoff: how to fit it, what it needs, and what else it can give.

    Attributes:
        title: What users see.
        module: The name of its module. That and what it imports are the code that stored fits are keyed by.
        run: Fits it, and gives a forecast of each loss that it models.
        options: The class of its options.
        losses: Those that are fitted when none is named.
        needs: The data that it must have besides the loss itself.
        uses: Measures that it takes if they are there.
        program: From its options and the folder that paths start from, to its Stan source.
        joint: Whether one run forecasts both paid and incurred.
        future: For the exact margin. From a forecast, its options and the positions of some draws, to the distribution
            of the future cells.
        ultimates: For the exact margin of a large triangle. It takes the same, then a measure, and then the step at
            which each cell becomes known, `(origin, age)`.
        emergence: From a forecast, its options, a weight for each origin and the number of diagonals in a step, to how
            the total comes to be known; or to None if these options allow no answer.
        expected: From a triangle and the options to each origin's mean at the last age, by a quick refit.
        level_of: The measure that an expected loss ratio is of, if that is not the fitted loss.
        tuned: Whether its constants were fitted to Schedule P, so that its record there is in sample.
        only_exact: Whether it lacks the posterior draws that the monograph's margin reweights.
        parts: From its options to the names of the models that it is built from.
    """

    title: str
    module: str
    run: Callable[[Request[Any]], tuple[Forecast, ...]]
    options: type[Options] = Options
    losses: tuple[str, ...] = ("paid",)
    needs: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()
    program: Callable[[Any, Path], str] | None = None
    joint: bool = False
    future: Callable[[Forecast, Any, Array], FutureGaussian] | None = None
    ultimates: Callable[[Forecast, Any, Array, str, Array], Ultimates] | None = None
    emergence: Callable[[Forecast, Any, Array, int], Emergence | None] | None = None
    expected: Callable[[Triangle, Any], Array] | None = None
    level_of: str | None = None
    tuned: bool = False
    only_exact: bool = False
    parts: Callable[[Any], list[str]] | None = None


def arrival_steps(triangle: Triangle, future: Array, stride: int) -> Array:
    """The step of `stride` diagonals in which each `future` cell becomes known, `(origin, age)`; 0 for the others.

    Steps count from 1. A cell that is overdue arrives in the first.
    """
    diagonals_ahead = np.maximum(triangle.calendar, 1)
    return np.where(future, (diagonals_ahead + stride - 1) // stride, 0)


def stan(name: str) -> Callable[[Any, Path], str]:
    """Runoff's own program `stan/NAME.stan`, as a `Model.program`. It is read only when it is needed."""
    return partial(_bundled_source, name)


def _bundled_source(name: str, _options: Any, _root: Path) -> str:
    return program_source(bundled("stan") / f"{name}.stan")
