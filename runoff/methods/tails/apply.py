"""This module puts a tail on any model's forecast, and warns where the tail, or the lack of one, is doubtful.

A tail's growth is its factor less 1.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from runoff.core.csv_tables import amount_format
from runoff.core.forecast import Forecast
from runoff.core.liability import latest_of
from runoff.core.notice import Notice
from runoff.core.tail import AppliedTail, apply_tail, share_ahead
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.methods.tails.expected import ExpectedTail, expected_tail
from runoff.methods.tails.options import SelectedTail, TailOptions

TAIL_STREAM = 1  # joined to the fit's seed, so that the tail's random numbers are not the model's
# Amounts below these are too small for a notice.
NEGLIGIBLE_SHARE = 1e-3  # of the whole tail, in the origins that are past the last age
MATERIAL_CASE_RESERVE = 0.1  # at the last age, as a share of the reserve


def with_tail(forecast: Forecast, options: TailOptions, seed: int) -> Forecast:
    """Add a tail to a forecast, with the notices that its tail, or its lack of one, calls for.

    Args:
        forecast: A model's forecast to the last age. If it has a tail already, a second is refused.
        options: The tail to add. If they give none, only notices are added.
        seed: The seed of the fit.
    """
    notices = list(forecast.notices)
    if options.given:
        if forecast.tail:
            raise two_tails_error(forecast.model)
        tail = _simulate_tail(forecast, options, np.random.default_rng([seed, TAIL_STREAM]))
        forecast = replace(forecast, tail=tail)
        notices += _no_risk_notices(tail, options)
    if forecast.tail:
        notices += _past_last_age_notices(forecast, forecast.tail)
        notices += _below_case_notices(forecast, forecast.tail)
    else:
        notices += _case_left_out_notices(forecast)
    return replace(forecast, notices=tuple(notices))


def two_tails_error(model: str) -> InputError:
    """Make the error for a model that is given a tail both in its options and in the settings."""
    return InputError(f"{model} has a tail among its own options; give one tail, not both")


def _simulate_tail(forecast: Forecast, options: TailOptions, rng: np.random.Generator) -> AppliedTail:
    """Draw a tail for each of a forecast's draws. The draws of the factor have exactly its expected mean."""
    triangle = forecast.triangle
    expected = expected_tail(triangle, forecast.loss, options)
    base = _amounts_to_develop(forecast)
    kind = options.factor if isinstance(options.factor, str) else "typed"
    growth = _simulate_growth(forecast, expected, options.sd, rng)
    tail = apply_tail(kind, triangle, base, growth, expected.pattern)
    if kind == "auto":
        return replace(tail, amounts=tail.amounts + _case_reserves_without_base(forecast, base))
    if kind == "typed" and expected.simulate:
        # A typed factor gives the same reserve whatever its risk, so the Monte Carlo error is taken out of the mean.
        exact_mean = base.mean(axis=0) * expected.growth * share_ahead(triangle, expected.pattern)
        return replace(tail, amounts=tail.amounts + exact_mean - tail.amounts.mean(axis=0))
    return tail


def _amounts_to_develop(forecast: Forecast) -> Array:
    """Give the amounts at the last age that the tail multiplies, `(draw, origin)`.

    A model such as Bornhuetter-Ferguson takes all development on its expected losses, and so the tail too.
    """
    if forecast.a_priori is not None:
        return forecast.a_priori.astype(float)
    return forecast.latest + forecast.unpaid()


def _simulate_growth(forecast: Forecast, expected: ExpectedTail, sd: float, rng: np.random.Generator) -> Array:
    """Draw the growth, `(draw, origin or 1)`.

    The factor is lognormal with the user's `sd`. If that is zero, the tail has its own uncertainty, or none.
    """
    if expected.simulate and not sd:
        noise = rng.standard_normal((forecast.draws, 1 + len(forecast.triangle.origins)))
        return expected.simulate(noise, expected.growth)
    cv = sd / (1 + expected.growth.mean())
    log_sd = np.sqrt(np.log1p(cv**2))
    errors = rng.lognormal(0, log_sd, (forecast.draws, 1))
    return (1 + expected.growth) * errors / errors.mean() - 1


def _case_reserves_without_base(forecast: Forecast, base: Array) -> Array:
    """Give the case reserves of origins that have nothing in `base` `(draw, origin)` for a factor to multiply.

    The result is `(origin,)`, and is 0 for the other origins and for those past the last age.
    """
    case = np.nan_to_num(latest_of(forecast.triangle, "incurred") - forecast.latest)
    has_no_base = base.mean(axis=0) <= 0
    return np.where(has_no_base & ~_is_past_last_age(forecast.triangle), np.maximum(case, 0), 0)


def _is_past_last_age(triangle: Triangle) -> Array:
    """Mark the origins that reached the triangle's last age before the valuation date."""
    return triangle.calendar[:, -1] < 0


def _no_risk_notices(tail: AppliedTail, options: TailOptions) -> Iterator[Notice]:
    """Warn of a typed tail that is taken as certain.

    A tail from the selections needs no warning, as there an `sd` of zero was meant, and not left at its default.
    """
    if tail.kind != "typed" or options.sd or isinstance(options, SelectedTail):
        return
    amount = abs(float(tail.amounts.mean(axis=0).sum()))
    text = (
        f"The tail of {tail.factor:.5g} has no sd, so the range and the margin take its "
        f"{amount:{amount_format(amount)}} as certain. Give its sd (--tail-sd), or type it in selections.yaml, "
        "where it keeps the uncertainty of a fitted tail."
    )
    yield Notice("tail_without_risk", text, amount)


def _past_last_age_notices(forecast: Forecast, tail: AppliedTail) -> Iterator[Notice]:
    """Warn of origins that are older than the last age, as part of their tail is past but not on file."""
    triangle = forecast.triangle
    past_last_age = _is_past_last_age(triangle)
    whole_tail = (tail.factor - 1) * (forecast.latest + forecast.unpaid().mean(axis=0))
    if abs(whole_tail[past_last_age].sum()) > NEGLIGIBLE_SHARE * abs(whole_tail.sum()):
        origins = triangle.labels(np.flatnonzero(past_last_age))
        text = (
            f"Origin {listed(origins)} passed the last age before the valuation date, and takes only the tail beyond "
            "its own age. What it paid in between is not on file, and is in neither paid nor the ultimate; give the "
            "later ages if you have them."
        )
        yield Notice("past_last_age", text, origins=origins)


def _below_case_notices(forecast: Forecast, tail: AppliedTail) -> Iterator[Notice]:
    """Warn of a typed tail or a curve that adds less than the case reserves which the model leaves at the last age."""
    if tail.kind == "auto" or forecast.beyond is None:
        return
    takes_whole_tail = ~_is_past_last_age(forecast.triangle)
    added = tail.amounts[:, takes_whole_tail].sum(axis=1).mean()
    still_open = forecast.beyond[:, takes_whole_tail].sum(axis=1).mean()
    if still_open > added:
        text = (
            f"The tail adds {added:,.0f}, and takes the place of the {still_open:,.0f} of case reserves that are "
            "expected to be open at the last age. It looks too small."
        )
        yield Notice("tail_below_case", text, float(still_open - added))


def _case_left_out_notices(forecast: Forecast) -> Iterator[Notice]:
    """Warn if a forecast with no tail leaves material case reserves open at the last age."""
    still_open = 0 if forecast.beyond is None else forecast.beyond.sum(axis=1).mean()
    reserve = forecast.unpaid().sum(axis=1).mean()
    if still_open <= MATERIAL_CASE_RESERVE * abs(reserve):
        return
    text = (
        f"Case reserves of about {still_open:,.0f} are expected to be open at the last age. The reserve leaves them "
        "out, as there is no tail; the tail `auto` covers them."
    )
    yield Notice("case_left_out", text, float(still_open))
