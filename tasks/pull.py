"""The pull stage: the source data as one tidy table, with a record of where it came from."""

from runoff.core.files import checksum
from runoff.intake import tidy
from tasks.execution import progress
from tasks.workspace import source_data
from tasks.workspace.folder import Workspace


def run(workspace: Workspace) -> None:
    table, source = source_data.pulled(workspace)
    progress.say_reading(source.get("read", []), source.get("notes", []))
    path = workspace.root / "data/triangles.parquet"
    tidy.write_table(table, path)
    workspace.write_json("data/source.json", {"format": 1, **source, "checksum": checksum(path)})
