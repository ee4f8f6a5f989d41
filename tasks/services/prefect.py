"""Runoff starts its own guarded Prefect server on loopback, which lives no longer than the process that started it.

Prefect's own temporary server answers anyone, outlives a killed run, fires no schedule, and is started anew by every
Dask worker. The token is part of `PREFECT_API_URL`, so each of Prefect's clients has it with no setting of its own.
This module is also the server's program.
"""

import os
import re
import sqlite3
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from runoff.core.files import atomic, user_cache, write
from runoff.errors import InputError, ServiceError
from tasks.execution import progress
from tasks.services import own_server
from tasks.services.environment import CONSOLE_LEVEL
from tasks.services.loopback import bypass_proxy, wait_for, without_secrets
from tasks.workspace.machine import on_a_local_disk, private_folder

# A single run needs the server only to record it, so these are turned off.
IDLE_SERVICES = ("SCHEDULER", "LATE_RUNS", "PAUSE_EXPIRATIONS", "CANCELLATION_CLEANUP", "FOREMAN", "TRIGGERS")
# The ways in which one of Prefect's settings files can give the address of a server.
MAY_NAME_A_SERVER = re.compile(rb"(?i)api[._]url|prefect\.api|\[api\]|\bapi\s*=")


@contextmanager
def prefect_api(home: Path, scheduling: bool = False) -> Iterator[Callable[[], str]]:
    """Provide a Prefect server for the block: the one that the user has named, or else a new one.

    Call this before importing Prefect, which reads its settings once; the import then overlaps the start.

    Args:
        home: The folder for a new server's database and log, which is closed to other users.
        scheduling: Whether a new server must also fire schedules and serve its UI.

    Yields:
        The function that waits until the server answers, and returns the address of its API.
    """
    if url := named_server():
        bypass_proxy(url)
        yield partial(_require_answer, url)
        return
    home = private_folder(on_a_local_disk(home))
    address = own_server.Address.new()
    url = f"{address.url}/api"
    os.environ.setdefault("PREFECT_HOME", str(home))
    os.environ["PREFECT_API_URL"] = url
    bypass_proxy(url)
    database = home / "prefect.db"
    is_new_database = not database.exists()
    if is_new_database:
        _copy_empty_database(database)
    log = home / "server.log"
    with own_server.started(__name__, address, log, _server_settings(home, address, scheduling)) as process:

        def wait_for_server() -> str:
            wait_for(process, address.port, f"{address.path}/api/health", log)
            if is_new_database:
                _save_empty_database(database)
            return url

        try:
            yield wait_for_server
        finally:
            del os.environ["PREFECT_API_URL"]


def named_server() -> str | None:
    """Return the server that `PREFECT_API_URL`, a profile or another of Prefect's settings files names, if any.

    Another process asks Prefect, as this one may yet have to give it other settings before it is imported.
    """
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    if not any(path.is_file() and MAY_NAME_A_SERVER.search(path.read_bytes()) for path in _settings_files()):
        return None
    script = "from prefect.settings import get_current_settings as s; print(s().api.url or '')"
    answer = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, check=False)
    if answer.returncode:
        raise InputError("Prefect cannot read its own settings; see `prefect config view`")
    return answer.stdout.decode().strip() or None


def _settings_files() -> list[Path]:
    """List the files that Prefect reads settings from, whether they exist or not."""
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml")
    return [profiles, Path("prefect.toml"), Path(".env"), Path("pyproject.toml")]


def _require_answer(url: str) -> str:
    """Check that the user's own server answers, say that it is in use, and return its address."""
    from prefect.client.orchestration import get_client

    shown_url = own_server.without_tokens(without_secrets(url))  # it may be that of `runoff serve`
    with get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            message = f"the Prefect server {shown_url}, which your Prefect settings name, does not answer ({fault})"
            raise ServiceError(without_secrets(f"{message}; start it, or see `prefect config view`"))
    progress.say("prefect", shown_url)
    return url


def _server_settings(home: Path, address: own_server.Address, scheduling: bool) -> dict[str, str]:
    """Return the environment variables of a new server. Without `scheduling`, all that it can spare is turned off."""
    settings = {
        "PREFECT_SERVER_API_BASE_PATH": f"{address.path}/api",
        "PREFECT_SERVER_UI_API_URL": f"{address.path}/api",
        "PREFECT_SERVER_UI_SERVE_BASE": address.path,
        "PREFECT_UI_ENABLED": str(scheduling),
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_LOGGING_LEVEL": "WARNING",
        CONSOLE_LEVEL: "WARNING",
    }
    if not scheduling:
        for service in IDLE_SERVICES:
            settings[f"PREFECT_SERVER_SERVICES_{service}_ENABLED"] = "false"
        settings["PREFECT_API_BLOCKS_REGISTER_ON_START"] = "false"
        settings["PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION"] = "false"
    return settings


def _empty_database() -> Path:
    """Return where this machine keeps an empty database, as Prefect takes ten seconds to make its tables."""
    return user_cache() / f"prefect-{metadata.version('prefect')}.db"


def _copy_empty_database(database: Path) -> None:
    """Start a new database from the machine's empty one, if it has one."""
    empty = _empty_database()
    if not empty.exists():
        return
    for stale_log in database.parent.glob(f"{database.name}-*"):  # a deleted database's, which SQLite would replay
        stale_log.unlink()
    write(database, empty.read_bytes())


def _save_empty_database(database: Path) -> None:
    """Keep a machine's first database for its later workspaces. Call this before anything is recorded in it."""
    empty = _empty_database()
    if not database.exists() or empty.exists():
        return
    with suppress(OSError, sqlite3.Error), atomic(empty) as copy, closing(sqlite3.connect(database)) as connection:
        connection.execute("vacuum into ?", [str(copy)])


def _make_app(_address: own_server.Address) -> Any:
    """Make Prefect's app, which has its address from `_server_settings`."""
    from prefect.server.api.server import create_app

    return create_app(final=True)


if __name__ == "__main__":
    own_server.serve(_make_app, command="runoff serve")
