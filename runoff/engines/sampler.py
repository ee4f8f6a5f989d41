"""Choose an engine, sample, check convergence, and try harder when a check fails."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from runoff.core.forecast import Diagnostics, Forecast
from runoff.core.notice import Notice
from runoff.core.seeds import derive_seed
from runoff.core.settings_base import Options
from runoff.core.triangle import Array
from runoff.engines import cmdstan_engine, stanli_engine
from runoff.engines.convergence import rhat_and_ess
from runoff.engines.interface import Chains, Effort, Engine
from runoff.errors import InputError

EngineChoice = Literal["auto", "stanli", "cmdstan"]
ENGINES: dict[str, Engine] = {"stanli": stanli_engine, "cmdstan": cmdstan_engine}
MOST_DRAWS_PER_ITERATION = 4
WARMUP_TO_LEARN_SCALES = 4  # times the short warm-up
STANS_ADAPT_DELTA = 0.8  # a short warm-up ends with steps smaller than asked for, so it can ask for less than this


class SamplerOptions(Options):
    chains: int = Field(4, ge=2, le=64)
    warmup: int = Field(75, ge=20)
    iterations: int = Field(625, ge=20)
    adapt_delta: float = Field(0.6, gt=0, lt=1)
    attempts: int = Field(3, ge=1, le=6)
    rhat_max: float = Field(1.01, gt=1)
    ess_min: float = Field(400, ge=0)


def choose_engine(choice: EngineChoice) -> str:
    """Resolve `auto`: CmdStan when a usable one is installed, else stanli."""
    if choice == "stanli":
        return choice
    reason = cmdstan_engine.unusable()
    if reason and choice == "cmdstan":
        raise InputError(f"setting fit.engine is cmdstan, but {reason}")
    return "stanli" if reason else "cmdstan"


@dataclass(frozen=True)
class Posterior:
    """NUTS draws with the chains end to end, and the one that each predictive draw uses."""

    variables: Mapping[str, Array]  # (iteration, ...)
    index: Array  # (draw,), ascending

    def __getitem__(self, name: str) -> Array:
        """One variable, `(draw, ...)`."""
        return self.variables[name][self.index]


@dataclass(frozen=True)
class Sampler:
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
        """Sample until the checks pass or the attempts run out, and return `predict`'s forecasts with diagnostics."""
        for attempt in range(self.options.attempts):
            effort = self._effort(attempt, draws, seed, scaled)
            chains = ENGINES[self.engine].sample(source, data, effort)
            kept = effort.chains * effort.iterations
            flat = {name: values.reshape(kept, *values.shape[2:]) for name, values in chains.variables.items()}
            forecasts = predict(Posterior(flat, np.arange(draws) * kept // draws))
            diagnostics = self._diagnose(chains, forecasts, effort, attempt + 1)
            if diagnostics.converged:
                break
        notices = () if diagnostics.converged else (_shortfall(diagnostics),)
        return tuple(replace(f, diagnostics=diagnostics, notices=f.notices + notices) for f in forecasts)

    def _effort(self, attempt: int, draws: int, seed: int, scaled: bool) -> Effort:
        options = self.options
        iterations = max(options.iterations, math.ceil(draws / MOST_DRAWS_PER_ITERATION / options.chains))
        short = scaled and not attempt
        adapt_delta = options.adapt_delta if short else max(options.adapt_delta, STANS_ADAPT_DELTA)
        return Effort(
            chains=options.chains,
            warmup=options.warmup * (1 if short else WARMUP_TO_LEARN_SCALES * max(1, attempt)),
            iterations=iterations * 2**attempt,
            adapt_delta=1 - (1 - adapt_delta) / 4**attempt,
            max_depth=10 + attempt // 2,
            seed=derive_seed(seed, "attempt", attempt),
            cores=self.cores,
        )

    def _diagnose(self, chains: Chains, forecasts: tuple[Forecast, ...], effort: Effort, attempts: int) -> Diagnostics:
        series = scalar_series(chains.variables)
        for forecast in forecasts:
            total = forecast.total()
            series[f"total {forecast.loss}"] = total[: len(total) // effort.chains * effort.chains].reshape(
                effort.chains, -1
            )
        rhat, ess = rhat_and_ess(series)
        # Few predictive draws limit the total's ESS, and more sampling cannot help that.
        enough = all(ess[name] >= min(self.options.ess_min, series[name].size / 4) for name in ess if "total " in name)
        enough &= all(ess[name] >= self.options.ess_min for name in ess if "total " not in name)
        rhat_max = float(np.max(list(rhat.values())))
        return Diagnostics(
            engine=ENGINES[self.engine].version(),
            chains=effort.chains,
            iterations=effort.iterations,
            attempts=attempts,
            rhat_max=rhat_max,
            ess_min=min(ess.values()),
            divergences=chains.divergences,
            converged=enough and rhat_max <= self.options.rhat_max and chains.divergences == 0,
            rhat=rhat,
        )


def scalar_series(variables: Mapping[str, Array]) -> dict[str, Array]:
    """Each element of each scalar or vector variable that moves, `(chain, iteration)`."""
    series = {}
    for name, values in variables.items():
        if values.ndim == 2:
            series[name] = values
        elif values.ndim == 3:
            series |= {f"{name}[{i + 1}]": values[:, :, i] for i in range(values.shape[2])}
    return {name: values for name, values in series.items() if np.ptp(values) != 0}


def _shortfall(diagnostics: Diagnostics) -> Notice:
    return Notice(
        "unconverged_fit",
        f"The sampler did not converge in {diagnostics.attempts} attempt(s): R-hat {diagnostics.rhat_max:.3f}, "
        f"effective sample size {diagnostics.ess_min:.0f}, {diagnostics.divergences} divergence(s). "
        "Do not rely on these figures.",
    )
