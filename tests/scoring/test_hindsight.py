"""Back-tests on a triangle with no outcomes."""

import json

import numpy as np
import pytest
from support import EXAMPLE, edited, first_ages, triangle
from support import runoff as cli

import runoff

BASE = triangle()


def test_each_cut_is_a_refit_scored_on_the_payments_that_followed():
    rows = runoff.backtest(BASE, "mack").forecasts.set_index("since")
    assert list(rows.index) == ["1996-12-31", "1995-12-31", "1994-12-31"]
    assert rows.actual["1996-12-31"] == 5 + 53 + 12 + 123 + 38 + 769 + 527 + 1086  # 1989 to 1996 in Meyers' Table 2.2
    then = runoff.read_triangle(EXAMPLE, as_of=1995)
    paid = BASE.values["paid"]
    assert rows.actual["1995-12-31"] == sum(paid[w, min(9 - w, 7)] - paid[w, 7 - w] for w in range(8))
    assert rows.expected["1995-12-31"] == pytest.approx(runoff.fit(then, "mack").reserve_draws(periods=2).mean())


def test_cells_after_the_valuation_date_play_no_part():
    ours, theirs = (runoff.backtest(data, ["odp"]).forecasts for data in (BASE, edited(BASE, BASE.calendar > 0, 1.0)))
    assert ours.equals(theirs)


def test_a_model_that_is_wrong_for_the_book_comes_last_and_one_that_refuses_is_counted():
    options = {
        "low": {"kind": "bf", "expected_loss_ratio": 0.2},
        "short": {"kind": "bf", "expected_loss_ratio": dict.fromkeys(BASE.origins[:8], 0.75)},
    }
    result = runoff.backtest([BASE, triangle("PA")], ["low", "mack", "short"], options=options)
    table = result.summary().set_index("model")
    assert table.index[-1] == table.log_score.idxmin() == "low"
    assert (table.above_95["low"], table.n_failed["short"]) == (6, 2)
    assert "cannot prove one right" in result.caveat


def test_too_short_a_triangle_is_refused():
    with pytest.raises(runoff.InputError, match="a cut must leave 4 ages"):
        runoff.backtest(first_ages(BASE, 4).at(12 * 1992), "mack")


def test_the_command_prints_the_ranking_or_one_json_object():
    arguments = ("backtest", EXAMPLE, "--as-of", 1997, "--model", "mack", "--model", "recommended")
    assert "could hold as few as" in cli(*arguments).stdout
    printed = json.loads(cli(*arguments, "--json").stdout)
    assert {row["model"] for row in printed["models"]} == {"mack", "recommended"}
    assert np.isfinite([row["log_score"] for row in printed["forecasts"]]).sum() == 6
