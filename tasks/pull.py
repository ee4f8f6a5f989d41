"""The pull stage: the source data as one tidy table, with a record of where it came from."""

from typing import Any

import pandas as pd

from runoff.core.files import checksum
from runoff.intake import tidy
from runoff.intake.reader import read
from runoff.intake.schedule_p import sources
from tasks.execution import progress
from tasks.execution.stage_task import stage_task
from tasks.workspace.folder import Workspace


@stage_task("pull")
def run(workspace: Workspace) -> None:
    settings = workspace.settings.pull
    if settings.source == "package":
        table, source = sources.from_package()
    elif settings.source == "files":
        table, source = _own_files(workspace)
    else:
        table, source = sources.from_cas(settings.cas, workspace.root, workspace.private / "downloads")
    path = workspace.root / "data/triangles.parquet"
    tidy.write_table(table, path)
    workspace.write_json("data/source.json", {"format": 1, **source, "checksum": checksum(path)})


def _own_files(workspace: Workspace) -> tuple[pd.DataFrame, dict[str, Any]]:
    settings, root = workspace.settings.pull, workspace.root
    premium = root / settings.premium if settings.premium else None
    reading = read([root / name for name in settings.files], settings.read, premium)
    progress.say_reading(lines := reading.descriptions, reading.notes)
    for triangle in reading.triangles:
        triangle.require_sound()
    files = {name: checksum(root / name) for name in (*settings.files, settings.premium) if name}
    return tidy.to_table(reading.triangles), {"source": "files", "files": files, "read": lines, "notes": reading.notes}
