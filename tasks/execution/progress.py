"""Progress is shown on standard error, and written to the log of the task that is running."""

import logging
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

SECONDS_BETWEEN_LINES = 30  # where there is no terminal: trades a sign of life against the length of the log
MOST_LINES = 12  # of one kind, so that a long book does not flood the terminal
LABEL_WIDTH = 11  # room for the longest name of a stage

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
log = logging.Logger("runoff", logging.INFO)  # outside the tree of loggers, so that no line is printed twice
log.addHandler(logging.NullHandler())


@contextmanager
def bar(stage: str, total: int) -> Iterator[Callable[[], None]]:
    """Show a stage's way through `total` steps: as a bar on a terminal, and elsewhere as a line now and then.

    Yields:
        The function to call after each step.
    """
    columns = (TextColumn(stage.ljust(LABEL_WIDTH)), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(stage, total=total)
        last_said_at = time.monotonic()

        def advance() -> None:
            nonlocal last_said_at
            progress.advance(task)
            if not console.is_terminal and time.monotonic() - last_said_at > SECONDS_BETWEEN_LINES:
                last_said_at = time.monotonic()
                say(stage, f"{progress.tasks[0].completed:.0f} of {total}")

        yield advance


def say(label: str, text: str) -> None:
    """Print and log one line. `label` is a stage's name or another word; with "warning" it is logged as one."""
    console.print(f"{label:<{LABEL_WIDTH}} {printable(text)}")
    level = logging.WARNING if label == "warning" else logging.INFO
    log.log(level, "%s: %s", label, text)


def say_reading(descriptions: Sequence[str], notes: Sequence[str], most: int | None = MOST_LINES) -> None:
    """Say what was read from the user's files, and warn of any doubts about it.

    Args:
        descriptions: A line for each thing that was read.
        notes: A line for each doubt.
        most: How many lines of each kind to show before counting the rest. None shows all.
    """
    for label, lines in (("read", descriptions), ("warning", notes)):
        for line in lines[:most]:
            say(label, line)
        if most and len(lines) > most:
            say(label, f"and {len(lines) - most} more")


def printable(text: str) -> str:
    """Replace with spaces the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
