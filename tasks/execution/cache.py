"""The cache keeps fits, and the results computed from them, under a hash of all that they depend on.

It is not DVC's, which deletes a stage's outs before a rerun, nor Prefect's, which would pickle whole tasks' results
where this keeps each model's, in a format that later versions can read.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from runoff.core.csv_tables import Rows
from runoff.core.files import link, write
from tasks.workspace.folder import FIT_CACHE, ROW_CACHE, Workspace

ROWS_FORMAT = 1  # rows stored in any other format count as missing


@dataclass(frozen=True)
class Cache:
    """One workspace's cache. A fit is found by its job's key, and a unit's rows by the unit's key.

    Attributes:
        root: The workspace's private folder.
        compact: Whether to store fits in the compact form. A study does: its fits are many, and are never retained.
    """

    root: Path
    compact: bool

    @classmethod
    def for_workspace(cls, workspace: Workspace) -> "Cache":
        return cls(workspace.private, compact=not workspace.settings.reads_own_files)

    def fit_path(self, key: str, loss: str) -> Path | None:
        """Find the file that a fit was written to, or else the link to its retained forecast of this loss."""
        for path in (self._fit_file(key), self._link_file(key, loss)):
            if path.exists():
                return path
        return None

    def read_fit(self, key: str, loss: str) -> bytes | None:
        """Return the stored fit that holds this job's forecast of this loss, or None."""
        path = self.fit_path(key, loss)
        return path.read_bytes() if path else None

    def write_fit(self, key: str, content: bytes) -> None:
        write(self._fit_file(key), content)

    def link_fit(self, key: str, retained_by_loss: Mapping[str, Path]) -> None:
        """Hold a fit as links to its retained files, and no longer as a copy."""
        for loss, path in retained_by_loss.items():
            link(path, self._link_file(key, loss))
        self._fit_file(key).unlink(missing_ok=True)

    def read_rows(self, key: str) -> Rows | None:
        """Return a unit's stored rows; None if they are missing, damaged or in another format."""
        try:
            stored = json.loads(self._rows_file(key).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return stored["rows"] if stored["format"] == ROWS_FORMAT else None

    def write_rows(self, key: str, rows: Rows) -> None:
        write(self._rows_file(key), json.dumps({"format": ROWS_FORMAT, "rows": rows}))

    def _fit_file(self, key: str) -> Path:
        return self.root / FIT_CACHE / f"{key}.npz"

    def _link_file(self, key: str, loss: str) -> Path:
        return self.root / FIT_CACHE / f"{key}.{loss}.npz"

    def _rows_file(self, key: str) -> Path:
        return self.root / ROW_CACHE / f"{key}.json"
