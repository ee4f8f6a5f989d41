"""Verrall's chain ladder and Bornhuetter-Ferguson."""

import pytest
from support import CHAIN_LADDER, reserve, run_model, triangle, with_options

from runoff.core import liability

BASE = triangle()


@pytest.mark.parametrize(("form", "like"), [("negative_binomial", "odp"), ("normal", "mack")])
def test_verralls_chain_ladder_with_vague_priors_is_the_chain_ladder(form, like):
    ours = liability.totals(with_options("verrall_cl", form=form, draws=40_000))
    assert ours["reserve"] == pytest.approx(CHAIN_LADDER, rel=0.005)
    assert ours["se"] == pytest.approx(liability.totals(run_model(BASE, like))["se"], rel=0.05)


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
    share = 1413 / (1413 + ladder[-1])
    scale = with_options("odp", draws=200).details["scale"]
    for cv, youngest in ((100, 1), (0.2, share / (scale / (0.2**2 * 0.6 * 4962) + share)), (1e-4, 0)):
        forecast = with_options("verrall_bf", draws=40_000, expected_loss_ratio=0.6, prior_cv=cv)
        weight = forecast.details["credibility"]
        assert weight[-1] == pytest.approx(youngest, abs=1e-4)
        assert reserve(forecast) == pytest.approx((weight * ladder + (1 - weight) * bf).sum(), rel=0.01)
