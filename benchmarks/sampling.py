"""Lowest effective sample size per CPU second on CA 353: Runoff's programs against the textbook ones."""

import os
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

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

Value = TypeVar("Value")
SEEDS = (1, 2, 3)
TEXTBOOK = {"stanli": ("its defaults", 0.8, 10), "cmdstan": ("Meyers' adapt_delta 0.9999", 0.9999, 50)}


def cpu_seconds(work: Callable[[], Value]) -> tuple[float, Value]:
    """Child processes count too."""
    before, value = sum(os.times()[:4]), work()
    return sum(os.times()[:4]) - before, value


def ours(triangle: Triangle, name: str, seed: int) -> tuple[float, float, int]:
    """A whole default fit: sampling, 10,000 predictive draws and the convergence checks."""
    seconds, forecasts = cpu_seconds(plan(triangle, name, "paid", FitSettings(), seed, "stanli").run)
    checks = forecasts[0].diagnostics
    linear = [part for fitted in forecasts[0].lognormals.values() for part in (fitted.level, fitted.beta)]
    series = scalar_series(
        {"linear": np.hstack(linear).reshape(checks.chains, forecasts[0].draws // checks.chains, -1)}
    )
    return seconds, min(checks.ess_min, *rhat_and_ess(series)[1].values()), checks.divergences


def textbook(triangle: Triangle, name: str, engine: str, seed: int) -> tuple[float, float, int]:
    """Sampling alone, 4 chains of 2,500."""
    family = {"csr": csr, "ipi": ipi}[name].FAMILY
    data, source = family.stan_data(family.data(triangle, "paid", Priors())), _source(name)
    effort = Effort(4, 1000, 2500, *TEXTBOOK[engine][1:], seed)
    seconds, chains = cpu_seconds(partial(ENGINES[engine].sample, source, data, effort))
    return seconds, min(rhat_and_ess(scalar_series(chains.variables))[1].values()), chains.divergences


def compare(triangle: Triangle) -> None:
    ours(triangle, "csr", 0)  # loads the libraries
    for name in ("csr", "ipi"):
        own = _rate(f"{name}, Runoff's fit on stanli", [ours(triangle, name, seed) for seed in SEEDS])
        for engine, (words, *_) in TEXTBOOK.items():
            if engine == "cmdstan" and (reason := cmdstan_engine.unusable()):
                print(f"{name} on CmdStan is skipped: {reason}")
                continue
            if engine == "cmdstan":
                cmdstan_engine.compiled(_source(name))
            runs = [textbook(triangle, name, engine, seed) for seed in SEEDS[: 1 if engine == "cmdstan" else None]]
            print(f"    Runoff is {own / _rate(f'{name}, textbook on {engine}, {words}', runs):.1f} times as fast")


def _source(name: str) -> str:
    return program_source(bundled("stan") / "textbook" / f"{name}.stan")


def _rate(label: str, runs: list[tuple[float, float, int]]) -> float:
    seconds, ess, divergences = np.mean(runs, axis=0)
    print(f"{label}: ESS {ess:,.0f} in {seconds:.2f} CPU s, {divergences:.0f} divergences", flush=True)
    return ess / seconds
