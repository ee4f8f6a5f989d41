"""What Meyers' lognormal models share: NUTS on the non-linear parameters, and exact draws of the rest.

Each is a case of `log(C[w, d] / premium[w]) = logelr + alpha[w] + beta[d] speed[w] + error`, for the cumulative loss
`C` of origin `w` at age `d` (Meyers 2019). An origin's level is `logelr + alpha[w]`. Stan samples the variance steps
`a`, the change in settlement rate `gamma`, and the correlation between origins `rho`.
"""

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
from runoff.models.cross_classified.ultimates import linearised_ultimates

UNIFORM_RHO_SHAPE = 1.0  # Beta(1, 1) is uniform
# The name `tail` is kept for the tail factor, which stored fits and the ArviZ export have under it.
# `atanh_rho` is only rho as the sampler moves it.
UNREPORTED_VARIABLES = ("tail", "atanh_rho")


@dataclass(frozen=True)
class Part:
    """One measure of a model, described by the names of its variables in the Stan program.

    Attributes:
        measure: `paid` or `incurred`, or None for whichever loss is asked for.
        a: The steps of the variance, by age.
        gamma: The change in the settlement rate, if there is one.
        rho: The correlation between successive origins, if there is one.
        sigma: The standard deviations by age, in a program that gives them in place of `a`.
        speed: Each origin's multiplier of beta, in a program that gives it in place of `gamma`.
        free_last_beta: Whether the last age has a beta. Otherwise that is fixed at zero.
    """

    measure: str | None = None
    a: str = "a"
    gamma: str | None = None
    rho: str | None = None
    sigma: str | None = None
    speed: str | None = None
    free_last_beta: bool = False

    def free_betas(self, ages: int) -> Array:
        """For each of so many ages, whether its beta is estimated."""
        return np.append(np.ones(ages - 1, bool), self.free_last_beta)

    def sampled_block(self, data: LogData, measure: str, variables: Mapping[str, Array]) -> Block:
        """The regression of a measure under each iteration of Stan's `variables`."""
        sigma = variables[self.sigma] if self.sigma else data.sigma(variables[self.a])
        speed = None
        if self.gamma:
            speed = data.speed(variables[self.gamma])
        elif self.speed:
            speed = variables[self.speed]
        rho = variables[self.rho].reshape(len(sigma), -1) if self.rho else None
        return Block(data.y[measure], self.free_betas(len(data.span)), sigma, speed, rho)

    def stored_block(self, data: LogData, measure: str, fitted: Lognormal) -> Block:
        """The regression of a measure under each draw of a stored fit."""
        free = self.free_betas(len(data.span))
        return Block(data.y[measure], free, fitted.sigma.astype(float), fitted.speed, fitted.rho)


@dataclass(frozen=True)
class Family:
    """The structure of one lognormal model, from which its data, its fit and its margin all follow.

    Attributes:
        parts: One for each measure that it fits. They share their levels.
        cape_cod: Whether all origins have one level, and forecasts start from the latest diagonal.
        free_first_alpha: Whether the first origin has an alpha. The monograph fixes that at zero.
        uniform_rho: Whether rho's prior is uniform, whatever `rho_shape` says.
    """

    parts: tuple[Part, ...]
    cape_cod: bool = False
    free_first_alpha: bool = False
    uniform_rho: bool = False

    def model(self, title: str, module: str, program: str, options: type[BasePriors], *losses: str) -> Model:
        """Describe this family for the registry.

        Args:
            title: What users see.
            module: The name of the module that defines the model.
            program: The name of its file in `stan/`, without the suffix.
            options: The priors that it takes.
            *losses: Those that it fits when none is named.
        """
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
        """Sample the Stan program, and forecast each measure."""
        data = self.data(request.triangle, request.loss, request.options)
        return request.sample(self.stan_data(data), partial(self.predict, request, data), scaled=True)

    def data(self, triangle: Triangle, loss: str, options: BasePriors) -> LogData:
        """The log loss ratios of each part's measure, which is `loss` for a part that names none."""
        measures = tuple(part.measure or loss for part in self.parts)
        data = log_data(triangle, measures, options)
        priors = data.priors
        if self.uniform_rho:
            priors = priors.model_copy(update={"rho_shape": UNIFORM_RHO_SHAPE})
        return replace(data, priors=priors, free_first_alpha=self.free_first_alpha)

    def stan_data(self, data: LogData) -> dict[str, Any]:
        """All the data of the Stan program. A measure with correlated errors is given as runs, and another as cells."""
        values = data.shared_data() | self.staircase_data(data)
        for part, measure in zip(self.parts, data.y, strict=True):
            values |= data.runs_data(measure) if part.rho else data.cells_data(measure)
        return values

    def staircase_data(self, data: LogData) -> dict[str, Any]:
        """The data of `include/staircase_data.stan`: where missing cells spoil the quick, one-pass likelihood."""
        ages = len(data.span)
        has_hole = np.zeros(ages, bool)
        unbroken = True
        for part, measure in zip(self.parts, data.y, strict=True):
            if part.rho:
                first_origin_is_whole = not np.isnan(data.y[measure][0]).any()
                unbroken = first_origin_is_whole and not data.ages_with_holes(measure).any()
            else:
                has_hole = data.ages_with_holes(measure) & part.free_betas(ages)
        return {
            "K": int(has_hole.sum()),
            "holed": np.flatnonzero(has_hole) + 1,
            "unbroken": int(unbroken),
            "first_alpha_sd": data.priors.alpha_sd if data.free_first_alpha else 0.0,
        }

    def predict(self, request: Request[Any], data: LogData, posterior: Posterior) -> tuple[Forecast, ...]:
        """Draw the levels and betas given Stan's draws of the other parameters, and simulate each measure."""
        rng = request.rng()
        index = posterior.index
        blocks = [
            part.sampled_block(data, measure, posterior.variables)
            for part, measure in zip(self.parts, data.y, strict=True)
        ]
        loading = data.loading[:, :1] if self.cape_cod else data.loading  # the first coefficient is logelr's
        levels, betas = LinearModel(loading, data.priors.beta_sd, blocks).draw(index, rng)
        levels = (levels + data.prior_mean).astype(np.float32)
        lognormals = {}
        for measure, block, beta in zip(data.y, blocks, betas, strict=True):
            sigma = block.sigma[index].astype(np.float32)
            speed = None if block.speed is None else block.speed[index].astype(np.float32)
            rho = None if block.rho is None else block.rho[index].astype(np.float32)
            lognormals[measure] = Lognormal(
                data.log_exposure, levels, beta.astype(np.float32), sigma, speed, rho, self.cape_cod
            )
        return lognormal_forecasts(data, lognormals, scalar_parameters(posterior), rng)

    def future(self, forecast: Forecast, options: BasePriors, draws: Array) -> FutureGaussian:
        """The joint normal of all future log amounts, given the non-linear parameters of each of these draws."""
        data = self.data(forecast.triangle, forecast.loss, options)
        blocks = self._stored_blocks(forecast, data, draws)
        futures = [forecast.triangle.future(measure) for measure in data.y]
        mean, covariance = LinearModel(data.loading, data.priors.beta_sd, blocks).future(futures)
        offset = np.concatenate([data.offset[np.nonzero(future)[0]] for future in futures])
        return FutureGaussian(tuple(data.y), mean + offset, covariance)

    def ultimates(self, forecast: Forecast, options: BasePriors, draws: Array, measure: str, steps: Array) -> Ultimates:
        """The joint normal of a measure's logs at the last age, given the variances and rho of each of these draws.

        `steps`, `(origin, age)`, is the step at which each future cell becomes known.
        """
        data = self.data(forecast.triangle, forecast.loss, options)
        return linearised_ultimates(forecast, data, self._stored_blocks(forecast, data, draws), measure, steps)

    def _stored_blocks(self, forecast: Forecast, data: LogData, draws: Array) -> list[Block]:
        """Each measure's regression under the forecast's draws at these positions."""
        return [
            part.stored_block(data, measure, forecast.lognormals[measure].take(draws))
            for part, measure in zip(self.parts, data.y, strict=True)
        ]


def scalar_parameters(posterior: Posterior) -> dict[str, Array]:
    """The draws of each of Stan's scalars that a forecast reports, by name."""
    return {
        name: posterior[name].astype(np.float32)
        for name, iterations in posterior.variables.items()
        if iterations.ndim == 1 and name not in UNREPORTED_VARIABLES
    }


def lognormal_forecasts(
    data: LogData, lognormals: Mapping[str, Lognormal], parameters: Mapping[str, Array], rng: np.random.Generator
) -> tuple[Forecast, ...]:
    """Simulate each measure. Where both are modelled, paid losses settle at the incurred amount after the last age.

    Args:
        data: What was fitted.
        lognormals: By measure, the draws of its parameters.
        parameters: The draws of the scalars to report.
        rng: Its state before each measure is kept in the forecast, so that the draws can be made again.
    """
    triangle = data.triangle
    rng_states = {}
    development = {}
    ultimates = {}
    for measure, lognormal in lognormals.items():
        rng_states[measure] = rng.bit_generator.state
        development[measure] = lognormal.development(triangle, measure, rng)
        unpaid = to_last_age(development[measure], triangle.future(measure))
        ultimates[measure] = triangle.latest_diagonal(measure) + unpaid
    case_at_last_age = ultimates["incurred"] - ultimates["paid"] if len(lognormals) > 1 else None
    return tuple(
        Forecast(
            triangle,
            measure,
            development[measure],
            parameters=parameters,
            lognormals=lognormals,
            beyond=case_at_last_age if measure == "paid" else None,
            notices=data.notices(),
            noise=rng_states[measure],
        )
        for measure in lognormals
    )
