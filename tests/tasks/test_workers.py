"""Work that is shared out among the worker processes."""

import sys

from support import command

PROGRAM = """
import time
from pathlib import Path

from tasks.execution import workers


def work(items, share):
    if "bad" in items[share]:
        while not Path("written").exists():
            time.sleep(0.01)
        raise ValueError
    while "endless" in items[share]:
        Path("written").touch()
    return items[share]


if __name__ == "__main__":
    with workers.worker_processes(2):
        try:
            workers.start_in_shares(work, ["bad", "endless"], 2)()
        except ValueError:
            Path("written").unlink()
        print(*workers.start_in_shares(work, list("abcde"), 2)(), Path("written").exists())
"""


def test_a_share_that_fails_stops_the_others_and_later_work_keeps_its_order(tmp_path):
    (tmp_path / "probe.py").write_text(PROGRAM)
    assert command(sys.executable, "probe.py", cwd=tmp_path).stdout == "a b c d e False\n"
