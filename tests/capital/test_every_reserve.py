"""Margins for every model and for the booked reserve, the presets, and the risk adjustment."""

from dataclasses import replace
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, sample, triangle

from runoff import InputError, book, fit, read_triangle
from runoff.capital.curves.read import read_curve
from runoff.capital.emergence import by_regression
from runoff.capital.options import MarginOptions
from runoff.capital.risk_adjustment import risk_adjustment
from runoff.capital.settings import MarginSettings
from runoff.methods.chain_ladder import chain_ladder
from runoff.models.bootstrap import odp

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
DATA = triangle().without_outcomes()
RUN_OFF = np.array(
    [81_080.55, 52_222.05, 38_517.49, 29_104.11, 10_109.00, 3_876.01, 1_281.30, 399.46]
)  # Merz and Wuthrich


@cache
def fitted(model, tail=1.0):
    return fit(DATA, model, tail=tail, engine="stanli")


def test_macks_capital_follows_the_published_run_off():
    result = fit(sample("mw2008"), "mack")
    one_year, ultimate = (result.margin(horizon=h, measure="var", level=0.995) for h in ("one-year", "ultimate"))
    multiple = one_year.initial_capital / RUN_OFF[0]
    assert (one_year.method, multiple) == ("merz_wuthrich", pytest.approx(2.576, abs=0.02))
    np.testing.assert_allclose(one_year.capital.capital, multiple * np.append(RUN_OFF, 0), rtol=2e-5)
    np.testing.assert_allclose(
        ultimate.capital.capital[:-1], multiple * np.sqrt((RUN_OFF[::-1] ** 2).cumsum()[::-1]), rtol=2e-5
    )


@pytest.mark.parametrize("name", ["mw2008", "genins"])
def test_re_reserving_agrees_with_merz_and_wuthrich_under_their_assumptions(name):
    """On Mack's own draws it must give their errors. On the bootstrap's, it must give the best linear estimate's.

    Both are linear approximations, which leave out a product of errors that grows to 4% by the last year.
    """
    mack, bootstrap = (fit(sample(name), model) for model in ("mack", "odp"))
    ones, ladder = np.ones(len(mack.triangle.origins)), chain_ladder(mack.triangle, "paid")
    theirs = mack._job.model.emergence(mack._forecast, mack._job.request.options, ones, 1).changes.std(axis=1)
    drawn = replace(mack._forecast, details={"factors": ladder.factors, "volume": ladder.volume})
    np.testing.assert_allclose(
        odp.MODEL.emergence(drawn, odp.OdpOptions(), ones, 1).changes.std(axis=1)[:5], theirs[:5], rtol=0.03
    )
    ours = odp.MODEL.emergence(bootstrap._forecast, odp.OdpOptions(), ones, 1).changes.std(axis=1)
    np.testing.assert_allclose(ours[:5], by_regression(bootstrap._forecast, ones, 1).changes.std(axis=1)[:5], rtol=0.03)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        ("mack", "merz_wuthrich"),
        ("odp", "re_reserving"),
        ("bf", "re_reserving"),
        ("cape_cod", "re_reserving"),
        ("glm", "regression"),
    ],
)
def test_a_model_with_no_likelihood_has_both_horizons(model, method):
    result = fitted(model, "auto")
    ultimate, one_year = (result.margin(horizon=horizon) for horizon in ("ultimate", "one-year"))
    worst = np.sort(result.reserve_draws())[-300:].mean() - result.reserve
    assert (ultimate.method, ultimate.undiscounted) == (method, pytest.approx(result.reserve, rel=1e-5))
    assert ultimate.initial_capital == pytest.approx(worst, rel=0.05)
    assert (one_year.capital.capital <= ultimate.capital.capital * 1.02).all()


@pytest.mark.slow
def test_the_presets_give_the_figures_of_the_prototype():
    before, after = (
        fitted("csr").margin(preset=f"solvency2-{year}", discounted_capital=False) for year in (2016, 2027)
    )
    assert (before.risk_margin, after.risk_margin) == pytest.approx((862, 647), abs=2 * before.risk_margin_mc_se)
    years = np.arange(len(after.capital))
    assert after.risk_margin == pytest.approx(
        0.0475 * after.capital.capital @ (np.maximum(0.96**years, 0.5) / 1.04 ** (years + 1))
    )


def test_a_preset_gives_way_to_what_is_set():
    assert MarginOptions(preset="solvency2-2027", cost_of_capital=0.06).cost_of_capital == 0.06
    (listed,) = MarginSettings(preset="solvency2-2027", level=0.99).variants()
    assert (listed.horizon, listed.cost_of_capital, listed.level, listed.taper) == ("one-year", 0.0475, 0.99, 0.96)
    assert "not the regulation" in fitted("mack").margin(formula="solvency2").warnings[0]


def test_capital_on_discounted_amounts_is_that_of_the_discounted_draws():
    result = fitted("odp")
    paid = np.diff([result.reserve_draws(periods=n) for n in range(10)], axis=0)
    values = np.sort(1.08 ** -(np.arange(9) + 0.5) @ paid)
    margin = result.margin(discounted_capital=True, risk_free_rate=0.08, risk_adjustment=0.9)
    assert margin.initial_capital == pytest.approx(values[-300:].mean() - values.mean(), rel=0.02)
    assert margin.risk_adjustment == pytest.approx(np.quantile(values, 0.9) - values.mean(), rel=1e-3)
    assert margin.by_origin.best_estimate.sum() == pytest.approx(margin.best_estimate)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.floats(0.6, 0.99))
def test_allocations_add_up_to_the_tail_expectation(seed, level):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(0, 0.5, (1000, 4)) @ rng.normal(1, 1, (4, 6))
    level = round(level, 2)
    adjustment = risk_adjustment(values, MarginOptions(risk_adjustment=level, risk_adjustment_measure="tvar"))
    total = np.sort(values.sum(axis=1))
    expectation = total[round(1000 * level) :].mean()
    assert adjustment.parts.sum() == pytest.approx(expectation - total.mean())
    assert adjustment.level == (total <= expectation).mean() > level


@pytest.mark.parametrize("model", ["recommended", "mack", "odp"])
@pytest.mark.parametrize("horizon", ["ultimate", "one-year"])
def test_booked_at_a_models_means_its_margin_is_the_models(model, horizon):
    result = fit(DATA, model, tail="auto", draws=2000)
    typed = {origin: {"amount": amount} for origin, amount in result.summary().estimate[:-1].items()}
    booking = book(DATA, {"default": {"ultimates": typed}}, models=model, tail="auto", draws=2000)
    ours, theirs = (each.margin(horizon=horizon, scenarios=20) for each in (booking, result))
    assert (ours.risk_margin, ours.undiscounted) == pytest.approx((theirs.risk_margin, theirs.undiscounted), rel=1e-5)


def test_a_higher_booking_holds_more_capital_and_incurred_methods_are_paid_on_the_paid_pattern():
    doubled = {
        origin: {"amount": row.paid + 2 * row.unpaid} for origin, row in fitted("mack").summary()[:-1].iterrows()
    }
    assert (
        1.7
        < book(DATA, {"default": {"ultimates": doubled}}, models="mack").margin().risk_margin
        / fitted("mack").margin().risk_margin
        < 2
    )
    booking = book(
        DATA, {"default": {"ultimates": {"default": {"weights": {"incurred_chain_ladder": 1}}}}}, models="mack"
    )
    developed, ages = 1 / chain_ladder(DATA, "paid").to_ultimate, DATA.latest_age("paid")[1:]
    next_year = booking.summary().unpaid[1:-1] @ ((developed[ages + 1] - developed[ages]) / (1 - developed[ages]))
    assert next_year < booking.cash_flows().expected[0] < next_year + booking.summary().unpaid["1988"]


@pytest.mark.parametrize("horizon", ["ultimate", "one-year"])
def test_a_margin_does_not_depend_on_the_grain(horizon):
    grains = (
        read_triangle(ROOT / "examples/motor-by-quarter.csv", as_of=2021, development_grain=g)
        for g in ("years", "quarters")
    )
    annual, quarterly = (fit(each, "odp", draws=4000).margin(horizon=horizon) for each in grains)
    assert quarterly.risk_margin / quarterly.initial_capital == pytest.approx(
        annual.risk_margin / annual.initial_capital, rel=0.1
    )


def test_a_curve_in_eiopas_layout(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Main_Menu"
    for name, extra in (("RFR_spot_with_VA", 0.002), ("RFR_spot_no_VA", 0)):
        rows = [
            [],
            [None, None, "Euro", "Austria", "United Kingdom"],
            [None, None, "EUR_31_12_2025_SWP", "AT_31_12_2025_SWP", "UK_31_12_2025_OIS"],
        ]
        rows += [[None, label, 1, 1, 1] for label in ("Coupon_freq", "LLP", "Convergence", "UFR", "alpha", "CRA", "VA")]
        rows += [[None, year, 0.02 + extra, 0.021, 0.04 + year / 1e4] for year in range(1, 151)]
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "curves.xlsx")
    assert read_curve(path, "EUR")[0] == (1, 0.02)
    assert read_curve(path, "GBP")[-1] == read_curve(path, "united kingdom")[-1] == (150, 0.055)
    with pytest.raises(InputError, match=r"has curves for Euro, Austria.*--currency"):
        read_curve(path)
    pd.DataFrame({"maturity": [1, 2], "EUR": [0.02, 0.025], "USD": [0.04, 0.045]}).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert read_curve(tmp_path / "a.csv", "usd") == ((1, 0.04), (2, 0.045))
