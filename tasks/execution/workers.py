"""Local worker processes behind Prefect's threads.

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
from dataclasses import dataclass, field
from typing import Any, TypeVar

Result = TypeVar("Result")
Whole = TypeVar("Whole")
MOST_PRELOADED = 4
MOST_ON_WINDOWS = 61  # it cannot wait for more processes


@dataclass
class _Pool:
    count: int
    executor: ProcessPoolExecutor = field(init=False)
    lock: threading.Lock = field(default_factory=threading.Lock)
    others: list[Any] = field(default_factory=multiprocessing.active_children)

    def start(self) -> None:
        count = min(self.count, MOST_ON_WINDOWS) if sys.platform == "win32" else self.count
        self.executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)

    def end(self) -> None:
        for process in set(multiprocessing.active_children()) - set(self.others):
            process.kill()
        self.executor.shutdown(cancel_futures=True)

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """One worker's death breaks the whole executor, so the first task to try again starts another."""
        with self.lock:
            try:
                return self.executor.submit(function, *arguments)
            except BrokenExecutor:
                self.start()
                return self.executor.submit(function, *arguments)


_pools: list[_Pool] = []


@contextmanager
def worker_processes(count: int, *preload: str) -> Iterator[None]:
    """While this is open, `compute` uses up to `count` processes. Leaving it ends them at once.

    With `preload` they start now and import those modules, while the caller waits for something else.
    """
    pool = _Pool(count)
    pool.start()
    _pools.append(pool)
    try:
        for _ in range(min(count, MOST_PRELOADED) if preload else 0):
            pool.submit(_load, preload)
        yield
    finally:
        _pools.pop().end()


def compute(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call `function` in a worker process if there are any, and here otherwise."""
    return compute_each(function, [arguments])[0]


def compute_each(function: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> list[Result]:
    """`function(*arguments)` for each of `calls`, spread over the worker processes."""
    return started(function, calls)()


def started(function: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> Callable[[], list[Result]]:
    """The same, while the caller does something else. It gives the function that waits for the results."""
    if not _pools:
        return lambda: [function(*arguments) for arguments in calls]
    futures = [_pools[-1].submit(function, *arguments) for arguments in calls]
    return lambda: [future.result() for future in futures]


def in_shares(
    function: Callable[[Whole, slice], list[Result]], whole: Whole, shares: int
) -> Callable[[], list[Result]]:
    """Start `function` on so many interleaved slices of a list that it finds in `whole`. Results keep its order."""
    parts = started(function, [(whole, slice(first, None, shares)) for first in range(shares)])

    def results() -> list[Result]:
        try:
            done = parts()
        except BaseException:  # no other share may go on writing while the caller puts files back
            for pool in _pools[-1:]:
                pool.end()
                pool.start()
            raise
        return [done[number % shares][number // shares] for number in range(sum(map(len, done)))]

    return results


def _load(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)


def _start_worker() -> None:
    def leave_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    gc.set_threshold(100_000)  # collections slow the imports
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    threading.Thread(target=leave_with_parent, daemon=True).start()
