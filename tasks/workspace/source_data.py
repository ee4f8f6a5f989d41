"""These functions lead from a workspace's source to the triangles that it works on. They write no result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from runoff.core.files import checksum
from runoff.core.listed_claims import ClaimSet
from runoff.core.triangle import Triangle
from runoff.errors import InputError, listed
from runoff.intake import selection, tidy
from runoff.intake.reader import read, require_premium_positive
from runoff.intake.schedule_p import sources
from runoff.intake.vocabulary import BASES
from tasks.workspace.folder import Workspace

MOST_CELLS_IN_A_MESSAGE = 3  # enough for the user to find the fault


class PulledData(NamedTuple):
    """All that a workspace's source holds.

    Attributes:
        table: Every triangle, in one tidy table.
        source: Where they came from, as it is saved in data/source.json.
    """

    table: pd.DataFrame
    source: dict[str, Any]


class SelectedData(NamedTuple):
    """What the settings under `select` choose from the pulled triangles.

    Attributes:
        table: The chosen triangles, with the floor applied, as a tidy table.
        verdicts: A row for each candidate, which says whether it was chosen.
    """

    table: pd.DataFrame
    verdicts: pd.DataFrame


def pull_source(workspace: Workspace, claim_sets: Sequence[ClaimSet] = ()) -> PulledData:
    """Read the source that the settings under `pull` name, and in a listing record these sets of claims."""
    settings = workspace.settings.pull
    if settings.source == "package":
        return PulledData(*sources.from_package())
    if settings.source == "cas":
        return PulledData(*sources.from_cas(settings.cas, workspace.root, workspace.private / "downloads"))
    return _read_own_files(workspace, claim_sets)


def select_triangles(workspace: Workspace, table: pd.DataFrame) -> SelectedData:
    """Choose the triangles to work on from `table`, the tidy table of all that were pulled."""
    settings = workspace.settings.select
    candidates = selection.candidates(table, settings)
    verdicts = selection.select(candidates, settings)
    chosen_keys = verdicts.loc[verdicts["selected"], tidy.KEY]
    chosen = tidy.to_triangles(candidates.merge(chosen_keys))
    if workspace.settings.reads_own_files:
        for triangle in chosen:
            require_premium_positive(triangle)
            _require_above_floor(triangle, settings.floor)
    floored = tidy.to_table(triangle.floored(settings.floor) for triangle in chosen)
    return SelectedData(floored, verdicts)


def line_names(workspace: Workspace, table: pd.DataFrame) -> set[str]:
    """Return the lines that the selections may name, given the tidy `table` of all that were pulled.

    If the settings pick one basis, such as net, a line may also be named with any basis after it.
    """
    lines = set(table["line"])
    if not workspace.settings.pull.read.basis:
        return lines
    return lines | {f"{line} {basis}".strip() for line in lines for basis in BASES}


def _read_own_files(workspace: Workspace, claim_sets: Sequence[ClaimSet]) -> PulledData:
    """Read and check the user's files. Their record has each file's checksum, what was read, and any doubts."""
    settings = workspace.settings.pull
    root = workspace.root
    premium = root / settings.premium if settings.premium else None
    paths = [root / name for name in settings.files]
    intake = read(paths, settings.read, premium, saved=workspace.reading(), claim_sets=claim_sets)
    intake.require_sound()
    checksums = {name: checksum(root / name) for name in (*settings.files, settings.premium) if name}
    source = {"source": "files", "files": checksums, "read": intake.descriptions, "notes": intake.notes}
    return PulledData(tidy.to_table(intake.to_book), source)


def _require_above_floor(triangle: Triangle, floor: float | None) -> None:
    """Refuse a floor that would raise a positive amount. A floor is for the others, so it is in the wrong unit."""
    for measure, floored in triangle.floored(floor).values.items():
        amounts = triangle.values[measure]
        raised_cells = triangle.cells((amounts > 0) & (floored > amounts))
        if raised_cells:
            raise InputError(
                f"select.floor is {floor:g}, which would raise the positive {measure} amounts of {triangle.name} at "
                f"{listed(raised_cells, MOST_CELLS_IN_A_MESSAGE)}; set it lower, or to null"
            )
