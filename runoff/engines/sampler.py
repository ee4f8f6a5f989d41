"""This module chooses an engine, samples, checks convergence, and tries harder when a check fails."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import numpy as np
from pydantic import Field

from runoff.core.forecast import Diagnostics, Forecast
from runoff.core.notice import Notice
from runoff.core.seeds import derive_seed
from runoff.core.settings_base import Options
from runoff.core.triangle import Array
from runoff.engines import cmdstan_build, cmdstan_engine, stanli_engine
from runoff.engines.convergence import rhat_and_ess
from runoff.engines.interface import Chains, Effort, Engine
from runoff.errors import InputError

EngineChoice = Literal["auto", "stanli", "cmdstan"]
ENGINES: dict[str, Engine] = {"stanli": stanli_engine, "cmdstan": cmdstan_engine}
MOST_DRAWS_PER_ITERATION = 4  # predictive draws that share one posterior draw; more would save time and add noise
WARMUP_TO_LEARN_SCALES = 4  # times the short warm-up
STANS_ADAPT_DELTA = 0.8  # a short warm-up ends with steps smaller than asked for, so it can ask for less than this
STANS_MAX_DEPTH = 10
REJECTION_CUT_PER_RETRY = 4  # each retry divides `1 - adapt_delta` by this, for smaller and slower steps
DRAWS_PER_EFFECTIVE_TOTAL = 4  # a total is never asked for more than one effective draw in this many
TOTAL_PREFIX = "total "  # starts the name of a forecast's total among the series that are checked


class SamplerOptions(Options):
    """These are the settings in `fit.sampler`: the effort of a first attempt, and the checks that it must pass.

    Attributes:
        chains: The number of chains.
        warmup: The iterations of a short warm-up. Retries and programs that are not scaled take a multiple.
        iterations: The fewest that are kept from each chain.
        adapt_delta: The acceptance rate that a short warm-up aims at.
        attempts: The most times that the sampler is run.
        rhat_max: The highest R-hat that passes.
        ess_min: The lowest effective sample size that passes.
    """

    chains: int = Field(4, ge=2, le=64)
    warmup: int = Field(75, ge=20)
    iterations: int = Field(625, ge=20)
    adapt_delta: float = Field(0.6, gt=0, lt=1)
    attempts: int = Field(3, ge=1, le=6)
    rhat_max: float = Field(1.01, gt=1)
    ess_min: float = Field(400, ge=0)


def choose_engine(choice: EngineChoice) -> str:
    """Resolve the setting `fit.engine` to a key of `ENGINES`. `auto` is CmdStan if that is usable, else stanli."""
    if choice == "stanli":
        return choice
    reason = cmdstan_engine.unusable()
    if reason and choice == "cmdstan":
        raise InputError(f"setting fit.engine is cmdstan, but {reason}")
    if reason and cmdstan_engine.is_installed():
        _say_why_not_cmdstan(reason)
    return "stanli" if reason else "cmdstan"


@cache
def _say_why_not_cmdstan(reason: str) -> None:
    """Tell a user who installed CmdStan, once a process, why it is passed over."""
    cmdstan_build.say(f"using stanli instead, as {reason}")


@dataclass(frozen=True)
class Posterior:
    """These are the sampler's draws, matched to the predictive draws that a model makes from them.

    Attributes:
        variables: Each Stan variable with its chains end to end, `(iteration, ...)`.
        index: The iteration that each predictive draw uses, `(draw,)`, ascending.
    """

    variables: Mapping[str, Array]
    index: Array

    def __getitem__(self, name: str) -> Array:
        """One variable for each predictive draw, `(draw, ...)`."""
        return self.variables[name][self.index]


@dataclass(frozen=True)
class Sampler:
    """A sampler runs a Stan program on one engine, with more effort each time, until it converges.

    Attributes:
        engine: A key of `ENGINES`.
        options: The effort and the checks.
        cores: How many chains may run at once.
    """

    engine: str
    options: SamplerOptions
    cores: int = 1

    def run(
        self,
        source: str,
        data: Mapping[str, Any],
        predict: Callable[[Posterior], tuple[Forecast, ...]],
        draws: int,
        seed: int,
        scaled: bool,
    ) -> tuple[Forecast, ...]:
        """Sample until the checks pass or the attempts run out.

        Args:
            source: The text of the Stan program.
            data: Its data block.
            predict: Makes the model's forecasts from a posterior. Their totals are checked too.
            draws: The number of predictive draws.
            seed: The fit's seed, from which each attempt derives its own.
            scaled: Whether the program's parameters have posterior scales near one, so that a short warm-up will do.

        Returns:
            The last attempt's forecasts, with its diagnostics, and a notice if it did not converge.
        """
        for retries in range(self.options.attempts):
            effort = self._effort(retries, draws, seed, scaled)
            chains = ENGINES[self.engine].sample(source, data, effort)
            forecasts = predict(_posterior(chains, effort, draws))
            diagnostics = self._diagnose(chains, forecasts, effort, attempts=retries + 1)
            if diagnostics.converged:
                break
        notices = () if diagnostics.converged else (_unconverged_notice(diagnostics),)
        return tuple(
            replace(forecast, diagnostics=diagnostics, notices=forecast.notices + notices) for forecast in forecasts
        )

    def _effort(self, retries: int, draws: int, seed: int, scaled: bool) -> Effort:
        """Choose the settings of the attempt that follows `retries` failed ones. The other arguments are `run`'s.

        Each retry doubles the iterations and takes smaller steps. Every second one allows twice as many steps.
        """
        options = self.options
        iterations = max(options.iterations, math.ceil(draws / MOST_DRAWS_PER_ITERATION / options.chains))
        if scaled and retries == 0:
            warmup = options.warmup
            adapt_delta = options.adapt_delta
        else:
            warmup = options.warmup * WARMUP_TO_LEARN_SCALES * max(1, retries)
            adapt_delta = max(options.adapt_delta, STANS_ADAPT_DELTA)
        return Effort(
            chains=options.chains,
            warmup=warmup,
            iterations=iterations * 2**retries,
            adapt_delta=1 - (1 - adapt_delta) / REJECTION_CUT_PER_RETRY**retries,
            max_depth=STANS_MAX_DEPTH + retries // 2,
            seed=derive_seed(seed, "attempt", retries),
            cores=self.cores,
        )

    def _diagnose(self, chains: Chains, forecasts: tuple[Forecast, ...], effort: Effort, attempts: int) -> Diagnostics:
        """Check one attempt's parameters, and the totals that were forecast from them."""
        series = scalar_series(chains.variables)
        for forecast in forecasts:
            series[TOTAL_PREFIX + forecast.loss] = _by_chain(forecast.total(), effort.chains)
        rhat, ess = rhat_and_ess(series)
        has_enough_ess = all(ess[name] >= self._ess_needed(name, values.size) for name, values in series.items())
        rhat_max = float(np.max(list(rhat.values())))
        return Diagnostics(
            engine=ENGINES[self.engine].version(),
            chains=effort.chains,
            iterations=effort.iterations,
            attempts=attempts,
            rhat_max=rhat_max,
            ess_min=min(ess.values()),
            divergences=chains.divergences,
            converged=has_enough_ess and rhat_max <= self.options.rhat_max and chains.divergences == 0,
            rhat=rhat,
        )

    def _ess_needed(self, name: str, draws: int) -> float:
        """The effective sample size that the series with this name and this many draws must reach."""
        if name.startswith(TOTAL_PREFIX):  # few predictive draws limit its ESS, and more sampling cannot help that
            return min(self.options.ess_min, draws / DRAWS_PER_EFFECTIVE_TOTAL)
        return self.options.ess_min


def scalar_series(variables: Mapping[str, Array]) -> dict[str, Array]:
    """Split Stan variables, `(chain, iteration, ...)`, into the series to check, each `(chain, iteration)`.

    A vector's elements are named as in Stan, from `beta[1]`. Matrices and constants are left out.
    """
    series = {}
    for name, values in variables.items():
        if values.ndim == 2:
            series[name] = values
        elif values.ndim == 3:
            for element in range(values.shape[2]):
                series[f"{name}[{element + 1}]"] = values[:, :, element]
    return {name: values for name, values in series.items() if np.ptp(values) != 0}


def _posterior(chains: Chains, effort: Effort, draws: int) -> Posterior:
    """Lay the chains end to end, and spread so many predictive draws evenly over their iterations."""
    iterations = effort.chains * effort.iterations
    variables = {name: values.reshape(iterations, *values.shape[2:]) for name, values in chains.variables.items()}
    return Posterior(variables, index=np.arange(draws) * iterations // draws)


def _by_chain(draws: Array, chains: int) -> Array:
    """Reshape draws that are in chain order to `(chain, draw)`, dropping any left over."""
    draws_per_chain = len(draws) // chains
    return draws[: draws_per_chain * chains].reshape(chains, -1)


def _unconverged_notice(diagnostics: Diagnostics) -> Notice:
    return Notice(
        "unconverged_fit",
        f"The sampler did not converge in {diagnostics.attempts} attempt(s): R-hat {diagnostics.rhat_max:.3f}, "
        f"effective sample size {diagnostics.ess_min:.0f}, {diagnostics.divergences} divergence(s). "
        "Do not rely on these figures.",
    )
