"""The content-addressed cache of fits, and of the results computed from them.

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

ROWS_FORMAT = 1


@dataclass(frozen=True)
class Cache:
    root: Path
    compact: bool  # a study's fits are many, and are never retained

    @classmethod
    def of(cls, workspace: Workspace) -> "Cache":
        return cls(workspace.private, workspace.settings.pull.source != "files")

    def fit_path(self, key: str, loss: str) -> Path | None:
        """The file that a fit was written to, or else the link to its retained forecast of this loss."""
        return next((path for path in (self._path(key), self._path(f"{key}.{loss}")) if path.exists()), None)

    def read_fit(self, key: str, loss: str) -> bytes | None:
        return path.read_bytes() if (path := self.fit_path(key, loss)) else None

    def write_fit(self, key: str, content: bytes) -> None:
        write(self._path(key), content)

    def share(self, key: str, retained: Mapping[str, Path]) -> None:
        """Hold a fit as links to its retained files, which are by loss, and no longer as a copy."""
        for loss, path in retained.items():
            link(path, self._path(f"{key}.{loss}"))
        self._path(key).unlink(missing_ok=True)

    def _path(self, name: str) -> Path:
        return self.root / FIT_CACHE / f"{name}.npz"

    def read_rows(self, key: str) -> Rows | None:
        try:
            stored = json.loads((self.root / ROW_CACHE / f"{key}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return stored["rows"] if stored["format"] == ROWS_FORMAT else None

    def write_rows(self, key: str, rows: Rows) -> None:
        write(self.root / ROW_CACHE / f"{key}.json", json.dumps({"format": ROWS_FORMAT, "rows": rows}))
