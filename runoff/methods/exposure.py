"""Premium, or a flat exposure in its place, and the losses that are expected of it."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from runoff.core.options import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.methods.chain_ladder import chain_ladder


class ExposureOptions(Options):
    exposure: Literal["premium", "flat"] = "premium"


class LossRatioOptions(ExposureOptions):
    expected_loss_ratio: PositiveFloat | dict[str, PositiveFloat] | None = None


def exposure(triangle: Triangle, loss: str, options: ExposureOptions) -> Array:
    """Premium by origin. A flat exposure is the largest known amount, so it scales with the currency unit."""
    if options.exposure == "flat":
        return np.full(len(triangle.origins), np.nanmax(np.abs(triangle.known(loss))) or 1.0)
    if triangle.premium is None:
        raise InputError(
            f"this model needs premium and {triangle.name} has none: add it, use mack or odp, "
            "or choose a flat exposure (--flat-exposure, or fit.priors.exposure: flat)"
        )
    if lacking := [origin for origin, amount in zip(triangle.origins, triangle.premium, strict=True) if not amount > 0]:
        raise InputError(f"premium must be positive, and is not for origin {listed(lacking)} of {triangle.name}")
    return triangle.premium


def expected_loss_ratios(triangle: Triangle, options: LossRatioOptions) -> Array | None:
    """The user's expected loss ratio for each origin, if there is one."""
    given = options.expected_loss_ratio
    if given is None:
        return None
    if options.exposure == "flat":
        raise InputError("an expected_loss_ratio needs premium, and cannot go with a flat exposure")
    if not isinstance(given, dict):
        return np.full(len(triangle.origins), given)
    if lacking := [origin for origin in triangle.origins if origin not in given]:
        raise InputError(f"expected_loss_ratio has no value for origin {listed(lacking)} of {triangle.name}")
    return np.array([given[origin] for origin in triangle.origins])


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
