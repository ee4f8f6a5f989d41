"""The content-addressed cache of fits, and of the results computed from them.

It is not DVC's, which deletes a stage's outs before a rerun, nor Prefect's, which would pickle whole tasks' results
where this keeps each model's, in a format that later versions can read.
"""

import json
from dataclasses import dataclass
from pathlib import Path

from runoff.core.csv_tables import Rows
from runoff.core.files import write
from tasks.workspace.folder import FIT_CACHE, ROW_CACHE

ROWS_FORMAT = 1


@dataclass(frozen=True)
class Cache:
    root: Path

    def fit_path(self, key: str) -> Path:
        return self.root / FIT_CACHE / f"{key}.npz"

    def read_fit(self, key: str) -> bytes | None:
        try:
            return self.fit_path(key).read_bytes()
        except FileNotFoundError:
            return None

    def write_fit(self, key: str, content: bytes) -> None:
        write(self.fit_path(key), content)

    def read_rows(self, key: str) -> Rows | None:
        try:
            stored = json.loads((self.root / ROW_CACHE / f"{key}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return stored["rows"] if stored["format"] == ROWS_FORMAT else None

    def write_rows(self, key: str, rows: Rows) -> None:
        write(self.root / ROW_CACHE / f"{key}.json", json.dumps({"format": ROWS_FORMAT, "rows": rows}))
