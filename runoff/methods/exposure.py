"""This module gives models each origin's premium, or a flat exposure in its place, and the losses expected of it."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import PositiveFloat

from runoff.core.notice import Notice
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.methods.chain_ladder import chain_ladder

CLEAR_SHORTFALL = 0.25  # a `_premium_shortfall` this near to 0 or 1 leaves no doubt
TREND_ORIGINS = 3  # the youngest premium is compared with the trend of up to this many before it


class ExposureOptions(Options):
    """The settings of a model that needs a measure of each origin's size.

    Attributes:
        exposure: `flat` takes all origins as equally large, and so needs no premium.
        youngest_premium: Whether the premium of an origin that is part over is for its `whole` period, or is what is
            earned `to_date`. `auto` tells which from the trend of the earlier premiums.
    """

    exposure: Literal["premium", "flat"] = "premium"
    youngest_premium: Literal["auto", "whole", "to_date"] = "auto"


class LossRatioOptions(ExposureOptions):
    """The settings of a model that also takes an expected loss ratio: one for all origins, or one for each by name."""

    expected_loss_ratio: PositiveFloat | dict[str, PositiveFloat] | None = None


class PriorUltimates(NamedTuple):
    """The expected losses, `(origin,)`, with a notice if their loss ratio had to be estimated."""

    ultimates: Array
    notices: tuple[Notice, ...]


def exposure(triangle: Triangle, loss: str, options: ExposureOptions, decisive: bool = False) -> Array:
    """Give the premium of each whole origin, `(origin,)`, or a flat exposure if the options ask for one.

    Args:
        triangle: The data.
        loss: A flat exposure is the largest known amount of this measure, so that it scales with the currency unit.
        options: Which exposure is wanted, and how to read the youngest premium.
        decisive: Whether the reserve is in proportion to the premium, as it is under any expected loss ratio.
            If so, a youngest premium that could be read either way is refused.
    """
    if options.exposure == "flat":
        largest_amount = np.nanmax(np.abs(triangle.known(loss)))
        return np.full(len(triangle.origins), largest_amount or 1.0)
    premium = _positive_premium(triangle)
    has_loss_ratio = bool(getattr(options, "expected_loss_ratio", None))
    if (decisive or has_loss_ratio) and options.youngest_premium == "auto":
        _require_clear_youngest_premium(triangle)
    # Factors project a whole origin, so a premium that is only earned so far is scaled up to match.
    share_on_file = _shares_on_file(triangle) if premium_is_to_date(triangle, options) else 1
    return premium / share_on_file


def elapsed_shares(triangle: Triangle) -> Array:
    """Give the share of each origin's period that was over at the valuation date."""
    elapsed_months = triangle.valuation - np.array(triangle.starts)
    return np.minimum(elapsed_months / triangle.origin_months, 1)


def premium_is_to_date(triangle: Triangle, options: ExposureOptions) -> bool:
    """Tell whether the premium of an origin that is part over is only what it has earned so far."""
    if options.youngest_premium == "auto":
        return _premium_shortfall(triangle) > 0.5  # nearer to earned so far, at 1, than to whole, at 0
    return options.youngest_premium == "to_date"


def expected_loss_ratios(triangle: Triangle, options: LossRatioOptions) -> Array | None:
    """Give the user's expected loss ratio for each origin, or None if the options have none."""
    given = options.expected_loss_ratio
    if given is None:
        return None
    if options.exposure == "flat":
        raise InputError("an expected_loss_ratio needs premium, and cannot go with a flat exposure")
    if not isinstance(given, dict):
        return np.full(len(triangle.origins), given)
    missing = [origin for origin in triangle.origins if origin not in given]
    if missing:
        raise InputError(f"expected_loss_ratio has no value for origin {listed(missing)} of {triangle.name}")
    return np.array([given[origin] for origin in triangle.origins])


def loss_ratios_at_last_age(triangle: Triangle, options: LossRatioOptions, to_ultimate: Array) -> LossRatioOptions:
    """Take the tail out of a user's loss ratios, which are ultimate ones, as a model works only to the last age.

    Args:
        triangle: The data.
        options: They must have an expected loss ratio.
        to_ultimate: The tail factor, `(origin or 1,)`.
    """
    ultimate_ratios = expected_loss_ratios(triangle, options)
    assert ultimate_ratios is not None
    last_age_ratios = ultimate_ratios / to_ultimate
    by_origin = dict(zip(triangle.origins, last_age_ratios.tolist(), strict=True))
    return options.model_copy(update={"expected_loss_ratio": by_origin})


def prior_ultimates(triangle: Triangle, loss: str, options: LossRatioOptions) -> PriorUltimates:
    """Multiply premium by the expected loss ratio. Without one, the Cape Cod estimate from `loss` stands in."""
    premium = exposure(triangle, loss, options, decisive=True)
    given_ratios = expected_loss_ratios(triangle, options)
    if given_ratios is not None:
        return PriorUltimates(premium * given_ratios, ())
    ladder = chain_ladder(triangle, loss)
    used_up_premium = premium / ladder.to_ultimate[triangle.latest_age(loss)]
    ratio = ladder.latest.sum() / used_up_premium.sum()
    if not ratio > 0:
        raise InputError(f"{triangle.name} gives no positive loss ratio; set expected_loss_ratio")
    text = f"No expected_loss_ratio was given, so the Cape Cod estimate of {ratio:.3f} is used."
    return PriorUltimates(premium * ratio, (Notice("loss_ratio_estimated", text),))


def _shares_on_file(triangle: Triangle) -> Array:
    """Give the share of each origin's period that was over at the date of the data, before any roll forward."""
    return elapsed_shares(replace(triangle, valuation=triangle.rolled_from or triangle.valuation))


def _positive_premium(triangle: Triangle) -> Array:
    """Give the premium on file, refusing a triangle unless every origin has a positive one."""
    if triangle.premium is None:
        raise InputError(
            f"this model needs premium and {triangle.name} has none: add it, use mack or odp, "
            "or choose a flat exposure (--flat-exposure, or fit.priors.exposure: flat)"
        )
    not_positive = triangle.labels(np.flatnonzero(~(triangle.premium > 0)))
    if not_positive:
        raise InputError(f"premium must be positive, and is not for origin {listed(not_positive)} of {triangle.name}")
    return triangle.premium


def _require_clear_youngest_premium(triangle: Triangle) -> None:
    if CLEAR_SHORTFALL < _premium_shortfall(triangle) < 1 - CLEAR_SHORTFALL:
        raise InputError(
            f"origin {triangle.origins[-1]} of {triangle.name} is part over, and its premium could be the whole or "
            "that earned so far; set the prior youngest_premium to whole or to_date"
        )


def _premium_shortfall(triangle: Triangle) -> float:
    """Measure how far the youngest premium falls below the trend of those before it, in logs.

    Returns:
        0 if it follows the trend, and 1 if it is short by just the share of its period that is still to run.
        It is also 0 where that period is over, or where there is no trend to compare with.
    """
    elapsed = _shares_on_file(triangle)[-1]
    if elapsed == 1 or triangle.premium is None:
        return 0
    recent = triangle.premium[-(TREND_ORIGINS + 1) :]
    if len(recent) < 3 or not (recent > 0).all():  # a trend takes two origins before the youngest
        return 0
    growth = np.diff(np.log(recent))
    return float((growth[-1] - growth[:-1].mean()) / np.log(elapsed))
