"""The bridge adds up, and puts each change under its own cause."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, first_ages, sample_file, triangle

from runoff import InputError, book, read_triangle
from runoff.booking.bridge import STEPS, bridge
from runoff.booking.opening import Opening
from runoff.booking.roll_forward import Rolled, still_applying, unreviewed
from runoff.booking.selections_file import read_selections
from runoff.capital.basis import Basis

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
MOTOR = pd.read_csv(ROOT / "examples/motor-by-quarter.csv")
QUARTER_ENDS = sorted(set(MOTOR["valuation date"]))[-9:]
LADDER = {"paid": {"tail": 1.03}, "ultimates": {"default": {"weights": {"paid_chain_ladder": 1}}}}


def motor(date):
    return read_triangle(MOTOR, grain="years", as_of=date).without_outcomes()


def booked(data, choices, model="mack", **options):
    return book(data, {"default": choices}, models=model, draws=1000, **options)


def moved(before, after, old=Basis(), new=Basis()):  # noqa: B008
    opening = Opening.from_text(Opening.of(before._line, old).to_text())
    table = bridge(opening, after._line, new, before._line.fitted[before._line.spread].forecast).table
    return table.set_index(["basis", "origin"])


def as_expected(before):
    """A year on, with exactly the payments that were expected, and a new origin."""
    data = before.triangle
    paid = np.pad(data.known("paid"), (0, 1), constant_values=np.nan)
    paid[np.arange(10), data.latest_age("paid") + 1] = data.latest_diagonal("paid") + before._line.payments[:, 0]
    paid[-1, 0] = 1500
    grown = {"origins": (*data.origins, "1998"), "starts": (*data.starts, data.valuation), "ages": (*data.ages, 132)}
    return replace(data, **grown, valuation=data.valuation + 12, values={"paid": paid}, premium=None)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_it_adds_up_by_origin_from_one_booking_to_the_other(seed):
    rng = np.random.default_rng(seed)
    names = ["paid_chain_ladder", "incurred_chain_ladder", "paid_bf", "incurred_cape_cod", "mack"]

    def at(date):
        weights = dict(zip(names, rng.dirichlet(np.ones(5)), strict=True))
        choices = {
            "paid": {"tail": rng.uniform(1, 1.1), "recent": int(rng.integers(3, 9))},
            "expected_loss_ratio": rng.uniform(0.5, 0.9),
        }
        return booked(
            motor(date),
            choices | {"ultimates": {"default": {"weights": weights}, 2020: {"amount": rng.uniform(8000, 9000)}}},
        )

    (before, after), rates = map(at, sorted(rng.choice(QUARTER_ENDS, 2, replace=False))), rng.uniform(0, 0.06, 2)
    table = moved(before, after, *(Basis(curve=((1.0, rate),)) for rate in rates))
    np.testing.assert_allclose(table[STEPS[:-1]].sum(axis=1), table.closing, atol=1e-6)
    np.testing.assert_allclose(table.closing["reserve"], after.summary().unpaid, atol=1e-6)
    assert table.opening["reserve", "Total"] == pytest.approx(before.unpaid)
    best = [
        each.cash_flows(risk_free_rate=rate).discounted.sum() for each, rate in zip((before, after), rates, strict=True)
    ]
    assert list(table.loc[("best_estimate", "Total"), ["opening", "closing"]]) == pytest.approx(best)


@pytest.mark.parametrize("weights", [{"paid_chain_ladder": 1}, {"mack": 1}])
def test_a_diagonal_that_arrives_as_expected_shows_no_experience(weights):
    choices = LADDER | {"ultimates": {"default": {"weights": weights}}}
    before = booked(triangle().without_outcomes(), choices)
    table = moved(before, booked(as_expected(before), choices))
    np.testing.assert_allclose(table[["actual_less_expected", "experience", "selections"]], 0, atol=0.01)
    assert table["tail"]["reserve", "Total"] > 100  # the same tail, from a year later
    flows = before.cash_flows()
    unwinding = 0.04 * flows.discounted.sum() - flows.expected[0] * (1.04**0.5 - 1)
    assert table.unwinding["best_estimate", "Total"] == pytest.approx(unwinding)
    assert 30 < table.payments_percentile["reserve", "Total"] < 70


def test_each_change_stands_under_its_own_cause():
    before, data = booked(motor("2024"), LADDER), motor("2025")
    changes = ["experience", "selections", "tail", "rates"]

    def causes(after, **bases):
        return moved(before, after, **bases).loc[("best_estimate", "Total"), changes].astype(float)

    same = causes(booked(data, LADDER))
    others = {
        "selections": causes(booked(data, LADDER | {"ultimates": LADDER["ultimates"] | {2023: {"amount": 12_000}}})),
        "tail": causes(booked(data, LADDER | {"paid": {"tail": 1.1}})),
        "rates": causes(booked(data, LADDER), new=Basis(curve=((1.0, 0.02),))),
    }
    assert same[["selections", "rates"]].abs().max() < 1e-6
    for cause, table in others.items():
        assert table[cause] > same[cause] + 500
        assert table["experience"] == pytest.approx(same["experience"])


def test_a_quarter_adds_a_part_of_a_year_and_the_rest_comes_later():
    first, second, third = (booked(motor(date), LADDER) for date in ("2024", "2025Q1", "2025"))
    quarter, rest = moved(first, second).loc["reserve"], moved(second, third).loc["reserve"]
    assert 0.25 < -quarter.expected_payments["Total"] / first.cash_flows().expected[0] < 0.35
    assert quarter.new_origins["2025"] == pytest.approx(second.summary().unpaid["2025"])
    assert rest.new_origins["2025"] > 2 * quarter.new_origins["2025"]


def test_friedlands_insurer_has_a_surprise_in_2008():
    before, after = (
        booked(sample_file("friedland_xyz_auto_bi", as_of=year), {}, "recommended") for year in (2007, 2008)
    )
    total = moved(before, after).loc["reserve", "Total"]
    assert total.payments_percentile < 5
    assert "outside its 90% range, and the earlier origins have been released" in total.warnings


def test_selections_that_no_longer_apply_are_named_and_new_ones_are_still_refused():
    chosen = {
        "paid": {"tail": 1.03, "exclude": [{"origin": 2015, "age": 12}]},
        "ultimates": LADDER["ultimates"] | {2024: {"amount": 9000}},
    }
    opening = Opening.of(booked(motor("2024"), chosen)._line, Basis())
    later = read_triangle(MOTOR[MOTOR["accident year"] > 2015], grain="years")
    rolled = still_applying(read_selections({"default": chosen}).of(later), later, opening)
    (lapsed,) = rolled.notices
    assert rolled.choices.paid.exclude == ()
    assert "has no origin 2015" in lapsed.text
    said = " ".join(notice.text for notice in unreviewed(rolled.choices, motor("2025"), opening))
    assert "typed ultimate of origin 2024" in said
    assert "now starts at 132" in said
    typo = read_selections({"default": {"ultimates": {2204: {"amount": 1}}}}).of(later)
    assert still_applying(typo, later, opening) == Rolled(typo)
    assert bridge(opening, booked(later, LADDER)._line, Basis()).table.dropped_origins[0] < 0


@pytest.mark.parametrize(("text", "message"), [('{"format": 3}', "format 3"), ('{"format": 1, "paid"', "not a whole")])
def test_a_stored_booking_that_is_newer_or_damaged_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Opening.from_text(text)


def test_assumptions_that_have_only_aged_are_no_change_of_selection(tmp_path):
    pd.DataFrame({"year": range(2014, 2027), "index": 1.03 ** np.arange(13)}).to_csv(tmp_path / "a.csv", index=False)
    before, after = (
        booked(motor(date), LADDER | {"inflation": {"file": tmp_path / "a.csv", "future": future}})
        for date, future in (("2024", [0.15, 0.03]), ("2025", [0.03]))
    )
    assert moved(before, after).selections.abs().max() < 1e-6
    before, after = (
        booked(motor(date), LADDER | {"inflation": {"file": tmp_path / "a.csv", "future": future}})
        for date, future in (("2025Q2", [0.15, 0.03]), ("2025", [(1.15 * 1.03) ** 0.5 - 1, 0.03]))
    )
    assert moved(before, after).selections.abs().max() < 1e-6
    half, whole = (
        booked(motor(date), LADDER | {"ultimates": LADDER["ultimates"] | {2025: {"amount": amount}}})
        for date, amount in (("2025Q2", 5000), ("2025", 10_000))
    )
    assert moved(half, whole).loc[("reserve", "2025"), ["experience", "selections"]].abs().max() < 1e-6


def test_origins_past_the_last_age_are_taken_to_pay_as_expected():
    before, after = (booked(first_ages(motor(date), 5), LADDER) for date in ("2024", "2025"))
    table = moved(before, after).loc["reserve"][:5]
    np.testing.assert_allclose(table[["actual_less_expected", "experience"]], 0, atol=1e-6)
    assert (table.expected_payments < 0).all()
