"""One run at a time in a workspace, and only on settings that have been checked."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from runoff.core import files
from runoff.errors import InputError
from tasks.workspace import settings as params
from tasks.workspace.checks import check
from tasks.workspace.folder import PRIVATE, Workspace, require_workspace


class BusyError(InputError):
    """Another run holds the workspace."""


@contextmanager
def locked(root: Path) -> Iterator[None]:
    """Keep other runs out. The system drops the lock when a process dies, so none goes stale."""
    require_workspace(root)
    (root / PRIVATE).mkdir(exist_ok=True)
    lock = FileLock(root / PRIVATE / "lock")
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
    with locked(root):
        settings, text = params.load(root / "params.yaml", changes or {})
        workspace = Workspace(root, settings)
        check(workspace)
        if text is not None:
            files.write(root / "params.yaml", text)
        yield workspace
