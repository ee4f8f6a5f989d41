"""Stage 2: choose the triangles."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from runoff import selection, tidy
from runoff.intake.checks import require_premium_positive
from tasks.workspace import Workspace


@task(cache_policy=NO_CACHE)
def select(workspace: Workspace) -> None:
    settings = workspace.settings.select
    table = tidy.read_table(workspace.existing("data/triangles.parquet"))
    verdicts = selection.select(table, settings)
    chosen = tidy.to_triangles(table.merge(verdicts.loc[verdicts["selected"], tidy.KEY]))
    if workspace.settings.pull.source == "files":
        for triangle in chosen:
            require_premium_positive(triangle)
    floored = tidy.to_table(triangle.floored(settings.floor) for triangle in chosen)
    tidy.write_table(floored, workspace.root / "data/selected.parquet")
    workspace.write("results/selection.csv", verdicts)
