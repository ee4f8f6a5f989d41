"""No guess is silent: a figure rests on what was said, and whatever was assumed in its place is named."""

from dataclasses import replace

import numpy as np
import pytest
from generated import DRAWS, SEEDS, YEAR_END, generated_case, generated_triangle
from hypothesis import given, settings
from hypothesis import strategies as st

import runoff
from runoff.intake.periods import date_label
from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import read

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")


def by_code(result):
    return {notice.code: notice for notice in result.notices}


@given(SEEDS, st.booleans())
def test_every_origin_below_its_incurred_is_named_whatever_books_it(tables, seed, is_selected):
    case = generated_case(seed, tables)
    booking = case.book() if is_selected else replace(case, choices={}).book()
    ibnr = booking.summary().ibnr[:-1]
    short = ibnr[ibnr < -1e-6 * booking.summary().ultimate[:-1]]
    notice = by_code(booking).get("negative_ibnr")
    assert (notice.origins if notice else ()) == tuple(short.index)
    assert (notice.at_stake if notice else 0) == pytest.approx(-short.sum())


@given(SEEDS, st.floats(1.01, 1.3))
def test_a_typed_tail_has_a_risk_or_a_notice(seed, factor):
    triangle = generated_triangle(seed)
    from_a_keyword = runoff.book(triangle, models="mack", draws=DRAWS, tail=factor)
    selected = runoff.book(triangle, {"default": {"paid": {"tail": factor}}}, models="mack", draws=DRAWS)
    assert selected.unpaid == pytest.approx(from_a_keyword.unpaid, rel=1e-9)
    assert "tail_without_risk" in by_code(from_a_keyword)
    assert "tail_without_risk" not in by_code(selected)
    oldest = selected.summary().iloc[0]  # all that it has left is tail
    assert oldest.se > 0.2 * oldest.unpaid


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([3, 6, 12]), st.integers(4, 6))
def test_a_window_keeps_as_many_ratios_as_it_says_or_has_a_notice(seed, step, count):
    triangle = generated_triangle(seed, step=step)
    paid = triangle.known("paid")
    has_first_ratio = np.flatnonzero(~np.isnan(paid[:, 1]))[-count:]
    expected = paid[has_first_ratio, 1].sum() / paid[has_first_ratio, 0].sum()
    for window in ("recent", "last"):
        booking = runoff.book(triangle, {"default": {"paid": {window: count}}}, models="mack", draws=200)
        as_it_says = booking.factors().loc["selected", step] == pytest.approx(expected)
        assert as_it_says == (window == "last" or step == 12)
        assert as_it_says != ("recent_counts_diagonals" in by_code(booking))


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([-12, -3, 3]))
def test_a_curve_discounts_only_the_valuation_of_its_own_date(tables, seed, months_off):
    booking = generated_case(seed, tables).book()

    def discounted_by_the_curve_of(month):
        path = tables / "curve.csv"
        path.write_text("date,maturity,rate\n" + "".join(f"{date_label(month, 12)},{n},0.03\n" for n in (1, 50)))
        return booking.cash_flows(yield_curve=str(path)).discounted.sum()

    flat = booking.cash_flows(risk_free_rate=0.03).discounted.sum()
    assert discounted_by_the_curve_of(booking.triangle.valuation) == pytest.approx(flat)
    with pytest.raises(runoff.InputError, match="is dated"):
        discounted_by_the_curve_of(booking.triangle.valuation + months_off)


@given(SEEDS, st.floats(0, 0.15), st.sampled_from(["paid", "incurred"]), st.sampled_from([0, -6]))
def test_a_model_takes_the_inflation_that_the_methods_take(tables, seed, future, loss, months):
    """Mack's mean is the chain ladder, so under one assumption they are one figure."""
    triangle = generated_triangle(seed, valuation=YEAR_END + months)
    choices = {"inflation": {"file": str(tables / "index.csv"), "future": future}, loss: {"tail": 1.03}}
    table = runoff.book(triangle, {"default": choices}, models=f"mack:{loss}", draws=200).summary()
    np.testing.assert_allclose(table.ultimate, table[f"{loss}_chain_ladder"], rtol=1e-6)


@settings(max_examples=10)
@given(SEEDS, st.sampled_from(["paid", "incurred"]))
def test_a_guessed_measure_is_named_at_every_valuation_until_the_user_says(tmp_path_factory, seed, loss):
    folder = tmp_path_factory.mktemp("guess")

    def read_at(valuation, saved=None, ask=None):
        triangle = generated_triangle(seed, valuation=valuation)
        triangle.to_frame(loss).to_csv(folder / "data.csv")
        intake = read([folder / "data.csv"], ReadOptions(), saved=saved, ask=ask)
        (values,) = intake.only().values.values()
        np.testing.assert_array_equal(values, triangle.known(loss))
        return intake

    def is_named(intake):
        return any("does not say what it holds" in note for note in intake.notes)

    guessed = read_at(YEAR_END)
    assert is_named(guessed)
    assert is_named(read_at(YEAR_END + 12, guessed.reading_to_save()))
    answered = read_at(YEAR_END, ask=lambda question: next(c for c in question.choices if loss in c.text))
    later = read_at(YEAR_END + 12, answered.reading_to_save())
    assert (list(later.only().values), is_named(later)) == ([loss], False)
