"""Convergence checks and retries."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter
from support import run_model, triangle

from runoff.engines.convergence import rhat_and_ess


@pytest.mark.parametrize("length", [20, 101, 625])
@pytest.mark.parametrize("memory", [-0.6, 0, 0.5, 0.99])
def test_rhat_and_ess_are_arvizs(length, memory):
    chains = lfilter([1], [1, -memory], np.random.default_rng(length).standard_t(4, (4, length)))
    series = {"plain": chains, "tied": chains.round(), "apart": chains * [[1], [1], [1], [3]] + [[0], [0], [1], [0]]}
    rhat, ess = rhat_and_ess(series)
    assert rhat == pytest.approx({name: float(array_stats.rhat(each)) for name, each in series.items()})
    assert ess == pytest.approx({name: float(array_stats.ess(each, method="bulk")) for name, each in series.items()})


def test_a_fit_that_falls_short_is_retried_and_then_marked_unconverged():
    sampler = {"warmup": 30, "iterations": 20, "attempts": 2}
    forecast = run_model(triangle(), "crc", draws=200, sampler=sampler)
    assert (forecast.status, forecast.diagnostics.attempts, forecast.diagnostics.iterations) == ("unconverged", 2, 40)
    assert forecast.notices[0].code == "unconverged_fit"


def test_a_retry_can_rescue_a_fit():
    forecast = run_model(triangle(), "crc", draws=1000, sampler={"iterations": 100})
    assert forecast.status == "ok"
    assert forecast.diagnostics.attempts > 1
