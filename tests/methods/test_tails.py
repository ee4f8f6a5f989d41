"""Tail curves against reference figures, `auto`, and what data can support."""

from dataclasses import replace

import chainladder as cl
import numpy as np
import pytest
from support import ROOT, annual, edited, from_factors, sample, scaled, triangle

import runoff
from runoff import InputError
from runoff.core.settings_base import parse
from runoff.methods.tails.expected import expected_tail
from runoff.methods.tails.options import CURVES, TailOptions, TailSettings

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
# From chainladder 0.10.1: volume-weighted factors, every age fitted, 100 further periods.
REFERENCE = {
    "raa": (1.009436, 1.101482, 1.011790, 1.009217),
    "genins": (1.029499, 1.292430, 1.036069, 1.017725),
    "tail_sample": (1.032409, 1.361459, 1.068263, 1.023925),
}


def factor(data, tail, loss="paid", **more):
    return 1 + expected_tail(data, loss, TailOptions(factor=tail, **more)).growth.mean()


def without_noise(pattern):
    return annual([pattern[: len(pattern) - w] for w in range(len(pattern))])


@pytest.mark.parametrize("name", REFERENCE)
def test_the_four_curves_match_the_reference_figures_and_reach_the_estimate(name):
    assert [factor(sample(name), curve) for curve in CURVES] == pytest.approx(REFERENCE[name], abs=1e-6)
    plain, tailed = (runoff.fit(sample(name), "mack", tail=tail) for tail in (1, "weibull"))
    assert tailed.estimate / plain.estimate == pytest.approx(REFERENCE[name][2], abs=1e-4)
    assert tailed.summary().se.iloc[0] > 0


@pytest.mark.parametrize("curve", CURVES[:3])
def test_the_ages_fitted_and_the_horizon_match_chainladder(curve):
    chosen = [False, False, True, True, True, True, True, False, False]
    theirs = cl.TailCurve(curve, fit_period=chosen, extrap_periods=20).fit(cl.load_sample("genins")).tail_
    assert factor(sample("genins"), curve, from_age=36, to_age=84, years=20) == pytest.approx(theirs.to_numpy().item())


def test_bondy_on_chosen_ages_finds_the_rate_at_which_log_factors_shrink():
    data = from_factors(np.exp(0.8 * 0.7 ** np.arange(7)))
    assert factor(data, "bondy", from_age=12) == pytest.approx(np.exp(0.8 * 0.7**7 / 0.3), rel=0.005)


def test_a_curves_payments_follow_it_past_the_last_age():
    pattern = np.cumprod([1000, *(1 + 0.5 ** np.arange(5))])
    result = runoff.fit(without_noise(pattern), "mack", tail="exponential")
    oldest = [result.reserve_draws(True, to_age=age)[:, 0].mean() / result.summary().latest.iloc[0] for age in (84, 96)]
    assert oldest == pytest.approx([1 / 32, (1 + 1 / 32) * (1 + 1 / 64) - 1], rel=1e-3)


@pytest.mark.parametrize("tail", [*CURVES, "auto"])
@pytest.mark.parametrize(
    ("factors", "cause"),
    [
        ([1.02, 1.04, 1.08, 1.12, 1.2], "rise with age|do not fall"),
        ([1.5, 1.2, 1.1, 0.97, 0.98, 0.99], "negative"),
        ([1.5, 1.1], "needs"),
    ],
)
def test_data_that_cannot_support_a_tail_is_told_to_give_a_number(tail, factors, cause):
    with pytest.raises(InputError, match=f"cannot support the {tail} tail.*({cause}).*as a number"):
        factor(from_factors(factors), tail)


def test_auto_leaves_no_origin_with_case_reserves_finished_and_takes_both_losses_to_one_ultimate():
    for data in runoff.read_triangles(ROOT / "examples/three-lines.xlsx"):
        paid, incurred = (runoff.fit(data, "mack", loss=loss, tail="auto").summary() for loss in ("paid", "incurred"))
        assert (paid.unpaid > 0).all()
        assert paid.in_tail.iloc[0] > 0.5 * paid.case.iloc[0]
        assert paid.estimate.iloc[0] == pytest.approx(incurred.estimate.iloc[0], rel=1e-6)


def test_auto_covers_the_case_reserves_of_an_origin_that_factors_give_nothing():
    data = triangle()
    data = replace(data, values=data.values | {"paid": edited(data, (9, 0), 0).values["paid"]})
    youngest = runoff.fit(data, "mack", tail="auto").summary().loc["1997"]
    assert youngest.unpaid == pytest.approx(youngest.case) == 2203


def test_auto_rises_with_the_case_reserves_and_ignores_the_currency_unit():
    data = triangle("WC")
    more = replace(data, values=data.values | {"incurred": 2 * data.values["incurred"] - data.values["paid"]})
    before, after = (expected_tail(each, "paid", TailOptions(factor="auto")).growth for each in (data, more))
    assert (after > before).all()
    assert factor(scaled(data, 1e6), "auto") == pytest.approx(factor(data, "auto"))


def test_a_number_or_a_word_serves_at_every_level_of_the_settings():
    assert parse(TailSettings, "auto").of("A", "incurred").factor == "auto"
    tails = parse(TailSettings, {"paid": "weibull", "lines": {"A": 1.05, "B": {"incurred": {"factor": "bondy"}}}})
    assert [tails.of(line, loss).factor for line in "AB" for loss in ("paid", "incurred")] == [
        1.05,
        1.05,
        "weibull",
        "bondy",
    ]


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("automatic", "or one of auto, exponential"),
        (0.05, "from 0.5 to 20"),
        (True, "true and false|one of auto"),
        ({"factor": "auto", "from_age": 36}, "links of a curve"),
        ({"years": 5}, "give the tail too"),
        ({"factor": "weibull", "from_age": 30}, "no link starts at 30"),
    ],
)
def test_a_tail_that_cannot_be_meant_is_refused(tail, message):
    with pytest.raises(InputError, match=message):
        runoff.fit(triangle(), "mack", tail=tail)


@pytest.mark.parametrize("decay", [0.4, 0.5, 0.7])
def test_auto_carries_on_payments_that_decay_geometrically(decay):
    """Payments are pooled as shares of what was paid at their own ages, which is short by about the tail itself."""
    pattern = 1000 * (1 - decay ** np.arange(1, 11))
    tail = 1000 / pattern[-1] - 1
    assert factor(without_noise(pattern), "auto") - 1 == pytest.approx(tail, rel=3 * tail + 1e-3)


def test_one_corner_cell_moves_auto_less_than_it_would_move_the_last_links_decay():
    pattern = np.cumprod([1000, *(1 + 1.5 * 0.5 ** np.arange(9))])
    data = without_noise(pattern)
    raised = edited(data, (0, 9), 1.005 * pattern[-1])
    moved = factor(raised, "auto") - factor(data, "auto")
    assert 0 < moved < (tail_of_the_last_links(raised) - tail_of_the_last_links(data)) / 4


def tail_of_the_last_links(data):
    """The oldest origin's last payment, falling for ever as it fell from the one before."""
    paid = data.values["paid"][0]
    before, last = np.diff(paid)[-2:]
    decay = last / before
    return last * decay / (1 - decay) / paid[-1]
