"""This module runs this checkout or the last release as a program, and measures what the run costs."""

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
RELEASE = "ae311b4"  # the commit of 0.1.0
POLL_SECONDS = 0.5  # between readings of memory: more often would catch shorter peaks, and disturb the timing


@dataclass(frozen=True)
class Usage:
    """What one run cost, and what it printed.

    Attributes:
        wall: The time in seconds.
        peak_bytes: The most resident memory, summed over the processes.
        output: Its standard output and errors together.
    """

    wall: float
    peak_bytes: int
    output: str

    def __str__(self) -> str:
        return f"{self.wall:.1f} s, {self.peak_bytes / 1e9:.2f} GB of memory"


@dataclass(frozen=True)
class Program:
    """A version of Runoff that can be run: its name in the results, and the folder that holds its code."""

    name: str
    code: Path

    @classmethod
    def released(cls, folder: Path) -> "Program":
        """Unpack the release from Git's history into `folder`. It runs on the packages that are installed."""
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
        return cls(RELEASE, folder)

    def runoff(self, *arguments: object, cwd: Path | None = None) -> Usage:
        """Run this version's `runoff` command."""
        return self.python("-c", "from runoff_cli.main import main; main()", *arguments, cwd=cwd)

    def python(self, *arguments: object, cwd: Path | None = None) -> Usage:
        """Run Python with this version first on its path, and stop the benchmark if it fails."""
        start = time.monotonic()
        process = psutil.Popen(
            [sys.executable, "-P", *map(str, arguments)],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": str(self.code)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        peak_bytes = 0
        output = None
        while output is None:
            with suppress(psutil.Error):  # a process may end while it is being read
                peak_bytes = max(peak_bytes, _resident_bytes(process))
            with suppress(subprocess.TimeoutExpired):
                output, _ = process.communicate(timeout=POLL_SECONDS)
        if process.returncode:
            raise SystemExit(f"{self.name} failed: {output}")
        return Usage(time.monotonic() - start, peak_bytes, output)


NOW = Program("now", ROOT)


def megabytes(folder: Path) -> float:
    """Add up the sizes of the files under a folder. A file with several names counts once."""
    files = [path.stat() for path in folder.rglob("*") if path.is_file()]
    size_by_inode = {file.st_ino: file.st_size for file in files}
    return sum(size_by_inode.values()) / 1e6


def _resident_bytes(process: psutil.Process) -> int:
    """Add up the memory of a process and all its descendants."""
    family = [process, *process.children(recursive=True)]
    return sum(member.memory_info().rss for member in family)
