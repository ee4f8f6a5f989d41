"""A reading that is typed or corrected by hand describes any table, and a bad one gets a clear error."""

import numpy as np
import pytest
from readings import FIRST_YEAR, PAID, assert_amounts, block, kept, long_rows, read_by, typed, written
from support import runoff
from twins import beside, workbook

from runoff import InputError

INCURRED = PAID + 300
WIDE = "header: 1, rows: 2-6, across: ages"
PLAIN = f"{WIDE}, columns: {{A: origin, B-F: paid}}"


def with_skipped_rows(count):
    header, *rows = block(count)
    return [header, rows[0], ["of which storm", 7, 8], *rows[1:]]


def under_two_header_rows(count):
    return [["Jaar", "Looptijd", "Bedrag"], ["(schade)", "(maanden)", "(betaald)"], *long_rows(count, "")[1:]]


def as_ratios(count):
    premium = 4000 + 100 * np.arange(len(PAID))
    header, *rows = block(count, 100 * PAID / premium[:, None])
    return [["P", *header], *([amount, *row] for amount, row in zip(premium.tolist(), rows, strict=False))]


def with_no_header(count):
    return [["Old run", 1, 2], ["Ours"], *block(count)[1:]]


def in_thousands_with_the_other_sign(count):
    return block(count, -PAID / 1000)


def among_other_blocks(count):
    return [
        ["Old"],
        *block(count, 3 * PAID),
        [],
        *beside([["Theirs"], *block(count, 2 * PAID)], [["Ours"], *block(count)]),
    ]


DESCRIBED = {
    among_other_blocks: "header: 10, rows: 11-15, across: ages, columns: {H: origin, I-M: paid}",
    with_skipped_rows: "header: 1, rows: 2-7, skip: [3], across: ages, columns: {A: origin, B-F: paid}",
    under_two_header_rows: "header: 1-2, rows: 3-, columns: {A: origin, B: development, C: paid}",
    with_no_header: "rows: 3-7, across: ages, columns: {A: origin, B-F: paid}",
    in_thousands_with_the_other_sign: f"{WIDE}, decimal: ., columns: {{A: origin, B-F: {{role: paid, scale: -1000}}}}",
    as_ratios: f"{WIDE}, columns: {{A: premium, B: origin, C-G: {{role: paid, ratio_to: premium, scale: 0.01}}}}",
}


@pytest.mark.parametrize("rows_of", DESCRIBED)
def test_a_typed_reading_is_completed_and_then_follows_the_next_valuation(tmp_path, rows_of):
    source = written(tmp_path / "data.csv", rows_of(5))
    reading = typed(tmp_path, DESCRIBED[rows_of])
    intake = read_by(reading, source)
    assert_amounts(intake, 5)
    assert not [note for note in intake.notes if "reading" in note]
    kept(source, reading=reading)
    assert_amounts(read_by(reading, written(source, rows_of(7))), 7)


def test_a_year_and_its_quarter_may_be_in_two_columns_and_in_two_header_rows(tmp_path):
    def rows(count):
        periods = [(None if number % 4 else FIRST_YEAR + number // 4, f"Q{number % 4 + 1}") for number in range(count)]
        body = [[*periods[w], *[None] * w, *PAID[w, : count - w].tolist()] for w in range(count)]
        return [["J", "K", *(year for year, _ in periods)], [None, None, *(quarter for _, quarter in periods)], *body]

    columns = "{A: {role: origin, fill_down: true}, B: origin, C-G: paid}"
    source = written(tmp_path / "data.csv", rows(5))
    reading = kept(source, reading=typed(tmp_path, f"header: 1-2, rows: 3-7, across: ages, columns: {columns}"))
    (triangle,) = read_by(reading, written(source, rows(7))).triangles
    assert (triangle.origins[-1], triangle.ages[-1]) == ("2019Q3", 21)
    assert triangle.latest_diagonal("paid").tolist() == np.fliplr(PAID).diagonal().tolist()


def test_two_runs_of_ages_in_one_table_both_grow(tmp_path):
    def rows(count):
        return beside(block(count), [row[1:] for row in block(count, INCURRED)], gap=0)

    source = written(tmp_path / "data.csv", rows(5))
    reading = kept(source, reading=typed(tmp_path, f"{WIDE}, columns: {{A: origin, B-F: paid, G-K: incurred}}"))
    intake = read_by(reading, written(source, rows(6)))
    assert_amounts(intake, 6)
    assert_amounts(intake, 6, "incurred", INCURRED)


@pytest.mark.parametrize(
    ("rows", "options", "measure", "amounts"),
    [
        (block(5), {"measure": "incurred"}, "incurred", PAID),
        (block(5), {"incremental": True}, "paid", PAID.cumsum(axis=1)),
        (long_rows(5, "Paid", "x", amounts=(PAID, INCURRED)), {"columns": {"paid": "x"}}, "paid", INCURRED),
        (long_rows(5, "Paid", "x", amounts=(PAID, PAID)), {"columns": {"paid": "Paid+x"}}, "paid", 2 * PAID),
        (long_rows(5, "Paid", "x", amounts=(PAID, INCURRED)), {"columns": {"incurred": "x"}}, "incurred", INCURRED),
        (block(5, PAID / 1000), {"decimal": "."}, "paid", PAID / 1000),
        ([*block(5), [], *block(5, INCURRED)], {"range": "A8:F13"}, "paid", INCURRED),
    ],
)
def test_an_option_overrules_an_entry(tmp_path, rows, options, measure, amounts):
    source = written(tmp_path / "data.csv", rows)
    reading = kept(source, **{"range": "A1:F6"} if "range" in options else {})
    assert_amounts(read_by(reading, source, **options), 5, measure, amounts)


def test_an_option_leaves_the_other_corrections_standing(tmp_path):
    source = written(tmp_path / "data.csv", [["Lag", 1, 2, 3, 4, 5], *block(5, PAID / 10)[1:]])
    reading = kept(source, reading=typed(tmp_path, f"{WIDE}, columns: {{A: origin, B-F: {{role: paid, scale: 10}}}}"))
    assert_amounts(read_by(reading, source, listing=False, measure="incurred"), 5, "incurred")
    assert read_by(reading, source, development_unit="quarters").triangles[0].ages[:2] == (3, 6)


def test_the_option_of_a_measure_is_for_the_table_that_names_none(tmp_path):
    source = workbook(tmp_path / "data.xlsx", Sheet1=block(5, INCURRED), Claim_counts=block(5))
    intake = read_by(kept(source), source, measure="incurred")
    assert_amounts(intake, 5, "incurred", INCURRED)
    assert_amounts(intake, 5, "count")


def test_the_draft_of_a_refused_file_is_corrected_as_its_refusal_says(tmp_path):
    source = written(tmp_path / "data.csv", under_two_header_rows(5))
    draft = tmp_path / "draft.yaml"
    refusal = runoff("check", source, "--save-reading", draft, status=2).stderr
    assert "This is the part of the reading to correct" in refusal
    text = draft.read_text(encoding="utf-8")
    for role in ("origin", "development", "paid"):
        text = text.replace("role: ignored", f"role: {role}", 1)
    draft.write_text(text, encoding="utf-8")
    assert_amounts(read_by(draft, source), 5)


def one_table(entries):
    return f"sheets: [{{tables: [{{{entries}}}]}}]"


BAD = {
    "has no `sheets`": "",
    "is not valid YAML: while parsing": "sheets: [",
    "is not valid YAML: month must be": "sheets: 2024-13-45",
    "is not UTF-8": "sheets: caf\udce9",
    "has format 2": f"format: 2\n{one_table(PLAIN)}",
    "limit of 2 MB": "#" * 2_000_001,
    "nested too deeply": "sheets: " + "[" * 100_000,
    "by an alias": "sheets: &a [*a]",
    "has a tag, on line 1": "sheets: !!set {a}",
    "should be a valid tuple": "sheets: " + "x" * 20_000,
    "did you mean skip": one_table(f"{PLAIN}, skips: [3]"),
    "should be a valid boolean": one_table(f"{PLAIN}, cumulative: {{paid: perhaps}}"),
    "write rows as 4,": one_table(PLAIN.replace("2-6", "99999999")),
    "write columns as B": one_table(PLAIN.replace("B-F", "B-ZZZ")),
    "is not all on the sheet": one_table("rows: 50-, listing: true, columns: {A: origin, B: development, C: paid}"),
    "X2:Z6 of data.csv is not all on": one_table(PLAIN.replace("B-F", "X-Z")),
    "overlaps other columns": one_table(PLAIN.replace("B-F", "A-F")),
    "named twice": one_table(PLAIN.replace("B-F: paid", "B-F: paid, b-f: incurred")),
    "a scale is from": one_table(PLAIN.replace("paid", "{role: paid, scale: 1e308}")),
    "a listing has no `across`": one_table(f"{PLAIN}, listing: true"),
    "columns in all": one_table("}, {".join([PLAIN.replace("B-F", "B-XFD")] * 4)),
    "`as_of` is no part of a reading": f"options: {{as_of: 2020}}\n{one_table(PLAIN)}",
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_reading_gets_a_short_error_that_names_the_cause(tmp_path, message):
    (tmp_path / "reading.yaml").write_bytes(BAD[message].encode(errors="surrogateescape"))
    with pytest.raises(InputError, match=message) as refusal:
        read_by(tmp_path / "reading.yaml", written(tmp_path / "data.csv", block(5)))
    assert len(str(refusal.value)) < 1100


def test_a_reading_of_too_many_values_is_refused_unbuilt(tmp_path, monkeypatch):
    monkeypatch.setattr("runoff.intake.reading.file.MOST_VALUES", 10)
    with pytest.raises(InputError, match="limit of 10 names and values"):
        read_by(typed(tmp_path, PLAIN), written(tmp_path / "data.csv", block(5)))


def test_a_bad_reading_is_exit_status_2(tmp_path):
    source = written(tmp_path / "data.csv", block(5))
    assert "reading.yaml" in runoff("check", source, "--reading", typed(tmp_path, "rows: ["), status=2).stderr
