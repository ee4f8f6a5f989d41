"""Runoff's speed, mostly as ratios measured side by side. Run it on a quiet machine."""

import argparse
import tempfile
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import tasks  # noqa: F401  (one BLAS thread, before NumPy is imported)

# isort: split
import chainladder as cl
import listings
import methods
import numpy as np
import pipeline
import sampling
import simulated
import workbench
from timed_programs import NOW, Program
from timing import cpu_seconds, median_seconds

import runoff

EXAMPLE = Path(__file__).resolve().parent.parent / "examples/commercial-auto.csv"
CA_353 = runoff.read_triangle(EXAMPLE, as_of=1997)
SCENARIOS = 600  # of an exact margin
COMMAND_REPEATS = 7
# Its arguments are a file and a model.
ONE_YEAR_MARGIN = """
import sys, time, tasks, runoff
start = time.monotonic()
result = runoff.fit(runoff.read_triangle(sys.argv[1]), sys.argv[2], engine="stanli")
fitted = time.monotonic()
margin = result.margin(horizon="one-year")
print(f"fit {fitted - start:.1f} s; margin {margin.risk_margin:,.0f} in {time.monotonic() - fitted:.1f} s,", end=" ")
print(f"Monte Carlo error {margin.risk_margin_mc_se / margin.risk_margin:.1%}")
"""


def main() -> None:
    warnings.simplefilter("ignore")
    all_parts = [*IN_THIS_PROCESS, *IN_A_FOLDER]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(all_parts))
    parser.add_argument("--alone", action="store_true", help="leave the release out")
    parser.add_argument("--keep", type=Path, help="a folder to leave the workspaces in")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).resolve()
        programs = [NOW]
        if not arguments.alone:
            programs.append(Program.released(Path(scratch, "release")))
        for part in arguments.parts or all_parts:
            if part in IN_THIS_PROCESS:
                IN_THIS_PROCESS[part]()
            else:
                IN_A_FOLDER[part](folder, programs)


def classical() -> None:
    """Time Mack and the ODP bootstrap against chainladder's, each as far as the standard error of the total reserve.

    Runoff's Mack also simulates.
    """
    sample = cl.load_sample("genins")
    triangle = runoff.from_chainladder(sample, measure="paid")

    def runoff_se(model: str) -> float:
        return runoff.fit(triangle, model).se

    def chainladder_odp_se() -> float:
        resampled = cl.BootstrapODPSample(n_sims=10_000, random_state=1).fit_transform(sample)
        return float(cl.Chainladder().fit(resampled).ibnr_.sum("origin").values.std())

    def chainladder_mack_se() -> float:
        developed = cl.Development(sigma_interpolation="mack").fit_transform(sample)
        return float(cl.MackChainladder().fit(developed).total_mack_std_err_.iloc[0, 0])

    for model, chainladder_se in (("mack", chainladder_mack_se), ("odp", chainladder_odp_se)):
        runoff_seconds = median_seconds(partial(runoff_se, model))
        chainladder_seconds = median_seconds(chainladder_se)
        print(
            f"{model} on genins, 10,000 draws: {runoff_seconds:.3f} s (se {runoff_se(model):,.0f}); "
            f"chainladder {chainladder_seconds:.3f} s (se {chainladder_se():,.0f}); "
            f"{chainladder_seconds / runoff_seconds:.1f} times as fast"
        )


def margins() -> None:
    """Time a fit of CA 353 and its exact margin, for each of three models."""
    for model in ("csr", "ipi", "recommended"):
        fit_seconds, result = cpu_seconds(partial(runoff.fit, CA_353, model, engine="stanli"))
        margin_seconds, margin = cpu_seconds(partial(result.margin, scenarios=SCENARIOS))
        print(
            f"{model}: fit {fit_seconds:.2f} CPU s; exact margin {margin.risk_margin:.0f} from {SCENARIOS} scenarios, "
            f"Monte Carlo error {margin.risk_margin_mc_se / margin.risk_margin:.2%}, {margin_seconds:.2f} CPU s"
        )


def large_margins(folder: Path, programs: Sequence[Program]) -> None:
    """Time one-year margins on large triangles. The release has none for `recommended`, and refuses 120 months."""

    def time_margin(program: Program, model: str, size: int, months: int) -> None:
        simulated.book(size, lines=1, months=months).to_csv(folder / "one.csv", index=False)
        usage = program.python("-c", ONE_YEAR_MARGIN, folder / "one.csv", model)
        print(f"{model}, {size} by {size}, {program.name}: {usage.output.strip()}; {usage.peak_bytes / 1e9:.2f} GB")

    for program in programs:
        time_margin(program, "csr", size=40, months=3)
    time_margin(NOW, "recommended", size=40, months=3)
    time_margin(NOW, "recommended", size=120, months=1)


def reading(folder: Path, _programs: Sequence[Program]) -> None:
    """Time this checkout's reading of a file, and of one ten times as long."""

    def seconds_to_read(lines: int) -> float:
        simulated.book(40, lines).to_csv(folder / "book.csv", index=False)
        return median_seconds(partial(runoff.read_triangles, folder / "book.csv"), repeats=3)

    small = seconds_to_read(lines=20)
    large = seconds_to_read(lines=200)
    print(f"reading 16,400 rows: {small:.2f} s; ten times the rows: {large / small:.1f} times as long")


def commands(_folder: Path, programs: Sequence[Program]) -> None:
    """Time `runoff --help` and one fit from the command line. The programs take turns, so each meets the same load."""
    for arguments in (["--help"], ["fit", EXAMPLE, "--as-of", 1997, "--model", "csr", "--engine", "stanli"]):
        rounds = [[program.runoff(*arguments).wall for program in programs] for _ in range(COMMAND_REPEATS)]
        medians = np.median(rounds, axis=0)
        times = [f"{program.name} {seconds:.2f} s" for program, seconds in zip(programs, medians, strict=True)]
        print(f"runoff {arguments[0]}:", ", ".join(times))


# The parts that can be asked for. Those in a folder are given it, and the versions of Runoff to compare.
IN_THIS_PROCESS: dict[str, Callable[[], None]] = {
    "sampling": partial(sampling.compare, CA_353),
    "listings": listings.main,
    "methods": methods.main,
    "classical": classical,
    "margins": margins,
    "workbench": workbench.main,
}
IN_A_FOLDER: dict[str, Callable[[Path, Sequence[Program]], None]] = {
    "reading": reading,
    "commands": commands,
    "large-margins": large_margins,
    "three-lines": pipeline.three_lines,
    "quick": partial(pipeline.profile, "quick"),
    "monograph": partial(pipeline.profile, "monograph"),
    "book-without-stan": partial(pipeline.quarterly_book, with_stan=False),
    "book": partial(pipeline.quarterly_book, with_stan=True),
}

if __name__ == "__main__":
    main()
