"""One elpd for every model, and the comparisons that are made with it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import edited, fitted, run_model, triangle

import runoff
from runoff.core.forecast import Forecast, cell_positions
from runoff.models.registry import MODELS
from runoff.scoring import hindsight, study
from runoff.scoring.held_out import elpd_next, smoothed_elpd
from runoff.scoring.one_fit import density_scores
from runoff.scoring.pairwise import pairwise

BASE = triangle()
PAID = BASE.values["paid"]
HELD_OUT = BASE.calendar > 0
NEXT = BASE.calendar == 1
QUICK_MODELS = [name for name, model in MODELS.items() if not model.program and not model.parts]


def forecast_of(amounts):
    """A forecast of `BASE` with these cumulative amounts, `(draw, cell)`."""
    return Forecast(BASE, "paid", amounts - BASE.latest_diagonal("paid")[np.nonzero(HELD_OUT)[0]])


def only(origin, age):
    cells = np.zeros(BASE.shape, bool)
    cells[origin, age] = True
    return cells


def lognormal_draws(sd, count=10_000):
    """Each cell's median is its outcome."""
    return PAID[HELD_OUT] * np.exp(sd * stats.norm.ppf((np.arange(count) + 0.5) / count))[:, None]


@pytest.mark.parametrize("sd", [0.01, 1.5])
@pytest.mark.parametrize("z", [-2, 0, 1])
def test_smoothed_draws_have_the_density_of_the_log_amount(sd, z):
    score = smoothed_elpd(forecast_of(lognormal_draws(sd)), PAID * np.exp(z * sd), only(9, 9))
    assert score == pytest.approx(stats.norm.logpdf(z * sd, scale=sd), abs=0.05)


def test_draws_that_are_not_positive_take_their_share_of_the_density_away():
    draws = lognormal_draws(0.1)
    whole, half = (smoothed_elpd(forecast_of(each), PAID, only(9, 9)) for each in (draws, np.vstack([draws, -draws])))
    assert half == pytest.approx(whole - np.log(2), abs=1e-4)


def test_one_far_outcome_costs_far_less_than_under_a_normal():
    score = smoothed_elpd(forecast_of(lognormal_draws(0.01)), PAID * np.exp(0.5), only(9, 9))
    assert stats.norm.logpdf(0.5, scale=0.01) < -1000
    assert -30 < score < -15


def test_a_far_outcomes_score_does_not_drift_with_the_number_of_draws():
    forecasts = [forecast_of(lognormal_draws(0.01, count)) for count in (500, 20_000)]
    few, many = (smoothed_elpd(forecast, PAID * np.exp(0.1), only(9, 9)) for forecast in forecasts)
    assert few == pytest.approx(many, abs=0.05)


@pytest.mark.parametrize("share", [1, 0.9, 0, -1])
def test_a_cell_with_no_variance_has_the_least_that_the_monograph_allows(share):
    score = smoothed_elpd(forecast_of(share * lognormal_draws(0, count=100)), PAID, only(9, 9))
    assert score == pytest.approx(stats.t.logpdf(np.log(max(share, 1e-6)), 4, scale=1e-5**0.5), abs=1e-3)


def test_macks_density_is_the_lognormal_with_his_mean_and_standard_error():
    mack = run_model(BASE, "mack")
    mean = mack.latest[-1] * mack.details["factors"].prod()
    log_variance = np.log1p((mack.moments.se[-1] / mean) ** 2)
    for z in (-2, 0, 2):
        outcomes = np.full(BASE.shape, mean * np.exp(z * log_variance**0.5 - log_variance / 2))
        exact = stats.norm.logpdf(z) - np.log(log_variance) / 2
        assert smoothed_elpd(mack, outcomes, only(9, 9)) == pytest.approx(exact, abs=0.08)


@pytest.mark.xdist_group("fits")
def test_smoothing_csrs_draws_gives_its_exact_scores():
    exact = density_scores(fitted("csr"), BASE)
    smoothed = density_scores(replace(fitted("csr"), lognormals={}), BASE)
    assert smoothed == pytest.approx({name: exact[name] for name in ("elpd_test", "elpd_next")}, rel=0.02)


@pytest.mark.parametrize("model", QUICK_MODELS)
def test_a_cell_that_is_not_positive_is_left_out_as_a_missing_one_is(model):
    forecast = run_model(BASE, model, draws=300)
    whole, nil, missing = (density_scores(forecast, edited(BASE, (9, 1), value)) for value in (PAID[9, 1], 0, np.nan))
    assert np.isfinite([whole["elpd_test"], whole["elpd_next"]]).all()
    assert nil == missing
    lost = smoothed_elpd(forecast, PAID, only(9, 1))
    assert {name: score + lost for name, score in nil.items()} == pytest.approx(whole, abs=1e-3)


def test_a_triangle_with_no_outcomes_has_neither_score():
    assert density_scores(run_model(BASE, "mack", draws=300), BASE.without_outcomes()) == {}


@pytest.mark.xdist_group("fits")
@pytest.mark.parametrize("model", ["cay", "ipi"])
def test_the_next_diagonal_is_scored_given_the_known_cells_alone(model):
    forecast = fitted(model, "incurred")
    incurred = BASE.values["incurred"]
    changed = density_scores(forecast, edited(BASE, BASE.calendar > 1, 1.0))
    by_cell = special.logsumexp(forecast.lognormal.log_density(incurred, NEXT), axis=0) - np.log(forecast.draws)
    assert changed["elpd_next"] == pytest.approx(by_cell.sum())


@pytest.mark.xdist_group("fits")
def test_a_neighbour_that_is_still_to_come_is_integrated_out():
    """With a hole in the latest diagonal, the cell below it follows an error that nobody knew."""
    holed = edited(BASE, (7, 2), np.nan).without_outcomes()
    posterior = fitted("cay", "incurred").lognormal
    lognormal = replace(posterior, rho=np.full_like(posterior.rho, 0.9)).take(np.zeros(20_000, int))
    future = holed.future("incurred")
    noise = np.random.default_rng(1).standard_normal((len(lognormal), future.sum()))
    logs = lognormal.simulate_logs(holed, "incurred", noise)[:, cell_positions(future)[8, 2]]
    values = np.where(only(8, 2), np.exp(logs.mean() + logs.std()), np.nan)
    values[7, 2] = 1.0  # it arrives late, and must not be used
    forecast = Forecast(holed, "incurred", noise, lognormals={"incurred": lognormal})
    simulated = stats.norm.logpdf(1) - np.log(logs.std())
    assert elpd_next(forecast, values)["elpd_next"] == pytest.approx(simulated, abs=0.03)


def test_hindsight_scores_the_first_diagonal_after_each_cut():
    rows = runoff.backtest(BASE, "mack", draws=2000).forecasts.set_index("since")
    then = runoff.fit(BASE.without_outcomes().at(BASE.valuation - 24), "mack", draws=2000)
    assert rows.elpd_next["1995-12-31"] == then.scores["elpd_next"] != then.scores["elpd_test"]


def own_book():
    """The fits and refits of a book with no outcomes, in which `b` refused the earliest cut."""
    key = {"period": "p", "line": "Motor", "group": "", "loss": "paid"}
    blank = dict.fromkeys(["percentile", "one_year_percentile", "elpd_loo", "elpd_test", "elpd_next"], np.nan)
    fits = pd.DataFrame({"model": ["a", "b"]}).assign(**key, **blank, status="ok", refused=False)
    refits = pd.DataFrame(
        {
            "model": list("aaaabbbb"),
            "since": list("43214321"),
            "elpd_next": [9, 7, 8, -50, 5, 8, 2, np.nan],
            "percentile": [50] * 7 + [np.nan],
        }
    )
    return fits, refits.assign(**key, actual=1, expected=1, crps=1, log_score=0)


def test_a_books_models_are_ranked_on_the_cuts_that_all_of_them_fitted():
    fits, refits = own_book()
    for table in (study.validation(fits, refits).query("line == 'ALL'"), hindsight.ranking(refits)):
        assert table.set_index("model").elpd_next.to_dict() == {"a": 8, "b": 5}


def test_a_pair_is_compared_on_the_forecasts_that_both_made():
    pairs = pairwise(*own_book()).query("line == 'ALL'").set_index("model")
    counts = pairs.loc["a", ["statistic", "evidence", "against", "wins", "n", "n_left_out"]]
    assert tuple(counts) == ("elpd_next", "hindsight", "b", 2, 3, 1)
    assert pairs.difference.to_dict() == {"a": 3, "b": -3}
    assert list(pairs.difference_se) == pytest.approx([stats.sem([4, -1, 6])] * 2)
