"""Runoff's speed, mostly as ratios measured side by side. Run it on a quiet machine.

Run it as `make bench`, or as `python benchmarks/speed.py [PART ...]` for some of the parts named in `PARTS`.
"""

import subprocess
import sys
import tempfile
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import tasks  # noqa: F401  (one BLAS thread, before NumPy is imported)

# isort: split
import chainladder as cl
import listings
import methods
import numpy as np
import pandas as pd
import pipeline
import sampling

import runoff

EXAMPLE = Path(__file__).resolve().parent.parent / "examples/commercial-auto.csv"
CA_353 = runoff.read_triangle(EXAMPLE, as_of=1997)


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


def simulated(size: int, lines: int = 1) -> pd.DataFrame:
    """Quarterly triangles of the lognormal cross-classified kind."""
    rng = np.random.default_rng(1)
    origin, age = np.nonzero(np.add.outer(np.arange(size), np.arange(size)) < size)
    mean = 700 * -np.expm1(-(age + 1) / 8)
    frame = pd.DataFrame({"origin": [f"{2000 + w // 4}Q{w % 4 + 1}" for w in origin], "development": age + 1})
    return pd.concat(
        frame.assign(line=f"L{n}", paid=mean * rng.lognormal(0, 0.1 / (age + 1) ** 0.7), premium=1000)
        for n in range(lines)
    )


def large() -> None:
    start, result = timeit.default_timer(), runoff.fit(runoff.read_triangle(simulated(40)), "csr", engine="stanli")
    print(f"csr on 40 by 40 quarters: {timeit.default_timer() - start:.1f} s, {result.status}")
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for lines in (20, 200):
            simulated(40, lines).to_csv(Path(folder) / "book.csv", index=False)
            times.append(seconds(partial(runoff.read_triangles, Path(folder) / "book.csv"), 3))
    print(f"reading 16,400 rows: {times[0]:.2f} s; ten times the rows: {times[1] / times[0]:.1f} times as long")


def command(*arguments: object, cwd: Path | None = None) -> float:
    words = [pipeline.RUNOFF, *map(str, arguments)]
    return seconds(partial(subprocess.run, words, cwd=cwd, check=True, capture_output=True))


def commands() -> None:
    print(f"runoff --help: {command('--help'):.2f} s")
    print(f"runoff fit, csr: {command('fit', EXAMPLE, '--as-of', 1997, '--model', 'csr', '--engine', 'stanli'):.2f} s")


def workers() -> None:
    with tempfile.TemporaryDirectory() as folder:
        walls = []
        for count in (1, 2):
            root = Path(folder) / str(count)
            usage = pipeline.measure(root, "--set", f"run.workers={count}", "--set", "fit.engine=stanli")
            print(f"quick: {usage}", flush=True)
            walls.append(usage.wall)
        print(f"two workers against one: {walls[0] / walls[1]:.2f} times as fast")
        print(f"a run with nothing to do: {command('run', cwd=root):.1f} s")


PARTS = {"sampling": partial(sampling.compare, CA_353), "listings": listings.main, "methods": methods.main} | {
    part.__name__: part for part in (classical, margins, large, commands, workers)
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
