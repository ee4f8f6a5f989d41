"""Whole runs, each in a new workspace."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import simulated
from timed_programs import NOW, ROOT, THREE_LINES, Program, megabytes

WITHOUT_STAN = ("--set", "fit.models=[recommended,mack,odp]")


def timed(label: str, program: Program, root: Path, *arguments: str) -> float:
    usage = program.runoff("run", "--set", "fit.engine=stanli", *arguments, cwd=root)
    margins = pd.read_csv(root / "results/margins.csv")
    errors = margins["risk_margin_mc_se"] / margins["risk_margin"]
    stages = ", ".join(map(" ".join, re.findall(r"(\w+) +done in ([\d.]+)", usage.output)))
    print(f"{label}, {program.name}: {usage}, {megabytes(root):,.0f} MB on disk", end="; ")
    print(f"margins' Monte Carlo error {errors.median():.1%}, at most {errors.max():.1%}\n    {stages}", flush=True)
    return usage.wall


def three_lines(folder: Path, programs: Sequence[Program]) -> None:
    """The release has no selections."""
    for program in programs:
        program.runoff("init", root := folder / f"three-lines {program.name}", "--data", THREE_LINES)
        timed("three-lines.xlsx", program, root)
    root, text = folder / "three-lines now", (ROOT / "examples/three-lines-selections.yaml").read_text()
    for label, selections in (("with selections", text), ("one selection changed", text.replace("0.75", "0.78"))):
        (root / "selections.yaml").write_text(selections)
        timed(f"three-lines.xlsx {label}", NOW, root)
    print(f"a run with nothing to do: {NOW.runoff('run', cwd=root).wall:.1f} s")


def profile(name: str, folder: Path, programs: Sequence[Program]) -> None:
    for program in programs:
        program.runoff("init", root := folder / f"{name} {program.name}")
        timed(name, program, root, "--profile", name)
        _drop_fits(root)


def quarterly_book(sizes: Sequence[int], arguments: Sequence[str], folder: Path, programs: Sequence[Program]) -> None:
    """The release does the smallest book alone, and needs Stan for a margin."""
    walls = {}
    for lines in sizes:
        name = f"{lines} lines of 40 by 40 quarters{' without Stan' * bool(arguments)}"
        simulated.book(40, lines).to_csv(folder / "book.csv", index=False)
        for program in programs if lines == min(sizes) and not arguments else [NOW]:
            program.runoff("init", root := folder / f"{name} {program.name}", "--data", folder / "book.csv")
            walls[program, lines] = timed(name, program, root, *arguments)
            _drop_fits(root)
    print(f"the last took {walls[NOW, sizes[-1]] / walls[NOW, sizes[0]]:.1f} times as long as the first")


def _drop_fits(root: Path) -> None:
    """Or the runs together would need 30 GB of disk. The results stay."""
    for name in (".runoff", "retained", ".dvc/cache"):
        shutil.rmtree(root / name, ignore_errors=True)
