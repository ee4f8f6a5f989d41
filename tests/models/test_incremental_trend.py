"""CIT and LIT, against Meyers' 2014 slides."""

import pytest
from support import edited, fitted, run_model, triangle

BASE = triangle()
LIGHT = {"draws": 2000, "sampler": {"chains": 2, "iterations": 300, "attempts": 1}}


@pytest.mark.parametrize("model", ["cit", "lit"])
def test_the_incremental_trend_models_are_near_the_slides_and_take_negative_increments(model):
    """The slides give no priors, so half a standard error is as close as can be asked."""
    total = fitted(model).total()
    assert total.mean() == pytest.approx(38_800, abs=900)
    assert total.std() == pytest.approx(1800, rel=0.25)
    assert run_model(edited(BASE, (1, 7), 2505), model, **LIGHT).total().mean() == pytest.approx(total.mean(), rel=0.01)
