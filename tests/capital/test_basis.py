"""Risk measures, discounting and the price of capital."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from runoff.capital.basis import Basis
from runoff.capital.curves.read import read_curve
from runoff.errors import InputError

pytestmark = pytest.mark.xdist_group("fits")


@given(st.floats(-0.02, 0.2), st.sampled_from(["monograph", "solvency2", "article37"]), st.sampled_from([1, 0.25]))
def test_equal_risk_free_and_risky_rates_give_no_margin(rate, formula, years):
    assert not Basis(curve=((1, rate),), cost_of_capital=0, formula=formula).prices(10, years).any()


@given(st.lists(st.floats(0, 1e6), min_size=2, max_size=12), st.floats(0, 0.1), st.sampled_from([1, 0.25, 1 / 12]))
def test_the_margin_is_the_capital_less_the_present_value_of_its_release(capital, rate, years):
    held, risky = np.array(capital), (1.06 + rate) ** years
    released = held * (1 + rate) ** years - np.append(held[1:], 0)
    expected = held[0] - released @ risky ** -np.arange(1, len(held) + 1)
    assert Basis(curve=((1, rate),)).prices(len(held), years) @ held == pytest.approx(expected, abs=1e-6)


def test_the_solvency_ii_formulas():
    assert Basis(formula="solvency2").prices(3, 1) == pytest.approx(0.06 / 1.04 ** np.arange(3))
    assert Basis(formula="article37").prices(3, 1) == pytest.approx(0.06 / 1.04 ** np.arange(1, 4))


def test_tvar_and_var_of_a_normal():
    values = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    assert Basis(level=0.99).capital(values) == pytest.approx(stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01, rel=1e-3)
    assert Basis("var", 0.995).capital(values) == pytest.approx(stats.norm.ppf(0.995), rel=1e-4)


def test_a_yield_curve_discounts_at_its_spot_rates(tmp_path):
    (tmp_path / "curve.csv").write_text("Maturity;Spot rate\n1;2,0%\n5;0,03\n")
    basis = Basis(curve=read_curve(tmp_path / "curve.csv"))
    assert basis.discount(np.array([0.5, 1, 5, 8])) == pytest.approx([1.02**-0.5, 1 / 1.02, 1.03**-5, 1.03**-8])
    (tmp_path / "curve.csv").write_text("maturity,rate\n1,3.5\n")
    with pytest.raises(InputError, match="row 2: a rate of 350%"):
        read_curve(tmp_path / "curve.csv")


@pytest.mark.parametrize(("header", "message"), [("Term,Rate (%)", "0.1% or 10%"), ("Term (mths),Rate", "in years")])
def test_a_yield_curve_in_other_units_is_refused(tmp_path, header, message):
    (tmp_path / "curve.csv").write_text(f"{header}\n1,0.1\n")
    with pytest.raises(InputError, match=message):
        read_curve(tmp_path / "curve.csv")
