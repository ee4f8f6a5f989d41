"""Put a tail on any model's forecast."""

from dataclasses import replace

import numpy as np

from runoff.core.csv_tables import amount_format
from runoff.core.forecast import Forecast
from runoff.core.liability import latest_of
from runoff.core.notice import Notice
from runoff.core.tail import AppliedTail, applied, share_ahead
from runoff.core.triangle import Array
from runoff.errors import InputError, listed
from runoff.methods.tails.expected import ExpectedTail, expected_tail
from runoff.methods.tails.options import SelectedTail, TailOptions

NEGLIGIBLE = 1e-3
MATERIAL_CASE_RESERVE = 0.1  # at the last age, as a share of the reserve


def with_tail(forecast: Forecast, options: TailOptions, seed: int) -> Forecast:
    """The forecast with this tail, if one is given, and with the notices that its tail calls for."""
    notices = forecast.notices
    if options.given:
        if forecast.tail:
            raise two_tails(forecast.model)
        tail = _drawn(forecast, options, np.random.default_rng([seed, 1]))
        forecast = replace(forecast, tail=tail)
        notices += _without_risk(tail, options)
    notices += _doubts(forecast, forecast.tail) if forecast.tail else _left_out(forecast)
    return replace(forecast, notices=notices)


def two_tails(model: str) -> InputError:
    return InputError(f"{model} has a tail among its own options; give one tail, not both")


def _drawn(forecast: Forecast, options: TailOptions, rng: np.random.Generator) -> AppliedTail:
    """The draws of the factor have exactly its expected mean."""
    triangle = forecast.triangle
    expected = expected_tail(triangle, forecast.loss, options)
    base = forecast.latest + forecast.unpaid() if forecast.a_priori is None else forecast.a_priori.astype(float)
    kind = options.factor if isinstance(options.factor, str) else "typed"
    growth = _simulated_growth(forecast, expected, options.sd, rng)
    tail = applied(kind, triangle, base, growth, expected.pattern)
    if kind == "auto":
        return replace(tail, amounts=tail.amounts + _unmatched_case(forecast, base))
    if kind == "typed" and expected.simulate:
        # A typed factor gives the same reserve whatever its risk, so the Monte Carlo error is taken out of the mean.
        exact = base.mean(axis=0) * expected.growth * share_ahead(triangle, expected.pattern)
        return replace(tail, amounts=tail.amounts + exact - tail.amounts.mean(axis=0))
    return tail


def _simulated_growth(forecast: Forecast, expected: ExpectedTail, sd: float, rng: np.random.Generator) -> Array:
    """Draws of the factor less 1, `(draw, origin or 1)`: by the tail's own uncertainty, or else lognormal with `sd`."""
    if expected.simulate and not sd:
        noise = rng.standard_normal((forecast.draws, 1 + len(forecast.triangle.origins)))
        return expected.simulate(noise, expected.growth)
    sigma = np.sqrt(np.log1p((sd / (1 + expected.growth.mean())) ** 2))
    errors = rng.lognormal(0, sigma, (forecast.draws, 1))
    return (1 + expected.growth) * errors / errors.mean() - 1


def _unmatched_case(forecast: Forecast, base: Array) -> Array:
    """The case reserves of origins that have nothing at the last age for a factor to multiply."""
    case = np.nan_to_num(latest_of(forecast.triangle, "incurred") - forecast.latest)
    return np.where((base.mean(axis=0) <= 0) & (forecast.triangle.calendar[:, -1] >= 0), np.maximum(case, 0), 0)


def _without_risk(tail: AppliedTail, options: TailOptions) -> tuple[Notice, ...]:
    """Only the selections can tell an `sd` of zero that was meant from one that was left at its default."""
    if tail.kind != "typed" or options.sd or isinstance(options, SelectedTail):
        return ()
    amount = abs(float(tail.amounts.mean(axis=0).sum()))
    text = (
        f"The tail of {tail.factor:.5g} has no sd, so the range and the margin take its "
        f"{amount:{amount_format(amount)}} as certain. Give its sd (--tail-sd), or type it in selections.yaml, "
        "where it keeps the uncertainty of a fitted tail."
    )
    return (Notice("tail_without_risk", text, amount),)


def _doubts(forecast: Forecast, tail: AppliedTail) -> tuple[Notice, ...]:
    triangle = forecast.triangle
    notices = []
    past_last_age = triangle.calendar[:, -1] < 0
    whole_tail = (tail.factor - 1) * (forecast.latest + forecast.unpaid().mean(axis=0))
    if abs(whole_tail[past_last_age].sum()) > NEGLIGIBLE * abs(whole_tail.sum()):
        origins = triangle.labels(np.flatnonzero(past_last_age))
        text = (
            f"Origin {listed(origins)} passed the last age before the valuation date, and takes only the tail beyond "
            "its own age. What it paid in between is not on file, and is in neither paid nor the ultimate; give the "
            "later ages if you have them."
        )
        notices.append(Notice("past_last_age", text, origins=origins))
    if tail.kind != "auto" and forecast.beyond is not None:
        added = tail.amounts[:, ~past_last_age].sum(axis=1).mean()
        still_open = forecast.beyond[:, ~past_last_age].sum(axis=1).mean()
        if still_open > added:
            text = (
                f"The tail adds {added:,.0f}, and takes the place of the {still_open:,.0f} of case reserves that are "
                "expected to be open at the last age. It looks too small."
            )
            notices.append(Notice("tail_below_case", text, float(still_open - added)))
    return tuple(notices)


def _left_out(forecast: Forecast) -> tuple[Notice, ...]:
    still_open = 0 if forecast.beyond is None else forecast.beyond.sum(axis=1).mean()
    if still_open <= MATERIAL_CASE_RESERVE * abs(forecast.unpaid().sum(axis=1).mean()):
        return ()
    text = (
        f"Case reserves of about {still_open:,.0f} are expected to be open at the last age. The reserve leaves them "
        "out, as there is no tail; the tail `auto` covers them."
    )
    return (Notice("case_left_out", text, float(still_open)),)
