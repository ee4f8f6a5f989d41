"""The forms that every insurer files are read unaided: Schedule P, S.19.01 and an annual report's tables."""

import numpy as np
import pytest
from made_up import LAST_YEAR, assert_holds, book, by_calendar_year, number, saved
from twins import beside, workbook

from runoff import read_triangle, read_triangles

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
TEN = book(10, seed=1)
KINDS = ["csv", "xlsx"]
PRIOR_PAID = [0, 9100, 14200, 16900, 18300, 19000, 19400, 19600, 19700, 19750]
PARTS = {
    2: "INCURRED NET LOSSES AND DEFENSE AND COST CONTAINMENT EXPENSES REPORTED AT YEAR END ($000 OMITTED)",
    3: "CUMULATIVE PAID NET LOSSES AND DEFENSE AND COST CONTAINMENT EXPENSES REPORTED AT YEAR END ($000 OMITTED)",
}


def schedule_p(part, label, line="D - WORKERS' COMPENSATION"):
    """Lay out Part 2 or 3. `label` gives the cells that hold a row's line number and its year."""
    amounts = TEN.incurred if part == 2 else TEN.paid
    last_columns = {
        2: ["One Year", "Two Year"],
        3: ["Number of Claims Closed With Loss Payment", "Number of Claims Closed Without Loss Payment"],
    }
    blank = [None] * len(label(1, "Prior"))
    rows = [
        [f"SCHEDULE P - PART {part}{line}"],
        [*blank, PARTS[part], *[None] * 9, "DEVELOPMENT" if part == 2 else None],
        [*blank, *range(1, 13)],
        [*blank[1:], "Years in Which Losses Were Incurred", *TEN.years, *last_columns[part]],
        [*label(1, "Prior"), *(PRIOR_PAID if part == 3 else range(30_000, 29_000, -100)), 140, 35],
    ]
    for position, year in enumerate(TEN.years):
        after = ["XXX", "XXX"] if position == 9 else [200 + position, 80 - position]
        rows.append([*label(position + 2, year), *by_calendar_year(amounts[position], position, "XXX"), *after])
    return [*rows, [*blank, *[None] * 9, "12. Totals", 1976, 719]] if part == 2 else rows


LINE_NUMBERS = {
    "own column": lambda line, year: [f"{line}.", year],
    "plain numbers": lambda line, year: [line, year],
    "in the year's cell": lambda line, year: [f"{line}. {year}"],
    "with leader dots": lambda line, year: [f"{line}.  {year}.........."],
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("numbers", LINE_NUMBERS)
@pytest.mark.parametrize(("part", "measure"), [(2, "incurred"), (3, "paid")])
def test_schedule_p_as_filed(tmp_path, kind, numbers, part, measure):
    triangle = read_triangle(saved(tmp_path, schedule_p(part, LINE_NUMBERS[numbers]), kind))
    assert_holds(triangle, **{measure: getattr(TEN, measure)})


@pytest.mark.parametrize("numbers", LINE_NUMBERS)
def test_parts_two_and_three_are_one_line(tmp_path, numbers):
    two, three = (schedule_p(part, LINE_NUMBERS[numbers]) for part in (2, 3))
    four = [["SCHEDULE P - PART 4D"], ["BULK AND IBNR RESERVES REPORTED AT YEAR END"], *two[2:]]
    on_one_sheet = saved(tmp_path, [*two, [None], *three, [None], *four])
    on_their_own = workbook(tmp_path / "statement.xlsx", Part_2D=two, Part_3D=three, Part_4D=four)
    for path in (on_one_sheet, on_their_own):
        assert_holds(read_triangle(path), paid=TEN.paid, incurred=TEN.incurred)


def test_each_line_of_schedule_p_has_its_own_two_parts(tmp_path):
    lines = ["A - HOMEOWNERS/FARMOWNERS", "C - COMMERCIAL AUTO/TRUCK LIABILITY/MEDICAL"]
    label = LINE_NUMBERS["own column"]
    rows = [row for part in (2, 3) for line in lines for row in [*schedule_p(part, label, line), [None]]]
    triangles = read_triangles(saved(tmp_path, rows))
    assert len(triangles) == 2
    for triangle in triangles:
        assert_holds(triangle, paid=TEN.paid, incurred=TEN.incurred)


def test_schedule_p_as_copied_from_print(tmp_path):
    header = [
        ["Years in Which", *range(1, 11), "Number of Claims"],
        ["Losses Were", *[None] * 10, "Closed With"],
        ["Incurred", *TEN.years, "Loss Payment"],
    ]
    body = []
    for position, year in enumerate(TEN.years):
        amounts = [f"{amount:,}" for amount in by_calendar_year(TEN.paid[position], 0)]
        body.append([f"{position + 2}. {year}", *(f"......{cell}...." for cell in ["XXX"] * position + amounts), 210])
    rows = [["SCHEDULE P - PART 3B"], [None, PARTS[3]], *header, *body]
    assert_holds(read_triangle(saved(tmp_path, rows)), paid=TEN.paid)


def test_the_prior_row_is_kept_by_date(tmp_path):
    triangle = read_triangle(saved(tmp_path, schedule_p(3, LINE_NUMBERS["with leader dots"])))
    assert triangle.prior == {"paid": {f"{y}-12-31": paid for y, paid in zip(TEN.years, PRIOR_PAID, strict=True)}}


@pytest.mark.parametrize("corner", ["Years in which losses were incurred", "Year"])
@pytest.mark.parametrize("words_on_first_row", [4, 10, 11, 12])
def test_a_wrapped_title_names_the_measure(tmp_path, corner, words_on_first_row):
    words = PARTS[3].split()
    title = [[" ".join(words[:words_on_first_row])], [" ".join(words[words_on_first_row:])]]
    rows = [*title, [corner, *TEN.ages], *TEN.wide(TEN.paid)]
    assert_holds(read_triangle(saved(tmp_path, rows, "xlsx")), paid=TEN.paid)


def solvency_block(title, amounts, labels, summaries, first_code=100):
    size = len(labels)
    codes = [f"C{10 * column:04}" for column in range(1, size + 2)]
    rows = [
        [title],
        ["(absolute amount)"],
        [None, None, "Development year"],
        ["Year", None, *range(size), f"{size} & +", None, None, *summaries],
        [None, None, *codes, None, None, *["C0170", "C0180"][: len(summaries)]],
        ["Prior", f"R{first_code:04}", *[None] * size, 730, None, f"R{first_code:04}", *[730] * len(summaries)],
    ]
    for position, label in enumerate(labels):
        code = f"R{first_code + 10 * position + 10:04}"
        after = [number(amounts[position, size - 1 - position]), number(np.nansum(amounts[position]))]
        rows.append([label, code, *map(number, amounts[position]), None, None, code, *after[: len(summaries)]])
    return [*rows, [*[None] * (size + 3), "Total", "R0260", *[99_999] * len(summaries)], [None]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [10, 15])
@pytest.mark.parametrize("is_dated", [True, False])
@pytest.mark.parametrize("blocks", [1, 2, 3])
def test_solvency_template(tmp_path, kind, size, is_dated, blocks):
    line = book(size, seed=2, scale=30)
    labels = line.years if is_dated else [*(f"N-{back}" for back in range(size - 1, 0, -1)), "N"]
    case = line.incurred - line.paid
    at_year_end = ["Year end (discounted data)"]
    parts = [
        solvency_block(
            "Gross Claims Paid (non-cumulative)",
            np.diff(line.paid, prepend=0),
            labels,
            ["In Current year", "Sum of years (cumulative)"],
        ),
        solvency_block("Gross undiscounted Best Estimate Claims Provisions", np.round(1.4 * case), labels, at_year_end),
        solvency_block("Gross Reported but not Settled Claims (RBNS)", case, labels, at_year_end),
    ]
    top = [["S.19.01.01"], ["Non-life insurance claims"], ["Accident year / Underwriting year", "Z0020", 1], [None]]
    triangle = read_triangle(saved(tmp_path, top + [row for part in parts[:blocks] for row in part], kind))
    measures = {"paid": line.paid, "incurred": line.incurred} if blocks == 3 else {"paid": line.paid}
    assert_holds(triangle, LAST_YEAR if is_dated else None, **measures)
    assert triangle.ages[0] == 12
    assert list(triangle.prior["paid"].values()) == [730]


def test_solvency_template_with_a_sheet_for_each_block(tmp_path):
    case = TEN.incurred - TEN.paid
    blocks = {
        "S.19.01.01.01": ("Gross Claims Paid (non-cumulative)", np.diff(TEN.paid, prepend=0)),
        "S.19.01.01.03": ("Gross undiscounted Best Estimate Claims Provisions", 2 * case),
        "S.19.01.01.05": ("Gross Reported but not Settled Claims (RBNS)", case),
    }
    sheets = {code: solvency_block(title, amounts, TEN.years, []) for code, (title, amounts) in blocks.items()}
    assert_holds(read_triangle(workbook(tmp_path / "qrt.xlsx", **sheets)), paid=TEN.paid, incurred=TEN.incurred)


def test_solvency_template_with_its_blocks_side_by_side(tmp_path):
    steps = np.diff(TEN.paid, prepend=0)
    paid = solvency_block("Gross Claims Paid (non-cumulative)", steps, TEN.years, ["In Current year"])
    case = solvency_block("Gross RBNS", TEN.incurred - TEN.paid, TEN.years, ["Year end"])
    assert_holds(read_triangle(saved(tmp_path, beside(paid, case))), paid=TEN.paid, incurred=TEN.incurred)


def test_solvency_template_with_reinsurance(tmp_path):
    steps = np.diff(TEN.paid, prepend=0)
    case = TEN.incurred - TEN.paid
    blocks = {
        "Gross Claims Paid (non-cumulative)": steps,
        "Gross Reported but not Settled Claims (RBNS)": case,
        "Reinsurance Recoveries received (non-cumulative)": steps / 4,
        "Reinsurance RBNS Claims": case / 4,
    }
    rows = [row for title, amounts in blocks.items() for row in solvency_block(title, amounts, TEN.years, [])]
    net = read_triangle(saved(tmp_path, rows, "xlsx"), basis="net")
    assert_holds(net, paid=0.75 * TEN.paid, incurred=0.75 * TEN.incurred)


def ten_k_table(title, amounts, signs_apart, last_columns=()):
    def dollars(cells, has_sign):
        written = [None if cell is None else f"{cell:,}" for cell in cells]
        if signs_apart:
            return [part for cell in written for part in ("$" if has_sign and cell else None, cell)]
        return [f"$ {cell}" if has_sign and cell else cell for cell in written]

    years = [part for year in (*TEN.years, *last_columns) for part in [year, None][: 1 + signs_apart]]
    rows = [[title], [None, "For the Years Ended December 31,"], [None, "Unaudited"], ["Accident Year", *years]]
    for position, year in enumerate(TEN.years):
        after = [150 * (position + 1), 4000 + position][: len(last_columns)]
        rows.append([year, *dollars([*by_calendar_year(amounts[position], position), *after], position == 0)])
    total = int(np.fliplr(amounts).trace())
    return [*rows, [*[None] * (9 * (1 + signs_apart)), "Total", *dollars([total], True)]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("signs_apart", [True, False])
@pytest.mark.parametrize("has_incurred", [True, False])
def test_a_ten_k(tmp_path, kind, signs_apart, has_incurred):
    measured = "Losses and Allocated Loss Adjustment Expenses, Net of Reinsurance"
    after = [
        "Total of IBNR Liabilities Plus Expected Development on Reported Claims",
        "Cumulative Number of Reported Claims",
    ]
    incurred = ten_k_table(f"Incurred {measured}", TEN.incurred, signs_apart, after)
    paid = ten_k_table(f"Cumulative Paid {measured}", TEN.paid, signs_apart)
    gap = [None] * (10 * (1 + signs_apart) - 1)
    rows = [
        ["General Liability"],
        ["(in thousands)"],
        *([*incurred, [None]] if has_incurred else []),
        *paid,
        [f"All outstanding liabilities before {TEN.years[0]}, net of reinsurance", *gap, "4,310"],
        ["Liabilities for losses and loss adjustment expenses, net of reinsurance", *gap, "61,207"],
        [None],
        ["Average Annual Percentage Payout of Incurred Claims by Age, Net of Reinsurance"],
        ["Years", *range(1, 11)],
        [None, *(f"{40 * 0.6**lag:.1f}%" for lag in range(10))],
    ]
    measures = {"paid": TEN.paid, "incurred": TEN.incurred} if has_incurred else {"paid": TEN.paid}
    assert_holds(read_triangle(saved(tmp_path, rows, kind)), **measures)


def test_a_ten_k_of_two_lines(tmp_path):
    lines = {"Casualty": book(seed=1), "Property": book(seed=2)}
    rows = []
    for name, line in lines.items():
        header = ["Accident year", *(f"{year} Unaudited" for year in line.years[:-1]), LAST_YEAR]
        incurred = [
            [year, *by_calendar_year(line.incurred[i], i, "\u2014"), 90 * i] for i, year in enumerate(line.years)
        ]
        paid = [[year, *by_calendar_year(line.paid[i], i, "\u2014")] for i, year in enumerate(line.years)]
        rows += [[name], ["($ in thousands)"], ["Incurred claims and ALAE", *[None] * 7, "IBNR"], header, *incurred]
        rows += [["Cumulative paid claims and ALAE"], header, *paid, ["Total", *[None] * 6, 190_000]]
        rows += [["Liabilities for claims and ALAE", *[None] * 6, 52_000], [None]]
    triangles = read_triangles(saved(tmp_path, rows, "xlsx"))
    assert [triangle.line for triangle in triangles] == list(lines)
    for triangle, line in zip(triangles, lines.values(), strict=True):
        assert_holds(triangle, paid=line.paid, incurred=line.incurred)


@pytest.mark.parametrize(
    "ages",
    [
        [f"{12 * lag} months later" for lag in range(1, 7)],
        ["One year later", *(f"{count} years later" for count in ("Two", "Three", "Four", "Five", "Six"))],
        ["At end of accident year", *(f"{12 * lag} months later" for lag in range(1, 6))],
    ],
)
def test_an_annual_report_is_dated_at_its_youngest_origin(tmp_path, ages):
    line = book(6, seed=3)
    body = [[age, *map(number, row)] for age, row in zip(ages, line.paid.T, strict=True)]
    triangle = read_triangle(saved(tmp_path, [["Cumulative claims paid"], ["Accident year", *line.years], *body]))
    assert_holds(triangle, paid=line.paid)
    assert triangle.ages[0] == 12


@pytest.mark.parametrize("label", ["Prior", "2018 & prior", "Pre-2019", "Earlier years"])
def test_a_prior_row_of_increments_is_kept_as_running_totals(tmp_path, label):
    line = book(7, seed=4)
    steps = np.diff(line.paid, prepend=0)
    body = [[year, *by_calendar_year(steps[position], position)] for position, year in enumerate(line.years)]
    prior = [7000, 4000, 2000, 900, 500, 200, 100]
    rows = [["Incremental paid"], ["Accident year", *line.years], [label, *prior], *body]
    triangle = read_triangle(saved(tmp_path, rows, "ods"))
    assert_holds(triangle, paid=line.paid)
    assert list(triangle.prior["paid"].values()) == list(np.cumsum(prior))
