"""A tail as applied to a forecast."""

import numpy as np
import pytest
from support import triangle

import runoff

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
BASE = triangle()
LIGHT = {"draws": 1000, "sampler": {"iterations": 150, "attempts": 1}}


@pytest.mark.parametrize("model", ["mack", "crc"])
def test_a_tail_multiplies_the_ultimate_and_adds_its_variance(model):
    plain, tailed = (runoff.fit(BASE, model, **LIGHT, **tail) for tail in ({}, {"tail": 1.1, "tail_sd": 0.05}))
    assert tailed.estimate == pytest.approx(1.1 * plain.estimate, rel=1e-3)
    assert tailed.se == pytest.approx(np.hypot(1.1 * plain.se, 0.05 * plain.estimate), rel=0.08)
    assert tailed.cash_flows().expected.sum() == pytest.approx(tailed.reserve)
    assert "with no tail" in plain.ultimate_means
