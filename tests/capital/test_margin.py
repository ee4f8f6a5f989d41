"""Best estimates and both margin methods."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import fitted, run_model, scaled, triangle

from runoff.capital import exact_update
from runoff.capital.basis import Basis
from runoff.capital.cell_likelihood import Reweighter
from runoff.capital.margin import risk_margin
from runoff.capital.margin_against_estimate import margin_regression
from runoff.capital.options import MarginOptions
from runoff.capital.reserve import Reserve
from runoff.core import liability
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.methods.tails.apply import with_tail
from runoff.methods.tails.options import TailOptions

pytestmark = pytest.mark.xdist_group("fits")


def job(model="csr", data=None, loss="paid"):
    return plan(data or triangle(), model, loss, FitSettings(), 1, "stanli")


def margin(forecast, **options):
    chosen = MarginOptions(**options)
    return risk_margin(Reserve.of_forecast(forecast, job(forecast.model)), chosen, chosen.basis())


@cache
def small(model="csr", factor=1):
    return run_model(scaled(triangle(), factor), model, draws=600)


def mixture(forecast):
    own = job(forecast.model)
    return exact_update.simulator_for(forecast, own, "paid", np.ones(10), forecast.draws)


def test_the_monographs_method_reproduces_his_margins_and_warns_of_collapse():
    """One fit's CSR margin has a Monte Carlo error of about 3%, nearly all from its draws, so six are averaged."""
    csr, ipi = (margin(fitted(model), method="monograph", scenarios=1000) for model in ("csr", "ipi"))
    others = [margin(run_model(triangle(), "csr", seed=seed), method="monograph") for seed in range(2, 7)]
    assert (csr.best_estimate, ipi.best_estimate) == pytest.approx((4727, 5634), rel=0.03)
    assert np.mean([each.risk_margin for each in (csr, *others)]) == pytest.approx(597, rel=0.1)
    assert ipi.risk_margin == pytest.approx(233, rel=0.1)
    assert csr.capital.ess[4] < 5
    assert "collapsed" in csr.warnings[0]


def test_the_exact_method_gives_the_converged_margin():
    result = margin(fitted("csr"), scenarios=1000)
    assert result.risk_margin == pytest.approx(831, rel=0.05)
    assert result.capital.capital.iloc[-1] == 0
    assert result.warnings == ()
    assert 0.6 < result.confidence_level < 0.8


def test_the_weights_of_equation_11_6_are_the_models_own_density():
    forecast, square = fitted("ipi"), triangle()
    lognormals = {measure: part.take(slice(50)) for measure, part in forecast.lognormals.items()}
    logs = np.log(np.concatenate([square.values[measure][square.future(measure)] for measure in lognormals]))
    *_, (_, _, ours) = Reweighter(forecast.triangle, lognormals, 1).log_weights(logs[None], 3)
    cells = (square.calendar > 0) & (square.calendar <= 3)
    expected = sum(part.log_density(square.values[measure], cells).sum(axis=1) for measure, part in lognormals.items())
    assert ours[0] == pytest.approx(expected - expected.max(), abs=0.01)


@pytest.mark.parametrize(("model", "years"), [("csr", 1), ("csr", 2), ("csr", 4), ("ipi", 2)])
def test_the_exact_update_matches_a_refit_on_simulated_diagonals(model, years):
    """Of IPI's 2,500 usual particles about 40 count after two years: an error nearly as large as the tolerance."""
    forecast = (
        fitted(model) if model == "csr" else run_model(triangle(), model, draws=14_000, sampler={"iterations": 3500})
    )
    mix, rng = mixture(forecast), np.random.default_rng(years)
    path = mix.simulate(rng.integers(len(mix.deviations), size=1), rng)
    state = mix.start(1)
    for _ in range(years):
        state = mix.advance(state, path)
    updated = mix.sample(state, "ultimate", 1, 200_000, rng)[0]

    amounts = np.exp(path[:, 0] + mix.normals.centres)[np.argsort(mix.cells.order)].reshape(len(mix.cells.masks), -1)
    values = {measure: forecast.triangle.values[measure].copy() for measure in mix.cells.masks}
    for measure, simulated in zip(mix.cells.masks, amounts, strict=True):
        values[measure][mix.cells.masks[measure]] = simulated
    later = replace(forecast.triangle, values=values, valuation=forecast.triangle.valuation + 12 * years)
    refit = run_model(later, model, draws=20_000).total()
    assert mix.snapshot(state).estimate[0] == pytest.approx(refit.mean(), abs=0.1 * refit.std())
    assert Basis().capital(updated) == pytest.approx(Basis().capital(refit), rel=0.1)


def test_the_one_year_horizon_holds_less_capital_and_the_same_in_the_last_year():
    short, long = (
        margin(fitted("csr"), horizon=horizon, scenarios=100).capital.capital for horizon in ("one-year", "ultimate")
    )
    assert (short[:7] < long[:7]).all()
    assert short[8] == pytest.approx(long[8], rel=0.05)


@pytest.mark.parametrize("method", ["exact", "monograph"])
@pytest.mark.parametrize("horizon", ["ultimate", "one-year"])
def test_the_margin_scales_with_the_currency_unit(method, horizon):
    ours, theirs = (
        margin(small(factor=by), method=method, horizon=horizon, scenarios=20, repeats=2) for by in (1, 1000)
    )
    assert theirs.risk_margin == pytest.approx(1000 * ours.risk_margin, rel=1e-3)


@pytest.mark.parametrize("method", ["exact", "monograph"])
def test_both_horizons_hold_capital_for_a_tail_until_it_is_paid(method):
    forecast = with_tail(fitted("csr"), TailOptions(factor=1.2, sd=0.05), 1)
    long, short = (
        margin(forecast, method=method, horizon=each, scenarios=20, repeats=1) for each in ("ultimate", "one-year")
    )
    draws = liability.reserve_draws(forecast)
    assert long.undiscounted == pytest.approx(draws.mean()) == long.best_estimate + long.discount
    assert long.initial_capital == pytest.approx(Basis().capital(draws), rel=0.05)
    for each in (long, short):
        assert len(each.capital) == len(each.cash_flows) + 1
        assert (each.capital.capital[:-1] > 0).all() and each.capital.capital.iloc[-1] == 0
    later = slice(10, None)  # only the tail is left, and the years' variances add up to the whole
    assert (short.capital.capital[later] ** 2).sum() == pytest.approx(long.capital.capital[10] ** 2, rel=1e-3)


def test_a_certain_tail_scales_the_capital():
    plain, tailed = (margin(with_tail(small(), TailOptions(factor=f), 1), scenarios=20) for f in (1, 1.2))
    assert tailed.risk_margin == pytest.approx(1.2 * plain.risk_margin, rel=1e-3)


def test_other_models_fall_back():
    assert margin(small("scc"), scenarios=20).method == "monograph"
    assert margin(small("mack")).method == "merz_wuthrich"


def test_quarterly_periods_are_discounted_by_the_quarter_and_charged_by_the_year():
    data = replace(
        triangle(), starts=tuple(range(24000, 24030, 3)), origin_months=3, ages=tuple(range(3, 31, 3)), valuation=24030
    )
    forecast = run_model(data, "crc", draws=600)
    result, yearly = (margin(forecast, scenarios=20, horizon=horizon) for horizon in ("ultimate", "one-year"))
    assert result.cash_flows.discounted[0] == pytest.approx(result.cash_flows.expected[0] / 1.04**0.125)
    assert list(result.capital.years) == list(yearly.capital.years) == [0, 1, 2, 3]


def test_the_regression_recovers_a_power_law_and_counts_what_it_leaves_out():
    best = np.array([10.0, 100, 1000, -5])
    margins = pd.DataFrame({"best_estimate": best, "risk_margin": 0.5 * np.abs(best) ** 0.8})
    row = margin_regression(margins.assign(period="p", model="m", method="m", horizon="h", line="CA")).iloc[0]
    assert (row.a, row.b, row.n_left_out) == pytest.approx((np.log(0.5), 0.8, 1))
