"""This module builds a Stan program with CmdStan, shows that it is doing so, and explains a build that fails."""

import multiprocessing
import os
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from runoff.core.files import write

BUILT_MARKER = "built"  # an empty file that is written once a build has finished
LOG_NAME = "build.log"  # all that a failed build printed
SECONDS_BETWEEN_LINES = 15  # trades a sign of life against the length of the output
LABEL = "cmdstan".ljust(11)  # lines up with the names of the pipeline's stages
QUOTED_ERROR_LENGTH = 300  # characters; one error in a C++ template can fill pages

# How stanc, the C++ compilers, their linkers and the shell word a fault.
ERROR = re.compile(r"\berror:|(Syntax|Semantic) error|undefined reference|Undefined symbols|\bld: |not found|No such")
LINK_ERROR = re.compile(r"undefined reference|Undefined symbols|ld returned|linker command failed")
MAKE_GAVE_UP = re.compile(r"make(\.exe)?(\[\d+\])?: \*\*\*")
SOURCE_EXCERPT = re.compile(r"\s*(\d+:|\d*\s*\||-{5,}|\^)")  # starts a line in which a compiler quotes or points


class BuildError(ValueError):
    """CmdStan could not build a program. The message names the log, and quotes the compiler's error."""


def executable(source: str, folder: Path, description: str) -> Path:
    """Build a Stan program unless that has been done, and return the path of its executable.

    Args:
        source: The program's text.
        folder: Where this program, and no other, is built.
        description: What the lines of progress call the program.

    Raises:
        BuildError: If the build fails.
    """
    marker = folder / BUILT_MARKER
    if not marker.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with _one_build_at_a_time(folder.parent / "lock"):
            if not marker.exists():  # another process may have built it meanwhile
                with _showing_progress(description):
                    _build(source, folder)
                write(marker, "")
    return folder / ("model.exe" if os.name == "nt" else "model")


def say(text: str) -> None:
    """Print a line on standard error. On a terminal it first wipes any progress bar, which is then drawn below it."""
    from rich.console import Console
    from rich.control import Control
    from rich.segment import ControlType

    console = Console(stderr=True, force_jupyter=False, soft_wrap=True)
    console.control(Control(ControlType.CARRIAGE_RETURN, (ControlType.ERASE_IN_LINE, 2)))
    console.out(f"{LABEL} {text}", highlight=False)


def inactive_environment(home: Path) -> Path | None:
    """Return the conda environment that holds the CmdStan in `home`, if there is one and it is not activated."""
    active = os.environ.get("CONDA_PREFIX")
    for folder in home.resolve().parents:
        if (folder / "conda-meta").is_dir():
            return None if active and Path(active).resolve() == folder else folder
    return None


def explain_failure(output: str, log: Path, home: Path) -> str:
    """Say on one line why a build failed, and the cure if it is known.

    Args:
        output: All that the build printed.
        log: The file that holds that output. It is named first, so that it survives if the message is cut.
        home: CmdStan's folder.
    """
    message = f"the build failed, and its whole log is {log}: {_first_error(output)}"
    environment = inactive_environment(home)
    if environment and LINK_ERROR.search(output):
        libraries = environment / "lib"
        message += (
            f". This CmdStan needs the C++ library of its conda environment, which is not activated. Run `conda "
            f"activate {environment}` (or `micromamba activate`), or else add this line to {home / 'make/local'}: "
            f"LDFLAGS += -L{libraries} -Wl,-rpath,{libraries}"
        )
    return message


def _build(source: str, folder: Path) -> None:
    import cmdstanpy

    program = folder / "model.stan"
    log = folder / LOG_NAME
    write(program, source)
    log.unlink(missing_ok=True)
    try:
        cmdstanpy.compile_stan_file(program, force=True)
    except ValueError as error:  # its text is the build's whole output
        write(log, str(error))
        raise BuildError(explain_failure(str(error), log, Path(cmdstanpy.cmdstan_path()))) from None


def _first_error(output: str) -> str:
    """Quote a build's output from its first error on, as later ones follow from it. With none, quote its end."""
    lines = [line for line in output.splitlines() if not SOURCE_EXCERPT.match(line)]
    quoted: list[str] = []
    for line in lines:
        gave_up = MAKE_GAVE_UP.search(line)
        if gave_up and quoted:
            break
        if quoted or gave_up or ERROR.search(line):
            quoted.append(line)
        if gave_up:
            break
    if not quoted:
        return " ".join(output.split())[-QUOTED_ERROR_LENGTH:]
    return " ".join(" ".join(quoted).split())[:QUOTED_ERROR_LENGTH].rstrip(".")


@contextmanager
def _one_build_at_a_time(lock_file: Path) -> Iterator[None]:
    """Hold the lock of all builds, which share CmdStan's precompiled header."""
    lock = FileLock(lock_file)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        if multiprocessing.parent_process() is None:  # a worker mostly waits for another, which shows its own progress
            say("waiting for another build to end")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _showing_progress(description: str) -> Iterator[None]:
    """Say that a build has begun, now and then that it goes on, and how long it took if it succeeds."""
    began = time.monotonic()
    ended = threading.Event()

    def show_signs_of_life() -> None:
        while not ended.wait(SECONDS_BETWEEN_LINES):
            say(f"still building, after {time.monotonic() - began:.0f} s")

    say(f"building {description}, which can take a minute; later runs reuse it")
    thread = threading.Thread(target=show_signs_of_life, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
    say(f"built in {time.monotonic() - began:.0f} s")
