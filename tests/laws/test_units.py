"""Units do not matter: another currency or scale multiplies every amount, and unlike things are never added."""

import json

import numpy as np
import pytest
from generated import (
    MODELS,
    SEEDS,
    YEAR_END,
    Case,
    generated_case,
    generated_choices,
    generated_company,
    generated_triangle,
    write_book,
)
from hypothesis import given
from hypothesis import strategies as st
from stages import run_stages
from support import run_model, runoff, scaled

from runoff.scoring.one_fit import density_scores

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
PRICED = ("best_estimate", "initial_capital", "risk_margin", "risk_adjustment")
SINGLE_PRECISION = 1e-4  # the draws are stored so, and a reserve is a difference of them
ELPD_ROUNDING = 0.01  # single precision, against kernels as narrow as 0.001, over some fifteen cells


@given(SEEDS, st.sampled_from([1e-6, 1e-3, 7.46, 1e6]))
def test_another_unit_multiplies_every_amount(tables, seed, factor):
    case = generated_case(seed, tables)
    before = case.book()
    after = case.in_another_unit(factor).book()
    amounts = before.summary().drop(columns=["selected_as", "loss_ratio", "ultimate_count"])
    rounding = 1e-6 * before.ultimate
    np.testing.assert_allclose(after.summary()[amounts.columns] / factor, amounts, rtol=SINGLE_PRECISION, atol=rounding)
    first, second = (booking.margin(scenarios=20, risk_adjustment=0.75) for booking in (before, after))
    for name in PRICED:
        assert getattr(second, name) / factor == pytest.approx(getattr(first, name), rel=SINGLE_PRECISION), name
    assert [notice.code for notice in after.notices] == [notice.code for notice in before.notices]
    stakes = [notice.at_stake or 0 for notice in before.notices]
    assert [(notice.at_stake or 0) / factor for notice in after.notices] == pytest.approx(stakes, abs=rounding)


@given(SEEDS, st.sampled_from([1e-6, 1e-3, 7.46, 1e6]), st.sampled_from(MODELS))
def test_another_unit_leaves_every_elpd_alone(seed, factor, entry):
    model, _, loss = entry.partition(":")
    earlier = generated_triangle(seed).at(YEAR_END - 24)
    before, after = (
        density_scores(run_model(triangle, model, loss or "paid", draws=500), triangle)
        for triangle in (earlier, scaled(earlier, factor))
    )
    assert set(before) == {"elpd_test", "elpd_next"}
    assert after == pytest.approx(before, abs=ELPD_ROUNDING)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [30, 40])
def test_a_foreign_line_in_another_unit_leaves_every_segment_and_total_alone(tables, tmp_path, seed):
    names = ["Fire", "Motor", "Works"]
    triangles = [generated_triangle(seed + number, name) for number, name in enumerate(names)]
    cases = [
        Case(each, generated_choices(seed + number, each, tables), "auto") for number, each in enumerate(triangles)
    ]
    company = generated_company(seed, names)
    figures = []
    for factor in (1, 100):
        lines = [cases[0].in_another_unit(factor), *cases[1:]]
        by_line = {case.triangle.line: case.choices for case in lines}
        by_line["Fire"] = by_line["Fire"] | {"currency": "USD"}
        rates = {"rates": {"USD": company["rates"]["USD"] / factor}}
        results = run_stages(tmp_path / str(factor), [case.triangle for case in lines], by_line, company | rates)
        rows = results.rows("company", basis="gross")
        reserves = rows[rows.level == "line"].set_index("line").reserve
        assert list(rows[rows.level != "line"].reserve) == pytest.approx([reserves[names[:2]].sum(), reserves.sum()])
        figures.append(results.rows("company")[["reserve", "ulae", "se", "best_estimate", "risk_margin"]])
    assert figures[0].notna().all(axis=None)
    np.testing.assert_allclose(figures[1], figures[0], rtol=SINGLE_PRECISION)


def test_reserves_at_different_dates_are_not_added(tmp_path):
    write_book(tmp_path / "a.csv", [generated_triangle(1, "A"), generated_triangle(2, "B", YEAR_END - 12)])
    printed = json.loads(runoff("book", tmp_path / "a.csv", "--model", "mack", "--json").stdout)
    assert [line["valuation"] for line in printed["lines"]] == ["2023-12-31", "2022-12-31"]
    assert "unpaid" not in printed
    assert printed["notices"][-1]["code"] == "several_dates"
