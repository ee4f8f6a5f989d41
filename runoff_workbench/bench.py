"""What the page can ask for. The page holds its unsaved edits, and sends them all each time."""

import difflib
import re
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from runoff.booking.selections_file import Selections, decoded
from runoff.core import files
from runoff.core.settings_base import Options
from runoff.core.triangle import Triangle
from runoff.errors import InputError, SelectionError
from runoff_workbench import line_view
from runoff_workbench.book_view import Review, Summary, book_view
from runoff_workbench.desk import Desk
from runoff_workbench.draft import Saved
from runoff_workbench.edits import Edit
from runoff_workbench.runner import Runner
from tasks.workspace.folder import PRIVATE, SELECTIONS, Workspace
from tasks.workspace.lock import locked
from tasks.workspace.scaffold import OwnData, in_place

REPORTS = {
    "report.html": "text/html",
    "summary.pdf": "application/pdf",
    "report.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class ChangedOnDiskError(InputError):
    """Someone else has saved since the page was opened."""


class Asked(Options):
    base: str = ""  # the digest of the file that the edits are made to; empty for the file as it is now
    edits: tuple[Edit, ...] = ()
    new: bool = False  # the last edit is on trial
    line: str = ""
    measure: str = ""
    totals_only: bool = False  # work out one more of the other lines
    folder: str = ""


class Bench:
    """Over the workspace in `root`; or, given `data`, over files that have no workspace yet."""

    def __init__(self, root: Path, data: OwnData | None = None) -> None:
        self.root, self._data, self.runner = root, data, Runner()
        self._seen: dict[str, Saved] = {}
        self._open()

    def view(self, asked: Asked) -> dict[str, Any]:
        if not self._desk.is_current and not self.runner.running:
            self._open()
        saved, now = self._base(asked), self._on_disk()
        triangle = self._triangles.get(asked.line) or self._desk.triangles[0]
        review = self._tried(saved, asked, triangle) if asked.new else self._review(saved, asked.edits, triangle)
        summaries = self._summaries(review.selections, another=asked.totals_only)
        was = self._summary(triangle, saved.selections)
        return {
            "base": saved.digest,
            "stale": saved.digest != now.digest,
            "workspace": None if self._data else self.root.name,
            "folder": re.sub(r"[^\w -]", "_", self._data.files[0].stem) + "-reserves" if self._data else None,
            "read": self._desk.source.get("read", []),
            "notes": self._desk.source.get("notes", []),
            "reports": self.reports(),
            "book": book_view(self._desk.triangles, summaries),
            "line": None if asked.totals_only else line_view.line_view(review, asked.measure, was),
        }

    def difference(self, asked: Asked) -> dict[str, Any]:
        saved, content = self._to_save(asked)
        old, new = saved.text.splitlines(), decoded(content, SELECTIONS)[0].splitlines()
        return {"lines": list(difflib.unified_diff(old, new, lineterm="", n=4))[2:]}

    def save(self, asked: Asked) -> dict[str, Any]:
        """Not during a run, whose stages would read different selections."""
        if self.runner.running:
            raise InputError("the pipeline is running; save when it has finished")
        with locked(self.root) if (self.root / PRIVATE / "lock").exists() else nullcontext():
            saved, content = self._to_save(asked)
            self._require_unchanged(saved)
            files.write(saved.path.resolve(), content)
        return {}

    def run(self, _asked: Asked) -> dict[str, Any]:
        self._require_workspace()
        self.runner.start(self.root)
        return {}

    def make(self, asked: Asked) -> dict[str, Any]:
        from flows import launch

        if self._data is None:
            raise InputError("this is a workspace already")
        if not re.fullmatch(r"\w([\w .()-]{0,78}[\w)])?", asked.folder):
            raise InputError("name a new folder, in letters, digits, spaces and hyphens")
        if (root := self.root / asked.folder).exists():
            raise InputError(f"{asked.folder} exists already; choose another name")
        launch.init(root, self._data)
        self.root, self._data = root, None
        self._open()
        return {}

    def reports(self) -> list[str]:
        return [name for name in REPORTS if not self._data and (self.root / "results" / name).is_file()]

    def _open(self) -> None:
        self._desk = Desk(in_place(self.root, self._data) if self._data else Workspace.at(self.root))
        self._triangles = {triangle.name: triangle for triangle in self._desk.triangles}
        self._known: dict[tuple[str, str], Summary] = {}

    def _on_disk(self) -> Saved:
        now = Saved(self.root / SELECTIONS, b"") if self._data else Saved.at(self.root / SELECTIONS)
        return self._seen.setdefault(now.digest, now)

    def _base(self, asked: Asked) -> Saved:
        """With nothing unsaved, the page follows the file."""
        unsaved = len(asked.edits) > asked.new
        return self._seen[asked.base] if (unsaved or asked.new) and asked.base in self._seen else self._on_disk()

    def _review(self, saved: Saved, edits: tuple[Edit, ...], triangle: Triangle) -> Review:
        selections = saved.after(edits, self._triangles)
        selections.require_lines(self._desk.line_names)
        review = Review.of(self._desk, triangle, selections, compare=True)
        self._known[_key(triangle, selections)] = review.summary
        return review

    def _tried(self, saved: Saved, asked: Asked, triangle: Triangle) -> Review:
        """An edit is refused if it brings a fault. One that was there before does not stop its own mending."""
        try:
            review = self._review(saved, asked.edits, triangle)
            if review.fault:
                before = self._review(saved, asked.edits[:-1], triangle).fault
                if before is None or _reason(before) != _reason(review.fault):
                    raise review.fault
        except InputError as error:
            raise InputError(_reason(error)) from None
        return review

    def _summary(self, triangle: Triangle, selections: Selections) -> Summary:
        if (key := _key(triangle, selections)) not in self._known:
            self._known[key] = Review.of(self._desk, triangle, selections, compare=False).summary
        return self._known[key]

    def _summaries(self, selections: Selections, another: bool) -> list[Summary | None]:
        """Those that are known. A long book is worked out a line at a time, so that no click waits for it."""
        keys = {triangle: _key(triangle, selections) for triangle in self._desk.triangles}
        for triangle in [each for each, key in keys.items() if key not in self._known][: int(another)]:
            self._summary(triangle, selections)
        return [self._known.get(key) for key in keys.values()]

    def _to_save(self, asked: Asked) -> tuple[Saved, bytes]:
        self._require_workspace()
        self._require_unchanged(saved := self._seen.get(asked.base))
        assert saved is not None
        selections = saved.after(asked.edits, self._triangles)
        for triangle in {self._triangles[edit.line] for edit in asked.edits}:
            fault, before = (self._summary(triangle, each).wrong_choice for each in (selections, saved.selections))
            if fault and fault != before:
                raise InputError(f"{triangle.name}: {fault}")
        return saved, saved.content_after(asked.edits, self._triangles)

    def _require_unchanged(self, saved: Saved | None) -> None:
        if saved is None or saved.digest != self._on_disk().digest:
            raise ChangedOnDiskError(f"{SELECTIONS} has changed on disk since these edits began, so nothing was saved")

    def _require_workspace(self) -> None:
        if self._data:
            raise InputError("make the workspace first")


def _key(triangle: Triangle, selections: Selections) -> tuple[str, str]:
    return triangle.name, selections.of(triangle).model_dump_json(exclude_unset=True)


def _reason(fault: InputError) -> str:
    """Without its place in the file, where an unsaved edit has none."""
    return fault.reason if isinstance(fault, SelectionError) else str(fault)
