"""The one-year result."""

from dataclasses import replace

import numpy as np
import pytest
from support import fitted, run_model, triangle

from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.scoring.one_year import one_year

pytestmark = pytest.mark.xdist_group("fits")


def job(model="csr", data=None, loss="paid"):
    return plan(data or triangle(), model, loss, FitSettings(), 1, "stanli")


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
