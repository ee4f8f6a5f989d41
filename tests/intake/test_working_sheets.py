"""Triangles among workings, beside each other, turned, bare, and in other formats and languages."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table
from twins import LONG, TWIN, VALUED, assert_twin, beside, csv, ods, rows_of, text_of, wide, workbook, xls, xlsb

from runoff import InputError, RunoffWarning, read_triangle, read_triangles

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
PAID, INCURRED = rows_of(wide()), rows_of(wide("incurred"))
LATER = ["At end of accident year", "One year later", "Two years later", *(f"{n} years later" for n in range(3, 10))]
RATIOS = rows_of((wide().shift(-1, axis=1) / wide()).iloc[:-1, :-1].astype(float))


def sheet(tmp_path, rows, name="Sheet1", **options):
    return read_triangle(workbook(tmp_path / "a.xlsx", **{name: rows}), **options)


def turned(rows, corner, labels):
    return [[label, *column[1:]] for label, column in zip([corner, *labels], zip(*rows, strict=True), strict=True)]


@pytest.mark.parametrize(
    "row",
    [
        ["LDF", 1.9, 1.3, 1.2],
        ["3 yr wtd", 1.9, 1.3, 1.2],
        ["Ours", 1.9, 1.3, 1.2],
        [None, 1.9, 1.3, 1.2],
        ["Check", 0, 0, 0],
        ["Sum excl. latest", 10579, 17391, 20384],
        ["Share", "30%", "60%", "80%"],
    ],
)
def test_workings_under_a_triangle_are_skipped_and_named(tmp_path, row):
    with pytest.warns(RunoffWarning, match=r"Skipped the workings .* row 13"):
        assert_twin(sheet(tmp_path, [*PAID, [], row], "Paid"), ("paid",), premium=False)


@pytest.mark.parametrize("label", ["Current", "1997 est", "l997", None])
def test_an_origin_with_an_odd_label_is_not_taken_for_workings(tmp_path, label):
    with pytest.raises(InputError, match=r"row 11, column A: .* is not an origin"):
        sheet(tmp_path, [*PAID[:-1], [label, *PAID[-1][1:]]], "Paid")


@pytest.mark.parametrize("label", ["Prior", "1987 & prior", "Pre-1988", "<1988"])
def test_earlier_origins_taken_together_are_left_out_and_named(tmp_path, label):
    with pytest.warns(RunoffWarning, match="No figure includes their reserve"):
        result = sheet(tmp_path, [PAID[0], [label, *range(30_000, 40_000, 1000)], *PAID[1:]], "Paid")
    assert_twin(result, ("paid",), premium=False)
    assert list(result.prior["paid"].items())[-2:] == [("1996-12-31", 38_000), ("1997-12-31", 39_000)]


LAYOUTS = {
    "with a gap": beside([["Paid"], *PAID], [["Incurred"], *INCURRED]),
    "touching": beside([["Paid"], *PAID], [["Incurred"], *INCURRED], gap=0),
    "at different heights": beside([["Paid"], *PAID], [[], [], ["Incurred"], *INCURRED]),
    "sharing origins": beside([[None, "Paid"], *PAID], [["Incurred"], *(row[1:] for row in INCURRED)], gap=0),
    "in another order": beside([["Paid"], *PAID], [["Incurred"], INCURRED[0], *INCURRED[:0:-1]], gap=0),
    "named in the corner": beside([["Paid", *PAID[0][1:]], *PAID[1:]], [["Incd", *PAID[0][1:]], *INCURRED[1:]]),
    "over their ratios": beside(*([[name], *rows, [], ["Link ratios"], *RATIOS] for name, rows in (("Paid", PAID), ("Reported", INCURRED)))),
    "under one header": [PAID[0], ["Incurred"], *INCURRED[1:], ["Paid"], *PAID[1:]],
    "with increments too": [["Paid"], *PAID, ["Incremental paid"], *rows_of(wide().diff(axis=1)), ["Incurred"], *INCURRED],
    "under two rows of headings": [row for name, rows in (("Paid", PAID), ("Incurred", INCURRED)) for row in ([name], ["Accident year", "Development months"], [None, *rows[0][1:]], *rows[1:])],
    "merged measures": [["Measure", *PAID[0]], *([None if r else name, *row] for name, rows in (("Paid", PAID), ("Incurred", INCURRED)) for r, row in enumerate(rows[1:]))],
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_two_measures_on_one_sheet(tmp_path, layout):
    assert_twin(sheet(tmp_path, LAYOUTS[layout]), premium=False)


def test_premium_beside_a_triangle_keeps_its_own_origins(tmp_path):
    premium = rows_of(LONG[["origin", "premium"]].drop_duplicates()[::-1])
    assert_twin(sheet(tmp_path, beside(PAID, premium), "Paid"), ("paid",))


def test_a_pivot_table_names_each_line_and_origin_once(tmp_path):
    both = pd.concat([LONG.assign(line="A"), LONG.assign(line="B", paid=LONG.paid * 2)], ignore_index=True)
    sparse = both.assign(line=both.line.mask(both.line.duplicated()), origin=both.origin.where(both.development == 1))
    assert_twin(sheet(tmp_path, rows_of(sparse), line="A"))
    with pytest.raises(InputError, match="the line is blank"):
        sheet(tmp_path, rows_of(both.assign(line=both.line.mask(both.index == 55))), line="A")


@pytest.mark.parametrize(
    ("paid", "incurred"), [("Pd", "Incd"), ("paid", "rpt"), ("Paiements", "Charge"), ("Zahlungen", "Aufwand")]
)
def test_short_and_foreign_sheet_names(tmp_path, paid, incurred):
    assert_twin(read_triangle(workbook(tmp_path / "a.xlsx", **{paid: PAID, incurred: INCURRED})), premium=False)


def test_pd_beside_bi_is_a_line(tmp_path):
    assert [each.line for each in read_triangles(workbook(tmp_path / "a.xlsx", PD=PAID, BI=PAID))] == ["BI", "PD"]


@pytest.mark.parametrize(
    "header",
    [
        "Année de survenance;Année de développement;Paiements cumulés;Charge;Primes acquises",
        "Anfalljahr;Abwicklungsjahr;Kumulierte Zahlungen;Schadenaufwand;Verdiente Prämie",
        "Año de ocurrencia;Año de desarrollo;Pagos acumulados;Incurrido;Prima devengada",
        "Anno di accadimento;Anno di sviluppo;Pagato cumulato;Costo dei sinistri;Premi di competenza",
        "period_start;dev_lag;Cum Pd;Inc'd;EP",
    ],
)
def test_usual_headers_in_five_languages(read, header):
    assert_twin(read(csv(LONG.set_axis(header.split(";"), axis=1), sep=";")))


@pytest.mark.parametrize(
    ("corner", "labels"),
    [
        ("Accident year", LATER),
        (None, LATER),
        ("Development", range(1, 11)),
        (None, range(12, 121, 12)),
        ("Survenance", ["À la fin de l'exercice", "Un an après", *(f"{n} ans après" for n in range(2, 10))]),
    ],
)
def test_years_across_and_ages_down(tmp_path, corner, labels):
    rows = turned([PAID[0], ["Prior", *[9] * 10], *PAID[1:]], corner, labels)
    extra = [["Earned premium", None, *TWIN.premium], ["Cumulative payments to date", 5, *TWIN.latest_diagonal("paid")]]
    assert_twin(sheet(tmp_path, [*rows, *extra], "Paid"), ("paid",))


def test_valuations_down(read):
    assert_twin(
        read(LONG.assign(v=VALUED).pivot(index="v", columns="origin", values="paid").to_csv()), ("paid",), premium=False
    )


def test_an_annual_reports_estimates_are_not_read_as_paid(tmp_path):
    with pytest.warns(RunoffWarning, match="include IBNR"):
        result = sheet(tmp_path, [["Estimate of ultimate claims"], *turned(INCURRED, "Accident year", LATER)])
    assert_twin(result, ("incurred",), premium=False)


def test_two_runs_of_numbers_are_told_apart_by_headings_and_amounts(read):
    numbered = [["Development year", *range(1, 11)], *([w, *row[1:]] for w, row in enumerate(PAID[1:], 1))]
    down = turned(numbered, "Development year", range(1, 11))
    for rows in (numbered, down):
        np.testing.assert_array_equal(read(text_of(rows)).values["paid"], TWIN.values["paid"])
    with pytest.raises(InputError, match=r"ages run across.*origins run across"):
        read("Development year,1,2,3\n1,50,48,51\n2,49,52,\n3,50,,\n")
    with pytest.raises(InputError, match="ages may run down the side"):
        read(text_of(down).replace("Development year", ""))
    told = read(text_of(down).replace("Development year", ""), across="origins")
    np.testing.assert_array_equal(told.values["paid"], TWIN.values["paid"])


@pytest.mark.parametrize(("top", "left"), [(1, 1), (0, 1), (1, 0)])
def test_a_matrix_without_origins_or_ages(read, top, left):
    result = read(text_of([row[left:] for row in PAID[top:]]))
    np.testing.assert_array_equal(result.values["paid"], TWIN.values["paid"])
    assert (result.origins[0], result.ages) == ("1" if left else "1988", TWIN.ages)


@pytest.mark.parametrize("write", [xls, xlsb, ods])
def test_other_workbook_formats(tmp_path, write):
    write(tmp_path / "book", [["Motor"], *rows_of(LONG)])
    assert_twin(read_triangle(tmp_path / "book"))


def test_ranges_by_address_by_name_and_with_labels(tmp_path, read):
    clutter = beside([[7], [1990], ["x"]], [["Incurred"], *INCURRED], [["Untitled"], *PAID], gap=0)
    book = openpyxl.load_workbook(path := workbook(tmp_path / "a.xlsx", Notes=[["a", 1]], My_data=clutter))
    book.defined_names["Paid_tri"] = DefinedName("Paid_tri", attr_text="'My data'!$M$2:$W$12")
    book["My data"].add_table(Table(displayName="Block", ref="B2:L12"))
    book.save(path)
    assert_twin(read_triangle(path, range="b2:l12", sheet="My data"), ("incurred",), premium=False)
    assert_twin(read_triangle(path, range="block"), ("incurred",), premium=False)
    assert_twin(read_triangle(path, range=["Paid_tri", "incurred='My data'!B2:L12"]), premium=False)
    assert_twin(read(text_of(clutter), range="M2:W12"), ("paid",), premium=False)
    for asked, message in (("B2:L12", "which sheet"), ("Other", "it has Paid_tri"), ("Notes!K5:L9", "nothing in")):
        with pytest.raises(InputError, match=message):
            read_triangle(path, range=asked)
    with pytest.raises(InputError, match="row 3, column O: 'x' is not a number"):
        read(text_of(clutter).replace(",1529,", ",x,"), range="M2:W12")


def test_hidden_rows_columns_and_sheets_are_named(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path / "a.xlsx", Paid=PAID, Incurred=INCURRED))
    book["Paid"].row_dimensions[3].hidden = book["Paid"].column_dimensions["D"].hidden = True
    book["Incurred"].sheet_state = "hidden"
    book.save(path)
    with pytest.warns(RunoffWarning) as said:
        assert_twin(read_triangle(path), ("paid",), premium=False)
    assert all(
        words in str([str(each.message) for each in said])
        for words in ("sheet(s) 'Incurred'", "row(s) 3 ", "column(s) D ")
    )
    with pytest.warns(RunoffWarning, match="is hidden, and was read"):
        read_triangle(path, sheet="Incurred")


@pytest.mark.parametrize("formulas", ["the latest diagonal", "a whole row", "the ages"])
@pytest.mark.parametrize("stored", [False, True])
def test_formulas_count_only_with_their_results(tmp_path, formulas, stored):
    chosen = {
        "the latest diagonal": lambda r, c: r and r + c == 11,
        "a whole row": lambda r, c: r == 10,
        "the ages": lambda r, c: c > 2 and not r,
    }
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        page = book.add_worksheet("Paid")
        for r, c, value in ((r, c, value) for r, row in enumerate(PAID) for c, value in enumerate(row) if value):
            if chosen[formulas](r, c):
                page.write_formula(r, c, f"={value}+0", None, value if stored else 0)
            else:
                page.write(r, c, value)
    if stored:
        assert_twin(read_triangle(path), ("paid",), premium=False)
    else:
        with pytest.raises(InputError, match="formula with no saved result"):
            read_triangle(path)


def test_a_last_diagonal_of_zeros_is_not_dropped_in_silence(read):
    with pytest.warns(RunoffWarning, match="whole diagonal at 1997-12-31 is zero"):
        read(csv(LONG.assign(paid=LONG.paid.mask(VALUED == 1997, 0))))


def test_a_heading_written_once_serves_the_blocks_under_it(tmp_path):
    by_line = [row for line in ("Motor", "Home") for row in ([line], ["Paid"], *PAID, ["Incurred"], *INCURRED)]
    assert_twin(sheet(tmp_path, by_line, line="Home"), premium=False)
    by_measure = [["Incurred"], ["Motor"], *PAID, ["Home"], *INCURRED]
    assert_twin(sheet(tmp_path, by_measure, line="Home"), ("incurred",), premium=False)
