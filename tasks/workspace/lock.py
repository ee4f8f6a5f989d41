"""A workspace is opened here for one run at a time, and only on settings that have been checked."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from runoff.core import files
from runoff.errors import InputError
from tasks.workspace.checks import check
from tasks.workspace.folder import PARAMS, PRIVATE, Workspace, require_workspace
from tasks.workspace.settings import load


class BusyError(InputError):
    """Another run holds the workspace."""


@contextmanager
def locked(root: Path) -> Iterator[None]:
    """Keep other runs out of the workspace in `root`, or raise `BusyError` at once if one is in it.

    The system drops the lock when a process dies, so none goes stale.
    """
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
def open_workspace(root: Path, changes: Mapping[str, Any] | None = None) -> Iterator[Workspace]:
    """Lock the workspace in `root`, check its settings, and yield it.

    `changes` are settings by dotted key, such as `fit.draws`. They are saved to params.yaml only if they are valid.
    """
    with locked(root):
        settings, new_text = load(root / PARAMS, changes or {})
        workspace = Workspace(root, settings)
        check(workspace)
        if new_text is not None:
            files.write(root / PARAMS, new_text)
        yield workspace
