"""Titles, corners and headings are read as their writers meant them, in any type of file."""

import zipfile

import numpy as np
import pytest
from made_up import LAST_YEAR, assert_holds, book, number, saved
from twins import workbook

from runoff import read_triangle

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
LINE = book()
EIGHT = book(8, seed=5)
QUARTERS = [(year, quarter) for year in (LAST_YEAR - 1, LAST_YEAR) for quarter in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    "title",
    [
        "Paid + case reserves",
        "Payments and outstanding",
        "Paid plus O/S",
        "Règlements + PSAP",
        "Zahlungen und Reserven",
        "Zahlungen + Rückstellungen",
        "Pagos más reservas",
        "Pagato + riservato",
        "Paid losses including case reserves",
    ],
)
def test_paid_plus_reserves_is_incurred(tmp_path, title):
    wide = [[title], ["AY", *LINE.ages], *LINE.wide(LINE.incurred)]
    assert_holds(read_triangle(saved(tmp_path, wide, "xlsx")), incurred=LINE.incurred)
    long = [["AY", "Age", "Paid", title], *LINE.long(LINE.paid, LINE.incurred)]
    assert_holds(read_triangle(saved(tmp_path, long)), paid=LINE.paid, incurred=LINE.incurred)


@pytest.mark.parametrize(
    "title",
    ["Paid losses and ALAE, excluding reserves", "Reserve review: paid losses and ALAE", "Paid and reserve analysis"],
)
def test_a_title_may_mention_reserves_that_it_does_not_add(tmp_path, title):
    rows = [[title], ["AY", *LINE.ages], *LINE.wide(LINE.paid)]
    assert_holds(read_triangle(saved(tmp_path, rows)), paid=LINE.paid)


@pytest.mark.parametrize(
    "corner", ["$000", "(000)", "000", "£'000", "€m", "(in 1,000s)", "TEUR", "'000", "x 1000", 1000]
)
@pytest.mark.parametrize("ages", [LINE.ages, range(7), range(1, 8)])
def test_a_corner_may_give_the_unit(tmp_path, corner, ages):
    rows = [["Paid claims"], [corner, *ages], *LINE.wide(LINE.paid)]
    assert_holds(read_triangle(saved(tmp_path, rows, "tsv")), paid=LINE.paid)


@pytest.mark.parametrize(
    "ages",
    [
        lambda lag: f"{12 * lag}-{12 * lag + 12}",
        lambda lag: f"{12 * lag} to {12 * lag + 12} months",
        lambda lag: f"{12 * lag + 1}-{12 * lag + 12}",
        lambda lag: f"{lag}\u2013{lag + 1} years",
    ],
)
def test_ages_may_be_ranges(tmp_path, ages):
    wide = [["Paid"], ["Accident year", *map(ages, range(7))], *LINE.wide(LINE.paid)]
    long = [["origin", "age", "paid"], *([LINE.years[i], ages(j), LINE.paid[i, j]] for i, j in LINE.cells())]
    for rows in (wide, long):
        triangle = read_triangle(saved(tmp_path, rows, "xlsx"))
        assert_holds(triangle, paid=LINE.paid)
        assert triangle.ages[:2] == (12, 24)


@pytest.mark.parametrize(
    ("origin", "valuation"),
    [
        ("AccidentYearMonth", "ValuationYearMonth"),
        ("loss_yr_mth", "eval_yr_mth"),
        ("Accident Year/Month", "Calendar Year/Month"),
        ("Origin (YYYYMM)", "Valuation (YYYYMM)"),
        ("accident_yyyymm", "calendar_yyyymm"),
    ],
)
@pytest.mark.parametrize("kind", ["csv.gz", "parquet"])
def test_a_year_and_month_in_one_column(tmp_path, origin, valuation, kind):
    may = 100 * LAST_YEAR + 5
    rows = [[origin, valuation, "Paid"], *([may + i, may + i + j, EIGHT.paid[i, j]] for i, j in EIGHT.cells())]
    triangle = read_triangle(saved(tmp_path, rows, kind))
    assert_holds(triangle, paid=EIGHT.paid)
    assert (triangle.origin_months, triangle.ages[0]) == (1, 1)


@pytest.mark.parametrize("headings", [("AY", "AQ"), ("Year", "Quarter"), ("UW Year", "Qtr"), ("Loss year", "Loss qtr")])
@pytest.mark.parametrize("quarter", ["{}", "Q{}"])
@pytest.mark.parametrize("form", ["long", "wide", "wide, each year once"])
def test_a_year_and_a_quarter_in_two_columns(tmp_path, headings, quarter, form):
    origins = [[year, quarter.format(part)] for year, part in QUARTERS]
    if form == "wide, each year once":
        origins = [[year if position % 4 == 0 else None, part] for position, (year, part) in enumerate(origins)]
    if form == "long":
        rows = [[*headings, "Lag", "Paid"], *([*origins[i], j + 1, EIGHT.paid[i, j]] for i, j in EIGHT.cells())]
    else:
        body = [[*origin, *map(number, row)] for origin, row in zip(origins, EIGHT.paid, strict=True)]
        rows = [["Paid"], [*headings, *range(3, 25, 3)], *body]
    triangle = read_triangle(saved(tmp_path, rows))
    assert_holds(triangle, paid=EIGHT.paid)
    assert (triangle.origin_months, triangle.ages[0]) == (3, 3)


def test_the_valuation_may_be_in_two_columns_too(tmp_path):
    header = ["Accident Year", "Accident Quarter", "Calendar Year", "Calendar Quarter", "Paid"]
    rows = [header, *([*QUARTERS[i], *QUARTERS[i + j], EIGHT.paid[i, j]] for i, j in EIGHT.cells())]
    assert_holds(read_triangle(saved(tmp_path, rows, "parquet")), paid=EIGHT.paid)


@pytest.mark.parametrize(
    "heading", ["Rptd Clms", "Reported", "# Reported", "Rep Claims", "No. of claims", "Nbr Claims", "# Claims"]
)
def test_counts_under_a_short_heading(tmp_path, heading):
    amounts = LINE.long(LINE.paid, LINE.incurred - LINE.paid, LINE.reported)
    triangle = read_triangle(saved(tmp_path, [["AY", "Age", "Paid", "O/S", heading], *amounts], "xlsx"))
    assert_holds(triangle, paid=LINE.paid, incurred=LINE.incurred, count=LINE.reported)


@pytest.mark.parametrize(
    ("reported", "closed"), [("Reported", "Closed"), ("rptd", "settled"), ("# Reported", "# Closed")]
)
def test_bare_counts_beside_amounts(tmp_path, reported, closed):
    amounts = LINE.long(LINE.closed, LINE.reported, LINE.incurred, LINE.paid)
    triangle = read_triangle(saved(tmp_path, [["AY", "Age", closed, reported, "Incurred", "Paid"], *amounts], "ods"))
    assert_holds(triangle, paid=LINE.paid, incurred=LINE.incurred, count=LINE.reported, closed=LINE.closed)


def test_reported_amounts_are_no_counts(tmp_path):
    rows = [["AY", "Age", "Paid", "Reported"], *LINE.long(LINE.paid, LINE.incurred)]
    assert_holds(read_triangle(saved(tmp_path, rows)), paid=LINE.paid, incurred=LINE.incurred)


@pytest.mark.parametrize("names", [[None], ["Motor", "MOTOR", "Motor.", "\uff2dotor"]])
def test_a_column_of_lines_may_name_one_or_none(tmp_path, names):
    body = [[names[position % len(names)], *row] for position, row in enumerate(LINE.long(LINE.paid))]
    assert_holds(read_triangle(saved(tmp_path, [["Line", "AY", "Age", "Paid"], *body])), paid=LINE.paid)


def test_a_remark_that_reads_like_an_age_is_passed_over(tmp_path):
    rows = [["Paid"], ["AY", *LINE.ages], *LINE.wide(LINE.paid), ["Year end", "audited"]]
    assert_holds(read_triangle(saved(tmp_path, rows)), paid=LINE.paid)


def test_small_amounts_in_a_bare_matrix_head_nothing(tmp_path):
    paid = np.round(LINE.paid / 100)
    assert_holds(read_triangle(saved(tmp_path, [list(map(number, row)) for row in paid])), None, paid=paid)


def test_years_over_a_bare_matrix_are_its_origins(tmp_path):
    rows = [LINE.years, *(list(map(number, row)) for row in LINE.paid.T)]
    assert_holds(read_triangle(saved(tmp_path, rows)), paid=LINE.paid)


def test_strict_open_xml(tmp_path):
    sheets = {name: [["AY", *LINE.ages], *LINE.wide(getattr(LINE, name))] for name in ("paid", "incurred")}
    usual = b"http://schemas.openxmlformats.org/%s/2006/"
    strict = b"http://purl.oclc.org/ooxml/%s/"
    with (
        zipfile.ZipFile(workbook(tmp_path / "usual.xlsx", **sheets)) as original,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as copy,
    ):
        for name in original.namelist():
            part = original.read(name)
            for schema in (b"spreadsheetml", b"officeDocument"):
                part = part.replace(usual % schema, strict % schema)
            copy.writestr(name, part)
        assert b"purl.oclc.org" in copy.read("xl/workbook.xml")
    assert_holds(read_triangle(tmp_path / "strict.xlsx"), paid=LINE.paid, incurred=LINE.incurred)


def test_a_gzipped_table_is_named_by_its_file(tmp_path):
    path = saved(tmp_path, [["AY", *LINE.ages], *LINE.wide(LINE.incurred)], "tsv.gz")
    triangle = read_triangle(path.rename(tmp_path / "incurred.tsv.gz"))
    np.testing.assert_array_equal(triangle.values["incurred"], LINE.incurred)
