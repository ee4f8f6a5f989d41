"""These functions find ports for, await and stop the servers that Runoff starts, which listen on loopback only."""

import os
import re
import socket
import subprocess
import time
from contextlib import closing, suppress
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from runoff.errors import InputError

HOST = "127.0.0.1"
# Each of these trades patience with a slow machine against the wait for a server that has hung.
SECONDS_TO_START = 180
SECONDS_TO_ANSWER = 5
SECONDS_TO_STOP = 10
SECONDS_BETWEEN_PROBES = 0.1  # the most that a run waits after its server is ready


def listen(port: int) -> socket.socket:
    """Take a loopback port for a server; 0 takes any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port} ({error.strerror}); choose another with --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # send a short answer at once
    return listener


def free_port(wanted: int = 0) -> int:
    """Return a loopback port that nothing listens on: the one that is `wanted`, or with 0 any."""
    with listen(wanted) as probe:
        _, port = probe.getsockname()
        return int(port)


def wait_for(process: subprocess.Popen[bytes], port: int, path: str, log: Path) -> None:
    """Wait until a server that was just started answers.

    Args:
        process: The server.
        port: Where it listens.
        path: That of its health check, such as /health.
        log: The file of its output, which the error names if it ends or takes too long.
    """
    deadline = time.monotonic() + SECONDS_TO_START
    while process.poll() is None and time.monotonic() < deadline:
        if _is_healthy(port, path):
            return
        time.sleep(SECONDS_BETWEEN_PROBES)
    raise RuntimeError(f"the server did not start; see {log}")


def stop(process: subprocess.Popen[bytes]) -> None:
    """End a server, by force if need be, and then its children, as on Windows it gets no chance to end them itself."""
    is_running = process.poll() is None
    children = psutil.Process(process.pid).children(recursive=True) if is_running else []
    process.terminate()
    try:
        process.communicate(timeout=SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()
    for child in children:
        with suppress(psutil.NoSuchProcess):
            child.kill()


def bypass_proxy(url: str) -> None:
    """If `url` is on loopback, keep this process's calls to it from a company's proxy, which could not answer them."""
    host = urlsplit(url).hostname
    if host not in (HOST, "localhost", "::1"):
        return
    no_proxy = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""  # the lower-case one counts
    exempt_hosts = no_proxy.split(",")
    if "*" not in exempt_hosts and host not in exempt_hosts:
        os.environ["NO_PROXY"] = os.environ["no_proxy"] = f"{no_proxy},{host}".lstrip(",")


def without_secrets(text: str) -> str:
    """Remove the user, the password and the query from every address in a text."""
    without_logins = re.sub(r"://\S*@", "://", text)
    return re.sub(r"(://[^\s?]*)\?\S*", r"\1", without_logins)


def _is_healthy(port: int, path: str) -> bool:
    """Whether a server on this loopback port answers OK to a request for `path`."""
    with closing(HTTPConnection(HOST, port, timeout=SECONDS_TO_ANSWER)) as connection:
        try:
            connection.request("GET", path)
            return connection.getresponse().status == HTTPStatus.OK
        except (OSError, HTTPException):
            return False
