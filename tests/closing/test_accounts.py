"""The ledger, the development tables and the disclosures, where lines and origins come and go or are of other kinds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from accounts import assert_disclosures_tie, assert_ledger_ties, disclosed, entries, total_of
from generated import YEAR_END, generated_triangle
from stages import rerun_stages, run_stages, sign
from support import first_ages, scaled

from runoff.closing.history import read_history
from runoff.errors import InputError
from runoff.report.build import write_report

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
ONLY_MACK = {"fit__models": ["mack"], "margin__models": ["mack"]}
CHAIN_LADDER = {"ultimates": {"default": {"weights": {"paid_chain_ladder": 1}}}}
HELD = {
    "expected_loss_ratio": 0.7,
    "ultimates": {"default": {"weights": {"last_close": 1}}, "latest": {"weights": {"expected_loss_ratio": 1}}},
}


def disclosures_of(results, folder):
    write_report(results, [], [], {"disclosures": folder / "disclosures.xlsx"})
    return folder / "disclosures.xlsx"


def line(seed, name, months=0):
    return generated_triangle(seed, name, YEAR_END + months)


@pytest.fixture(scope="module")
def a_year_on(tmp_path_factory):
    """Motor goes on, with a treaty and a history; Fire is sold; Marine is bought."""
    root = tmp_path_factory.mktemp("accounts")
    (root / "earlier.csv").write_text(
        "Line,Accident year,Year end,Ultimate,Net ultimate\n"
        "Motor,2021,2022,20000,15000\nMotor,2021,2023-12-31,21000,16000\nMotor,1990,2022,5,\n"
    )
    (root / "commentary.txt").write_text("A calm year.")
    treaty = {"Motor": CHAIN_LADDER | {"ceded": [{"quota_share": 0.25}]}}
    before = run_stages(root, [line(1, "Motor"), line(2, "Fire")], treaty, **ONLY_MACK)
    sign(root)
    lines = [line(1, "Motor", 12), line(3, "Marine", 12)]
    return root, before, run_stages(root, lines, treaty, {"history": {"file": "earlier.csv"}}, **ONLY_MACK)


@pytest.mark.xdist_group("accounts")
class TestAYearOn:
    def test_lines_that_come_and_go_are_in_the_ledger_and_the_companys_bridge(self, a_year_on):
        _, before, now = a_year_on
        assert_ledger_ties(now.tables["ledger"], now.tables["headline"], before.tables["headline"])
        bridge = now.of_insurer(now.headlines[0]).rows("company_movement", basis="reserve")
        reserves = [total_of(each.tables["headline"]).reserve for each in (before, now)]
        assert [bridge.opening.sum(), bridge.closing.sum()] == pytest.approx(reserves)
        unpaid = entries(now.tables["ledger"]).unpaid
        assert unpaid.dropped == pytest.approx(-before.rows("headline", line="Fire").reserve.item())
        assert now.rows("decisions", code="line_gone").at_stake.item() == pytest.approx(-unpaid.dropped)
        assert unpaid.added == pytest.approx(now.rows("booked", line="Marine").unpaid[:-1].sum())

    def test_prior_years_are_the_change_in_their_ultimates_and_the_bridge_agrees(self, a_year_on):
        _, before, now = a_year_on
        signed, today = (each.rows("booked", line="Motor").set_index("origin").ultimate for each in (before, now))
        motor = entries(now.rows("ledger", line="Motor"))
        assert motor.unpaid.prior_years == pytest.approx(today[signed.index].sum() - signed.sum())
        assert motor.unpaid.current_year == pytest.approx(today["2024"])
        assert list(motor.ceded_unpaid) == pytest.approx(list(0.25 * motor.unpaid))
        steps = now.rows("movement", line="Motor", basis="reserve", origin="Total").iloc[0]
        assert motor.unpaid.prior_years == pytest.approx(steps.experience + steps.selections + steps["tail"])
        beside = now.rows("since_close", line="Motor").set_index("origin")
        assert list(beside.signed_ultimate[signed.index]) == pytest.approx(list(signed))
        surprise = (beside.actual_paid - beside.expected_paid).sum()
        assert surprise == pytest.approx(-steps.actual_less_expected)

    def test_the_close_keeps_its_commentary_and_one_that_is_not_rewritten_is_named(self, a_year_on):
        root, before, now = a_year_on
        assert (root / "closes/2023-12-31/commentary.txt").read_text() == "A calm year."
        assert [len(each.rows("decisions", code="commentary_unreviewed")) for each in (before, now)] == [0, 1]

    def test_a_margin_runs_off_with_the_best_estimate(self, a_year_on):
        _, before, now = a_year_on
        opening = before.rows("headline", line="Motor").iloc[0]
        steps = now.rows("movement", line="Motor", basis="best_estimate", origin="Total").iloc[0]
        run_off = steps.unwinding + steps.expected_payments + steps.actual_less_expected
        released = entries(now.rows("ledger", line="Motor")).loc["run_off"]
        assert released.risk_margin == pytest.approx(opening.risk_margin * run_off / opening.best_estimate)

    def test_earlier_ultimates_are_signed_or_on_file_or_empty(self, a_year_on):
        root, before, now = a_year_on
        path = disclosures_of(now, root)
        assert_disclosures_tie(path, now.tables["headline"])
        signed = before.rows("booked", line="Motor", origin="2021").ultimate.item()
        for basis, on_file, share in (("gross", 20_000, 1), ("net", 15_000, 0.75)):
            row = disclosed(path, f"IFRS 17 {basis}", "Motor: Undiscounted")["2021"]
            assert [row["2021-12-31"], row["2022-12-31"]] == [None, on_file]
            assert row["2023-12-31"] == pytest.approx(share * signed)
        assert (
            disclosed(path, "IFRS 17 gross", "Total: Undiscounted")["2021"]["2023-12-31"] is None
        )  # Marine's is unknown
        paid = line(1, "Motor", 12).to_frame("paid").loc["2021"].dropna()
        row = disclosed(path, "S.19.01 net", "Motor: Claims paid")["2021"]
        assert [row[str(age)] for age in range(4)] == pytest.approx(list(0.75 * np.diff(paid, prepend=0)))
        assert list(now.rows("development", line="Motor", origin="2021").source) == ["file", "close", "present"]

    @pytest.mark.parametrize(
        ("rows", "cause"),
        [
            ("Moter,2021,2022,20000", "row 2: .* must name one of the lines Marine"),
            ("Motor,2021Q1,2022,20000", "not one of the origin years"),
            ("Motor,2021,2022-06-30,20000", "not a year end of origin 2021"),
            ("Motor,2021,2022,20000\nMotor,2021,2022-12-31,20001", "row 3: .* already"),
            ("Motor,2021,2022,20000000", "times today's"),
        ],
    )
    def test_a_history_that_does_not_fit_is_refused(self, a_year_on, tmp_path, rows, cause):
        (tmp_path / "history.csv").write_text(f"line,origin,valuation,ultimate\n{rows}\n")
        with pytest.raises(InputError, match=cause):
            read_history(tmp_path / "history.csv", a_year_on[2].tables["balances"])


@pytest.mark.slow
def test_a_line_on_file_gross_and_net_is_in_the_accounts_once(tmp_path):
    def lines(months):
        gross = line(1, "Motor gross", months)
        return [gross, replace(scaled(gross, 0.6), line="Motor net"), line(2, "Fire", months)]

    before = run_stages(tmp_path, lines(0), {"Motor": CHAIN_LADDER}, **ONLY_MACK)
    sign(tmp_path)
    now = run_stages(tmp_path, lines(12), {"Motor": CHAIN_LADDER}, **ONLY_MACK)
    ledger = entries(now.tables["ledger"])
    for entry, results in {"opening": before, "closing": now}.items():
        gross, net = results.rows("headline", total=True).reserve
        assert list(ledger.loc[entry, ["unpaid", "ceded_unpaid"]]) == pytest.approx([gross, gross - net])
    steps = disclosed(disclosures_of(now, tmp_path), "IFRS 17 net", "Reconciliation")
    net = now.rows("headline", total=True, book="net").iloc[0]
    assert [steps[name]["Amount"] for name in ("Unpaid losses", "Best estimate")] == pytest.approx(
        [net.reserve, net.best_estimate]
    )


@pytest.mark.slow
def test_an_origin_past_the_last_age_is_taken_to_pay_as_expected_and_is_not_released(tmp_path):
    choices = {"paid": {"tail": 1.2}}
    before = run_stages(tmp_path, [first_ages(line(1, "Motor"), 5)], {"Motor": choices | CHAIN_LADDER}, **ONLY_MACK)
    sign(tmp_path)
    now = run_stages(tmp_path, [first_ages(line(1, "Motor", 12), 5)], {"Motor": choices | HELD}, **ONLY_MACK)
    assert now.rows("since_close").dropna(subset="signed_ultimate").change.abs().max() < 1e-4
    row = disclosed(disclosures_of(now, tmp_path), "IFRS 17 gross", "Undiscounted")["2018"]
    assert [row["2024-12-31"]] * 2 == pytest.approx([row["2023-12-31"], row["Paid to date"] + row["Unpaid"]])
    assert_ledger_ties(now.tables["ledger"], now.tables["headline"], before.tables["headline"])
    unpaid = entries(now.tables["ledger"]).unpaid
    assert unpaid.assumed_paid < -0.01 * unpaid.opening
    assert unpaid.get("prior_years", 0) == pytest.approx(0, abs=1e-4)
    assert (
        disclosed(disclosures_of(now, tmp_path), "S.19.01 gross", "Claims paid")["2018"]["In the current year"] is None
    )


@pytest.mark.slow
def test_quarterly_origins_are_disclosed_by_year_and_a_change_of_grain_moves_the_ledger_by_year(tmp_path):
    rng = np.random.default_rng(1)
    cells = []
    for start in range(16):
        amounts = np.cumsum(1000 * 0.7 ** np.arange(16) * rng.lognormal(0, 0.1, 16))
        origin = f"{2021 + start // 4}Q{start % 4 + 1}"
        for age in range(16 - start):
            cells.append(("Motor", origin, 3 * age + 3, amounts[age], 1.1 * amounts[age], 5000))
            cells.append(("Legal", origin, 3 * age + 3, None, amounts[age], 5000))
    run_stages(tmp_path, [line(1, "Motor")], **ONLY_MACK)
    table = pd.DataFrame(cells, columns=["line", "origin", "age_months", "paid", "incurred", "premium"])
    table.to_csv(tmp_path / "input/book.csv", index=False)
    rerun_stages(tmp_path, pull__read__as_of="2023-12-31", **ONLY_MACK)
    with pytest.raises(InputError, match="no total to sign"):
        sign(tmp_path)
    before = rerun_stages(tmp_path, pull__read__line="Motor", **ONLY_MACK)
    sign(tmp_path)
    (tmp_path / "selections.yaml").write_text(f"default: {HELD}\n")
    now = rerun_stages(tmp_path, pull__read__as_of="2024-03-31", **ONLY_MACK)
    assert now.rows("since_close").dropna(subset="signed_ultimate").change.abs().max() < 1e-6
    signed = before.rows("booked", line="Motor")
    row = disclosed(disclosures_of(now, tmp_path), "IFRS 17 gross", "Motor: Undiscounted")["2022"]
    of_the_year = signed.ultimate[signed.origin.str.startswith("2022")].sum()
    assert [row["2023-12-31"], row["2024-03-31"]] == pytest.approx([of_the_year] * 2)

    (tmp_path / "selections.yaml").write_text(f"default: {CHAIN_LADDER}\n")
    by_year = rerun_stages(tmp_path, pull__read__as_of="2024-12-31", pull__read__grain="years", **ONLY_MACK)
    assert_ledger_ties(by_year.tables["ledger"], by_year.tables["headline"], before.tables["headline"])
    unpaid = entries(by_year.tables["ledger"]).unpaid
    assert unpaid.paid == pytest.approx(signed.paid.sum() - by_year.rows("booked").paid.sum())
    assert unpaid.prior_years == pytest.approx(by_year.rows("booked").ultimate[:-1].sum() - signed.ultimate.sum())
    row = disclosed(disclosures_of(by_year, tmp_path), "IFRS 17 gross", "Undiscounted")["2022"]
    assert row["2023-12-31"] == pytest.approx(of_the_year)


@pytest.mark.slow
def test_a_book_of_incurred_alone_is_signed_and_held(tmp_path):
    def incurred_alone(months):
        run_stages(tmp_path, [line(1, "Legal", months)], **ONLY_MACK)
        (tmp_path / "selections.yaml").write_text(f"default: {HELD}\n" if months else "")
        return rerun_stages(tmp_path, pull__read__columns={"paid": None}, **ONLY_MACK)

    before = incurred_alone(0)
    sign(tmp_path)
    ledger = entries(incurred_alone(12).tables["ledger"])
    assert ledger.ibnr.opening == pytest.approx(total_of(before.tables["headline"]).ibnr)
    assert not ledger.unpaid.any()


@pytest.mark.slow
def test_a_new_treaty_share_or_company_currency_posts_no_history(tmp_path):
    def run(months, cessions, company):
        choices = CHAIN_LADDER | {"currency": "EUR", "ceded": cessions}
        return run_stages(tmp_path, [line(1, "Motor", months)], {"Motor": choices}, company, **ONLY_MACK)

    signed = run(0, [{"name": "Kept", "quota_share": 0.1}, {"name": "Ended", "quota_share": 0.05}], {"currency": "EUR"})
    sign(tmp_path)
    cessions = [{"name": "Kept", "quota_share": 0.3}, {"name": "Begun", "quota_share": 0.2}]
    now = run(12, cessions, {"currency": "USD", "rates": {"EUR": 2}})
    gross = entries(now.tables["ledger"]).unpaid
    assert gross.opening == pytest.approx(2 * total_of(signed.tables["headline"]).reserve)
    assert gross.opening == pytest.approx(now.rows("company_movement", basis="reserve").opening.item())
    assert "exchange" not in gross
    kept = entries(now.rows("ledger", component="Kept")).ceded_unpaid
    assert list(kept[["paid", "prior_years"]]) == pytest.approx(list(0.3 * gross[["paid", "prior_years"]]))
    assert kept.added == pytest.approx(0.2 * gross.opening)
    assert "prior_years" not in set(now.rows("ledger", component=["Begun", "Ended"]).entry)
