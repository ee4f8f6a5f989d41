"""Claim listings against chainladder, and against a plain loop over each claim."""

from pathlib import Path

import chainladder
import numpy as np
import pandas as pd
import pytest
from twins import LONG, assert_twin, csv, european, rows_of, workbook

from runoff import InputError, RunoffWarning, read_triangle, read_triangles
from runoff.intake import read_options
from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import read as read_all

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
PRISM = Path(chainladder.__file__).parent / "utils/data/prism.csv"
YEAR_ENDS = pd.date_range("2020-12-31", "2024-12-31", freq="YE")


def ledger():
    """Each claim is reserved, paid in parts and closed."""
    rng, rows = np.random.default_rng(1), []
    for claim in range(300):
        loss = pd.Timestamp("2020-01-01") + pd.Timedelta(days=int(rng.integers(1826)))
        days = loss + pd.to_timedelta(np.cumsum(rng.integers(1, 300, 4)), "D")
        paid, case = [0, *rng.lognormal(7, 1, 3).round(2)], [*rng.lognormal(8, 1, 3).round(2), 0]
        fixed = f"C{claim}", "AB"[claim % 2], loss - pd.Timedelta(days=180), loss, days[0]
        rows += [(*fixed, *each) for each in zip(days, paid, np.diff(case, prepend=0).round(2), case, strict=True)]
    names = [
        "Claim ID",
        "Region",
        "Inception date",
        "Date of loss",
        "Report date",
        "Transaction date",
        "Paid",
        "Reserve change",
        "case",
    ]
    return pd.DataFrame(rows, columns=names).query("`Transaction date` < '2025'").reset_index(drop=True)


BOTH = ledger()
MOVES = BOTH.drop(columns="case")


def snapshots(dates=YEAR_ENDS):
    fixed = ["Claim ID", "Region", "Inception date", "Date of loss", "Report date"]
    each = (
        BOTH[BOTH["Transaction date"] <= date]
        .groupby(fixed)
        .agg(Paid=("Paid", "sum"), Outstanding=("case", "last"))
        .assign(**{"As at date": date})
        for date in dates
    )
    return pd.concat(each).reset_index()


SNAPSHOTS = snapshots()


def assert_sums(result, by="Date of loss", cap=np.inf, claims=SNAPSHOTS, measures=("paid", "incurred", "count")):
    expected = {measure: np.where(result.calendar <= 0, 0.0, np.nan) for measure in ("paid", "incurred", "count")}
    for claim in claims.to_dict("records"):
        cell = claim[by].year - int(result.origins[0]), claim["As at date"].year - claim[by].year
        expected["paid"][cell] += min(claim["Paid"], cap)
        expected["incurred"][cell] += min(claim["Paid"] + claim["Outstanding"], cap)
        expected["count"][cell] += 1
    for measure in measures:
        np.testing.assert_allclose(result.values[measure], expected[measure], atol=1e-6)


def by_type():
    renamed = MOVES.rename(columns={"Paid": "Payment"})
    return renamed.melt(list(renamed.columns[:6]), var_name="Transaction type", value_name="Amount")


def dated(table, form):
    return table.assign(**{name: table[name].dt.strftime(form) for name in table if "date" in name.lower()})


FORMS = {
    "movements": csv(MOVES),
    "shuffled": csv(MOVES.sample(frac=1, random_state=1)),
    "balances": csv(BOTH.drop(columns="Reserve change").rename(columns={"case": "Case balance"}).sample(frac=1, random_state=1)),
    "a column of types": csv(by_type()),
    "types under any name": csv(by_type().rename(columns={"Transaction type": "Category"})),
    "releases written as positive": csv(by_type().pipe(lambda t: t.assign(**{"Transaction type": t["Transaction type"].mask(t.Amount < 0, "Reserve release")}, Amount=t.Amount.abs()))),
    "balances, newest first": csv(BOTH.drop(columns="Reserve change").rename(columns={"case": "Case balance"})[::-1]),
    "snapshots with a last payment date": csv(SNAPSHOTS.assign(**{"Payment date": SNAPSHOTS["Report date"]})),
    "snapshots": csv(SNAPSHOTS),
    "snapshots of incurred": csv(SNAPSHOTS.assign(Incurred=SNAPSHOTS.Paid + SNAPSHOTS.Outstanding)),
    "European": csv(dated(MOVES, "%d.%m.%Y").assign(**{n: MOVES[n].map(european) for n in MOVES.columns[-2:]}), sep=";"),
    "American": csv(dated(MOVES, "%m/%d/%Y").assign(**{n: MOVES[n].map(lambda x: f"${x:,}" if x >= 0 else f"(${-x:,})") for n in MOVES.columns[-2:]})),
    "with times": csv(MOVES.assign(**{"Transaction date": MOVES["Transaction date"] + pd.to_timedelta(MOVES.index % 24, "h")})),
    "titles and a total": "Extract\n\n" + csv(MOVES) + f"Total,,,,,,{MOVES.Paid.sum():.2f},\n\nEnd of report\n",
    "UTF-16": csv(MOVES, sep="\t").encode("utf-16"),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("cap", [None, 5000])
def test_every_form_of_listing_gives_the_sums_over_its_claims(read, form, cap):
    assert_sums(read(FORMS[form], cap=cap), cap=cap or np.inf)


def test_parquet_workbooks_frames_and_a_file_for_each_snapshot(tmp_path):
    zoned = {name: MOVES[name].dt.tz_localize("Asia/Tokyo").dt.tz_convert("UTC") for name in MOVES.columns[2:6]}
    MOVES.assign(**zoned).to_parquet(tmp_path / "a.parquet")
    book = workbook(tmp_path / "a.xlsx", Claims=rows_of(MOVES), Premium=[["AY", "Premium"], [2024, 9]])
    for date, part in SNAPSHOTS.groupby("As at date"):
        part.to_csv(tmp_path / f"{date.year}.csv", index=False)
    for source in (tmp_path / "a.parquet", book, MOVES, sorted(tmp_path.glob("*.csv"))):
        assert_sums(read_triangle(source))
    assert read_triangle(book).premium[-1] == 9


def test_origins_by_underwriting_or_report_and_lines_by_any_column():
    assert_sums(read_triangle(MOVES, origin_by="underwriting"), "Inception date")
    assert_sums(read_triangle(MOVES, origin_by="report"), "Report date")
    assert_sums(read_triangle(MOVES, by="Region", line="B"), claims=SNAPSHOTS[SNAPSHOTS.Region == "B"])


@pytest.mark.parametrize(("grain", "theirs"), [("years", "OYDY"), ("quarters", "OQDQ")])
def test_prism_gives_chainladders_triangles(grain, theirs):
    columns = {"paid": "Paid", "incurred": "Incurred", "count": "reportedCount"}
    whole = chainladder.Triangle(
        pd.read_csv(PRISM), "AccidentDate", "PaymentDate", list(columns.values()), "Line", cumulative=False
    )
    expected = whole.grain(theirs).incr_to_cum().set_backend("numpy")
    found = read_triangles(PRISM, grain=grain)
    assert [each.line for each in found] == ["Auto", "Home"]
    for result in found:
        for measure, name in columns.items():
            np.testing.assert_allclose(
                np.nan_to_num(result.values[measure]), np.nan_to_num(expected.loc[result.line][name].values[0, 0])
            )


def test_the_totals_are_reconciled_to_the_file():
    paid = read_all([MOVES], ReadOptions(as_of="2023", cap=5000)).reconciliation[0]
    by_claim = SNAPSHOTS.pivot(index="Claim ID", columns="As at date", values="Paid")
    assert paid.on_file == pytest.approx(MOVES.Paid.sum())
    assert paid.in_triangles == pytest.approx(by_claim[YEAR_ENDS[-2]].clip(upper=5000).sum())
    assert paid.above_cap == pytest.approx((by_claim[YEAR_ENDS[-1]] - 5000).clip(lower=0).sum())


def test_a_listing_is_read_back_from_a_quarter_end():
    result = read_triangle(MOVES[MOVES["Transaction date"] < "2024-04"])
    assert result.ages == (3, 15, 27, 39, 51)
    assert result.values["paid"][0, 1] == pytest.approx(
        MOVES.query("`Date of loss` < '2021' and `Transaction date` < '2021-04'").Paid.sum()
    )
    with pytest.warns(RunoffWarning, match="earlier cells were estimated"):
        estimated = read_triangle(snapshots([*YEAR_ENDS[:-1], pd.Timestamp("2024-03-31")]))
    np.testing.assert_allclose(estimated.latest_diagonal("incurred"), result.latest_diagonal("incurred"))


def test_claims_that_leave_the_snapshots_or_change_origin():
    closed_before = SNAPSHOTS.sort_values("As at date").groupby("Claim ID").Outstanding.shift() == 0
    assert_sums(read_triangle(SNAPSHOTS[~closed_before.sort_index()]))
    open_only = SNAPSHOTS[SNAPSHOTS.Outstanding > 0]
    with pytest.raises(InputError, match="with a reserve are missing from a later snapshot"):
        read_triangle(open_only)
    outstanding = np.subtract(
        *(read_triangle(open_only, gaps="zero").latest_diagonal(m).sum() for m in ("incurred", "paid"))
    )
    assert outstanding == pytest.approx(open_only[open_only["As at date"] == YEAR_ENDS[-1]].Outstanding.sum())
    corrected = (SNAPSHOTS["Date of loss"].dt.year == 2021) & (SNAPSHOTS["As at date"].dt.year > 2022)
    moved = SNAPSHOTS.assign(**{"Date of loss": SNAPSHOTS["Date of loss"].mask(corrected, pd.Timestamp("2020-06-05"))})
    np.testing.assert_allclose(
        read_triangle(moved).values["paid"][:2, 2],
        [
            moved.query(f"`Date of loss`.dt.year == {y} and `As at date`.dt.year == {y + 2}").Paid.sum()
            for y in (2020, 2021)
        ],
        atol=1e-6,
    )


def test_closed_claims_are_counted_from_a_status_or_a_date():
    closed = SNAPSHOTS[SNAPSHOTS.Outstanding == 0]
    expected = (
        closed[closed["As at date"] == YEAR_ENDS[-1]]
        .groupby(closed["Date of loss"].dt.year)
        .size()
        .reindex(range(2020, 2025), fill_value=0)
    )
    ends = BOTH["Transaction date"].where(BOTH.case == 0).groupby(BOTH["Claim ID"]).transform("max")
    for table in (
        SNAPSHOTS.assign(Status=np.where(SNAPSHOTS.Outstanding > 0, "Open", "Closed")),
        MOVES.assign(**{"Close date": ends}),
    ):
        np.testing.assert_array_equal(read_triangle(table).latest_diagonal("closed"), expected)


def changed(column, value, table=MOVES):
    table = dated(table, "%Y-%m-%d").astype(object)
    table.loc[5, column] = value
    return csv(table)


REFUSALS = {
    r"row 7, column G: 'tbc' is not a number": changed("Paid", "tbc"),
    r"row 7, column G: '1,5' is not a number": changed("Paid", "1,5"),
    r"row 7, column F: this row has an amount and no date": changed("Transaction date", ""),
    r"row 7, column F: '2021-02-30' is not a lag, an age or a valuation date": changed(
        "Transaction date", "2021-02-30"
    ),
    r"row 7, column F: this date is before the Date of loss": changed("Transaction date", "2019-01-01"),
    r"a row in 2099-01, years after any other": changed("Transaction date", "2099-01-01"),
    r"a claim from 1900-01": changed("Date of loss", "1900-01-01"),
    r"row 7, column A: the claim is blank": changed("Claim ID", ""),
    r"has 'Fee', whose meaning is not known.*it is paid.*it is case": changed("Transaction type", "Fee", by_type()),
    r"is not the total of the rest": csv(MOVES) + "Total,,,,,,5,\n",
    r"'case' could be balances or their movements": csv(BOTH.drop(columns="Reserve change")),
    r"a movement, or a claim's total to date": csv(MOVES.rename(columns={"Transaction date": "Calendar date"})),
    r"no column of development periods or dates": csv(MOVES.drop(columns="Transaction date")),
    r"'Expense paid' could be paid, or a part of it": csv(MOVES.rename(columns={"Paid": "Expense paid"})),
    r"2 triangles; choose one with --line \(EUR, GBP\)": csv(
        MOVES.assign(Currency=np.where(MOVES.index < 9, "EUR", "GBP"))
    ),
    r"as a running total would not": csv(MOVES.assign(Paid=MOVES.groupby("Claim ID").Paid.cumsum())),
    r"earlier payments seem to be missing": csv(MOVES[MOVES["Transaction date"] > "2022"]),
    r"one snapshot are there twice": csv(pd.concat([SNAPSHOTS, SNAPSHOTS[SNAPSHOTS["As at date"] == YEAR_ENDS[2]]])),
    r"found no table": csv(MOVES[:0]),
    r"not a readable CSV file": csv(MOVES) + "C1,A,2020-01-01\n",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_faulty_listing_is_refused_by_name(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSALS[message])


def test_a_column_of_counts_does_not_make_a_listing():
    cells = pd.DataFrame(
        {"AY": [2020, 2020, 2021], "valuation": [2020, 2021, 2021], "paid": [5, 9, 6], "Claim number": [3, 4, 3]}
    )
    assert read_triangle(cells).values["count"][0].tolist() == [3, 4]
    with pytest.raises(InputError, match=r"duplicate cell.*--listing"):
        read_triangle(pd.concat([cells, cells]).drop(columns="Claim number"))


@pytest.mark.parametrize("limit", ["MOST_LISTING_ROWS", "MOST_LISTING_BYTES"])
def test_limits_are_checked_before_a_listing_is_loaded(read, monkeypatch, limit):
    monkeypatch.setattr(read_options, limit, 100)
    with pytest.raises(InputError, match=r"passes the limit of .* for a listing"):
        read(FORMS["movements"] + "cut, short 1\n")


def test_bases_sheets_and_parts_of_a_listing_are_not_merged(tmp_path):
    amounts = MOVES.columns[-2:]
    tripled = MOVES.assign(**3 * MOVES[amounts])
    rows = pd.concat([tripled.assign(View="Gross"), MOVES.assign(View="Net")])
    columns = pd.concat(
        [MOVES.drop(columns=amounts), tripled[amounts].add_prefix("Gross "), (2 * MOVES[amounts]).add_prefix("Ceded ")],
        axis=1,
    )
    for source in (rows, columns):
        assert_sums(read_triangle(source, basis="net"), measures=("paid", "incurred"))
    assert_sums(read_triangle(workbook(tmp_path / "a.xlsx", Motor=rows_of(MOVES), Home=rows_of(tripled)), line="Motor"))
    assert_sums(read_triangle(MOVES.assign(Paid=MOVES.Paid / 2, Fees=MOVES.Paid / 2), columns={"paid": "Paid+Fees"}))
    with pytest.warns(RunoffWarning, match="not used: Recoveries"):
        read_triangle(MOVES.assign(Recoveries=5))
    with pytest.raises(InputError, match="overlap"):
        read_triangle([MOVES, MOVES[:50]])


def test_claims_beside_triangles_are_skipped(tmp_path):
    assert_twin(read_triangle(workbook(tmp_path / "a.xlsx", Data=rows_of(LONG), Large_losses=rows_of(MOVES))))
