"""One liability: its parts add up under every model, whatever the tail and however much is earned."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import annual, first_ages, sample, triangle

import runoff
from runoff import InputError, Result
from runoff.fitting.job import forecast_of_loss
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.methods.tails.options import CURVES, TailOptions
from runoff.models.registry import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
BUILT_IN = [name for name in MODELS if not name.startswith("stan")]
LIGHT = {"draws": 400, "sampler": {"chains": 2, "warmup": 30, "iterations": 50, "attempts": 1}}
TAILS = st.sampled_from(["auto", *CURVES]) | st.floats(0.95, 2).filter(lambda factor: factor != 1)


@cache
def fit_once(model):
    job = plan(triangle(), model, "paid", FitSettings(**LIGHT), 1, "stanli")
    return job, forecast_of_loss(job.run(), "paid")


def result(model, tail=1.0, earned=1.0, **more):
    job, forecast = fit_once(model)
    job = replace(job, tail=TailOptions(factor=tail, **more))
    shares = None if earned == 1 else np.append(np.ones(9), earned)
    return Result(triangle(), job.finish(replace(forecast, earned=shares)), job, FitSettings(**LIGHT))


@pytest.mark.parametrize("model", BUILT_IN)
@given(tail=TAILS, earned=st.sampled_from([1, 0.75]), larger=st.floats(0, 1))
def test_the_parts_add_up_and_a_larger_tail_never_lowers_the_liability(model, tail, earned, larger):
    ours = result(model, tail, earned)
    table = ours.summary()
    assert (table.paid + table.case + table.ibnr).to_numpy() == pytest.approx(table.estimate.to_numpy())
    assert (table.to_last_age + table.in_tail).to_numpy() == pytest.approx(table.unpaid.to_numpy(), abs=1e-6)
    same = [ours.cash_flows().expected.sum(), table.unpaid["Total"], ours.reserve_draws(periods=200).mean()]
    assert same == pytest.approx([ours.reserve] * 3, rel=1e-5)
    assert ours.reserve_draws(to_age=120).mean() == pytest.approx(table.to_last_age["Total"], rel=1e-5)
    assert ours.reserve_draws(periods=2).mean() == pytest.approx(ours.cash_flows().expected[:2].sum(), rel=1e-5)
    if not isinstance(tail, str):
        assert result(model, tail + larger, earned).reserve >= ours.reserve


@pytest.mark.parametrize("model", BUILT_IN)
def test_a_tail_of_one_with_no_spread_changes_nothing(model):
    assert result(model, 1, sd=0).reserve_draws(True) == pytest.approx(fit_once(model)[1].unpaid(), abs=1e-9)
    assert "with no tail" in result(model, 1, sd=0).ultimate_means


@pytest.mark.parametrize("model", ["mack", "crc"])
def test_a_typed_tail_multiplies_the_ultimate_and_adds_its_variance(model):
    plain, tailed = result(model), result(model, 1.1, sd=0.05)
    assert tailed.estimate == pytest.approx(1.1 * plain.estimate, rel=1e-3)
    assert tailed.se == pytest.approx(np.hypot(1.1 * plain.se, 0.05 * plain.estimate), rel=0.08)


def test_a_tail_is_paid_over_the_years_that_follow_unless_one_year_is_asked_for():
    slow, quick = (result("mack", 1.1, years=years).cash_flows() for years in (None, 1))
    assert (len(quick), quick.expected.iloc[-1]) == pytest.approx((10, 461.6), abs=0.1)
    assert len(slow) > 15
    assert slow.discounted.sum() < 0.98 * quick.discounted.sum()


def test_an_origin_past_the_last_age_takes_only_what_lies_beyond_its_own():
    short = runoff.fit(first_ages(triangle(), 6), "mack", tail={"factor": 1.2, "years": 3})
    table = short.summary()
    share = (table.in_tail / (table.estimate - table.in_tail)).to_numpy()
    assert share[[0, 1, 4, 9]] == pytest.approx([0, 0, 0.2, 0.2])
    assert share[3] == pytest.approx(0.2 - short.reserve_draws(True, periods=1)[:, 4].mean() / table.latest.iloc[4])
    assert short.cash_flows().expected.sum() == pytest.approx(short.reserve)
    assert short.notices[-1].code == "past_last_age"
    assert short.notices[-1].origins == ("1988", "1989", "1990", "1991")


def test_draws_over_a_span_are_the_cells_of_that_span():
    ours = result("mack")
    cube = fit_once("mack")[1].cumulative()
    assert ours.reserve_draws(True, to_age=36)[:, 8] == pytest.approx(cube[:, 8, 2] - cube[:, 8, 1], abs=0.01)
    assert not ours.reserve_draws(True, to_age=36)[:, :8].any()
    assert ours.reserve_draws(True, periods=2)[:, 9] == pytest.approx(cube[:, 9, 2] - cube[:, 9, 0], abs=0.01)
    assert ours.reserve_draws(to_age=240) == pytest.approx(ours.reserve_draws())
    with pytest.raises(InputError, match="in steps of 12, not 10"):
        ours.reserve_draws(to_age=10)


@pytest.mark.parametrize("model", ["bf", "blend"])
def test_the_tail_belongs_in_the_pattern_of_bornhuetter_ferguson(model):
    """Friedland's XYZ paid, at a loss ratio of 0.75, by chainladder 0.10.1."""
    options = {"models": ["bf"]} if model == "blend" else {}
    given = {"priors": {"expected_loss_ratio": 0.75}, "options": options}
    reserves = [runoff.fit(sample("friedland_xyz_auto_bi"), model, tail=tail, **given).reserve for tail in (1, 1.1)]
    assert reserves == pytest.approx([224_505, 254_014], rel=0.005)


def test_cape_cod_spreads_its_tail_by_premium_and_a_tail_among_the_options_is_the_same():
    table = runoff.fit(triangle(), "cape_cod", tail=1.1).summary()[:-1]
    assert (table.in_tail / table.premium).to_numpy() == pytest.approx(
        0.1 * (table.estimate - table.in_tail).sum() / 52_429, rel=0.005
    )
    ours, theirs = (
        runoff.fit(triangle(), "bf", priors={"expected_loss_ratio": 0.7}, **tail).reserve
        for tail in ({"tail": 1.1}, {"options": {"tail": {"factor": 1.1}}})
    )
    assert ours == theirs
    with pytest.raises(InputError, match="one tail, not both"):
        runoff.fit(triangle(), "odp", tail="auto", options={"tail": {"factor": 1.1}}, draws=200)


def test_a_firm_expected_loss_ratio_is_the_ultimate_one_in_verralls_bornhuetter_ferguson():
    """The standard error is 12% of the estimate, so four Monte Carlo errors of the mean are 1.1%."""
    priors = {"expected_loss_ratio": 0.95}
    fit = runoff.fit(triangle(), "verrall_bf", tail=1.25, priors=priors, options={"prior_cv": 1e-4}, draws=2000)
    to_ultimate = 1.25 * fit_once("mack")[1].details["factors"].prod()
    assert fit.summary().reserve["1997"] == pytest.approx(0.95 * 4962 * (1 - 1 / to_ultimate), abs=0.011 * 4962)


@pytest.mark.parametrize(("model", "loss"), [("crc", "paid"), ("ipi", "incurred")])
def test_a_firm_expected_loss_ratio_is_the_ultimate_one_tail_included(model, loss):
    """The ratio sets the level of this loss. A lognormal mean is 1% above it, with a Monte Carlo error of 0.4%."""
    firm = {"alpha_sd": 1e-3, "logelr_sd": 1e-3}
    priors = {"expected_loss_ratio": 0.95}
    fit = runoff.fit(triangle(), model, loss=loss, tail=1.25, priors=priors, options=firm, draws=2000)
    assert fit.summary().estimate["1997"] == pytest.approx(0.95 * 4962, rel=0.03)


def half_year(premium=None, first=0.2):
    """Ten equal origins with an ultimate of 1,000, valued at 30 June."""
    pattern, rng = 1000 * np.array([first, 0.6, 0.8, 0.9, 0.95, 0.98, 0.99, 1, 1, 1]), np.random.default_rng(2)
    data = annual([np.maximum.accumulate(pattern * rng.normal(1, 0.002, 10))[: 10 - w] for w in range(10)], premium)
    return replace(data, ages=tuple(age - 6 for age in data.ages), valuation=data.valuation - 6)


@pytest.mark.parametrize("model", ["mack", "odp", "cape_cod", "csr", "verrall_cl"])
@pytest.mark.parametrize("youngest_premium", [1400, 700])
def test_half_an_origin_is_reserved_and_the_other_half_is_shown_apart(model, youngest_premium):
    fit = runoff.fit(half_year([1400] * 9 + [youngest_premium]), model, **LIGHT)
    youngest = fit.summary().iloc[-2]
    assert (youngest.estimate, youngest.reserve, youngest.unearned) == pytest.approx((500, 300, 500), rel=0.02)
    assert fit.cash_flows().expected.sum() == pytest.approx(fit.reserve, rel=1e-5)
    assert "counts as 50% earned" in fit.warnings[-1]


def test_the_earned_share_can_be_given_and_one_that_the_payments_disprove_is_refused():
    assert runoff.fit(half_year(), "mack", earned=1).summary().estimate.iloc[-2] == pytest.approx(1000, rel=0.01)
    with pytest.raises(InputError, match=r"counts as 50% earned, but has paid 55%.*--earned"):
        runoff.fit(half_year(first=0.55), "mack")
    own = runoff.fit(half_year(), "odp", options={"first_period": 0.5}).summary().iloc[-2]
    assert (own.reserve, own.unearned) == pytest.approx((400, 400), rel=0.01)


@pytest.mark.parametrize("model", ["mack", "csr"])
def test_the_one_year_result_and_the_margin_cover_the_earned_part_alone(model):
    whole, half = (runoff.fit(triangle(), model, earned=earned, draws=2000) for earned in (1, 0.5))
    assert half.one_year_draws().std() < 0.9 * whole.one_year_draws().std()
    if model == "csr":
        margin = half.margin(scenarios=20)
        assert margin.capital.estimate[0] == pytest.approx(half.estimate, rel=0.003)
        assert margin.undiscounted == pytest.approx(half.reserve)


def test_a_premium_that_could_be_either_must_be_named_where_the_reserve_rests_on_it():
    data, given = half_year([1400] * 9 + [1000]), {"expected_loss_ratio": 0.7}
    with pytest.raises(InputError, match="youngest_premium to whole or to_date"):
        runoff.fit(data, "bf", options=given)
    fits = (runoff.fit(data, "bf", options=given | {"youngest_premium": basis}) for basis in ("whole", "to_date"))
    expected = [(200 + 0.8 * 0.7 * premium) / 2 for premium in (1000, 2000)]
    assert [fit.summary().estimate.iloc[-2] for fit in fits] == pytest.approx(expected, rel=0.01)


def test_a_cut_below_what_is_incurred_is_refused_too():
    with pytest.raises(InputError, match="counts as 25% earned, but has incurred 56%"):
        runoff.fit(triangle(), "mack", loss="incurred", earned=0.25)
