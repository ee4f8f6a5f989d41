"""De Alba's model, against Lu's figures."""

import numpy as np
import pytest
import statsmodels.api as sm
from support import brown, reserve, with_options


def test_de_alba_matches_lu_on_browns_data():
    forecast = with_options("de_alba", brown(), draws=50_000)
    assert forecast.parameters["outstanding_count"].mean() == pytest.approx(1872, rel=0.005)
    assert reserve(forecast) == pytest.approx(57_158, rel=0.01)


def test_de_albas_amounts_only_form_is_the_regressions_predictive_t():
    data = brown()
    logs = np.log(np.diff(data.known("paid"), prepend=0))
    origin, age = np.nonzero(~np.isnan(logs))
    design = np.hstack([np.eye(5)[origin], np.eye(5)[age, 1:]])
    interval = (
        sm.OLS(logs[origin, age], design)
        .fit()
        .get_prediction([[0, 1, 0, 0, 0, 0, 0, 0, 1]])
        .conf_int(obs=True, alpha=0.2)
    )
    ours = with_options("de_alba", data, form="increments", draws=50_000).unpaid()[:, 1]
    assert np.quantile(ours, [0.1, 0.9]) == pytest.approx(np.exp(interval[0]), rel=0.01)
