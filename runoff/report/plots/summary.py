"""The charts of a committee's pages."""

import textwrap
from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from runoff.core.csv_tables import amount_format
from runoff.core.triangle import Array
from runoff.report.plots.style import BLUE, FONT, GREY, ORANGE, RED, SKY, WIDTH, Panel, amounts, literal

HEIGHT = 3.1
ROW = 0.135  # inches for each method
FARTHEST = 6  # standard errors; a method with no weight beyond that is written out, or it would squash the rest


def waterfall(title: str, steps: pd.Series, dates: tuple[str, str]) -> Panel:
    """`steps` run from the opening amount, through the changes, to the closing one."""
    size = steps.abs().max()
    changes = steps.iloc[1:-1][steps.iloc[1:-1].abs() > 1e-6 * size]
    heights = np.array([steps.iloc[0], *changes, steps.iloc[-1]])
    bottoms = np.append(np.cumsum(heights[:-1]) - heights[:-1], 0)
    names, spec = [dates[0], *changes.index, dates[1]], amount_format(size)

    def draw(axes: Axes) -> None:
        x = np.arange(len(heights))
        axes.bar(x, heights, 0.6, bottoms, color=[BLUE, *np.where(changes > 0, ORANGE, SKY), BLUE])
        axes.hlines((bottoms + heights)[:-1], x[:-1] + 0.3, x[1:] - 0.3, color=GREY, linewidth=0.5)
        for at, (height, bottom) in enumerate(zip(heights, bottoms, strict=True)):
            text = format(height, ("+z" if 0 < at < x[-1] else "z") + spec).replace("-", "\u2212")
            top = (at, max(bottom, bottom + height))
            axes.annotate(text, top, (0, 2), textcoords="offset points", ha="center", fontsize=FONT - 1)
        axes.set_xticks(x, [textwrap.fill(name, 10, break_on_hyphens=False) for name in names], fontsize=FONT - 1.5)
        ends = np.append(bottoms, bottoms + heights)
        axes.set(yticks=[], ylim=(min(ends.min(), 0), ends.max() + 0.14 * (np.ptp(ends) or 1)))
        axes.spines["left"].set_visible(False)

    return Panel(title, "", "", draw, (2 * WIDTH, 1.9))


def methods(reserves: pd.Series, weighted: Collection[str], booked: pd.Series) -> Panel:
    """Each method's and model's reserve by name, beside a row of the headline. Those with a weight are filled in."""
    reserves = reserves.sort_values(kind="stable")
    reach = FARTHEST * max(abs(booked["reserve"]) / 10, np.nan_to_num(booked["se"]))
    far = ((reserves - booked["reserve"]).abs() > reach) & ~reserves.index.isin(weighted)
    names = [f"{name}: {value:,.0f}" if out else name for (name, value), out in zip(reserves.items(), far, strict=True)]
    reserves = reserves.mask(far)
    divisor, unit = amounts(np.append(reserves, booked["reserve"]), "")

    def draw(axes: Axes) -> None:
        y = np.arange(len(reserves))
        if pd.notna(booked["se"]):
            ends = booked["reserve_p5"] / divisor, booked["reserve_p95"] / divisor
            axes.axvspan(*ends, color=SKY, alpha=0.25, linewidth=0)
        axes.axvline(booked["reserve"] / divisor, color=RED, linewidth=1.2)
        faces = [BLUE if name in weighted else "white" for name in reserves.index]
        axes.scatter(reserves / divisor, y, 18, faces, edgecolors=BLUE, linewidths=0.9, zorder=3)
        axes.set_yticks(y, [literal(name, 34) for name in names], fontsize=FONT - 1.5)
        axes.set_ylim(-0.8, len(y) - 0.2)
        axes.grid(axis="y", color="#e8e8e8", linewidth=0.5)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))

    title = "Each method and model, against the booked\nline and its 90% range; filled if it has weight"
    return Panel(title, _reserve(unit), "", draw, (WIDTH, max(HEIGHT, 0.9 + ROW * len(reserves))))


def distribution(booked: Array, own: Array | None, model: str, size: tuple[float, float]) -> Panel:
    """The booked reserve's draws, and those of the model before they were moved, if they were."""
    moved = own is not None and not np.allclose(own, booked)
    limits = np.quantile(np.append(booked, own) if moved and own is not None else booked, [0.001, 0.997])
    divisor, unit = amounts(limits, "")

    def draw(axes: Axes) -> None:
        counts, edges = np.histogram(booked / divisor, 45, tuple(limits / divisor))
        axes.stairs(counts, edges, fill=True, color=SKY)
        if moved and own is not None:
            axes.stairs(np.histogram(own / divisor, edges)[0], edges, color=GREY, linewidth=0.8, label="Model's own")
        axes.axvline(booked.mean() / divisor, color=RED, linewidth=1.2, label="Booked")
        ends = np.percentile(booked, [5, 95]) / divisor
        axes.vlines(ends, 0, counts.max(), color=BLUE, linestyle=":", linewidth=1, label="90% range")
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))

    return Panel(f"The reserve's distribution\nThe spread is the {model} model's", _reserve(unit), "", draw, size)


def _reserve(unit: str) -> str:
    return f"Reserve, {unit.removesuffix(' of ')}" if unit else "Reserve"
