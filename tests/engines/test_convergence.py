"""Convergence checks and retries."""

from support import run_model, triangle


def test_a_fit_that_falls_short_is_retried_and_then_marked_unconverged():
    sampler = {"warmup": 30, "iterations": 20, "attempts": 2}
    forecast = run_model(triangle(), "crc", draws=200, sampler=sampler)
    assert (forecast.status, forecast.diagnostics.attempts, forecast.diagnostics.iterations) == ("unconverged", 2, 40)
    assert "did not converge" in forecast.warnings[0]


def test_a_retry_can_rescue_a_fit():
    forecast = run_model(triangle(), "crc", draws=1000, sampler={"iterations": 100})
    assert forecast.status == "ok"
    assert forecast.diagnostics.attempts > 1
