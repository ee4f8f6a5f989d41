"""What the page asks for, without a browser."""

import codecs
import shutil

import pytest
from support import ROOT

import runoff
from runoff.core.yaml_text import plain, read_yaml
from runoff.errors import InputError
from runoff_workbench.edit import Edit
from runoff_workbench.page_request import PageRequest
from runoff_workbench.saving import ChangedOnDiskError
from runoff_workbench.workbench import Workbench

AUTO, COMP = "Commercial auto 1988-1997", "Workers comp 1988-1997"
EXAMPLE = ROOT / "examples/three-lines-selections.yaml"


def edit(kind, line=AUTO, **more):
    return Edit(line=line, kind=kind, **more)


def request_with(workbench, *edits, **more):
    return PageRequest(base=workbench.view(PageRequest())["base"], edits=edits, line=edits[-1].line, **more)


def saved(root, *edits):
    workbench = Workbench(root)
    workbench.save(request_with(workbench, *edits))
    return plain(read_yaml((root / "selections.yaml").read_text(encoding="utf-8"), "selections.yaml"))


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def test_looking_writes_nothing_and_saving_writes_one_file(root):
    before, workbench = contents(root), Workbench(root)
    request = request_with(workbench, edit("factor", age=12, text="2.5", why="as last year"))
    workbench.view(request)
    assert "+          why: as last year" in workbench.difference(request)["lines"]
    assert contents(root) == before
    workbench.save(request)
    after = contents(root)
    assert [path.name for path in after if after[path] != before.get(path)] == ["selections.yaml"]
    assert after[root / "selections.yaml"].startswith(before[root / "selections.yaml"].partition(b"\n\n")[0])


def test_each_kind_of_edit_books_what_the_library_books_from_the_saved_file(root):
    shutil.copy(EXAMPLE, root / "selections.yaml")
    edits = [
        edit("exclude", origin="1990", age=24, why="one claim"),
        edit("include", measure="incurred", origin="1988", age=12),
        edit("average", text="simple", recent="5"),
        edit("factor", age=24, text="1.5"),
        edit("tail", text="1.04"),
        edit("loss_ratio", origin="1997", text="81.5%"),
        edit("weights", origin="1996", weights={"paid_bf": "25%", "incurred_chain_ladder": ".75"}),
        edit("amount", origin="1995", text="4,400.5"),
    ]
    workbench = Workbench(root)
    totals = [
        workbench.view(request_with(workbench, *edits[: n + 1], new=True))["line"]["results"] for n in range(len(edits))
    ]
    assert len({each["ultimate"][-1] for each in totals}) == len(edits)
    own = saved(root, *edits)["lines"]["Commercial auto"]
    assert own["expected_loss_ratio"] == {
        "default": {"value": 0.75, "why": "about the average of the earlier years"},
        "1997": 0.815,
    }
    triangle = runoff.read_triangle(ROOT / "examples/three-lines.xlsx", line="Commercial auto")
    table = runoff.book(triangle, root / "selections.yaml").summary()
    assert totals[-1]["ultimate"] == [f"{value:,.0f}" for value in table["ultimate"]]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (edit("factor", age=12, text="1,25"), "type a factor"),
        (edit("factor", age=12, text="-2"), "greater than 0"),
        (edit("factor", age=13, text="2"), "13"),
        (edit("tail", text="straight"), "weibull"),
        (edit("average", text="volume", recent="2.5"), "whole number"),
        (edit("exclude", origin="1888", age=12), "1888"),
        (edit("weights", origin="1997", weights={"paid_chain_ladder": "60%"}), "add"),
        (edit("weights", origin="1997", weights={"paid_bf": "1"}), "expected_loss_ratio"),
        (edit("amount", origin="1997", text="1e400"), "type an amount"),
    ],
)
def test_a_bad_entry_is_refused_and_cannot_be_saved(root, bad, cause):
    workbench, before = Workbench(root), contents(root)
    for work in (workbench.view, workbench.save):
        with pytest.raises(InputError, match=cause):
            work(request_with(workbench, bad, new=True))
    assert contents(root) == before


def test_an_edit_to_one_line_leaves_what_the_others_inherit(root):
    (root / "selections.yaml").write_text("default:\n  paid: {exclude: [{origin: 1989, age: 12}], recent: 5}\n")
    document = saved(root, edit("exclude", origin="1990", age=24), edit("average", COMP, text="volume"))
    assert document["default"] == {"paid": {"exclude": [{"origin": 1989, "age": 12}], "recent": 5}}
    assert [each["origin"] for each in document["lines"]["Commercial auto"]["paid"]["exclude"]] == [1989, 1990]
    assert document["lines"]["Workers comp"]["paid"]["recent"] == "all"


def test_a_selection_that_is_cleared_leaves_no_empty_sections(root):
    saved(root, edit("factor", age=12, text="2"))
    assert "lines" not in saved(root, edit("factor", age=12))


def test_a_file_from_notepad_keeps_its_mark_and_line_ends(root):
    (root / "selections.yaml").write_bytes(codecs.BOM_UTF8 + "# Zürich\r\nformat: 1\r\n".encode())
    saved(root, edit("factor", age=12, text="2"))
    content = (root / "selections.yaml").read_bytes()
    assert content.startswith(codecs.BOM_UTF8 + "# Zürich\r\n".encode())
    assert content.count(b"\n") == content.count(b"\r\n") > 2


def test_an_entry_shared_by_an_anchor_is_not_changed_for_both_lines(root):
    (root / "selections.yaml").write_text("lines:\n  Commercial auto: &a {paid: {recent: 5}}\n  Workers comp: *a\n")
    with pytest.raises(InputError, match="anchor"):
        saved(root, edit("factor", age=12, text="2"))


def test_a_file_that_changed_on_disk_is_not_overwritten(root):
    workbench = Workbench(root)
    request = request_with(workbench, edit("factor", age=12, text="2"))
    shutil.copy(EXAMPLE, root / "selections.yaml")
    assert workbench.view(request)["stale"]
    with pytest.raises(ChangedOnDiskError):
        workbench.save(request)
    assert (root / "selections.yaml").read_bytes() == EXAMPLE.read_bytes()
