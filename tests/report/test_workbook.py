"""A spreadsheet that works the formulas out gets Runoff's own figures, before and after an input is changed."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import openpyxl
import pytest
from openpyxl.formula import Tokenizer
from spreadsheets import recalculated, row_of, totals
from support import HOSTILE, ROOT, annual, edited, first_ages, from_factors, triangle
from xlsxwriter import Workbook

import runoff
from runoff.capital.basis import Basis
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.report.line import Line
from runoff.report.workbook.line_sheet import write_line
from runoff.report.workbook.sheet import Sheet

MIXED = {"paid_chain_ladder": 0.3, "incurred_chain_ladder": 0.2, "paid_bf": 0.1, "incurred_benktander": 0.1}
MIXED |= {"paid_cape_cod": 0.1, "mack": 0.2}
USUAL = {"expected_loss_ratio": 0.7, "ultimates": {"default": {"weights": MIXED}}}
CURVE = Basis(curve=((1, 0.02), (5, 0.035), (30, 0.03)))
ERRORS = ("#N/A", "#DIV/0!", "#VALUE!")
EXCEL_2016 = {"ABS", "AND", "AVERAGE", "AVERAGEIFS", "COUNT", "COUNTA", "COUNTIF", "COUNTIFS", "EXP", "IF", "ISBLANK"}
EXCEL_2016 |= {"ISNUMBER", "ISTEXT", "LN", "MAX", "MIN", "NA", "POWER", "PRODUCT", "SUM", "SUMPRODUCT", "SUMSQ"}
MOST_CHARACTERS = 8192  # in one of Excel's formulas, as are the next two
MOST_ARGUMENTS = 255
MOST_LEVELS = 64


def booked(data, choices):
    with warnings.catch_warnings(action="ignore"):
        return runoff.book(data, {"default": USUAL | choices}, models=["mack"], draws=400, tail=1.02)._line


def line_sheet(book, name, data, choices, basis, formats):
    write_line(Sheet(book, name, formats), Line.of(data, booked(data, choices), basis), "USD")


def same_as_stored(path, again):
    """Check each formula's stored value against the recalculated workbook `again`, and count the numbers checked."""
    stored = openpyxl.load_workbook(path, data_only=True)
    written = openpyxl.load_workbook(path)
    count = 0
    for cell in (cell for sheet in written for row in sheet for cell in row if cell.data_type == "f"):
        ours = stored[cell.parent.title][cell.coordinate].value
        theirs = again[cell.parent.title][cell.coordinate].value
        if isinstance(ours, int | float):
            assert theirs == pytest.approx(ours, rel=1e-9, abs=1e-9), (cell.parent.title, cell.coordinate, cell.value)
            count += 1
        elif ours == "#N/A":
            assert theirs in ERRORS, (cell.parent.title, cell.coordinate, cell.value)
        else:
            assert theirs in (None, ""), (cell.parent.title, cell.coordinate, cell.value)
    return count


def functions_within_limits(book):
    """The names of the functions in a workbook, each of whose formulas must be a plain one that Excel can open."""
    names = set()
    for cell in (cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"):
        assert isinstance(cell.value, str), f"{cell.coordinate} is an array formula"
        assert len(cell.value) <= MOST_CHARACTERS, cell.coordinate
        arguments = []  # of each call that is open
        for token in Tokenizer(cell.value).items:
            if token.type == "FUNC" and token.subtype == "OPEN":
                names.add(token.value.removesuffix("("))
                arguments.append(1)
                assert len(arguments) <= MOST_LEVELS, cell.coordinate
            elif token.type == "FUNC":
                assert arguments.pop() <= MOST_ARGUMENTS, cell.coordinate
            elif token.type == "SEP":
                arguments[-1] += 1
    return names


@dataclass(frozen=True)
class Entry:
    """What a reader types. The cell is in the first row with `label` beneath `under`; a column is a heading there."""

    under: str
    label: str
    column: str | int
    value: object

    def make(self, sheet):
        headings = [cell.value for cell in sheet[row_of(sheet, self.under) + 1]]
        row = row_of(sheet, self.label, self.under)
        sheet.cell(row, headings.index(self.column) + 1).value = self.value


def amount(origin, age, value, loss="Paid"):
    return Entry(f"{loss}, cumulative", str(origin), age, value)


def flag(origin, age, value=0, loss="Paid"):
    return Entry(f"{loss} ratios in the averages: 1, or 0 to exclude", str(origin), age, value)


def factor(age, value, loss="Paid"):
    """At the last age it is the tail."""
    return Entry(f"{loss}, cumulative", "Typed over", age, value)


def weight(origin, heading, value):
    return Entry("Weights", str(origin), heading, value)


def given(origin, heading, value):
    return Entry("Expected losses and development", str(origin), heading, value)


def rate(value):
    return Entry("The payment pattern, and discount factors to the middle of each period", "Discount rate", 1, value)


def only(**weights):
    """Selections that give every origin these weights."""
    return {"ultimates": {"default": {"weights": weights}}}


def without(*ratios):
    """The `exclude` selection for these link ratios, each an origin and an age."""
    return [{"origin": origin, "age": age} for origin, age in ratios]


def with_amounts(data, cell, value, measure="paid"):
    return replace(data, values=data.values | {measure: edited(data, cell, value).values[measure]})


@dataclass(frozen=True)
class Case:
    """A sheet as Runoff writes it, what is typed in it, and the same change as Runoff would be given it."""

    data: Triangle
    choices: dict = field(default_factory=dict)
    entries: tuple = ()
    new_choices: dict = field(default_factory=dict)  # each replaces that section of `choices`
    new_data: Triangle | None = None
    basis: Basis = field(default_factory=Basis)
    new_basis: Basis | None = None

    def booked_after(self):
        return booked(self.new_data or self.data, self.choices | self.new_choices)

    def best_estimate_after(self):
        line = Line.of(self.new_data or self.data, self.booked_after(), self.new_basis or self.basis)
        return line.best_estimate


def write_cases(path, cases):
    formats = {}
    with Workbook(path) as book:
        for name, case in cases.items():
            line_sheet(book, name, case.data, case.choices, case.basis, formats)
    return openpyxl.load_workbook(path)


def totals_after_typing(cases, folder):
    """Write a sheet for each case, type its entries in, recalculate, and return each sheet's totals."""
    book = write_cases(folder / "typed.xlsx", cases)
    for name, case in cases.items():
        for entry in case.entries:
            entry.make(book[name])
    again = recalculated(book, folder)
    return {name: totals(again[name]) for name in cases}


def assert_runoffs_figures(name, case, figures):
    assert figures["Ultimate"] == pytest.approx(case.booked_after().ultimate.sum(), rel=1e-9), name
    assert figures["Best estimate"] == pytest.approx(case.best_estimate_after().sum(), rel=1e-6), name


@pytest.fixture
def data():
    return triangle().without_outcomes()


@pytest.fixture
def motor():
    """Its youngest origin is half over."""
    return runoff.read_triangle(ROOT / "examples/motor-by-quarter.csv", grain="years", as_of="2025-06-30")


@pytest.fixture
def inflation(tmp_path):
    (tmp_path / "index.csv").write_text("year,index\n" + "".join(f"{1987 + n},{1.05**n}\n" for n in range(45)))
    return {"inflation": {"file": str(tmp_path / "index.csv"), "future": 0.03}}


@pytest.fixture
def benchmark_pattern(tmp_path):
    (tmp_path / "pattern.csv").write_text("age,to_ultimate\n12,3\n36,1.4\n60,1.1\n120,1.03\n")
    return {"benchmark": {"file": str(tmp_path / "pattern.csv"), "weight": 0.5}}


LADDER = only(paid_chain_ladder=1)
METHODS = only(
    paid_chain_ladder=0.3, incurred_chain_ladder=0.2, paid_bf=0.2, incurred_benktander=0.2, paid_cape_cod=0.1
)
AVERAGES = ("volume", "simple", "medial", "geometric")
# From 12 months, two ratios tie for the highest and two for the lowest; from 24 months, all are the same.
TIED = annual(
    [[100, 200, 220, 230], [50, 100, 110, 120], [100, 150, 165, 170], [200, 300, 330], [100, 160], [90]], premium=400
)
# It has amounts of zero and below, both before and after a link.
ODD = annual(
    [[0, 50, 80, 90], [-10, 40, 70, 75], [30, -5, 20, 22], [40, 0, 30, 33], [50, 90, 130], [60, 100], [70]], premium=200
)


def test_every_kind_of_selection_recalculates_to_runoffs_figures(data, motor, inflation, benchmark_pattern, tmp_path):
    medial = {"paid": {"average": "medial", "recent": 5}, "incurred": {"exclude": without((1990, 12))}}
    geometric = {"paid": {"average": "geometric", "tail": "auto"}, "incurred": {"average": "simple"}}
    no_factors = {"paid": {"exclude": without((1988, 108))}}
    cases = {
        "usual": Case(data),
        "medial": Case(data, medial, basis=CURVE),
        "geometric": Case(data, geometric, basis=CURVE),
        "benchmark": Case(data, {"paid": benchmark_pattern}),
        "inflation": Case(data, inflation),
        "typed": Case(data, {"ultimates": {"default": {"weights": MIXED}, 1997: {"amount": 4000}}}),
        "old origins": Case(first_ages(data, 6)),
        "part year": Case(motor),
        "part year, inflation": Case(motor, inflation),
        "hole": Case(edited(data, (2, 3), np.nan), METHODS),
        "one loss ratio": Case(data, LADDER | {"expected_loss_ratio": {1997: 0.7}}),
        "no premium": Case(replace(data, premium=np.append(np.nan, data.premium[1:])), LADDER),
        "no paid factors": Case(data, only(mack=1) | no_factors),
    }
    for average in AVERAGES:
        cases[f"ties, {average}"] = Case(TIED, LADDER | {"paid": {"average": average}})
        cases[f"zeros, {average}"] = Case(ODD, LADDER | {"paid": {"average": average}})
    book = write_cases(tmp_path / "a.xlsx", cases)
    again = recalculated(book, tmp_path)
    assert same_as_stored(tmp_path / "a.xlsx", again) > 4000
    assert functions_within_limits(book) == EXCEL_2016
    for name, case in cases.items():
        contents = {cell.value for row in again[name] for cell in row}
        assert not contents & {"Paid chain ladder (value)", "Paid BF (value)", "Paid Cape Cod (value)", *ERRORS}, name
        assert_runoffs_figures(name, case, totals(again[name]))
    ties = again["ties, medial"]
    medial_averages = [cell.value for cell in ties[row_of(ties, "Average, medial")][1:3]]
    assert medial_averages == pytest.approx([(2 + 1.6 + 1.5) / 3, 1.1])


def test_a_change_gives_what_runoff_gives_for_it(data, inflation, benchmark_pattern, tmp_path):
    last = without((1988, 108))
    in_todays_money = Entry("Paid, cumulative, in the money of today", "Typed over", 24, 1.5)
    nothing_yet = with_amounts(data, (9, 0), 0)
    first_flags = tuple(flag(origin, 12) for origin in range(1988, 1997))
    first_ratios = without(*((origin, 12) for origin in range(1988, 1997)))
    no_tail = {"tail": 1}  # Runoff fits the tail's timing to the amounts, and the sheet keeps it as it was
    typed_as_averaged = no_tail | {"factors": {24: 1.1}}
    cases = {
        "factor": Case(data, {}, (factor(24, 1.5),), {"paid": {"factors": {24: 1.5}}}),
        "falling factor": Case(data, METHODS, (factor(96, 0.98),), {"paid": {"factors": {96: 0.98}}}),
        "flag": Case(data, {}, (flag(1990, 12, loss="Incurred"),), {"incurred": {"exclude": without((1990, 12))}}),
        "flag set": Case(data, {"paid": {"exclude": without((1990, 12))}}, (flag(1990, 12, 1),), {"paid": {}}),
        "tail": Case(data, METHODS, (factor(120, 1.1),), {"paid": {"tail": 1.1}}),
        "no tail": Case(data, only(incurred_bf=1), (factor(120, 1),), {"paid": {"tail": 1}}),
        "fitted tail": Case(data, METHODS | {"paid": {"tail": "auto"}}, (factor(120, 1.1),), {"paid": {"tail": 1.1}}),
        "tail of old origins": Case(first_ages(data, 6), METHODS, (factor(72, 1.2),), {"paid": {"tail": 1.2}}),
        "inflation": Case(data, inflation, (in_todays_money,), {"paid": {"factors": {24: 1.5}}}),
        "model and rate": Case(data, {}, (rate(0.07),), new_basis=Basis(curve=((1, 0.07),))),
        "rate": Case(data, METHODS | inflation, (rate(0.07),), new_basis=Basis(curve=((1, 0.07),))),
        "benchmark": Case(
            data,
            {"paid": benchmark_pattern},
            (flag(1990, 12), flag(1988, 108)),
            {"paid": benchmark_pattern | {"exclude": without((1990, 12), (1988, 108))}},
        ),
        "all off, typed": Case(
            data, {}, (flag(1988, 108), factor(108, 1.01)), {"paid": {"exclude": last, "factors": {108: 1.01}}}
        ),
        "all off, not needed": Case(nothing_yet, METHODS, first_flags, {"paid": {"exclude": first_ratios}}),
        "all off, no weight": Case(data, only(mack=1), (flag(1988, 108),), {"paid": {"exclude": last}}),
        "all off, other loss": Case(
            data,
            only(expected_loss_ratio=1) | {"incurred": {"tail": 1.2}},
            (flag(1988, 108, loss="Incurred"),),
            {"incurred": {"tail": 1.2, "exclude": last}},
        ),
        "typed as averaged": Case(
            TIED,
            LADDER | {"paid": typed_as_averaged},
            (amount(2001, 24, 180),),
            new_data=with_amounts(TIED, (0, 1), 180),
        ),
        "new loss ratio": Case(
            data,
            LADDER | {"expected_loss_ratio": {1997: 0.7}},
            (given(1996, "Expected loss ratio", 0.8), weight(1996, "Paid chain ladder", 0), weight(1996, "Paid BF", 1)),
            {"expected_loss_ratio": 0.8, "ultimates": LADDER["ultimates"] | {1996: {"weights": {"paid_bf": 1}}}},
        ),
        "typed ultimate": Case(
            data,
            {},
            (weight(1997, "Typed ultimate", 4000),),
            {"ultimates": USUAL["ultimates"] | {1997: {"amount": 4000}}},
        ),
    }
    for average in AVERAGES:
        chosen = {"average": average}
        cases[f"flags, {average}"] = Case(
            TIED,
            LADDER | {"paid": chosen},
            (flag(2001, 12), flag(2001, 36)),
            {"paid": chosen | {"exclude": without((2001, 12), (2001, 36))}},
        )
        cases[f"signs, {average}"] = Case(
            ODD,
            LADDER | {"paid": chosen | no_tail},
            (amount(2001, 12, 20), amount(2005, 24, -4)),
            new_data=with_amounts(with_amounts(ODD, (0, 0), 20), (4, 1), -4),
        )
    for name, figures in totals_after_typing(cases, tmp_path).items():
        assert_runoffs_figures(name, cases[name], figures)


def test_what_runoff_refuses_is_an_error_in_the_reserve(data, tmp_path):
    first_ratios = without(*((origin, 12) for origin in range(1988, 1997)))
    first_flags = tuple(flag(origin, 12) for origin in range(1988, 1997))
    youngest_apart = {"ultimates": LADDER["ultimates"] | {1997: {"amount": 4000}}}
    one_ratio = LADDER | {"expected_loss_ratio": {1997: 0.7}}
    no_premium = replace(data, premium=np.append(0, data.premium[1:]))
    cases = {
        "needed by another": Case(data, youngest_apart, first_flags, {"paid": {"exclude": first_ratios}}),
        "needed now": Case(
            with_amounts(data, (9, 0), 0),
            LADDER | {"paid": {"exclude": first_ratios}},
            (amount(1997, 12, data.values["paid"][9, 0]),),
            new_data=data,
        ),
        "negative volume": Case(data, LADDER, (amount(1988, 108, -5),), new_data=with_amounts(data, (0, 8), -5)),
        "factor of 0": Case(data, LADDER, (factor(24, 0),), {"paid": {"factors": {24: 0}}}),
        "factor as text": Case(data, LADDER, (factor(24, "1.5x"),), {"paid": {"factors": {24: "1.5x"}}}),
        "tail too small": Case(data, LADDER, (factor(120, 0.05),), {"paid": {"tail": 0.05}}),
        "loss ratio of 68": Case(data, {}, (given(1997, "Expected loss ratio", 68),), {"expected_loss_ratio": 68}),
        "no loss ratio": Case(
            data, {}, (given(1997, "Expected loss ratio", None),), {"expected_loss_ratio": {1996: 1}}
        ),
        "no premium": Case(data, only(paid_bf=1), (given(1988, "Premium", 0),), new_data=no_premium),
        "Cape Cod": Case(data, only(paid_cape_cod=1), (given(1988, "Premium", None),), new_data=no_premium),
        "weights": Case(data, LADDER, (weight(1997, "Paid BF", 0.1),), only(paid_chain_ladder=1, paid_bf=0.1)),
        "negative weight": Case(
            data,
            LADDER,
            (weight(1997, "Paid chain ladder", 1.2), weight(1997, "Paid BF", -0.2)),
            only(paid_chain_ladder=1.2, paid_bf=-0.2),
        ),
        "weight on a blank": Case(
            data,
            one_ratio,
            (weight(1996, "Paid chain ladder", 0.5), weight(1996, "Paid BF", 0.5)),
            only(paid_chain_ladder=0.5, paid_bf=0.5),
        ),
        "negative ultimate": Case(
            data, {}, (weight(1997, "Typed ultimate", -1),), {"ultimates": {1997: {"amount": -1}}}
        ),
    }
    for average in AVERAGES:
        chosen = {"average": average}
        all_off = {"paid": chosen | {"exclude": without((1988, 108))}}
        cases[f"all off, {average}"] = Case(data, {"paid": chosen}, (flag(1988, 108),), all_off)
    for name, figures in totals_after_typing(cases, tmp_path).items():
        with pytest.raises(InputError):
            cases[name].booked_after().ultimate.sum()
        assert [figures[heading] for heading in ("Ultimate", "Unpaid", "Best estimate")] == ["#N/A"] * 3, name


def test_what_the_formulas_cannot_follow_is_an_error(data, motor, tmp_path):
    no_reserve = {
        "flag of 2": Case(data, LADDER, (flag(1990, 12, 2),)),
        "flag as text": Case(data, LADDER, (flag(1990, 12, "yes"),)),
        "flag without a ratio": Case(data, LADDER, (flag(1997, 12, 1),)),
        "amount deleted": Case(data, LADDER, (amount(1990, 24, None),)),
        "amount as text": Case(data, LADDER, (amount(1990, 24, "n/a"),)),
        "next diagonal": Case(data, LADDER, (amount(1997, 24, 3000),)),
        "tail deleted": Case(data, LADDER, (factor(120, None),)),
        "weight as text": Case(data, LADDER, (weight(1997, "Paid BF", "half"),)),
        "ultimate as text": Case(data, LADDER, (weight(1997, "Typed ultimate", "4 000 or so"),)),
        "model and tail": Case(data, only(mack=1), (factor(120, 1.1),)),
        "model and amount": Case(data, only(mack=1), (amount(1990, 24, 3000),)),
        "Munich and flag": Case(data, only(paid_munich=1), (flag(1990, 12),)),
    }
    onto_the_model = (weight(1997, "Paid chain ladder", 0), weight(1997, "mack model, paid", 1))
    no_best_estimate = {
        "rate deleted": Case(data, LADDER, (rate(None),)),
        "part year and rate": Case(motor, LADDER, (rate(0.07),)),
        "model without timing": Case(
            data, LADDER, onto_the_model, {"ultimates": LADDER["ultimates"] | {1997: {"weights": {"mack": 1}}}}
        ),
    }
    figures = totals_after_typing(no_reserve | no_best_estimate, tmp_path)
    for name in no_reserve:
        assert figures[name]["Unpaid"] == "#N/A", name
    for name, case in no_best_estimate.items():
        assert figures[name]["Ultimate"] == pytest.approx(case.booked_after().ultimate.sum(), rel=1e-9), name
        assert figures[name]["Best estimate"] == "#N/A", name


@pytest.mark.slow
def test_a_large_triangle_stays_within_excel_2016(tmp_path):
    """It has more origins than a function can have arguments."""
    pattern = np.cumprod([1000, 2, 1.5, 1.2, 1.1, 1.05])
    noise = np.random.default_rng(1).normal(1, 0.005, (300, len(pattern)))
    paid = annual([list(row[: 300 - w]) for w, row in enumerate(pattern * noise)], premium=6000, first=1701)
    large = replace(paid, values={"paid": paid.values["paid"], "incurred": paid.values["paid"] * 1.1})
    wide = from_factors(1 + 0.8 ** np.arange(39), premium=50_000)
    cases = {
        "long": Case(large, METHODS | {"paid": {"average": "geometric"}, "incurred": {"average": "medial"}}),
        "wide": Case(wide, LADDER | {"paid": {"average": "geometric"}}),
    }
    book = write_cases(tmp_path / "a.xlsx", cases)
    assert functions_within_limits(book) <= EXCEL_2016
    again = recalculated(book, tmp_path)
    for name, case in cases.items():
        assert_runoffs_figures(name, case, totals(again[name]))


@pytest.mark.xdist_group("own data")
def test_a_whole_report_recalculates_to_its_stored_values(own_run, tmp_path):
    path = own_run[0] / "results/report.xlsx"
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[:4] == ["Contents", "Summary", "Review", "Decisions"]
    assert [sheet["A1"].value for sheet in book].count("Results by origin") == 1
    assert same_as_stored(path, recalculated(book, tmp_path)) > 1000
    assert functions_within_limits(book) <= EXCEL_2016


@pytest.mark.xdist_group("own data")
def test_a_missing_factor_reaches_the_summary(own_run, tmp_path):
    book = openpyxl.load_workbook(own_run[0] / "results/report.xlsx")
    sheet = next(sheet for sheet in book if sheet["A1"].value == HOSTILE["Commercial auto"])
    for entry in (weight(1997, "csr model, paid", 0), weight(1997, "Paid chain ladder", 1)):
        entry.make(sheet)
    assert summary_totals(book, tmp_path)["Reserve"] > 0
    flag(1988, 108).make(sheet)
    figures = summary_totals(book, tmp_path)
    assert [figures[heading] for heading in ("Ultimate", "Reserve", "Best estimate", "Provision")] == ["#N/A"] * 4


def summary_totals(book, folder):
    return totals(recalculated(book, folder)["Summary"], "Line")
