"""Compare the two margin methods on CA 353, for both horizons and as the draws grow, and redraw the plot in docs/.

Run it as `python benchmarks/margin_convergence.py`; it takes a few minutes.
"""

import warnings
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

import runoff
from runoff.report.plots.style import BLUE, GREY, ORANGE, Panel, figure

ROOT = Path(__file__).resolve().parent.parent
DRAWS = (2_500, 10_000, 40_000)
SEEDS = {"csr": (1, 2, 3, 4), "ipi": (1, 2)}
PUBLISHED_MARGINS = {"csr": 597, "ipi": 233}  # Meyers (2019)
PUBLISHED_DRAWS = 10_000
# Four chains, and four draws to an iteration throughout, so that the exact method's particles grow with the draws too.
DRAWS_PER_ITERATION = 16
# The numbers of scenarios trade Monte Carlo error against time.
SCENARIOS = 500
SCENARIOS_BY_HORIZON = {"ultimate": 1000, "one-year": 400}
COLOURS = {"exact": BLUE, "monograph": ORANGE}
MARKERS = {"exact": "o", "monograph": "s"}


def main() -> None:
    warnings.simplefilter("ignore", runoff.RunoffWarning)
    triangle = runoff.read_triangle(ROOT / "examples/commercial-auto.csv", as_of=1997)
    print_horizons(triangle)
    table = margins_by_draws(triangle)
    print(table.groupby(["model", "method", "draws"]).agg(["mean", "sem"]).round(1))
    panels = [
        Panel(f"{model} on CA 353", "Draws", "Risk margin, USD 000", partial(plot_margins, model, rows))
        for model, rows in table.groupby("model")
    ]
    figure(panels).savefig(ROOT / "docs/images/convergence.png", dpi=120, metadata={"Software": None})


def print_horizons(triangle: runoff.Triangle) -> None:
    """Print each model's capital and margin, for each horizon and method."""
    for model in PUBLISHED_MARGINS:
        result = runoff.fit(triangle, model, engine="stanli")
        for horizon, method in product(SCENARIOS_BY_HORIZON, ("monograph", "exact")):
            margin = result.margin(method=method, horizon=horizon, scenarios=SCENARIOS_BY_HORIZON[horizon])
            print(
                f"{model}, {horizon}, {method}: capital {margin.initial_capital:,.0f}, "
                f"margin {margin.risk_margin:.0f} (Monte Carlo error {margin.risk_margin_mc_se:.0f})"
            )


def margins_by_draws(triangle: runoff.Triangle) -> pd.DataFrame:
    """Tabulate the margin, and the effective sample size late in the run-off, by model, draws, seed and method."""
    rows = []
    for model, seeds in SEEDS.items():
        for draws, seed in product(DRAWS, seeds):
            sampler = {"iterations": draws // DRAWS_PER_ITERATION, "attempts": 1}
            result = runoff.fit(triangle, model, draws=draws, seed=seed, engine="stanli", sampler=sampler)
            for method in ("exact", "monograph"):
                margin = result.margin(method=method, scenarios=SCENARIOS)
                ess = margin.capital["ess"].iloc[-2]
                rows.append(
                    {"model": model, "method": method, "draws": draws, "margin": margin.risk_margin, "ess": ess}
                )
    return pd.DataFrame(rows)


def plot_margins(model: str, rows: pd.DataFrame, axes: Axes) -> None:
    """Plot one model's `rows` of `margins_by_draws`: a point for each seed, and a line through each method's means."""
    for method, margins in rows.groupby("method"):
        positions = margins["draws"].map(DRAWS.index)
        means = margins.groupby("draws")["margin"].mean()
        axes.plot(positions, margins["margin"], MARKERS[method], color=COLOURS[method], markersize=3, alpha=0.5)
        axes.plot(means.to_numpy(), color=COLOURS[method], label=method)
    axes.plot(DRAWS.index(PUBLISHED_DRAWS), PUBLISHED_MARGINS[model], "x", color=GREY, label="published")
    axes.set_xticks(range(len(DRAWS)), [f"{draws:,}" for draws in DRAWS])


if __name__ == "__main__":
    main()
