"""The exact margin where the variances are taken as known after a year."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import simulated
from support import fitted, triangle

import runoff
from runoff.capital import exact_update
from runoff.capital.basis import Basis
from runoff.capital.horizons import cell_times
from runoff.capital.margin import risk_margin, risk_margins
from runoff.capital.options import MarginOptions
from runoff.capital.reserve import Reserve
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.models.cross_classified.log_data import Priors, SettlementPriors
from runoff.models.registry import MODELS
from runoff.scoring.one_year import one_year

pytestmark = pytest.mark.xdist_group("fits")
HORIZONS = ["ultimate", "one-year"]


@cache
def reserve(model, size, months, years_ago=0):
    data = runoff.read_triangle(simulated.book(size, 1, months))
    data = data.at(data.valuation - 12 * years_ago)
    job = plan(data, model, "paid", FitSettings(), 1, "stanli")
    return Reserve.of_forecast(job.run()[0], job), data


def both_ways(monkeypatch, work):
    for most in (10**6, 0):
        monkeypatch.setattr(exact_update, "MOST_CELLS_OF_A_MIXTURE", most)
        yield work()


@pytest.mark.parametrize(
    ("model", "loss", "measure"),
    [
        ("recommended", "paid", "paid"),
        ("recommended", "paid", "incurred"),
        ("crc", "paid", "paid"),
        ("cay", "incurred", "incurred"),
    ],
)
def test_the_ultimates_covariances_are_those_of_conditioning_on_every_cell(model, loss, measure):
    forecast, draws, steps = fitted(model, loss), np.array([3, 5000]), cell_times(triangle(), 2)
    options = SettlementPriors() if model == "recommended" else Priors()
    dense, ours = (
        MODELS[model].future(forecast, options, draws),
        MODELS[model].ultimates(forecast, options, draws, measure, steps),
    )
    future = triangle().future(loss)
    times = np.tile(steps[future], len(dense.measures))
    last = np.concatenate([(np.nonzero(future)[1] == 9) & (name == measure) for name in dense.measures])
    assert ours.mean == pytest.approx(dense.mean[:, last])
    covariances = list(ours.covariances)
    assert len(covariances) == 5
    for step, found in enumerate(covariances):
        known, wanted = times <= step, last & (times > step)
        for whole, own in zip(dense.covariance, found, strict=True):
            cross = whole[np.ix_(known, wanted)]
            expected = whole[np.ix_(wanted, wanted)] - cross.T @ np.linalg.solve(whole[np.ix_(known, known)], cross)
            assert own == pytest.approx(expected, rel=1e-5, abs=1e-7 * expected.max())


@pytest.mark.parametrize(
    ("model", "size", "months", "preset"),
    [
        ("recommended", 12, 12, None),
        ("recommended", 12, 12, "solvency2-2016"),
        ("csr", 17, 12, None),
        ("ipi", 12, 12, None),
    ],
)
def test_at_its_smallest_size_it_agrees_with_the_full_update(monkeypatch, model, size, months, preset):
    own, options = reserve(model, size, months)[0], MarginOptions(scenarios=200, preset=preset)
    full, quick = both_ways(monkeypatch, lambda: risk_margins(own, options, HORIZONS, options.basis()))
    assert [each.risk_margin for each, _ in quick] == pytest.approx([each.risk_margin for each, _ in full], rel=0.04)


def test_its_one_year_result_agrees_with_the_full_update(monkeypatch):
    own, data = reserve("csr", 21, 3, years_ago=1)
    full, quick = both_ways(monkeypatch, lambda: one_year(own.forecast, own.job, data, 4000))
    assert quick.se == pytest.approx(full.se, rel=0.05)
    assert quick.actual == pytest.approx(full.actual, abs=0.15 * full.se)


def test_a_margin_on_sixty_months_starts_from_the_fits_own_distribution():
    own = reserve("recommended", 60, 1)[0]
    margin = risk_margin(own, MarginOptions(), Basis())
    settled = own.draws() + own.forecast.beyond.sum(axis=1)
    assert margin.initial_capital == pytest.approx(Basis().capital(settled), rel=0.05)
    assert margin.risk_margin_mc_se < 0.02 * margin.risk_margin


@pytest.mark.parametrize("size", [8, 24])
def test_horizons_that_share_their_work_get_their_own_figures_and_honest_errors(size):
    own, options = reserve("recommended", size, 12)[0], MarginOptions(scenarios=160)
    runs = [
        risk_margins(
            replace(own, job=replace(own.job, request=replace(own.job.request, seed=seed))), options, HORIZONS, Basis()
        )
        for seed in (own.job.request.seed, *range(7))
    ]
    for horizon, margins in zip(HORIZONS, zip(*runs, strict=True), strict=True):
        values, errors = np.array([(each.risk_margin, each.risk_margin_mc_se) for each, _ in margins]).T
        assert risk_margin(own, options.model_copy(update={"horizon": horizon}), Basis()).risk_margin == values[0]
        assert values.std(ddof=1) < 2 * errors.mean() < 0.05 * values.mean()
