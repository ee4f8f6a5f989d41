"""Triangles that are not textbook."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import annual, edited, run_model, scaled, triangle

import runoff
from runoff import InputError, RunoffWarning
from runoff.core import liability
from runoff.models.cross_classified.log_data import Priors, log_data

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
BASE = triangle()
LIGHT = {"draws": 1000, "sampler": {"iterations": 150, "attempts": 1}}


def flat():
    values = {measure: amounts.copy() for measure, amounts in BASE.values.items()}
    for amounts in values.values():
        amounts[:, 5:] = amounts[:, 4:5]
    return replace(BASE, values=values)


SHAPES = {
    "a zero": edited(BASE, (2, 0), 0),
    "a trapezoid": edited(BASE, BASE.calendar < -5, np.nan),
    "a hole": edited(BASE, (2, 3), np.nan),
    "more origins than ages": replace(BASE, ages=BASE.ages[:6], values={m: v[:, :6] for m, v in BASE.values.items()}),
    "more ages than origins": replace(
        BASE,
        origins=BASE.origins[:7],
        starts=BASE.starts[:7],
        premium=BASE.premium[:7],
        values={m: v[:7] for m, v in BASE.values.items()},
    ),
    "flat late development": flat(),
    "a negative increment": edited(BASE, (1, 5), 2400),
}


# How far a reserve may be from the chain ladder's. Mack's is the chain ladder's, and the bootstrap's is but for its
# Monte Carlo error, of up to 1.7%. The others are models of their own, up to 24% away on the triangle as it is,
# and a light sampler adds about 5% to that where the reserve is small.
FROM_CHAIN_LADDER = {"mack": 1e-6, "odp": 0.07, "csr": 0.45, "cay": 0.45, "recommended": 0.2}


def chain_ladder_reserve(data):
    """By volume-weighted factors, over the links whose two cells are known. Zero is data."""
    known = data.known("paid")
    links = ~np.isnan(np.diff(known))
    factors = known[:, 1:].sum(axis=0, where=links) / known[:, :-1].sum(axis=0, where=links)
    to_last_age = np.append(np.cumprod(factors[::-1])[::-1], 1)
    return data.latest_diagonal("paid") @ (to_last_age[data.latest_age("paid")] - 1)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", FROM_CHAIN_LADDER)
def test_each_model_gives_a_sensible_answer(model, shape):
    data = SHAPES[shape]
    result = runoff.fit(data, model, loss="paid", engine="stanli", **LIGHT)
    assert result.reserve == pytest.approx(chain_ladder_reserve(data), rel=FROM_CHAIN_LADDER[model])
    assert 0.1 * result.reserve < result.se < 0.15 * data.outcome("paid").sum()


def test_a_lognormal_model_names_the_cell_it_leaves_out_and_the_floor_keeps_it():
    with pytest.warns(RunoffWarning, match="paid, origin 1990 at 12 months"):
        runoff.fit(SHAPES["a zero"], "crc", **LIGHT)
    assert not any("Left out" in text for text in runoff.fit(SHAPES["a zero"], "crc", floor=1, **LIGHT).warnings)


def test_an_origin_with_no_positive_amount_is_refused_until_a_prior_places_it():
    data = edited(BASE, (9, 0), 0)
    with pytest.raises(InputError, match=r"origin 1997 .* no positive paid amount"):
        runoff.fit(data, "csr")
    result = runoff.fit(data, "csr", priors={"expected_loss_ratio": 0.8, "alpha_sd": 0.1, "logelr_sd": 0.01}, **LIGHT)
    assert result.summary().estimate["1997"] == pytest.approx(0.8 * 4962, rel=0.05)


@pytest.mark.parametrize("model", ["mack", "odp", "csr"])
def test_too_few_cells_are_refused(model):
    with pytest.raises(InputError, match="too few cells"):
        runoff.fit(annual([[1, 2], [3]], premium=5), model)


def test_premium_is_needed_only_where_it_is_used():
    bare = replace(BASE, premium=None)
    assert runoff.fit(bare, "mack").estimate == pytest.approx(39177, abs=1)
    with pytest.raises(InputError, match=r"needs premium.*--flat-exposure"):
        runoff.fit(bare, "csr")
    assert runoff.fit(bare, "csr", priors={"exposure": "flat"}, **LIGHT).estimate == pytest.approx(37597, rel=0.015)


@given(st.sampled_from(["mack", "odp", "scc"]), st.sampled_from([1e-3, 7, 1e3, 1e6]))
def test_results_scale_with_the_currency_unit(model, factor):
    ours, theirs = (liability.totals(run_model(scaled(BASE, by), model, **LIGHT)) for by in (1, factor))
    assert theirs.pop("reserve_cv") == pytest.approx(ours.pop("reserve_cv"), rel=1e-5)
    assert theirs == pytest.approx({name: value * factor for name, value in ours.items()}, rel=1e-5)


def test_gamma_and_the_variance_floor_are_per_year():
    quarterly = replace(BASE, starts=tuple(range(0, 30, 3)), origin_months=3, ages=tuple(range(3, 31, 3)), valuation=30)
    by_year, by_quarter = (log_data(data, ("paid",), Priors()) for data in (BASE, quarterly))
    gamma = np.array([0.05])
    floor = np.full((1, 10), 1e-5)
    assert by_quarter.speed(gamma)[0, ::4] == pytest.approx(by_year.speed(gamma)[0, :3])
    assert by_quarter.sigma(floor)[0, ::-4] == pytest.approx(by_year.sigma(floor)[0, :-4:-1])
