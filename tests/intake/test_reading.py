"""Each form of file gives the triangle of its clean twin; each ambiguous one is refused with the way out."""

import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLE, HEADERS, ROOT, cas_file, triangle
from twins import LONG, TWIN, VALUED, assert_twin, csv, european, formatted, increments, rows_of, wide, workbook

from runoff import InputError, RunoffWarning, read_triangle, read_triangles
from runoff.intake import read_options
from runoff.intake.describe import describe

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
LONG_FORMS = {
    "clean": csv(LONG),
    "tabs": csv(LONG, sep="\t"),
    "semicolons and decimal commas": csv(formatted(european), sep=";"),
    "a declared separator": "sep=|\n" + csv(LONG, sep="|"),
    "thousands and currency": csv(formatted("${:,}".format)),
    "thousands in a TSV": csv(formatted("{:,}".format), sep="\t"),
    "spaces between thousands": csv(formatted(lambda x: f"{x:,} €".replace(",", "\u00a0")), sep=";").encode("cp1252"),
    "a byte-order mark": csv(LONG).encode("utf-8-sig"),
    "UTF-16": csv(LONG, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without a mark": csv(LONG).encode("utf-16-be"),
    "titles, blanks and totals": "Motor, 1997\n\n" + csv(LONG).replace("\n1990", "\n,,,,\n1990") + "Total,,1,2,3\nSource: ledger\n",
    "other names": csv(LONG.set_axis([" Accident  Year", "DEV_LAG", "Cum. Paid Loss ($)", "Reported", "Earned Premium"], axis=1)),
    "joined names": csv(LONG.set_axis(["AY", "age", "cumpaidloss", "IncurredLosses", "EarnedPremNet"], axis=1)),
    "years with separators": csv(LONG.assign(origin=LONG.origin.map("{:,}".format))),
    "shuffled": csv(LONG.sample(frac=1, random_state=1)),
    "lags from zero": csv(LONG.assign(development=LONG.development - 1)),
    "months": csv(LONG.assign(development=LONG.development * 12)),
    "calendar years": csv(LONG.assign(development=VALUED)),
    "valuation dates": csv(LONG.assign(development=VALUED.map("{}-12-31".format)).rename(columns={"development": "Valuation Date"})),
    "day-first dates": csv(LONG.assign(development=VALUED.map("31.12.{}".format), origin=LONG.origin.map("01.01.{}".format))),
    "month-first dates": csv(LONG.assign(development=VALUED.map("12/31/{}".format), origin=LONG.origin.map("12/31/{}".format))),
    "both a lag and a date": csv(LONG.assign(as_of_date="2020-06-30", calendar_year=VALUED)),
    "a future of zeros": csv(pd.read_csv(EXAMPLE).pipe(lambda t: t.assign(**{m: t[m].where(t.origin + t.development <= 1998, 0) for m in ("paid", "incurred")}))),
    "premium on the first lag only": csv(LONG.assign(premium=LONG.premium.where(LONG.development == 1))),
    "a column of measures": csv(LONG.melt(["origin", "development", "premium"], var_name="Measure", value_name="Amount")),
    "case reserves": csv(LONG.assign(incurred=LONG.incurred - LONG.paid).rename(columns={"incurred": "Case reserves"})),
}  # fmt: skip


@pytest.mark.parametrize("form", LONG_FORMS)
def test_a_long_table_reads_as_its_clean_twin(read, form):
    assert_twin(read(LONG_FORMS[form]))


WIDE_FORMS = {
    "blanks": wide().to_csv(),
    "dashes": wide().to_csv(na_rep="-"),
    "NA": wide().to_csv(na_rep="NA"),
    "zeros": wide().to_csv(na_rep="0"),
    "lags": wide(ages=range(10)).to_csv(),
    "labelled ages": wide(ages=[f"{age} months" for age in range(12, 121, 12)]).to_csv(),
    "a blank corner": wide().rename_axis(None).to_csv(),
    "short rows": "\n".join(line.rstrip(",") for line in wide().to_csv().splitlines()),
    "totals": wide().assign(Total=5).to_csv() + "Total" + ",7" * 11,
    "an unlabelled total": wide().to_csv() + "," + ",".join(map(str, wide().sum())),
    "a title": "Paid losses\nUSD thousands\n,Age in months\n" + wide().to_csv(),
    "by valuation year": LONG.assign(v=VALUED).pivot(index="origin", columns="v", values="paid").to_csv(),
    "link ratios below": wide().to_csv() + "\nAccident Year,12-24,24-36\n1988,1.6,1.8\n1989,1.8,1.4\n",
}


@pytest.mark.parametrize("form", WIDE_FORMS)
def test_a_wide_triangle_reads_as_its_clean_twin(read, form):
    assert_twin(read(WIDE_FORMS[form]), ("paid",), premium=False)


def test_premium_may_be_a_column_or_a_second_file_either_way_up(read, tmp_path):
    premium = LONG.groupby("origin").premium.first()
    assert_twin(read(wide().assign(Premium=premium).to_csv()), ("paid",))
    for content in (premium.to_csv(), premium.reset_index().T.to_csv(header=False)):
        (tmp_path / "second.csv").write_text(content)
        assert_twin(read(wide().to_csv(), premium=tmp_path / "second.csv"), ("paid",))


def test_the_measure_comes_from_the_files_name_and_a_guess_is_announced(read):
    assert list(read(wide("incurred").to_csv(), "motor_incurred.csv").values) == ["incurred"]
    with pytest.warns(RunoffWarning, match="was read as paid"):
        read(wide().to_csv())


def test_workbooks_by_measure_by_line_stacked_or_chosen(tmp_path):
    paid, incurred, premium = (
        rows_of(wide()),
        rows_of(wide("incurred")),
        rows_of(LONG[["origin", "premium"]].drop_duplicates()),
    )
    assert_twin(
        read_triangle(workbook(tmp_path / "a.xlsx", Notes=[["see me"]], Paid=paid, Incurred=incurred, Premium=premium))
    )
    stacked = [["Paid"], *paid, [], ["Reported losses"], *incurred, [], ["Premium"], *premium]
    path = workbook(tmp_path / "b.xlsx", Motor=stacked, Home=rows_of(LONG), Total=rows_of(LONG))
    assert [each.line for each in read_triangles(path)] == ["Home", "Motor"]
    assert_twin(read_triangle(path, line="motor"))
    assert_twin(read_triangle(path, sheet="Total"))
    dated = LONG.assign(development=[datetime.datetime(year, 12, 31) for year in VALUED])
    assert_twin(read_triangle(workbook(tmp_path / "c.xlsx", Sheet1=rows_of(dated))))


def test_the_example_workbook_holds_three_lines():
    assert_twin(read_triangle(ROOT / "examples/three-lines.xlsx", line="Commercial auto"))
    with pytest.raises(InputError, match=r"3 triangles; choose one with --line \(Commercial auto, Personal auto"):
        read_triangle(ROOT / "examples/three-lines.xlsx")


def test_parquet_and_data_frames(tmp_path):
    LONG.to_parquet(tmp_path / "a.parquet")
    for source in (
        tmp_path / "a.parquet",
        LONG,
        LONG.sample(frac=1, random_state=2),
        LONG.set_index(["origin", "development"]),
    ):
        assert_twin(read_triangle(source))
    assert_twin(read_triangle(TWIN.to_frame().rename_axis(None)), ("paid",), premium=False)


@pytest.mark.parametrize("period", HEADERS)
def test_the_cas_files_as_published(read, period):
    result = read(cas_file(period), "comauto_pos.csv", group=353, as_of=period[-4:])
    expected = triangle(period=period)
    assert (result.key, result.valuation) == (expected.key, expected.valuation)
    np.testing.assert_array_equal(result.values["incurred"], expected.values["incurred"])


def test_many_groups_and_lines_and_a_code_page(tmp_path):
    parts = [LONG.assign(Company=group, LOB=line) for group in ("Zürich", "Łódź") for line in ("A", "B", "Total")]
    (tmp_path / "a.csv").write_bytes(csv(pd.concat(parts)).encode("cp1250"))
    found = read_triangles(tmp_path / "a.csv", encoding="cp1250")
    assert {(each.group, each.line) for each in found} == {(g, line) for g in ("Zürich", "Łódź") for line in "AB"}
    assert_twin(found[3])


def test_an_explicit_mapping_and_increments(read):
    renamed = csv(LONG.set_axis(["Jahr", "Abw", "Zahlungen", "Aufwand", "Beitrag"], axis=1))
    assert_twin(read(renamed, columns=dict(zip(LONG, ["Jahr", "abw", "Zahlungen", "Aufwand", "Beitrag"], strict=True))))
    bracketed = formatted(lambda x: f"({-x:,})" if x < 0 else f"{x:,}", increments())
    assert_twin(read(csv(bracketed), incremental=True))
    with pytest.warns(RunoffWarning, match="look incremental"):
        read(csv(increments()))


@pytest.mark.parametrize(
    ("origins", "development", "labels", "ages", "valued"),
    [
        ("2021Q3 2021Q4 2022Q1", "1 2 3", "2021Q3 2021Q4 2022Q1", (3, 6, 9), "2022-03-31"),
        ("Q3-21 Q4-21 Q1-22", "0 3 6", "2021Q3 2021Q4 2022Q1", (3, 6, 9), "2022-03-31"),
        ("01/07/2021 01/10/2021 01/01/2022", "3 6 9", "2021Q3 2021Q4 2022Q1", (3, 6, 9), "2022-03-31"),
        ("2021-09-30 2021-12-31 2022-03-31", "1 2 3", "2021Q3 2021Q4 2022Q1", (3, 6, 9), "2022-03-31"),
        ("Nov-21 Dec-21 Jan-22", "1 2 3", "2021-11 2021-12 2022-01", (1, 2, 3), "2022-01-31"),
        ("202111 202112 202201", "0 1 2", "2021-11 2021-12 2022-01", (1, 2, 3), "2022-01-31"),
        ("2019 2020 2021", "6 18 30", "2019 2020 2021", (6, 18, 30), "2021-06-30"),
        ("1 2 3", "1 2 3", "1 2 3", (12, 24, 36), "the end of period 3"),
    ],
)
def test_grains(read, origins, development, labels, ages, valued):
    rows = [f"{origin},{cells}" for origin, cells in zip(origins.split(), ("10,20,25", "11,23", "14"), strict=True)]
    result = read("\n".join(["origin," + development.replace(" ", ","), *rows]))
    assert (result.origins, result.ages) == (tuple(labels.split()), ages)
    assert f"valued at {valued}; latest paid 62" in describe(result)


@pytest.mark.parametrize("unit", [1, 3])
def test_annual_origins_with_quarterly_development(unit):
    rows = [(2020 + w, unit * lag, 10 * lag + w) for w in range(4) for lag in range(1, 15 - 4 * w)]
    result = read_triangle(pd.DataFrame(rows, columns=["origin", "lag", "paid"]))
    assert describe(result).startswith(
        "4 annual origins (2020 to 2023) by 14 quarterly ages (3 to 42 months); valued at 2023-06-30"
    )


def test_a_real_zero_is_data_and_a_hole_is_not(read):
    result = read(wide().to_csv().replace("1990,983,", "1990,0,").replace(",3169,", ",,"))
    assert result.values["paid"][2, 0] == 0
    assert np.isnan(result.values["paid"][3, 2])


def test_as_of_holds_later_cells_out():
    result = read_triangle(EXAMPLE, as_of=1995)
    assert (result.shape, result.outcome("paid")[-1]) == ((8, 8), 4125)


REFUSALS = {
    r"duplicate cell: paid for origin 1988 at 12 months .* row 2, column C and .* row 57": csv(LONG) + "1988,1,952,1722,5812\n",
    r"row 3, column C: 'tbc' is not a number": csv(LONG).replace("1529", "tbc"),
    r"row 3, column C: '15,29' is not a number": csv(formatted("{:.2f}".format)).replace("1529.00", '"15,29"'),
    r"premium must be positive, and is 0 for origin 1989": csv(LONG).replace("4908", "0"),
    r"origin 1988 has two premiums": csv(LONG).replace("5812", "581", 1),
    r"could be 1\d{3} or a number with three decimals.*--decimal": csv(formatted(lambda x: f"{1000 + x // 10:,}"), sep=";"),
    r"could be day first or month first.*--dates": csv(LONG.assign(origin=LONG.origin.map("01/07/{}".format))),
    r"'Paid loss', 'Payments' could each be paid.*--column paid=": csv(LONG.set_axis(["AY", "Lag", "Paid loss", "Payments", "x"], axis=1)),
    r"suggests increments.*--incremental": csv(LONG.drop(columns="incurred").assign(paid=LONG.development * 100).rename(columns={"paid": "Incremental paid"})),
    r"'incurred' could be balances or their movements": csv(increments().rename(columns={"paid": "Incremental paid"})),
    r"row 4, column B: this dash could be zero.*--gaps": wide().to_csv().replace("1990,983,", "1990,-,"),
    r"row 2 has more cells than the header": csv(LONG).replace(",1722,", ",1,722,"),
    r"row 2, column A: 'First' is not an origin": wide().to_csv().replace("1988", "First"),
    r"is in another currency": csv(formatted("${}".format)).replace("$849", "€849"),
    r"no column of paid or incurred.*--column paid=": csv(LONG[["origin", "development"]].assign(x=1)),
    r"found no table": "",
    r"row 2, column A: '#N/A' is not an origin": csv(LONG).replace("1988,1,", "#N/A,1,"),
    r"row 1, column B: '#REF!' is not a lag, an age or a valuation date": wide().to_csv().replace(",12,", ",#REF!,"),
    r"row 3: a byte here is not UTF-8": csv(LONG.assign(line="Zürich")).encode().replace(b"1529", b"1529\xff"),
    r"ages must be .* part period": csv(LONG.assign(development=VALUED.map("{}-12-31".format))).replace("1995-12-31", "1995-06-30"),
    r"pass the limit of 62,500 cells": "origin,lag,paid\n" + "".join(f"{1900 + w // 12}-{w % 12 + 1},{d},5\n" for w in range(300) for d in (1, 2, 3, 400)),
    r"not a CSV, TSV, xlsx or Parquet": b"\x7fELF\0\1" + b"x" * 50,
    r"not a readable xlsx": b"PK\3\4 cut short",
}  # fmt: skip


@pytest.mark.parametrize("message", REFUSALS)
def test_a_faulty_or_ambiguous_file_is_refused_by_name(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSALS[message])


def test_a_missing_increment_needs_the_users_word(read):
    sparse = csv(increments()[["origin", "development", "paid"]].drop(index=8))
    with pytest.raises(InputError, match=r"no paid increment for origin 1988 at 108 months.*--gaps zero"):
        read(sparse, incremental=True)
    assert read(sparse, incremental=True, gaps="zero").values["paid"][0, -1] == 3908


def test_a_formula_with_no_saved_result_is_not_a_blank(tmp_path):
    rows = rows_of(wide())
    rows[2][9] = "=I3+5"
    with pytest.raises(InputError, match=r"sheet 'Paid', row 3, column J: 'a formula with no saved result"):
        read_triangle(workbook(tmp_path / "a.xlsx", Paid=rows))


def test_size_limits_are_checked_before_parsing(read, monkeypatch):
    monkeypatch.setattr(read_options, "MOST_UNPACKED_BYTES", 10**6)
    monkeypatch.setattr(read_options, "MOST_FILE_BYTES", 10**5)
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2 * 10**6)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(bomb.getvalue())
    with pytest.raises(InputError, match="passes the limit"):
        read("1," * 10**5)


@given(st.data(), st.integers(3, 9), st.integers(2, 9), st.booleans(), st.sampled_from([",", ";", "\t"]))
def test_write_then_read_gives_the_same_triangle_in_any_row_order(
    tmp_path_factory, data, origins, ages, long, separator
):
    amounts = st.integers(1, 10**11).map(lambda cents: cents / 100)
    cells = [
        (2000 + w, d + 1, data.draw(amounts)) for w in range(origins) for d in range(ages) if w + d < max(origins, ages)
    ]
    table = pd.DataFrame(data.draw(st.permutations(cells)), columns=["origin", "lag", "paid"])
    expected = table.pivot(index="origin", columns="lag", values="paid")
    written = table if long else expected.reset_index().sample(frac=1, random_state=0)
    path = tmp_path_factory.mktemp("property") / "paid.csv"
    path.write_text(csv(written, sep=separator, decimal="," if separator == ";" else "."))
    np.testing.assert_array_equal(read_triangle(path).values["paid"], expected)


@pytest.mark.parametrize(
    ("sheet", "titles"),
    [
        ("Incurred", ["Incurred losses", "Includes case reserves"]),
        ("Incurred", ["Losses paid plus reserves"]),
        ("Incurred", ["Policy number 4711"]),
        ("Incurred_ex_IBNR", []),
        ("Total_incurred", []),
    ],
)
def test_qualifiers_do_not_change_what_a_sheet_holds(tmp_path, sheet, titles):
    paid = [["Paid losses"], ["Excludes case reserves"], *rows_of(wide())]
    incurred = [*([title] for title in titles), *rows_of(wide("incurred"))]
    assert_twin(read_triangle(workbook(tmp_path / "a.xlsx", Paid=paid, **{sheet: incurred})), premium=False)


def test_labels_that_disagree_need_the_users_word(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Incurred=[["Paid losses"], *rows_of(wide())])
    with pytest.raises(InputError, match=r"disagree on what the table holds.*--measure"):
        read_triangle(path)
    assert_twin(read_triangle(path, measure="paid"), ("paid",), premium=False)


def test_balances_beside_increments_are_not_accumulated(read):
    ledger = increments().drop(columns="incurred")
    assert_twin(read(csv(ledger.assign(**{"cumulative incurred": LONG.incurred})), incremental=True))
    assert_twin(read(csv(ledger.assign(**{"case balance": LONG.incurred - LONG.paid})), incremental=True))
    assert_twin(read(csv(ledger.assign(**{"case movement": increments().incurred - ledger.paid})), incremental=True))
    with pytest.raises(InputError, match="could be balances or their movements"):
        read(csv(ledger.assign(case=LONG.incurred - LONG.paid)), incremental=True)


def test_a_part_of_paid_is_not_taken_for_the_whole(read):
    with pytest.raises(InputError, match="could each be paid"):
        read(csv(LONG.rename(columns={"paid": "Paid indemnity"}).assign(**{"Paid ALAE": 1})))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LONG.rename(columns={"paid": "incurred", "incurred": "paid"}), "incurred is mostly below paid"),
        (
            LONG.rename(columns={"paid": "Gross paid", "incurred": "Net incurred"}),
            "check that they are the same business",
        ),
    ],
)
def test_a_triangle_that_would_mislead_gets_a_warning(read, table, message):
    with pytest.warns(RunoffWarning, match=message):
        read(csv(table))
