"""This module marks a forecast whose youngest origin is only part earned, checks that share, and tells the user."""

from dataclasses import replace

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.liability import latest_of
from runoff.core.notice import Notice
from runoff.core.settings_base import Options
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.methods.exposure import ExposureOptions, premium_is_to_date

KEPT_OF_INCURRED = 0.85  # a cut to the earned share that releases more than the rest of incurred is not believed


def with_earned_shares(forecast: Forecast, earned: Array | None) -> Forecast:
    """Record the earned shares on a forecast, unless the model has done so itself.

    Args:
        forecast: A model's forecast of whole origins.
        earned: The share of each origin that is over, `(origin,)`, or None if all are.
    """
    if earned is None or forecast.earned is not None:
        return forecast
    _require_credible_share(forecast, earned[-1])
    return replace(forecast, earned=earned)


def part_earned_notices(forecast: Forecast, options: Options) -> tuple[Notice, ...]:
    """Give a notice if the youngest origin is part earned, with how the model's `options` read its premium."""
    triangle = forecast.triangle
    if forecast.earned is None or forecast.earned[-1] == 1:
        return ()
    text = (
        f"Origin {triangle.origins[-1]} counts as {forecast.earned[-1]:.0%} earned, and the rest is shown apart as "
        "unearned; --earned, fit.earned or `earned` in the selections sets another share."
    )
    if triangle.premium is not None and isinstance(options, ExposureOptions) and options.youngest_premium == "auto":
        basis = "that earned so far" if premium_is_to_date(triangle, options) else "the whole"
        text += f" Its premium is taken as {basis}; the prior youngest_premium says otherwise."
    return (Notice("part_earned", text, origins=triangle.origins[-1:]),)


def _require_credible_share(forecast: Forecast, share: float) -> None:
    """Refuse an earned share that would put the youngest origin's ultimate below the losses that it already has."""
    triangle = forecast.triangle
    latest = forecast.latest[-1]
    whole_origin = latest + forecast.unpaid()[:, -1].mean()
    paid = latest_of(triangle, "paid")[-1]
    least_ultimate = np.fmax(paid, KEPT_OF_INCURRED * latest)
    if share * whole_origin < least_ultimate and latest < whole_origin:
        raise InputError(
            f"origin {triangle.origins[-1]} of {triangle.name} counts as {share:.0%} earned, but has "
            f"{forecast.loss} {latest / whole_origin:.0%} of what {forecast.model} expects of all of it, so its losses "
            "do not fall evenly; give the share that has happened (--earned, or fit.earned in params.yaml; "
            "`earned` in the selections overrules both)"
        )
