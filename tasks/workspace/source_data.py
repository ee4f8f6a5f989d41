"""From a workspace's source to the triangles that it works on."""

from typing import Any

import pandas as pd

from runoff.core.files import checksum
from runoff.core.triangle import Triangle
from runoff.errors import InputError, listed
from runoff.intake import selection, tidy
from runoff.intake.headers import BASES
from runoff.intake.premium import require_premium_positive
from runoff.intake.reader import read
from runoff.intake.schedule_p import sources
from tasks.workspace.folder import Workspace


def pulled(workspace: Workspace) -> tuple[pd.DataFrame, dict[str, Any]]:
    """One tidy table, and a record of where it came from."""
    settings, root = workspace.settings.pull, workspace.root
    if settings.source == "package":
        return sources.from_package()
    if settings.source == "cas":
        return sources.from_cas(settings.cas, root, workspace.private / "downloads")
    reading = read(
        [root / name for name in settings.files], settings.read, root / settings.premium if settings.premium else None
    )
    for triangle in reading.triangles:
        triangle.require_sound()
    files = {name: checksum(root / name) for name in (*settings.files, settings.premium) if name}
    source = {"source": "files", "files": files, "read": reading.descriptions, "notes": reading.notes}
    return tidy.to_table(reading.triangles), source


def selected(workspace: Workspace, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The chosen triangles as a tidy table, and the verdict on each candidate."""
    settings = workspace.settings.select
    table = selection.candidates(table, settings)
    verdicts = selection.select(table, settings)
    chosen = tidy.to_triangles(table.merge(verdicts.loc[verdicts["selected"], tidy.KEY]))
    if workspace.settings.pull.source == "files":
        for triangle in chosen:
            require_premium_positive(triangle)
            _require_above_floor(triangle, settings.floor)
    return tidy.to_table(triangle.floored(settings.floor) for triangle in chosen), verdicts


def line_names(workspace: Workspace, table: pd.DataFrame) -> set[str]:
    """Those that the selections may name."""
    lines, bases = set(table["line"]), BASES if workspace.settings.pull.read.basis else ()
    return lines | {f"{line} {basis}".strip() for line in lines for basis in bases}


def _require_above_floor(triangle: Triangle, floor: float | None) -> None:
    """The floor is there for amounts that are not positive. One that raises others is in the wrong unit."""
    for measure, raised in triangle.floored(floor).values.items():
        if cells := triangle.cells((triangle.values[measure] > 0) & (raised > triangle.values[measure])):
            raise InputError(
                f"select.floor is {floor:g}, which would raise the positive {measure} amounts of {triangle.name} at "
                f"{listed(cells, 3)}; set it lower, or to null"
            )
