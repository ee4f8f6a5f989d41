"""Run a stage's batches as parallel tasks, each after the tasks that worked on the same triangles."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from uuid import UUID

from prefect import State, Task
from prefect.client.schemas.objects import StateDetails
from prefect.context import FlowRunContext
from prefect.futures import PrefectFuture, as_completed
from prefect.states import Completed
from prefect.task_runners import ThreadPoolTaskRunner

from runoff.core.csv_tables import Rows
from tasks.execution import progress
from tasks.execution.batches import Batch, Done, Unit
from tasks.execution.cache import Cache
from tasks.workspace.folder import Workspace

MOST_TASKS = 500  # of a stage; beyond it, light batches share a task, which would otherwise cost more than their work
DRAWS_A_BUNDLE = 40_000


@dataclass(frozen=True)
class Finished:
    """The task runs of a stage that has ended. Its results are on disk, so this holds none of them."""

    last: UUID | None = None
    by_triangle: Mapping[str, UUID] = field(default_factory=dict)

    @classmethod
    def by(cls, state: State[Any]) -> "Finished":
        """The stage whose last task ended in this state. It raises what that task raised."""
        state.result()
        return cls(state.state_details.task_run_id)


def upstream(stages: Sequence[Finished], triangles: Sequence[str] = ()) -> list[State[Any]]:
    """What a task waits for: each stage's work on these triangles, or else the stage as a whole.

    They are bare states, as a future would keep its fits in memory, and Dask would send them on.
    """
    runs: list[UUID | None] = []
    for stage in stages:
        runs += [stage.by_triangle[name] for name in triangles if name in stage.by_triangle] or [stage.last]
    return [Completed(data=run, state_details=StateDetails(task_run_id=run)) for run in dict.fromkeys(runs) if run]


def task_runner(workspace: Workspace) -> Any:
    if (address := workspace.settings.run.dask) is None:
        return ThreadPoolTaskRunner(max_workers=workspace.workers)
    from prefect_dask import DaskTaskRunner

    return DaskTaskRunner(address=address)


def fan_out(
    workspace: Workspace, task: Task[..., Done], batches: Sequence[Sequence[Unit]], after: Sequence[Finished]
) -> tuple[Rows, dict[str, UUID]]:
    """Submit what the cache cannot answer, and store each result as it arrives.

    Returns all rows in order, and the task run that worked on each triangle.
    """
    cache, fitted = Cache.of(workspace), 0
    runs: dict[str, UUID] = {}
    results = {id(unit): cache.read_rows(unit.key) if unit.code else None for units in batches for unit in units}
    pending = [todo for units in batches if (todo := [unit for unit in units if results[id(unit)] is None])]
    pending = _bundled(pending) if len(pending) > MOST_TASKS else pending
    packed = partial(Batch, cache=cache, carried=workspace.settings.run.dask is not None)
    with progress.bar(task.name, len(pending)) as advance:
        for units, future in _completed(task, pending, after, packed, in_flight=_slots(workspace) + 1):
            done = future.result()
            fitted += done.made
            while done.fresh:
                cache.write_fit(*done.fresh.popitem())
            for unit, rows in zip(units, done.rows, strict=True):
                results[id(unit)] = rows
                if unit.code:
                    cache.write_rows(unit.key, rows)
            runs |= dict.fromkeys(_triangles(units), future.state.state_details.task_run_id)
            advance()
    if fitted or task.name == "fit":
        progress.say(task.name, f"{fitted} new fit(s)")
    tables: Rows = defaultdict(list)
    for result in results.values():
        for name, table in (result or {}).items():
            tables[name] += table
    return tables, runs


def _bundled(batches: list[list[Unit]]) -> list[list[Unit]]:
    bundles: list[list[Unit]] = []
    room = 0
    for units in batches:
        draws = sum(job.request.draws for unit in units for job in unit.jobs)
        if draws > room or not bundles:
            bundles.append([])
            room = DRAWS_A_BUNDLE
        bundles[-1] += units
        room -= draws
    return bundles


def _triangles(units: Sequence[Unit]) -> list[str]:
    return list(dict.fromkeys(triangle.name for unit in units for triangle in unit.triangles))


def _run_name(stage: str, units: Sequence[Unit]) -> str:
    """Such as `fit CA 353 1988-1997`, or `diversify CA + PA 353 1988-1997`. Prefect would read braces as fields."""
    triangles = [triangle for unit in units for triangle in unit.triangles]
    own = [triangle for triangle in triangles if triangle.group == triangles[0].group]
    others = len({triangle.group for triangle in triangles}) - 1
    lines = " + ".join(dict.fromkeys(triangle.line for triangle in own))
    words = filter(None, [stage, lines, own[0].group, own[0].period, f"and {others} more groups" if others else ""])
    return " ".join(words).replace("{", "{{").replace("}", "}}")


def _slots(workspace: Workspace) -> int:
    if workspace.settings.run.dask is None:
        return workspace.workers
    runner: Any = FlowRunContext.get().task_runner  # type: ignore[union-attr]
    return int(sum(runner.client.nthreads().values()))


def _completed(
    task: Task[..., Done],
    pending: list[list[Unit]],
    after: Sequence[Finished],
    packed: Callable[[list[Unit]], Batch],
    in_flight: int,
) -> Iterator[tuple[list[Unit], Any]]:
    """A few batches at a time, so memory does not grow with their number; `Task.map` would load them all at once."""
    waiting = pending[::-1]
    running: dict[PrefectFuture[Done], list[Unit]] = {}
    while waiting or running:
        while waiting and len(running) < in_flight:
            units = waiting.pop()
            named = task.with_options(task_run_name=_run_name(task.name, units))
            running[named.submit(packed(units), wait_for=upstream(after, _triangles(units)))] = units
        future = next(as_completed(list(running)))
        yield running.pop(future), future
