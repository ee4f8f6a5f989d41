"""Mack's model, against chainladder and Merz and Wuthrich."""

import chainladder as cl
import pytest
from support import annual, run_model

import runoff
from runoff.core import liability

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")


@pytest.mark.parametrize("name", ["raa", "genins"])
def test_macks_log_linear_rule_and_tail_match_chainladder(name):
    sample = cl.load_sample(name)
    developed = cl.Development(sigma_interpolation="log-linear").fit_transform(sample)
    for tail in (None, 1.05):
        theirs = cl.MackChainladder().fit(cl.TailConstant(tail).fit_transform(developed) if tail else developed)
        options = {"last_sigma": "log_linear", "tail": tail and {"factor": tail}}
        ours = runoff.fit(runoff.from_chainladder(sample), "mack", options=options)
        assert ours.estimate == pytest.approx(theirs.ultimate_.sum(), rel=1e-6)
        assert ours.se == pytest.approx(theirs.total_mack_std_err_.to_numpy().item(), rel=1e-4)
        assert ours.reserve_draws().std() == pytest.approx(ours.se, rel=0.02)


def test_a_zero_counts_in_the_factor():
    forecast = run_model(annual([[0, 10, 12, 12], [5, 11, 13], [6, 12], [4]]), "mack")
    assert forecast.details["factors"][0] == pytest.approx(33 / 11)


@pytest.mark.parametrize("name", ["raa", "genins", "ukmotor", "abc", "quarterly"])
def test_mack_agrees_with_chainladder(name):
    sample = cl.load_sample(name)
    sample = sample["paid"] if name == "quarterly" else sample
    theirs = cl.MackChainladder().fit(cl.Development(sigma_interpolation="mack").fit_transform(sample))
    ours = runoff.fit(runoff.from_chainladder(sample), "mack", earned=1)  # chainladder projects whole origins
    assert ours.summary().estimate[:-1].to_numpy() == pytest.approx(theirs.ultimate_.values.ravel(), rel=1e-6)
    assert ours.se == pytest.approx(theirs.total_mack_std_err_.to_numpy().item(), rel=1e-6)


def test_merz_wuthrich_on_their_own_triangle():
    forecast = run_model(runoff.from_chainladder(cl.load_sample("mw2008")), "mack")
    assert liability.totals(forecast)["reserve"] == pytest.approx(2_237_826, abs=1)
    assert (forecast.moments.total_se, forecast.moments.one_year_se) == pytest.approx((108_401, 81_080), abs=1)
