import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import fitted, triangle

from runoff.dependency import dependency, draw_rho
from runoff.scoring import density, single, study


def test_crps_matches_the_closed_form_for_a_normal():
    sample, z = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000), 0.7
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert single.crps(sample, z) == pytest.approx(exact, rel=1e-4)


def test_the_two_ks_statistics_differ_as_the_monograph_defines_them():
    result = study.uniformity(np.array([30.0, 55, 80, 99]))
    assert (result["ks"], result["ks_monograph"], result["ks_critical"]) == pytest.approx((30, 5, 68))


def test_anderson_darling_matches_scipy():
    p = np.random.default_rng(1).beta(1.3, 1, 60)
    expected = stats.goodness_of_fit(stats.uniform, p, known_params={"loc": 0, "scale": 1}, n_mc_samples=1).statistic
    assert study.anderson_darling(100 * p) == pytest.approx(expected)


def test_loo_matches_exact_leave_one_out_and_takes_a_constant_column():
    rng = np.random.default_rng(2)
    y = rng.normal(size=20)
    log_likelihood = stats.norm.logpdf(y, rng.normal(y.mean(), 20**-0.5, (8000, 1)))
    result = density.loo(np.column_stack([log_likelihood, np.full(8000, -1.0)]))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 19, np.sqrt(1 + 1 / 19))
    assert result.elpd == pytest.approx([*exact, -1], abs=0.02)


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
        elpd_test=np.nan,
        one_year_percentile=np.nan,
    )
    row = study.validation(fits).set_index(["model", "line"]).loc["a", "ALL"]
    assert tuple(row[["n", "n_triangles", "n_failed", "n_unconverged", "coverage_90"]]) == (2, 3, 1, 1, 0.5)
    pair = study.pairwise(fits).query("line == 'ALL' and model == 'a'").iloc[0]
    assert tuple(pair[["wins", "n", "n_left_out"]]) == (1, 2, 1)


def test_the_grid_draws_rho_from_its_posterior():
    rng = np.random.default_rng(3)
    pairs = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 12)
    grid = np.linspace(-0.999, 0.999, 999)
    weights = np.array([stats.multivariate_normal([0, 0], [[1, r], [r, 1]]).pdf(pairs).prod() for r in grid])
    weights *= stats.beta(2, 2).pdf((grid + 1) / 2)
    draws = draw_rho(np.tile(pairs[:, 0], (20_000, 1)), np.tile(pairs[:, 1], (20_000, 1)), rng)
    assert draws.mean() == pytest.approx(np.average(grid, weights=weights), abs=0.006)
    assert (draws**2).mean() == pytest.approx(np.average(grid**2, weights=weights), abs=0.006)


@pytest.mark.xdist_group("fits")
def test_dependency_matches_figure_10_2():
    scores = dependency((fitted("csr"), fitted("csr", line="PA")), (triangle(), triangle("PA")), seed=1).scores
    assert scores["mean_rho"] == pytest.approx(-0.103, abs=0.02)
    assert scores["percentile_of_zero"] == pytest.approx(64.69, abs=3)
    assert scores["elpd_loo_gain"] == pytest.approx(-2.429, abs=1)
    assert scores["elpd_test_gain"] == pytest.approx(0.457, abs=0.3)
