"""What makes a stage's function a Prefect task: its name, its log, and which faults are worth another try."""

import errno
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any, ParamSpec, TypeVar

from prefect import State, Task, task
from prefect.cache_policies import NO_CACHE
from prefect.logging.handlers import APILogHandler

from tasks.execution.progress import log

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
SECONDS_BEFORE_RETRIES = [1.0, 4.0]
BUSY = (errno.EAGAIN, errno.EACCES, errno.EBUSY, errno.EIO, errno.ESTALE)  # a file held open, a share that drops out

log.addHandler(APILogHandler())  # it files each line under the task run that wrote it


def stage_task(name: str) -> Callable[[Callable[Arguments, Result]], Task[Arguments, Result]]:
    """Prefect caches nothing here: DVC says what is stale, and `cache` holds the fits."""
    return task(
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        retries=len(SECONDS_BEFORE_RETRIES),
        retry_delay_seconds=SECONDS_BEFORE_RETRIES,
        retry_condition_fn=_can_pass,
    )


def _can_pass(task: Task[..., Any], task_run: Any, state: State[Any]) -> bool:
    """A lost worker, connection or file may be back in a moment. Bad input, a bug or a full disk will not mend."""
    error = state.data
    passing = isinstance(error, BrokenExecutor | ConnectionError | TimeoutError)
    return passing or (isinstance(error, OSError) and error.errno in BUSY)
