"""Progress on standard error, and in the log of the task that is running."""

import logging
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
log = logging.Logger("runoff", logging.INFO)  # outside the tree of loggers, so that no line is printed twice
log.addHandler(logging.NullHandler())
SECONDS_BETWEEN_LINES = 30
MOST_LINES = 12


@contextmanager
def bar(stage: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar on a terminal, and a line now and then in a log. Yields the function that advances it."""
    columns = (TextColumn(f"{stage:<11}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task, last = progress.add_task(stage, total=total), time.monotonic()

        def advance() -> None:
            nonlocal last
            progress.advance(task)
            if not console.is_terminal and time.monotonic() - last > SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                say(stage, f"{progress.tasks[0].completed:.0f} of {total}")

        yield advance


def say(stage: str, text: str) -> None:
    console.print(f"{stage:<11} {printable(text)}")
    log.log(logging.WARNING if stage == "warning" else logging.INFO, "%s: %s", stage, text)


def say_reading(descriptions: Sequence[str], notes: Sequence[str], most: int | None = MOST_LINES) -> None:
    """What was read, and any doubts about it."""
    for label, lines in (("read", descriptions), ("warning", notes)):
        for line in lines[:most]:
            say(label, line)
        if most and len(lines) > most:
            say(label, f"and {len(lines) - most} more")


def printable(text: str) -> str:
    """Text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
