"""What the Read view asks for, without a browser."""

import awkward_files
import pytest
from awkward_files import YEARS, cumulative

import runoff
from runoff.errors import InputError
from runoff.intake.read_options import ReadOptions
from runoff_workbench.data_files import DataFiles
from runoff_workbench.page_request import PageRequest
from runoff_workbench.reading.cells import WINDOW_ROWS
from runoff_workbench.reading.request import Correction, ReadRequest
from runoff_workbench.saving import ChangedOnDiskError
from runoff_workbench.workbench import Workbench
from tasks.workspace.lock import BusyError, locked, open_workspace

EXPECTED = [[f"{amount:,}" for amount in cumulative(year)] for year in YEARS]


class Page:
    """Holds the unsaved corrections, as the page does."""

    def __init__(self, workbench):
        self.workbench = workbench
        self.corrections = []
        self.base = workbench.read(PageRequest())["base"]

    @classmethod
    def of(cls, path):
        return cls(Workbench(path.parent, DataFiles([path], None, ReadOptions())))

    def request(self, **shown):
        return PageRequest(reading=ReadRequest(base=self.base, corrections=self.corrections, **shown))

    def view(self, **shown):
        return self.workbench.read(self.request(**shown))

    def correct(self, kind, text="", **more):
        self.corrections.append(Correction(kind=kind, text=text, **more))
        return self.view()

    def enter(self, name, text):
        return self.correct("entry", text, name=name)

    def give_roles(self, *roles):
        for letter, role in zip("ABCD", roles, strict=False):
            self.correct("role", role, columns=letter)

    def answer(self, choice):
        return self.correct("answer", choice, name=self.view()["questions"][0]["name"])

    def field(self, name):
        return next((field["value"], field["grounds"]) for field in self.view()["fields"] if field["name"] == name)

    @property
    def amounts(self):
        return [list(filter(None, row)) for row in self.view()["result"]["amounts"]]


def wide(folder, ages=range(12, 97, 12), amounts=cumulative, title="Paid", rows=()):
    lines = [[title], ["Accident year", *ages], *rows, *([year, *amounts(year)] for year in YEARS)]
    path = folder / "wide.csv"
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return path


def reading_of(root, path):
    """Point the workspace at another file, with no reading.yaml, as one made by release 0.2.0 has none."""
    (root / "reading.yaml").unlink()
    with open_workspace(root, {"pull.files": [str(path.relative_to(root))]}):
        return Page(Workbench(root))


def test_unknown_headings_are_shown_and_given_roles(tmp_path):
    page = Page.of(awkward_files.unknown_headings(tmp_path))
    view = page.view()
    assert (view["result"], page.workbench.start(PageRequest())["screen"]) == (None, "read")
    assert [cell["text"] for cell in view["cells"]["rows"][0]["cells"]] == ["ZJ", "ZK", "ZW"]
    assert "--" not in view["questions"][0]["text"]
    for work in (page.workbench.view, page.workbench.make_workspace):
        with pytest.raises(InputError, match="must be settled first"):
            work(page.request().model_copy(update={"folder": "reserves"}))
    page.give_roles("origin", "development")
    page.answer("'ZW' is paid")
    assert page.amounts == EXPECTED
    assert page.workbench.view(page.request())["line"]["amounts"][0] == EXPECTED[0]
    page.correct("role", "incurred", columns="C")
    assert page.workbench.view(page.request())["line"]["measures"] == ["incurred"]
    assert [path.name for path in tmp_path.iterdir()] == ["extract.csv"]


def test_a_listing_is_corrected_and_added_up(tmp_path):
    page = Page.of(awkward_files.listing(tmp_path))
    page.enter("layout", "listing")
    page.give_roles("claim", "origin", "development", "paid")
    page.answer("they are movements")
    assert (page.amounts, page.field("rows")[0]) == (EXPECTED, "2-")


def test_a_long_listing_is_shown_by_a_window_of_its_head(tmp_path):
    path = awkward_files.listing(tmp_path, claims_a_year=1000)
    path.write_text(path.read_text().replace("F1,F2,F3,F4", "claim,accident date,payment date,paid"))
    page = Page.of(path)
    cells = page.view(top=10**9)["cells"]
    assert (len(cells["rows"]), cells["is_whole"], page.amounts) == (WINDOW_ROWS, False, EXPECTED)
    assert "grid" not in vars(page.workbench.reading.editor().files.sheets[0])


def test_a_step_that_is_refused_keeps_the_cells_and_can_be_undone(tmp_path):
    page = Page.of(wide(tmp_path))
    view = page.correct("role", "ignored", columns="B-I")
    assert view["result"] is None and view["questions"] and view["cells"]["rows"][2]["cells"][1]["text"] == "15000"
    page.correct("role", "incurred", columns="B-E")
    page.correct("role", "incurred", columns="F-I")
    assert page.amounts == EXPECTED
    reading = page.workbench.reading.intake(page.request().reading).reading
    assert list(reading.sheets[0].tables[0].columns) == ["A", "B-I"]
    page.corrections.clear()
    assert page.view()["result"]["measures"] == ["paid"]


def test_what_the_user_stated_outlasts_a_change_of_rows_or_of_measure(tmp_path):
    page = Page.of(wide(tmp_path, amounts=awkward_files.increments))
    page.enter("cumulative paid", "false")
    page.correct("skip", rows="10")
    page.correct("role", "incurred", columns="B-I")
    assert (page.amounts, page.field("cumulative incurred")) == (EXPECTED[:-1], ("false", "stated"))
    page.correct("read", rows="10")
    assert page.amounts == EXPECTED


def test_timing_is_proposed_again_under_other_headings(tmp_path):
    page = Page.of(wide(tmp_path, title="Paid," + ",".join(map(str, range(8)))))
    page.enter("header", "2")
    assert page.field("development unit")[0] == "months"
    page.enter("header", "1")
    view = page.enter("rows", "3-10")
    assert (page.field("development unit")[0], view["result"]["ages"][:2]) == ("years", [12, 24])
    assert page.enter("development unit", "quarters")["result"]["ages"][:2] == [3, 6]


def test_a_row_is_marked_as_prior_years_and_amounts_are_scaled(tmp_path):
    page = Page.of(wide(tmp_path, rows=[["Legacy", *range(70_000, 78_000, 1000)]]))
    page.correct("mark", "prior", rows="3")
    assert page.amounts == EXPECTED
    view = page.enter("scale", "1000")
    assert (page.amounts[-1], view["cells"]["rows"][2]["part"]) == ([EXPECTED[-1][0] + ",000"], "prior")
    assert "77,000,000" in view["result"]["prior"]


def test_ratios_are_multiplied_by_premium(tmp_path):
    def ratios(year):
        return [100_000, *(amount / 1000 for amount in cumulative(year))]

    page = Page.of(wide(tmp_path, ages=["Premium", *range(12, 97, 12)], amounts=ratios))
    page.enter("ratio_to", "premium")
    assert (page.amounts, page.field("scale")[0]) == (EXPECTED, "0.01")


def test_a_label_is_given_a_meaning(tmp_path):
    rows = [f"{year},{lag},Paid,{amount}" for year in YEARS for lag, amount in enumerate(cumulative(year), 1)]
    (tmp_path / "long.csv").write_text("\n".join(["origin,development,measure,value", *rows]))
    page = Page.of(tmp_path / "long.csv")
    assert page.field("Paid")[0] == "paid"
    assert page.correct("label", "incurred", columns="C", name="Paid")["result"]["measures"] == ["incurred"]


def test_two_columns_of_one_role_are_said_to_be_added(tmp_path):
    rows = [f"{year},{lag},{amount},1" for year in YEARS for lag, amount in enumerate(cumulative(year), 1)]
    (tmp_path / "long.csv").write_text("\n".join(["origin,development,paid,ZW", *rows]))
    page = Page.of(tmp_path / "long.csv")
    assert "Columns C and D of long.csv are added up as paid." in page.correct("role", "paid", columns="D")["notes"]
    assert page.amounts[-1] == [f"{cumulative(YEARS[-1])[0] + 1:,}"]


def test_a_guess_stands_out(tmp_path):
    view = Page.of(wide(tmp_path, title="")).view()
    assert [column["grounds"] == "guessed" for column in view["cells"]["columns"][:2]] == [False, True]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (Correction(kind="role", text="reserve"), "role"),
        (Correction(kind="entry", name="header", text="1-30"), "at most 20 rows"),
        (Correction(kind="entry", name="rows", text="9-3"), "write rows as"),
        (Correction(kind="entry", name="basis", text="retained"), "gross"),
        (Correction(kind="entry", name="cumulative paid", text="perhaps"), "boolean"),
        (Correction(kind="entry", name="scale", text="1,5"), "type a number"),
        (Correction(kind="entry", name="development shift", text="1.5"), "integer"),
        (Correction(kind="entry", name="grounds"), "no entry"),
        (Correction(kind="mark", rows="3", text="old"), "a label means"),
        (Correction(kind="skip", rows="3-"), "at most 1,000 rows"),
        (Correction(kind="add", text="ages"), "select the table's cells"),
        (Correction(kind="remove", table=1), "no such table"),
        (Correction(kind="remove", sheet=1), "no such sheet"),
        (Correction(kind="answer", text="it is paid"), "no longer asked"),
    ],
)
def test_a_correction_that_makes_no_reading_is_refused(tmp_path, bad, cause):
    page = Page.of(wide(tmp_path))
    page.corrections.append(bad)
    with pytest.raises(InputError, match=cause):
        page.view()


@pytest.mark.parametrize("content", [None, b"", b"PK\3\4 is no workbook"])
def test_a_file_that_cannot_be_opened_starts_no_workbench(tmp_path, content):
    if content is not None:
        (tmp_path / "a.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=r"a\.xlsx"):
        Workbench(tmp_path, DataFiles([tmp_path / "a.xlsx"], None, ReadOptions()))


def test_a_refused_workspace_with_no_reading_gets_one_only_when_it_is_saved(root):
    path = awkward_files.unknown_headings(root / "input")
    page = reading_of(root, path)
    assert page.workbench.start(PageRequest())["screen"] == "read"
    with pytest.raises(InputError, match="must be settled first"):
        page.workbench.save_reading(page.request())
    page.give_roles("origin", "development", "paid")
    assert any("role: development" in line for line in page.workbench.reading_difference(page.request())["lines"])
    assert not (root / "reading.yaml").exists()
    page.workbench.save_reading(page.request())
    assert page.workbench.view(PageRequest())["line"]["amounts"][0] == EXPECTED[0]
    assert runoff.read_triangle(path, reading=root / "reading.yaml").known("paid")[0].tolist() == cumulative(YEARS[0])


def test_a_reading_is_not_saved_during_a_run_or_over_a_change_on_disk(root):
    page = Page(Workbench(root))
    page.enter("currency", "USD")
    with locked(root), pytest.raises(BusyError):
        page.workbench.save_reading(page.request())
    theirs = (root / "reading.yaml").read_text() + "# checked\n"
    (root / "reading.yaml").write_text(theirs)
    assert page.view()["stale"]
    with pytest.raises(ChangedOnDiskError):
        page.workbench.save_reading(page.request())
    assert (root / "reading.yaml").read_text() == theirs


@pytest.mark.parametrize(("choice", "measure"), [("keep", "incurred"), ("afresh", "paid")])
@pytest.mark.parametrize(("old", "new"), [("Paid", "Paid claims, revised"), ("Accident year", "Origin")])
def test_a_changed_layout_is_shown_and_the_reading_kept_or_proposed_afresh(root, old, new, choice, measure):
    path = wide(root / "input")
    page = reading_of(root, path)
    page.correct("role", "incurred", columns="B-I")
    page.workbench.save_reading(page.request())
    path.write_text(path.read_text().replace(old, f'"{new}"'))
    page = Page(Workbench(root))
    view = page.view()
    assert page.workbench.start(PageRequest())["screen"] == "read"
    assert view["layout_changed"] and new in view["questions"][0]["text"] and view["result"] is None
    page.correct(choice)
    page.workbench.save_reading(page.request())
    line = Workbench(root).view(PageRequest())["line"]
    assert (line["measures"], line["amounts"][0]) == ([measure], EXPECTED[0])


def test_a_broken_reading_can_be_replaced(root):
    (root / "reading.yaml").write_text("sheets: [")
    page = Page(Workbench(root))
    assert "reading.yaml" in page.view()["questions"][0]["text"]
    page.correct("afresh")
    page.workbench.save_reading(page.request())
    assert page.workbench.start(PageRequest())["screen"] == "company"


def test_a_fault_that_no_reading_could_mend_starts_no_workbench(root):
    with open_workspace(root, {"select.floor": 10_000}), pytest.raises(InputError, match=r"select\.floor"):
        Workbench(root)
