"""Prefect's and MLflow's servers each run as a guarded process on loopback, which ends with the one that starts it.

The starting process calls `started`, and the server's program calls `serve`. The port and the token pass between them
in the environment, which other users cannot read, as they can a command line.
"""

import gc
import os
import re
import secrets
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from tasks.services import lifeline, loopback

if TYPE_CHECKING:
    from starlette.types import ASGIApp

PORT_VARIABLE = "RUNOFF_SERVER_PORT"
TOKEN_VARIABLE = "RUNOFF_SERVER_TOKEN"
TOKEN_BYTES = 24  # 192 random bits, which cannot be guessed
TOKEN_IN_A_PATH = re.compile(rf"/[0-9a-f]{{{2 * TOKEN_BYTES}}}\b")
SECONDS_TO_FINISH_REQUESTS = 2  # at shutdown: trades the last requests against the wait at the end of a run
ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000  # at Python's default, garbage collections take a fifth of the start


@dataclass(frozen=True)
class Address:
    """Where one of Runoff's servers answers. Whoever has it can use the server.

    Attributes:
        port: On loopback.
        token: The secret that starts every path.
    """

    port: int
    token: str = field(repr=False)

    @classmethod
    def new(cls, port: int = 0) -> "Address":
        """Make an address with a new token, on this port if it is free, or with 0 on any that is."""
        return cls(loopback.free_port(port), secrets.token_hex(TOKEN_BYTES))

    @property
    def path(self) -> str:
        """The path under which all of the server lies."""
        return f"/{self.token}"

    @property
    def url(self) -> str:
        """The whole address, with no slash at its end."""
        return f"http://{loopback.HOST}:{self.port}{self.path}"


def without_tokens(text: str) -> str:
    """Blank the token in each of these servers' addresses in a text, such as an error that others may read."""
    return TOKEN_IN_A_PATH.sub("/TOKEN", text)


@contextmanager
def started(module: str, address: Address, log: Path, settings: Mapping[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    """Start a server without waiting for it, yield its process, and stop it after the block.

    Args:
        module: The name of the server's program, which calls `serve`.
        address: Where it is to answer.
        log: The file for its output. That may quote the token, so keep it in a private folder.
        settings: Added to its environment.
    """
    address_variables = {PORT_VARIABLE: str(address.port), TOKEN_VARIABLE: address.token}
    with log.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env={**os.environ, **settings, **address_variables, **lifeline.owned_by_this_process()},
            start_new_session=True,  # Ctrl-C must reach a run first, so that it can still report its state
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
        )
    try:
        yield process
    finally:
        loopback.stop(process)


def serve(make_app: Callable[[Address], "ASGIApp"], command: str) -> None:
    """Be the server that `started` asked for, until it is stopped or the process that started it ends.

    Args:
        make_app: Imports and makes the app, which must answer under the address's path.
        command: The one that prints the address, for a refusal to name.
    """
    lifeline.end_with_owner()
    address = Address(int(os.environ[PORT_VARIABLE]), os.environ[TOKEN_VARIABLE])
    listener = loopback.listen(address.port)  # before the slow imports, in which another program could take the port
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    import uvicorn

    from tasks.services.guard import Guard

    config = uvicorn.Config(
        Guard(make_app(address), address.port, address.token, command),
        log_level="warning",
        proxy_headers=False,
        timeout_graceful_shutdown=SECONDS_TO_FINISH_REQUESTS,
    )
    uvicorn.Server(config).run([listener])
