"""One line's components: the published expense example, a storm, thin lines, and selections that cannot hold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from generated import DRAWS, generated_triangle

import runoff
from runoff.core.yaml_text import dump_yaml

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
CHAIN_LADDER = {"ultimates": {"default": {"weights": {"paid_chain_ladder": 1}}}}
# Conger and Nolibos (2003), "Estimating ULAE liabilities", CAS Forum.
PUBLISHED = pd.DataFrame(
    {
        "Calendar year": range(1997, 2003),
        "Paid ULAE": [1978, 4820, 8558, 12039, 13143, 15286],
        "Paid losses": [4590, 14600, 38390, 58297, 86074, 105466],
        "Reported losses": [19534, 57125, 85521, 128672, 145070, 163626],
    }
)
CASE = 292_130
IBNR = 113_853


def book(triangle, **choices):
    return runoff.book(triangle, {"default": choices}, models=["mack"], draws=DRAWS)


def one_cell(paid, incurred):
    triangle = generated_triangle(1)
    values = {"paid": np.array([[paid]], float), "incurred": np.array([[incurred]], float)}
    return replace(triangle, origins=("2023",), starts=triangle.starts[-1:], ages=(12,), values=values, premium=None)


@pytest.mark.parametrize(
    ("method", "rate", "selected", "unpaid"), [("classical", 0.182, 0.160, 41_587), ("kittel", 0.123, 0.115, 29_891)]
)
def test_the_published_expense_example(tmp_path, method, rate, selected, unpaid):
    PUBLISHED.to_csv(tmp_path / "expense.csv", index=False)
    line = one_cell(1000, 1000 + CASE)
    ultimates = {"2023": {"amount": 1000 + CASE + IBNR}}
    from_the_file = book(line, ultimates=ultimates, ulae={"file": str(tmp_path / "expense.csv"), "method": method})
    assert round(from_the_file.components().rate.iloc[-1], 3) == rate
    assert round(book(line, ultimates=ultimates, ulae={"rate": selected}).ulae) == unpaid


def test_setting_a_storm_aside_gives_the_book_without_it():
    calm = generated_triangle(3)
    storm = {"paid": {12: 800, 24: 2600, 36: 3900}, "incurred": {12: 3000, 24: 4100, 36: 5000}}
    values = {name: cells.copy() for name, cells in calm.values.items()}
    for loss, by_age in storm.items():
        values[loss][-3, :3] += list(by_age.values())
    stormy = replace(calm, values=values)
    entry = {"name": "Storm", "origin": "2021", **storm, "ultimate": 5200, "sd": 900}

    without = book(calm)
    set_aside = book(stormy, set_aside=[entry])
    for loss in storm:
        pd.testing.assert_frame_equal(set_aside.factors(loss), without.factors(loss))
        assert not np.allclose(book(stormy).factors(loss).loc["selected"], without.factors(loss).loc["selected"])
    assert set_aside.unpaid == pytest.approx(without.unpaid + 5200 - 3900)
    assert set_aside.ibnr == pytest.approx(without.ibnr + 5200 - 5000)
    independent = np.hypot(without.reserve_draws().std(), 900)
    assert set_aside.reserve_draws().std() == pytest.approx(independent, rel=2 / np.sqrt(DRAWS))


def test_a_typed_cv_gives_a_thin_line_its_range_and_margin():
    booking = book(one_cell(100, 250), ultimates={"2023": {"amount": 400}}, spread={"cv": 0.6})
    draws = booking.reserve_draws()
    assert [draws.mean(), draws.std(ddof=1)] == pytest.approx([300, 180])
    sigma = np.sqrt(np.log1p(0.6**2))
    assert np.median(draws) == pytest.approx(300 * np.exp(-(sigma**2) / 2), rel=0.005)
    assert booking.margin().risk_margin > 0
    assert booking.cash_flows().expected[:2].tolist() == pytest.approx([150, 75], rel=1e-3)
    assert (booking.spread, [notice.code for notice in booking.notices]) == ("cv 0.6", ["timing_assumed"])


def test_a_quota_share_of_every_origin_scales_each_draw_and_the_margin():
    booking = book(generated_triangle(4), **CHAIN_LADDER, ceded=[{"quota_share": 0.4, "unrecoverable": 0.05}])
    retained = 1 - 0.4 * 0.95
    np.testing.assert_allclose(booking.reserve_draws(net=True), retained * booking.reserve_draws())
    gross, net = (booking.margin(net=net, scenarios=20).risk_margin for net in (False, True))
    assert net == pytest.approx(retained * gross, rel=1e-4)


def test_the_unearned_part_stands_beside_the_reserve():
    triangle = generated_triangle(5)
    whole = book(triangle, **CHAIN_LADDER).summary().loc["2023"]
    half = book(triangle, **CHAIN_LADDER, earned={"latest": 0.5}).summary().loc["2023"]
    assert [half.ultimate, half.unearned, half.premium] == pytest.approx([whole.ultimate / 2] * 2 + [whole.premium / 2])
    assert half.loss_ratio == pytest.approx(whole.loss_ratio)


STORM = {"name": "Storm", "origin": 2021, "paid": {12: 10}, "incurred": {12: 20}, "ultimate": 30}


@pytest.mark.parametrize(
    ("choices", "on_the_line", "cause"),
    [
        ({"set_aside": [STORM | {"paid": {12: 10**7}, "ultimate": 10**8}]}, "paid:", "has only"),
        ({"set_aside": [STORM | {"ultimate": 5}]}, "ultimate:", "more than its ultimate"),
        ({"set_aside": [STORM | {"origin": 1980}]}, "origin:", "1980"),
        ({"ceded": [{"quota_share": 0.7}, {"quota_share": 0.4, "origins": [2022]}]}, "0.4", "add up to 110"),
        ({"ceded": [{"quota_share": 30}]}, "30", "1"),
        ({"loads": [{"rate": 0.1, "amount": 5, "name": "Both"}]}, "rate", "either a rate or an amount"),
        ({"earned": {"2023": 50}}, "50", "1"),
    ],
)
def test_a_selection_that_cannot_hold_is_refused_with_its_line(tmp_path, choices, on_the_line, cause):
    text = dump_yaml({"format": 1, "lines": {"Motor": choices}})
    (tmp_path / "selections.yaml").write_text(text, encoding="utf-8")
    number = next(number for number, line in enumerate(text.splitlines()[1:], 2) if on_the_line in line)
    with pytest.raises(runoff.InputError, match=f"selections.yaml, line {number}: .*{cause}"):
        runoff.book(generated_triangle(1), tmp_path / "selections.yaml", models=["mack"], draws=DRAWS)
