"""Wall time, peak memory and the workers' share of one pipeline run, in a new workspace.

Run it as `python benchmarks/pipeline.py NEW_FOLDER [arguments of runoff run]`.
"""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

RUNOFF = str(Path(sys.executable).with_name("runoff"))
THREE_LINES = Path(__file__).resolve().parent.parent / "examples/three-lines.xlsx"
POLL_SECONDS = 1.0


@dataclass(frozen=True)
class Usage:
    wall: float
    peak_bytes: int  # resident memory, summed over the run's processes
    worker_seconds: list[float]  # CPU, of each process that fits, scores and draws
    other_seconds: float  # CPU, of the Prefect server and of the main process with Prefect, DVC and MLflow

    def __str__(self) -> str:
        busy = sum(self.worker_seconds) / max(1, len(self.worker_seconds)) / self.wall
        return (
            f"{self.wall:.0f} s, {self.peak_bytes / 1e9:.2f} GB; {len(self.worker_seconds)} worker(s) computing for "
            f"{busy:.0%} of the time; {self.other_seconds:.0f} CPU s in the main process and the Prefect server"
        )


def measure(root: Path, *arguments: str) -> Usage:
    subprocess.run([RUNOFF, "init", root], check=True, stdout=subprocess.DEVNULL)
    start, peak = time.monotonic(), 0
    cpu: dict[bool, dict[int, float]] = {True: {}, False: {}}
    run = psutil.Popen([RUNOFF, "run", *arguments], cwd=root, stdout=subprocess.DEVNULL)
    while run.poll() is None:
        with suppress(psutil.Error):
            processes = [run, *run.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in processes))
            for process in processes:
                if words := process.cmdline():
                    cpu["--multiprocessing-fork" in words][process.pid] = sum(process.cpu_times()[:2])
        with suppress(psutil.TimeoutExpired):
            run.wait(POLL_SECONDS)
    if run.wait():
        raise SystemExit("the run failed")
    return Usage(time.monotonic() - start, peak, list(cpu[True].values()), sum(cpu[False].values()))


if __name__ == "__main__":
    print(measure(Path(sys.argv[1]), *sys.argv[2:]))
