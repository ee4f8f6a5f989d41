"""Parts add up: origins to a line, payments to the reserve, lines to the total, and the bridge to the closing."""

import numpy as np
import pytest
from generated import SEEDS, generated_case, generated_choices, generated_triangle
from hypothesis import given, settings
from hypothesis import strategies as st
from stages import run_stages
from support import scaled

from runoff.booking.bridge import STEPS, bridge
from runoff.booking.opening import Opening
from runoff.capital.basis import Basis
from runoff.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
KINDS = ["triangle", "set_aside", "load", "ulae", "ceded"]


@given(SEEDS)
def test_one_lines_figures(tables, seed):
    booking = generated_case(seed, tables).book()
    table = booking.summary()
    np.testing.assert_allclose(table.paid + table.case + table.ibnr, table.ultimate)
    np.testing.assert_allclose(table.unpaid[:-1].sum(), booking.unpaid)
    np.testing.assert_allclose(booking.reserve_draws(by_origin=True).mean(axis=0), table.unpaid[:-1], atol=1e-6)
    margin = booking.margin(scenarios=20, risk_adjustment=0.8)
    unpaid = [booking.cash_flows().expected.sum(), margin.undiscounted, booking.sensitivities().unpaid[0]]
    assert unpaid == pytest.approx([booking.unpaid + booking.ulae] * 2 + [booking.unpaid], rel=1e-9)
    assert margin.by_origin.best_estimate.sum() == pytest.approx(margin.best_estimate)
    assert margin.by_origin.risk_adjustment.sum() == pytest.approx(margin.risk_adjustment)
    assert margin.capital.estimate[0] == pytest.approx(
        booking.ultimate + booking.ulae, abs=4 * booking.reserve_draws().std() / 30
    )


@given(SEEDS)
def test_components_add_up_to_their_line(tables, seed):
    booking = generated_case(seed, tables).book()
    by_kind = booking.components().groupby("kind").unpaid.sum().reindex(KINDS, fill_value=0)
    assert by_kind[["triangle", "set_aside", "load"]].sum() == pytest.approx(booking.unpaid)
    assert [by_kind.ulae, by_kind.ceded] == pytest.approx([booking.ulae, booking.ceded_unpaid])
    assert booking.net_unpaid + booking.ceded_unpaid == pytest.approx(booking.unpaid)
    assert booking.reserve_draws(net=True).mean() == pytest.approx(booking.net_unpaid)
    net = booking.margin(scenarios=20, net=True)
    assert net.undiscounted == pytest.approx(booking.net_unpaid + booking.ulae)


@given(SEEDS, st.floats(0.01, 0.5))
def test_a_load_with_no_stated_uncertainty_never_lowers_the_risk(tables, seed, share):
    case = generated_case(seed, tables)
    before = case.book(loads=[])
    after = case.book(loads=[{"name": "More", "amount": share * abs(before.unpaid)}])
    assert after.reserve_draws().std() > before.reserve_draws().std()
    assert after.margin(scenarios=20).risk_margin > before.margin(scenarios=20).risk_margin


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([3, 6, 12]))
def test_the_bridge_runs_from_one_booking_to_the_next(tables, seed, months):
    before = generated_case(seed, tables).book()
    after = generated_case(seed, tables, months).book()
    opening = Opening.from_text(Opening.of(before._line, Basis()).to_text())
    table = bridge(opening, after._line, Basis(curve=((1.0, 0.02),))).table.set_index(["basis", "origin"])
    np.testing.assert_allclose(table[STEPS[:-1]].sum(axis=1), table.closing, atol=1e-6)
    closing = after.summary().unpaid.reindex(table.closing["reserve"].index, fill_value=0)
    np.testing.assert_allclose(table.closing["reserve"], closing, atol=1e-2)
    for basis, amounts in {
        "ulae": [before.ulae, after.ulae],
        "ceded": [before.ceded_unpaid, after.ceded_unpaid],
    }.items():
        if any(amounts):
            assert list(table.loc[(basis, "Total"), ["opening", "closing"]]) == pytest.approx(amounts)
    assert table.opening["reserve", "Total"] == pytest.approx(before.unpaid)
    best_estimate = after.cash_flows(risk_free_rate=0.02).discounted.sum()
    assert table.closing["best_estimate", "Total"] == pytest.approx(best_estimate)


@pytest.mark.parametrize("seed", [10, 20])
def test_lines_add_up_to_the_total_and_ceded_and_net_to_gross(tables, tmp_path, seed):
    triangles = [
        generated_triangle(seed, "Motor gross"),
        scaled(generated_triangle(seed, "Motor net"), 0.7),
        generated_triangle(seed + 1, "Fire"),
    ]
    by_line = {each.line: generated_choices(seed + number, each, tables) for number, each in enumerate(triangles)}
    by_line["Fire"]["ceded"] = [{"quota_share": 0.3}]
    with pytest.raises(InputError, match="a second net"):
        run_stages(tmp_path, triangles, by_line)
    results = run_stages(tmp_path, triangles, {line: choices | {"ceded": []} for line, choices in by_line.items()})
    assert set(results.tables["headline"].book) == {"gross", "net"}
    for _, rows in results.tables["headline"].groupby("book"):
        lines = rows[~rows.total]
        total = rows[rows.total].iloc[0]
        additive = ["paid", "case", "ibnr", "ultimate", "reserve", "best_estimate"]
        assert list(total[additive]) == pytest.approx(list(lines[additive].sum()))
        assert total.risk_margin + total.diversification == pytest.approx(lines.risk_margin.sum())
    ranges = results.rows("totals", model="booked")
    assert list(ranges.reserve) == pytest.approx(list(results.rows("headline", total=True).reserve))
    sides = results.tables["gross_net"].sum(numeric_only=True)
    reserves = results.rows("headline", total=True).set_index("book").reserve
    assert sides.ceded_unpaid == pytest.approx(reserves["gross"] - reserves["net"])
