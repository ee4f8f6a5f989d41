"""This module times work that is done within the benchmark's own process."""

import os
import timeit
from collections.abc import Callable
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Call `work` several times, and give the median wall time."""
    return float(np.median(timeit.repeat(work, number=1, repeat=repeats)))


def cpu_seconds(work: Callable[[], Result]) -> tuple[float, Result]:
    """Call `work` once, and give its CPU time, including that of child processes, and its result."""
    before = _cpu_clock()
    result = work()
    return _cpu_clock() - before, result


def _cpu_clock() -> float:
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system
