"""Coarser grains, sums of lines, gross and net, and a last diagonal that is a part period."""

import numpy as np
import pandas as pd
import pytest
from twins import LONG, TWIN, assert_twin, rows_of, wide, workbook

from runoff import InputError, RunoffWarning, fit, read_triangle, read_triangles, to_chainladder
from runoff.intake.lines import require_one_basis

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")


def by_quarter(quarters, noise=0.25, seed=1):
    """A book whose quarterly payments are independent, from 2015, with the month in which each cell is valued."""
    rng, shares = np.random.default_rng(seed), np.diff(1 - np.exp(-((np.arange(quarters + 1) / 7) ** 1.3)))
    rows = []
    for w in range(quarters):
        paid = np.cumsum(rng.gamma(shares[: quarters - w] * 10 / noise**2, 100 * noise**2))
        rows += [
            (f"{2015 + w // 4}Q{w % 4 + 1}", d + 1, amount, 1500, 3 * (w + d + 1)) for d, amount in enumerate(paid)
        ]
    return pd.DataFrame(rows, columns=["origin", "lag", "paid", "premium", "month"])


def year_ends_and_last(book):
    kept = book[(book.month % 12 == 0) | (book.month == book.month.max())]
    dates = (np.datetime64("2015-01") + kept.month.to_numpy()) - np.timedelta64(1, "D")
    return kept.groupby([kept.origin.str[:4], pd.Series(dates, kept.index, name="valuation")]).paid.sum().reset_index()


@pytest.mark.parametrize("quarters", [24, 25, 27])
@pytest.mark.parametrize(
    ("options", "theirs"), [({"grain": "years"}, "OYDY"), ({"grain": "years", "development_grain": "quarters"}, "OYDQ")]
)
def test_a_coarser_grain_agrees_with_chainladder(quarters, options, theirs):
    book = by_quarter(quarters).drop(columns="month")
    result, expected = read_triangle(book, **options), to_chainladder(read_triangle(book))["paid"].grain(theirs)
    np.testing.assert_allclose(result.values["paid"], expected.values[0, 0])
    assert (result.ages, result.premium.sum()) == (tuple(expected.ddims), 1500 * quarters)


def test_a_coarser_grain_follows_the_as_of_date_and_the_financial_year():
    book = by_quarter(24).drop(columns="month")
    result = read_triangle(book, grain="years", as_of="2019Q2", year_start=7)
    assert (result.origins[:2], result.ages[0]) == (("2014/15", "2015/16"), 12)
    assert result.latest_diagonal("paid").sum() == pytest.approx(
        read_triangle(book, as_of="2019Q2").latest_diagonal("paid").sum()
    )
    with pytest.raises(InputError, match="can only be made coarser"):
        read_triangle(LONG, grain="quarters")


def test_lines_are_added_and_one_that_starts_later_counts_as_nil():
    young = LONG[LONG.origin > 1989].assign(line="B")
    book = pd.concat([LONG.assign(line="A"), young, LONG.assign(line="C")])
    assert [each.line for each in read_triangles(book, add={"Both": ["a", "B"]})] == ["C", "Both"]
    total = read_triangle(book, add={"Both": ["A", "B"]}, line="Both")
    np.testing.assert_array_equal(total.values["paid"], TWIN.values["paid"] * np.array([1, 1, *[2] * 8])[:, None])
    assert read_triangle(book, add={"All": ["*"]}).premium[-1] == 3 * TWIN.premium[-1]
    with pytest.raises(InputError, match="one grain, first age and valuation date"):
        read_triangle(
            pd.concat([LONG.assign(line="A"), young.query("origin + development < 1998")]), add={"All": ["*"]}
        )
    with pytest.raises(InputError, match="is to add 'D'"):
        read_triangle(book, add={"All": ["A", "D"]})


def test_gross_ceded_and_net_are_kept_apart_in_columns_rows_or_sheets(tmp_path):
    amounts = LONG[["paid", "incurred", "premium"]]
    columns = pd.concat(
        [LONG[["origin", "development"]], (3 * amounts).add_prefix("Gross "), (2 * amounts).add_prefix("Ceded ")],
        axis=1,
    )
    rows = pd.concat([LONG.assign(**3 * amounts, RI="Gross"), LONG.assign(RI="Net of reinsurance")])
    sheets = workbook(tmp_path / "a.xlsx", Motor_gross=rows_of(LONG.assign(**3 * amounts)), Motor_net=rows_of(LONG))
    for source in (columns, rows, sheets):
        assert_twin(read_triangle(source, basis="net"))
        np.testing.assert_array_equal(read_triangle(source, basis="ceded").values["paid"], 2 * TWIN.values["paid"])
        with pytest.raises(InputError, match="--basis"):
            read_triangle(source)
        with pytest.raises(InputError, match="would count it twice"):
            require_one_basis(read_triangles(source))
    assert read_triangle(sheets, line="Motor", basis="gross").line == "Motor"
    with pytest.raises(InputError, match="no gross amounts, only net"):
        read_triangle(LONG.rename(columns={"paid": "Net paid", "incurred": "Net incurred"}), basis="gross")


def test_stacked_bases_keep_their_sheets_lines(tmp_path):
    rows = [["Gross paid"], *rows_of(wide() * 2), ["Net paid"], *rows_of(wide())]
    assert_twin(
        read_triangle(workbook(tmp_path / "a.xlsx", Motor=rows, Home=rows), line="Home", basis="net"),
        ("paid",),
        premium=False,
    )


@pytest.mark.parametrize("quarters", [33, 34, 35])
def test_a_part_year_diagonal_gives_about_the_reserve_and_range_of_the_full_history(quarters):
    ratios = []
    for seed in range(12):
        book = by_quarter(quarters, seed=seed)
        with pytest.warns(RunoffWarning, match="used as it stands"):
            estimated = read_triangle(year_ends_and_last(book))
        exact = read_triangle(book.drop(columns="month"), grain="years")
        assert (estimated.origins, estimated.ages, estimated.valuation) == (exact.origins, exact.ages, exact.valuation)
        np.testing.assert_allclose(estimated.latest_diagonal("paid"), exact.latest_diagonal("paid"))
        assert not (np.diff(estimated.values["paid"]) < 0).any()
        ours, theirs = (fit(each, "mack", draws=1000).summary()[:-2] for each in (estimated, exact))
        ratios.append(
            [
                ours.reserve.sum() / theirs.reserve.sum(),
                np.hypot.reduce(ours.se.to_numpy()) / np.hypot.reduce(theirs.se.to_numpy()),
            ]
        )
    reserve, spread = np.median(ratios, axis=0)
    assert reserve == pytest.approx(1, abs=0.05)
    assert 0.85 < spread < 1.5


def test_a_part_year_diagonal_in_increments_under_a_full_age_or_left_out():
    table = year_ends_and_last(by_quarter(25))
    expected = read_triangle(table)
    steps = table.assign(paid=table.paid - table.groupby("origin").paid.shift(fill_value=0))
    np.testing.assert_allclose(read_triangle(steps, incremental=True).values["paid"], expected.values["paid"])
    lags = table.assign(valuation=table.groupby("origin").cumcount() + 1)
    np.testing.assert_allclose(read_triangle(lags, last_diagonal="2021-03-31").values["paid"], expected.values["paid"])
    assert read_triangle(table, as_of=2020).ages[0] == 12
    with pytest.raises(InputError, match="the diagonal at 2021-03-31 lacks paid for origin 2016"):
        read_triangle(table.drop(index=12))


@pytest.mark.parametrize("model", ["recommended", "odp", "bf"])
def test_the_models_take_a_part_year_diagonal(model):
    book = by_quarter(33)
    premium = pd.DataFrame({"origin": range(2015, 2024), "premium": 6000})
    estimated = read_triangle(year_ends_and_last(book), premium=premium)
    shares = 1 - np.exp(-((np.arange(1, 34) / 7) ** 1.3))
    assert fit(estimated, model, draws=1000).reserve == pytest.approx(1000 * (1 - shares).sum(), rel=0.15)
