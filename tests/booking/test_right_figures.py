"""Figures at the meeting of two features, each against its right value."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from generated import generated_triangle
from scipy import stats
from support import ROOT, annual, method_results, triangle

import runoff
from runoff import InputError
from runoff.booking.bridge import bridge
from runoff.booking.methods import METHODS
from runoff.booking.opening import Opening
from runoff.booking.selections_file import read_selections
from runoff.capital.basis import Basis
from runoff.capital.options import MarginOptions
from runoff.capital.risk_adjustment import risk_adjustment

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
LADDER = {"default": {"weights": {"paid_chain_ladder": 1}}}


@pytest.fixture(scope="module")
def workers_comp():
    return runoff.read_triangle(ROOT / "examples/three-lines.xlsx", line="Workers comp")


def booked(data, models="recommended", tail=1, **choices):
    return runoff.book(data, {"default": choices}, models=models, tail=tail, draws=4000)


def codes(result):
    return [notice.code for notice in result.notices]


def test_a_typed_tail_keeps_the_margin_of_the_fitted_one_unless_its_sd_is_given(workers_comp):
    fitted = booked(workers_comp, paid={"tail": "auto"})
    factor = runoff.fit(workers_comp, tail="auto", draws=4000).to_dict()["tail_factor"]
    typed = booked(workers_comp, paid={"tail": factor})
    certain = booked(workers_comp, paid={"tail": {"value": factor, "sd": 0}})
    assert typed.unpaid == pytest.approx(certain.unpaid) == pytest.approx(fitted.unpaid, abs=1)
    assert typed.margin().risk_margin == pytest.approx(fitted.margin().risk_margin, rel=0.03)
    assert certain.margin().risk_margin < 0.4 * fitted.margin().risk_margin
    assert "tail_without_risk" not in codes(certain)


def test_a_given_sd_is_that_of_the_factor(workers_comp):
    oldest = booked(workers_comp, paid={"tail": {"value": 1.05, "sd": 0.02, "why": "market"}}).summary().iloc[0]
    assert oldest.se == pytest.approx(0.02 * oldest.paid, rel=0.04)  # three and a half Monte Carlo errors
    with pytest.raises(InputError, match="once, as factor or as value"):
        booked(workers_comp, paid={"tail": {"value": 1.05, "factor": 1.04}})


def test_a_tail_that_is_typed_as_none_can_be_fitted_still_has_a_risk():
    rising = annual([np.cumprod([100, 1.02, 1.04, 1.08, 1.12, 1.2])[: 6 - w] + w for w in range(6)])
    with pytest.raises(InputError, match=r"paid.tail: .* cannot support the auto tail .* as a number$"):
        booked(rising, "mack", paid={"tail": "auto"})
    oldest = booked(rising, "mack", paid={"tail": 1.5}).summary().iloc[0]
    assert oldest.se > 0.3 * oldest.unpaid


@pytest.mark.parametrize("usual", [1, "auto"])
def test_the_sd_of_an_incurred_tail_reaches_the_range_by_the_weight_on_incurred(workers_comp, usual):
    def oldest(weight):
        weights = {"incurred_chain_ladder": weight, "paid_chain_ladder": 1 - weight}
        choices = {"incurred": {"tail": {"value": 1.05, "sd": 0.2}}, "ultimates": {"default": {"weights": weights}}}
        return booked(workers_comp, "mack", usual, spread={"by": "shifting"}, **choices).summary().iloc[0]

    whole = oldest(1)
    assert whole.se == pytest.approx(0.2 * (whole.paid + whole.case), rel=0.05)
    assert oldest(0.5).se == pytest.approx(whole.se / 2, rel=0.05)
    assert oldest(0).se == pytest.approx(booked(workers_comp, "mack", usual).summary().se.iloc[0])


def test_typing_the_fitted_incurred_tail_keeps_the_margin(workers_comp):
    ultimates = {"default": {"weights": {"incurred_chain_ladder": 1}}}
    fitted = booked(workers_comp, tail="auto", ultimates=ultimates)
    factor = fitted.factors("incurred").loc["selected", "tail"]
    typed = booked(workers_comp, tail="auto", ultimates=ultimates, incurred={"tail": factor})
    assert typed.margin().risk_margin == pytest.approx(fitted.margin().risk_margin, rel=0.05)


def test_typed_ultimates_that_hold_a_tail_which_is_not_selected_are_named(workers_comp):
    with_tail = booked(workers_comp, paid={"tail": 1.05}, ultimates=LADDER).summary().ultimate[:-1]
    typed = {origin: {"amount": amount} for origin, amount in with_tail.items()}
    assert "typed_tail_unseen" in codes(booked(workers_comp, ultimates=typed))
    assert "typed_tail_unseen" not in codes(booked(workers_comp, ultimates=typed, paid={"tail": 1.05}))


def test_a_model_takes_the_curve_through_the_selected_factors():
    booking = booked(triangle(), "mack", paid={"tail": "exponential", "factors": {96: 1.03}})
    table = booking.summary()
    assert "selections_without_effect" not in codes(booking)
    assert table.model_mack_paid.iloc[0] == pytest.approx(table.paid_chain_ladder.iloc[0])


def test_booking_above_a_negative_mean_takes_no_risk_away():
    data = annual([[100, 150, 140, 135], [110, 170, 150], [90, 140], [105]])
    own = runoff.fit(data, "mack", draws=4000).reserve_draws(by_origin=True)[:, 2]
    typed = booked(data, "mack", ultimates={2003: {"amount": 160}}).reserve_draws(by_origin=True)[:, 2]
    assert own.mean() < 0 < typed.mean()
    assert typed.std() == pytest.approx(own.std())


def test_a_nil_origin_leaves_the_others_their_methods_and_gets_a_range_of_its_own():
    data = generated_triangle(5)
    values = {name: np.vstack([cells[:-1], cells[-1] * 0]) for name, cells in data.values.items()}
    nil = replace(data, values=values)
    for name in ("frequency_severity", "paid_munich"):
        assert np.isnan(method_results(nil)[name][-1])
        np.testing.assert_allclose(method_results(nil)[name][:-1], method_results(data)[name][:-1], rtol=0.01)
    np.testing.assert_allclose(*(method_results(each)["frequency_severity"][:-1] for each in (nil, data)))
    with pytest.raises(InputError, match=r"no ultimate for origin 2023.*nothing for it to develop"):
        booked(nil, "mack", ultimates={"default": {"weights": {"frequency_severity": 1}}})
    booking = booked(nil, "mack", expected_loss_ratio=0.7, ultimates={2023: {"weights": {"expected_loss_ratio": 1}}})
    variation = booking.summary().eval("se / unpaid")
    assert variation["2023"] == pytest.approx(variation["2022"], rel=0.01)


@pytest.mark.parametrize(("line", "group"), [("OL", "14176"), ("WC", "13439")])
def test_a_negative_reserve_that_the_data_contradict_is_marked_and_never_booked(line, group):
    data = triangle(line, group).floored(1)
    result = runoff.fit(data, "scc", draws=2000)
    assert result.reserve < 0 < runoff.fit(data, "mack").reserve
    assert (result.status, codes(result)[-1]) == ("unstable", "negative_forecast")
    with pytest.raises(InputError, match="negative reserve"):
        result.margin()
    with pytest.raises(InputError, match="negative reserve"):
        booked(data, "mack", ultimates={"default": {"weights": {"scc": 1}}})


def test_a_negative_reserve_that_the_data_show_is_left_alone():
    recovering = annual([[100, 90, 85, 84], [110, 97, 93], [90, 82], [105]])
    result = runoff.fit(recovering, "odp", draws=2000)
    assert result.reserve < 0
    assert "negative_forecast" not in codes(result)


def test_negative_ibnr_in_old_origins_is_named_though_the_total_is_positive():
    booking = booked(triangle().without_outcomes(), "mack")
    ibnr = booking.summary().ibnr
    (notice,) = (notice for notice in booking.notices if notice.code == "negative_ibnr")
    assert ibnr["Total"] > 0
    assert notice.origins == tuple(ibnr.index[ibnr < 0])


@pytest.mark.parametrize("model", ["recommended", "odp", "bf"])
def test_every_kind_of_model_moves_with_future_inflation_as_its_method_does(tmp_path, model):
    pd.DataFrame({"year": range(1987, 1999), "index": 1.04 ** np.arange(12)}).to_csv(tmp_path / "a.csv", index=False)
    method = "paid_bf" if model == "bf" else "paid_chain_ladder"

    def reserves(**assumed):
        booking = runoff.book(
            triangle().without_outcomes(),
            {"default": {"expected_loss_ratio": 0.7, **assumed}},
            models=model,
            options={"bf": {"expected_loss_ratio": 0.7}},
        )
        total = booking.summary().loc["Total"]
        return np.array([total.unpaid, total[method] - total.paid])

    at_4, at_14 = (reserves(inflation={"file": tmp_path / "a.csv", "future": rate}) for rate in (0.04, 0.14))
    assert at_4 == pytest.approx(reserves(), rel=0.02)  # the past rate goes on
    by_model, by_method = at_14 / at_4
    assert by_method > 1.05
    assert by_model == pytest.approx(by_method, abs=0.02)


@pytest.mark.parametrize("asked", [0.65, 0.75, 0.9])
def test_the_level_of_a_risk_adjustment_is_its_own(asked):
    values = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]
    percentile = risk_adjustment(values, MarginOptions(risk_adjustment=asked))
    expectation = risk_adjustment(values, MarginOptions(risk_adjustment=asked, risk_adjustment_measure="tvar"))
    assert percentile.level == pytest.approx(asked, abs=1e-4)
    assert expectation.level == pytest.approx(
        stats.norm.cdf(stats.norm.pdf(stats.norm.ppf(asked)) / (1 - asked)), abs=1e-4
    )


def test_a_lines_window_replaces_the_defaults_other_one():
    data = replace(triangle(), line="Motor")
    selections = {"format": "1", "default": {"paid": {"recent": 5}}, "lines": {"Motor": {"paid": {"last": 3}}}}
    paid = read_selections(selections).of(data).paid
    assert (paid.recent, paid.last) == (None, 3)
    with pytest.raises(InputError, match="not both"):
        read_selections({"default": {"paid": {"recent": 5, "last": 3}}})


@pytest.mark.parametrize("model", ["mack", "odp", "verrall_cl"])
def test_the_models_take_the_last_ratios_too(model):
    data = generated_triangle(7, step=3)
    ladder = method_results(data, paid={"last": 3})["paid_chain_ladder"].sum()
    centred = {"centre": True} if model == "odp" else {}  # the residuals of a few ratios do not average to zero
    result = runoff.fit(data, model, options={"last": 3} | centred, draws=2000)
    assert result.estimate == pytest.approx(ladder, abs=4 * result.se / 2000**0.5)
    assert "recent_counts_diagonals" in codes(runoff.fit(data, model, options={"recent": 12}, draws=200))


def test_an_undated_curve_that_has_not_changed_since_last_time_is_named():
    before, after = (booked(generated_triangle(1, valuation=12 * year), "mack")._line for year in (2024, 2025))
    old = Basis(curve=((1.0, 0.02), (10.0, 0.03)))
    new = Basis(curve=((1.0, 0.025), (10.0, 0.03)))
    named = ["curve_unchanged" in codes(bridge(Opening.of(before, old), after, basis)) for basis in (old, new)]
    assert named == [True, False]


def test_the_manual_has_every_method_and_every_code_of_a_notice():
    methods = (ROOT / "docs/booking.md").read_text(encoding="utf-8")
    assert [n for n in METHODS if f"`{n}`" not in methods and f"`LOSS_{n.partition('_')[2]}`" not in methods] == []
    source = "".join(
        path.read_text(encoding="utf-8") for folder in ("runoff", "tasks") for path in (ROOT / folder).rglob("*.py")
    )
    in_code = set(re.findall(r'(?:Notice\(\s*|_shortfall\(line, [\w.]+, |CODE = )"(\w+)"', source))
    documented = re.findall(
        r"(?m)^\| `(\w+)` \|", (ROOT / "docs/notices.md").read_text(encoding="utf-8").partition("## Codes")[2]
    )
    assert sorted(documented) == sorted(in_code)
