"""A saved reading never leaves a later file's new cells behind in silence, and says how a changed file differs."""

import pandas as pd
import pytest
from readings import FIRST_YEAR, PAID, assert_amounts, block, kept, long_rows, read_by, typed, written
from twins import beside, workbook

from runoff.intake.files import sheets
from runoff.intake.following.differences import LayoutChangedError
from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import read
from runoff.intake.reading.entries import MOST_WORDS
from runoff.intake.reading.file import load_reading, save_reading

INCURRED = PAID + 300
TOTAL = ["Total", 6000, 8280, 7820, 5355, 2650]


def titled(count, *titles):
    return [*([title] for title in titles), *block(count)]


def with_newest(count, row=None, heading=None):
    """The block with another label on its newest origin, or on its oldest age."""
    rows = titled(count, "Paid")
    rows[-1][0] = rows[-1][0] if row is None else row
    rows[1][-1] = rows[1][-1] if heading is None else heading
    return rows


def with_checks(count):
    checks = [[None], ["Check"], *[["OK"]] * count]
    return [*beside(titled(count, "Paid"), checks), ["Check", *["OK"] * count], ["Ratio", *["#DIV/0!"] * count]]


@pytest.mark.parametrize(
    ("before", "now"),
    [
        (titled(5, "Paid at 31 Dec 2022, run 03/01/2023 9:05"), titled(6, "Paid at 31 Dec 2023, run 04/01/2024 14:30")),
        (titled(5, "Paid, fourth quarter 2022 (Q4 22)"), titled(6, "Paid, first quarter 2024 (Q1 24)")),
        (titled(5, "Paid"), [[], [], *([None, *row] for row in titled(6, "Paid"))]),
        (with_checks(5), with_checks(6)),
        (titled(5, "Paid"), with_newest(6, row="2023*")),
    ],
)
def test_what_changes_at_every_valuation_is_no_difference(tmp_path, before, now):
    reading = kept(written(tmp_path / "triangle 2022Q4.csv", before))
    intake = read_by(reading, written(tmp_path / "triangle 2023Q4.csv", now))
    assert_amounts(intake, 6)


@pytest.mark.parametrize(
    ("before", "now", "difference"),
    [
        (titled(5, "Paid", "USD"), titled(6, "Paid", "EUR"), "has 'EUR' where it had 'USD'"),
        (titled(5, "Paid", "$000"), titled(6, "Paid", "£000"), "has '£000' where it had '.000'"),
        (titled(5, "Gross paid"), titled(6, "Net paid"), "has 'Net paid' where it had 'Gross paid'"),
        (titled(5, "Paid"), with_newest(6, row="2023 YTD"), "now has '2023 YTD'"),
        (titled(5, "Paid"), with_newest(6, row=""), "there stood nothing, and now unlabelled figures"),
        (titled(5, "Paid"), with_newest(6, row=20239), "below the table at B3:G7 of data.csv there stood nothing"),
        (titled(5, "Paid"), with_newest(6, heading=""), "beside the table at B3:F8 of data.csv there stood nothing"),
        ([*titled(5, "Paid"), TOTAL], [*titled(6, "Paid")[:-1], TOTAL, block(6)[-1]], "now text, then origins"),
        (titled(5, "Paid"), [*titled(5, "Paid"), [], *block(6)], "now has 'Accident year'"),
        (titled(5, "Paid"), [["Paid"], block(6)[0], ["Prior", 5, 6], *block(6)[1:]], "were years, and now are 'Prior'"),
        (long_rows(5, "Paid"), long_rows(6, "Paid", "Paid 2023", amounts=(PAID, PAID)), "has 'Paid 2023'"),
        (long_rows(5, "Paid"), long_rows(6, "Incurred"), "column C was headed 'Paid', and is now 'Incurred'"),
    ],
)
def test_a_difference_is_named(tmp_path, before, now, difference):
    reading = kept(written(tmp_path / "data.csv", before))
    with pytest.raises(LayoutChangedError, match=difference):
        read_by(reading, written(tmp_path / "data.csv", now))


def test_a_reading_that_still_holds_can_be_kept_over_a_difference(tmp_path):
    source = written(tmp_path / "data.csv", titled(5, "Paid"))
    reading = kept(source)
    written(source, titled(6, "Draft", "Paid"))
    intake = read([source], ReadOptions(), saved=load_reading(reading), keeps_reading=True)
    assert intake.notes == ["The reading was kept, though data.csv now has 'Draft'."]
    save_reading(intake.reading_to_save(), reading)
    assert_amounts(read_by(reading, written(source, titled(7, "Draft", "Paid"))), 7)


def test_a_table_with_no_title_of_its_own_is_not_read_where_it_used_to_be(tmp_path):
    def rows(count):
        return beside(block(count), [row[1:] for row in block(count, INCURRED)], gap=0)

    source = written(tmp_path / "data.csv", rows(5))
    wide = "header: 1, rows: 2-6, across: ages, columns: {A: origin, "
    reading = kept(source, reading=typed(tmp_path, f"{wide} B-F: paid}}}}, {{{wide} G-K: incurred}}"))
    with pytest.raises(LayoutChangedError, match="has run into"):
        read_by(reading, written(source, rows(6)))


def test_rows_that_are_added_past_the_head_of_a_large_file_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "HEAD_BYTES", 128)
    header, *rows = long_rows(6, "Paid")
    rows.sort(key=lambda row: 12 * row[0] + row[1])
    reading = kept(written(tmp_path / "data.csv", [header, *rows[:15]]))
    assert_amounts(read_by(reading, written(tmp_path / "data.csv", [header, *rows])), 6)


def test_typed_cells_that_a_table_has_outgrown_are_named(tmp_path):
    reading = typed(tmp_path, "header: 1, rows: 2-6, across: ages, columns: {A: origin, B-F: paid}")
    notes = read_by(reading, written(tmp_path / "data.csv", block(6))).notes
    assert "The reading takes only B2:F6 of the table at B2:G7 of data.csv." in notes


def test_cells_that_were_edited_after_saving_are_not_followed_until_they_are_kept(tmp_path):
    source = written(tmp_path / "data.csv", titled(6, "Paid"))
    reading = kept(source)
    reading.write_text(reading.read_text(encoding="utf-8").replace("rows: 3-8", "rows: 3-"), encoding="utf-8")
    assert "The reading was edited" in read_by(reading, source).notes[0]
    later = written(tmp_path / "later.csv", titled(7, "Paid"))
    with pytest.raises(LayoutChangedError, match="edited after the reading was saved"):
        read_by(reading, later)
    assert_amounts(read_by(kept(source, reading=reading), later), 7)


def test_a_sheet_may_be_dated_anew_but_an_old_one_is_not_read_beside_a_later(tmp_path):
    source = workbook(tmp_path / "data.xlsx", Paid_2021=block(4), Paid_2022=block(5))
    reading = kept(source, sheet="Paid 2022")
    with pytest.raises(LayoutChangedError, match="sheet 'Paid 2023' is new"):
        read_by(reading, workbook(source, Paid_2022=block(5), Paid_2023=block(6)), sheet="Paid 2022")
    reading = kept(workbook(source, Paid_2022=block(5), Notes=[["Draft"]]))
    assert_amounts(read_by(reading, workbook(source, Notes=[["Final"]], Paid_2023=block(6))), 6)


def test_a_file_that_is_named_for_another_line_does_not_take_the_old_name(tmp_path):
    motor, home, marine = (written(tmp_path / f"{line} paid.csv", block(5)) for line in ("motor", "home", "marine"))
    with pytest.raises(LayoutChangedError, match=r"marine paid\.csv is named for other amounts than home paid\.csv"):
        read_by(kept(motor, home), motor, marine)


def test_a_listing_may_gain_a_file(tmp_path):
    def payments(year):
        rows = [[f"c{origin}", f"{origin}-03-15", f"{year}-12-20", 5] for origin in range(FIRST_YEAR, year + 1)]
        return written(tmp_path / f"{year}.csv", [["Claim", "Accident date", "Payment date", "Paid"], *rows])

    files = [payments(year) for year in range(FIRST_YEAR, FIRST_YEAR + 4)]
    (triangle,) = read_by(kept(*files[:3]), *files).triangles
    assert triangle.latest_diagonal("paid").tolist() == [20, 15, 10, 5]


def test_a_reading_of_a_file_follows_a_dataframe(tmp_path):
    header, *rows = long_rows(6, "Paid")
    reading = kept(written(tmp_path / "data.csv", long_rows(5, "Paid")))
    assert_amounts(read_by(reading, pd.DataFrame(rows, columns=header)), 6)


def test_a_sheet_of_very_many_words_has_a_small_reading_that_still_sees_a_change(tmp_path):
    remarks = [[f"Remark number {number} on the run"] for number in range(2 * MOST_WORDS)]
    source = written(tmp_path / "data.csv", [*titled(5, "Paid"), [], *remarks])
    reading = kept(source)
    assert_amounts(read_by(reading, written(source, [*titled(6, "Paid"), [], *remarks])), 6)
    with pytest.raises(LayoutChangedError, match="further words"):
        read_by(reading, written(source, [*titled(6, "Paid"), [], *remarks, ["All in millions"]]))


def test_a_skipped_budget_row_does_not_hide_next_years_origin(tmp_path):
    source = written(tmp_path / "data.csv", [*block(5), [FIRST_YEAR + 5, 999]])
    table = "header: 1, rows: 2-7, skip: [7], across: ages, columns: {A: origin, B-F: paid}"
    reading = kept(source, reading=typed(tmp_path, table))
    assert_amounts(read_by(reading, source), 5)
    with pytest.raises(LayoutChangedError, match="skips a row by its number"):
        read_by(reading, written(source, block(6)))
