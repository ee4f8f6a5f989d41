"""Leave-one-out densities."""

import numpy as np
import pytest
from scipy import stats

from runoff.core import elpd


def test_loo_matches_exact_leave_one_out_and_takes_a_constant_column():
    rng = np.random.default_rng(2)
    y = rng.normal(size=20)
    log_likelihood = stats.norm.logpdf(y, rng.normal(y.mean(), 20**-0.5, (8000, 1)))
    result = elpd.loo(np.column_stack([log_likelihood, np.full(8000, -1.0)]))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 19, np.sqrt(1 + 1 / 19))
    assert result.elpd == pytest.approx([*exact, -1], abs=0.02)
