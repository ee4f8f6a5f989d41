"""CRPS and the tests of uniformity."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from runoff.scoring import one_fit, study
from runoff.scoring.pairwise import pairwise


def test_crps_matches_the_closed_form_for_a_normal():
    sample, z = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000), 0.7
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert one_fit.crps(sample, z) == pytest.approx(exact, rel=1e-4)


def test_the_two_ks_statistics_differ_as_the_monograph_defines_them():
    result = study.uniformity(np.array([30.0, 55, 80, 99]))
    assert (result["ks"], result["ks_monograph"], result["ks_critical"]) == pytest.approx((30, 5, 68))


def test_anderson_darling_matches_scipy():
    p = np.random.default_rng(1).beta(1.3, 1, 60)
    expected = stats.goodness_of_fit(stats.uniform, p, known_params={"loc": 0, "scale": 1}, n_mc_samples=1).statistic
    assert study.anderson_darling(100 * p) == pytest.approx(expected)


def test_failed_and_unconverged_fits_are_counted_in_every_statistic():
    fits = pd.DataFrame(
        {
            "model": ["a"] * 3 + ["b"] * 3,
            "group": list("123123"),
            "status": ["ok", "unconverged", "failed", "ok", "ok", "ok"],
            "percentile": [2, 50, np.nan, 40, 50, 60],
            "elpd_loo": [1, 5, np.nan, 2, 3, 4],
        }
    ).assign(
        period="p",
        line="CA",
        loss="paid",
        refused=False,
        outcome=9,
        estimate_last_age=9,
        crps=1,
        log_score=0,
        elpd_test=np.nan,
        elpd_next=np.nan,
        one_year_percentile=np.nan,
    )
    row = study.validation(fits).set_index(["model", "line"]).loc["a", "ALL"]
    assert tuple(row[["n", "n_triangles", "n_failed", "n_unconverged", "coverage_90"]]) == (2, 3, 1, 1, 0.5)
    pair = pairwise(fits).query("line == 'ALL' and model == 'a'").iloc[0]
    assert tuple(pair[["wins", "n", "n_left_out"]]) == (1, 2, 1)


@pytest.mark.parametrize("level", [0.02, 0.5, 0.9, 0.995])
def test_the_log_score_is_the_density_of_the_amount_with_its_jacobian(level):
    truth = stats.lognorm(0.8, scale=3000)
    draws, outcome = truth.ppf((np.arange(10_000) + 0.5) / 10_000), truth.ppf(level)
    assert one_fit.log_score(draws, outcome, 500) == pytest.approx(truth.logpdf(outcome) + np.log(500), abs=0.15)
    assert one_fit.log_score(7 * draws, 7 * outcome, 3500) == pytest.approx(one_fit.log_score(draws, outcome, 500))
    assert -40 < one_fit.log_score(draws, -1e6, 500) < -10
