"""Neighbours do not matter: adding, renaming or breaking one line changes no other line's figures."""

from dataclasses import replace

import pandas as pd
import pytest
from generated import generated_choices, generated_triangle
from stages import run_stages

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
FIGURES = ["ultimate", "reserve", "se", "reserve_p95", "best_estimate", "risk_margin", "risk_adjustment"]
AS_ON_FILE = {"pull__read__columns": {"incurred": "incurred"}}  # or intake would ask about a broken line


def figures_of(results, line):
    return results.rows("headline", line=line).iloc[0][FIGURES].astype(float)


def broken(triangle):
    """`recommended` refuses incurred losses that are far below the paid ones."""
    return replace(triangle, values={**triangle.values, "incurred": 0.7 * triangle.values["paid"]})


@pytest.mark.parametrize(("seed", "tail"), [(1, "auto"), (2, 1)])
@pytest.mark.parametrize("is_selected", [False, True])
def test_a_line_keeps_its_figures_whatever_is_beside_it(tables, tmp_path, seed, tail, is_selected):
    line = generated_triangle(seed, "Motor")
    choices = generated_choices(seed, line, tables) if is_selected else {}
    other = generated_triangle(seed + 50, "Fire")
    alone = run_stages(tmp_path / "alone", [line], {"Motor": choices}, tail=tail)
    expected = figures_of(alone, "Motor")
    assert expected.notna().all()
    neighbours = {
        "selected": ([other, line], {"Motor": choices, "Fire": generated_choices(seed, other, tables)}),
        "broken": ([line, broken(other)], {"Motor": choices}),
    }
    for name, (triangles, by_line) in neighbours.items():
        results = run_stages(tmp_path / name, triangles, by_line, tail=tail, **AS_ON_FILE)
        pd.testing.assert_series_equal(figures_of(results, "Motor"), expected, rtol=1e-6, check_names=False, obj=name)
    renamed = run_stages(tmp_path / "renamed", [replace(line, line="Auto")], {"Auto": choices}, tail=tail)
    pd.testing.assert_series_equal(figures_of(renamed, "Auto"), expected, rtol=1e-9)


def test_lines_that_rest_on_different_models_have_a_total_and_say_so(tmp_path):
    lines = [generated_triangle(1, "Motor"), broken(generated_triangle(2, "Fire"))]
    results = run_stages(tmp_path, lines, **AS_ON_FILE)
    assert results.rows("booked_lines").set_index("line").spread.to_dict() == {
        "Motor": "recommended:paid",
        "Fire": "mack:paid",
    }
    assert figures_of(results, "Total").notna().all()
    assert list(results.rows("decisions", code="other_spread").line) == ["Fire"]
