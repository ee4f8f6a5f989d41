"""The answers to the Read view's requests: show the files under the corrections, and preview and save the reading."""

import tempfile
from pathlib import Path
from typing import Any

from runoff.core import files
from runoff.errors import InputError
from runoff.intake.reader import Intake
from runoff.intake.reading.file import load_reading, save_reading
from runoff_workbench.data_files import DataFiles
from runoff_workbench.reading.editor import ReadingEditor
from runoff_workbench.reading.request import ReadRequest
from runoff_workbench.reading.view import read_view
from runoff_workbench.saving import ChangedOnDiskError, changed_lines
from tasks.workspace.folder import READING, Workspace


class ReadingRoutes:
    """The server's side of the Read view. It follows the files on disk, and opens them only when it is asked to.

    Args:
        root: The workspace's folder.
        bare_files: The user's files, if they have no workspace yet.
    """

    def __init__(self, root: Path, bare_files: DataFiles | None) -> None:
        self._root = root
        self._bare_files = bare_files
        self._editor: ReadingEditor | None = None

    def editor(self) -> ReadingEditor:
        """That of the files as they are now."""
        data = self._data_files()
        if self._editor is None or self._editor.digest != data.digest():
            self._editor = ReadingEditor(data)
        return self._editor

    def view(self, request: ReadRequest) -> dict[str, Any]:
        """All that the view draws. Raises InputError for a correction that cannot be made, but not for a refusal."""
        editor = self.editor()
        is_stale = bool(request.corrections) and request.base not in ("", editor.digest)
        return {
            "base": request.base if is_stale else editor.digest,
            "stale": is_stale,
            "is_saved": editor.data.reading is not None,
            **read_view(editor.after(request.corrections), editor.files.sheets, request),
        }

    def intake(self, request: ReadRequest) -> Intake:
        """What is read under the corrections. Raises InputError unless it is sound, and of the files that were seen."""
        self._require_unchanged(request)
        return self.editor().after(request.corrections).sound_intake()

    def difference(self, request: ReadRequest) -> dict[str, Any]:
        """What saving would change in reading.yaml, as the lines of a unified diff."""
        path = self._root / READING
        old_text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
        return {"lines": changed_lines(old_text, self._content_to_save(request).decode())}

    def save(self, request: ReadRequest) -> None:
        """Write the corrected reading to reading.yaml."""
        content = self._content_to_save(request)
        self._require_unchanged(request)  # again, as reading the files takes time
        files.write((self._root / READING).resolve(), content)

    def _content_to_save(self, request: ReadRequest) -> bytes:
        """The new reading.yaml. It is loaded back, so that none is saved that a run would not load."""
        with tempfile.TemporaryDirectory(prefix="runoff-") as folder:
            path = Path(folder) / READING
            save_reading(self.intake(request).reading_to_save(), path)
            load_reading(path)
            return path.read_bytes()

    def _require_unchanged(self, request: ReadRequest) -> None:
        if request.base != self._data_files().digest():
            raise ChangedOnDiskError(
                f"{READING} or the data has changed on disk since these corrections began, so nothing was saved"
            )

    def _data_files(self) -> DataFiles:
        if self._bare_files:
            return self._bare_files
        workspace = Workspace.at(self._root)
        if not workspace.settings.reads_own_files:
            raise InputError("this workspace studies Schedule P, and reads no file of yours")
        return DataFiles.of(workspace)
