"""Free the space of fits that the present results do not use."""

from pathlib import Path

from runoff.core.csv_tables import read_csv
from tasks.workspace.folder import FIT_CACHE, FIT_INDEX, PRIVATE, ROW_CACHE
from tasks.workspace.lock import locked


def prune(root: Path, everything: bool) -> tuple[int, int]:
    """Returns the files and bytes removed. Retained fits and DVC's own cache are not touched."""
    with locked(root):
        indexes = [] if everything else [root / FIT_INDEX, root / "results/hindsight.csv"]
        keep = {key for index in indexes if index.exists() for key in read_csv(index)["key"]}
        cached = [path for name in (FIT_CACHE, ROW_CACHE) for path in (root / PRIVATE / name).glob("*")]
        unused = [path for path in cached if path.stem not in keep]
        size = sum(path.stat().st_size for path in unused)
        for path in unused:
            path.unlink()
        return len(unused), size
