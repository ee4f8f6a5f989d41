"""The page starts `runoff run` or `runoff close` here, as a program of its own, and follows what it prints."""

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

STAGE_ENDED = re.compile(r"(?P<stage>\w+) +(done in|up to date)")  # what a run prints after each stage
MOST_LOG_LINES = 200  # the end of the log is sent again each time that the page asks
GRACE_SECONDS = 2  # for a run to end by itself, before it is told to


class PipelineRunner:
    """This runs the pipeline in the background, one run at a time, and keeps the output of the latest.

    Attributes:
        running: Whether a run has started and not yet ended.
    """

    def __init__(self) -> None:
        self.running = False
        self._process: subprocess.Popen[str] | None = None
        self._log: list[str] = []
        self._command = ""
        self._stage_count = 0

    def start(self, root: Path, command: str = "run", *arguments: str) -> None:
        """Start a command in the workspace in `root`, and return at once."""
        from tasks.services.dvc import STAGES

        if self.running:
            raise InputError("the pipeline is running already")
        self._log = []
        self._command = "reopen" if "--reopen" in arguments else command
        self._stage_count = len(STAGES)
        self._process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "runoff_cli",
                command,
                *arguments,
            ],  # -P: import nothing from the workspace's folder
            cwd=root,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        self.running = True
        threading.Thread(target=self._collect_output, args=[self._process], daemon=True).start()

    def progress(self) -> dict[str, Any]:
        """The JSON of the latest run: its state, how many of its stages are done, and the end of its log."""
        state = self._state()  # before the log is copied, so that a run which has ended has all of its log
        log = list(self._log)
        matches = [STAGE_ENDED.match(line) for line in log]
        stages_done = {match["stage"] for match in matches if match}
        return {
            "command": self._command,
            "state": state,
            "done": len(stages_done),
            "stages": self._stage_count,
            "log": log[-MOST_LOG_LINES:],
        }

    def stop(self) -> None:
        """End any run, and wait for it. The run puts its last results back, and ends what it started."""
        if not (self._process and self.running):
            return
        try:
            self._process.wait(GRACE_SECONDS)  # Ctrl-C in a terminal has reached it too
        except subprocess.TimeoutExpired:
            # On Windows the signal ends a process at once, so the run cannot end its own children.
            children = psutil.Process(self._process.pid).children(recursive=True) if os.name == "nt" else []
            for process in (self._process, *children):
                process.send_signal(signal.SIGTERM)
            self._process.wait()

    def _state(self) -> str:
        if self.running:
            return "running"
        if self._process is None:
            return "idle"
        return "failed" if self._process.returncode else "finished"

    def _collect_output(self, process: subprocess.Popen[str]) -> None:
        """Add each line that the run prints to the log, until it ends. This has a thread of its own."""
        for line in process.stdout or ():
            self._log.append(line.rstrip())
        process.wait()
        self.running = False
