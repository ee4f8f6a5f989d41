"""The models of the four shorter papers, each against its reference."""

from dataclasses import replace

import chainladder as cl
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from support import annual, edited, fitted, run_model, scaled, schedule_p, triangle

import runoff
from runoff import InputError, summary
from runoff.models.blend import stacking_weights
from runoff.models.growth import growth
from runoff.models.registry import MODELS

BASE = triangle()
CHAIN_LADDER = 6576.44  # the paid reserve of CA 353
LIGHT = {"draws": 2000, "sampler": {"chains": 2, "iterations": 300, "attempts": 1}}


def with_options(model, data=BASE, loss="paid", draws=10_000, **options):
    return run_model(data, model, loss, draws=draws, options={model: options})


def reserve(forecast):
    return summary.totals(forecast)["reserve"]


@pytest.mark.parametrize(
    ("model", "estimate", "se"), [("lcl", 39_116, 1551), ("ccl", 39_161, 1901), ("ccl_variable", 39_090, 1898)]
)
def test_the_2014_models_match_the_slides(model, estimate, se):
    total = fitted(model, "incurred").total()
    assert total.mean() == pytest.approx(estimate, abs=0.15 * se)
    assert total.std() == pytest.approx(se, rel=0.15)


@pytest.mark.parametrize("model", ["cit", "lit"])
def test_the_incremental_trend_models_are_near_the_slides_and_take_negative_increments(model):
    """The slides give no priors, so half a standard error is as close as can be asked."""
    total = fitted(model).total()
    assert total.mean() == pytest.approx(38_800, abs=900)
    assert total.std() == pytest.approx(1800, rel=0.25)
    assert run_model(edited(BASE, (1, 7), 2505), model, **LIGHT).total().mean() == pytest.approx(total.mean(), rel=0.01)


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
    forecast, ratios = with_options("weibull", data, process_error=False), data.known("paid") / data.premium[:, None]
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
    ratios, ages = rng.lognormal(-0.3, 0.2, 10), np.arange(1.0, 11)
    curve = stats.weibull_min.cdf(ages, 1.4, scale=2.5) if model == "weibull" else stats.fisk.cdf(ages, 1.4, scale=2.5)
    assert growth(model == "weibull", ages, np.array([1.4]), np.array([2.5]))[0] == pytest.approx(curve)
    square = 1000 * rng.normal(np.outer(ratios, curve), 0.02)
    draws = run_model(annual([row[: 10 - w] for w, row in enumerate(square)], 1000), model, **LIGHT).parameters
    for name, truth in (("omega", 1.4), ("theta", 2.5), ("loss_ratio", ratios)):
        assert (np.abs(draws[name].mean(axis=0) - truth) < 3 * draws[name].std(axis=0)).all()


def brown():
    """Brown's (1993) payments and closed claims, as Lu prints them."""
    paid = annual(
        [[2000, 6000, 9000, 11200, 14000], [2600, 6840, 10920, 15600], [2380, 8960, 14400], [3120, 10800], [3800]]
    )
    count = annual(
        [[400, 700, 850, 930, 1000], [480, 790, 1000, 1140], [500, 950, 1190], [570, 1050], [600]], measure="count"
    )
    return replace(paid, values={**paid.values, **count.values})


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


@pytest.mark.parametrize(("form", "like"), [("negative_binomial", "odp"), ("normal", "mack")])
def test_verralls_chain_ladder_with_vague_priors_is_the_chain_ladder(form, like):
    ours = summary.totals(with_options("verrall_cl", form=form, draws=40_000))
    assert ours["reserve"] == pytest.approx(CHAIN_LADDER, rel=0.005)
    assert ours["se"] == pytest.approx(summary.totals(run_model(BASE, like))["se"], rel=0.05)


@pytest.mark.parametrize("form", ["negative_binomial", "normal"])
def test_a_firm_opinion_or_the_last_years_set_verralls_factor(form):
    def first_factor(**options):
        forecast = with_options("verrall_cl", form=form, draws=40_000, **options)
        return forecast.cumulative()[:, 9, 1].mean() / 1413

    assert first_factor(opinions=[{"age": 12, "mean": 1.5, "sd": 1e-4}]) == pytest.approx(1.5, rel=0.005)
    assert first_factor(opinions=[{"age": 12, "mean": 2.5, "sd": 0.1, "origins": [1997]}]) == pytest.approx(
        2.5, rel=0.005
    )
    assert first_factor(recent=2) == pytest.approx((2080 + 2412) / (1240 + 1326), rel=0.005)


def test_verralls_bf_moves_from_the_chain_ladder_to_bf_by_the_credibility_formula():
    ladder = with_options("odp", draws=200).details["point_reserve"]
    bf = with_options("bf", draws=200, expected_loss_ratio=0.6).details["point_reserve"]
    share, scale = 1413 / (1413 + ladder[-1]), with_options("odp", draws=200).details["scale"]
    for cv, youngest in ((100, 1), (0.2, share / (scale / (0.2**2 * 0.6 * 4962) + share)), (1e-4, 0)):
        forecast = with_options("verrall_bf", draws=40_000, expected_loss_ratio=0.6, prior_cv=cv)
        weight = forecast.details["credibility"]
        assert weight[-1] == pytest.approx(youngest, abs=1e-4)
        assert reserve(forecast) == pytest.approx((weight * ladder + (1 - weight) * bf).sum(), rel=0.01)


@pytest.mark.parametrize("model", ["bf", "cape_cod"])
def test_bf_and_cape_cod_give_chainladders_point_estimates(model):
    theirs = runoff.to_chainladder(BASE)
    method = cl.BornhuetterFerguson(apriori=0.75) if model == "bf" else cl.CapeCod()
    expected = method.fit(theirs["paid"], sample_weight=theirs["premium"].latest_diagonal).ibnr_.values.ravel()
    forecast = with_options(model, **({"expected_loss_ratio": 0.75} if model == "bf" else {}))
    assert forecast.details["point_reserve"] == pytest.approx(np.nan_to_num(expected))
    assert reserve(forecast) == pytest.approx(np.nansum(expected), rel=0.01)


def test_the_full_poisson_glm_is_the_chain_ladder():
    forecast = with_options("glm", draws=3000)
    assert forecast.details["point_reserve"].sum() == pytest.approx(CHAIN_LADDER, abs=0.01)
    assert forecast.total().std() == pytest.approx(1389, rel=0.08)


@pytest.mark.parametrize("power", [0, 1, 2, 3])
def test_a_trended_and_grouped_glm_matches_statsmodels(power):
    data = brown()
    forecast = with_options(
        "glm", data, draws=200, power=power, origin=[[2001, 2002]], age="each", calendar="trend" if power else "none"
    )
    actual = np.diff(data.known("paid"), prepend=0).ravel()
    origin, age = np.indices((5, 5)).reshape(2, -1)
    design = np.column_stack([np.eye(5)[age], np.eye(5)[origin, 2:], *([origin + age] if power else [])])
    family = (
        sm.families.Tweedie(sm.families.links.Log(), var_power=power)
        if power
        else sm.families.Gaussian(sm.families.links.Log())
    )
    theirs = sm.GLM(actual, design, family, missing="drop").fit(tol=1e-14)
    assert forecast.details["fitted"].ravel() == pytest.approx(theirs.predict(design), rel=1e-4)
    assert forecast.details["scale"] == pytest.approx(theirs.scale, rel=1e-4)


def test_a_blend_with_weights_one_and_zero_is_its_first_model():
    blend = with_options("blend", models=["mack", "odp"], weights=[1, 0])
    assert np.array_equal(blend.development, run_model(BASE, "mack").development)


def test_a_blend_mixes_and_shifts():
    options = {"models": ["odp", "cape_cod"], "weights": [0.25, 0.75]}
    plain = summary.totals(with_options("blend", **options))
    assert plain["reserve"] == pytest.approx(
        0.25 * CHAIN_LADDER + 0.75 * reserve(run_model(BASE, "cape_cod")), rel=0.01
    )
    for shift, ratio in (("additive", 1), ("multiplicative", 9000 / plain["reserve"])):
        moved = summary.totals(with_options("blend", shift=shift, mean_reserve=9000, **options))
        assert (moved["reserve"], moved["se"]) == pytest.approx((9000, ratio * plain["se"]))


def test_stacking_finds_the_best_mixture_and_prefers_the_better_model():
    elpd = np.random.default_rng(1).normal(size=(2, 50))
    best = optimize.minimize_scalar(lambda w: -np.log([w, 1 - w] @ np.exp(elpd)).sum(), bounds=(0, 1))
    assert stacking_weights(elpd)[0] == pytest.approx(best.x, abs=1e-3)
    assert with_options("blend", draws=1000, models=["scc", "crc"], weights="stacking").details["weights"][1] > 0.9


@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        ("blend", BASE, {"models": ["mack", "odp"], "weights": "stacking"}, "densities on one scale"),
        ("blend", BASE, {"models": ["blend"]}, "built from itself"),
        ("blend", BASE, {"weights": [0.5, 0.6]}, "add up to 1"),
        ("glm", BASE, {"calendar": "trend"}, "cannot identify"),
        ("glm", edited(BASE, (0, 9), 3911), {"power": 2}, "needs positive increments"),
        ("de_alba", BASE, {"form": "counts"}, "no count data"),
        ("verrall_bf", edited(BASE, (0, 9), 3900), {}, "falls from 108 months"),
        ("verrall_cl", edited(BASE, (0, 9), 3900), {"form": "negative_binomial"}, "use form: normal"),
        ("weibull", replace(BASE, premium=None), {}, "needs premium"),
    ],
)
def test_a_model_that_cannot_take_a_triangle_says_why(model, data, options, message):
    with pytest.raises(InputError, match=message):
        with_options(model, data, draws=200, **options)


@pytest.mark.parametrize(
    "model", ["weibull", "de_alba", "verrall_cl", "verrall_bf", "bf", "cape_cod", "glm", "recommended"]
)
def test_these_models_scale_with_the_currency_unit_too(model):
    ours, theirs = (reserve(run_model(scaled(BASE, by), model, **LIGHT | {"draws": 300})) for by in (1, 1000))
    assert theirs == pytest.approx(1000 * ours, rel=1e-5)


def test_the_command_and_the_manual_list_every_model():
    from support import ROOT
    from support import runoff as cli

    listed, manual = cli("models").stdout, (ROOT / "docs/models.md").read_text()
    for name, model in MODELS.items():
        assert f"\n{name} " in f"\n{listed}"
        assert [word for word in (name, *model.options.model_fields) if f"`{word}`" not in manual] == []
