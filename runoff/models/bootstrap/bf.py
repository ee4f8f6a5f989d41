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

PRIOR_STREAM = 3  # joined to the seed, so that the prior's errors are independent of the resampling


class CapeCodOptions(OdpOptions, ExposureOptions):
    """The options of the ODP bootstrap, and the choice of exposure."""


class BfOptions(OdpOptions, LossRatioOptions):
    """The options of the ODP bootstrap, and the expected loss ratio with its coefficient of variation, `prior_cv`."""

    prior_cv: NonNegativeFloat = 0.1


def run_bf(request: Request[BfOptions]) -> tuple[Forecast, ...]:
    """Bootstrap Bornhuetter-Ferguson. Each draw has one lognormal error in the loss ratio, for all origins."""
    prior, notices = prior_ultimates(request.triangle, request.loss, request.options)
    rng = np.random.default_rng([request.seed, PRIOR_STREAM])
    sigma = np.sqrt(np.log1p(request.options.prior_cv**2))

    def a_priori(latest: Array, _developed: Array) -> Array:
        """Expected losses, `(origin, draw)` like `latest`. A single column is the point estimate, and has no error."""
        draws = latest.shape[1]
        error = rng.lognormal(-(sigma**2) / 2, sigma, draws) if draws > 1 else 1.0
        return prior[:, None] * error

    return (ladder_bootstrap(request, a_priori, notices),)


def run_cape_cod(request: Request[CapeCodOptions]) -> tuple[Forecast, ...]:
    """Bootstrap Cape Cod. Each pseudo triangle gives its own loss ratio."""
    premium = exposure(request.triangle, request.loss, request.options, decisive=True)

    def a_priori(latest: Array, developed: Array) -> Array:
        """Premium times all latest losses over the used-up premium. The arguments and result are `(origin, draw)`."""
        return premium[:, None] * latest.sum(axis=0) / (premium @ developed)

    return (ladder_bootstrap(request, a_priori),)


def _bf_ultimates(expected: Array, latest: Array, developed: Array) -> Array:
    """Re-reserve with fixed expected losses, `(origin,)`. Latest amounts and shares developed are `(draw, origin)`."""
    return bornhuetter_ferguson(latest, developed, expected)


def _cape_cod_ultimates(expected: Array, latest: Array, developed: Array) -> Array:
    """Re-reserve with the expected losses, `(origin,)`, rescaled to each draw's latest amounts, `(draw, origin)`."""
    actual_to_expected = latest.sum(axis=1) / (developed @ expected)
    return bornhuetter_ferguson(latest, developed, np.outer(actual_to_expected, expected))


BF = Model(
    "Bornhuetter-Ferguson bootstrap",
    __name__,
    run_bf,
    BfOptions,
    needs=("premium",),
    emergence=partial(re_reserved, _bf_ultimates),
)
CAPE_COD = Model(
    "Cape Cod bootstrap",
    __name__,
    run_cape_cod,
    CapeCodOptions,
    needs=("premium",),
    emergence=partial(re_reserved, _cape_cod_ultimates),
)
