"""The pull stage saves the source data as one tidy table, with a record of where it came from."""

from runoff.core.files import checksum
from runoff.intake import tidy
from tasks.execution import progress
from tasks.workspace import source_data
from tasks.workspace.folder import PULLED_TRIANGLES, SOURCE_RECORD, Workspace


def run(workspace: Workspace) -> None:
    """Read the source that the settings name, say what was read, and save it under data/."""
    table, source = source_data.pull_source(workspace, workspace.selections().claim_sets)
    progress.say_reading(source.get("read", []), source.get("notes", []))
    path = workspace.root / PULLED_TRIANGLES
    tidy.write_table(table, path)
    workspace.write_json(SOURCE_RECORD, {"format": 1, **source, "checksum": checksum(path)})
