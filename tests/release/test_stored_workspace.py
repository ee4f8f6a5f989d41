"""A workspace that a release made opens, keeps what it retained, and carries it forward to the next valuation."""

import json
from functools import cache

import numpy as np
import observe
import pytest
from figures import assert_same_booking, assert_same_figures, held_lines
from releases import for_each_release, leaves, read_table
from support import command
from support import runoff as run_command

import runoff

FROM_THE_RETAINED_FIT = ["since", "expected", "actual", "percentile", "elpd_test", "ultimate_before"]
FROM_THE_RETAINED_BOOKING = ["since", "opening", "unwinding", "expected_payments", "actual_less_expected"]
FROM_THE_NEW_BOOKING = ["new_origins", "dropped_origins", "experience", "selections", "tail", "rates", "closing"]
BRIDGE_KEY = ["line", "basis", "origin"]
# Over twelve seeds the held margin has a deviation of 2.6%, so two runs differ by 3.6%. This is over three times that.
MARGIN_TOLERANCE = 0.12
for_each_booking = for_each_release(having="booked.csv")


def run_workspace(release, root, valuation):
    """Runs today's code in the release's workspace, on the data at the end of this year."""
    release.unpack_workspace(root)
    command("git", "init", cwd=root)
    observe.write_book(root / "input/book.csv", valuation)
    run_command("run", cwd=root)
    return root


@pytest.fixture(scope="session")
def run_a_year_on(tmp_path_factory):
    """Runs each release's workspace once, however many tests ask for it."""
    return cache(lambda release: run_workspace(release, tmp_path_factory.mktemp("released"), 1997))


@pytest.fixture
def next_year(release, run_a_year_on):
    return run_a_year_on(release)


def result(root, name):
    return read_table(root / "results" / name)


def assert_same_margins(today, recorded, lines):
    """These lines have their booked best estimate exactly, and their margin within Monte Carlo error."""
    today = today.query("model == 'booked'").set_index("line").loc[lines]
    recorded = recorded.query("model == 'booked'").set_index("line").loc[lines]
    assert_same_figures(today, recorded[["best_estimate"]])
    assert list(today.risk_margin) == pytest.approx(list(recorded.risk_margin), rel=MARGIN_TOLERANCE)


def solvency2_2027_margin(capital):
    """Article 37 as amended, at a risk-free 4%: capital costs 4.75% a year, tapered by 0.96 down to a half."""
    taper = np.maximum(0.96**capital.years, 0.5)
    return 0.0475 * (capital.capital * taper / 1.04 ** (capital.years + 1)).sum()


@for_each_release()
def test_what_it_retained_and_its_selections_are_untouched(release, next_year):
    stored = release.stored_files()
    kept = [name for name in stored if name.startswith("retained/") or name == "selections.yaml"]
    assert any(name.endswith(".npz") for name in kept)
    assert [name for name in kept if (next_year / name).read_bytes() != stored[name]] == []


@for_each_release()
def test_its_settings_are_untouched(release, next_year):
    written = leaves(observe.read_yaml(release.stored_params()))
    today = leaves(observe.read_yaml((next_year / "params.yaml").read_text()))
    assert {key: today.get(key, "absent") for key in written} == written


@for_each_release()
def test_the_new_valuation_is_retained_and_nothing_is_stale(release, next_year):
    earlier_fits = [name for name in release.stored_files() if name.startswith("retained/1996-12/")]
    assert len(list(next_year.glob("retained/1997-12/*"))) == len(earlier_fits)
    assert json.loads(command("dvc", "status", "--json", cwd=next_year).stdout) == {}


@for_each_release()
def test_the_new_diagonal_gets_the_scores_that_the_release_gave_it(release, next_year):
    key = ["line", "model", "origin"]
    recorded = release.table("actual_vs_expected.csv").set_index(key)
    today = result(next_year, "actual_vs_expected.csv").set_index(key)
    assert recorded.percentile.notna().any()
    assert list(today.index) == list(recorded.index)
    assert_same_figures(today, recorded[FROM_THE_RETAINED_FIT])


@for_each_release()
def test_every_released_result_file_and_column_is_written(release, next_year):
    recorded = release.document("interface.json")["result_files"]
    assert sorted(set(recorded) - set(observe.result_files(next_year))) == []


@for_each_release()
def test_each_line_has_a_bridge_that_adds_up(release, next_year):
    totals = result(next_year, "movement.csv").query("origin == 'Total' and basis == 'reserve'")
    assert set(totals.line) == set(release.stored_result("fits.csv").line)
    assert (totals.opening > 0).all()
    steps = totals.loc[:, "opening":"closing"].drop(columns="closing")
    assert list(steps.sum(axis=1)) == pytest.approx(list(totals.closing))


@for_each_booking
def test_the_bridge_opens_on_exactly_the_stored_booking(release, next_year):
    bridge = result(next_year, "movement.csv")
    opening = bridge.query("basis == 'reserve'").set_index(["line", "origin"]).opening
    unpaid = release.stored_result("booked.csv").set_index(["line", "origin"]).unpaid
    assert list(opening[unpaid.index]) == pytest.approx(list(unpaid), rel=1e-10)  # the files have twelve digits
    recorded = release.table("movement.csv").set_index(BRIDGE_KEY)
    assert_same_figures(bridge.set_index(BRIDGE_KEY), recorded[FROM_THE_RETAINED_BOOKING])


@for_each_booking
def test_a_line_booked_without_a_model_has_the_bridge_that_the_release_gave_it(release, next_year):
    lines = held_lines(release.table("booked.csv"))
    recorded = release.table("movement.csv").set_index(BRIDGE_KEY).loc[lines]
    assert_same_figures(result(next_year, "movement.csv").set_index(BRIDGE_KEY), recorded[FROM_THE_NEW_BOOKING])


@for_each_booking
def test_its_selections_book_what_they_did_at_the_next_valuation(release, next_year):
    recorded = release.table("booked.csv")
    assert_same_booking(result(next_year, "booked.csv"), recorded)
    assert_same_margins(result(next_year, "margins.csv"), release.table("margins.csv"), held_lines(recorded))


@for_each_booking
def test_each_selection_keeps_its_reason(release, next_year):
    key = ["line", "selection"]
    recorded = release.stored_result("judgements.csv").set_index(key)
    assert_same_figures(result(next_year, "judgements.csv").set_index(key), recorded[["why"]].dropna())


@for_each_booking
def test_its_preset_still_overrides_the_cost_of_capital_that_is_written(release, next_year):
    written = observe.read_yaml(release.stored_params())["margin"]
    assert written["preset"] == "solvency2-2027"
    assert written["cost_of_capital"] == 0.06
    margins = result(next_year, "margins.csv").set_index(["line", "model"])
    capital = result(next_year, "capital.csv").set_index(["line", "model"]).sort_index()
    for key in release.table("margins.csv").set_index(["line", "model"]).index:
        assert margins.horizon[key] == "one-year"
        assert margins.risk_margin[key] > 0
        assert margins.risk_margin[key] == pytest.approx(solvency2_2027_margin(capital.loc[key]))


@for_each_booking
@pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
def test_the_library_books_what_the_workspace_did(release, tmp_path):
    release.unpack_workspace(tmp_path)
    recorded = release.stored_result("booked.csv")
    triangles = runoff.read_triangles(tmp_path / "input/book.csv")
    assert {triangle.line for triangle in triangles} == set(recorded.line)
    for triangle in triangles:
        booking = runoff.book(triangle, tmp_path / "selections.yaml", draws=200, tail="auto")
        exhibit = booking.summary().drop("Total").reset_index().assign(line=triangle.line)
        assert_same_booking(exhibit, recorded[recorded.line == triangle.line])


@pytest.mark.slow
@for_each_booking
def test_a_run_at_the_same_valuation_books_what_the_release_did(release, tmp_path):
    root = run_workspace(release, tmp_path, 1996)
    recorded = release.stored_result("booked.csv")
    assert_same_booking(result(root, "booked.csv"), recorded)
    assert_same_margins(result(root, "margins.csv"), release.stored_result("margins.csv"), held_lines(recorded))


@pytest.mark.slow
@for_each_booking
def test_it_signs_the_valuation_that_it_last_ran_and_the_next_opens_on_that(release, tmp_path):
    root = run_workspace(release, tmp_path, 1996)
    (total,) = json.loads(run_command("close", "--by", "The actuary", "--json", cwd=root).stdout)["totals"]
    observe.write_book(root / "input/book.csv", 1997)
    run_command("run", cwd=root)
    assert result(root, "company_movement.csv").query("basis == 'reserve'").opening.sum() == pytest.approx(
        total["reserve"]
    )
    assert "opening_not_signed" not in set(result(root, "decisions.csv").code)
