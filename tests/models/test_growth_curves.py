"""Cooney's growth curves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from support import (
    annual,
    run_model,
    schedule_p,
    triangle,
    with_options,
)

from runoff.models.growth_curves.model import growth

LIGHT = {"draws": 2000, "sampler": {"chains": 2, "iterations": 300, "attempts": 1}}


def cooneys(group):
    rows = schedule_p().query(f"period == '1988-1997' and line == 'PA' and group == '{group}' and age_months == 12")
    return replace(triangle("PA", group), premium=rows.direct_premium.to_numpy())


def test_the_log_logistic_fit_of_pa_43_lies_within_the_axes_of_cooneys_trace_plots():
    means = {name: draws.mean(axis=0) for name, draws in run_model(cooneys("43"), "loglogistic").parameters.items()}
    limits = [(0.65, 0.725), (0.8, 0.92), (1.5, 1.6), (1.1, 1.2), (0.95, 1.1), (0.9, 1.05)]
    assert all(low < mean < high for mean, (low, high) in zip(means["loss_ratio"], limits, strict=False))
    assert 1.8 < means["omega"] < 2.2
    assert 1.6 < means["theta"] < 1.9
    assert 0.025 < means["loss_sd"] < 0.045


@pytest.mark.parametrize("group", ["43", "353"])
def test_the_weibull_fit_overestimates_the_reserve_as_cooney_found_and_follows_least_squares(group):
    data = cooneys(group)
    forecast = with_options("weibull", data, process_error=False)
    ratios = data.known("paid") / data.premium[:, None]
    seen = ~np.isnan(ratios)

    def errors(x):
        return (np.outer(x[2:], stats.weibull_min.cdf(np.arange(1, 11), x[0], scale=x[1])) - ratios)[seen]

    best = optimize.least_squares(errors, np.ones(12)).x
    assert [forecast.parameters[name].mean() for name in ("omega", "theta")] == pytest.approx(best[:2], rel=0.02)
    assert group != "43" or forecast.total().mean() > data.outcome("paid").sum()
    assert forecast.parameters["check_highest_loss_ratio"].mean() == pytest.approx(best[2:].max(), rel=0.05)


@pytest.mark.parametrize("model", ["weibull", "loglogistic"])
def test_a_growth_curve_recovers_known_parameters(model):
    rng = np.random.default_rng(4)
    ratios = rng.lognormal(-0.3, 0.2, 10)
    ages = np.arange(1.0, 11)
    curve = stats.weibull_min.cdf(ages, 1.4, scale=2.5) if model == "weibull" else stats.fisk.cdf(ages, 1.4, scale=2.5)
    assert growth(model == "weibull", ages, np.array([1.4]), np.array([2.5]))[0] == pytest.approx(curve)
    square = 1000 * rng.normal(np.outer(ratios, curve), 0.02)
    draws = run_model(annual([row[: 10 - w] for w, row in enumerate(square)], 1000), model, **LIGHT).parameters
    for name, truth in (("omega", 1.4), ("theta", 2.5), ("loss_ratio", ratios)):
        assert (np.abs(draws[name].mean(axis=0) - truth) < 3 * draws[name].std(axis=0)).all()
