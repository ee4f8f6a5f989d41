"""Labels that could be misread, and amounts that cannot be what they seem."""

import json

import numpy as np
import pandas as pd
import pytest
from support import runoff
from twins import LONG, TWIN, VALUED, assert_twin, csv, increments, rows_of, wide, workbook

from runoff import InputError, RunoffWarning, fit, read_triangle
from runoff.intake.describe import describe

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
NUMBER, PERIOD = LONG.origin - 1987, VALUED - 1987


def quarter(numbers, form):
    return [
        form.format(y=2021 + (n - 1) // 4, q=(n - 1) % 4 + 1, first=(n - 1) % 4 * 3 + 1, last=(n - 1) % 4 * 3 + 3)
        for n in numbers
    ]


QUARTERLY = {
    "under Accident Quarter": {"Accident Quarter": NUMBER, "lag": LONG.development},
    "by Development Quarter": {"origin": NUMBER, "Development Quarter": LONG.development},
    "by ages in months": {"origin": NUMBER, "age": 3 * LONG.development},
    "by numbered calendar quarters": {"AQ": NUMBER, "Calendar quarter": PERIOD},
    "coded by quarter": {"origin": quarter(NUMBER, "{y}0{q}"), "valuation": quarter(PERIOD, "{y}0{q}")},
    "coded by last month": {"origin": quarter(NUMBER, "{y}{last:02}"), "valuation": quarter(PERIOD, "{y}{last:02}")},
    "by first month": {"origin": quarter(NUMBER, "{y}-{first:02}"), "valuation": quarter(PERIOD, "{y}-{first:02}")},
    "in French": {"Trimestre de survenance": quarter(NUMBER, "{y}-T{q}"), "dev": LONG.development},
}


@pytest.mark.parametrize("labels", QUARTERLY)
def test_quarters_however_they_are_labelled(read, labels):
    result = read(csv(pd.DataFrame(QUARTERLY[labels]).assign(paid=LONG.paid)))
    assert (result.origin_months, result.ages) == (3, tuple(range(3, 31, 3)))
    assert any(date in describe(result) for date in ("2023-06-30", "the end of period 10"))
    np.testing.assert_array_equal(result.values["paid"], TWIN.values["paid"])


def test_two_digit_calendar_years_are_not_lags(read):
    result = read(csv(LONG.assign(development=VALUED - 1900)))
    assert_twin(result)


def split(years):
    return years.map(lambda year: f"{year}/{(year + 1) % 100:02}")


@pytest.mark.parametrize(
    ("development", "options", "valued"),
    [
        (LONG.development, {}, "1998-06-30"),
        (LONG.development, {"year_start": 4}, "1998-03-31"),
        (split(VALUED), {"year_start": 10}, "1998-09-30"),
        ((VALUED + 1).map("{}-03-31".format), {}, "1998-03-31"),
    ],
)
def test_split_years(read, development, options, valued):
    result = read(csv(LONG.assign(origin=split(LONG.origin), development=development)), **options)
    assert (result.origins[-1], result.ages) == ("1997/98", TWIN.ages)
    assert f"valued at {valued}" in describe(result)


def test_split_years_valued_in_december_need_their_first_month(read):
    content = csv(LONG.assign(origin=split(LONG.origin), development=VALUED.map("{}-12-31".format)))
    with pytest.raises(InputError, match="--year-start"):
        read(content)
    assert read(content, year_start=7).ages[:2] == (6, 18)


@pytest.mark.parametrize(
    ("made_in", "stored_in"),
    [
        ("Europe/Berlin", "UTC"),
        ("Australia/Sydney", "UTC"),
        ("UTC", "America/New_York"),
        ("Asia/Kolkata", "Asia/Kolkata"),
    ],
)
@pytest.mark.parametrize("origin", ["{}-01-01", "{}-12-31", "{}-12-31 23:59:59"])
def test_dates_do_not_slip_with_their_time_zone(tmp_path, read, made_in, stored_in, origin):
    def instants(years, form):
        return pd.to_datetime(years.map(form.format)).dt.tz_localize(made_in).dt.tz_convert(stored_in)

    table = LONG.assign(origin=instants(LONG.origin, origin), development=instants(VALUED, "{}-12-31"))
    table.to_parquet(tmp_path / "a.parquet")
    assert_twin(read_triangle(tmp_path / "a.parquet"))
    if stored_in == "UTC":
        assert_twin(read(csv(table)))


def slow_increments():
    shares = np.diff(1 - np.exp(-((np.arange(9) / 4.5) ** 2)))
    return pd.DataFrame(
        [(2017 + w, d + 1, round(3000 * shares[d])) for w in range(8) for d in range(8 - w)],
        columns=["AY", "dev", "paid"],
    )


def test_increments_of_a_slow_line_give_no_figure_until_the_user_says():
    with pytest.warns(RunoffWarning, match="look incremental"):
        doubted = read_triangle(slow_increments())
    with pytest.raises(InputError, match=r"look incremental.*--incremental.*--cumulative"):
        fit(doubted, "mack")
    to_come = 8 * slow_increments().query("AY == 2017").paid.sum() - slow_increments().paid.sum()
    assert fit(read_triangle(slow_increments(), incremental=True), "mack", draws=500).reserve == pytest.approx(to_come)
    assert fit(read_triangle(slow_increments(), incremental=False), "mack", draws=500).reserve < 0


def test_salvage_is_not_taken_for_increments(recwarn):
    pattern = [1000, 1180, 1140, 1120, 1115, 1113]
    rows = [(2019 + w, d + 1, pattern[d] + 3 * w * d) for w in range(6) for d in range(6 - w)]
    assert read_triangle(pd.DataFrame(rows, columns=["AY", "dev", "paid"])).suspect == ()
    assert not recwarn


def test_a_table_labelled_cumulative_is_not_summed_again(tmp_path, read):
    steps = rows_of(increments().pivot(index="origin", columns="development", values="paid"))
    path = workbook(tmp_path / "a.xlsx", Incremental=steps, Cumulative=rows_of(wide()))
    for options in ({}, {"incremental": True}, {"incremental": True, "sheet": "Cumulative"}):
        assert_twin(read_triangle(path, **options), ("paid",), premium=False)
    assert_twin(read("Cumulative paid\n" + wide().to_csv(), incremental=True), ("paid",), premium=False)
    assert_twin(read(csv(increments().rename(columns={"paid": "CumPaid"})), incremental=True))


@pytest.mark.parametrize("times", [1000, 0.001])
def test_incurred_in_another_unit_is_not_used(times):
    with pytest.warns(RunoffWarning, match="different units"):
        doubted = read_triangle(LONG.assign(incurred=LONG.incurred * times))
    with pytest.raises(InputError, match="different units"):
        fit(doubted)


def test_a_dash_for_outstanding_is_nil(read):
    case = (LONG.incurred - LONG.paid).mask(LONG.development > 7, 0)
    result = read(csv(LONG.drop(columns="incurred").assign(outstanding=case.astype(object).replace(0, "-"))))
    np.testing.assert_array_equal(result.values["incurred"][:, 7:], TWIN.values["paid"][:, 7:])


def test_paid_and_case_at_ages_that_never_meet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Paid=rows_of(wide()), OS=rows_of(wide("incurred", range(6, 120, 12))))
    with pytest.raises(InputError, match="paid is at ages 12, 24, 36 months and case at 6, 18, 30"):
        read_triangle(path)


def test_reported_open_and_closed_counts_are_kept_apart():
    result = read_triangle(LONG.assign(**{"Reported count": 100, "Open count": 20 - LONG.development}))
    assert (result.values["count"][0, 2], result.values["closed"][0, 2]) == (100, 83)


def test_check_prints_json_with_its_doubts(tmp_path):
    slow_increments().to_csv(tmp_path / "a.csv", index=False)
    printed = json.loads(runoff("check", tmp_path / "a.csv", "--json").stdout)
    assert printed["triangles"][0]["values"]["paid"][-1][:2] == [145, None]
    assert "look incremental" in printed["warnings"][0]


def test_non_cumulative_is_not_cumulative(read):
    content = (
        "Gross claims paid (non-cumulative)\n"
        + increments().pivot(index="origin", columns="development", values="paid").to_csv()
    )
    for options in ({}, {"incremental": True}):
        assert_twin(read(content, **options), ("paid",), premium=False)


def test_financial_years_named_by_their_end(read):
    result = read(csv(LONG.assign(origin=LONG.origin.map("FY{}".format), development=VALUED.map("{}-06-30".format))))
    assert (result.origins[-1], result.ages) == ("1996/97", TWIN.ages)


def test_a_title_that_dates_a_short_last_diagonal_needs_the_users_word(read):
    steps = increments().paid
    short = LONG.assign(paid=LONG.paid - 0.75 * steps.where(VALUED == 1997, 0)).drop(columns="incurred")
    with pytest.raises(InputError, match=r"as at 1997-03-31.*--last-diagonal"):
        read("Paid as at 31 March 1997\n" + csv(short))
    assert read("Paid as at 31 March 1997\n" + csv(short), last_diagonal="1997-03-31").ages[0] == 3


def test_labels_that_state_different_units_are_refused(read):
    with pytest.raises(InputError, match=r"labelled as in units.*labelled as in thousands"):
        read(csv(LONG.rename(columns={"paid": "Paid (£)", "incurred": "Outstanding (£000)"})))
