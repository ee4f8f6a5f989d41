"""What the monograph's five Bayesian models share: NUTS on the non-linear parameters, exact draws of the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from runoff.core.forecast import Forecast, to_last_age
from runoff.core.lognormal import Lognormal
from runoff.core.triangle import Array, Triangle
from runoff.engines.sampler import Posterior
from runoff.models.base import FutureGaussian, Model, Request, Ultimates, stan
from runoff.models.cross_classified.block import Block
from runoff.models.cross_classified.linear import LinearModel
from runoff.models.cross_classified.log_data import BasePriors, LogData, log_data
from runoff.models.cross_classified.ultimates import ultimates


@dataclass(frozen=True)
class Part:
    """One measure of a model, by the names of its variables in the Stan program."""

    measure: str | None = None  # None: whichever loss is asked for
    a: str = "a"
    gamma: str | None = None
    rho: str | None = None
    sigma: str | None = None  # in place of `a`
    speed: str | None = None  # in place of `gamma`
    free_last_beta: bool = False

    def free(self, ages: int) -> Array:
        """Where beta is not fixed at zero."""
        return np.append(np.ones(ages - 1, bool), self.free_last_beta)


@dataclass(frozen=True)
class Family:
    parts: tuple[Part, ...]
    cape_cod: bool = False  # one level for all origins, and forecasts that start from the latest diagonal
    free_first_alpha: bool = False
    uniform_rho: bool = False

    def model(self, title: str, module: str, program: str, options: type[BasePriors], *losses: str) -> Model:
        joint = len(self.parts) > 1
        return Model(
            title,
            module,
            self.run,
            options,
            losses,
            needs=("premium", *losses) if joint else ("premium",),
            program=stan(program),
            joint=joint,
            future=None if self.cape_cod else self.future,
            ultimates=None if self.cape_cod else self.ultimates,
            level_of="incurred" if joint else None,
        )

    def run(self, request: Request[BasePriors]) -> tuple[Forecast, ...]:
        data = self.data(request.triangle, request.loss, request.options)
        return request.sample(self.stan_data(data), partial(self.predict, request, data), scaled=True)

    def data(self, triangle: Triangle, loss: str, options: BasePriors) -> LogData:
        data = log_data(triangle, tuple(part.measure or loss for part in self.parts), options)
        priors = data.priors.model_copy(update={"rho_shape": 1.0} if self.uniform_rho else {})
        return replace(data, priors=priors, free_first_alpha=self.free_first_alpha)

    def stan_data(self, data: LogData) -> dict[str, Any]:
        values = data.shared() | self.staircase(data)
        for part, measure in zip(self.parts, data.y, strict=True):
            values |= data.runs(measure) if part.rho else data.cells(measure)
        return values

    def staircase(self, data: LogData) -> dict[str, Any]:
        """The data of `include/staircase_data.stan`."""
        holed, unbroken = np.zeros(len(data.span), bool), True
        for part, measure in zip(self.parts, data.y, strict=True):
            if part.rho:
                unbroken = not data.holed(measure).any() and not np.isnan(data.y[measure][0]).any()
            else:
                holed = data.holed(measure) & part.free(len(holed))
        return {
            "K": int(holed.sum()),
            "holed": np.flatnonzero(holed) + 1,
            "unbroken": int(unbroken),
            "first_alpha_sd": data.priors.alpha_sd * data.free_first_alpha,
        }

    def future(self, forecast: Forecast, options: BasePriors, draws: Array) -> FutureGaussian:
        triangle = forecast.triangle
        data = self.data(triangle, forecast.loss, options)
        blocks, futures = self._blocks(forecast, data, draws), [triangle.future(measure) for measure in data.y]
        mean, covariance = LinearModel(data.loading, data.priors.beta_sd, blocks).future(futures)
        offset = np.concatenate([data.offset[np.nonzero(future)[0]] for future in futures])
        return FutureGaussian(tuple(data.y), mean + offset, covariance)

    def ultimates(self, forecast: Forecast, options: BasePriors, draws: Array, measure: str, steps: Array) -> Ultimates:
        data = self.data(forecast.triangle, forecast.loss, options)
        return ultimates(forecast, data, self._blocks(forecast, data, draws), measure, steps)

    def _blocks(self, forecast: Forecast, data: LogData, draws: Array) -> list[Block]:
        blocks = []
        for part, measure in zip(self.parts, data.y, strict=True):
            fitted = forecast.lognormals[measure].take(draws)
            blocks.append(_block(data, part, measure, fitted.sigma.astype(float), fitted.speed, fitted.rho))
        return blocks

    def predict(self, request: Request[Any], data: LogData, posterior: Posterior) -> tuple[Forecast, ...]:
        rng, sampled, index = request.rng(), posterior.variables, posterior.index
        blocks = [
            _block(
                data,
                part,
                measure,
                sampled[part.sigma] if part.sigma else data.sigma(sampled[part.a]),
                data.speed(sampled[part.gamma]) if part.gamma else sampled.get(part.speed or ""),
                sampled[part.rho].reshape(len(sampled[part.rho]), -1) if part.rho else None,
            )
            for part, measure in zip(self.parts, data.y, strict=True)
        ]
        loading = data.loading[:, :1] if self.cape_cod else data.loading
        level, betas = LinearModel(loading, data.priors.beta_sd, blocks).draw(index, rng)
        level = (level + data.prior_mean).astype(np.float32)
        lognormals = {}
        for measure, block, beta in zip(data.y, blocks, betas, strict=True):
            sigma = block.sigma[index].astype(np.float32)
            speed, rho = (None if part is None else part[index].astype(np.float32) for part in (block.speed, block.rho))
            lognormals[measure] = Lognormal(
                data.log_exposure, level, beta.astype(np.float32), sigma, speed, rho, self.cape_cod
            )
        return lognormal_forecasts(data, lognormals, scalar_parameters(posterior), rng)


def scalar_parameters(posterior: Posterior) -> dict[str, Array]:
    """The name `tail` is kept for the tail factor, which stored fits and the ArviZ export have under it."""
    names = [name for name, v in posterior.variables.items() if v.ndim == 1 and name not in ("tail", "atanh_rho")]
    return {name: posterior[name].astype(np.float32) for name in names}


def lognormal_forecasts(
    data: LogData, lognormals: Mapping[str, Lognormal], parameters: Mapping[str, Array], rng: np.random.Generator
) -> tuple[Forecast, ...]:
    """Simulate each measure. Where both are modelled, paid losses settle at the incurred amount after the last age."""
    triangle = data.triangle
    development, ultimate, states = {}, {}, {}
    for measure, lognormal in lognormals.items():
        future, states[measure] = triangle.future(measure), rng.bit_generator.state
        development[measure] = lognormal.development(triangle, measure, rng)
        ultimate[measure] = triangle.latest_diagonal(measure) + to_last_age(development[measure], future)
    beyond = {"paid": ultimate["incurred"] - ultimate["paid"]} if len(lognormals) > 1 else {}
    return tuple(
        Forecast(
            triangle,
            measure,
            development[measure],
            parameters=parameters,
            lognormals=lognormals,
            beyond=beyond.get(measure),
            notices=data.notices(),
            noise=states[measure],
        )
        for measure in lognormals
    )


def _block(data: LogData, part: Part, measure: str, sigma: Array, speed: Array | None, rho: Array | None) -> Block:
    return Block(data.y[measure], part.free(len(data.span)), sigma, speed, rho)
