"""The correlation between lines."""

import numpy as np
import pytest
from scipy import stats
from support import fitted, triangle

from runoff.scoring.dependency import LineErrors, dependency, draw_rho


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
    scores = dependency(
        [LineErrors.of(fitted("csr", line=line), triangle(line)) for line in ("CA", "PA")], seed=1
    ).scores
    assert scores["mean_rho"] == pytest.approx(-0.103, abs=0.02)
    assert scores["percentile_of_zero"] == pytest.approx(64.69, abs=3)
    assert scores["elpd_loo_gain"] == pytest.approx(-2.429, abs=1)
    assert scores["elpd_test_gain"] == pytest.approx(0.457, abs=0.3)
