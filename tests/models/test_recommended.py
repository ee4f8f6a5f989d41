"""The recommended model: its recursion, its exact update, and that it never sees an outcome."""

from dataclasses import replace

import numpy as np
import pytest
from support import edited, fitted, run_model, triangle

import runoff
from runoff.errors import InputError
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.models.cross_classified.log_data import SettlementPriors
from runoff.models.recommended import model as recommended
from runoff.models.recommended import recursion
from runoff.scoring.dependency import dependency
from runoff.scoring.one_fit import residuals

MODEL = "recommended"


def with_values(data, **values):
    return replace(data, values=values)


def test_later_cells_and_names_change_nothing():
    data = triangle()
    other = replace(edited(data, data.calendar > 0, 7.0), line="Marine", group="1")
    assert np.array_equal(run_model(other, MODEL).development, fitted(MODEL).development)
    request = plan(data, MODEL, "paid", FitSettings(), 1, "stanli").request
    shown, altered = (recommended.run(replace(request, triangle=each))[0] for each in (data, other))
    assert np.array_equal(shown.development, altered.development)


def test_a_triangle_without_noise_develops_by_its_own_pattern():
    data = triangle()
    reported, settled = 1 - 0.6 ** np.arange(1, 11), 1 - 0.7 ** np.arange(1, 11)
    incurred = np.outer(0.7 * data.premium, reported)
    forecast = run_model(with_values(data, paid=incurred * settled, incurred=incurred), MODEL)
    truth = incurred[:, -1] * settled[-1] - forecast.latest
    assert forecast.unpaid().mean(axis=0).sum() == pytest.approx(truth.sum(), rel=0.03)


def test_the_gaussian_of_the_exact_update_is_the_distribution_that_was_simulated():
    forecast = fitted(MODEL)
    gaussian = recommended.future(forecast, SettlementPriors(), np.arange(0, forecast.draws, 10))
    logs = np.log(forecast.cumulative()[:, forecast.triangle.future("paid")])
    mean = gaussian.mean[:, :45]
    covariance = gaussian.covariance[:, :45, :45].mean(axis=0) + np.cov(mean.T)
    sd = np.sqrt(np.diag(covariance))
    assert np.abs((logs.mean(axis=0) - mean.mean(axis=0)) / sd).max() < 0.05
    assert np.abs((np.cov(logs.T) - covariance) / np.outer(sd, sd)).max() < 0.1


def test_the_drift_is_shrunk_unless_the_data_contradict_its_prior():
    growth, precision = np.array([[0.01, 1.0]]), np.full((1, 2), 1 / 0.02**2)
    mean, se = recursion._shrunk(growth, precision, np.zeros(2), np.full(2, 0.02))
    assert (mean[0], se[0]) == pytest.approx((0.005, 0.02 / 2**0.5))
    assert mean[1] == pytest.approx(1, abs=0.001)


def test_without_incurred_it_is_csr_and_says_so():
    forecast = run_model(with_values(triangle(), paid=triangle().values["paid"]), MODEL)
    assert "this is the CSR model" in forecast.warnings[0]
    assert forecast.total().mean() == pytest.approx(fitted("csr").total().mean(), rel=0.005)


def test_it_needs_no_premium_and_warns_of_what_it_does_not_use():
    forecast = run_model(replace(triangle(), premium=None), MODEL)
    assert forecast.warnings == ("Without premium for every origin, none is drawn towards the usual loss ratio.",)
    assert forecast.total().mean() == pytest.approx(fitted(MODEL).total().mean(), rel=0.02)
    assert "none of the priors" in run_model(triangle(), MODEL, priors={"expected_loss_ratio": 0.7}).warnings[0]


def test_open_case_reserves_at_the_last_age_are_named_and_reach_the_best_estimate():
    values = triangle().values
    with pytest.warns(runoff.RunoffWarning, match="expected to be open at the last age"):
        result = runoff.fit(with_values(triangle(), paid=0.9 * values["paid"], incurred=values["incurred"]), MODEL)
    assert result.cash_flows()["expected"].sum() - result.reserve == pytest.approx(result.estimate / 9, rel=0.1)


@pytest.mark.parametrize(
    ("value", "message"), [(0, "not positive at origin 1997 at 12 months"), (np.nan, "end at different ages")]
)
def test_a_latest_incurred_amount_that_it_cannot_start_from_is_refused(value, message):
    incurred = triangle().values["incurred"].copy()
    incurred[(9, 0) if value == 0 else (8, 1)] = value
    with pytest.raises(InputError, match=message):
        run_model(with_values(triangle(), paid=triangle().values["paid"], incurred=incurred), MODEL)


def test_its_margin_is_always_exact():
    margin = runoff.fit(triangle(), MODEL).margin(method="monograph", scenarios=20)
    assert margin.method == "exact"
    assert any("no posterior draws to reweight" in text for text in margin.warnings)


def test_a_line_is_correlated_with_itself_and_has_residuals_to_plot():
    forecast, other = fitted(MODEL), fitted(MODEL, line="PA")
    assert dependency((forecast, forecast), (triangle(), triangle()), 1).scores["mean_rho"] > 0.95
    assert abs(dependency((forecast, other), (triangle(), triangle("PA")), 1).scores["mean_rho"]) < 0.5
    assert residuals(forecast).groupby("by").size().to_dict() == {"age": 9, "calendar": 9, "origin": 9}


def with_late_claim(origin, size):
    """The origin is `size` times as large as it was, and triples on the latest diagonal."""
    data = triangle()
    by = np.where(np.arange(10) == origin, size, 1.0)
    jump = np.where((np.arange(10) == origin)[:, None] & (data.calendar >= 0), 3, 1)
    return replace(data, values={m: v * by[:, None] * jump for m, v in data.values.items()}, premium=data.premium * by)


@pytest.mark.parametrize(("origin", "size"), [(1, 0.01), (2, 0.01), (4, 0.01), (2, 1)])
def test_one_late_claim_does_not_become_every_origins_development(origin, size):
    reserve, usual = (
        f.unpaid().sum(axis=1).mean() for f in (run_model(with_late_claim(origin, size), MODEL), fitted(MODEL))
    )
    assert reserve == pytest.approx(usual, rel=0.1)


def test_a_result_that_a_few_cells_drive_says_so():
    assert any(
        "108 to 120 months rests on one or two" in text for text in run_model(with_late_claim(0, 0.01), MODEL).warnings
    )
    assert any("far from the chain ladder's" in text for text in run_model(with_late_claim(2, 1), MODEL).warnings)


def test_incurred_in_another_unit_is_refused():
    values = triangle().values
    with pytest.raises(InputError, match="in one unit and on one basis"):
        run_model(with_values(triangle(), paid=values["paid"], incurred=values["incurred"] / 1000), MODEL)


@pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
def test_doubtful_payments_after_the_last_age_are_named():
    data = triangle()
    short = replace(data, ages=data.ages[:4], values={m: v[:, :4] for m, v in data.values.items()})
    assert "Origin 1988, 1989" in " ".join(runoff.fit(short, MODEL).margin(scenarios=20).warnings)
    small, large = (" ".join(runoff.fit(short, MODEL, tail=tail).warnings) for tail in (1.001, 1.5))
    assert ("looks too small" in small, "looks too small" in large, "passed the last age" in large) == (
        True,
        False,
        True,
    )
