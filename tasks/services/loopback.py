"""Ports, start-up and shutdown of the servers that Runoff starts, which listen on loopback only."""

import os
import re
import socket
import subprocess
import time
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

import psutil

HOST = "127.0.0.1"
START_SECONDS = 180


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def wait_for(process: subprocess.Popen[bytes], port: int, path: str, log: Path) -> str:
    """Wait until a server that was just started answers, and give its address."""
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        connection = HTTPConnection(HOST, port, timeout=5)
        try:
            connection.request("GET", path)
            if connection.getresponse().status == 200:
                return f"http://{HOST}:{port}"
        except (OSError, HTTPException):
            pass
        finally:
            connection.close()
        time.sleep(0.1)
    raise RuntimeError(f"the server did not start; see {log}")


def stop(process: subprocess.Popen[bytes]) -> None:
    """With its children, as on Windows it gets no chance to end them itself."""
    children = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
    process.terminate()
    try:
        process.communicate(timeout=10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()
    for child in children:
        with suppress(psutil.NoSuchProcess):
            child.kill()


def bypass_proxy(url: str) -> None:
    """Keep calls to a loopback address from a company's proxy, which could not answer them."""
    if (host := urlsplit(url).hostname) in (HOST, "localhost", "::1"):
        exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""  # the lower-case one counts
        if not {"*", host} & set(exempt.split(",")):
            os.environ["NO_PROXY"] = os.environ["no_proxy"] = f"{exempt},{host}".lstrip(",")


def without_secrets(text: str) -> str:
    """With no user, password or query in any address."""
    return re.sub(r"(://[^\s?]*)\?\S*", r"\1", re.sub(r"://\S*@", "://", text))
