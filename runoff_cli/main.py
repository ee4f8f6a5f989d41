"""The entry point. Commands import what they need when they run, so that `--help` is quick."""

import atexit
import errno
import gc
import io
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

import typer

from runoff.errors import InputError, ServiceError
from runoff_cli import close_commands, file_commands, reserve_commands, workspace_commands

EXIT_FAILURE = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # what Typer exits with on Ctrl-C
ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000  # far above Python's own threshold, trading memory for time

app = typer.Typer(
    help="Stochastic loss reserving: reserve distributions, risk margins, diversification and back-tests.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(file_commands.app)
app.add_typer(reserve_commands.app)
app.add_typer(workspace_commands.app)
app.add_typer(close_commands.app)


def main() -> None:
    """Run the command line. Exit with 0 when done, 2 for bad input or settings, and 1 for anything else."""
    _treat_termination_as_ctrl_c()
    _collect_garbage_rarely()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not cost the result.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        _fail(str(error), EXIT_BAD_INPUT)
    except SystemExit as exit_request:
        if exit_request.code == EXIT_INTERRUPTED:
            _fail("interrupted; finished fits are kept", EXIT_FAILURE)
        raise
    except Exception as error:
        if os.environ.get("RUNOFF_TRACEBACK"):
            raise
        _fail(_explain(error), EXIT_FAILURE)


def _treat_termination_as_ctrl_c() -> None:
    """Make a request to end raise KeyboardInterrupt, so that a command cleans up in the same way."""
    for name in ("SIGTERM", "SIGBREAK"):  # the second is Windows' own
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _interrupt)


def _interrupt(_signal: int, _frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def _collect_garbage_rarely() -> None:
    """Avoid the collections during the imports and at exit, which take a fifth of a short command."""
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _explain(error: Exception) -> str:
    """One line for the user about a failure that is no fault of their input."""
    if isinstance(error, ServiceError):
        return str(error)
    if isinstance(error, PermissionError):
        return f"{error.strerror} {error.filename or ''}".strip()
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full; nothing was damaged. Free some space (`runoff prune` may help) and run again"
    return f"{type(error).__name__}: {error} (set RUNOFF_TRACEBACK=1 for the traceback)"


def _fail(message: str, status: int) -> NoReturn:
    print(f"runoff: {message}", file=sys.stderr)
    sys.exit(status)
