"""A Prefect server on loopback that lives no longer than the process that started it.

Prefect's own temporary server outlives a killed run, fires no schedule, and is started anew by every Dask worker.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tasks.services.environment import CONSOLE_LEVEL
from tasks.services.loopback import HOST, free_port, stop, wait_for

# A single run needs the server only to record it.
IDLE_SERVICES = ("SCHEDULER", "LATE_RUNS", "PAUSE_EXPIRATIONS", "CANCELLATION_CLEANUP", "FOREMAN", "TRIGGERS")


@contextmanager
def prefect_api(home: Path, scheduling: bool = False) -> Iterator[Callable[[], str]]:
    """Start a server unless `PREFECT_API_URL` names one. Yields a function that waits for it and gives its address.

    Call this before importing Prefect, which reads its settings once; the import then overlaps the start.
    """
    os.environ.setdefault("PREFECT_HOME", str(home))
    if url := os.environ.get("PREFECT_API_URL"):
        yield lambda: url
        return
    port = free_port()
    os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    exempt = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), HOST]))
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = exempt  # where both are set, the lower-case one counts
    extra = {"PREFECT_UI_ENABLED": str(scheduling), "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui")}
    if not scheduling:
        extra |= {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in IDLE_SERVICES}
    home.mkdir(parents=True, exist_ok=True)
    log = home / "server.log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(port)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=os.environ | extra | {"PREFECT_LOGGING_LEVEL": "WARNING", CONSOLE_LEVEL: "WARNING"},
            start_new_session=True,  # Ctrl-C must reach the run first, so that it can still report its state
        )
    try:
        yield lambda: wait_for(process, port, "/api/health", log) + "/api"
    finally:
        del os.environ["PREFECT_API_URL"]
        stop(process)


def _serve(port: int) -> None:
    def leave_with_parent() -> None:
        while os.read(0, 1):  # the pipe closes when the parent dies, even by SIGKILL
            pass
        os._exit(0)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(final=True), host=HOST, port=port, log_level="warning", timeout_graceful_shutdown=2)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
