"""The answers to the page's requests: show a view, save the edits, start a run, make a workspace."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from runoff.booking.selections_file import Selections, decoded
from runoff.core import files
from runoff.core.listed_claims import ClaimSet
from runoff.core.triangle import Triangle
from runoff.errors import InputError, SelectionError
from runoff_workbench.book_view import book_view, in_natural_order
from runoff_workbench.close_routes import CloseRoutes, reports_in
from runoff_workbench.company_view import CompanyView
from runoff_workbench.data_files import DataFiles
from runoff_workbench.edit import Edit
from runoff_workbench.line_view import line_view
from runoff_workbench.page_request import PageRequest
from runoff_workbench.reading.editor import Attempt
from runoff_workbench.reading.routes import ReadingRoutes
from runoff_workbench.runner import PipelineRunner
from runoff_workbench.saved_selections import SavedSelections
from runoff_workbench.saving import ChangedOnDiskError, between_runs, changed_lines
from runoff_workbench.snapshot import WorkspaceSnapshot
from runoff_workbench.summaries import LineSummaries
from runoff_workbench.valuation_routes import ValuationRoutes
from tasks.workspace.folder import SELECTIONS, Workspace
from tasks.workspace.scaffold import workspace_in_memory

# Up to 80 characters, with no path separator and no dot or space at either end, so it stays inside its parent.
FOLDER_NAME = re.compile(r"\w([\w .()-]{0,78}[\w)])?")


class Workbench:
    """The server's side of the page. Each method that takes a request returns the JSON of its answer.

    Args:
        root: The workspace's folder or, given `data`, the folder in which one may be made.
        data: The user's files, if they have no workspace yet. Nothing can be saved or run until they have.

    Raises:
        InputError: If there is nothing to show. Files that are refused are shown, so that the user can correct them.
    """

    def __init__(self, root: Path, data: DataFiles | None = None) -> None:
        self.root = root
        self.runner = PipelineRunner()
        self.reading = ReadingRoutes(root, data)
        self._valuation = ValuationRoutes(root, self.runner)
        self._bare_files = data
        self._versions: dict[str, SavedSelections] = {}  # each selections.yaml seen so far, by its digest
        self._loaded: Attempt | Workspace | None = None  # what the snapshot is of
        self._first_screen()

    def start(self, _request: PageRequest) -> dict[str, Any]:
        """Which view the page opens on, and whether it has a Read view at all."""
        has_files = bool(self._bare_files) or Workspace.at(self.root).settings.reads_own_files
        return {"screen": self._first_screen(), "has_files": has_files}

    def read(self, request: PageRequest) -> dict[str, Any]:
        """All that the Read view draws, under its unsaved corrections."""
        return self._about_workspace() | self.reading.view(request.reading)

    def reading_difference(self, request: PageRequest) -> dict[str, Any]:
        """What saving would change in reading.yaml."""
        self._require_workspace()
        return self.reading.difference(request.reading)

    def save_reading(self, request: PageRequest) -> dict[str, Any]:
        """Write the corrected reading to reading.yaml, but not during a run."""
        self._require_workspace()
        with between_runs(self.root, self.runner):
            self.reading.save(request.reading)
        return {}

    def view(self, request: PageRequest) -> dict[str, Any]:
        """All that a line's view draws, under the unsaved edits. Raises InputError if the edit on trial is refused."""
        base = self._prepare(request)
        selections = self._selections(base, request.edits, is_on_trial=request.new)  # it may read the data again
        triangle = self._triangles.get(request.line) or in_natural_order(self._snapshot.triangles)[0]
        line = None
        if request.totals_only:
            self._summaries.work_out_next(selections)
        else:
            review = self._summaries.review(triangle, selections, compare=request.tab in ("", "Ultimates"))
            if request.new and review.fault and not self._had_a_fault(base, request.edits[:-1], triangle):
                raise InputError(_reason(review.fault))
            line = line_view(review, request, self._summaries.of(triangle, base.selections), self._snapshot)
        book = book_view(self._snapshot.triangles, self._summaries.known(selections))
        return self._about_edits(base) | {"book": book, "line": line}

    def company(self, request: PageRequest) -> dict[str, Any]:
        """All that the company's view draws. Each request works out one more of the lines that are pending."""
        base = self._prepare(request)
        selections = self._selections(base, request.edits, is_on_trial=request.new)
        self._summaries.work_out_next(selections, with_checks=True)
        known = zip(self._snapshot.triangles, self._summaries.known(selections, with_checks=True), strict=True)
        summaries = {triangle.name: summary for triangle, summary in known if summary}
        return self._about_edits(base) | {"company": CompanyView(self._snapshot, selections, summaries).as_json()}

    def closes(self, _request: PageRequest) -> dict[str, Any]:
        """All that the Close view draws, apart from a comparison."""
        return self._about_workspace() | self.closing.view()

    @property
    def closing(self) -> CloseRoutes:
        self._require_workspace()
        return CloseRoutes(self.root, self.runner)

    @property
    def valuation(self) -> ValuationRoutes:
        self._require_workspace()
        return self._valuation

    def difference(self, request: PageRequest) -> dict[str, Any]:
        """What saving would change in selections.yaml, as the lines of a unified diff."""
        base = self._version_to_replace(request)
        content = self._content_to_save(base, request.edits)
        new_text, _ = decoded(content, SELECTIONS)
        return {"lines": changed_lines(base.text, new_text)}

    def save(self, request: PageRequest) -> dict[str, Any]:
        """Write the edits to selections.yaml, but not during a run."""
        with between_runs(self.root, self.runner):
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
        """Make a workspace of the user's files, as corrected, in the new folder that the request names, and move in."""
        from flows import launch

        if self._bare_files is None:
            raise InputError("this is a workspace already")
        if not FOLDER_NAME.fullmatch(request.folder):
            raise InputError("name a new folder, in letters, digits, spaces and hyphens")
        root = self.root / request.folder
        if root.exists():
            raise InputError(f"{request.folder} exists already; choose another name")
        intake = self.reading.intake(request.reading)
        self._load_data(request)  # it refuses what a run would, before anything is written
        launch.init(root, self._bare_files.read_as(intake))
        self.root = root
        self.reading = ReadingRoutes(root, None)
        self._valuation = ValuationRoutes(root, self.runner)
        self._bare_files = None
        self._loaded = None
        return {}

    def reports(self) -> list[str]:
        """The names of the reports that a run has left in results/."""
        return [] if self._bare_files else reports_in(self.root)

    def _about_workspace(self) -> dict[str, Any]:
        """What the page shows above every view."""
        return {
            "workspace": None if self._bare_files else self.root.name,
            "folder": _suggested_folder(self._bare_files) if self._bare_files else None,
            "reports": self.reports(),
        }

    def _about_edits(self, base: SavedSelections) -> dict[str, Any]:
        """The same, with the version of selections.yaml that is being edited, and whether it is out of date."""
        return self._about_workspace() | {"base": base.digest, "stale": base.digest != self._version_on_disk().digest}

    def _first_screen(self) -> str:
        """The view to open on: `read`, `company`, or in a study `reserve`. Raises InputError if there is none."""
        if self._bare_files:
            self.reading.editor()  # it refuses files that cannot be opened
            return "read"
        try:
            self._load_data(PageRequest())
        except InputError:
            if Workspace.at(self.root).settings.reads_own_files and self.reading.editor().after([]).faults:
                return "read"
            raise
        return "company" if self._snapshot.workspace.settings.reads_own_files else "reserve"

    def _load_data(self, request: PageRequest) -> None:
        """Bring the snapshot up to date: with the workspace on disk, or with the corrections to files that lack one."""
        if self._bare_files:
            attempt = self.reading.editor().after(request.reading.corrections)
            if attempt is not self._loaded:
                self._take_snapshot(workspace_in_memory(self.root, self._bare_files.read_as(attempt.sound_intake())))
                self._loaded = attempt
        elif self._loaded is None or not (self._snapshot.is_current or self.runner.running):
            self._take_snapshot(Workspace.at(self.root))
            self._loaded = self._snapshot.workspace

    def _take_snapshot(self, workspace: Workspace, claim_sets: Sequence[ClaimSet] = ()) -> None:
        """Read the settings and data afresh, and forget every figure that rested on the old ones."""
        self._snapshot = WorkspaceSnapshot(workspace, claim_sets)
        self._triangles = {triangle.name: triangle for triangle in self._snapshot.triangles}
        self._summaries = LineSummaries(self._snapshot)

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

    def _prepare(self, request: PageRequest) -> SavedSelections:
        self._load_data(request)
        return self._base_version(request)

    def _selections(self, base: SavedSelections, edits: Sequence[Edit], is_on_trial: bool = False) -> Selections:
        """Make the edits to `base`, and look up any claims that it then names. A trial has no place in the file."""
        try:
            selections = base.selections_after(edits, self._triangles)
            selections.require_lines(self._snapshot.line_names)
            if not set(selections.claim_sets) <= set(self._snapshot.claim_sets):
                wanted = dict.fromkeys(
                    [*selections.claim_sets, *base.selections.claim_sets, *self._snapshot.claim_sets]
                )
                self._take_snapshot(self._snapshot.workspace, tuple(wanted))
        except InputError as error:
            if is_on_trial:
                raise InputError(_reason(error)) from None
            raise
        return selections

    def _had_a_fault(self, base: SavedSelections, edits: Sequence[Edit], triangle: Triangle) -> bool:
        """A fault that was there before does not refuse an edit, which may be one of several steps that mend it."""
        return bool(self._summaries.of(triangle, self._selections(base, edits)).fault)

    def _version_to_replace(self, request: PageRequest) -> SavedSelections:
        """The version of selections.yaml that the edits began on, which must still be the one on disk."""
        self._require_workspace()
        self._require_unchanged(request.base)
        return self._versions[request.base]

    def _content_to_save(self, base: SavedSelections, edits: Sequence[Edit]) -> bytes:
        """The new selections.yaml. Raises InputError if the edits bring a selection that a line's data cannot meet."""
        selections = self._selections(base, edits)
        saved = base.selections
        for triangle in self._snapshot.triangles:
            if selections.fingerprint(triangle) == saved.fingerprint(triangle):
                continue
            fault = self._summaries.of(triangle, selections).selection_fault
            if fault and not self._summaries.of(triangle, saved).fault:
                raise InputError(f"{triangle.name}: {fault}")
        return base.content_after(edits, self._triangles)

    def _require_unchanged(self, digest: str) -> None:
        """Refuse unless `digest` is of a selections.yaml that a page has been shown, and that is still on disk."""
        if digest not in self._versions or digest != self._version_on_disk().digest:
            raise ChangedOnDiskError(f"{SELECTIONS} has changed on disk since these edits began, so nothing was saved")

    def _require_workspace(self) -> None:
        if self._bare_files:
            raise InputError("make the workspace first")


def _suggested_folder(data: DataFiles) -> str:
    """A name for the new workspace, after the first of the user's files."""
    safe_stem = re.sub(r"[^\w -]", "_", data.paths[0].stem)
    return f"{safe_stem}-reserves"


def _reason(fault: InputError) -> str:
    """The fault's message without its place in the file, where an unsaved edit has none."""
    return fault.reason if isinstance(fault, SelectionError) else str(fault)
