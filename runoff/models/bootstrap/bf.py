"""Bornhuetter-Ferguson and Cape Cod, applied to each pseudo triangle of the ODP bootstrap."""

from functools import partial

import numpy as np
from pydantic import NonNegativeFloat

from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.methods.expected_losses import bornhuetter_ferguson
from runoff.methods.exposure import ExposureOptions, LossRatioOptions, exposure, prior_ultimates
from runoff.models.base import Model, Request
from runoff.models.bootstrap.odp import OdpOptions, ladder_bootstrap
from runoff.models.bootstrap.re_reserving import re_reserved


class CapeCodOptions(OdpOptions, ExposureOptions):
    pass


class BfOptions(OdpOptions, LossRatioOptions):
    prior_cv: NonNegativeFloat = 0.1


def run_bf(request: Request[BfOptions]) -> tuple[Forecast, ...]:
    prior, notices = prior_ultimates(request.triangle, request.loss, request.options)
    rng, sigma = np.random.default_rng([request.seed, 3]), np.sqrt(np.log1p(request.options.prior_cv**2))

    def level(latest: Array, _reported: Array) -> Array:
        """One lognormal error in the loss ratio for all origins. A single column is the point estimate."""
        draws = latest.shape[1]
        return prior[:, None] * (rng.lognormal(-(sigma**2) / 2, sigma, draws) if draws > 1 else 1.0)

    return (ladder_bootstrap(request, level, notices),)


def run_cape_cod(request: Request[CapeCodOptions]) -> tuple[Forecast, ...]:
    premium = exposure(request.triangle, request.loss, request.options, decisive=True)

    def level(latest: Array, reported: Array) -> Array:
        return premium[:, None] * latest.sum(axis=0) / (premium @ reported)

    return (ladder_bootstrap(request, level),)


def _by_bf(expected: Array, latest: Array, developed: Array) -> Array:
    return bornhuetter_ferguson(latest, developed, expected)


def _by_cape_cod(expected: Array, latest: Array, developed: Array) -> Array:
    return bornhuetter_ferguson(latest, developed, np.outer(latest.sum(axis=1) / (developed @ expected), expected))


BF = Model(
    "Bornhuetter-Ferguson bootstrap",
    __name__,
    run_bf,
    BfOptions,
    needs=("premium",),
    emergence=partial(re_reserved, _by_bf),
)
CAPE_COD = Model(
    "Cape Cod bootstrap",
    __name__,
    run_cape_cod,
    CapeCodOptions,
    needs=("premium",),
    emergence=partial(re_reserved, _by_cape_cod),
)
