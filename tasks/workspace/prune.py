"""Free the space of fits that the present results do not use."""

from pathlib import Path

from runoff.core.csv_tables import read_csv
from tasks.workspace.folder import FIT_CACHE, FIT_INDEX, PRIVATE, ROW_CACHE
from tasks.workspace.lock import locked


def prune(root: Path, everything: bool) -> tuple[int, int]:
    """Returns the files and bytes removed. Retained fits and DVC's own cache are not touched."""
    with locked(root):
        keep = set() if everything or not (root / FIT_INDEX).exists() else set(read_csv(root / FIT_INDEX)["key"])
        cached = [path for name in (FIT_CACHE, ROW_CACHE) for path in (root / PRIVATE / name).glob("*")]
        unused = [path for path in cached if path.name.partition(".")[0] not in keep]
        size = sum(each.st_size for each in map(Path.stat, unused) if each.st_nlink == 1)
        for path in unused:
            path.unlink()
        return len(unused), size
