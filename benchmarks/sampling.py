"""This module compares Runoff's Stan programs with the textbook ones, by lowest effective sample size a CPU second."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from timing import cpu_seconds

from runoff.core.files import bundled
from runoff.core.triangle import Triangle
from runoff.engines import cmdstan_engine
from runoff.engines.convergence import rhat_and_ess
from runoff.engines.interface import Effort, program_source
from runoff.engines.sampler import ENGINES, scalar_series
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.models.cross_classified import csr, ipi
from runoff.models.cross_classified.log_data import Priors


@dataclass(frozen=True)
class Run:
    """The cost and yield of one fit: CPU seconds, the lowest effective sample size, and divergent transitions."""

    seconds: float
    ess: float
    divergences: int


@dataclass(frozen=True)
class TextbookSetup:
    """One way to sample a textbook program: the engine, the settings of NUTS in words and numbers, and the seeds."""

    engine: str
    description: str
    adapt_delta: float
    max_depth: int
    seeds: tuple[int, ...]


SEEDS = (1, 2, 3)
FAMILIES = {"csr": csr.FAMILY, "ipi": ipi.FAMILY}
TEXTBOOK_SETUPS = (
    TextbookSetup("stanli", "its defaults", adapt_delta=0.8, max_depth=10, seeds=SEEDS),
    TextbookSetup("cmdstan", "Meyers' adapt_delta 0.9999", adapt_delta=0.9999, max_depth=50, seeds=SEEDS[:1]),
)


def compare(triangle: Triangle) -> None:
    """Print, for each model, how fast Runoff's fit and each textbook setup sample this triangle."""
    runoff_run(triangle, "csr", seed=0)  # loads the libraries
    for model in FAMILIES:
        runs = [runoff_run(triangle, model, seed) for seed in SEEDS]
        runoff_rate = _report_rate(f"{model}, Runoff's fit on stanli", runs)
        for setup in TEXTBOOK_SETUPS:
            if setup.engine == "cmdstan":
                if reason := cmdstan_engine.unusable():
                    print(f"{model} on CmdStan is skipped: {reason}")
                    continue
                cmdstan_engine.compiled(_textbook_source(model))  # so that compiling is not timed
            runs = [textbook_run(triangle, model, setup, seed) for seed in setup.seeds]
            textbook_rate = _report_rate(f"{model}, textbook on {setup.engine}, {setup.description}", runs)
            print(f"    Runoff is {runoff_rate / textbook_rate:.1f} times as fast")


def runoff_run(triangle: Triangle, model: str, seed: int) -> Run:
    """Measure a whole default fit: sampling, 10,000 predictive draws and the convergence checks.

    The effective sample size covers the levels and development effects too, as the textbook programs' does.
    """
    job = plan(triangle, model, "paid", FitSettings(), seed, "stanli")
    seconds, forecasts = cpu_seconds(job.run)
    forecast = forecasts[0]
    diagnostics = forecast.diagnostics
    effects = [effect for fitted in forecast.lognormals.values() for effect in (fitted.level, fitted.beta)]
    by_chain = np.hstack(effects).reshape(diagnostics.chains, forecast.draws // diagnostics.chains, -1)
    _, ess = rhat_and_ess(scalar_series({"linear": by_chain}))
    return Run(seconds, min(diagnostics.ess_min, *ess.values()), diagnostics.divergences)


def textbook_run(triangle: Triangle, model: str, setup: TextbookSetup, seed: int) -> Run:
    """Measure the sampling alone of a textbook program, for the same 10,000 draws."""
    family = FAMILIES[model]
    data = family.stan_data(family.data(triangle, "paid", Priors()))
    effort = Effort(
        chains=4, warmup=1000, iterations=2500, adapt_delta=setup.adapt_delta, max_depth=setup.max_depth, seed=seed
    )
    seconds, chains = cpu_seconds(partial(ENGINES[setup.engine].sample, _textbook_source(model), data, effort))
    _, ess = rhat_and_ess(scalar_series(chains.variables))
    return Run(seconds, min(ess.values()), chains.divergences)


def _textbook_source(model: str) -> str:
    return program_source(bundled("stan") / "textbook" / f"{model}.stan")


def _report_rate(label: str, runs: list[Run]) -> float:
    """Print the means of some runs under `label`, and give their effective sample size per CPU second."""
    seconds = np.mean([run.seconds for run in runs])
    ess = np.mean([run.ess for run in runs])
    divergences = np.mean([run.divergences for run in runs])
    print(f"{label}: ESS {ess:,.0f} in {seconds:.2f} CPU s, {divergences:.0f} divergences", flush=True)
    return ess / seconds
