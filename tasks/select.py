"""The select stage: choose the triangles."""

from runoff.core.triangle import Triangle
from runoff.errors import InputError, listed
from runoff.intake import selection, tidy
from runoff.intake.premium import require_premium_positive
from tasks.execution.stage_task import stage_task
from tasks.workspace.folder import Workspace


@stage_task("select")
def run(workspace: Workspace) -> None:
    settings = workspace.settings.select
    table = selection.candidates(tidy.read_table(workspace.existing("data/triangles.parquet")), settings)
    verdicts = selection.select(table, settings)
    chosen = tidy.to_triangles(table.merge(verdicts.loc[verdicts["selected"], tidy.KEY]))
    if workspace.settings.pull.source == "files":
        for triangle in chosen:
            require_premium_positive(triangle)
            _require_above_floor(triangle, settings.floor)
    floored = tidy.to_table(triangle.floored(settings.floor) for triangle in chosen)
    tidy.write_table(floored, workspace.root / "data/selected.parquet")
    workspace.write("results/selection.csv", verdicts)


def _require_above_floor(triangle: Triangle, floor: float | None) -> None:
    """The floor is there for amounts that are not positive. One that raises others is in the wrong unit."""
    for measure, raised in triangle.floored(floor).values.items():
        if cells := triangle.cells((triangle.values[measure] > 0) & (raised > triangle.values[measure])):
            raise InputError(
                f"select.floor is {floor:g}, which would raise the positive {measure} amounts of {triangle.name} at "
                f"{listed(cells, 3)}; set it lower, or to null"
            )
