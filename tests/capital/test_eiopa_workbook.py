"""EIOPA's whole workbook: every currency is found, and only what is needed is read."""

import zipfile

import pytest
import xlsxwriter

from runoff.capital.curves.read import read_curve
from runoff.errors import InputError

COLUMNS = (
    "Euro EUR, Austria -, Bulgaria BGN, Croatia HRK, Czech Republic CZK, Denmark DKK, Hungary HUF, Iceland ISK, "
    "Liechtenstein -, Norway NOK, Poland PLN, Romania RON, Russia RUB, Sweden SEK, Switzerland CHF, "
    "United Kingdom GBP, Australia AUD, Brazil BRL, Canada CAD, Chile CLP, China CNY, Colombia COP, Hong Kong HKD, "
    "India INR, Japan JPY, Malaysia MYR, Mexico MXN, New Zealand NZD, Singapore SGD, South Africa ZAR, "
    "South Korea KRW, Taiwan TWD, Thailand THB, Turkey TRY, United States USD"
)
CURRENCY_BY_COUNTRY = dict(column.rsplit(" ", 1) for column in COLUMNS.split(", "))
MATURITIES = (1, 2, 3)


def rate(column, maturity):
    return (10 * column + maturity) / 10_000


def write_workbook(path, last_euro_rate=None):
    with xlsxwriter.Workbook(path) as workbook:
        workbook.add_worksheet("Main_Menu")
        for name, adjustment in (("RFR_spot_no_VA", 0), ("RFR_spot_with_VA", 0.002)):
            sheet = workbook.add_worksheet(name)
            sheet.write_column("B4", ["Coupon_freq", "LLP", "Convergence", "UFR", "alpha", "CRA", "VA", *MATURITIES])
            for column, country in enumerate(CURRENCY_BY_COUNTRY, 2):
                sheet.write_column(1, column, [country, "XX_31_12_2023_SWP", 1, 20, 40, 3.45, 0.1, 10])
                sheet.write_column(10, column, [rate(column, maturity) + adjustment for maturity in MATURITIES])
            if last_euro_rate is not None:
                sheet.write("C13", last_euro_rate)
    return path


def test_every_currency_finds_its_own_column(tmp_path):
    path = write_workbook(tmp_path / "curves.xlsx")
    for column, currency in enumerate(CURRENCY_BY_COUNTRY.values(), 2):
        if currency != "-":
            assert read_curve(path, currency) == tuple((maturity, rate(column, maturity)) for maturity in MATURITIES)


def test_the_other_sheets_are_not_read(tmp_path):
    whole = write_workbook(tmp_path / "whole.xlsx")
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / "damaged.xlsx", "w") as damaged:
        for name in source.namelist():
            damaged.writestr(name, "<worksheet" if name.endswith("sheet3.xml") else source.read(name))
    assert read_curve(tmp_path / "damaged.xlsx", "EUR") == read_curve(whole, "EUR")


def test_a_formula_with_no_result_is_not_taken_for_a_rate_of_zero(tmp_path):
    with pytest.raises(InputError, match="a formula with no saved result"):
        read_curve(write_workbook(tmp_path / "formula.xlsx", "=C12+0.001"), "EUR")
    assert read_curve(write_workbook(tmp_path / "zero.xlsx", 0), "EUR")[-1] == (3, 0)


@pytest.mark.parametrize("title", ["INR", "Japan"])
def test_a_plain_table_under_a_currency_keeps_its_short_maturities(tmp_path, title):
    path = tmp_path / "curve.csv"
    path.write_text(f"{title},\nmaturity,spot rate\n0.5,0.06\n1,0.07\n", encoding="utf-8")
    assert read_curve(path) == ((0.5, 0.06), (1, 0.07))


def test_a_table_of_several_currencies_keeps_its_short_maturities(tmp_path):
    path = tmp_path / "curves.csv"
    path.write_text("maturity,EUR,USD\n0.25,0.02,0.04\n0.5,0.021,0.041\n1,0.022,0.042\n", encoding="utf-8")
    assert read_curve(path, "USD") == ((0.25, 0.04), (0.5, 0.041), (1, 0.042))
