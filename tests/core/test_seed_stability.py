"""A fit with status ok gives the same figures at any seed."""

import numpy as np
import pytest
from support import sample, triangle

import runoff

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")


@pytest.mark.parametrize(
    ("model", "loss", "data"),
    [
        ("bf", "incurred", lambda: sample("friedland_xyz_auto_bi")),
        ("odp", "paid", lambda: triangle("CA", "1066")),
        ("cape_cod", "paid", lambda: triangle("CA", "1066")),
        ("glm", "paid", lambda: triangle("OL", "2003")),
    ],
)
def test_a_bootstrap_that_could_divide_by_nearly_nothing_is_stable(model, loss, data):
    """Between seeds reserves vary by up to 0.9%, and errors by 2.7%. Three seeds span under five times that."""
    fits = [runoff.fit(data(), model, loss=loss, seed=seed) for seed in (1, 2, 3)]
    reserves, errors = np.array([(fit.reserve, fit.se) for fit in fits]).T
    assert {fit.status for fit in fits} == {"ok"}
    assert np.ptp(reserves) < 0.045 * reserves.mean()
    assert np.ptp(errors) < 0.135 * errors.mean()


def test_meyers_thin_triangle_no_longer_explodes():
    """His appendix has 25,428 for OL 32875, and the chain ladder a reserve of 2,992."""
    assert runoff.fit(triangle("OL", "32875"), "odp").reserve == pytest.approx(2992, rel=0.2)


@pytest.mark.parametrize(
    ("model", "group", "why"), [("odp", "14451", "too thin for this bootstrap"), ("csr", "32875", "extreme draws")]
)
def test_a_fit_that_cannot_be_stable_is_not_ok(model, group, why):
    fit = runoff.fit(triangle("OL", group), model, floor=1)
    assert fit.status == "unstable"
    assert any(why in text for text in fit.warnings)
