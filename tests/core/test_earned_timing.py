"""The timing of a part-earned origin, against claim patterns whose earned part is known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import annual

import runoff
from runoff.core.earned_timing import EarnedExposure, earned_development

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
# The share of a claim that is paid so many months after its accident.
DELAYS = {
    "quick exponential": stats.expon(scale=4).cdf,
    "slow exponential": stats.expon(scale=18).cdf,
    "gamma with a lag": stats.gamma(3, loc=2, scale=5).cdf,
    "Weibull with a lag": stats.weibull_min(1.5, loc=3, scale=20).cdf,
    "long Weibull": stats.weibull_min(0.7, scale=8).cdf,
    "lognormal": stats.lognorm(1, scale=10).cdf,
}
DATES = (np.arange(2400) + 0.5) / 100  # of accidents, in months from the origin's start
EVEN = (DATES < 12) * 1.0
UNDERWRITING = np.minimum(DATES, 24 - DATES)
# Of the earned reserve, by the months between ages. Yearly amounts leave the pattern within a year open.
ALLOWED = {12: 0.005, 3: 0.002}


def errors(delay, months_over, step, accidents=EVEN, last_age=120):
    """The error in what is paid by each future age, as a share of the earned reserve. The truth is by quadrature."""
    ages = np.arange(months_over, last_age + months_over + 1, step)
    weights = accidents / accidents.sum()
    earned_weights = weights * (months_over > DATES)
    paid = delay(ages[:, None] - DATES)
    earned = paid @ earned_weights
    exposure = EarnedExposure(12, months_over, earned_weights.sum())
    expected = earned[1:] - earned[0]
    return (earned_development(paid @ weights, ages, exposure) - expected) / expected[-1]


@pytest.mark.parametrize("step", [12, 3])
@pytest.mark.parametrize("months_over", [3, 6, 9])
@pytest.mark.parametrize("delay", DELAYS)
def test_the_earned_part_is_a_claims_pattern_averaged_over_the_months_that_are_over(delay, months_over, step):
    assert errors(DELAYS[delay], months_over, step) == pytest.approx(0, abs=ALLOWED[step])


@pytest.mark.parametrize("step", [12, 3])
@pytest.mark.parametrize("share", [0.2, 0.8])
def test_a_seasonal_share_puts_that_share_of_the_accidents_in_the_months_that_are_over(share, step):
    accidents = EVEN * np.where(DATES < 6, share, 1 - share)
    assert errors(DELAYS["lognormal"], 6, step, accidents) == pytest.approx(0, abs=ALLOWED[step])


@pytest.mark.parametrize("step", [12, 3])
@pytest.mark.parametrize("months_over", [12, 18])
def test_an_origin_that_has_ended_part_earned_is_an_underwriting_year(months_over, step):
    assert errors(DELAYS["lognormal"], months_over, step, UNDERWRITING) == pytest.approx(0, abs=ALLOWED[step])


def test_a_large_tail_delays_only_the_last_payments_before_it():
    """A third is unpaid at the last age. The earned claims have less than their share of that, but are given it."""
    missed = errors(stats.gamma(2, scale=22).cdf, 3, 12, last_age=48)
    assert missed[:-1] == pytest.approx(0, abs=ALLOWED[12])
    assert missed[-1] < -ALLOWED[12]


def test_a_fall_is_shared_plainly_and_leaves_the_rises_before_it_alone():
    ages = np.array([6, 18, 30, 42, 54])
    exposure = EarnedExposure(12, 6, 0.5)
    steady = earned_development(np.array([200.0, 800, 1000, 1000, 1000]), ages, exposure)
    falling = earned_development(np.array([200.0, 800, 1000, 900, 860]), ages, exposure)
    assert falling - steady == pytest.approx([0, 0, -50, -70])


def test_a_path_that_never_rises_makes_its_cut_at_once():
    developed = earned_development(np.array([100.0, 100, 80]), np.array([6, 18, 30]), EarnedExposure(12, 6, 0.5))
    assert developed == pytest.approx([-50, -60])


@given(
    changes=st.lists(st.integers(-300, 1000), min_size=1, max_size=12),
    latest=st.integers(-50, 500),
    months_over=st.integers(1, 30),
    step=st.sampled_from([1, 3, 12]),
    share=st.floats(0.01, 0.99),
)
def test_any_path_keeps_its_reserve_and_the_sign_of_each_period(changes, latest, months_over, step, share):
    path = np.cumsum([latest, *changes], dtype=float)
    ages = months_over + step * np.arange(len(path))
    exposure = EarnedExposure(12, months_over, share)
    developed = earned_development(path, ages, exposure)
    assert developed[-1] == pytest.approx(share * path[-1] - latest, abs=1e-6)
    assert earned_development(1e6 * path, ages, exposure) / 1e6 == pytest.approx(developed, abs=1e-4)
    if max(changes) > 0 and developed[-1] > 0:
        payments = np.diff(developed, prepend=0)
        assert (payments * changes >= -1e-6).all()
        assert not payments[np.equal(changes, 0)].any()


def part_year_triangle(paths, ages):
    """Yearly origins, oldest first, each known up to the date at which the youngest has the first of `ages`."""
    per_year = 12 // (ages[1] - ages[0])
    data = annual([path[: len(ages) - per_year * w] for w, path in enumerate(paths)])
    return replace(data, ages=tuple(ages.tolist()), valuation=data.starts[-1] + int(ages[0]))


def test_a_fit_pays_earned_claims_at_their_own_rate():
    """Accidents fall evenly, and each is paid at a rate of 3 a year. One quarter of the youngest year is over."""
    ages = np.arange(3, 76, 3)
    exposed = np.minimum(ages, 12) / 12
    whole = 1000 * (exposed - (np.exp(-3 * (ages / 12 - exposed)) - np.exp(-3 * ages / 12)) / 3)
    fit = runoff.fit(part_year_triangle([whole] * 7, ages), "mack")
    quarters = np.array([1, 2, 4])
    paid = [fit.reserve_draws(True, periods=count)[:, -1].mean() for count in quarters]
    assert paid == pytest.approx((250 - whole[0]) * -np.expm1(-0.75 * quarters), rel=1e-3)


@pytest.mark.parametrize("step", [12, 3])
def test_a_fit_foretells_when_the_open_claims_of_a_simulated_book_are_paid(step):
    rng = np.random.default_rng(1)
    shape = (7, 100_000)  # origins, and claims of equal size in each
    happened = rng.uniform(0, 12, shape)
    settled = happened + rng.exponential(2, shape) + rng.gamma(2, 3, shape)
    ages = np.arange(3, 76, step)
    paths = [np.histogram(dates, [0, *ages])[0].cumsum() for dates in settled]
    fit = runoff.fit(part_year_triangle(paths, ages), "mack", draws=1000)
    still_open = settled[-1][(happened[-1] < 3) & (settled[-1] > 3)]
    foretold = [fit.reserve_draws(True, to_age=age)[:, -1].mean() for age in ages[1:5]]
    actual = [np.mean(still_open <= age) for age in ages[1:5]]
    binomial_error = 0.5 / np.sqrt(len(still_open))  # at its largest
    reserve = fit.summary().reserve.iloc[-2]
    assert np.divide(foretold, reserve) == pytest.approx(actual, abs=4 * binomial_error)
