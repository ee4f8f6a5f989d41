"""Saying it changes nothing: to type what Runoff derived moves neither the reserve nor, by much, its risk."""

from dataclasses import replace

import numpy as np
import pytest
from generated import SEEDS, generated_case
from hypothesis import given
from hypothesis import strategies as st

from runoff.capital.options import PRESETS
from runoff.capital.settings import MarginSettings
from runoff.core.triangle import LOSSES

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
# A typed tail is one factor for all origins, where `auto` gives each its own. The draws are otherwise the same ones.
RISK_OF_A_TAIL = 0.05
# A typed risk runs off as the line is paid, and a typed ultimate is paid by the factors where a model had its own pace.
RISK_OF_THE_TIMING = 0.1


def has_a_typed_risk(choices):
    entries = [*choices.get("set_aside", []), *choices.get("loads", [])]
    return "cv" in choices.get("spread", {}) or any("sd" in entry for entry in entries)


def risk(booking):
    """The standard error, and the margin where the selections leave one."""
    margin = booking.margin(scenarios=20)
    return [booking.reserve_draws().std(), margin.risk_margin]


@given(SEEDS)
def test_typing_the_selected_factors(tables, seed):
    case = generated_case(seed, tables)
    before = case.book()
    typed = {}
    for loss in LOSSES:
        factors = before.factors(loss).loc["selected"].drop("tail").to_dict()
        typed[loss] = case.choices[loss] | {"factors": factors}
    after = case.book(**typed)
    np.testing.assert_allclose(after.summary().ultimate, before.summary().ultimate, rtol=1e-9)
    assert risk(after) == pytest.approx(risk(before), rel=1e-6)


@given(SEEDS)
def test_typing_the_booked_ultimates(tables, seed):
    case = generated_case(seed, tables)
    before = case.book()
    own = case.choices["ultimates"]
    summary = before.summary().loc[list(case.triangle.origins)]
    typed = {
        origin: {"amount": amount} for origin, amount in summary.get("triangle_ultimate", summary.ultimate).items()
    }
    after = case.book(ultimates=typed | own)
    assert after.unpaid == pytest.approx(before.unpaid, rel=1e-9)
    (deviation, margin), (typed_deviation, typed_margin) = risk(before), risk(after)
    assert typed_deviation == pytest.approx(deviation, rel=1e-6)
    assert typed_margin == pytest.approx(margin, rel=RISK_OF_THE_TIMING if has_a_typed_risk(case.choices) else 1e-6)


@given(SEEDS, st.sampled_from(["auto", "exponential", "weibull"]))
def test_typing_the_fitted_tail(tables, seed, fitted):
    case = replace(generated_case(seed, tables), tail=fitted)
    paid = {name: value for name, value in case.choices["paid"].items() if name in ("recent", "last")}
    ultimates = {"default": {"weights": {"paid_chain_ladder": 1}}}
    before = case.book(paid=paid | {"tail": fitted}, ultimates=ultimates)
    after = case.book(paid=paid | {"tail": before.factors().loc["selected", "tail"]}, ultimates=ultimates)
    # With inflation each origin's tail is raised by its own timing, so the total holds only in today's money.
    triangle_before, triangle_after = (booking.components().unpaid[0] for booking in (before, after))
    assert triangle_after == pytest.approx(triangle_before, rel=1e-3 if "inflation" in case.choices else 1e-9)
    assert risk(after) == pytest.approx(risk(before), rel=RISK_OF_A_TAIL)


@given(SEEDS)
def test_typing_the_tail_that_a_benchmark_gave(tables, seed):
    case = generated_case(seed, tables)
    paid = {"benchmark": {"file": str(tables / "benchmark.csv")}}
    others = {"ultimates": {"default": {"weights": {"paid_chain_ladder": 0.5, "recommended": 0.5}}}}
    before = case.book(paid=paid, **others)
    after = case.book(paid=paid | {"tail": before.factors().loc["selected", "tail"]}, **others)
    np.testing.assert_allclose(after.cash_flows().expected, before.cash_flows().expected)
    assert risk(after) == pytest.approx(risk(before), rel=1e-6)


@given(SEEDS, st.floats(1.01, 1.2))
def test_a_tail_that_no_weight_reaches_changes_nothing(tables, seed, factor):
    case = generated_case(seed, tables)
    ultimates = {"default": {"weights": {"paid_bf": 0.5, "mack": 0.5}}}
    before = case.book(incurred={}, ultimates=ultimates)
    after = case.book(incurred={"tail": factor}, ultimates=ultimates)
    assert risk(after) == pytest.approx(risk(before), rel=1e-9)


@given(st.sampled_from(list(PRESETS)), st.data())
def test_typing_a_presets_own_settings_changes_nothing_and_typing_a_default_wins(preset, data):
    names = data.draw(st.sets(st.sampled_from(sorted(PRESETS[preset].keys() - {"discounted_capital"})), min_size=1))
    assert MarginSettings(preset=preset, **{name: PRESETS[preset][name] for name in names}).variants() == (
        MarginSettings(preset=preset).variants()
    )
    defaults = {name: getattr(MarginSettings(), name) for name in names}
    typed = MarginSettings(preset=preset, **defaults)
    assert {name: getattr(typed, name) for name in names} == defaults
