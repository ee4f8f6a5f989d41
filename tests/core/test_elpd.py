"""Leave-one-out densities."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import special, stats

from runoff.core import elpd


def test_loo_matches_exact_leave_one_out_and_takes_a_constant_column():
    rng = np.random.default_rng(2)
    y = rng.normal(size=20)
    log_likelihood = stats.norm.logpdf(y, rng.normal(y.mean(), 20**-0.5, (8000, 1)))
    result = elpd.loo(np.column_stack([log_likelihood, np.full(8000, -1.0)]))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 19, np.sqrt(1 + 1 / 19))
    assert result.elpd == pytest.approx([*exact, -1], abs=0.02)


@pytest.mark.parametrize("draws", [100, 1000, 10_000])
def test_loo_is_arvizs_for_light_and_heavy_tails(draws):
    log_likelihood = -0.5 * (np.random.default_rng(3).normal(1, 1, (draws, 1)) * np.geomspace(0.05, 3, 12)) ** 2
    log_weights, k = array_stats.psislw(log_likelihood.T)
    result = elpd.loo(log_likelihood)
    assert k.min() < 0.5 < 1 < k.max()
    assert result.pareto_k == pytest.approx(k, abs=1e-6)
    assert result.elpd == pytest.approx(special.logsumexp(log_weights + log_likelihood.T, axis=1), abs=1e-6)
