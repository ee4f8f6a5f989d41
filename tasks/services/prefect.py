"""A Prefect server on loopback that lives no longer than the process that started it.

Prefect's own temporary server outlives a killed run, fires no schedule, and is started anew by every Dask worker.
"""

import gc
import os
import re
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib import metadata
from pathlib import Path

import psutil

from runoff.core.files import atomic, user_cache, write
from runoff.errors import InputError, ServiceError
from tasks.execution import progress
from tasks.services.environment import CONSOLE_LEVEL
from tasks.services.loopback import HOST, bypass_proxy, free_port, stop, wait_for, without_secrets
from tasks.workspace.machine import on_a_local_disk

# A single run needs the server only to record it.
IDLE_SERVICES = ("SCHEDULER", "LATE_RUNS", "PAUSE_EXPIRATIONS", "CANCELLATION_CLEANUP", "FOREMAN", "TRIGGERS")
NAMES_A_SERVER = re.compile(rb"(?i)api[._]url|prefect\.api|\[api\]|\bapi\s*=")


def named_server() -> str | None:
    """That of `PREFECT_API_URL`, a profile or another of Prefect's settings files.

    Another process asks Prefect, as this one may yet have to give it other settings before it is imported.
    """
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml")
    places = [profiles, *map(Path, ("prefect.toml", ".env", "pyproject.toml"))]
    if not any(path.is_file() and NAMES_A_SERVER.search(path.read_bytes()) for path in places):
        return None
    script = "from prefect.settings import get_current_settings as s; print(s().api.url or '')"
    asked = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, check=False)
    if asked.returncode:
        raise InputError("Prefect cannot read its own settings; see `prefect config view`")
    return asked.stdout.decode().strip() or None


@contextmanager
def prefect_api(home: Path, scheduling: bool = False) -> Iterator[Callable[[], str]]:
    """Start a server unless the user has named one. Yields a function that waits for it and gives its address.

    Call this before importing Prefect, which reads its settings once; the import then overlaps the start.
    """
    if url := named_server():
        bypass_proxy(url)
        yield partial(_answering, url)
        return
    home, port = on_a_local_disk(home), free_port()
    os.environ.setdefault("PREFECT_HOME", str(home))
    os.environ["PREFECT_API_URL"] = url = f"http://{HOST}:{port}/api"
    bypass_proxy(url)
    extra = {"PREFECT_UI_ENABLED": str(scheduling), "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui")}
    if not scheduling:
        extra |= {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in IDLE_SERVICES}
        extra |= {"PREFECT_API_BLOCKS_REGISTER_ON_START": "false", "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false"}
    home.mkdir(parents=True, exist_ok=True)
    keep_empty = _from_an_empty_database(home / "prefect.db")
    log = home / "server.log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(port), str(os.getpid())],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=os.environ | extra | {"PREFECT_LOGGING_LEVEL": "WARNING", CONSOLE_LEVEL: "WARNING"},
            start_new_session=True,  # Ctrl-C must reach the run first, so that it can still report its state
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
        )

    def ready() -> str:
        address = wait_for(process, port, "/api/health", log)
        keep_empty()
        return f"{address}/api"

    try:
        yield ready
    finally:
        del os.environ["PREFECT_API_URL"]
        stop(process)


def _from_an_empty_database(path: Path) -> Callable[[], None]:
    """Prefect takes ten seconds to make its tables, so a machine's first are kept for its later workspaces.

    Gives the function that keeps them, to be called before anything is recorded.
    """
    empty, is_new = user_cache() / f"prefect-{metadata.version('prefect')}.db", not path.exists()
    if is_new and empty.exists():
        for log in path.parent.glob(f"{path.name}-*"):  # a deleted database's, which SQLite would replay
            log.unlink()
        write(path, empty.read_bytes())

    def keep() -> None:
        if is_new and path.exists() and not empty.exists():
            with suppress(OSError, sqlite3.Error), atomic(empty) as copy, closing(sqlite3.connect(path)) as database:
                database.execute("vacuum into ?", [str(copy)])

    return keep


def _answering(url: str) -> str:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            message = f"the Prefect server {url}, which your Prefect settings name, does not answer ({fault})"
            raise ServiceError(without_secrets(f"{message}; start it, or see `prefect config view`"))
    progress.say("prefect", without_secrets(url))
    return url


def _serve(port: int, parent: psutil.Process) -> None:
    def leave_with_parent() -> None:
        with suppress(psutil.NoSuchProcess):  # a thread that blocked on a pipe would stall imports on Windows
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(0)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    gc.set_threshold(100_000)  # collections take a fifth of the start
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(final=True), host=HOST, port=port, log_level="warning", timeout_graceful_shutdown=2)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), psutil.Process(int(sys.argv[2])))
