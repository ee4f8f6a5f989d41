"""These plots show one margin's scenarios, as do Figures 11.1 to 11.8 of Meyers' CAS Monograph 8."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from runoff.core.triangle import Array
from runoff.report.plots.parts import histogram, scale_for
from runoff.report.plots.style import BLUE, SKY, Panel

PATH_TITLES = {"estimate": "Estimate of the ultimate", "capital": "Required capital", "released": "Released capital"}


def paths(means: pd.DataFrame, samples: Mapping[str, Array], unit: str) -> list[Panel]:
    """Plot each quantity of `PATH_TITLES` over time, and then the cost of capital by scenario.

    Args:
        means: A row for each time, with its `years` from the valuation date and the mean of each quantity.
        samples: Some scenarios' paths of each quantity, `(time, scenario)` or flattened, and every scenario's `cost`.
        unit: What the amounts are in.
    """
    panels = [_path_panel(quantity, means, samples[quantity], unit) for quantity in PATH_TITLES]
    return [*panels, _cost_panel(samples["cost"], unit)]


def _path_panel(quantity: str, means: pd.DataFrame, scenarios: Array, unit: str) -> Panel:
    """One quantity over time: a thin line for each of some scenarios, and a thick one for the mean of all."""
    scale = scale_for(scenarios)

    def draw(axes: Axes) -> None:
        years = means["years"].to_numpy()
        if quantity == "released":  # at the end of each period
            years = years + years[1]
        lines = axes.plot(years, scenarios.reshape(len(years), -1) / scale.divisor, color=SKY, linewidth=0.6)
        lines[0].set_label("Scenarios")
        axes.plot(years, means[quantity] / scale.divisor, color=BLUE, linewidth=2, label="Mean")

    y_label = scale.of(unit)
    if y_label.islower():  # `capitalize` would spoil a unit such as EUR
        y_label = y_label.capitalize()
    return Panel(PATH_TITLES[quantity], "Years from the valuation date", y_label, draw)


def _cost_panel(costs: Array, unit: str) -> Panel:
    """A histogram of each scenario's cost of capital, whose mean is the risk margin."""
    scale = scale_for(costs)
    scaled = np.asarray(costs) / scale.divisor
    return histogram(
        "Cost of capital by scenario",
        f"Cost, {scale.of(unit)}",
        scaled,
        mark=scaled.mean(),
        mark_label="Risk margin",
        y_label="Share of scenarios, %",
    )
