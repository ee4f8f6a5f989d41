"""`runoff run`, as a program of its own."""

import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import psutil

from runoff.errors import InputError

ENDS_A_STAGE = re.compile(r"(\w+) +(done in|up to date)")
MOST_LINES = 200


class Runner:
    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._lines: list[str] = []
        self._stages, self.running = 0, False

    def start(self, root: Path) -> None:
        from tasks.services.dvc import STAGES

        if self.running:
            raise InputError("the pipeline is running already")
        self._lines, self._stages = [], len(STAGES)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "runoff_cli", "run"],
            cwd=root,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        self.running = True
        threading.Thread(target=self._listen, args=[self._process], daemon=True).start()

    def progress(self) -> dict[str, Any]:
        running, lines = self.running, list(self._lines)
        done = {match[1] for line in lines if (match := ENDS_A_STAGE.match(line))}
        ended = "failed" if self._process and self._process.returncode else "finished"
        return {
            "state": "running" if running else ended if self._process else "idle",
            "done": len(done),
            "stages": self._stages,
            "log": lines[-MOST_LINES:],
        }

    def stop(self) -> None:
        """The run puts its last results back, and ends what it started."""
        if self._process and self.running:
            try:
                self._process.wait(2)  # Ctrl-C in a terminal has reached it too
            except subprocess.TimeoutExpired:
                children = psutil.Process(self._process.pid).children(recursive=True) if os.name == "nt" else []
                for each in (self._process, *children):
                    each.send_signal(signal.SIGTERM)
                self._process.wait()

    def _listen(self, process: subprocess.Popen[str]) -> None:
        for line in process.stdout or ():
            self._lines.append(line.rstrip())
        process.wait()
        self.running = False
