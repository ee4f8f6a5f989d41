"""The select stage: choose the triangles."""

from runoff.intake import tidy
from tasks.workspace import source_data
from tasks.workspace.folder import Workspace


def run(workspace: Workspace) -> None:
    table, verdicts = source_data.selected(workspace, tidy.read_table(workspace.existing("data/triangles.parquet")))
    tidy.write_table(table, workspace.root / "data/selected.parquet")
    workspace.write("results/selection.csv", verdicts)
