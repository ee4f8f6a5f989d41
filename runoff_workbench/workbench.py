"""The answers to the page's requests: show a line, preview and save the edits, start a run, and make a workspace."""

import difflib
import re
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runoff.booking.selections_file import Selections, decoded
from runoff.core import files
from runoff.core.triangle import Triangle
from runoff.errors import InputError, SelectionError
from runoff_workbench.book_view import book_view
from runoff_workbench.edits import Edit
from runoff_workbench.line_review import LineReview, LineSummary, review_line
from runoff_workbench.line_view import line_view
from runoff_workbench.page_request import PageRequest
from runoff_workbench.runner import PipelineRunner
from runoff_workbench.saved_selections import SavedSelections
from runoff_workbench.snapshot import WorkspaceSnapshot
from tasks.workspace.folder import PRIVATE, SELECTIONS, Workspace
from tasks.workspace.lock import locked
from tasks.workspace.scaffold import OwnData, workspace_in_memory

# The only files of results/ that the page may open.
REPORT_MEDIA_TYPES = {
    "report.html": "text/html",
    "summary.pdf": "application/pdf",
    "report.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
# Up to 80 characters, with no path separator and no dot or space at either end, so it stays inside its parent.
FOLDER_NAME = re.compile(r"\w([\w .()-]{0,78}[\w)])?")
DIFF_CONTEXT_LINES = 4  # unchanged lines shown around each change
DIFF_HEADER_LINES = 2  # the `---` and `+++` that would name the two files


class ChangedOnDiskError(InputError):
    """Someone else has saved since the page was opened."""


@dataclass(frozen=True)
class _SummaryKey:
    """What a line's summary depends on, within one snapshot: the line's name, and its own choices as JSON."""

    line: str
    choices: str

    @classmethod
    def of(cls, triangle: Triangle, selections: Selections) -> "_SummaryKey":
        return cls(triangle.name, selections.of(triangle).model_dump_json(exclude_unset=True))


class Workbench:
    """The server's side of the page. Each method that takes a request returns the JSON of its answer.

    Args:
        root: The workspace's folder or, given `data`, the folder in which one may be made.
        data: The user's files, if they have no workspace yet. Nothing can be saved or run until they have.
    """

    def __init__(self, root: Path, data: OwnData | None = None) -> None:
        self.root = root
        self.runner = PipelineRunner()
        self._bare_files = data
        self._versions: dict[str, SavedSelections] = {}  # each selections.yaml seen so far, by its digest
        self._load_workspace()

    def view(self, request: PageRequest) -> dict[str, Any]:
        """All that the page draws, under its unsaved edits. Raises InputError if the edit on trial is refused."""
        if not self._snapshot.is_current and not self.runner.running:
            self._load_workspace()
        base = self._base_version(request)
        on_disk = self._version_on_disk()
        triangle = self._triangles.get(request.line) or self._snapshot.triangles[0]
        if request.new:
            review = self._review_new_edit(base, request.edits, triangle)
        else:
            review = self._review(base, request.edits, triangle)
        if request.totals_only:
            self._summarise_next_line(review.selections)
        summaries = self._known_summaries(review.selections)
        saved_summary = self._summary(triangle, base.selections)
        return {
            "base": base.digest,
            "stale": base.digest != on_disk.digest,
            "workspace": None if self._bare_files else self.root.name,
            "folder": _suggested_folder(self._bare_files) if self._bare_files else None,
            "read": self._snapshot.reading_descriptions,
            "notes": self._snapshot.reading_notes,
            "reports": self.reports(),
            "book": book_view(self._snapshot.triangles, summaries),
            "line": None if request.totals_only else line_view(review, request.measure, saved_summary),
        }

    def difference(self, request: PageRequest) -> dict[str, Any]:
        """What saving would change in selections.yaml, as the lines of a unified diff."""
        base = self._version_to_replace(request)
        content = self._content_to_save(base, request.edits)
        new_text, _ = decoded(content, SELECTIONS)
        diff = difflib.unified_diff(base.text.splitlines(), new_text.splitlines(), lineterm="", n=DIFF_CONTEXT_LINES)
        return {"lines": list(diff)[DIFF_HEADER_LINES:]}

    def save(self, request: PageRequest) -> dict[str, Any]:
        """Write the edits to selections.yaml, but not during a run, whose stages would read different selections."""
        if self.runner.running:
            raise InputError("the pipeline is running; save when it has finished")
        has_lock_file = (self.root / PRIVATE / "lock").exists()  # if not, taking the lock would write a second file
        with locked(self.root) if has_lock_file else nullcontext():
            base = self._version_to_replace(request)
            content = self._content_to_save(base, request.edits)
            self._require_unchanged(base.digest)  # again, as checking the edits takes time
            files.write(base.path.resolve(), content)
        return {}

    def run(self, _request: PageRequest) -> dict[str, Any]:
        """Start the pipeline, without waiting for it."""
        self._require_workspace()
        self.runner.start(self.root)
        return {}

    def make_workspace(self, request: PageRequest) -> dict[str, Any]:
        """Make a workspace of the user's files in the new folder that the request names, and move into it."""
        from flows import launch

        if self._bare_files is None:
            raise InputError("this is a workspace already")
        if not FOLDER_NAME.fullmatch(request.folder):
            raise InputError("name a new folder, in letters, digits, spaces and hyphens")
        root = self.root / request.folder
        if root.exists():
            raise InputError(f"{request.folder} exists already; choose another name")
        launch.init(root, self._bare_files)
        self.root = root
        self._bare_files = None
        self._load_workspace()
        return {}

    def reports(self) -> list[str]:
        """The names of the reports that a run has left in results/."""
        if self._bare_files:
            return []
        return [name for name in REPORT_MEDIA_TYPES if (self.root / "results" / name).is_file()]

    def _load_workspace(self) -> None:
        """Read the settings and data afresh, and forget every figure that rested on the old ones."""
        workspace = workspace_in_memory(self.root, self._bare_files) if self._bare_files else Workspace.at(self.root)
        self._snapshot = WorkspaceSnapshot(workspace)
        self._triangles = {triangle.name: triangle for triangle in self._snapshot.triangles}
        self._summaries: dict[_SummaryKey, LineSummary] = {}

    def _version_on_disk(self) -> SavedSelections:
        """selections.yaml as it is now. It is remembered, so that edits can still refer to it once it has changed."""
        path = self.root / SELECTIONS
        version = SavedSelections(path, b"") if self._bare_files else SavedSelections.read(path)
        return self._versions.setdefault(version.digest, version)

    def _base_version(self, request: PageRequest) -> SavedSelections:
        """The version of selections.yaml that the edits began on. With nothing unsaved, the page follows the file."""
        is_editing = bool(request.edits) or request.new
        if is_editing and request.base in self._versions:
            return self._versions[request.base]
        return self._version_on_disk()

    def _review(self, base: SavedSelections, edits: Sequence[Edit], triangle: Triangle) -> LineReview:
        """Book one line in full, under `base` with the edits made to it, and remember its summary."""
        selections = base.selections_after(edits, self._triangles)
        selections.require_lines(self._snapshot.line_names)
        review = review_line(self._snapshot, triangle, selections, compare=True)
        self._summaries[_SummaryKey.of(triangle, selections)] = review.summary
        return review

    def _review_new_edit(self, base: SavedSelections, edits: Sequence[Edit], triangle: Triangle) -> LineReview:
        """Book one line, but raise InputError if the last of the edits brings a fault.

        A fault that was there before does not refuse the edit, which may be a step towards mending it.
        """
        try:
            review = self._review(base, edits, triangle)
            if review.fault:
                earlier_fault = self._review(base, edits[:-1], triangle).fault
                if earlier_fault is None or _reason(earlier_fault) != _reason(review.fault):
                    raise review.fault
        except InputError as error:
            raise InputError(_reason(error)) from None
        return review

    def _summary(self, triangle: Triangle, selections: Selections) -> LineSummary:
        """One line's summary, which is worked out only if it is not known yet."""
        key = _SummaryKey.of(triangle, selections)
        if key not in self._summaries:
            self._summaries[key] = review_line(self._snapshot, triangle, selections, compare=False).summary
        return self._summaries[key]

    def _known_summaries(self, selections: Selections) -> list[LineSummary | None]:
        """The summary of each line, or None for one that has not been worked out under these selections."""
        return [self._summaries.get(_SummaryKey.of(triangle, selections)) for triangle in self._snapshot.triangles]

    def _summarise_next_line(self, selections: Selections) -> None:
        """Work out the first line that has no summary. A long book goes a line at a time, so no click waits for it."""
        for triangle in self._snapshot.triangles:
            if _SummaryKey.of(triangle, selections) not in self._summaries:
                self._summary(triangle, selections)
                return

    def _version_to_replace(self, request: PageRequest) -> SavedSelections:
        """The version of selections.yaml that the edits began on, which must still be the one on disk."""
        self._require_workspace()
        self._require_unchanged(request.base)
        return self._versions[request.base]

    def _content_to_save(self, base: SavedSelections, edits: Sequence[Edit]) -> bytes:
        """The new selections.yaml. Raises InputError if the edits bring a selection that a line's data cannot meet."""
        selections = base.selections_after(edits, self._triangles)
        edited_triangles = {self._triangles[edit.line] for edit in edits}
        for triangle in edited_triangles:
            fault = self._summary(triangle, selections).selection_fault
            saved_fault = self._summary(triangle, base.selections).selection_fault
            if fault and fault != saved_fault:
                raise InputError(f"{triangle.name}: {fault}")
        return base.content_after(edits, self._triangles)

    def _require_unchanged(self, digest: str) -> None:
        """Refuse unless `digest` is of a selections.yaml that a page has been shown, and that is still on disk."""
        if digest not in self._versions or digest != self._version_on_disk().digest:
            raise ChangedOnDiskError(f"{SELECTIONS} has changed on disk since these edits began, so nothing was saved")

    def _require_workspace(self) -> None:
        if self._bare_files:
            raise InputError("make the workspace first")


def _suggested_folder(data: OwnData) -> str:
    """A name for the new workspace, after the first of the user's files."""
    safe_stem = re.sub(r"[^\w -]", "_", data.files[0].stem)
    return f"{safe_stem}-reserves"


def _reason(fault: InputError) -> str:
    """The fault's message without its place in the file, where an unsaved edit has none."""
    return fault.reason if isinstance(fault, SelectionError) else str(fault)
