"""This module times whole runs of the pipeline for `speed.py`, each in a new workspace.

Each benchmark takes the `folder` to make its workspaces in, and the `programs`, or versions of Runoff, to compare.
"""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import simulated
from timed_programs import NOW, ROOT, THREE_LINES, Program, megabytes

WITHOUT_STAN = ("--set", "fit.models=[recommended,mack,odp]")
BOOK_LINES = (3, 30)  # ten times the lines, to show how the time grows
BOOK_QUARTERS = 40


def three_lines(folder: Path, programs: Sequence[Program]) -> None:
    """Time the three-line example, and then its reruns with selections, which the release does not have."""
    for program in programs:
        workspace = folder / f"three-lines {program.name}"
        program.runoff("init", workspace, "--data", THREE_LINES)
        time_run("three-lines.xlsx", program, workspace)
    workspace = folder / f"three-lines {NOW.name}"
    selections = (ROOT / "examples/three-lines-selections.yaml").read_text()
    (workspace / "selections.yaml").write_text(selections)
    time_run("three-lines.xlsx with selections", NOW, workspace)
    (workspace / "selections.yaml").write_text(selections.replace("0.75", "0.78"))
    time_run("three-lines.xlsx one selection changed", NOW, workspace)
    print(f"a run with nothing to do: {NOW.runoff('run', cwd=workspace).wall:.1f} s")


def profile(name: str, folder: Path, programs: Sequence[Program]) -> None:
    """Time the profile of this name, such as `quick`."""
    for program in programs:
        workspace = folder / f"{name} {program.name}"
        program.runoff("init", workspace)
        time_run(name, program, workspace, "--profile", name)
        _delete_fits(workspace)


def quarterly_book(folder: Path, programs: Sequence[Program], with_stan: bool) -> None:
    """Time simulated books of each size in `BOOK_LINES`, with or without the Stan models.

    The release runs only the smallest book, and only with Stan, which it needs for a margin.
    """
    arguments = () if with_stan else WITHOUT_STAN
    suffix = "" if with_stan else " without Stan"
    seconds = []
    for lines in BOOK_LINES:
        name = f"{lines} lines of {BOOK_QUARTERS} by {BOOK_QUARTERS} quarters{suffix}"
        simulated.book(BOOK_QUARTERS, lines).to_csv(folder / "book.csv", index=False)
        compared = programs if with_stan and lines == min(BOOK_LINES) else [NOW]
        for program in compared:
            workspace = folder / f"{name} {program.name}"
            program.runoff("init", workspace, "--data", folder / "book.csv")
            wall = time_run(name, program, workspace, *arguments)
            if program == NOW:
                seconds.append(wall)
            _delete_fits(workspace)
    print(f"the last took {seconds[-1] / seconds[0]:.1f} times as long as the first")


def time_run(label: str, program: Program, workspace: Path, *arguments: str) -> float:
    """Call `runoff run` with more `arguments`, print its costs under `label`, and give its wall time in seconds."""
    usage = program.runoff("run", "--set", "fit.engine=stanli", *arguments, cwd=workspace)
    margins = pd.read_csv(workspace / "results/margins.csv")
    errors = margins["risk_margin_mc_se"] / margins["risk_margin"]
    stage_times = re.findall(r"(\w+) +done in ([\d.]+)", usage.output)
    stages = ", ".join(f"{stage} {seconds}" for stage, seconds in stage_times)
    print(f"{label}, {program.name}: {usage}, {megabytes(workspace):,.0f} MB on disk", end="; ")
    print(f"margins' Monte Carlo error {errors.median():.1%}, at most {errors.max():.1%}\n    {stages}", flush=True)
    return usage.wall


def _delete_fits(workspace: Path) -> None:
    """Delete a workspace's stored fits but not its results, as the runs together would need 30 GB of disk."""
    for name in (".runoff", "retained", ".dvc/cache"):
        shutil.rmtree(workspace / name, ignore_errors=True)
