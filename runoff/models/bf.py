"""Bornhuetter-Ferguson and Cape Cod, applied to each pseudo triangle of the ODP bootstrap."""

import numpy as np
from pydantic import NonNegativeFloat

from runoff.errors import InputError
from runoff.forecast import Forecast
from runoff.models.base import Model, Request
from runoff.models.chain_ladder import chain_ladder
from runoff.models.exposure import ExposureOptions, LossRatioOptions, expected_loss_ratios, exposure
from runoff.models.odp import OdpOptions, ladder_bootstrap
from runoff.triangle import Array, Triangle


class CapeCodOptions(OdpOptions, ExposureOptions):
    pass


class BfOptions(OdpOptions, LossRatioOptions):
    prior_cv: NonNegativeFloat = 0.1


def prior_ultimates(triangle: Triangle, loss: str, options: LossRatioOptions) -> tuple[Array, tuple[str, ...]]:
    """Premium times the expected loss ratio. Without one, the Cape Cod estimate stands in, with a warning."""
    premium, ratios = exposure(triangle, loss, options), expected_loss_ratios(triangle, options)
    if ratios is not None:
        return premium * ratios, ()
    ladder = chain_ladder(triangle, loss)
    ratio = ladder.latest.sum() / (premium / ladder.to_ultimate[triangle.latest_age(loss)]).sum()
    if not ratio > 0:
        raise InputError(f"{triangle.name} gives no positive loss ratio; set expected_loss_ratio")
    return premium * ratio, (f"No expected_loss_ratio was given, so the Cape Cod estimate of {ratio:.3f} is used.",)


def run_bf(request: Request[BfOptions]) -> tuple[Forecast, ...]:
    prior, warnings = prior_ultimates(request.triangle, request.loss, request.options)
    rng, sigma = np.random.default_rng([request.seed, 3]), np.sqrt(np.log1p(request.options.prior_cv**2))

    def level(latest: Array, _reported: Array) -> Array:
        """One lognormal error in the loss ratio for all origins. A single column is the point estimate."""
        draws = latest.shape[1]
        return prior[:, None] * (rng.lognormal(-(sigma**2) / 2, sigma, draws) if draws > 1 else 1.0)

    return (ladder_bootstrap(request, level, warnings),)


def run_cape_cod(request: Request[CapeCodOptions]) -> tuple[Forecast, ...]:
    premium = exposure(request.triangle, request.loss, request.options)

    def level(latest: Array, reported: Array) -> Array:
        return premium[:, None] * latest.sum(axis=0) / (premium @ reported)

    return (ladder_bootstrap(request, level),)


BF = Model("Bornhuetter-Ferguson bootstrap", __name__, run_bf, BfOptions, needs=("premium",))
CAPE_COD = Model("Cape Cod bootstrap", __name__, run_cape_cod, CapeCodOptions, needs=("premium",))
