"""A generated book in a generated layout is read rightly or refused, now and by its saved reading at later valuations."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from layouts import Book, Layout, faults, generated_book, generated_layout, write

from runoff import InputError
from runoff.intake.following import outline, sheets
from runoff.intake.following.differences import LayoutChangedError
from runoff.intake.read_options import UNIT_NAMES, ReadOptions
from runoff.intake.reader import read
from runoff.intake.reading.entries import Reading, row_span, rows_in
from runoff.intake.reading.file import load_reading, save_reading

SEEDS = range(64)
LATER = ("next period", "no new origin", "rolling window", "several periods on")


class MisreadError(AssertionError):
    pass


@dataclass(frozen=True)
class Case:
    """A book and its layout, with the folder that it is written in."""

    book: Book
    layout: Layout
    folder: Path

    def read(self, saved=None):
        """Write the files and read them. Whatever is not refused must be true."""
        paths, premium = write(self.folder, self.book, self.layout)
        grains = {"grain": UNIT_NAMES[self.book.months], "development_grain": UNIT_NAMES[self.book.step]}
        intake = read(paths, ReadOptions(**grains if self.layout.form == "listing" else {}), premium, saved=saved)
        intake.require_sound()
        if found := faults(intake.triangles, self.book, self.layout):
            raise MisreadError(f"{found} in {self}")
        return intake

    def refusal(self, saved):
        try:
            self.read(saved)
        except InputError as error:
            return error
        return None

    def later(self, how="next period", **changes):
        return replace(self, book=self.book.later(how), layout=replace(self.layout, **changes))


def generated_case(seed, folder):
    book = generated_book(seed)
    return Case(book, generated_layout(seed, book), folder / str(seed))


def saved_reading(case):
    """The reading of a case as it comes back from its file, or None if the case is refused."""
    try:
        intake = case.read()
    except InputError:
        return None
    save_reading(intake.reading_to_save(), case.folder / "reading.yaml")
    return load_reading(case.folder / "reading.yaml")


def changes_of(layout):
    """The ways in which the next file could be laid out differently, each as the entries of its layout that change."""
    changes = {
        "measures swapped": {"measures": layout.measures[::-1]},
        "lines swapped": {"lines": layout.lines[::-1]},
        "new measure": {"measures": (*layout.measures, "count" if len(layout.measures) > 1 else "incurred")},
        "new line": {"lines": (*layout.lines, "Surety")},
        "now incurred": {"measures": ("incurred",)},
        "other ages": {"ages": "lags" if layout.ages == "months" else "months"},
        "other first age": {"ages": "lags" if layout.ages == "from zero" else "from zero"},
        "other origins": {"origins": "end" if layout.origins == "usual" else "usual"},
        "moved": {"extras": layout.extras ^ {"indented"}, "gap": 3 - layout.gap},
    }
    if layout.has("title"):
        changes["millions"] = {"unit": "millions"}
    if layout.form in ("wide", "turned"):
        changes["other form"] = {"extras": layout.extras ^ {"increments"}}
        changes["turned over"] = {"form": "turned", "origins": "usual", "premium": "none"}
    return changes


def cut_short(case, reading: Reading):
    """The reading as it is saved after the user has taken the last row off each table."""

    def shorter(table):
        return table.with_(rows=row_span(rows_in(table.rows)[:-1]))

    paths, premium = write(case.folder, case.book, case.layout)
    return read(paths, ReadOptions(), premium, saved=reading.with_every_table(shorter)).reading_to_save()


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """Each generated case that was read unaided, with its saved reading."""
    folder = tmp_path_factory.mktemp("layouts")
    generated = [generated_case(seed, folder) for seed in SEEDS]
    return [(case, reading) for case in generated if (reading := saved_reading(case))]


def test_most_layouts_are_read_unaided_and_a_saved_reading_gives_the_same_triangles(cases):
    assert len(cases) > 0.8 * len(SEEDS)
    for case, reading in cases:
        case.read(reading)


@pytest.mark.parametrize("seed", [179, 260, 311])
def test_link_ratios_or_ultimates_between_tables_change_nothing(tmp_path, seed):
    case = generated_case(seed, tmp_path)
    case.later().read(case.read().reading_to_save())


def test_a_later_valuation_is_read_by_the_saved_reading(cases):
    for number, (case, reading) in enumerate(cases):
        for how in LATER[number % 2 :: 2]:
            case.later(how).read(reading)


def test_a_changed_layout_is_refused_with_the_difference_or_read_rightly(cases):
    refused = Counter()
    for number, (case, reading) in enumerate(cases):
        for name, changes in list(changes_of(case.layout).items())[number % 3 :: 3]:
            refused[name] += isinstance(case.later(**changes).refusal(reading), LayoutChangedError)
    assert all(count for name, count in refused.items() if name != "moved"), refused


def test_a_table_that_was_cut_short_is_not_followed(cases):
    wide = [(case, reading) for case, reading in cases if case.layout.form == "wide" and case.layout.premium == "none"]
    assert wide
    for case, reading in wide:
        assert "stopped short" in str(case.later().refusal(cut_short(case, reading)))


@pytest.mark.parametrize(
    ("module", "name", "fault", "change"),
    [
        (sheets, "_followed", lambda views, *_: views, None),
        (sheets, "changed_words", lambda *_: (), "millions"),
        (sheets, "changed_words", lambda *_: (), "new line"),
        (outline, "look_of_ages", lambda view: "", "other first age"),
    ],
)
def test_a_fault_in_following_is_caught_as_a_misreading(cases, monkeypatch, module, name, fault, change):
    monkeypatch.setattr(module, name, fault)

    def read_later_files():
        for case, reading in cases:
            case.later(**changes_of(case.layout).get(change, {})).refusal(reading)

    with pytest.raises(MisreadError):
        read_later_files()
