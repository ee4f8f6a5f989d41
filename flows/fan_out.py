"""Run a stage's batches as parallel tasks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from queue import SimpleQueue
from typing import Any

from prefect import Task
from prefect.context import FlowRunContext
from prefect.task_runners import ThreadPoolTaskRunner

from runoff.tables import Rows
from tasks import progress
from tasks.batches import Batch, Done, Unit
from tasks.cache import Cache
from tasks.workspace import Workspace


def task_runner(workspace: Workspace) -> Any:
    if (address := workspace.settings.run.dask) is None:
        return ThreadPoolTaskRunner(max_workers=workspace.workers)
    from prefect_dask import DaskTaskRunner

    return DaskTaskRunner(address=address)


def fan_out(workspace: Workspace, stage: str, task: Task[..., Done], batches: Sequence[Sequence[Unit]]) -> Rows:
    """Submit what the cache cannot answer, store each result as it arrives, and return all rows in order."""
    cache, fitted = Cache(workspace.private), 0
    results = {id(unit): cache.read_rows(unit.key) if unit.code else None for units in batches for unit in units}
    pending = [todo for units in batches if (todo := [unit for unit in units if results[id(unit)] is None])]
    with progress.bar(stage, len(pending)) as advance:
        for units, done in _completed(task, pending, cache, in_flight=_slots(workspace) + 1):
            fitted += len(done.fresh)
            while done.fresh:
                cache.write_fit(*done.fresh.popitem())
            for unit, rows in zip(units, done.rows, strict=True):
                results[id(unit)] = rows
                if unit.code:
                    cache.write_rows(unit.key, rows)
            advance()
    if fitted or stage == "fit":
        progress.say(stage, f"{fitted} new fit(s)")
    tables: Rows = defaultdict(list)
    for result in results.values():
        for name, table in (result or {}).items():
            tables[name] += table
    return tables


def _slots(workspace: Workspace) -> int:
    if workspace.settings.run.dask is None:
        return workspace.workers
    runner: Any = FlowRunContext.get().task_runner  # type: ignore[union-attr]
    return int(sum(runner.client.nthreads().values()))


def _completed(
    task: Task[..., Done], pending: list[list[Unit]], cache: Cache, in_flight: int
) -> Iterator[tuple[list[Unit], Done]]:
    """Only a few batches are loaded at a time, so memory does not grow with their number."""
    finished: SimpleQueue[tuple[list[Unit], Any]] = SimpleQueue()
    waiting, running = pending[::-1], 0
    while waiting or running:
        while waiting and running < in_flight:
            units = waiting.pop()
            name = " + ".join(dict.fromkeys(triangle.name for unit in units for triangle in unit.triangles))
            future = task.with_options(task_run_name=name.replace("{", "{{").replace("}", "}}")).submit(
                Batch(units, cache)
            )
            future.add_done_callback(lambda future, units=units: finished.put((units, future)))  # type: ignore[misc]
            running += 1
        units, future = finished.get()
        running -= 1
        yield units, future.result()
