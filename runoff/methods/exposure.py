"""Premium, or a flat exposure in its place, and the losses that are expected of it."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from runoff.core.settings_base import Options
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
    return triangle.premium / (elapsed_shares(triangle) if premium_is_to_date(triangle) else 1)


def elapsed_shares(triangle: Triangle) -> Array:
    """The share of each origin's period that was over at the valuation date."""
    return np.minimum((triangle.valuation - np.array(triangle.starts)) / triangle.origin_months, 1)


def premium_is_to_date(triangle: Triangle) -> bool:
    """Whether the youngest origin is part over, and its premium nearer to that part of the last than to the whole.

    Factors project a whole origin, so such a premium is scaled up to match.
    """
    share, premium = elapsed_shares(triangle)[-1], triangle.premium
    return bool(share < 1 and premium is not None and len(premium) > 1 and premium[-1] < np.sqrt(share) * premium[-2])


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


def at_the_last_age(triangle: Triangle, options: LossRatioOptions, to_ultimate: Array) -> LossRatioOptions:
    """A user's loss ratios are ultimate ones, and a model works to the last age, so the tail is taken out of them."""
    ratios = expected_loss_ratios(triangle, options)
    assert ratios is not None
    by_origin = dict(zip(triangle.origins, (ratios / to_ultimate).tolist(), strict=True))
    return options.model_copy(update={"expected_loss_ratio": by_origin})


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
