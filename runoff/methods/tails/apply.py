"""Put a tail on any model's forecast."""

from dataclasses import replace

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.liability import latest_of
from runoff.core.tail import AppliedTail, applied
from runoff.core.triangle import Array
from runoff.errors import InputError, listed
from runoff.methods.tails.expected import expected_tail
from runoff.methods.tails.options import TailOptions

NEGLIGIBLE = 1e-3
MATERIAL_CASE_RESERVE = 0.1  # at the last age, as a share of the reserve


def with_tail(forecast: Forecast, options: TailOptions, seed: int) -> Forecast:
    """The forecast with this tail, if one is given, and with the warnings that its tail calls for."""
    if options.given:
        if forecast.tail:
            raise two_tails(forecast.model)
        forecast = replace(forecast, tail=_drawn(forecast, options, np.random.default_rng([seed, 1])))
    doubts = _doubts(forecast, forecast.tail) if forecast.tail else _left_out(forecast)
    return replace(forecast, warnings=forecast.warnings + doubts)


def two_tails(model: str) -> InputError:
    return InputError(f"{model} has a tail among its own options; give one tail, not both")


def _drawn(forecast: Forecast, options: TailOptions, rng: np.random.Generator) -> AppliedTail:
    """The draws of the factor have exactly its expected mean."""
    triangle = forecast.triangle
    expected = expected_tail(triangle, forecast.loss, options)
    if expected.simulate and not options.sd:
        growth = expected.simulate(rng.standard_normal((forecast.draws, 1 + len(triangle.origins))))
    else:
        sigma = np.sqrt(np.log1p((options.sd / (1 + expected.growth.mean())) ** 2))
        errors = rng.lognormal(0, sigma, (forecast.draws, 1))
        growth = (1 + expected.growth) * errors / errors.mean() - 1
    base = forecast.latest + forecast.unpaid() if forecast.a_priori is None else forecast.a_priori.astype(float)
    kind = options.factor if isinstance(options.factor, str) else "typed"
    tail = applied(kind, triangle, base, growth, expected.pattern)
    return replace(tail, amounts=tail.amounts + _unmatched_case(forecast, base)) if kind == "auto" else tail


def _unmatched_case(forecast: Forecast, base: Array) -> Array:
    """The case reserves of origins that have nothing at the last age for a factor to multiply."""
    case = np.nan_to_num(latest_of(forecast.triangle, "incurred") - forecast.latest)
    return np.where((base.mean(axis=0) <= 0) & (forecast.triangle.calendar[:, -1] >= 0), np.maximum(case, 0), 0)


def _doubts(forecast: Forecast, tail: AppliedTail) -> tuple[str, ...]:
    triangle, texts = forecast.triangle, []
    last, older = forecast.latest + forecast.unpaid().mean(axis=0), triangle.calendar[:, -1] < 0
    whole = (tail.factor - 1) * last
    if abs(whole[older].sum()) > NEGLIGIBLE * abs(whole.sum()):
        texts.append(
            f"Origin {listed([triangle.origins[w] for w in np.flatnonzero(older)])} passed the last age before the "
            "valuation date, and takes only the tail beyond its own age. What it paid in between is not on file, and "
            "is in neither paid nor the ultimate; give the later ages if you have them."
        )
    if tail.kind != "auto" and forecast.beyond is not None:
        added, still_open = (part[:, ~older].sum(axis=1).mean() for part in (tail.amounts, forecast.beyond))
        if still_open > added:
            texts.append(
                f"The tail adds {added:,.0f}, and takes the place of the {still_open:,.0f} of case reserves that are "
                "expected to be open at the last age. It looks too small."
            )
    return tuple(texts)


def _left_out(forecast: Forecast) -> tuple[str, ...]:
    still_open = 0 if forecast.beyond is None else forecast.beyond.sum(axis=1).mean()
    if still_open <= MATERIAL_CASE_RESERVE * abs(forecast.unpaid().sum(axis=1).mean()):
        return ()
    return (
        f"Case reserves of about {still_open:,.0f} are expected to be open at the last age. The reserve leaves them "
        "out, as there is no tail; the tail `auto` covers them.",
    )
