"""Copulas, the credit and its allocation."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import fitted, triangle

from runoff.capital.basis import Basis
from runoff.capital.copula import Copula, nearest_correlation, require_valid, uniform_correlation
from runoff.capital.diversify import diversify
from runoff.capital.line_capital import LineCapital
from runoff.capital.margin import risk_margins
from runoff.capital.options import MarginOptions
from runoff.capital.reserve import Reserve
from runoff.errors import InputError
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings

pytestmark = pytest.mark.xdist_group("fits")


def job(model="csr", data=None, loss="paid"):
    return plan(data or triangle(), model, loss, FitSettings(), 1, "stanli")


@cache
def held():
    reserves = (Reserve.of_forecast(fitted("csr", line=line), job(data=triangle(line))) for line in ("CA", "PA"))
    return [risk_margins(each, MarginOptions(scenarios=30), ["ultimate"], Basis())[0][1] for each in reserves]


def copula(rho, lines=2, freedom=None):
    return Copula(tuple(map(tuple, uniform_correlation(lines, rho))), freedom)


@given(st.sampled_from([None, 3]), st.sampled_from(["tvar", "var"]), st.floats(1, 1e4))
def test_perfectly_dependent_lines_get_no_credit(freedom, measure, second):
    result = diversify(held(), np.array([831, second]), copula(1, freedom=freedom), Basis(measure), 1)
    assert result.credit == pytest.approx(0, abs=0.005 if measure == "var" else 1e-5)


@given(st.floats(-0.9, 0.9), st.floats(1, 1e4))
def test_allocations_add_up_to_the_total(rho, second):
    result = diversify(held(), np.array([831, second]), copula(rho), Basis(), 1)
    assert result.allocated.sum() == pytest.approx(result.combined)


def test_the_order_of_the_scenarios_does_not_link_the_lines():
    sizes = np.outer([0, 1], np.tile([1.0, 3], 200))
    line = LineCapital(sizes, np.tile(stats.norm.ppf((np.arange(1000) + 0.5) / 1000), (2, 1, 1)), 1)
    independent = np.hypot(*np.meshgrid([1, 3], [1, 3])).mean()
    assert diversify([line] * 2, np.array([2.0, 2]), copula(0), Basis(), 1).combined == pytest.approx(
        independent, rel=0.02
    )


def test_normal_lines_diversify_by_the_square_root_rule_and_a_t_copula_gives_less_credit():
    lines = [LineCapital(np.ones((3, 2)), np.tile(stats.norm.ppf((np.arange(1000) + 0.5) / 1000), (3, 1, 1)), 1)] * 3
    normal, heavy = (
        diversify(lines, np.array([1.0, 2, 3]), copula(0.25, 3, freedom), Basis(), 1) for freedom in (None, 3)
    )
    assert normal.combined == pytest.approx(np.sqrt(14 + 2 * 0.25 * 11), rel=0.01)
    assert heavy.credit < normal.credit - 0.02


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, 0.2], [0.3, 1]], "not symmetric, at row 1, column 2"),
        ([[1, 2], [2, 1]], "outside -1 to 1"),
        ([[0.9, 0], [0, 1]], "diagonal entry other than 1"),
        (uniform_correlation(3, -0.9), "not positive semi-definite"),
    ],
)
def test_an_invalid_matrix_is_refused_with_the_reason(rows, message):
    with pytest.raises(InputError, match=message):
        require_valid(np.array(rows, float))


def test_fitted_correlations_are_repaired():
    assert nearest_correlation(uniform_correlation(3, -0.9)) == pytest.approx(uniform_correlation(3, -0.5))
