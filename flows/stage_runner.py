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
    """A stage is a module of `tasks`. Its `run` becomes a task, on the workspace or on one of its `batches`."""

    workspace: Workspace
    due: Callable[[str], bool]
    record: Callable[[str], None] = lambda name: None
    skip: Callable[[str, Sequence[Finished]], Finished] = lambda name, after: Finished()

    def once(self, stage: ModuleType, *after: Finished) -> Finished:
        """One task for the whole workspace."""
        name, began = _name(stage), time.monotonic()
        if not self.due(name):
            return self.skip(name, after)
        state = stage_task(name)(stage.run)(self.workspace, wait_for=upstream(after), return_state=True)
        return self._recorded(name, began, Finished.by(state))

    def each(self, stage: ModuleType, *after: Finished) -> Finished:
        """A task for each triangle or insurer, and then one that writes the stage's tables."""
        name, began = _name(stage), time.monotonic()
        if not self.due(name):
            return self.skip(name, after)
        rows, runs = fan_out(self.workspace, stage_task(name)(stage.run), stage.batches(self.workspace), after)
        parts = [Finished(run) for run in runs.values()] or after
        written = _step(f"{name}: tables", partial(stage.write, self.workspace, rows), parts)
        return self._recorded(name, began, replace(written, by_triangle=runs))

    def _recorded(self, name: str, began: float, finished: Finished) -> Finished:
        progress.say(name, f"done in {time.monotonic() - began:.1f} s")
        self.record(name)
        return finished


def up_to_date(name: str, after: Sequence[Finished]) -> Finished:
    """A task that does nothing, so that the graph of a partial run is whole."""
    return _step(f"{name}: up to date", partial(progress.say, name, "up to date"), after)


def _name(stage: ModuleType) -> str:
    return stage.__name__.rpartition(".")[2]


def _step(name: str, work: Callable[[], None], after: Sequence[Finished]) -> Finished:
    """`work` is no argument of the task, as Prefect would search every row in it for futures."""

    @stage_task(name)
    def step() -> None:
        work()

    return Finished.by(step(wait_for=upstream(after), return_state=True))
