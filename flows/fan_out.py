"""Run a stage's batches as parallel tasks, each after the tasks that worked on the same triangles."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from uuid import UUID

from prefect import State, Task
from prefect.client.schemas.objects import StateDetails
from prefect.context import FlowRunContext
from prefect.futures import PrefectFuture, as_completed
from prefect.states import Completed
from prefect.task_runners import ThreadPoolTaskRunner

from runoff.core.csv_tables import Rows
from tasks.execution import progress
from tasks.execution.batches import Batch, BatchResult, Unit
from tasks.execution.cache import Cache
from tasks.execution.rows import merge_rows
from tasks.workspace.folder import Workspace

MOST_TASKS = 500  # of a stage; beyond it, light batches share a task, which would otherwise cost more than their work
DRAWS_PER_BUNDLE = 40_000  # of the fits in such a shared task: trades the cost of more tasks against the size of each


@dataclass(frozen=True)
class Finished:
    """Names the task runs of a stage that has ended, for later tasks to wait for. Its results are on disk.

    Attributes:
        last: The id of the stage's last task run; None if it had none.
        by_triangle: The id of the task run that worked on each triangle, by the triangle's name.
    """

    last: UUID | None = None
    by_triangle: Mapping[str, UUID] = field(default_factory=dict)

    @classmethod
    def from_state(cls, state: State[Any]) -> "Finished":
        """Record a stage whose last task ended in this state, or raise what that task raised."""
        state.result()
        return cls(state.state_details.task_run_id)


class StageRows(NamedTuple):
    """What a stage's batches gave.

    Attributes:
        rows: Those of all the units, in order, whether they were cached or new.
        runs_by_triangle: The id of the task run that worked on each triangle, by name. A cached one has none.
    """

    rows: Rows
    runs_by_triangle: dict[str, UUID]


def task_runner(workspace: Workspace) -> Any:
    """Return Prefect's runner for the tasks: threads on this machine, or the Dask cluster that run.dask names."""
    address = workspace.settings.run.dask
    if address is None:
        return ThreadPoolTaskRunner(max_workers=workspace.workers)
    from prefect_dask import DaskTaskRunner

    return DaskTaskRunner(address=address)


def upstream(stages: Sequence[Finished], triangles: Sequence[str] = ()) -> list[State[Any]]:
    """List what a task waits for: each stage's work on the triangles of these names, or else the stage as a whole.

    They are bare states, as a future would keep its fits in memory, and Dask would send them on.
    """
    run_ids: list[UUID] = []
    for stage in stages:
        on_these_triangles = [stage.by_triangle[name] for name in triangles if name in stage.by_triangle]
        if on_these_triangles:
            run_ids += on_these_triangles
        elif stage.last:
            run_ids.append(stage.last)
    return [Completed(data=run_id, state_details=StateDetails(task_run_id=run_id)) for run_id in dict.fromkeys(run_ids)]


def fan_out(
    workspace: Workspace, task: Task[..., BatchResult], batches: Sequence[Sequence[Unit]], after: Sequence[Finished]
) -> StageRows:
    """Run the units whose results are not in the cache, and cache each result as it arrives.

    Args:
        workspace: Gives the cache and the workers.
        task: The stage's `run`, which takes a `Batch`.
        batches: The stage's work, as the units of each task.
        after: The stages that this one follows.
    """
    cache = Cache.for_workspace(workspace)
    rows_by_unit = {id(unit): _cached_rows(cache, unit) for units in batches for unit in units}
    pending = _pending_batches(batches, rows_by_unit)
    runs_by_triangle: dict[str, UUID] = {}
    new_fit_count = 0
    with progress.bar(task.name, len(pending)) as advance:
        for units, future in _run_as_tasks(workspace, task, pending, after):
            result = future.result()
            new_fit_count += result.new_fit_count
            _cache_result(cache, units, result)
            for unit, rows in zip(units, result.rows, strict=True):
                rows_by_unit[id(unit)] = rows
            for name in _triangle_names(units):
                runs_by_triangle[name] = future.state.state_details.task_run_id
            advance()
    if new_fit_count or task.name == "fit":
        progress.say(task.name, f"{new_fit_count} new fit(s)")
    all_rows = merge_rows(rows for rows in rows_by_unit.values() if rows)
    return StageRows(all_rows, runs_by_triangle)


def _cached_rows(cache: Cache, unit: Unit) -> Rows | None:
    """Return a unit's rows from the cache, or None. A unit without a digest of its code is never cached."""
    return cache.read_rows(unit.key) if unit.code else None


def _cache_result(cache: Cache, units: Sequence[Unit], result: BatchResult) -> None:
    """Store the fits that a task brought back, dropping each from memory, and then the rows of its units."""
    while result.fits_to_cache:
        key, content = result.fits_to_cache.popitem()
        cache.write_fit(key, content)
    for unit, rows in zip(units, result.rows, strict=True):
        if unit.code:
            cache.write_rows(unit.key, rows)


def _pending_batches(batches: Sequence[Sequence[Unit]], rows_by_unit: Mapping[int, Rows | None]) -> list[list[Unit]]:
    """Return the units of each task that must run: those with no rows yet in `rows_by_unit`, which is by `id(unit)`."""
    pending = []
    for units in batches:
        uncached = [unit for unit in units if rows_by_unit[id(unit)] is None]
        if uncached:
            pending.append(uncached)
    return _bundled(pending) if len(pending) > MOST_TASKS else pending


def _bundled(batches: list[list[Unit]]) -> list[list[Unit]]:
    """Join neighbouring batches while their fits have at most `DRAWS_PER_BUNDLE` draws in all. None is split."""
    bundles: list[list[Unit]] = []
    room = 0
    for units in batches:
        draws = sum(job.request.draws for unit in units for job in unit.jobs)
        if draws > room or not bundles:
            bundles.append([])
            room = DRAWS_PER_BUNDLE
        bundles[-1] += units
        room -= draws
    return bundles


def _run_as_tasks(
    workspace: Workspace, task: Task[..., BatchResult], pending: list[list[Unit]], after: Sequence[Finished]
) -> Iterator[tuple[list[Unit], Any]]:
    """Submit `task` for each of the `pending` batches, and yield each batch's units and future as it ends.

    Only a few are in flight, so memory does not grow with their number; `Task.map` would load them all at once.
    """
    most_in_flight = _worker_slots(workspace) + 1
    waiting = list(reversed(pending))
    running: dict[PrefectFuture[BatchResult], list[Unit]] = {}
    while waiting or running:
        while waiting and len(running) < most_in_flight:
            units = waiting.pop()
            running[_submit(workspace, task, units, after)] = units
        first_to_end = next(as_completed(list(running)))
        yield running.pop(first_to_end), first_to_end


def _submit(
    workspace: Workspace, task: Task[..., BatchResult], units: list[Unit], after: Sequence[Finished]
) -> PrefectFuture[BatchResult]:
    """Start one run of `task` on these units, linked to the work of the stages in `after` on the same triangles."""
    named_task = task.with_options(task_run_name=_task_run_name(task.name, units))
    on_dask = workspace.settings.run.dask is not None
    batch = Batch(units, Cache.for_workspace(workspace), carries_fits=on_dask)
    return named_task.submit(batch, wait_for=upstream(after, _triangle_names(units)))


def _worker_slots(workspace: Workspace) -> int:
    """Count the tasks that can run at once: the local workers, or the threads of the whole Dask cluster."""
    if workspace.settings.run.dask is None:
        return workspace.workers
    runner: Any = FlowRunContext.get().task_runner  # type: ignore[union-attr]
    return int(sum(runner.client.nthreads().values()))


def _triangle_names(units: Sequence[Unit]) -> list[str]:
    """Name the units' triangles, each once and in order."""
    return list(dict.fromkeys(triangle.name for unit in units for triangle in unit.triangles))


def _task_run_name(stage: str, units: Sequence[Unit]) -> str:
    """Name a task run in Prefect's UI, such as `fit CA 353 1988-1997` or `diversify CA + PA 353 1988-1997`."""
    triangles = [triangle for unit in units for triangle in unit.triangles]
    first = triangles[0]
    lines = dict.fromkeys(triangle.line for triangle in triangles if triangle.group == first.group)
    words = [stage, " + ".join(lines), first.group, first.period]
    other_groups = len({triangle.group for triangle in triangles}) - 1
    if other_groups:
        words.append(f"and {other_groups} more groups")
    name = " ".join(word for word in words if word)
    return name.replace("{", "{{").replace("}", "}}")  # Prefect would read single braces as fields
