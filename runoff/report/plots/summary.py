"""These are the charts on the pages for a committee."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from runoff.core.csv_tables import amount_format
from runoff.report.headline import BookedFigures
from runoff.report.plots.parts import Scale, scale_for
from runoff.report.plots.style import BLUE, FONT_SIZE, GREY, ORANGE, RED, SKY, WIDTH, Panel, Size, literal, round_ticks

NAME_FONT_SIZE = FONT_SIZE - 1.5  # of the names of steps and of methods

SIZE = Size(WIDTH, 2.4)
NEGLIGIBLE_CHANGE = 1e-6  # of the largest amount; a smaller change gets no bar
BAR_WIDTH = 0.6  # of the room between two bars' centres
ROOM_PER_CHARACTER = 0.05  # of the bars' span, for the amounts written beside them

# The height of the chart of methods, in inches.
HEIGHT_OF_LABELS = 0.9
HEIGHT_PER_METHOD = 0.125
FARTHEST = 6  # standard errors; a method with no weight beyond that is written out, or it would squash the rest


def waterfall(title: str, steps: pd.Series) -> Panel:
    """A bridge from one amount down to another, in which each change's bar starts where the last one ended.

    Args:
        steps: By name: the first amount, each change, and the last amount.
    """
    largest = steps.abs().max()
    changes = steps.iloc[1:-1]
    changes = changes[changes.abs() > NEGLIGIBLE_CHANGE * largest]
    lengths = np.array([steps.iloc[0], *changes, steps.iloc[-1]])
    starts = np.append(np.cumsum(lengths[:-1]) - lengths[:-1], 0)  # the last bar starts at 0
    ends = starts + lengths
    names = [steps.index[0], *changes.index, steps.index[-1]]
    spec = amount_format(largest)
    texts = [format(lengths[0], spec), *(format(change, f"+z{spec}") for change in changes), format(lengths[-1], spec)]

    def draw(axes: Axes) -> None:
        y = np.arange(len(lengths))
        colours = [BLUE, *np.where(changes > 0, ORANGE, SKY), BLUE]
        axes.barh(y, lengths, BAR_WIDTH, starts, color=colours)
        axes.vlines(ends[:-1], y[:-1] - BAR_WIDTH / 2, y[1:] + BAR_WIDTH / 2, color=GREY, linewidth=0.4)
        for position, (text, right) in enumerate(zip(texts, np.maximum(starts, ends), strict=True)):
            label = text.replace("-", "\u2212")
            axes.annotate(
                label, (right, position), xytext=(3, 0), textcoords="offset points", va="center", fontsize=FONT_SIZE - 1
            )
        axes.set_yticks(y, [literal(name) for name in names], fontsize=NAME_FONT_SIZE)
        levels = np.append(starts, ends)
        room = ROOM_PER_CHARACTER * (1 + max(map(len, texts))) * (np.ptp(levels) or 1)
        axes.set(xticks=[], xlim=(min(levels.min(), 0), levels.max() + room), ylim=(len(y) - 0.4, -0.6))
        axes.spines["bottom"].set_visible(False)

    return Panel(title, "", "", draw, SIZE)


def methods(reserves: pd.Series, weighted: Collection[str], booked: BookedFigures) -> Panel:
    """A dot for each method's and model's reserve, against the booked reserve and its 90% range.

    Args:
        reserves: By the name of the method or model.
        weighted: The names of those that have a weight, whose dots are filled in.
    """
    booked_reserve = booked.amounts.reserve
    reserves = reserves.sort_values(kind="stable")
    is_far = _is_far_from(booked, reserves) & ~reserves.index.isin(weighted)
    names = [f"{name}: {reserve:,.0f}" if is_far[name] else name for name, reserve in reserves.items()]
    reserves = reserves.mask(is_far)
    scale = scale_for(np.append(reserves, booked_reserve))

    def draw(axes: Axes) -> None:
        if pd.notna(booked.standard_error):
            low = booked.percentile(5) / scale.divisor
            high = booked.percentile(95) / scale.divisor
            axes.axvspan(low, high, color=SKY, alpha=0.25, linewidth=0)
        axes.axvline(booked_reserve / scale.divisor, color=RED, linewidth=1.2)
        y = np.arange(len(reserves))
        fills = [BLUE if name in weighted else "white" for name in reserves.index]
        axes.scatter(reserves / scale.divisor, y, s=18, c=fills, edgecolors=BLUE, linewidths=0.9, zorder=3)
        axes.set_yticks(y, [literal(name, longest=34) for name in names], fontsize=NAME_FONT_SIZE)
        axes.set_ylim(bottom=-0.8, top=len(y) - 0.2)  # most of a row spare at each end
        axes.grid(axis="y", color="#e8e8e8", linewidth=0.5)
        axes.xaxis.set_major_locator(round_ticks(most_intervals=3))

    title = "Each method and model, against the booked\nline and its 90% range; filled if it has weight"
    height = max(SIZE.height, HEIGHT_OF_LABELS + HEIGHT_PER_METHOD * len(reserves))
    return Panel(title, _reserve_label(scale), "", draw, Size(WIDTH, height))


def distribution(
    title: str, bins: pd.DataFrame, booked: BookedFigures, size: Size = SIZE, unmoved: pd.DataFrame | None = None
) -> Panel:
    """A histogram of a simulated reserve, with the booked figure and its 90% range.

    Args:
        bins: From `histogram`.
        unmoved: The same bins of a model's draws, before they were moved to what is booked. They are outlined.
    """
    edges = np.append(bins["low"], bins["high"].iloc[-1])
    scale = scale_for(edges)
    range_ends = np.array([booked.percentile(5), booked.percentile(95)])

    def draw(axes: Axes) -> None:
        axes.stairs(bins["share"], edges / scale.divisor, fill=True, color=SKY)
        if unmoved is not None:
            axes.stairs(unmoved["share"], edges / scale.divisor, color=GREY, linewidth=0.8, label="Model's own")
        axes.axvline(booked.amounts.reserve / scale.divisor, color=RED, linewidth=1.2, label="Booked")
        top = bins["share"].max()
        axes.vlines(range_ends / scale.divisor, 0, top, color=BLUE, linestyle=":", linewidth=1, label="90% range")
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        first, last = edges[[0, -1]] / scale.divisor
        ticks = round_ticks(most_intervals=5).tick_values(first, last)
        axes.set_xticks([tick for tick in ticks if first <= tick <= last])  # one in the left margin would be clipped

    return Panel(title, _reserve_label(scale), "", draw, size)


def _is_far_from(booked: BookedFigures, reserves: pd.Series) -> pd.Series:
    """Whether each reserve is beyond `FARTHEST`. A small or missing standard error counts as a tenth of the reserve."""
    standard_error = max(abs(booked.amounts.reserve) / 10, np.nan_to_num(booked.standard_error))
    return (reserves - booked.amounts.reserve).abs() > FARTHEST * standard_error


def _reserve_label(scale: Scale) -> str:
    return f"Reserve, {scale.word}" if scale.word else "Reserve"
