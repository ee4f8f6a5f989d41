"""The select stage chooses, among the triangles that were pulled, those that the later stages work on."""

import pandas as pd

from runoff.booking.set_aside import without_set_aside
from runoff.intake import tidy
from tasks.workspace import source_data
from tasks.workspace.folder import SELECTED_TRIANGLES, WHOLE_AMOUNTS, Workspace


def run(workspace: Workspace) -> None:
    """Save the chosen triangles, and the verdict on each candidate."""
    table, verdicts = source_data.select_triangles(workspace, workspace.pulled_table())
    tidy.write_table(_with_losses_set_aside(workspace, table), workspace.root / SELECTED_TRIANGLES)
    workspace.write_result("selection", verdicts)


def _with_losses_set_aside(workspace: Workspace, table: pd.DataFrame) -> pd.DataFrame:
    """Take out of a tidy table what the selections set aside, so that no model sees it. Keep the whole beside."""
    selections = workspace.selections()
    if not selections.sets_losses_aside:
        return table
    remainders = []
    for triangle in workspace.triangles(table):
        with selections.located(triangle):
            remainders.append(without_set_aside(triangle, selections.of(triangle).set_aside))
    whole = {name: table[loss] for name, loss in WHOLE_AMOUNTS.items() if loss in table}
    return tidy.to_table(remainders).assign(**whole)
