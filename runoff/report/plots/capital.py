"""Plots of one margin's scenarios (the monograph's Figures 11.1 to 11.8)."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from runoff.core.triangle import Array
from runoff.report.plots.style import BLUE, SKY, Panel, amounts, histogram

TITLES = {"estimate": "Estimate of the ultimate", "capital": "Required capital", "released": "Released capital"}


def paths(capital: pd.DataFrame, samples: Mapping[str, Array], unit: str) -> list[Panel]:
    """`capital` has the means by time, and `samples` some scenarios' paths and every scenario's cost."""
    years = capital["years"].to_numpy()

    def draw(name: str, divisor: float, axes: Axes) -> None:
        when = years + (years[1] if name == "released" else 0)
        lines = axes.plot(when, samples[name].reshape(len(years), -1) / divisor, color=SKY, linewidth=0.6)
        lines[0].set_label("Scenarios")
        axes.plot(when, capital[name] / divisor, color=BLUE, linewidth=2, label="Mean")

    panels = []
    for name, title in TITLES.items():
        divisor, words = amounts(samples[name], unit)
        panels.append(
            Panel(
                title,
                "Years from the valuation date",
                words.capitalize() if words.islower() else words,
                partial(draw, name, divisor),
            )
        )
    divisor, words = amounts(samples["cost"], unit)
    costs = np.asarray(samples["cost"]) / divisor
    return [
        *panels,
        histogram(
            "Cost of capital by scenario", f"Cost, {words}", costs, costs.mean(), "Risk margin", "Share of scenarios, %"
        ),
    ]
