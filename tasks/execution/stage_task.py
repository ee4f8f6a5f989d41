"""A stage's function becomes a Prefect task here, with a name, a log, and retries for faults that can pass."""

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
SECONDS_BEFORE_RETRIES = [1.0, 4.0]  # trades time for a fault to pass against the wait for one that will not
# A file that is held open, or a network share that drops out.
TRANSIENT_ERRNOS = (errno.EAGAIN, errno.EACCES, errno.EBUSY, errno.EIO, errno.ESTALE)

log.addHandler(APILogHandler())  # it files each line under the task run that wrote it


def stage_task(name: str) -> Callable[[Callable[Arguments, Result]], Task[Arguments, Result]]:
    """Return the decorator that makes a function a task of this name.

    Prefect caches nothing here: DVC says what is stale, and Runoff's own cache holds the fits.
    """
    return task(
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        retries=len(SECONDS_BEFORE_RETRIES),
        retry_delay_seconds=SECONDS_BEFORE_RETRIES,
        retry_condition_fn=_is_worth_retrying,
    )


def _is_worth_retrying(task: Task[..., Any], task_run: Any, state: State[Any]) -> bool:
    """Tell Prefect whether to retry a task that failed. Its `state` holds the exception.

    A lost worker, connection or file may be back in a moment. Bad input, a bug or a full disk will not mend.
    """
    error = state.data
    if isinstance(error, BrokenExecutor | ConnectionError | TimeoutError):
        return True
    return isinstance(error, OSError) and error.errno in TRANSIENT_ERRNOS
