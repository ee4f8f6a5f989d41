"""The options of the ODP bootstrap and of Mack."""

import chainladder as cl
import numpy as np
import pytest
import statsmodels.api as sm
from support import edited, run_model
from test_other_models import BASE, CHAIN_LADDER, reserve, with_options

import runoff
from runoff import summary
from runoff.scoring.bootstrap import normality, pattern, reasonableness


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
    fitted, mean = plain.details["fitted"], np.nanmean(plain.details["residuals"])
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
    tailed = with_options("odp", tail={"factor": 1.02, "sd": 0.01})
    assert summary.ultimates(tailed)[:, 0].std() == pytest.approx(39.12, rel=0.03)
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
    totals = summary.totals(forecast)
    checks = reasonableness(summary.by_origin(forecast, BASE), totals["reserve"], totals["se"])
    assert list(checks.exceptions) == ["", "", "1997", ""]


@pytest.mark.parametrize("name", ["raa", "genins"])
def test_macks_log_linear_rule_and_tail_match_chainladder(name):
    sample = cl.load_sample(name)
    developed = cl.Development(sigma_interpolation="log-linear").fit_transform(sample)
    for tail in (None, 1.05):
        theirs = cl.MackChainladder().fit(cl.TailConstant(tail).fit_transform(developed) if tail else developed)
        options = {"last_sigma": "log_linear", "tail": tail and {"factor": tail}}
        ours = runoff.fit(runoff.from_chainladder(sample), "mack", options=options)
        assert ours.estimate == pytest.approx(theirs.ultimate_.sum(), rel=1e-6)
        assert ours.se == pytest.approx(theirs.total_mack_std_err_.to_numpy().item(), rel=1e-4)
        assert ours.reserve_draws().std() == pytest.approx(ours.se, rel=0.02)
