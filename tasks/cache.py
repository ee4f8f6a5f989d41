"""The content-addressed cache of fits, and of the results computed from them. It lies outside DVC's outs."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from runoff.files import write
from runoff.tables import Rows

ROWS_FORMAT = 1


@dataclass(frozen=True)
class Cache:
    root: Path

    def fit_path(self, key: str) -> Path:
        return self.root / "fits" / f"{key}.npz"

    def read_fit(self, key: str) -> bytes | None:
        try:
            return self.fit_path(key).read_bytes()
        except FileNotFoundError:
            return None

    def write_fit(self, key: str, content: bytes) -> None:
        write(self.fit_path(key), content)

    def prune(self, keep: Collection[str]) -> tuple[int, int]:
        """Delete every fit but those with these keys, and all kept rows. Returns the files and bytes removed."""
        paths = [path for name in ("fits", "rows") for path in (self.root / name).glob("*") if path.stem not in keep]
        size = sum(path.stat().st_size for path in paths)
        for path in paths:
            path.unlink()
        return len(paths), size

    def read_rows(self, key: str) -> Rows | None:
        try:
            stored = json.loads((self.root / "rows" / f"{key}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return stored["rows"] if stored["format"] == ROWS_FORMAT else None

    def write_rows(self, key: str, rows: Rows) -> None:
        write(self.root / "rows" / f"{key}.json", json.dumps({"format": ROWS_FORMAT, "rows": rows}))
