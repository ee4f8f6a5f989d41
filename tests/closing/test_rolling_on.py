"""What carries from a close to the next valuation: ultimates, selections and answers; and data that are cut early."""

import numpy as np
import pandas as pd
import pytest
from generated import YEAR_END, generated_triangle, write_selections
from stages import rerun_stages, run_stages
from support import ROOT

import runoff
from runoff.booking.answers import Answer, answered
from runoff.booking.component_choices import SetAside
from runoff.booking.last_close import Signed, SignedOrigin
from runoff.booking.selections_file import read_selections
from runoff.errors import InputError
from runoff.intake.tidy import read_table, to_table, to_triangles, write_table
from runoff.report.build import sections
from runoff.report.document import walk

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
ONLY_MACK = {"fit__models": ["mack"], "margin__models": ["mack"]}
BY_QUARTER = ROOT / "examples/motor-by-quarter.csv"


def test_a_new_origin_on_the_default_is_named_unless_the_selection_moves_with_it(tmp_path):
    def choices(origin):
        ultimates = {"default": {"weights": {"paid_chain_ladder": 1}}, origin: {"weights": {"paid_bf": 1}}}
        return {"expected_loss_ratio": 0.7, "ultimates": ultimates}

    by_line = {"Plain": choices("2023"), "Relative": choices("latest")}
    for valuation in (YEAR_END, YEAR_END + 12):
        results = run_stages(
            tmp_path, [generated_triangle(1, name, valuation) for name in by_line], by_line, **ONLY_MACK
        )
    (decision,) = results.rows("decisions", code="youngest_on_default").itertuples()
    assert (decision.line, decision.origin) == ("Plain", "2024")
    assert decision.at_stake == pytest.approx(results.rows("booked", line="Plain", origin="2024").unpaid.item())


def test_with_no_close_the_method_is_refused_by_name():
    selections = {"default": {"ultimates": {"default": {"weights": {"last_close": 1}}}}}
    with pytest.raises(InputError, match=r"last_close gives no ultimate .* no earlier close"):
        runoff.book(generated_triangle(1), selections, models=["mack"], draws=200)


@pytest.mark.parametrize(
    ("signed_aside", "names", "earned", "expected"),
    [
        ({}, [], 1, 2000),
        ({"Storm": 300}, ["Storm"], 0.5, 1000),
        ({"Storm": 300}, [], 0.5, 1300),
        ({}, ["Storm"], 0.5, 1000 - 120),
        ({"Storm": 300}, ["Renamed"], 0.5, np.nan),
    ],
)
def test_a_loss_that_moves_in_or_out_of_a_signed_ultimate_is_counted_once(signed_aside, names, earned, expected):
    triangle = generated_triangle(1, valuation=YEAR_END + 12)
    signed = Signed(YEAR_END, {triangle.starts[-2]: SignedOrigin(1000, 0.5, signed_aside)})
    entries = [SetAside(name=name, origin="2023", incurred={12: 120, 24: 250}, ultimate=400) for name in names]
    held = signed.held(triangle, np.full(len(triangle.origins), earned), entries)
    np.testing.assert_allclose(held[-2:], [expected, np.nan])


@pytest.mark.parametrize(("incurred", "expected"), [({3: 5, 15: 90}, np.nan), ({3: 90}, 910), ({12: 80, 15: 90}, 920)])
def test_what_a_close_held_of_a_loss_is_never_guessed_between_two_ages(incurred, expected):
    triangle = generated_triangle(1, valuation=YEAR_END + 3)
    signed = Signed(YEAR_END, {triangle.starts[-2]: SignedOrigin(1000, 1, {})})
    entry = SetAside(name="Claim", origin="2023", incurred=incurred, ultimate=100)
    np.testing.assert_allclose(signed.held(triangle, np.ones(len(triangle.origins)), [entry])[-2], expected)


@pytest.mark.parametrize("months", [r"-(?:03|06|09|12)-", "-09-"])
def test_a_loss_that_is_set_aside_is_not_rolled(months, tmp_path):
    table = pd.read_csv(BY_QUARTER).query("`valuation date` <= '2025-09-30'")
    calm = table[table["valuation date"].str.contains(months)]
    stormy = calm.assign(**calm[["paid", "incurred"]].add(50_000 * (calm["accident year"] == 2025), axis=0))
    storm = {"name": "Storm", "origin": 2025, "paid": {3: 50_000}, "incurred": {3: 50_000}, "ultimate": 50_000}
    ultimates = {"default": {"weights": {"paid_chain_ladder": 1}}}
    reserves = []
    for cells, entries in ((calm, []), (stormy, [storm])):
        write_table(to_table([runoff.read_triangle(cells, grain="years", roll_to=2025)]), tmp_path / "stored.parquet")
        (triangle,) = to_triangles(read_table(tmp_path / "stored.parquet"))
        selections = {"default": {"ultimates": ultimates, "set_aside": entries}}
        reserves.append(runoff.book(triangle, selections, models=["mack"], draws=200).unpaid)
    assert reserves[1] == pytest.approx(reserves[0])


def statuses(answers, *runs):
    """The status of one decision on each of two lines, at each run in turn: a valuation and the money at stake."""
    seen = []
    for valuation, at_stake in runs:
        decisions = pd.DataFrame(
            {
                "code": "negative_ibnr",
                "line": ["Motor net", "Fire"],
                "group": "",
                "decision": "IBNR",
                "at_stake": at_stake,
            }
        )
        result = answered(decisions, answers, seen, valuation)
        seen = result.seen
        yield " ".join(result.decisions.status)


def test_an_answer_holds_until_its_money_grows_by_half_or_the_valuation_moves():
    answer = Answer(code="negative_ibnr", line="motor", why="salvage")
    runs = [("2024-12-31", 100), ("2024-12-31", 149), ("2024-12-31", 151), ("2025-03-31", 100), ("2024-12-31", 50)]
    assert list(statuses([answer], *runs)) == [
        f"{status} open" for status in ("answered", "answered", "grown", "expired", "answered")
    ]


def test_a_decision_that_is_in_a_gross_and_a_net_book_is_at_stake_once():
    twice = pd.DataFrame([{"code": "no_tail", "line": "Fire", "group": "", "decision": "No tail", "at_stake": 100}] * 2)
    answer = Answer(code="no_tail", why="short", at_stake=100)
    assert set(answered(twice, [answer], [], "2024-12-31").decisions.status) == {"answered"}


def test_an_answer_may_say_its_own_date_and_amount_and_be_for_every_line():
    answer = Answer(code="negative_ibnr", why="salvage", valuation="2025-03-31", at_stake=200)
    runs = [("2024-12-31", 100), ("2025-03-31", 290), ("2025-03-31", 310)]
    assert list(statuses([answer], *runs)) == ["expired expired", "answered answered", "grown grown"]


def test_an_answer_is_remembered_from_run_to_run_and_leaves_the_reports_list(tmp_path):
    def tables(results):
        return {block.title: str(block.rows) for _, block in walk(sections(results)) if hasattr(block, "rows")}

    triangle = generated_triangle(1)
    incurred = float(triangle.latest_diagonal("incurred")[0])
    run_stages(tmp_path, [triangle], **ONLY_MACK)
    answers = [{"code": "negative_ibnr", "line": "Motor", "why": "=salvage is to come"}]
    by_shortfall = {}
    for shortfall in (100, 400):
        ultimates = {
            "default": {"weights": {"incurred_chain_ladder": 1}},
            triangle.origins[0]: {"amount": incurred - shortfall},
        }
        write_selections(tmp_path / "selections.yaml", {"Motor": {"ultimates": ultimates}}, answers=answers)
        by_shortfall[shortfall] = tables(rerun_stages(tmp_path, **ONLY_MACK))
    assert "=salvage is to come" in by_shortfall[100]["Answered"]
    assert "negative IBNR" not in by_shortfall[100].get("What needs a decision", "")
    assert "answered when much less was at stake" in by_shortfall[400]["What needs a decision"]


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ("[{code: no_tail}]", "line 1: an answer needs its reason"),
        ("{code: no_tail, why: none}", "each answer is an item"),
        ("[{why: none}]", "code"),
        ("[{code: no_tail, why: none, valuation: 2009}]", "a date such as"),
        ("[{code: no_tail, line: Moter, why: none}]", "no line 'Moter' for this answer"),
    ],
)
def test_an_answer_that_cannot_hold_is_refused(tmp_path, answers, cause):
    (tmp_path / "selections.yaml").write_text(f"answers: {answers}\n")
    with pytest.raises(InputError, match=cause):
        read_selections(tmp_path / "selections.yaml").require_lines(["Motor"])


@pytest.mark.parametrize("year", [2023, 2024, 2025])
def test_data_that_are_cut_early_are_rolled_by_what_earlier_years_did(year):
    table = pd.read_csv(BY_QUARTER)
    early = table[table["valuation date"] <= f"{year}-09-30"]
    cut = runoff.read_triangle(early, grain="years")
    true = runoff.read_triangle(table, grain="years", as_of=year)
    rolled = runoff.read_triangle(early, grain="years", roll_to=year)
    assert (rolled.ages, rolled.valuation, rolled.rolled_from) == (true.ages, true.valuation, cut.valuation)
    before_today = true.calendar < 0
    np.testing.assert_array_equal(rolled.values["paid"][before_today], true.values["paid"][before_today])
    growth = true.values["paid"][:-1, 0].sum() / cut.values["paid"][:-1, 0].sum()
    assert rolled.latest_diagonal("paid")[-1] == pytest.approx(growth * cut.latest_diagonal("paid")[-1])
    expected, actual = (
        each.latest_diagonal("paid").sum() - cut.latest_diagonal("paid").sum() for each in (rolled, true)
    )
    assert expected == pytest.approx(actual, rel=0.15)


def test_with_no_history_at_the_close_date_the_ultimates_stay_where_the_data_put_them():
    table = pd.read_csv(BY_QUARTER)
    septembers = table[table["valuation date"].str.endswith("09-30")]
    selections = {"default": {"ultimates": {"default": {"weights": {"paid_chain_ladder": 1}}}}}
    cut, rolled = (
        runoff.book(runoff.read_triangle(septembers, **options), selections, models=["mack"], draws=200).summary()
        for options in ({}, {"roll_to": "2025-12-31"})
    )
    assert list(rolled.ultimate[:-2]) == pytest.approx(list(cut.ultimate[:-2]))
    assert rolled.ultimate["2025"] == pytest.approx(cut.ultimate["2025"] * 12 / 9)
    assert rolled.paid["Total"] > cut.paid["Total"]


def test_premium_that_was_earned_to_the_cut_is_rolled_too():
    table = pd.read_csv(BY_QUARTER).query("`valuation date` <= '2025-09-30'")
    whole_year = table.premium.iloc[-1]
    table["premium"] = table.premium.where(table["accident year"] < 2025, 0.75 * whole_year)
    rolled = runoff.read_triangle(table, grain="years", roll_to="2025-12-31")
    assert runoff.book(rolled, models=["mack"], draws=200).summary().premium["2025"] == pytest.approx(whole_year)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"as_of": "2025-06-30", "roll_to": "2025-12-31"}, "at most 3 month"),
        ({"roll_to": "2025-09-30"}, "change or clear that date"),
        ({"roll_to": "2026-01-31"}, "an origin begins by then"),
    ],
)
def test_a_roll_that_would_be_a_forecast_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        runoff.read_triangle(BY_QUARTER, grain="years", **options)
