"""What is signed stays: no later run or setting changes a close, or the opening balance that it gives."""

import pytest
from accounts import assert_disclosures_tie, assert_ledger_ties
from generated import YEAR_END, fast_close, generated_choices, generated_company, generated_triangle
from stages import run_stages, sign

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
LINES = ("Motor", "Fire")
WHAT_IF = {"seed": 9, "margin__risk_free_rate": 0.01, "report__model": "odp", "tail__paid__factor": 1.1}


def content(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run_company(root, seed, tables, /, months=0, other_choices=0, change=lambda choices: choices, **settings):
    """Two generated lines, of which the first is in dollars. Each date and `other_choices` has other selections."""
    lines = [generated_triangle(seed + number, name, YEAR_END + months) for number, name in enumerate(LINES)]
    by_line = {
        line.line: change(generated_choices(seed + number + other_choices, line, tables))
        for number, line in enumerate(lines)
    }
    by_line["Motor"]["currency"] = "USD"
    return run_stages(root, lines, by_line, generated_company(seed + months + other_choices, LINES), **settings)


@pytest.mark.parametrize(
    ("seed", "months"), [(3, 3), (4, 12), *(pytest.param(seed, 12, marks=pytest.mark.slow) for seed in (5, 6))]
)
def test_no_later_run_or_setting_changes_a_close_or_the_opening_that_it_gives(tables, tmp_path, seed, months):
    signed = run_company(tmp_path, seed, tables).tables["headline"]
    close = sign(tmp_path)
    kept = content(close.folder)
    assert_disclosures_tie(close.folder / "results/disclosures.xlsx", signed)

    what_if = run_company(tmp_path, seed, tables, other_choices=7, **WHAT_IF).tables["headline"]
    assert what_if.reserve.iloc[-1] != pytest.approx(signed.reserve.iloc[-1], rel=1e-3)
    later = run_company(tmp_path, seed, tables, months, other_choices=1)
    openings = later.rows("company_movement").groupby("basis").opening.sum()
    assert list(openings[["reserve", "best_estimate"]]) == pytest.approx(
        list(signed[["reserve", "best_estimate"]].iloc[-1]), rel=1e-9
    )
    assert_ledger_ties(later.tables["ledger"], later.tables["headline"], signed)
    assert content(close.folder) == kept


@pytest.mark.parametrize("seed", [3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (4, 5, 6))])
def test_a_fast_close_holds_the_signed_ultimates_and_typing_them_changes_nothing(tables, tmp_path, seed):
    def wholly_earned(choices):
        return {name: value for name, value in choices.items() if name not in ("earned", "set_aside")}

    before = run_company(tmp_path, seed, tables, change=wholly_earned).rows("balances", kind="triangle")
    sign(tmp_path)
    held = run_company(tmp_path, seed, tables, 3, change=lambda choices: fast_close(wholly_earned(choices)))
    ultimates = held.rows("balances", kind="triangle").set_index(["line", "origin"]).ultimate
    signed = before.set_index(["line", "origin"]).ultimate
    assert list(ultimates[signed.index]) == pytest.approx(list(signed), rel=1e-10)

    names = iter(LINES)

    def typed(choices):
        amounts = {origin: {"amount": float(amount)} for origin, amount in ultimates[next(names)].items()}
        return wholly_earned(choices) | {"ultimates": amounts}

    as_typed = run_company(tmp_path, seed, tables, 3, change=typed).tables["headline"].iloc[-1]
    as_held = held.tables["headline"].iloc[-1]
    assert as_typed.best_estimate == pytest.approx(as_held.best_estimate, rel=1e-6)
    assert as_typed.risk_margin == pytest.approx(as_held.risk_margin, rel=0.02)


def test_with_no_close_the_opening_is_the_last_run_which_later_dates_leave_alone(tables, tmp_path):
    before = generated_triangle(3)
    booked = run_stages(tmp_path, [before], {"Motor": generated_choices(3, before, tables)}).tables["headline"].iloc[0]
    kept = content(tmp_path / "retained")
    now = generated_triangle(3, valuation=YEAR_END + 3)
    later = run_stages(tmp_path, [now], {"Motor": generated_choices(4, now, tables)}, **WHAT_IF)
    opening = later.rows("movement", origin="Total").set_index("basis").opening
    assert list(opening[["reserve", "best_estimate"]]) == pytest.approx(
        [booked.reserve, booked.best_estimate], rel=1e-9
    )
    assert kept.items() <= content(tmp_path / "retained").items()
    assert list(later.rows("decisions", code="opening_not_signed").line) == [""]
    assert set(later.tables["ledger"].entry) == {"closing"}
