"""A task is tried again only where the fault can pass."""

import sys

import pytest
from support import command

PROGRAM = """
import errno, os, sys
from pathlib import Path

from runoff import InputError
from tasks.execution import workers
from tasks.services.prefect import prefect_api

FAULTS = {
    "worker": lambda: workers.compute(os._exit, 1),
    "busy": OSError(errno.EBUSY, "busy"),
    "full": OSError(errno.ENOSPC, "full"),
    "input": InputError("bad"),
}
if __name__ == "__main__":
    with prefect_api(Path("prefect").resolve()) as ready, workers.worker_processes(1):
        from prefect import flow

        from tasks.execution.stage_task import stage_task

        @stage_task("probe")
        def fails_once(name):
            if fault := FAULTS.pop(name, None):
                raise fault() if callable(fault) else fault
            return workers.compute(abs, -1)

        @flow
        def probe():
            for name in list(FAULTS):
                print(name, fails_once(name, return_state=True).name)

        ready()
        probe()
"""


@pytest.mark.slow
def test_a_dead_worker_or_a_busy_file_is_retried_and_bad_input_or_a_full_disk_is_not(tmp_path):
    (tmp_path / "probe.py").write_text(PROGRAM)
    ended = command(sys.executable, "probe.py", cwd=tmp_path).stdout.splitlines()
    assert ended == ["worker Completed", "busy Completed", "full Failed", "input Failed"]
