"""Saving selections.yaml and saving reading.yaml have these steps in common."""

import difflib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from runoff.errors import InputError
from runoff_workbench.runner import PipelineRunner
from tasks.workspace.folder import PRIVATE
from tasks.workspace.lock import locked

DIFF_CONTEXT_LINES = 4  # unchanged lines shown around each change
DIFF_HEADER_LINES = 2  # the `---` and `+++` that would name the two files


class ChangedOnDiskError(InputError):
    """Someone else has saved since the page was opened."""


def changed_lines(old_text: str, new_text: str) -> list[str]:
    """What saving would change in a file, as the lines of a unified diff."""
    diff = difflib.unified_diff(old_text.splitlines(), new_text.splitlines(), lineterm="", n=DIFF_CONTEXT_LINES)
    return list(diff)[DIFF_HEADER_LINES:]


@contextmanager
def between_runs(root: Path, runner: PipelineRunner) -> Iterator[None]:
    """Keep runs out of the workspace, or refuse if one is in it: its stages would read different files."""
    if runner.running:
        raise InputError("the pipeline is running; save when it has finished")
    has_lock_file = (root / PRIVATE / "lock").exists()  # if not, taking the lock would write a second file
    with locked(root) if has_lock_file else nullcontext():
        yield
