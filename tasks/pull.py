"""Stage 1: the source data as one tidy table, with a record of where it came from."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from runoff import tidy
from runoff.files import checksum
from runoff.schedule_p import sources
from tasks.workspace import Workspace


@task(cache_policy=NO_CACHE)
def pull(workspace: Workspace) -> None:
    settings = workspace.settings.pull
    if settings.source == "package":
        table, source = sources.from_package()
    else:
        table, source = sources.from_cas(settings.cas, workspace.root, workspace.private / "downloads")
    path = workspace.root / "data/triangles.parquet"
    tidy.write_table(table, path)
    workspace.write_json("data/source.json", {"format": 1, **source, "checksum": checksum(path)})
