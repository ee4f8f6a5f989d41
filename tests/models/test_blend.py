"""Mixtures of models."""

import numpy as np
import pytest
from scipy import optimize
from support import CHAIN_LADDER, reserve, run_model, triangle, with_options

from runoff.core import liability
from runoff.models.blend.model import stacking_weights

BASE = triangle()


def test_a_blend_with_weights_one_and_zero_is_its_first_model():
    blend = with_options("blend", models=["mack", "odp"], weights=[1, 0])
    assert np.array_equal(blend.development, run_model(BASE, "mack").development)


def test_a_blend_mixes_and_shifts():
    options = {"models": ["odp", "cape_cod"], "weights": [0.25, 0.75]}
    plain = liability.totals(with_options("blend", **options))
    assert plain["reserve"] == pytest.approx(
        0.25 * CHAIN_LADDER + 0.75 * reserve(run_model(BASE, "cape_cod")), rel=0.01
    )
    for shift, ratio in (("additive", 1), ("multiplicative", 9000 / plain["reserve"])):
        moved = liability.totals(with_options("blend", shift=shift, mean_reserve=9000, **options))
        assert (moved["reserve"], moved["se"]) == pytest.approx((9000, ratio * plain["se"]))


def test_stacking_finds_the_best_mixture_and_prefers_the_better_model():
    elpd = np.random.default_rng(1).normal(size=(2, 50))
    best = optimize.minimize_scalar(lambda w: -np.log([w, 1 - w] @ np.exp(elpd)).sum(), bounds=(0, 1))
    assert stacking_weights(elpd)[0] == pytest.approx(best.x, abs=1e-3)
    assert with_options("blend", draws=1000, models=["scc", "crc"], weights="stacking").details["weights"][1] > 0.9
