"""The select stage chooses, among the triangles that were pulled, those that the later stages work on."""

from runoff.intake import tidy
from tasks.workspace import source_data
from tasks.workspace.folder import SELECTED_TRIANGLES, Workspace


def run(workspace: Workspace) -> None:
    """Save the chosen triangles, and the verdict on each candidate."""
    table, verdicts = source_data.select_triangles(workspace, workspace.pulled_table())
    tidy.write_table(table, workspace.root / SELECTED_TRIANGLES)
    workspace.write_result("selection", verdicts)
