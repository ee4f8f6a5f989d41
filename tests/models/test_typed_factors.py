"""Typing a factor that a model derived moves neither its reserve nor, by much, its risk."""

from dataclasses import astuple, dataclass

import numpy as np
import pytest
from support import annual, edited, reserve

from runoff.core.settings_base import parse
from runoff.fitting.job import forecast_of_loss
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.methods.factors import FactorOptions, select_factors

MODELS = ["mack", "odp", "bf", "cape_cod"]
SHARES = np.array([0.25, 0.25, 0.17, 0.12, 0.08, 0.05, 0.035, 0.025, 0.012, 0.008])
SCALE = 40  # an increment's variance over its mean


@dataclass(frozen=True)
class Figures:
    reserve: float
    se: float
    one_year_se: float


def book(seed=1):
    paid = SCALE * np.random.default_rng(seed).gamma(10_000 * SHARES / SCALE, size=(10, 10)).cumsum(axis=1)
    return annual([row[: 10 - w] for w, row in enumerate(paid)], premium=14_000)


def figures(model, triangle, **options):
    settings = parse(FitSettings, {"draws": 4000, "options": {model: options}})
    job = plan(triangle, model, "paid", settings, 1, "stanli")
    forecast = forecast_of_loss(job.run(), "paid")
    emergence = job.model.emergence(forecast, job.request.options, np.ones(len(triangle.origins)), 1)
    return Figures(reserve(forecast), forecast.total().std(), emergence.changes[0].std())


def derived(triangle, **options):
    factors = select_factors(triangle, "paid", FactorOptions(**options)).factors
    return dict(zip(triangle.ages[:-1], factors.tolist(), strict=True))


def every_ratio(triangle, age):
    return [{"origin": origin, "age": age} for origin in triangle.origins[: -age // 12]]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("options", [{}, {"recent": 3}, {"average": "simple"}, {"exclude_diagonals": ["2008"]}])
@pytest.mark.parametrize("every", [1, 3])
def test_typing_the_derived_factors_changes_nothing(model, options, every):
    triangle = book()
    typed = dict(list(derived(triangle, **options).items())[::every])
    with_typed = figures(model, triangle, factors=typed, **options)
    assert astuple(with_typed) == pytest.approx(astuple(figures(model, triangle, **options)), rel=1e-9)


@pytest.mark.parametrize("age", [12, 24, 60, 108])
@pytest.mark.parametrize("options", [{}, {"recent": 4}, {"average": "simple"}])
def test_mack_keeps_the_risk_of_a_typed_age_whose_ratios_are_all_excluded(age, options):
    triangle = book()
    typed = {age: derived(triangle, **options)[age]}
    with_typed = figures("mack", triangle, factors=typed, exclude=every_ratio(triangle, age), **options)
    assert astuple(with_typed) == pytest.approx(astuple(figures("mack", triangle, **options)), rel=1e-9)


@pytest.mark.parametrize("model", MODELS[1:])
@pytest.mark.parametrize("age", [12, 24, 60, 108])
def test_a_bootstrap_keeps_a_typed_age_whose_ratios_are_all_excluded(model, age):
    """The pool loses up to 9 of its 55 residuals, which moves its standard deviation by some 5%."""
    triangle = book()
    with_typed = figures(model, triangle, factors={age: derived(triangle)[age]}, exclude=every_ratio(triangle, age))
    plain = figures(model, triangle, centre=True)
    assert with_typed.reserve == pytest.approx(plain.reserve, rel=0.005)
    assert (with_typed.se, with_typed.one_year_se) == pytest.approx((plain.se, plain.one_year_se), rel=0.1)


@pytest.mark.parametrize("model", ["mack", "odp"])
@pytest.mark.parametrize("cell", [(0, 9), (slice(0, 2), 8)])
def test_a_factor_typed_where_no_ratio_is_on_file_is_applied(model, cell):
    triangle = edited(book(), cell, np.nan)
    typed = {96: 1.05, 108: 1.1}
    ladder = select_factors(triangle, "paid", FactorOptions(factors=typed))
    expected = (ladder.projected[:, -1] - ladder.latest).sum()
    assert figures(model, triangle, factors=typed).reserve == pytest.approx(expected, rel=0.005)


def test_mack_takes_a_factor_with_no_ratio_on_file_to_be_as_uncertain_as_one_ratio():
    """The oldest origin has only the last link to come, with a parameter error of `sigma^2 C^2 / mean C`."""
    triangle = edited(book(), (0, 9), np.nan)
    settings = parse(FitSettings, {"draws": 1000, "options": {"mack": {"factors": {108: 1.1}}}})
    forecast = forecast_of_loss(plan(triangle, "mack", "paid", settings, 1, "stanli").run(), "paid")
    amounts = select_factors(triangle, "paid", FactorOptions(factors={108: 1.1})).projected[:, -2]
    variance = forecast.details["sigma"][-1] ** 2
    assert forecast.moments.se[0] ** 2 == pytest.approx(variance * (amounts[0] + amounts[0] ** 2 / amounts.mean()))
