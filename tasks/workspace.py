"""A folder with params.yaml and dvc.yaml, and the files that the stages pass to one another."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from runoff import files, tidy
from runoff.errors import InputError
from runoff.tables import read_csv, write_csv
from runoff.triangle import Triangle
from tasks import settings as params
from tasks.environment import cores


class BusyError(InputError):
    """Another run holds the workspace."""


@dataclass(frozen=True)
class Workspace:
    root: Path
    settings: params.Settings

    @classmethod
    def at(cls, root: Path) -> "Workspace":
        """As params.yaml stands, without the lock or the checks of `opened`."""
        require_workspace(root)
        return cls(root, params.load(root / "params.yaml", {})[0])

    @property
    def private(self) -> Path:
        """Caches, locks and logs: not versioned, and safe to delete when nothing is running."""
        return self.root / ".runoff"

    @property
    def workers(self) -> int:
        return self.settings.run.workers or cores()

    def existing(self, name: str) -> Path:
        if not (self.root / name).exists():
            raise InputError(f"{name} is missing: run the earlier stages first, with `runoff run` or `dvc repro`")
        return self.root / name

    def triangles(self) -> list[Triangle]:
        return tidy.to_triangles(tidy.read_table(self.existing("data/selected.parquet")))

    def read(self, name: str) -> pd.DataFrame:
        return read_csv(self.existing(name))

    def write(self, name: str, table: pd.DataFrame) -> None:
        write_csv(table, self.root / name)

    def read_json(self, name: str) -> Any:
        return json.loads(self.existing(name).read_text(encoding="utf-8"))

    def write_json(self, name: str, value: Any) -> None:
        files.write(self.root / name, json.dumps(value, indent=2, allow_nan=False) + "\n")


def require_workspace(root: Path) -> None:
    for name in ("params.yaml", "dvc.yaml"):
        if not (root / name).is_file():
            raise InputError(f"{root} is not a workspace, as it has no {name}; make one with `runoff init DIR`")


@contextmanager
def locked(root: Path) -> Iterator[None]:
    """Keep other runs out. The system drops the lock when a process dies, so none goes stale."""
    require_workspace(root)
    (root / ".runoff").mkdir(exist_ok=True)
    lock = FileLock(root / ".runoff" / "lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise BusyError(f"another run is using {root}; try again when it has finished") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def opened(root: Path, changes: Mapping[str, Any] | None = None) -> Iterator[Workspace]:
    """Lock the workspace and check its settings. `changes` are saved only if they are valid."""
    from tasks.checks import check

    with locked(root):
        settings, text = params.load(root / "params.yaml", changes or {})
        workspace = Workspace(root, settings)
        check(workspace)
        if text is not None:
            files.write(root / "params.yaml", text)
        yield workspace
