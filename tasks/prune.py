"""Free the space of fits that the present results do not use."""

from pathlib import Path

from runoff.tables import read_csv
from tasks.cache import Cache
from tasks.workspace import locked


def prune(root: Path, everything: bool) -> tuple[int, int]:
    """Returns the files and bytes removed. Retained fits and DVC's own cache are not touched."""
    with locked(root):
        index = root / "data/fits.csv"
        keep = set(read_csv(index)["key"]) if index.exists() and not everything else set()
        return Cache(root / ".runoff").prune(keep)
