"""A yield curve discounts only the valuation of its own date."""

import datetime
import json
from contextlib import suppress
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from support import EXAMPLE, annual, runoff, sets, stages_run, tables

from runoff import book, fit, read_triangle
from runoff.capital.basis import Basis
from runoff.capital.options import MarginOptions
from runoff.core.csv_tables import read_csv
from runoff.core.settings_base import parse
from runoff.errors import InputError
from runoff.intake import tidy
from tasks.workspace.checks import require_settings_fit_the_lines
from tasks.workspace.folder import Workspace
from tasks.workspace.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
YEAR_END = datetime.date(2023, 12, 31)
PLAIN = "maturity,rate\n1,0.02\n30,0.03\n"
RATES = ((1, 0.02), (30, 0.03))
STACKED = "date,maturity,rate\n2022-12-30,1,0.05\n2022-12-30,30,0.06\n2023-12-29,1,0.02\n2023-12-29,30,0.03\n"
REFUSAL = r"dated 1996-12-31 .* valued at 1997-12-31.* curve_date to 1997-12-31"


def basis_of(path, content=None, **options):
    if content is not None:
        path.write_text(content)
    return parse(MarginOptions, {"yield_curve": str(path), **options}).basis()


def valued_at_end_of(year):
    return annual([[1, 2], [1]], first=year - 1)


def write_eiopa(path, code="EUR_SWP", menu=None):
    workbook = openpyxl.Workbook()
    workbook.active.title = "Main_Menu"
    workbook.active["A1"] = menu
    sheet = workbook.create_sheet("RFR_spot_no_VA")
    sheet.append([])
    sheet.append([None, "Main menu", "Euro", "Austria"])
    sheet.append([None, None, code, code.replace("EUR", "AT")])
    for label, value in {"Coupon_freq": 1, "LLP": 20, "UFR": 3.45, "alpha": 0.202312}.items():
        sheet.append([None, label, value, value])
    for maturity, rate in RATES:
        sheet.append([None, maturity, rate, rate + 0.01])
    workbook.save(path)
    return path


@pytest.mark.parametrize(
    "written",
    [
        *("2023-12-31", "31.12.2023", "31_12_2023", "20231231", "31122023", "12312023", "2023-12", "202312"),
        *("31st December 2023", "31-Dec-23", "31Dec2023", "December 31, 2023", "Dec 2023", "2023Q4", "Q4 2023"),
        *("YE2023", "year-end 2023", "2023-12-31 published 2024-01-31", "2023-12-31 (2024-01-08)"),
    ],
)
def test_a_title_or_the_files_name_dates_a_curve(tmp_path, written):
    assert basis_of(tmp_path / "curve.csv", f'"Curve at {written}"\n{PLAIN}').date == YEAR_END
    assert basis_of(tmp_path / f"curve_{written}.csv", PLAIN).date == YEAR_END


@pytest.mark.parametrize(
    "content",
    [
        "date,maturity,rate\n2023-12-31,1,0.02\n2023-12-31,30,0.03\n",
        "maturity,rate,As of\n1,0.02,12/31/2023\n30,0.03,\n",
        "maturity,rate,ReferenceDate\n1,0.02,45291\n30,0.03,45291\n",
        "maturity,rate,id\n1,0.02,EUR_31_12_2023_SWP\n30,0.03,EUR_31_12_2023_SWP\n",
        "published,date,maturity,rate\n2024-01-31,2023-12-31,1,0.02\n2024-01-31,2023-12-31,30,0.03\n",
        "date,maturity,rate\n2023-12-29,1,0.02\n2023-12-31,30,0.03\n",
        "maturity,rate 31/12/23\n1,0.02\n30,0.03\n",
        f"Valuation date,45291\nDownloaded,2024-01-31\n{PLAIN}",
    ],
)
def test_cells_date_a_curve_before_the_files_name_does(tmp_path, content):
    basis = basis_of(tmp_path / "curve-2020-12-31.csv", content)
    assert basis.date == YEAR_END
    assert basis.curve == RATES


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("curve.csv", PLAIN),
        ("market 2023 v1.2.10.csv", PLAIN),
        ("curve.csv", f"Under Regulation 2015/35\n{PLAIN}"),
        ("curve.csv", "maturity,rate,growth\n1,0.02,1.2023\n30,0.03,2.202312\n"),
        ("curve.csv", "maturity,rate,date\n1,0.02,2024-12-31\n30,0.03,2053-12-31\n"),
    ],
)
def test_other_numbers_and_dates_do_not_date_a_curve(tmp_path, name, content):
    basis = basis_of(tmp_path / name, content)
    assert basis.date is None
    assert basis.curve == RATES


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("EIOPA_RFR_20241231_Term_Structures.xlsx", {"code": "EUR_31_12_2023_SWP_LLP_20_EXT_40_UFR_3.45"}),
        ("curves.xlsx", {"menu": YEAR_END}),
        ("EIOPA_RFR_20231231_Term_Structures.xlsx", {}),
    ],
)
def test_eiopas_workbook_is_dated_by_its_codes_its_menu_or_its_name(tmp_path, name, cells):
    basis = basis_of(write_eiopa(tmp_path / name, **cells), currency="EUR")
    assert basis.date == YEAR_END
    assert basis.curve == RATES


def test_a_sheets_name_dates_a_curve(tmp_path):
    pd.DataFrame(RATES, columns=["maturity", "rate"]).to_excel(tmp_path / "a.xlsx", sheet_name="Dec 2023", index=False)
    assert basis_of(tmp_path / "a.xlsx").date == YEAR_END


@pytest.mark.parametrize(("heading", "currency"), [("rate", None), ("EUR", "EUR")])
def test_stacked_curves_need_a_date_that_they_hold(tmp_path, heading, currency):
    path = tmp_path / "curves.csv"
    path.write_text(STACKED.replace("rate", heading))
    with pytest.raises(InputError, match=r"several dates: 2023-12-29, 2022-12-30.*curve_date"):
        basis_of(path, currency=currency)
    with pytest.raises(InputError, match="no curve of 2024-12-31, only of 2023-12-29, 2022-12-30"):
        basis_of(path, currency=currency, curve_date="2024-12-31")
    assert basis_of(path, currency=currency, curve_date="2023-12-31").curve == RATES
    assert basis_of(path, currency=currency, curve_date="2022-12-31").curve == ((1, 0.05), (30, 0.06))


def test_a_stacked_row_without_a_date_is_refused(tmp_path):
    with pytest.raises(InputError, match="row 2 has no date"):
        basis_of(tmp_path / "curves.csv", STACKED.replace("2022-12-30", "", 1), curve_date="2022-12-31")


def test_of_daily_curves_the_named_day_or_the_last_is_taken(tmp_path):
    path = tmp_path / "daily.csv"
    path.write_text(STACKED.replace("2022-12-30", "2023-12-28"))
    assert basis_of(path).curve == RATES
    assert basis_of(path, curve_date="2023-12-31").curve == RATES
    assert basis_of(path, curve_date="2023-12-28").curve == ((1, 0.05), (30, 0.06))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"At 2023-12-31 or 2022-12-31\n{PLAIN}", "several dates"),
        ("date,maturity,rate\n2023-12-31,1,0.02\nsoon,30,0.03\n", "row 3, column A: 'soon' is not a date"),
    ],
)
def test_a_doubtful_date_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        basis_of(tmp_path / "curve.csv", content)


def test_only_the_months_last_five_days_are_its_end():
    accepted = []
    for day in pd.date_range("2022-12-01", "2025-01-31").date:
        with suppress(InputError):
            Basis(date=day).require_date_of(valued_at_end_of(2023))
            accepted.append(day)
    assert accepted == [datetime.date(2023, 12, day) for day in range(27, 32)]


def test_numbered_periods_have_no_date_to_compare(tmp_path):
    table = pd.read_csv(EXAMPLE)
    origin = next(name for name in table if table[name].isin(range(1988, 1998)).all())
    table.assign(**{origin: table[origin] - 1987}).to_csv(tmp_path / "numbered.csv", index=False)
    numbered = read_triangle(tmp_path / "numbered.csv")
    result = fit(numbered.at(numbered.starts[-1] + 12), "mack", draws=400)
    (tmp_path / "curve-2023-12-31.csv").write_text("maturity,rate\n1,0.04\n")
    flows = result.cash_flows(yield_curve=str(tmp_path / "curve-2023-12-31.csv"))
    pd.testing.assert_frame_equal(flows, result.cash_flows(risk_free_rate=0.04))


@pytest.mark.parametrize("date", ["2023-12-31", "31.12.2023", 2023, YEAR_END, pd.Timestamp(YEAR_END)])
def test_curve_date_dates_an_undated_file(tmp_path, date):
    basis = basis_of(tmp_path / "curve.csv", PLAIN, curve_date=date)
    assert basis.date == YEAR_END
    with pytest.raises(InputError, match=r"dated 2023-12-31 \(by curve_date\)"):
        basis.require_date_of(valued_at_end_of(2024))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"yield_curve": "a.csv", "curve_date": "2023-02-30"}, "setting curve_date: give a date"),
        ({"yield_curve": "a.csv", "curve_date": True}, "setting curve_date"),
        ({"curve_date": "2023-12-31"}, "no yield_curve"),
    ],
)
def test_a_wrong_curve_date_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        parse(MarginOptions, options)


@pytest.fixture(scope="module")
def doors():
    triangle = read_triangle(EXAMPLE, as_of=1997)
    result = fit(triangle, "mack", draws=1000)
    booking = book(triangle, draws=1000)
    return {
        "Result.margin": lambda **basis: result.margin(scenarios=20, **basis).cash_flows,
        "Result.cash_flows": result.cash_flows,
        "Booking.margin": lambda **basis: booking.margin(scenarios=20, **basis).cash_flows,
        "Booking.cash_flows": booking.cash_flows,
        "Booking.sensitivities": booking.sensitivities,
    }


@pytest.mark.parametrize(
    "door", ["Result.margin", "Result.cash_flows", "Booking.margin", "Booking.cash_flows", "Booking.sensitivities"]
)
def test_every_function_refuses_last_years_curve_unless_it_is_meant(tmp_path, doors, door):
    last_years = tmp_path / "1996-12-31.csv"
    this_years = tmp_path / "1997-12-31.csv"
    last_years.write_text(PLAIN)
    this_years.write_text(PLAIN)
    with pytest.raises(InputError, match=REFUSAL):
        doors[door](yield_curve=str(last_years))
    meant = doors[door](yield_curve=str(last_years), curve_date="1997-12-31")
    pd.testing.assert_frame_equal(meant, doors[door](yield_curve=str(this_years)))


def test_the_command_refuses_last_years_curve_unless_it_is_meant(tmp_path):
    (tmp_path / "curve.csv").write_text("As at 31 December 1996\nmaturity,rate\n1,0\n")
    arguments = ("margin", EXAMPLE, "--as-of", 1997, "--model", "mack", "--draws", 1000, "--yield-curve", "curve.csv")
    assert "1996-12-31" in runoff(*arguments, cwd=tmp_path, status=2).stderr
    figures = json.loads(runoff(*arguments, "--curve-date", "1997-12-31", "--json", cwd=tmp_path).stdout)
    assert figures["best_estimate"] == pytest.approx(figures["undiscounted"])


def test_triangles_of_several_dates_can_share_a_curve_if_that_is_meant(tmp_path):
    triangles = [replace(valued_at_end_of(year), line="CA") for year in (2023, 2024)]
    tidy.write_table(tidy.to_table(triangles), tmp_path / "data/selected.parquet")
    (tmp_path / "2023-12-31.csv").write_text(PLAIN)
    margin = {"yield_curve": "2023-12-31.csv"}
    with pytest.raises(InputError, match=r"valued at 2024-12-31.*curve_date: any"):
        require_settings_fit_the_lines(Workspace(tmp_path, parse(Settings, {"margin": margin})))
    settings = parse(Settings, {"margin": margin | {"curve_date": "any"}})
    require_settings_fit_the_lines(Workspace(tmp_path, settings))
    assert settings.margin.basis(tmp_path) == Basis(curve=RATES, taper_floor=0.5)


@pytest.mark.slow
def test_the_pipeline_stops_on_a_curve_of_another_date_and_keeps_its_results(tmp_path):
    runoff("init", tmp_path, "--data", EXAMPLE, "--as-of", 1996)
    curve = tmp_path / "curve.csv"
    curve.write_text(f"At 1996-12-31\n{PLAIN}")
    light = sets(fit__models=["mack:paid"], fit__draws=1000, hindsight__cuts=0, margin__models=["mack"])
    runoff("run", *light, *sets(margin__yield_curve="curve.csv"), cwd=tmp_path)
    before = tables(tmp_path)

    curve.write_text(f"At 1995-12-31\n{PLAIN}")
    assert "dated 1995-12-31" in runoff("run", cwd=tmp_path, status=2).stderr
    assert tables(tmp_path) == before

    curve.write_text(f"At 1996-12-31\n{PLAIN}")
    next_year = runoff("run", *sets(pull__read__as_of=1997), cwd=tmp_path, status=2)
    assert "valued at 1997-12-31" in next_year.stderr
    assert stages_run(next_year) == ["pull", "select"]
    assert tables(tmp_path) == before

    runoff("run", *sets(margin__curve_date="1997-12-31"), cwd=tmp_path)
    assert set(read_csv(tmp_path / "results/margins.csv").status) == {"ok"}
    assert "discount rate" in set(read_csv(tmp_path / "results/sensitivities.csv").assumption)
    assert "best_estimate" in set(read_csv(tmp_path / "results/movement.csv").basis)
    assert "taken at 1997-12-31" in (tmp_path / "results/report.html").read_text(encoding="utf-8")

    assert "dated 1996-12-31" in runoff("run", *sets(margin__curve_date="null"), cwd=tmp_path, status=2).stderr
