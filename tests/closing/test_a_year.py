"""The example company's year, run as docs/closing.md types it: a year end, a what-if, three quarters, a year end."""

import json
import re
import shlex
import shutil
import sys
from itertools import pairwise

import pandas as pd
import pytest
from accounts import assert_disclosures_tie, assert_ledger_ties, entries, total_of
from programs import AUTHOR
from support import ROOT, command, runoff

from runoff.booking.company_bridge import COMPANY_STEPS
from runoff.closing.close import all_closes
from runoff.core.csv_tables import read_csv

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("a year")]
PAGE = (ROOT / "docs/closing.md").read_text(encoding="utf-8")
WALK = PAGE[PAGE.index("## A year of closes") : PAGE.index("## Signing")]
DATES = ["2024-12-31", "2025-03-31", "2025-06-30", "2025-09-30", "2025-12-31"]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("year") / "runoff"
    shutil.copytree(ROOT / "examples", folder / "examples")
    for block in re.findall(r"^```sh\n(.*?)^```", WALK, re.MULTILINE | re.DOTALL):
        for words in (shlex.split(line, comments=True) for line in block.splitlines()):
            if words[0] == "cd":
                folder = (folder / words[1]).resolve()
            elif words[0] == "cp":
                shutil.copy(folder / words[1], folder / words[2])
            else:
                command(*words, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def closes(root):
    return all_closes(root)


@pytest.fixture(scope="module")
def clone(root, tmp_path_factory):
    """Another machine's copy, from Git and a DVC remote."""
    folder = tmp_path_factory.mktemp("elsewhere")
    command("dvc", "remote", "add", "--default", "shared", folder / "remote", cwd=root)
    command("git", "commit", "-m", "Add the remote", ".dvc/config", cwd=root, **AUTHOR)
    command("dvc", "push", cwd=root)
    command("git", "clone", root, folder / "clone")
    assert "dvc pull" in runoff("close", "--list", cwd=folder / "clone", status=2).stderr
    command("dvc", "pull", cwd=folder / "clone")
    return folder / "clone"


def bridge_of(table):
    """The gross book's steps on each basis."""
    return table[table.line != "Motor large ceded"].groupby("basis")[COMPANY_STEPS].sum()


def test_every_opening_is_the_signed_closing_before_it(closes):
    assert [close.name for close in closes] == DATES
    for before, close in pairwise(closes):
        bridge = bridge_of(close.table("company_movement"))
        for step, signed in {"opening": before, "closing": close}.items():
            figures = total_of(signed.table("headline"))[["reserve", "best_estimate", "ulae", "ceded_unpaid"]]
            assert list(bridge[step][["reserve", "best_estimate", "ulae", "ceded"]]) == pytest.approx(list(figures))
        assert list(bridge[COMPANY_STEPS[:-1]].sum(axis=1)) == pytest.approx(list(bridge.closing))


def test_the_ledger_and_each_disclosure_tie_to_the_headline(closes):
    for before, close in pairwise([None, *closes]):
        headline = close.table("headline")
        assert_ledger_ties(close.table("ledger"), headline, before and before.table("headline"))
        net = close.table("company").query("basis == 'net' and level == 'company'").iloc[0]
        components = close.table("components").query("kind == 'ulae'").merge(headline[["line", "exchange_rate"]])
        expense = components.best_estimate @ components.exchange_rate
        assert_disclosures_tie(close.folder / "results/disclosures.xlsx", headline, net.best_estimate - expense)
    assert_ledger_ties(closes[-1].table("ledger"), headline, closes[0].table("headline"), column="year_to_date")


def test_the_fast_quarters_hold_what_the_year_end_signed(closes):
    def ultimates(close):
        rows = close.table("balances").query("kind == 'triangle' and origin <= '2024'")
        return list(rows.ultimate / rows.earned)

    for quarter in closes[1:4]:
        assert ultimates(quarter) == pytest.approx(ultimates(closes[0]))


def test_the_pages_table_is_what_was_signed(closes):
    printed = {row[0]: row[1:] for row in (line.strip("| ").split(" | ") for line in WALK.splitlines() if "|" in line)}
    for close in closes[1:]:
        unpaid = entries(close.table("ledger")).unpaid
        unpaid["paid"] += unpaid["assumed_paid"]
        steps = unpaid[["opening", "paid", "prior_years", "current_year", "exchange", "closing"]]
        assert [float(cell.replace(",", "")) for cell in printed[close.name]] == pytest.approx(list(steps), abs=0.51)


def test_a_clone_lists_the_same_closes_and_opens_its_next_bridge_on_them(root, clone, closes):
    here, there = (json.loads(runoff("close", "--list", "--json", cwd=folder).stdout) for folder in (root, clone))
    assert there == here
    data = pd.read_csv(clone / "input/triangles.csv")
    latest = data.groupby(["line", "year"], as_index=False).last()
    new_origins = data.query("year == 2025 and months == 3").assign(year=2026)
    pd.concat([data, latest.assign(months=latest.months + 3), new_origins]).to_csv(
        clone / "input/triangles.csv", index=False
    )
    (clone / "selections.yaml").write_text((ROOT / "examples/company/2025/first-quarter.yaml").read_text())
    runoff("run", "--set", "pull.read.as_of=2026-03-31", cwd=clone)
    opening = bridge_of(read_csv(clone / "results/company_movement.csv")).opening
    assert opening.reserve == pytest.approx(closes[-1].record.totals[0].reserve)


def test_the_four_quarters_add_up_to_the_year_and_a_scheduled_run_signs_nothing(root, closes, tmp_path):
    direct = shutil.copytree(root, tmp_path / "direct")
    for date in DATES[1:]:
        shutil.rmtree(direct / "closes" / date)
        (direct / "closes" / f"{date}.dvc").unlink()
    (direct / "results/movement.csv").unlink()
    (direct / "results/ledger.csv").unlink()
    script = (
        "from pathlib import Path; from tasks.services.prefect import prefect_api\n"
        "if __name__ == '__main__':\n"
        "    with prefect_api(Path('.runoff/prefect').resolve()) as wait:\n"
        "        from flows.scheduled import scheduled_run; wait(); scheduled_run('.')"
    )
    command(sys.executable, "-c", script, cwd=direct)
    assert [close.name for close in all_closes(direct)] == DATES[:1]

    year = bridge_of(read_csv(direct / "results/company_movement.csv"))
    quarters = sum(bridge_of(close.table("company_movement")) for close in closes[1:])
    moves = COMPANY_STEPS[1:-1]
    assert list(quarters[moves].sum(axis=1)) == pytest.approx(list(year[moves].sum(axis=1)))

    # Entry by entry too, in the lines whose rate of exchange does not change within the year.
    by_entry = ["line", "entry"]
    ledger = read_csv(direct / "results/ledger.csv").query("balance == 'unpaid' and line != 'Property'")
    summed = closes[-1].table("ledger").query("balance == 'unpaid' and line != 'Property'")
    of_year = ledger.groupby(by_entry).amount.sum().unstack(fill_value=0)
    of_quarters = summed.groupby(by_entry).year_to_date.sum().unstack(fill_value=0)
    for table in (of_year, of_quarters):
        table["prior_years"] += table.pop(
            "assumed_paid"
        )  # the years before the triangle are expected anew each quarter
    pd.testing.assert_frame_equal(of_quarters.drop("Marine"), of_year.drop("Marine"), atol=1e-4)
    assert of_quarters.paid["Marine"] == pytest.approx(of_year.paid["Marine"])
