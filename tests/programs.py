"""Servers and other programs that a test starts, and must end."""

import os
import signal
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import ThreadingHTTPServer

import pandas as pd
import psutil
import pytest
from support import BIN, EXAMPLE, command, command_line, environment, sets

ON_WINDOWS = os.name == "nt"
LIGHT = sets(fit__draws=1000, fit__engine="stanli", margin__models=[], dependency__models=[], report__models=["mack"])
AUTHOR = {f"GIT_{role}_{what}": "test" for role in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")}


def wait_until(condition, seconds=240, pause=0.1):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(pause)
    return result


@contextmanager
def started(*arguments, cwd, **extra):
    """A program in a process group of its own, which is gone afterwards. Its output goes to `process.log`."""
    log = cwd.parent / f"{len(list(cwd.parent.glob('*.log')))}.log"
    variables = environment(**extra)
    with log.open("wb") as output:
        process = subprocess.Popen(
            command_line(arguments, variables),
            cwd=cwd,
            env=variables,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=None if ON_WINDOWS else _heed_ctrl_c,
        )
    process.log = log
    try:
        yield process
    finally:
        if process.poll() is None:
            _kill_with_children(process)
        process.wait()


def _heed_ctrl_c():
    """A background job of a shell ignores it, and so would its children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _kill_with_children(process):
    if ON_WINDOWS:
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGKILL)


def stop(process, how):
    """Signal the program, as a terminal would for Ctrl-C, and see that nothing it started outlives it."""
    if ON_WINDOWS:
        pytest.skip("Windows has no POSIX signals")
    children = psutil.Process(process.pid).children(recursive=True)
    assert children
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    process.wait(60)
    wait_until(lambda: not any(map(alive, children)), 20)
    assert "Traceback" not in process.log.read_text(), process.log.read_text()


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def company(folder, until):
    table = pd.read_csv(EXAMPLE)
    table[table.origin + table.development <= until + 1].to_csv(folder / "book.csv", index=False)
    return folder / "book.csv"


@contextmanager
def mlflow_server(folder, port, store="sqlite:///a.db"):
    folder.mkdir(exist_ok=True)
    server = ["mlflow", "server", "--backend-store-uri", store, "--host", "127.0.0.1", "--port", port, "--workers", 1]
    with started(*server, cwd=folder, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false") as process:
        wait_until(lambda: "startup complete" in process.log.read_text())
        yield


def installed(folder, python, *packages):
    """The folder of programs in a new environment."""
    command(BIN / "uv", "venv", "--quiet", "--python", python, folder)
    command(BIN / "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", folder, *packages)
    return folder / ("Scripts" if ON_WINDOWS else "bin")


@contextmanager
def serving(handler):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()
