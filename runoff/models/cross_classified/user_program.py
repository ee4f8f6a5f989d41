"""A user's own Stan program, in either form of the contract in docs/python.md."""

from pathlib import Path

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.lognormal import Lognormal
from runoff.engines.interface import program_source
from runoff.engines.sampler import Posterior
from runoff.errors import InputError
from runoff.models.base import Model, Request
from runoff.models.cross_classified.family import Family, Part, lognormal_forecasts, scalar_parameters
from runoff.models.cross_classified.log_data import LogData, Priors, log_data

MARGINAL_FAMILY = Family((Part(sigma="sigma", speed="speed"),))


class ProgramOptions(Priors):
    """The options of a user's Stan program, which is also given every prior.

    Attributes:
        program: The path of its file, from the workspace.
        data: More data for it, by name.
    """

    program: str
    data: dict[str, int | float | list[int] | list[float]] = {}


def run_plain(request: Request[ProgramOptions]) -> tuple[Forecast, ...]:
    """Fit a program that samples everything, and gives each cell's mean `mu` and each age's `sigma`."""
    data = log_data(request.triangle, (request.loss,), request.options)

    def predict(posterior: Posterior) -> tuple[Forecast, ...]:
        _require_outputs(request, posterior, mu=request.triangle.shape, sigma=request.triangle.shape[1:])
        mu = posterior["mu"].astype(np.float32)
        sigma = posterior["sigma"].astype(np.float32)
        no_level = np.zeros(mu.shape[:2], np.float32)  # `mu` is the whole mean, so it takes the place of beta
        lognormal = Lognormal(data.offset, no_level, mu, sigma)
        return lognormal_forecasts(data, {request.loss: lognormal}, scalar_parameters(posterior), request.rng())

    return request.sample(_stan_data(request, data), predict)


def run_marginal(request: Request[ProgramOptions]) -> tuple[Forecast, ...]:
    """Fit a program that integrates levels and betas out, and gives each origin's `speed` and each age's `sigma`."""
    data = log_data(request.triangle, (request.loss,), request.options)

    def predict(posterior: Posterior) -> tuple[Forecast, ...]:
        _require_outputs(request, posterior, speed=request.triangle.shape[:1], sigma=request.triangle.shape[1:])
        return MARGINAL_FAMILY.predict(request, data, posterior)

    return request.sample(_stan_data(request, data), predict)


def _stan_data(request: Request[ProgramOptions], data: LogData) -> dict[str, object]:
    """All that a program may declare. Its own data may use the staircase's names, which were free in 0.1.0."""
    values = MARGINAL_FAMILY.staircase_data(data) | request.options.data
    return values | data.shared_data() | data.cells_data(request.loss) | data.runs_data(request.loss)


def _require_outputs(request: Request[ProgramOptions], posterior: Posterior, **shapes: tuple[int, ...]) -> None:
    """Refuse a program that lacks a variable of each of these names and shapes, or whose `sigma` is not positive."""
    for name, shape in shapes.items():
        if name not in posterior.variables or posterior.variables[name].shape[1:] != shape:
            raise InputError(f"{request.options.program} must output `{name}` with shape {list(shape)}")
    if not (posterior.variables["sigma"] > 0).all():
        raise InputError(f"{request.options.program} must output a positive `sigma`")


def _source(options: ProgramOptions, root: Path) -> str:
    """The text of the program, whose path is from the folder `root`."""
    return program_source(root / options.program)


PLAIN = Model("Your own Stan program", __name__, run_plain, ProgramOptions, needs=("premium",), program=_source)
MARGINAL = Model(
    "Your own marginalised Stan program",
    __name__,
    run_marginal,
    ProgramOptions,
    needs=("premium",),
    program=_source,
    future=MARGINAL_FAMILY.future,
)
