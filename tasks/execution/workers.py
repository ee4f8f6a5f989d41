"""Local worker processes do the computing for Prefect's threads.

A task on Prefect's thread runner costs a tenth of one on its process runner, but scoring and margins hold the GIL.
So each task stays in a thread and hands its computation to a plain process.
"""

import gc
import importlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

Result = TypeVar("Result")
Source = TypeVar("Source")
MOST_PRELOADED = 4  # trades a head start against starting processes that a small run never uses
MOST_ON_WINDOWS = 61  # it cannot wait for more processes
ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000  # far above Python's default, as garbage collections slow the imports


class _Pool:
    """A pool of up to `count` worker processes, which can be ended at once and started again."""

    def __init__(self, count: int) -> None:
        self._count = min(count, MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._lock = threading.Lock()
        self._unrelated_children = set(multiprocessing.active_children())
        self.start()

    def start(self) -> None:
        """Make a new executor. Its processes start as work arrives."""
        context = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(self._count, context, initializer=_set_up_worker)

    def end(self) -> None:
        """Kill the workers in the middle of their work, and drop the work that waits."""
        for process in set(multiprocessing.active_children()) - self._unrelated_children:
            process.kill()
        self._executor.shutdown(cancel_futures=True)

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Queue a call. One worker's death breaks the whole executor, so the first task to try again starts another."""
        with self._lock:
            try:
                return self._executor.submit(function, *arguments)
            except BrokenExecutor:
                self.start()
                return self._executor.submit(function, *arguments)


_pools: list[_Pool] = []  # one for each open `worker_processes`; the last is in use


@contextmanager
def worker_processes(count: int, *preload: str) -> Iterator[None]:
    """Within this block, this module's functions use worker processes. Leaving it ends them at once.

    Args:
        count: The most processes to use.
        preload: Names of modules. If there are any, the first workers start now and import them, while the caller
            waits for something else.
    """
    pool = _Pool(count)
    _pools.append(pool)
    try:
        if preload:
            for _ in range(min(count, MOST_PRELOADED)):
                pool.submit(_import_modules, preload)
        yield
    finally:
        _pools.pop().end()


def compute(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call `function` in a worker process if there are any, and here otherwise."""
    return compute_each(function, [arguments])[0]


def compute_each(function: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> list[Result]:
    """Return `function(*arguments)` for each tuple of arguments in `calls`, spread over the worker processes."""
    wait_for_results = _start_each(function, calls)
    return wait_for_results()


def start_in_shares(
    function: Callable[[Source, slice], list[Result]], source: Source, shares: int
) -> Callable[[], list[Result]]:
    """Start work on a list of items, dealt out among the workers like cards, and return at once.

    Args:
        function: Called as `function(source, share)`. It finds the list of items from `source`, and returns a result
            for each of `items[share]`.
        source: Sent to every worker, such as the workspace.
        shares: How many parts to deal the items into.

    Returns:
        The function that waits for the results, and gives them in the order of the items.
    """
    calls = [(source, slice(first, None, shares)) for first in range(shares)]
    wait_for_shares = _start_each(function, calls)

    def wait_for_results() -> list[Result]:
        try:
            by_share = wait_for_shares()
        except BaseException:
            _stop_all_work()  # no other share may go on writing while the caller puts files back
            raise
        item_count = sum(len(results) for results in by_share)
        return [by_share[item % shares][item // shares] for item in range(item_count)]

    return wait_for_results


def _start_each(function: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> Callable[[], list[Result]]:
    """Submit the calls, and return the function that waits for their results. With no workers, that one makes them."""
    if not _pools:
        return lambda: [function(*arguments) for arguments in calls]
    futures = [_pools[-1].submit(function, *arguments) for arguments in calls]
    return lambda: [future.result() for future in futures]


def _stop_all_work() -> None:
    """Kill the workers, if there are any, and leave the pool ready for later work."""
    if _pools:
        pool = _pools[-1]
        pool.end()
        pool.start()


def _import_modules(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)


def _set_up_worker() -> None:
    """Prepare a worker process as it starts."""
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Wait for the parent process to end, and then end this worker, so that a killed run leaves none behind."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
