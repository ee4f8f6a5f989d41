"""Whatever the headings say, the numbers decide: ratios, totals, currencies, premium, and paid against incurred."""

import numpy as np
import pytest
from made_up import LAST_YEAR, assert_holds, book, number, saved
from twins import workbook

from runoff import read_triangle, read_triangles
from runoff.errors import InputError
from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import read

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
LINE = book()
OTHER = book(seed=6, scale=0.4)
THIRD = book(seed=7, scale=0.1)
RATIOS = np.round(LINE.paid / LINE.premium[:, None], 3)
RATIO_FORMS = {
    "percent": lambda ratio: round(100 * ratio, 1),
    "fraction": lambda ratio: ratio,
    "signs": lambda ratio: f"{ratio:.1%}",
}
EIGHT = book(8, seed=8)
QUARTERS = [f"{year}Q{quarter}" for year in (LAST_YEAR - 1, LAST_YEAR) for quarter in (1, 2, 3, 4)]
YEARS_PREMIUM = [210_000, 230_000]


def answering(path, words):
    """Read a file as a user would who takes the choice with these words, and assert that it was offered."""
    taken = []

    def ask(question):
        offered = [choice for choice in question.choices if words in choice.text]
        taken.extend(offered)
        return offered[0] if offered else None

    intake = read([path], ReadOptions(), ask=ask)
    assert len(taken) == 1
    return intake


def ratio_rows(title, form):
    written = [[RATIO_FORMS[form](ratio) for ratio in row if not np.isnan(ratio)] for row in RATIOS]
    body = [[year, premium, *row] for year, premium, row in zip(LINE.years, LINE.premium, written, strict=True)]
    return [[title], ["Underwriting year", "Premium", *LINE.ages], *body]


@pytest.mark.parametrize("title", ["Paid loss ratio", "Paid claims as % of premium", "Paid LR", "Paid (%)"])
@pytest.mark.parametrize("form", RATIO_FORMS)
def test_labelled_ratios_become_amounts(tmp_path, title, form):
    triangle = read_triangle(saved(tmp_path, ratio_rows(title, form), "xlsx"))
    assert_holds(triangle, paid=RATIOS * LINE.premium[:, None])


@pytest.mark.parametrize("heading", ["Paid loss ratio", "Paid LR (%)", "paid_lr", "Paid as % of premium"])
@pytest.mark.parametrize("form", RATIO_FORMS)
def test_a_column_of_ratios(tmp_path, heading, form):
    body = [[LINE.years[i], LINE.ages[j], LINE.premium[i], RATIO_FORMS[form](RATIOS[i, j])] for i, j in LINE.cells()]
    triangle = read_triangle(saved(tmp_path, [["AY", "Age", "Premium", heading], *body]))
    assert_holds(triangle, paid=RATIOS * LINE.premium[:, None])


@pytest.mark.parametrize(("form", "answer"), [("percent", "percentages"), ("fraction", "fractions")])
def test_unlabelled_ratios_are_asked_about(tmp_path, form, answer):
    path = saved(tmp_path, ratio_rows("Paid", form))
    assert "ratio" in dict(read_triangle(path).suspect)["paid"]
    assert_holds(answering(path, answer).only(), paid=RATIOS * LINE.premium[:, None])


def test_percent_signs_need_no_title(tmp_path):
    triangle = read_triangle(saved(tmp_path, ratio_rows("Paid", "signs")))
    assert_holds(triangle, paid=RATIOS * LINE.premium[:, None])


@pytest.mark.parametrize("title", ["Paid loss ratios", "Paid (%)"])
def test_ratios_without_premium_are_refused(tmp_path, title):
    rows = [[title], ["AY", *LINE.ages], *LINE.wide(np.round(100 * RATIOS, 1))]
    with pytest.raises(InputError, match="ratio to premium"):
        read_triangle(saved(tmp_path, rows))


def test_what_could_be_ratios_to_an_unknown_premium_gets_a_word(tmp_path):
    for amounts, is_noted in ((RATIOS, True), (LINE.paid / 1000, False)):
        intake = read([saved(tmp_path, [["Paid"], ["AY", *LINE.ages], *LINE.wide(amounts)], "xlsx")], ReadOptions())
        assert any("size of loss ratios" in note for note in intake.notes) == is_noted


def test_ratios_beside_their_amounts_are_passed_over(tmp_path):
    amounts = [["AY", "Premium", *LINE.ages], *([y, p, *map(number, r)] for y, p, r in _with_premium(LINE))]
    path = workbook(tmp_path / "book.xlsx", Paid=amounts, Loss_ratios=ratio_rows("Paid loss ratios", "percent"))
    assert_holds(read_triangle(path), paid=LINE.paid)


@pytest.mark.parametrize("title", ["Expected loss ratio: 65%", "Loss ratio study", "Inflation (%) 3.5"])
@pytest.mark.parametrize("scale", [1, 0.001])
def test_a_title_about_ratios_does_not_make_amounts_into_them(tmp_path, title, scale):
    body = [[year, scale * premium, *map(number, scale * row)] for year, premium, row in _with_premium(LINE)]
    triangle = read_triangle(saved(tmp_path, [[title], ["Paid"], ["AY", "Premium", *LINE.ages], *body], "xlsx"))
    assert_holds(triangle, paid=scale * LINE.paid)


def _with_premium(line):
    return zip(line.years, line.premium, line.paid, strict=True)


def test_increments_give_way_only_to_their_own_totals(tmp_path):
    header = ["AY", *LINE.ages]
    steps = [["Incremental paid"], header, *LINE.wide(np.diff(LINE.paid, prepend=0))]
    both = saved(tmp_path, [*steps, ["Cumulative paid"], header, *LINE.wide(LINE.paid)])
    assert_holds(read_triangle(both), paid=LINE.paid)
    with pytest.raises(InputError, match="duplicate cell"):
        read_triangle(saved(tmp_path, [*steps, ["Cumulative paid"], header, *LINE.wide(OTHER.paid)]))


def lines_file(folder, lines, heading="Class", kind="csv"):
    body = [[name, *row] for name, paid in lines.items() for row in LINE.long(paid)]
    return saved(folder, [[heading, "AY", "Age", "Paid"], *body], kind)


def paid_by_line(triangles):
    return {triangle.line: np.nansum(triangle.values["paid"]) for triangle in triangles}


@pytest.mark.parametrize("name", ["Total loss", "Total theft", "Motor total loss", "Total Permanent Disability"])
def test_a_line_may_have_total_in_its_name(tmp_path, name):
    lines = {"Partial loss": LINE.paid, name: OTHER.paid, "Motor glass": THIRD.paid}
    triangles = read_triangles(lines_file(tmp_path, lines, kind="parquet"))
    assert paid_by_line(triangles) == {line: np.nansum(paid) for line, paid in lines.items()}


@pytest.mark.parametrize("name", ["Total", "All lines", "Total motor", "Total loss", "Gesamt"])
def test_a_total_that_is_the_sum_is_left_out(tmp_path, name):
    lines = {"Motor injury": LINE.paid, "Motor damage": OTHER.paid, name: LINE.paid + OTHER.paid}
    assert set(paid_by_line(read_triangles(lines_file(tmp_path, lines)))) == {"Motor injury", "Motor damage"}


@pytest.mark.parametrize("name", ["Total", "Total motor"])
def test_a_total_that_is_not_the_sum_is_asked_about(tmp_path, name):
    lines = {"Motor injury": LINE.paid, "Motor damage": OTHER.paid, name: LINE.paid + OTHER.paid + THIRD.paid}
    path = lines_file(tmp_path, lines, kind="xlsx")
    with pytest.raises(InputError, match="not the sum"):
        read_triangles(path)
    assert len(answering(path, "left out").triangles) == 2
    assert len(answering(path, "of its own").triangles) == 3


def test_a_total_may_differ_by_its_rounding(tmp_path):
    lines = {"Motor": LINE.paid, "Home": OTHER.paid, "Total": LINE.paid + OTHER.paid}
    in_thousands = {name: np.round(paid / 1000, 1) for name, paid in lines.items()}
    assert set(paid_by_line(read_triangles(lines_file(tmp_path, in_thousands)))) == {"Motor", "Home"}


def test_a_sum_under_any_name_is_not_added_again(tmp_path):
    path = lines_file(tmp_path, {"Fire": LINE.paid, "Theft": OTHER.paid, "Property": LINE.paid + OTHER.paid})
    with pytest.raises(InputError, match="Property is the total"):
        read([path], ReadOptions()).require_addable()


@pytest.mark.parametrize("heading", ["Ccy", "Currency code", "Währung", "Money"])
@pytest.mark.parametrize("first_in_pounds", [0, 4])
def test_two_currencies_are_never_added(tmp_path, heading, first_in_pounds):
    francs = [["CHF", *row] for row in LINE.long(LINE.paid)]
    francs = [row for row in francs if not first_in_pounds or row[1] < LINE.years[first_in_pounds]]
    pounds = [["GBP", *row] for row in OTHER.long(OTHER.paid) if row[0] >= LINE.years[first_in_pounds]]
    path = saved(tmp_path, [[heading, "AY", "Age", "Paid"], *francs, *pounds], "xlsx")
    intake = read([path], ReadOptions())
    totals = {triangle.currency: np.nansum(triangle.values["paid"]) for triangle in intake.triangles}
    assert totals == {"CHF": sum(row[-1] for row in francs), "GBP": sum(row[-1] for row in pounds)}
    with pytest.raises(InputError, match="cannot be added"):
        read([path], ReadOptions(add={"All": ("*",)}))


def test_a_currency_that_is_named_once_holds_for_the_line(tmp_path):
    header = ["AY", *LINE.ages]
    rows = [["Paid (EUR)"], header, *LINE.wide(LINE.paid), ["Incurred"], header, *LINE.wide(LINE.incurred)]
    triangle = read_triangle(saved(tmp_path, rows))
    assert_holds(triangle, paid=LINE.paid, incurred=LINE.incurred)
    assert (triangle.line, triangle.currency) == ("", "EUR")


def test_converted_amounts_are_not_split_by_their_first_currency(tmp_path):
    body = [["GBP" if row[0] % 2 else "CHF", *row] for row in LINE.long(LINE.paid)]
    triangle = read_triangle(saved(tmp_path, [["Original currency", "AY", "Age", "Paid (EUR)"], *body]))
    assert_holds(triangle, paid=LINE.paid)
    assert triangle.currency == "EUR"


@pytest.mark.parametrize(
    ("paid", "incurred", "answer"),
    [(LINE.incurred, LINE.paid, "swapped"), (LINE.paid, LINE.incurred - LINE.paid, "case reserves alone")],
)
def test_paid_above_incurred_is_asked_about(tmp_path, paid, incurred, answer):
    path = saved(tmp_path, [["AY", "Age", "Paid", "Incurred"], *LINE.long(paid, incurred)])
    assert "incurred" in dict(read_triangle(path).suspect)
    assert_holds(answering(path, answer).only(), paid=LINE.paid, incurred=LINE.incurred)


def test_a_stray_negative_reserve_stops_nothing(tmp_path):
    incurred = LINE.paid.copy()
    incurred[0, 3:] /= 2
    path = saved(tmp_path, [["AY", "Age", "Paid", "Incurred"], *LINE.long(LINE.paid, incurred)])
    intake = read([path], ReadOptions())
    assert_holds(intake.only(), paid=LINE.paid, incurred=incurred)
    assert any("incurred is mostly below paid" in note for note in intake.notes)


def quarterly_rows():
    return [[QUARTERS[i], 3 * j + 3, EIGHT.paid[i, j], YEARS_PREMIUM[i // 4]] for i, j in EIGHT.cells()]


@pytest.mark.parametrize("heading", ["Annual premium", "Yearly earned premium", "Premium (whole year)"])
def test_a_premium_that_is_called_yearly_is_shared_out(tmp_path, heading):
    triangle = read_triangle(saved(tmp_path, [["Origin", "Age", "Paid", heading], *quarterly_rows()]))
    np.testing.assert_allclose(triangle.premium, np.repeat(YEARS_PREMIUM, 4) / 4)


def test_a_premium_that_looks_yearly_is_asked_about(tmp_path):
    on_each_row = saved(tmp_path, [["Origin", "Age", "Paid", "EP"], *quarterly_rows()])
    on_its_own_sheet = workbook(
        tmp_path / "book.xlsx",
        Losses=[["Origin", "Age", "Paid"], *(row[:3] for row in quarterly_rows())],
        Premium=[["Year", "Earned premium"], *zip((LAST_YEAR - 1, LAST_YEAR), YEARS_PREMIUM, strict=True)],
    )
    for path in (on_each_row, on_its_own_sheet):
        with pytest.raises(InputError, match="by year"):
            read_triangle(path)
        np.testing.assert_allclose(answering(path, "whole year").only().premium, np.repeat(YEARS_PREMIUM, 4) / 4)
    np.testing.assert_allclose(read_triangle(on_its_own_sheet, grain="years").premium, YEARS_PREMIUM)


@pytest.mark.parametrize("form", ["newest first", "a triangle of premium"])
def test_the_latest_restated_premium_holds(tmp_path, form):
    restated = np.round(LINE.premium[:, None] * (1.06 - 0.06 * 0.5 ** np.arange(7))) + 0 * LINE.paid
    if form == "newest first":
        path = saved(tmp_path, [["UWY", "Age", "Paid", "Written premium"], *LINE.long(LINE.paid, restated)[::-1]])
    else:
        header = ["UWY", *LINE.ages]
        sheets = {"Paid": [header, *LINE.wide(LINE.paid)], "Premium": [header, *LINE.wide(restated)]}
        path = workbook(tmp_path / "book.xlsx", **sheets)
    np.testing.assert_array_equal(read_triangle(path).premium, np.fliplr(restated).diagonal())
    a_year_before = read_triangle(path, as_of=LAST_YEAR - 1)
    np.testing.assert_array_equal(a_year_before.premium, np.fliplr(restated).diagonal(1))
