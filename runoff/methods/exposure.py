"""Premium, or a flat exposure in its place, and the losses that are expected of it."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from runoff.core.notice import Notice
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.methods.chain_ladder import chain_ladder

CLEAR = 0.25  # a shortfall this near to 0 or 1 leaves no doubt


class ExposureOptions(Options):
    exposure: Literal["premium", "flat"] = "premium"
    youngest_premium: Literal["auto", "whole", "to_date"] = "auto"  # of an origin that is part over


class LossRatioOptions(ExposureOptions):
    expected_loss_ratio: PositiveFloat | dict[str, PositiveFloat] | None = None


def exposure(triangle: Triangle, loss: str, options: ExposureOptions, decisive: bool = False) -> Array:
    """Premium by origin. A flat exposure is the largest known amount, so it scales with the currency unit.

    `decisive` says that a reserve is in proportion to it, as it is under any expected loss ratio.
    """
    if options.exposure == "flat":
        return np.full(len(triangle.origins), np.nanmax(np.abs(triangle.known(loss))) or 1.0)
    if triangle.premium is None:
        raise InputError(
            f"this model needs premium and {triangle.name} has none: add it, use mack or odp, "
            "or choose a flat exposure (--flat-exposure, or fit.priors.exposure: flat)"
        )
    if lacking := [origin for origin, amount in zip(triangle.origins, triangle.premium, strict=True) if not amount > 0]:
        raise InputError(f"premium must be positive, and is not for origin {listed(lacking)} of {triangle.name}")
    decisive = decisive or bool(getattr(options, "expected_loss_ratio", None))
    if decisive and options.youngest_premium == "auto" and CLEAR < _shortfall(triangle) < 1 - CLEAR:
        raise InputError(
            f"origin {triangle.origins[-1]} of {triangle.name} is part over, and its premium could be the whole or "
            "that earned so far; set the prior youngest_premium to whole or to_date"
        )
    return triangle.premium / (elapsed_shares(triangle) if premium_is_to_date(triangle, options) else 1)


def elapsed_shares(triangle: Triangle) -> Array:
    """The share of each origin's period that was over at the valuation date."""
    return np.minimum((triangle.valuation - np.array(triangle.starts)) / triangle.origin_months, 1)


def premium_is_to_date(triangle: Triangle, options: ExposureOptions) -> bool:
    """Factors project a whole origin, so a premium that is only earned so far is scaled up to match."""
    return _shortfall(triangle) > 0.5 if options.youngest_premium == "auto" else options.youngest_premium == "to_date"


def _shortfall(triangle: Triangle) -> float:
    """0 if the youngest premium follows the trend of those before it, and 1 if it is short by the time still to run."""
    share, premium = elapsed_shares(triangle)[-1], triangle.premium
    if share == 1 or premium is None or len(premium) < 3 or not (premium[-4:] > 0).all():
        return 0
    growth = np.diff(np.log(premium[-4:]))
    return float((growth[-1] - growth[:-1].mean()) / np.log(share))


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


def prior_ultimates(triangle: Triangle, loss: str, options: LossRatioOptions) -> tuple[Array, tuple[Notice, ...]]:
    """Premium times the expected loss ratio. Without one, the Cape Cod estimate stands in, with a notice."""
    premium, ratios = exposure(triangle, loss, options, decisive=True), expected_loss_ratios(triangle, options)
    if ratios is not None:
        return premium * ratios, ()
    ladder = chain_ladder(triangle, loss)
    ratio = ladder.latest.sum() / (premium / ladder.to_ultimate[triangle.latest_age(loss)]).sum()
    if not ratio > 0:
        raise InputError(f"{triangle.name} gives no positive loss ratio; set expected_loss_ratio")
    text = f"No expected_loss_ratio was given, so the Cape Cod estimate of {ratio:.3f} is used."
    return premium * ratio, (Notice("loss_ratio_estimated", text),)
