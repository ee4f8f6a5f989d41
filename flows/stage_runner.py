"""Run a stage if it is due, after the stages that it is given."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType

from flows.fan_out import Finished, fan_out, upstream
from tasks.execution import progress
from tasks.execution.stage_task import stage_task
from tasks.workspace.folder import Workspace


@dataclass(frozen=True)
class Stages:
    """Runs the stages of one workspace as Prefect tasks. A stage is a module of `tasks`, and is known by its name.

    Attributes:
        workspace: What the stages work on.
        due: Says whether the stage of this name must run.
        record: Called with a stage's name when it has succeeded.
        skip: Called in place of a stage that is not due, with its name and the stages that it follows.
    """

    workspace: Workspace
    due: Callable[[str], bool]
    record: Callable[[str], None] = lambda name: None
    skip: Callable[[str, Sequence[Finished]], Finished] = lambda name, after: Finished()

    def once(self, stage: ModuleType, *after: Finished) -> Finished:
        """Run `stage.run` as one task for the whole workspace, following the stages in `after`."""
        name = _stage_name(stage)
        began = time.monotonic()
        if not self.due(name):
            return self.skip(name, after)
        task = stage_task(name)(stage.run)
        state = task(self.workspace, wait_for=upstream(after), return_state=True)
        finished = Finished.from_state(state)
        self._announce_and_record(name, began)
        return finished

    def each(self, stage: ModuleType, *after: Finished) -> Finished:
        """Run `stage.run` as a task for each of `stage.batches`, following those in `after`; then `stage.write`."""
        name = _stage_name(stage)
        began = time.monotonic()
        if not self.due(name):
            return self.skip(name, after)
        task = stage_task(name)(stage.run)
        rows, runs_by_triangle = fan_out(self.workspace, task, stage.batches(self.workspace), after)
        batch_runs = [Finished(run_id) for run_id in runs_by_triangle.values()]
        write_tables = partial(stage.write, self.workspace, rows)
        written = _run_as_task(f"{name}: tables", write_tables, batch_runs or after)
        self._announce_and_record(name, began)
        return replace(written, by_triangle=runs_by_triangle)

    def _announce_and_record(self, name: str, began: float) -> None:
        """Say how long a stage took since `began`, a reading of `time.monotonic`, and record its success."""
        progress.say(name, f"done in {time.monotonic() - began:.1f} s")
        self.record(name)


def up_to_date(name: str, after: Sequence[Finished]) -> Finished:
    """Stand in for a stage with a task that only says it is up to date, so that the graph of a partial run is whole."""
    return _run_as_task(f"{name}: up to date", partial(progress.say, name, "up to date"), after)


def _stage_name(stage: ModuleType) -> str:
    """Return `fit` for the module `tasks.fit`."""
    return stage.__name__.rpartition(".")[2]


def _run_as_task(name: str, work: Callable[[], None], after: Sequence[Finished]) -> Finished:
    """Call `work` in a task of this name, following the stages in `after`.

    `work` is no argument of the task, as Prefect would search every row in it for futures.
    """

    @stage_task(name)
    def step() -> None:
        work()

    state = step(wait_for=upstream(after), return_state=True)
    return Finished.from_state(state)
