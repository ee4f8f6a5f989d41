"""The margin of CA 353 by both methods, as the number of draws grows and for both horizons, and the plot in docs/.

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
PUBLISHED = {"csr": 597, "ipi": 233}  # Meyers (2019), at 10,000 draws


def measure(triangle: runoff.Triangle) -> pd.DataFrame:
    rows = []
    for model, seeds in SEEDS.items():
        for draws in DRAWS:
            for seed in seeds:
                # Four draws to an iteration throughout, so that the exact method's particles grow with the draws too.
                sampler = {"iterations": draws // 16, "attempts": 1}
                result = runoff.fit(triangle, model, draws=draws, seed=seed, engine="stanli", sampler=sampler)
                for method in ("exact", "monograph"):
                    margin = result.margin(method=method, scenarios=500)
                    rows.append((model, method, draws, margin.risk_margin, margin.capital["ess"].iloc[-2]))
    return pd.DataFrame(rows, columns=["model", "method", "draws", "margin", "ess"])


def show_horizons(triangle: runoff.Triangle) -> None:
    for model in PUBLISHED:
        result = runoff.fit(triangle, model, engine="stanli")
        for horizon, method in product(("ultimate", "one-year"), ("monograph", "exact")):
            margin = result.margin(method=method, horizon=horizon, scenarios=1000 if horizon == "ultimate" else 400)
            print(
                f"{model}, {horizon}, {method}: capital {margin.initial_capital:,.0f}, "
                f"margin {margin.risk_margin:.0f} (Monte Carlo error {margin.risk_margin_mc_se:.0f})"
            )


def draw(model: str, rows: pd.DataFrame, axes: Axes) -> None:
    for (method, part), colour, marker in zip(rows.groupby("method"), (BLUE, ORANGE), "os", strict=True):
        axes.plot(part["draws"].map(DRAWS.index), part["margin"], marker, color=colour, markersize=3, alpha=0.5)
        axes.plot(part.groupby("draws")["margin"].mean().to_numpy(), color=colour, label=method)
    axes.plot(DRAWS.index(10_000), PUBLISHED[model], "x", color=GREY, label="published")
    axes.set_xticks(range(len(DRAWS)), [f"{draws:,}" for draws in DRAWS])


def main() -> None:
    warnings.simplefilter("ignore", runoff.RunoffWarning)
    triangle = runoff.read_triangle(ROOT / "examples/commercial-auto.csv", as_of=1997)
    show_horizons(triangle)
    table = measure(triangle)
    print(table.groupby(["model", "method", "draws"]).agg(["mean", "sem"]).round(1))
    panels = [
        Panel(f"{model} on CA 353", "Draws", "Risk margin, USD 000", partial(draw, model, rows))
        for model, rows in table.groupby("model")
    ]
    figure(panels).savefig(ROOT / "docs/images/convergence.png", dpi=120, metadata={"Software": None})


if __name__ == "__main__":
    main()
