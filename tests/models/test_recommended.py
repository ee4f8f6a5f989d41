"""The recommended model: its centre, its exact update, awkward data, and that it never sees an outcome."""

from dataclasses import replace

import numpy as np
import pytest
from support import edited, first_ages, fitted, run_model, sample, triangle

import runoff
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.models.cross_classified.log_data import SettlementPriors
from runoff.models.recommended import model as recommended
from runoff.scoring.dependency import LineErrors, dependency
from runoff.scoring.one_fit import residuals

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
MODEL = "recommended"
BASE = triangle()
PAID = BASE.values["paid"]
INCURRED = BASE.values["incurred"]


def with_values(data=BASE, **values):
    return replace(data, values=values)


def fit(data, **settings):
    return runoff.fit(data, MODEL, **{"draws": 4000} | settings)


def test_later_cells_and_names_change_nothing():
    other = replace(edited(BASE, BASE.calendar > 0, 7.0), line="Marine", group="1")
    assert np.array_equal(run_model(other, MODEL).development, fitted(MODEL).development)
    request = plan(BASE, MODEL, "paid", FitSettings(), 1, "stanli").request
    shown, altered = (recommended.run(replace(request, triangle=data))[0] for data in (BASE, other))
    assert np.array_equal(shown.development, altered.development)


def smooth(growth=1.0, premium=BASE.premium):
    reported = 1 - 0.6 ** np.arange(1, 11)
    settled = 1 - 0.7 ** np.arange(1, 11)
    incurred = np.outer(0.65 * BASE.premium * growth ** np.arange(10), reported)
    return replace(with_values(paid=incurred * settled, incurred=incurred), premium=premium)


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize(("growth", "premium"), [(1, BASE.premium), (1, None), (1.3, BASE.premium)])
def test_a_triangle_without_noise_develops_by_its_own_pattern_even_if_premium_misses_its_growth(alone, growth, premium):
    data = smooth(growth, premium)
    result = fit(with_values(data, paid=data.values["paid"]) if alone else data)
    assert result.reserve == pytest.approx(data.outcome("paid").sum() - data.latest_diagonal("paid").sum(), rel=0.1)


def test_the_gaussian_of_the_exact_update_is_the_distribution_that_was_simulated():
    forecast = fitted(MODEL)
    gaussian = recommended.future(forecast, SettlementPriors(), np.arange(0, forecast.draws, 4))
    logs = np.log(forecast.cumulative()[:, BASE.future("paid")] - gaussian.floor[:45])
    mean = gaussian.mean[:, :45]
    covariance = gaussian.covariance[:, :45, :45].mean(axis=0) + np.cov(mean.T)
    sd = np.sqrt(np.diag(covariance))
    assert np.abs((logs.mean(axis=0) - mean.mean(axis=0)) / sd).max() < 0.05
    assert np.abs((np.cov(logs.T) - covariance) / np.outer(sd, sd)).max() < 0.1


def test_its_mean_is_exact_and_so_the_same_at_any_seed_even_on_a_thin_triangle():
    data = triangle("OL", "32875")
    exact = recommended.expected(data, SettlementPriors()).sum()
    assert [fit(data, seed=seed).estimate for seed in (1, 2)] == pytest.approx([exact, exact], rel=1e-6)


@pytest.mark.parametrize("premium", [BASE.premium, None])
def test_it_fits_paid_alone_and_notices_incurred_that_repeats_it(premium):
    alone, repeated = (
        fit(replace(with_values(paid=PAID, **more), premium=premium)) for more in ({}, {"incurred": PAID})
    )
    assert alone.reserve == repeated.reserve == pytest.approx(6576, rel=0.1)  # the chain ladder's
    assert "only repeats paid" in repeated.warnings[0]
    assert alone.margin(scenarios=20).method == "exact"


def test_it_notices_incurred_that_includes_ibnr_and_says_why_it_differs():
    assert not any("IBNR" in text for text in fit(BASE).warnings)
    first, second = fit(sample("usaa")).warnings[:2]
    assert "seems to include IBNR" in first
    assert all(words in second for words in ("chain ladder's", "Past payments give", "is expected to fall by"))


def test_its_implied_factors_lead_from_the_latest_amounts_to_its_means():
    result = fit(BASE)
    factors = result.factors()
    table = result.summary()
    assert factors.chain_ladder.to_numpy() == pytest.approx(fitted("mack").details["factors"])
    assert table.estimate["1997"] == pytest.approx(1413 * factors.implied.prod(), rel=0.05)
    assert factors.implied[12] == pytest.approx(1 + result.reserve_draws(True, periods=1)[:, -1].mean() / 1413)


def test_an_expected_loss_ratio_moves_the_young_origins_and_other_priors_are_named():
    low, high = (fit(BASE, priors={"expected_loss_ratio": ratio}).summary().estimate for ratio in (0.6, 1.2))
    assert high["1997"] - low["1997"] > 0.1 * 0.6 * 4962
    assert high["1990"] == pytest.approx(low["1990"], rel=0.002)
    assert "does not use gamma_sd" in fit(BASE, priors={"gamma_sd": 0.01}).warnings[0]


@pytest.mark.parametrize("alone", [False, True])
def test_an_open_origin_with_nothing_yet_gets_what_its_neighbours_suggest(alone):
    data = edited(with_values(paid=PAID) if alone else BASE, (9, 0), 0)
    assert 0.2 * 4962 < fit(data).summary().reserve["1997"] < 0.8 * 4962


def test_closed_origins_stay_closed():
    paid = PAID.copy()
    paid[:, 4:] = paid[:, 3:4]
    table = fit(with_values(paid=paid, incurred=np.where(np.arange(10) >= 3, paid, INCURRED))).summary()[:6]
    assert (table.reserve.between(0, 0.0005 * table.paid) & (table.se < 0.002 * table.paid)).all()


def simulated_book(seed):
    """Claims with lognormal sizes and delays, by quarter and by year."""
    rng = np.random.default_rng(seed)
    count = 8000
    happened = rng.uniform(0, 120, count)
    size = rng.lognormal(0, 1, count)
    reported = happened + rng.exponential(8, count)
    settled = reported + rng.gamma(2, 12, count)
    estimate = size * rng.lognormal(-0.2, 0.4, count)
    for months in (3, 12):
        starts = np.arange(0, 120, months)
        ends = starts[:, None] + starts + months
        claims_of_origin = happened // months == np.arange(len(starts))[:, None]
        paid = np.array(
            [
                (settled[claims] <= end[:, None]) @ size[claims]
                for claims, end in zip(claims_of_origin, ends, strict=True)
            ]
        )
        case = [
            ((reported[claims] <= end[:, None]) & (settled[claims] > end[:, None])) @ estimate[claims]
            for claims, end in zip(claims_of_origin, ends, strict=True)
        ]
        values = {"paid": paid, "incurred": paid + case}
        ages = tuple((starts + months).tolist())
        yield Triangle(tuple(map(str, starts)), tuple((24_000 + starts).tolist()), months, ages, 24_120, values)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_book_gets_the_same_answer_by_quarter_and_by_year(seed):
    fine, coarse = (fit(data, draws=2000) for data in simulated_book(seed))
    assert fine.reserve == pytest.approx(coarse.reserve, rel=0.05)
    assert fine.se == pytest.approx(coarse.se, rel=0.25)


def test_open_case_reserves_at_the_last_age_are_named_and_reach_the_best_estimate():
    result = fit(with_values(paid=0.9 * PAID, incurred=INCURRED))
    assert "expected to be open at the last age" in result.warnings[-1]
    payments, plain = (one_fit.cash_flows()["expected"].sum() for one_fit in (result, fit(BASE)))
    assert payments == pytest.approx(plain + 0.1 * 32_601, rel=0.1)
    assert payments > 1.2 * result.reserve


def test_its_margin_is_always_exact_and_starts_from_its_own_distribution():
    result = fit(BASE, tail="auto", draws=10_000)
    margin = result.margin(method="monograph", scenarios=20)
    draws = result.reserve_draws()
    assert margin.method == "exact"
    assert any("no posterior draws to reweight" in text for text in margin.warnings)
    assert margin.capital.estimate[0] == pytest.approx(result.estimate, abs=0.05 * result.se)
    assert margin.initial_capital == pytest.approx(np.sort(draws)[-300:].mean() - draws.mean(), rel=0.1)


def test_a_line_is_correlated_with_itself_and_has_residuals_to_plot():
    forecast = fitted(MODEL)
    other = fitted(MODEL, line="PA")
    assert dependency([LineErrors.of(forecast, BASE)] * 2, 1).scores["mean_rho"] > 0.95
    assert (
        abs(dependency([LineErrors.of(forecast, BASE), LineErrors.of(other, triangle("PA"))], 1).scores["mean_rho"])
        < 0.5
    )
    assert residuals(forecast).groupby("by").size().to_dict() == {"age": 8, "calendar": 9, "origin": 9}


def with_late_claim(origin, size):
    """The origin is `size` times as large as it was, and triples on the latest diagonal."""
    by = np.where(np.arange(10) == origin, size, 1.0)
    jump = np.where((np.arange(10) == origin)[:, None] & (BASE.calendar >= 0), 3, 1)
    return replace(BASE, values={m: v * by[:, None] * jump for m, v in BASE.values.items()}, premium=BASE.premium * by)


@pytest.mark.parametrize(("origin", "size"), [(1, 0.01), (2, 0.01), (4, 0.01), (2, 1)])
def test_one_late_claim_does_not_become_every_origins_development(origin, size):
    """The mean is exact, so no allowance is made for the seed."""
    assert fit(with_late_claim(origin, size)).reserve == pytest.approx(fit(BASE).reserve, rel=0.05)


@pytest.mark.parametrize(
    ("incurred", "message"),
    [
        (INCURRED / 1000, "in one unit and on one basis"),
        (edited(BASE, (8, 1), np.nan).values["incurred"], "different ages"),
    ],
)
def test_incurred_that_it_cannot_start_from_is_refused(incurred, message):
    with pytest.raises(InputError, match=message):
        fit(with_values(paid=PAID, incurred=incurred))


def test_doubtful_payments_after_the_last_age_are_named():
    short = first_ages(BASE, 4)
    assert "Origin 1988, 1989" in " ".join(fit(short).margin(scenarios=20).warnings)
    small, large = (" ".join(fit(short, tail=tail).warnings) for tail in (1.001, 1.5))
    assert ["looks too small" in small, "looks too small" in large, "passed the last age" in large] == [
        True,
        False,
        True,
    ]


def test_recoveries_that_no_case_reserve_foretells_are_expected_all_the_same():
    pattern = np.array([0.8, 1, *0.95 ** np.arange(1, 9)])
    paid = np.outer(0.65 * BASE.premium, pattern) * np.random.default_rng(1).normal(1, 0.003, (10, 10))
    data = with_values(paid=paid, incurred=paid * np.where(np.arange(10) == 0, 1.2, 1))
    assert fit(data).reserve == pytest.approx(data.outcome("paid").sum() - data.latest_diagonal("paid").sum(), rel=0.2)
