"""This module words the warnings that come with a margin. Each function yields its notice only where it applies."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runoff.capital.basis import Basis
from runoff.capital.options import MarginOptions
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice
from runoff.core.triangle import Triangle
from runoff.errors import listed

# The effective sample size below which a method's weights have collapsed. The monograph's weights must populate a
# tail; the exact method's need only describe a few variances.
COLLAPSED_ESS = {"monograph": 100, "exact": 5}
WHY_NOT_AVAILABLE = {"exact": "has no closed-form update", "monograph": "has no posterior draws to reweight"}
LARGE_MC_ERROR = 0.05  # of the margin, as docs/risk-margin.md states
NEGLIGIBLE_SHARE = 1e-3  # an origin with less of all that is paid after the last age is not worth a warning


def collapsed_weights(method: str, capital_table: pd.DataFrame) -> Iterator[Notice]:
    """Warn if the weights rest on too few draws while capital is still held.

    Args:
        method: The margin method. Those that have no weights never warn.
        capital_table: A row for each time, with its `years` and its median `ess`.
    """
    before_the_end = capital_table[:-1]
    collapsed = before_the_end[before_the_end["ess"] < COLLAPSED_ESS.get(method, 0)]
    if collapsed.empty:
        return
    earliest = collapsed.iloc[0]
    text = (
        f"The weights have collapsed: after {earliest['years']:g} year(s) their median effective sample size is "
        f"{earliest['ess']:.0f}. Later capital, and so the margin, is understated; more draws reduce that."
    )
    yield Notice("weights_collapsed", text)


def origins_past_last_age(forecast: Forecast) -> Iterator[Notice]:
    """Warn of old origins that may already have paid the case reserves which, with no tail, the model pays next."""
    if forecast.tail or forecast.beyond is None:
        return
    triangle = forecast.triangle
    after_last_age = forecast.beyond.mean(axis=0)
    is_past_last_age = triangle.calendar[:, -1] < 0
    is_material = np.abs(after_last_age) > NEGLIGIBLE_SHARE * np.abs(after_last_age).sum()
    positions = np.flatnonzero(is_past_last_age & is_material)
    if not len(positions):
        return
    origins = triangle.labels(positions)
    text = (
        f"Origin {listed(origins)} passed the last age before the valuation date. The "
        f"{after_last_age[positions].sum():,.0f} expected after that age counts as unpaid, though some may have been "
        "paid since; give the later ages if you have them, or a tail."
    )
    yield Notice("past_last_age", text, origins=origins)


def other_method(model: str, method_used: str, options: MarginOptions) -> Iterator[Notice]:
    """Warn if `exact` stood in for `monograph`, or the reverse. A model that allows neither does not warn."""
    if method_used != options.method and method_used in WHY_NOT_AVAILABLE:
        text = f"{model} {WHY_NOT_AVAILABLE[options.method]}, so its margin is by the {method_used} method."
        yield Notice("other_margin_method", text)


def misleading_formula(options: MarginOptions) -> Iterator[Notice]:
    """Warn that the formula `solvency2` is not that of the regulation, despite its name."""
    if options.formula == "solvency2":
        text = (
            "The formula solvency2 is the monograph's footnote 21, and not the regulation. For Article 37, use the "
            "preset solvency2-2016 or solvency2-2027."
        )
        yield Notice("formula_not_regulation", text)


def noisy_margin(margin: float, monte_carlo_error: float) -> Iterator[Notice]:
    """Warn if the margin's Monte Carlo error is a large share of it."""
    if monte_carlo_error > LARGE_MC_ERROR * margin:
        share = monte_carlo_error / margin
        text = f"The margin's Monte Carlo error is {share:.0%} of it; use more draws and scenarios."
        yield Notice("margin_noisy", text)


def short_curve(basis: Basis, triangle: Triangle, payment_periods: int) -> Iterator[Notice]:
    """Warn if the yield curve ends before the middle of the last of the `payment_periods`. A flat rate never ends."""
    is_flat = len(basis.curve) == 1
    last_maturity, _ = basis.curve[-1]
    years_to_last_payment = (payment_periods - 0.5) * triangle.step / 12
    if not is_flat and last_maturity < years_to_last_payment:
        text = f"The yield curve ends at {last_maturity:g} years; its last rate is used beyond that."
        yield Notice("curve_too_short", text)
