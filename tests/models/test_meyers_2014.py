"""The models of Meyers' 2014 slides, against his figures."""

import pytest
from support import fitted


@pytest.mark.parametrize(
    ("model", "estimate", "se"), [("lcl", 39_116, 1551), ("ccl", 39_161, 1901), ("ccl_variable", 39_090, 1898)]
)
def test_the_2014_models_match_the_slides(model, estimate, se):
    """Between seeds a mean varies by 1.3% of the standard error, and that error by 2%. His figures vary as much."""
    total = fitted(model, "incurred").total()
    assert total.mean() == pytest.approx(estimate, abs=0.07 * se)
    assert total.std() == pytest.approx(se, rel=0.11)
