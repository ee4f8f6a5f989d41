"""The ODP, Bornhuetter-Ferguson, Cape Cod and GLM bootstraps, and their options."""

import chainladder as cl
import numpy as np
import pytest
import statsmodels.api as sm
from support import (
    CHAIN_LADDER,
    brown,
    edited,
    reserve,
    run_model,
    triangle,
    with_options,
)

import runoff
from runoff.core import liability
from runoff.scoring.bootstrap_checks import normality, pattern, reasonableness

BASE = triangle()
pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")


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
    assert forecast.total().std() == pytest.approx(1389, rel=0.06)  # four Monte Carlo errors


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


def point(data=BASE, **options):
    return with_options("odp", data, draws=200, **options).details["point_reserve"]


def test_hat_residuals_are_the_glms_standardised_ones():
    actual = np.diff(BASE.known("paid"), prepend=0)
    origin, age = np.nonzero(~np.isnan(actual))
    theirs = sm.GLM(
        actual[origin, age], np.hstack([np.eye(10)[origin], np.eye(10)[age, 1:]]), sm.families.Poisson()
    ).fit()
    left = 1 - theirs.get_hat_matrix_diag()
    ours = with_options("odp", residuals="hat", draws=200).details["residuals"][origin, age]
    assert ours[left > 1e-6] == pytest.approx((theirs.resid_pearson / np.sqrt(np.abs(left)))[left > 1e-6], abs=1e-4)
    assert np.isnan(ours).sum() == 2


def test_centring_removes_the_shift_that_a_lopsided_pool_gives():
    data = edited(BASE, (0, slice(8, 10)), [4300, 4301])
    plain, centred = (
        with_options("odp", data, draws=40_000, centre=centre, process="gamma") for centre in (False, True)
    )
    fitted = plain.details["fitted"]
    mean = np.nanmean(plain.details["residuals"])
    shifted = edited(data, (slice(None), slice(None)), (fitted + mean * np.sqrt(fitted)).cumsum(axis=1))
    assert mean < -0.1
    assert reserve(plain) - reserve(centred) == pytest.approx(point(shifted).sum() - point(data).sum(), rel=0.3)


def test_heteroscedasticity_groups_level_the_residuals_and_calm_the_quiet_ages():
    grouped = with_options("odp", hetero_groups=[[84, 96, 108, 120]])
    residuals = grouped.details["residuals"]
    assert np.nanstd(residuals[:, 6:], ddof=1) == pytest.approx(np.nanstd(residuals[:, :6], ddof=1))
    assert grouped.unpaid()[:, 3].std() < 0.6 * run_model(BASE, "odp").unpaid()[:, 3].std()


@pytest.mark.parametrize(
    ("ours", "theirs"), [({"recent": 3}, {"n_periods": 3}), ({"exclude": [["1990", 24]]}, {"drop": [("1990", 12)]})]
)
def test_n_year_averages_and_excluded_cells_match_chainladder(ours, theirs):
    developed = cl.Development(**theirs).fit_transform(runoff.to_chainladder(BASE)["paid"])
    assert point(**ours) == pytest.approx(np.nan_to_num(cl.Chainladder().fit(developed).ibnr_.values.ravel()))


def test_the_exposure_adjustment_weights_by_loss_ratio():
    ratios = BASE.known("paid") / BASE.premium[:, None]
    factors = [ratios[: 9 - d, d + 1].sum() / ratios[: 9 - d, d].sum() for d in range(9)]
    assert point(per_exposure=True)[-1] == pytest.approx(1413 * (np.prod(factors) - 1))


def test_the_treatments_of_negative_means():
    flip, shift, zero = (
        with_options("odp", loss="incurred", negative_means=rule, process="gamma").unpaid()[:, 2]
        for rule in ("flip", "shift", "zero")
    )
    assert flip.mean() == pytest.approx(shift.mean(), abs=4 * flip.std() / 100)
    assert ((shift - shift.mean()) ** 3).mean() > ((flip - flip.mean()) ** 3).mean()
    assert zero.min() >= 0 > flip.min()


def test_poisson_process_error_is_on_a_lattice_and_gamma_has_the_same_variance():
    poisson, gamma = (with_options("odp", process=process) for process in ("poisson", "gamma"))
    steps = poisson.unpaid()[:, 5] / poisson.details["scale"]
    assert steps == pytest.approx(steps.round(), abs=1e-3)
    assert gamma.total().std() == pytest.approx(poisson.total().std(), rel=0.03)


def test_a_random_tail_and_partial_periods():
    tailed = runoff.fit(BASE, "odp", options={"tail": {"factor": 1.02, "sd": 0.01}})
    assert tailed.summary().se.iloc[0] == pytest.approx(39.12, rel=0.03)
    assert point(first_period=0.5) == pytest.approx(point() * np.append(np.ones(9), 0.5))
    last = np.diff(BASE.values["paid"], prepend=0)[BASE.calendar == 0]
    halved = edited(BASE, BASE.calendar == 0, BASE.latest_diagonal("paid") - last / 2)
    assert point(halved, last_period=0.5)[1:] == pytest.approx((point() + last / 2)[1:])
    assert point().sum() == pytest.approx(CHAIN_LADDER, abs=0.01)


def test_synchronised_resampling_carries_the_residuals_correlation():
    twin = edited(BASE, (0, 0), 953)
    linked, apart = (
        [with_options("odp", data, synchronise=on).total() for data in (BASE, twin)] for on in (True, False)
    )
    assert np.corrcoef(linked)[0, 1] > 0.4  # process error stays independent
    assert abs(np.corrcoef(apart)[0, 1]) < 0.04


def test_the_diagnostics():
    forecast = run_model(BASE, "odp")
    fit = normality(forecast)
    assert fit.aic - fit.bic == pytest.approx(55 * (np.log(2 * np.pi) + 1) + 19 * (2 - np.log(55)))
    assert pattern(forecast)[0] == pytest.approx(1413 / (1413 + point()[-1]))
    totals = liability.totals(forecast)
    checks = reasonableness(liability.by_origin(forecast, BASE), totals["reserve"], totals["se"])
    assert list(checks.exceptions) == ["", "", "1997", ""]


def test_the_bootstrap_scale_on_genins_is_england_and_verralls():
    forecast = run_model(runoff.from_chainladder(cl.load_sample("genins")), "odp", draws=200)
    assert forecast.details["scale"] == pytest.approx(52_601, abs=1)
    assert forecast.details["point_reserve"].sum() == pytest.approx(18_680_856, abs=1)
