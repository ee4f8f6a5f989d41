"""Runoff's speed, mostly as ratios measured side by side. Run it on a quiet machine."""

import argparse
import tempfile
import timeit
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

import runoff

EXAMPLE = Path(__file__).resolve().parent.parent / "examples/commercial-auto.csv"
CA_353 = runoff.read_triangle(EXAMPLE, as_of=1997)
ONE_YEAR_MARGIN = """
import sys, time, tasks, runoff
start = time.monotonic()
result = runoff.fit(runoff.read_triangle(sys.argv[1]), sys.argv[2], engine="stanli")
fitted = time.monotonic()
margin = result.margin(horizon="one-year")
print(f"fit {fitted - start:.1f} s; margin {margin.risk_margin:,.0f} in {time.monotonic() - fitted:.1f} s,", end=" ")
print(f"Monte Carlo error {margin.risk_margin_mc_se / margin.risk_margin:.1%}")
"""


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time."""
    return float(np.median(timeit.repeat(work, number=1, repeat=repeats)))


def classical() -> None:
    """Each side gives the standard error of the total reserve. Runoff's Mack also simulates."""
    theirs = cl.load_sample("genins")
    ours = runoff.from_chainladder(theirs, measure="paid")

    def their_bootstrap() -> float:
        samples = cl.BootstrapODPSample(n_sims=10_000, random_state=1).fit_transform(theirs)
        return float(cl.Chainladder().fit(samples).ibnr_.sum("origin").values.std())

    def their_mack() -> float:
        developed = cl.Development(sigma_interpolation="mack").fit_transform(theirs)
        return float(cl.MackChainladder().fit(developed).total_mack_std_err_.iloc[0, 0])

    for name, other in (("mack", their_mack), ("odp", their_bootstrap)):
        own, its = seconds(lambda name=name: runoff.fit(ours, name).se), seconds(other)
        print(
            f"{name} on genins, 10,000 draws: {own:.3f} s (se {runoff.fit(ours, name).se:,.0f}); "
            f"chainladder {its:.3f} s (se {other():,.0f}); {its / own:.1f} times as fast"
        )


def margins() -> None:
    for name in ("csr", "ipi", "recommended"):
        fitting, result = sampling.cpu_seconds(partial(runoff.fit, CA_353, name, engine="stanli"))
        cost, margin = sampling.cpu_seconds(partial(result.margin, scenarios=600))
        print(
            f"{name}: fit {fitting:.2f} CPU s; exact margin {margin.risk_margin:.0f} from 600 scenarios, "
            f"Monte Carlo error {margin.risk_margin_mc_se / margin.risk_margin:.2%}, {cost:.2f} CPU s"
        )


def large_margins(folder: Path, programs: Sequence[Program]) -> None:
    """The release has no margin for `recommended`, and refuses 120 months."""
    cases = [*((each, "csr", 40, 3) for each in programs), (NOW, "recommended", 40, 3), (NOW, "recommended", 120, 1)]
    for program, model, size, months in cases:
        simulated.book(size, 1, months).to_csv(folder / "one.csv", index=False)
        usage = program.python("-c", ONE_YEAR_MARGIN, folder / "one.csv", model)
        print(f"{model}, {size} by {size}, {program.name}: {usage.output.strip()}; {usage.peak_bytes / 1e9:.2f} GB")


def reading(folder: Path, _: Sequence[Program]) -> None:
    times = []
    for lines in (20, 200):
        simulated.book(40, lines).to_csv(folder / "book.csv", index=False)
        times.append(seconds(partial(runoff.read_triangles, folder / "book.csv"), 3))
    print(f"reading 16,400 rows: {times[0]:.2f} s; ten times the rows: {times[1] / times[0]:.1f} times as long")


def commands(_: Path, programs: Sequence[Program]) -> None:
    for words in (["--help"], ["fit", EXAMPLE, "--as-of", 1997, "--model", "csr", "--engine", "stanli"]):
        walls = np.median([[program.runoff(*words).wall for program in programs] for _ in range(7)], axis=0)
        print(f"runoff {words[0]}:", ", ".join(f"{p.name} {s:.2f} s" for p, s in zip(programs, walls, strict=True)))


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
    "book-without-stan": partial(pipeline.quarterly_book, (3, 30), pipeline.WITHOUT_STAN),
    "book": partial(pipeline.quarterly_book, (3, 30), ()),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join([*IN_THIS_PROCESS, *IN_A_FOLDER]))
    parser.add_argument("--alone", action="store_true", help="leave the release out")
    parser.add_argument("--keep", type=Path, help="a folder to leave the workspaces in")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        programs = [NOW] if given.alone else [NOW, Program.released(Path(scratch, "release"))]
        for part in given.parts or [*IN_THIS_PROCESS, *IN_A_FOLDER]:
            if part in IN_THIS_PROCESS:
                IN_THIS_PROCESS[part]()
            else:
                IN_A_FOLDER[part]((given.keep or Path(scratch)).resolve(), programs)
