"""Amounts that are missing, are averages or are in unlike units never become a triangle in silence."""

import numpy as np
import pytest
from readings import PAID, assert_amounts, block, known, long_rows, read_by, written

from runoff import InputError
from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import read, read_files


def payments(**cells):
    """A listing of one payment for each cell. `cells` are the values of the columns after the dates, in turn."""
    rows = [["Claim", "Accident date", "Payment date", *cells]]
    for number, (year, age, _) in enumerate(long_rows(5, "")[1:]):
        values = [each[number % len(each)] for each in cells.values()]
        rows.append([f"c{year}", f"{year}-03-15", f"{year + age // 12 - 1}-12-31", *values])
    return rows


@pytest.mark.parametrize("entry", [{"header": "1000"}, {"rows": "1000"}, {"header": "1000", "rows": "1001-"}])
def test_a_listing_that_starts_past_the_end_of_its_file_is_refused(tmp_path, entry):
    intake = read_by(None, written(tmp_path / "data.csv", payments(Paid=[70, 20, 40])))
    reading = intake.reading.with_every_table(lambda table: table.with_(**entry))
    with pytest.raises(InputError, match="must be within rows 1-16"):
        read_files(intake.files, reading, ReadOptions(), "paid", [])


def test_a_listing_with_no_payment_filled_in_is_refused(tmp_path):
    with pytest.raises(InputError, match="paid is blank on every row"):
        read_by(None, written(tmp_path / "data.csv", payments(Paid=[None])))


def test_a_basis_is_worked_out_only_from_others_in_one_unit(tmp_path):
    rows = long_rows(5, "Gross paid (USD 000)", "Ceded paid (USD)", amounts=(PAID, 250 * PAID))
    source = written(tmp_path / "data.csv", rows)
    assert_amounts(read_by(None, source, basis="gross"), 5)
    with pytest.raises(InputError, match=r"in thousands.* in units|in units.* in thousands"):
        read_by(None, source, basis="net")

    def in_thousands(question):
        return next(choice for choice in question.choices if "thousands" in choice.text)

    (net,) = read([source], ReadOptions(basis="net"), ask=in_thousands).triangles
    np.testing.assert_allclose(net.known("paid"), 0.75 * known(5))


def test_a_line_that_is_worked_out_is_not_added_to_one_in_another_unit(tmp_path):
    titles = {"Motor gross": "USD 000", "Motor ceded": "USD 000", "Home net": "USD"}
    sources = [
        written(tmp_path / f"{name}.csv", [[f"Paid ({unit})"], *block(5, PAID // (number + 1))])
        for number, (name, unit) in enumerate(titles.items())
    ]
    intake = read_by(None, *sources, basis="net")
    with pytest.raises(InputError, match="labelled as in thousands"):
        intake.require_addable()


def test_a_table_of_severities_is_asked_about(tmp_path):
    source = written(tmp_path / "data.csv", [["Paid severity"], *block(5)])
    with pytest.raises(InputError, match="suggests averages"):
        read_by(None, source)
    assert_amounts(read_by(None, source, measure="paid"), 5)


def with_units(*labels):
    units = np.resize(labels, PAID.shape)
    return long_rows(5, "Paid", "Unit", amounts=(PAID, units))


@pytest.mark.parametrize(
    "rows",
    [with_units("thousands", "units"), with_units(1, 1000), payments(Paid=[70, 20, 40], Unit=["EUR", "EUR 000"])],
)
def test_a_column_of_unlike_units_is_refused(tmp_path, rows):
    with pytest.raises(InputError, match="'Unit' gives the amounts in different units"):
        read_by(None, written(tmp_path / "data.csv", rows))


@pytest.mark.parametrize("labels", [["thousands"], ["North", "South"], [1000, 1200]])
def test_a_column_of_one_unit_or_of_other_things_is_passed_over(tmp_path, labels):
    assert_amounts(read_by(None, written(tmp_path / "data.csv", with_units(*labels))), 5)
