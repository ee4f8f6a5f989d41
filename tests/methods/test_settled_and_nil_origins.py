"""Settled origins do not blow up the Munich chain ladder, and one empty origin takes no method from the others."""

from dataclasses import replace

import numpy as np
import pytest
from support import annual, edited, method_results, scaled

from runoff.errors import InputError
from runoff.methods.chain_ladder import chain_ladder
from runoff.methods.expected_losses import cape_cod_ratios
from runoff.methods.munich import munich

PAID_SHARES = np.array([0.3, 0.55, 0.72, 0.84, 0.91, 0.96, 0.985, 1])
SIZE = len(PAID_SHARES)


def triangle_of(**squares):
    """The upper triangles of these squares, by measure."""
    values = {}
    for measure, square in squares.items():
        rows = [row[: len(square) - w] for w, row in enumerate(square)]
        values |= annual(rows, measure=measure).values
    return replace(annual(rows, premium=20_000), values=values)


def book(seed=1, settled=False):
    """A book with counts. If `settled`, its four oldest origins hold a few units of case reserve from 36 months on."""
    rng = np.random.default_rng(seed)
    shape = (SIZE, SIZE)
    ultimates = rng.uniform(10_000, 16_000, (SIZE, 1))
    paid = (ultimates * np.diff(PAID_SHARES, prepend=0) * rng.lognormal(0, 0.1, shape)).cumsum(axis=1)
    case = (paid[:, -1:] - paid) * rng.uniform(0.7, 0.9, shape)
    if settled:
        case[:4, 2:] = rng.integers(0, 6, (4, SIZE - 2))
    count = ultimates / 50 * PAID_SHARES**0.2
    closed = count * PAID_SHARES * rng.uniform(0.93, 0.97, shape)
    return triangle_of(paid=paid, incurred=paid + case, count=count, closed=closed)


def ladders(triangle):
    return [chain_ladder(triangle, loss) for loss in ("paid", "incurred")]


def by_munich(triangle):
    return np.array(munich(triangle, *ladders(triangle)).at_last_age)


def without(triangle, origin):
    kept = np.arange(SIZE) != origin
    return replace(
        triangle,
        origins=tuple(np.array(triangle.origins)[kept].tolist()),
        starts=tuple(np.array(triangle.starts)[kept].tolist()),
        values={measure: amounts[kept] for measure, amounts in triangle.values.items()},
        premium=triangle.premium[kept],
    )


def with_nil(triangle, origin):
    return edited(triangle, np.s_[origin, : SIZE - origin], 0)


@pytest.mark.parametrize("seed", range(30))
def test_munich_stays_near_the_chain_ladders_where_older_origins_have_settled(seed):
    triangle = book(seed, settled=True)
    totals = [ladder.projected[:, -1].sum() for ladder in ladders(triangle)]
    found = by_munich(triangle).sum(axis=1)
    assert found.min() > 0.95 * min(totals)
    assert found.max() < 1.05 * max(totals)


def test_munich_closes_the_gap_between_paid_and_incurred_and_no_more():
    """At 36 months the older origins have all but settled, so the open ones are taken to the usual ratio there."""
    paid = np.array(
        [
            [500, 850, 980, 990, 1000],
            [600, 900, 1000, 1050, 0],
            [400, 800, 970, 0, 0],
            [450, 820, 0, 0, 0],
            [300, 0, 0, 0, 0],
        ]
    )
    incurred = np.array(
        [
            [950, 990, 980, 990, 1000],
            [900, 980, 1001, 1050, 0],
            [1000, 1000, 970, 0, 0],
            [990, 1200, 0, 0, 0],
            [1400, 0, 0, 0, 0],
        ]
    )
    found = by_munich(triangle_of(paid=paid, incurred=incurred))
    usual_ratio = 2951 / 2950
    incurred_over_paid_factor = (2040 / 1981) / (2040 / 1980)
    np.testing.assert_allclose(found[1, 2:] / found[0, 2:], usual_ratio * incurred_over_paid_factor, rtol=1e-9)


def test_a_negative_lambda_leaves_the_chain_ladder():
    """Here the origins with the most case reserve go on to pay the least."""
    triangle = book()
    paid = triangle.values["paid"]
    growth = np.nan_to_num(np.diff(np.log(paid), append=np.nan) - np.log(np.append(ladders(triangle)[0].factors, 1)))
    triangle = replace(triangle, values={"paid": paid, "incurred": paid * (1.5 - growth)})
    found = munich(triangle, *ladders(triangle))
    assert found.lambdas[0] == 0
    np.testing.assert_allclose(found.at_last_age[0], ladders(triangle)[0].projected[:, -1])


def test_munich_takes_no_rounding_error_for_a_difference_between_origins():
    triangle = book()
    triangle.values["incurred"][:, 3:] = triangle.values["paid"][:, 3:] * 1.1
    np.testing.assert_allclose(by_munich(scaled(triangle, 0.37)), 0.37 * by_munich(triangle), rtol=1e-9)
    triangle.values["incurred"][:] = triangle.values["paid"] * 1.1
    with pytest.raises(InputError, match="does not vary"):
        by_munich(triangle)


@pytest.mark.parametrize("origin", [1, 4, SIZE - 1])
@pytest.mark.parametrize(
    "method", ["paid_munich", "incurred_munich", "paid_berquist_sherman", "incurred_berquist_sherman"]
)
def test_a_nil_origin_leaves_the_others_as_they_are_without_it(method, origin):
    choices = {"berquist_sherman": {"trend": 0.05}}
    found = method_results(with_nil(book(), origin), **choices)[method]
    np.testing.assert_allclose(np.delete(found, origin), method_results(without(book(), origin), **choices)[method])


@pytest.mark.parametrize("latest", [0, -10, np.nan])
def test_munich_has_no_figure_for_an_origin_without_a_latest_ratio(latest):
    triangle = book()
    triangle.values["paid"][5, 2] = latest
    assert np.isnan(by_munich(triangle)).tolist() == [[origin == 5 for origin in range(SIZE)]] * 2


def test_munich_has_no_figure_for_an_origin_that_a_factor_wipes_out():
    triangle = book()
    paid, incurred = ladders(triangle)
    paid = replace(paid, factors=np.append(0, paid.factors[1:]))
    assert np.flatnonzero(np.isnan(munich(triangle, paid, incurred).at_last_age[0])).tolist() == [SIZE - 1]


def test_munich_refuses_when_it_can_project_no_origin():
    triangle = book()
    triangle.values["incurred"][1:][triangle.calendar[1:] == 0] = 0
    with pytest.raises(InputError, match="positive paid and incurred"):
        by_munich(triangle)


def test_berquist_sherman_passes_over_a_nil_origin_that_is_beyond_the_last_age():
    def five_ages(triangle):
        values = {measure: amounts[:, :5] for measure, amounts in triangle.values.items()}
        return method_results(replace(triangle, ages=triangle.ages[:5], values=values))["paid_berquist_sherman"]

    np.testing.assert_allclose(five_ages(with_nil(book(), 0)), [0, *five_ages(without(book(), 0))])


@pytest.mark.parametrize("missing", [np.nan, 0, -5])
def test_cape_cod_leaves_out_the_losses_of_an_origin_without_premium(missing):
    latest = np.array([80, 500, 30.0])
    developed = np.array([1, 0.8, 0.5])
    premium = np.array([100, missing, 120])

    def ratios(decay):
        return cape_cod_ratios(latest, developed, premium, np.ones(3), np.arange(3), decay)

    np.testing.assert_allclose(ratios(1), 110 / 160)
    np.testing.assert_allclose(ratios(0), [0.8, np.nan, 0.5])


def test_cape_cod_books_every_origin_that_has_premium():
    triangle = replace(book(), premium=np.where(np.arange(SIZE) == 3, np.nan, 20_000))
    found = method_results(triangle)["paid_cape_cod"]
    assert np.flatnonzero(np.isnan(found)).tolist() == [3]


def test_cape_cod_refuses_when_no_origin_has_premium():
    with pytest.raises(InputError, match="no origin has"):
        cape_cod_ratios(np.ones(2), np.ones(2), np.full(2, np.nan), np.ones(2), np.arange(2), 1)
