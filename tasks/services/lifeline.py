"""A process that Runoff starts ends with the one that started it, even if that is killed and cannot say so.

The child does the watching, as only Linux can have the system signal it.
"""

import os
import threading
import time
from contextlib import suppress

import psutil

OWNER = "RUNOFF_OWNER_PID"  # the variable that names the process to end with
SECONDS_BETWEEN_CHECKS = 0.2  # the most that a process outlives its owner


def owned_by_this_process() -> dict[str, str]:
    """Return the environment variables that make this process the owner of one that calls `end_with_owner`."""
    return {OWNER: str(os.getpid())}


def end_with_owner() -> None:
    """From now on, end this process and all that it has started as soon as its owner ends, if it has an owner."""
    if owner_pid := os.environ.get(OWNER):
        threading.Thread(target=_end_after, args=(int(owner_pid),), daemon=True).start()


def _end_after(owner_pid: int) -> None:
    """Wait for a process to end, and end too. It polls, as a thread blocked on a pipe stalls imports on Windows."""
    with suppress(psutil.NoSuchProcess):
        owner = psutil.Process(owner_pid)
        while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
            time.sleep(SECONDS_BETWEEN_CHECKS)
    try:
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
    finally:
        os._exit(1)
