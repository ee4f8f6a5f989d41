"""Selections, from the file to the booked reserve and its distribution."""

import gc
import json
import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import CHAIN_LADDER, EXAMPLE, ROOT, annual, estimates, method_results, runoff, sample_file, triangle

from runoff import InputError, RunoffWarning, book, fit, read_triangle
from runoff.booking.methods import ultimates_by_method

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
DATA = triangle().without_outcomes()
PAID = {"default": {"weights": {"paid_chain_ladder": 1}}}
EVERYTHING = """\
format: 1
default:
  paid:
    average: volume
    recent: 5
    factors: {12: 2.2}
    tail: 1.04
  incurred:
    exclude: [{origin: 1991, age: 24, why: one large claim}]
    tail: 1.01
  expected_loss_ratio: 0.68
  ultimates:
    default: {weights: {paid_chain_ladder: 0.25, incurred_chain_ladder: 0.75}}
    1995: {weights: {mack: 0.5, "mack:incurred": 0.5}}
    1996: {weights: {incurred_bf: 1}}
    1997: {amount: 4500, why: pricing}
  spread: recommended
lines:
  CA:
    paid: {factors: {24: {value: 1.3, why: as last year}}}
"""


def booked(data=DATA, models="mack", **choices):
    return book(data, {"default": choices}, models=models, draws=2000)


@pytest.fixture
def from_file(tmp_path):
    def from_file(text):
        (tmp_path / "selections.yaml").write_text(text)
        return book(DATA, tmp_path / "selections.yaml", draws=2000)

    return from_file


def test_each_kind_of_selection_by_hand(from_file):
    result, (paid, incurred) = from_file(EVERYTHING), (DATA.known(loss) for loss in ("paid", "incurred"))
    table = result.summary()
    paid_factors = [
        2.2,
        1.3,
        *(paid[max(0, 4 - d) : 9 - d, d + 1].sum() / paid[max(0, 4 - d) : 9 - d, d].sum() for d in range(2, 9)),
    ]
    kept = [[w for w in range(9 - d) if (w, d) != (3, 1)] for d in range(9)]
    incurred_factors = [incurred[rows, d + 1].sum() / incurred[rows, d].sum() for d, rows in enumerate(kept)]
    assert table.paid_chain_ladder["1997"] == pytest.approx(1413 * np.prod(paid_factors) * 1.04)
    assert table.ultimate["1994"] == pytest.approx(
        0.25 * 4714 * np.prod(paid_factors[3:]) * 1.04 + 0.75 * 5176 * np.prod(incurred_factors[3:]) * 1.01
    )
    assert table.ultimate["1995"] == pytest.approx(table.loc["1995", ["model_mack_paid", "model_mack_incurred"]].mean())
    assert table.ultimate["1996"] == pytest.approx(3307 + 0.68 * 5226 * (1 - 1 / np.prod(incurred_factors[1:]) / 1.01))
    assert table.ultimate["1997"] == 4500
    np.testing.assert_allclose(table.paid + table.case + table.ibnr, table.ultimate)
    np.testing.assert_allclose(result.reserve_draws(by_origin=True).mean(axis=0), table.unpaid[:-1])
    assert result.cash_flows().expected.sum() == pytest.approx(result.unpaid)
    assert result.factors().loc["to ultimate", 12] == pytest.approx(np.prod(paid_factors) * 1.04)
    reasons = {row["selection"]: row["why"] for row in result.to_dict()["selections"] if row["why"]}
    assert reasons == {
        "paid factors 24": "as last year",
        "incurred exclude": "one large claim",
        "ultimates 1997": "pricing",
    }


def test_with_no_selections_the_headline_model_passes_through():
    result, model = book(DATA, draws=2000, tail="auto"), fit(DATA, draws=2000, tail="auto")
    np.testing.assert_allclose(result.reserve_draws(True), model.reserve_draws(True), atol=1e-6)
    assert not result.warnings


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("origin: 1991", "origin: 2021", "line 9: .* has no origin 2021"),
        ("age: 24", "age: 2", "line 9: no link .* starts at age 2"),
        ("origin: 1991", "origin: 1997", "line 9: origin 1997 has no ratio from 24 months yet"),
        ("{12: 2.2}", "{120: 2.2}", "line 6: no link .* starts at age 120"),
        ("{24: {value", "{25: {value", "line 20: no link .* starts at age 25"),
        ("1997: {amount", "1998: {amount", "line 16: .* has no origin 1998"),
        ("incurred_bf: 1", "incured_bf: 1", "line 15: .* did you mean incurred_bf"),
        ("0.75}", "0.7}", "line 13: .*add to 0.95"),
        ("  expected_loss_ratio: 0.68\n", "\n", "line 15: incurred_bf gives no ultimate .* no expected_loss_ratio"),
        ("0.68", "68", "line 11: write a loss ratio as 0.68"),
        ("incurred_bf: 1", "paid_berquist_sherman: 1", "line 15: .* has no count data"),
        ("  CA:", "  Motor:", "line 19: there is no line 'Motor'"),
        ("average: volume", "average: mean", "line 4: .*'volume', 'simple'"),
        ("recent: 5", "latest: 5", "line 5: unknown setting paid.latest"),
        ("spread: recommended", "spread: paid_bf", "line 17: .* has no distribution"),
        ("format: 1", "format: 2", "line 1: it has format 2"),
        ("default:\n  paid", "defaults:\n  paid", "line 2: defaults is out of place"),
        ("amount: 4500", "amount: 4500, weights: {mack: 1}", "line 16: .* either weights or an amount"),
        ("1996:", "1997:", "not valid YAML.*duplicate key"),
    ],
)
def test_a_selection_that_does_not_fit_is_refused_with_its_line(from_file, before, after, message):
    with pytest.raises(InputError, match=message):
        from_file(EVERYTHING.replace(before, after))


@pytest.mark.parametrize(
    ("amount", "message"),
    [(2000, "1997 leaves negative IBNR"), (1000, "below what has been paid"), (12_000, "above the 90% range of mack")],
)
def test_a_doubtful_ultimate_gets_a_warning(amount, message):
    with pytest.warns(RunoffWarning, match=message):
        booked(ultimates=PAID | {1997: {"amount": amount}})


def test_the_range_scales_where_the_mean_is_clear_of_zero_and_shifts_where_it_is_not():
    own = fit(DATA, "mack", draws=2000).reserve_draws(True)
    amounts = {1997: {"amount": 1413 + 2 * own[:, -1].mean()}, 1988: {"amount": 4000}, 1996: {"amount": 2000}}
    scaled, shifted = (
        booked(ultimates=amounts, spread={"by": by}).reserve_draws(True) for by in ("scaling", "shifting")
    )
    np.testing.assert_allclose(shifted.std(axis=0), own.std(axis=0))
    assert scaled[:, -1].std() == pytest.approx(2 * own[:, -1].std(), rel=0.06)
    assert scaled[:, -2].std() == pytest.approx(own[:, -2].std() / 2)
    np.testing.assert_allclose(shifted[:, 0], 88)
    assert scaled[:, 0].std() == pytest.approx(88 * own[:, 1].std() / np.sqrt(np.mean(own[:, 1] ** 2)))


def test_where_the_booked_reserve_lies_in_a_models_own_distribution():
    own = fit(DATA, "mack", draws=2000).reserve_draws(True)
    amount = 1413 + np.quantile(own.sum(axis=1), 0.8) - own[:, :-1].mean(axis=0).sum()
    assert booked(ultimates={1997: {"amount": amount}}).against_models().percentile[0] == pytest.approx(80, abs=0.1)


def test_a_benchmark_is_blended_by_its_weight_and_read_at_any_age(tmp_path):
    def developed(age):
        return 1 - np.exp(-(age - 6) / 30)

    path, ages = tmp_path / "market.csv", np.arange(12, 181, 12)
    pd.DataFrame({"Age": ages, "CDF": 1 / developed(ages)}).to_csv(path, index=False)
    blend, own = (
        estimates(DATA, paid=paid).developed("paid") for paid in ({"benchmark": {"file": path, "weight": 0.25}}, {})
    )
    theirs = developed(ages[1:10]) / developed(ages[:9])
    np.testing.assert_allclose(blend.ladder.factors, 0.75 * own.ladder.factors + 0.25 * theirs)
    np.testing.assert_allclose(blend.growth, 0.25 * (1 / developed(120) - 1))
    in_june = replace(DATA, ages=tuple(range(18, 127, 12)), valuation=DATA.valuation + 6)
    moved = estimates(in_june, paid={"benchmark": {"file": path}}).developed("paid")
    np.testing.assert_allclose(moved.to_ultimate[::-1], 1 / developed(np.array(in_june.ages)), rtol=0.01)


def test_a_factor_typed_for_year_ends_bends_a_part_year_pattern():
    in_march = replace(DATA, ages=tuple(range(3, 112, 12)), valuation=DATA.valuation - 9)
    plain, high, higher = (
        estimates(in_march, paid={"factors": typed}).developed("paid").ladder for typed in ({}, {24: 1.3}, {24: 1.43})
    )
    assert higher.to_ultimate[0] / high.to_ultimate[0] == pytest.approx(1.1)
    np.testing.assert_allclose(higher.factors[4:], plain.factors[4:])


def test_a_diagonal_is_excluded_whole():
    result = estimates(DATA, paid={"exclude_diagonals": [1997], "factors": {108: 1}}).developed("paid").ladder
    np.testing.assert_allclose(
        result.factors[:-1], estimates(DATA.at(DATA.valuation - 12)).developed("paid").ladder.factors
    )
    with pytest.raises(InputError, match="every ratio is excluded"):
        booked(paid={"exclude_diagonals": [1997]}, ultimates=PAID)


def test_a_part_earned_origin_is_booked_for_its_earned_part():
    in_june = replace(annual([[10, 60, 80], [10, 60], [10]], [100] * 3), ages=(6, 18, 30), valuation=12 * 2003 + 6)
    results = method_results(in_june, expected_loss_ratio=0.8)
    assert [results[name][-1] for name in ("paid_chain_ladder", "paid_bf", "paid_cape_cod")] == pytest.approx([40] * 3)


@pytest.mark.parametrize("model", ["mack", "odp", "bf"])
@pytest.mark.parametrize("average", ["volume", "simple", "medial", "geometric"])
def test_mack_and_the_bootstraps_take_the_same_choices(model, average):
    choices = {"average": average, "recent": 6, "exclude": [{"origin": "1992", "age": 12}], "factors": {24: 1.5}}
    ratio = {"expected_loss_ratio": 0.7} if model == "bf" else {}
    method = method_results(DATA, paid=choices, **ratio)["paid_bf" if ratio else "paid_chain_ladder"]
    result = fit(DATA, model, options=choices | ratio)
    assert result.reserve == pytest.approx(method.sum() - 32_601, rel=1e-6 if model == "mack" else 0.02)


def test_findings_name_what_friedland_found_in_her_insurer():
    said = " ".join(booked(sample_file("friedland_xyz_auto_bi")).findings)
    assert "Average case reserves have risen" in said
    steady = annual(
        [np.cumprod([100, *np.random.default_rng(w).normal([2, 1.5, 1.2, 1.1, 1.1], 0.01)])[: 6 - w] for w in range(6)]
    )
    assert not booked(steady).findings


def index_file(path, rate):
    pd.DataFrame({"year": range(1987, 1999), "index": 100 * (1 + rate) ** np.arange(12)}).to_csv(path, index=False)
    return path


def test_no_inflation_changes_nothing_and_the_past_rate_is_not_counted_twice(tmp_path):
    choices = {"expected_loss_ratio": 0.7, "paid": {"tail": 1.03}}
    plain = method_results(DATA, **choices)
    flat = method_results(DATA, **choices, inflation={"file": index_file(tmp_path / "a.csv", 0), "future": 0})
    for name, ultimates in plain.items():
        if not isinstance(ultimates, InputError):
            np.testing.assert_allclose(flat[name], ultimates)
    real = np.array([500, 300, 100, 60, 40])
    inflated = annual([np.cumsum(real * 1.1 ** (w + np.arange(5)))[: 5 - w] for w in range(5)], first=1993)
    for future in (0.1, 0.02):
        inflation = {"file": index_file(tmp_path / "b.csv", 0.1), "future": future}
        unpaid = method_results(inflated, inflation=inflation)["paid_chain_ladder"] - inflated.latest_diagonal("paid")
        assert unpaid[-1] == pytest.approx(real[1:] @ (1.1**4.5 * (1 + future) ** np.arange(0.5, 4)))
    with pytest.raises(InputError, match="the index does not cover"):
        booked(annual([[1, 2, 3], [1, 2], [1]]), inflation=inflation)


def test_sensitivities_are_the_bookings_that_they_describe():
    choices = {
        "paid": {"tail": 1.04},
        "expected_loss_ratio": 0.7,
        "ultimates": {"default": {"weights": {"paid_bf": 1}}},
    }
    result = booked(**choices)
    table = result.sensitivities().set_index("assumption").groupby(level=0).first()
    flows = result.cash_flows()
    assert table.unpaid["tail"] == pytest.approx(booked(**choices | {"paid": {"tail": 1.05}}).unpaid)
    assert table.unpaid["expected loss ratio"] == pytest.approx(
        booked(**choices | {"expected_loss_ratio": 0.75}).unpaid
    )
    assert table.unpaid["future inflation"] == pytest.approx(flows.expected @ 1.01 ** (flows.time - 0.5))
    assert table.best_estimate["discount rate"] == pytest.approx(
        result.cash_flows(risk_free_rate=0.05).discounted.sum()
    )


def test_incurred_alone_is_booked_as_ibnr():
    result = booked(
        read_triangle(EXAMPLE, as_of=1997, columns={"paid": None}),
        ultimates={"default": {"weights": {"incurred_chain_ladder": 1}}},
    )
    assert result.reserve_draws().mean() == pytest.approx(result.ibnr)
    assert np.isnan(result.unpaid)


def test_the_command_books_every_line_and_gross_beside_net(tmp_path):
    example = ROOT / "examples/three-lines.xlsx", "--selections", ROOT / "examples/three-lines-selections.yaml"
    whole = json.loads(runoff("book", *example, "--json", "--draws", 500).stdout)
    assert whole["unpaid"] == pytest.approx(sum(row["unpaid"] for row in whole["by_origin"]))
    assert "Link ratios of incurred" in runoff("book", *example, "--line", "Workers comp", "--factors").stdout
    table = pd.read_csv(EXAMPLE)[["origin", "development", "paid"]]
    table.assign(**{"Net paid": table.paid * 0.75}).to_csv(tmp_path / "a.csv", index=False)
    both = json.loads(runoff("book", tmp_path / "a.csv", "--as-of", 1997, "--model", "mack", "--json").stdout)
    assert both["unpaid"] == pytest.approx(CHAIN_LADDER, abs=0.01)
    assert sum(row["ceded_unpaid"] for row in both["gross_net"]) == pytest.approx(CHAIN_LADDER / 4, abs=0.01)


def test_a_short_benchmark_keeps_its_factors_to_ultimate_and_one_in_years_is_refused(tmp_path):
    (path := tmp_path / "a.csv").write_text("age,to_ultimate\n12,4\n24,2\n36,1.5\n48,1.3\n")
    assert estimates(DATA, paid={"benchmark": {"file": path}}).developed("paid").to_ultimate[-4:] == pytest.approx(
        [1.3, 1.5, 2, 4]
    )
    path.write_text("age,to_ultimate\n1,4\n2,2\n3,1.5\n4,1.1\n")
    with pytest.raises(InputError, match="look like years"):
        booked(paid={"benchmark": {"file": path}})


def test_selections_that_reach_no_ultimate_are_named():
    with pytest.warns(RunoffWarning, match="under paid, expected_loss_ratio do not reach"):
        booked(paid={"factors": {12: 9}}, expected_loss_ratio=0.5, ultimates={"default": {"weights": {"bf": 1}}})


def test_an_incurred_tail_is_paid_no_sooner_than_it_is_incurred():
    choices = {"incurred": {"tail": 1.05}, "ultimates": {"default": {"weights": {"incurred_chain_ladder": 1}}}}
    alone, both = (booked(**choices | paid).cash_flows().expected for paid in ({}, {"paid": {"tail": 1.05}}))
    np.testing.assert_allclose(alone, both)


def test_a_typed_amount_is_for_one_basis():
    table = pd.read_csv(EXAMPLE)[["origin", "development", "paid"]].assign(line="Motor")
    table = table.assign(**{"Net paid": table.paid * 0.75})
    typed = {"ultimates": {1997: {"amount": 3000}}}
    with pytest.raises(InputError, match="an amount is for one basis"):
        book(read_triangle(table, as_of=1997, line="Motor net"), {"lines": {"Motor": typed}}, models="mack")
    net = read_triangle(table, as_of=1997, basis="net")
    assert book(net, {"lines": {"Motor net": typed}}, models="mack").summary().ultimate["1997"] == 3000


def test_an_unknown_latest_payment_is_refused_and_an_earlier_hole_survives_restating(tmp_path):
    def without(cell):
        paid = DATA.values["paid"].copy()
        paid[cell] = np.nan
        return replace(DATA, values={**DATA.values, "paid": paid})

    with pytest.raises(InputError, match="lacks origin 1994 at 48 months"):
        booked(without((6, 3)), ultimates=PAID)
    flat = {"inflation": {"file": index_file(tmp_path / "a.csv", 0), "future": 0}}
    np.testing.assert_allclose(
        *(method_results(without((5, 1)), **each)["incurred_chain_ladder"] for each in ({}, flat))
    )


def test_a_lines_fits_are_freed_at_once_though_some_methods_have_no_answer():
    line = booked()._line
    kept = line.estimates
    draws = weakref.ref(line.fitted[line.spread].forecast.development)
    gc.disable()
    try:
        assert set(map(str, line.candidates)) < {*ultimates_by_method(kept), "mack:paid"}
        del line
        assert draws() is None
    finally:
        gc.enable()
