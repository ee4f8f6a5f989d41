"""What a model is, and what it is asked."""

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
    """One fit. The triangle holds no outcomes."""

    triangle: Triangle
    loss: str
    options: Kind
    draws: int
    seed: int
    run_seed: int  # the same for every line, for a model that draws in step with other lines
    sampler: Sampler
    source: str = ""  # the model's Stan program
    parts: tuple[Forecast, ...] = ()  # the forecasts that the model is built from
    earned: Array | None = None  # (origin,): as in a forecast, which the job cuts to it

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def harder(self, times: int, adapt_delta: float = 0) -> "Request[Kind]":
        """For a program that mixes slowly: more iterations, and smaller steps, from the first attempt."""
        options = self.sampler.options
        more = {"iterations": options.iterations * times, "adapt_delta": max(options.adapt_delta, adapt_delta)}
        return replace(self, sampler=replace(self.sampler, options=options.model_copy(update=more)))

    def sample(
        self, data: Mapping[str, Any], predict: Callable[[Posterior], tuple[Forecast, ...]], scaled: bool = False
    ) -> tuple[Forecast, ...]:
        """`scaled` says that the program's parameters have posterior scales near one, so a short warm-up will do."""
        return self.sampler.run(self.source, data, predict, self.draws, self.seed, scaled)


@dataclass(frozen=True, eq=False)
class FutureGaussian:
    """The joint normal distribution of future `log (C - floor)`, given the data and one draw of the other parameters.

    Cells are those of `triangle.future(measure)` in row order, for each of `measures` in turn.
    """

    measures: tuple[str, ...]
    mean: Array  # (draw, cell)
    covariance: Array  # (draw, cell, cell)
    floor: Array | float = 0.0  # (cell,)


@dataclass(frozen=True, eq=False)
class Ultimates:
    """The joint normal distribution of `log (C - floor)` at the last age, given one draw of the variances.

    Origins are those that have yet to reach that age. It is all that a margin needs once the variances are known.
    """

    mean: Array  # (draw, origin)
    covariances: Iterable[Array]  # (draw, origin still open, origin still open): today, and after each step
    floor: Array | float = 0.0  # (origin,)


@dataclass(frozen=True, eq=False)
class Emergence:
    """How a weighted total at the last age comes to be known, as diagonals arrive."""

    method: str
    estimates: Array  # (time + 1, draw)
    changes: Array  # (time, draw): in the estimate, over the next step
    remaining: Array  # (time, draw): from the estimate to the outcome

    @classmethod
    def of_paths(cls, method: str, estimates: Array) -> "Emergence":
        return cls(method, estimates, np.diff(estimates, axis=0), estimates[-1] - estimates[:-1])


@dataclass(frozen=True)
class Model:
    title: str
    module: str  # with what it imports, the code that stored fits are keyed by
    run: Callable[[Request[Any]], tuple[Forecast, ...]]
    options: type[Options] = Options
    losses: tuple[str, ...] = ("paid",)  # fitted when none is named
    needs: tuple[str, ...] = ()  # beside the loss itself
    uses: tuple[str, ...] = ()  # measures that it takes if they are there
    program: Callable[[Any, Path], str] | None = None  # from its options and a folder to its Stan source
    joint: bool = False  # one run forecasts paid and incurred
    future: Callable[[Forecast, Any, Array], FutureGaussian] | None = None  # from a fit, its options and some draws
    # For a large triangle: from the same, a measure, and the step at which each cell, (origin, age), becomes known
    ultimates: Callable[[Forecast, Any, Array, str, Array], Ultimates] | None = None
    # From a fit, its options, a weight for each origin and the diagonals in a step; None if these options have none.
    emergence: Callable[[Forecast, Any, Array, int], Emergence | None] | None = None
    expected: Callable[[Triangle, Any], Array] | None = None  # means at the last age, by a quick refit
    level_of: str | None = None  # the measure that an expected loss ratio is of, if not the fitted loss
    tuned: bool = False  # its constants were fitted to Schedule P, so its record there is in sample
    only_exact: bool = False  # it has no posterior draws for the monograph's margin to reweight
    parts: Callable[[Any], list[str]] | None = None  # from its options to the models it is built from


def stan(name: str) -> Callable[[Any, Path], str]:
    """One of Runoff's own Stan programs, as a `Model.program`."""
    return partial(_bundled_source, name)


def _bundled_source(name: str, _options: Any, _root: Path) -> str:
    return program_source(bundled("stan") / f"{name}.stan")
