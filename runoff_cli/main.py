"""The entry point. Commands import what they need when they run, so that `--help` is quick."""

import atexit
import errno
import gc
import io
import os
import signal
import sys
from types import FrameType

import typer

from runoff.errors import InputError, ServiceError
from runoff_cli import file_commands, reserve_commands, workspace_commands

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


def main() -> None:
    """Exit with 0 when done, 2 for bad input or settings, and 1 for anything else."""
    for name in ("SIGTERM", "SIGBREAK"):  # the second is Windows' own
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _interrupt)
    gc.set_threshold(100_000)  # collections during the imports, and at exit, take a fifth of a short command
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # a name that the terminal cannot show must not cost the result
    try:
        app()
    except InputError as error:
        _fail(str(error), 2)
    except SystemExit as leaving:
        if leaving.code == 130:
            _fail("interrupted; finished fits are kept", 1)
        raise
    except Exception as error:
        if os.environ.get("RUNOFF_TRACEBACK"):
            raise
        if isinstance(error, ServiceError):
            _fail(str(error), 1)
        if isinstance(error, PermissionError):
            _fail(f"{error.strerror} {error.filename or ''}".strip(), 1)
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            _fail("the disk is full; nothing was damaged. Free some space (`runoff prune` may help) and run again", 1)
        _fail(f"{type(error).__name__}: {error} (set RUNOFF_TRACEBACK=1 for the traceback)", 1)


def _interrupt(_signal: int, _frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def _fail(message: str, status: int) -> None:
    print(f"runoff: {message}", file=sys.stderr)
    sys.exit(status)
