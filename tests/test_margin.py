"""Best estimates, both margin methods, and diversification."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import fitted, run_model, scaled, triangle

from runoff.capital import exact
from runoff.capital.basis import Basis
from runoff.capital.copula import Copula, nearest_correlation, require_valid, uniform_correlation
from runoff.capital.diversify import diversify
from runoff.capital.margin import MarginOptions, outlook, risk_margin
from runoff.capital.mixture import Mixture
from runoff.capital.regression import margin_regression
from runoff.capital.reweighting import Reweighter
from runoff.capital.yield_curve import read_curve
from runoff.errors import InputError
from runoff.fitting import FitSettings, plan
from runoff.scoring.one_year import one_year
from runoff.tail import Tail, with_tail

pytestmark = pytest.mark.xdist_group("fits")


def job(model="csr", data=None, loss="paid"):
    return plan(data or triangle(), model, loss, FitSettings(), 1, "stanli")


def margin(forecast, **options):
    chosen = MarginOptions(**options)
    return risk_margin(forecast, job(forecast.model), chosen, chosen.basis())


@cache
def small(model="csr", factor=1):
    return run_model(scaled(triangle(), factor), model, draws=600)


@cache
def outlooks():
    return [
        outlook(fitted("csr", line=line), job(data=triangle(line)), MarginOptions(scenarios=30), Basis())
        for line in ("CA", "PA")
    ]


def mixture(forecast):
    own = job(forecast.model)
    return Mixture(forecast, partial(own.model.future, forecast, own.request.options), "paid", 1, forecast.draws)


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
    path = mix.simulate(rng.integers(mix.particles, size=1), rng)
    state = mix.start(1)
    for _ in range(years):
        state = mix.advance(state, path)
    updated = exact._ultimates(mix, years, np.ones(1), rng)(state, 200_000)[0] * mix.unit

    amounts = np.exp(path[:, 0] + mix.centre)[np.argsort(mix.order)].reshape(len(mix.masks), -1)
    values = {measure: forecast.triangle.values[measure].copy() for measure in mix.masks}
    for measure, simulated in zip(mix.masks, amounts, strict=True):
        values[measure][mix.masks[measure]] = simulated
    later = replace(forecast.triangle, values=values, valuation=forecast.triangle.valuation + 12 * years)
    refit = run_model(later, model, draws=20_000).total()
    assert mix.estimate(state)[0] * mix.unit == pytest.approx(refit.mean(), abs=0.1 * refit.std())
    assert Basis().capital(updated) == pytest.approx(Basis().capital(refit), rel=0.1)


@pytest.mark.parametrize(
    ("model", "loss"), [("csr", "paid"), ("ipi", "paid"), ("cay", "incurred"), ("scc", "paid"), ("recommended", "paid")]
)
def test_the_mean_of_next_years_estimate_is_todays(model, loss):
    forecast = fitted(model, loss)
    result = one_year(forecast, job(model, loss=loss), triangle(), 4000)
    assert abs(result.changes.mean()) < 4 * result.se / np.sqrt(1000)
    assert 0.3 * forecast.total().std() < result.se < forecast.total().std()


def test_the_realised_one_year_change_matches_a_refit():
    refit = run_model(replace(triangle(), valuation=triangle().valuation + 12), "csr").total()
    result = one_year(fitted("csr"), job(), triangle(), 10_000)
    assert result.actual == pytest.approx(refit.mean() - fitted("csr").total().mean(), abs=0.1 * refit.std())


def test_the_one_year_horizon_holds_less_capital_and_the_same_in_the_last_year():
    short, long = (
        margin(fitted("csr"), horizon=horizon, scenarios=100).capital.capital for horizon in ("one-year", "ultimate")
    )
    assert (short[:7] < long[:7]).all()
    assert short[8] == pytest.approx(long[8], rel=0.05)


@given(st.floats(-0.02, 0.2), st.sampled_from(["monograph", "solvency2", "article37"]), st.sampled_from([1, 0.25]))
def test_equal_risk_free_and_risky_rates_give_no_margin(rate, formula, years):
    assert not Basis(curve=((1, rate),), cost_of_capital=0, formula=formula).prices(10, years).any()


@given(st.lists(st.floats(0, 1e6), min_size=2, max_size=12), st.floats(0, 0.1), st.sampled_from([1, 0.25, 1 / 12]))
def test_the_margin_is_the_capital_less_the_present_value_of_its_release(capital, rate, years):
    held, risky = np.array(capital), (1.06 + rate) ** years
    released = held * (1 + rate) ** years - np.append(held[1:], 0)
    expected = held[0] - released @ risky ** -np.arange(1, len(held) + 1)
    assert Basis(curve=((1, rate),)).prices(len(held), years) @ held == pytest.approx(expected, abs=1e-6)


def test_the_solvency_ii_formulas():
    assert Basis(formula="solvency2").prices(3, 1) == pytest.approx(0.06 / 1.04 ** np.arange(3))
    assert Basis(formula="article37").prices(3, 1) == pytest.approx(0.06 / 1.04 ** np.arange(1, 4))


@pytest.mark.parametrize("method", ["exact", "monograph"])
@pytest.mark.parametrize("horizon", ["ultimate", "one-year"])
def test_the_margin_scales_with_the_currency_unit(method, horizon):
    ours, theirs = (
        margin(small(factor=by), method=method, horizon=horizon, scenarios=20, repeats=2) for by in (1, 1000)
    )
    assert theirs.risk_margin == pytest.approx(1000 * ours.risk_margin, rel=1e-3)


def test_tvar_and_var_of_a_normal():
    values = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    assert Basis(level=0.99).capital(values) == pytest.approx(stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01, rel=1e-3)
    assert Basis("var", 0.995).capital(values) == pytest.approx(stats.norm.ppf(0.995), rel=1e-4)


def test_an_uncertain_tail_holds_capital_to_the_end_and_other_models_fall_back():
    assert margin(with_tail(small(), Tail(factor=1.1, sd=0.02), 1), scenarios=20).capital.capital.iloc[-1] > 1000
    assert margin(small("scc"), scenarios=20).method == "monograph"
    with pytest.raises(InputError, match="needs a lognormal model"):
        margin(small("mack"))


def test_quarterly_periods_are_discounted_and_charged_by_the_quarter():
    data = replace(
        triangle(), starts=tuple(range(24000, 24030, 3)), origin_months=3, ages=tuple(range(3, 31, 3)), valuation=24030
    )
    forecast = run_model(data, "crc", draws=600)
    result, yearly = (margin(forecast, scenarios=20, horizon=horizon) for horizon in ("ultimate", "one-year"))
    assert result.cash_flows.discounted[0] == pytest.approx(result.cash_flows.expected[0] / 1.04**0.125)
    assert (list(result.capital.years[:3]), list(yearly.capital.years)) == ([0, 0.25, 0.5], [0, 1, 2, 3])


def test_a_yield_curve_discounts_at_its_spot_rates(tmp_path):
    (tmp_path / "curve.csv").write_text("Maturity;Spot rate\n1;2,0%\n5;0,03\n")
    basis = Basis(curve=read_curve(tmp_path / "curve.csv"))
    assert basis.discount(np.array([0.5, 1, 5, 8])) == pytest.approx([1.02**-0.5, 1 / 1.02, 1.03**-5, 1.03**-8])
    (tmp_path / "curve.csv").write_text("maturity,rate\n1,3.5\n")
    with pytest.raises(InputError, match="row 2: a rate of 350%"):
        read_curve(tmp_path / "curve.csv")


@pytest.mark.parametrize(("header", "message"), [("Term,Rate (%)", "0.1% or 10%"), ("Term (mths),Rate", "in years")])
def test_a_yield_curve_in_other_units_is_refused(tmp_path, header, message):
    (tmp_path / "curve.csv").write_text(f"{header}\n1,0.1\n")
    with pytest.raises(InputError, match=message):
        read_curve(tmp_path / "curve.csv")


def copula(rho, lines=2, freedom=None):
    return Copula(tuple(map(tuple, uniform_correlation(lines, rho))), freedom)


@given(st.sampled_from([None, 3]), st.sampled_from(["tvar", "var"]), st.floats(1, 1e4))
def test_perfectly_dependent_lines_get_no_credit(freedom, measure, second):
    result = diversify(outlooks(), np.array([831, second]), copula(1, freedom=freedom), Basis(measure), 1)
    assert result.credit == pytest.approx(0, abs=0.005 if measure == "var" else 1e-5)


@given(st.floats(-0.9, 0.9), st.floats(1, 1e4))
def test_allocations_add_up_to_the_total(rho, second):
    result = diversify(outlooks(), np.array([831, second]), copula(rho), Basis(), 1)
    assert result.allocated.sum() == pytest.approx(result.combined)


def test_normal_lines_diversify_by_the_square_root_rule_and_a_t_copula_gives_less_credit():
    spread = np.tile(stats.norm.ppf((np.arange(1000) + 0.5) / 1000), (3, 2, 1))
    lines = [replace(outlooks()[0], spread=spread)] * 3
    normal, heavy = (
        diversify(lines, np.array([1.0, 2, 3]), copula(0.25, 3, freedom), Basis(), 1) for freedom in (None, 3)
    )
    assert normal.combined == pytest.approx(np.sqrt(14 + 2 * 0.25 * 11), rel=0.01)
    assert heavy.credit < normal.credit - 0.02


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, 0.2], [0.3, 1]], "not symmetric, at row 1, column 2"),
        ([[1, 2], [2, 1]], "outside -1 to 1"),
        ([[0.9, 0], [0, 1]], "diagonal entry other than 1"),
        (uniform_correlation(3, -0.9), "not positive semi-definite"),
    ],
)
def test_an_invalid_matrix_is_refused_with_the_reason(rows, message):
    with pytest.raises(InputError, match=message):
        require_valid(np.array(rows, float))


def test_fitted_correlations_are_repaired():
    assert nearest_correlation(uniform_correlation(3, -0.9)) == pytest.approx(uniform_correlation(3, -0.5))


def test_the_regression_recovers_a_power_law_and_counts_what_it_leaves_out():
    best = np.array([10.0, 100, 1000, -5])
    margins = pd.DataFrame({"best_estimate": best, "risk_margin": 0.5 * np.abs(best) ** 0.8})
    row = margin_regression(margins.assign(period="p", model="m", method="m", horizon="h", line="CA")).iloc[0]
    assert (row.a, row.b, row.n_left_out) == pytest.approx((np.log(0.5), 0.8, 1))
