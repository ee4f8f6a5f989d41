"""Plots over many triangles."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from runoff.scoring.study import by_line, uniformity


def pp_plots(fits: pd.DataFrame) -> Figure:
    """One model's p-p plots with KS bands, by line and overall."""
    panels = list(by_line(fits.dropna(subset="percentile")))
    figure = Figure(figsize=(2.6 * len(panels), 3), layout="constrained")
    for axes, (line, part) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        percentiles = np.sort(part["percentile"])
        test = uniformity(percentiles)
        axes.plot(100 * np.arange(1, len(part) + 1) / (len(part) + 1), percentiles, ".")
        for shift in (-test["ks_critical"], 0, test["ks_critical"]):
            axes.axline((0, shift), slope=1, color="grey", linewidth=0.8)
        axes.set(xlim=(0, 100), ylim=(0, 100), xlabel="Expected percentile", ylabel="Outcome percentile")
        axes.set_title(f"{line}: D = {test['ks']:.1f}", parse_math=False)
    return figure
