"""`runoff prune` frees the space of cached fits that the present results do not use."""

from pathlib import Path
from typing import NamedTuple

from runoff.core.csv_tables import read_csv
from tasks.workspace.folder import FIT_CACHE, FIT_INDEX, PRIVATE, ROW_CACHE
from tasks.workspace.lock import locked


class Pruned(NamedTuple):
    """How many files were removed, and how many bytes that freed."""

    file_count: int
    freed_bytes: int


def prune(root: Path, everything: bool) -> Pruned:
    """Empty a workspace's cache of all but the fits in its index; with `everything`, of those too.

    Retained fits and DVC's own cache are not touched.
    """
    with locked(root):
        keys_in_use = set()
        if not everything and (root / FIT_INDEX).exists():
            keys_in_use = set(read_csv(root / FIT_INDEX)["key"])
        cached = [path for folder in (FIT_CACHE, ROW_CACHE) for path in (root / PRIVATE / folder).glob("*")]
        unused = [path for path in cached if _key_of(path) not in keys_in_use]
        freed_bytes = sum(_bytes_held_alone(path) for path in unused)
        for path in unused:
            path.unlink()
        return Pruned(len(unused), freed_bytes)


def _key_of(cached_file: Path) -> str:
    """Return the key in a name such as KEY.npz or KEY.paid.npz."""
    return cached_file.name.partition(".")[0]


def _bytes_held_alone(path: Path) -> int:
    """Return a file's size, or 0 if it has another hard link, such as a retained fit, which keeps the space in use."""
    status = path.stat()
    return status.st_size if status.st_nlink == 1 else 0
