"""This checkout and the last release as programs, and what a run of one costs."""

import io
import os
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parent.parent
THREE_LINES = ROOT / "examples/three-lines.xlsx"
RELEASE = "ae311b4"
POLL_SECONDS = 0.5


@dataclass(frozen=True)
class Usage:
    wall: float
    peak_bytes: int  # resident memory, summed over the processes
    output: str

    def __str__(self) -> str:
        return f"{self.wall:.1f} s, {self.peak_bytes / 1e9:.2f} GB of memory"


@dataclass(frozen=True)
class Program:
    name: str
    code: Path

    @classmethod
    def released(cls, folder: Path) -> "Program":
        """From Git's history, on the packages that are installed."""
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
        return cls(RELEASE, folder)

    def runoff(self, *arguments: object, cwd: Path | None = None) -> Usage:
        return self.python("-c", "from runoff_cli.main import main; main()", *arguments, cwd=cwd)

    def python(self, *arguments: object, cwd: Path | None = None) -> Usage:
        start, peak, output = time.monotonic(), 0, None
        run = psutil.Popen(
            [sys.executable, "-P", *map(str, arguments)],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": str(self.code)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        while output is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (run, *run.children(recursive=True))))
            with suppress(subprocess.TimeoutExpired):
                output = run.communicate(timeout=POLL_SECONDS)[0]
        if run.returncode:
            raise SystemExit(f"{self.name} failed: {output}")
        return Usage(time.monotonic() - start, peak, output)


NOW = Program("now", ROOT)


def megabytes(folder: Path) -> float:
    """A file with several names counts once."""
    return sum({path.stat().st_ino: path.stat().st_size for path in folder.rglob("*") if path.is_file()}.values()) / 1e6
