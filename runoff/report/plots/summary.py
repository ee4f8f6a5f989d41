"""These are the charts on the pages for a committee."""

import textwrap
from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from runoff.core.csv_tables import amount_format
from runoff.core.triangle import Array
from runoff.report.headline import BookedFigures
from runoff.report.plots.parts import Scale, scale_for
from runoff.report.plots.style import BLUE, FONT_SIZE, GREY, ORANGE, RED, SKY, WIDTH, Panel, Size, literal, round_ticks

NAME_FONT_SIZE = FONT_SIZE - 1.5  # of the names of steps and of methods

WATERFALL_SIZE = Size(2 * WIDTH, 1.9)
NEGLIGIBLE_CHANGE = 1e-6  # of the largest amount; a smaller change gets no bar
BAR_WIDTH = 0.6  # of the room between two bars' centres
STEP_NAME_WIDTH = 10  # characters to a line
HEADROOM = 0.14  # of the bars' span, for the amounts written above them

# The height of the chart of methods, in inches.
LEAST_HEIGHT = 3.1
HEIGHT_OF_LABELS = 0.9
HEIGHT_PER_METHOD = 0.135
FARTHEST = 6  # standard errors; a method with no weight beyond that is written out, or it would squash the rest

DISTRIBUTION_QUANTILES = (0.001, 0.997)  # between which it is drawn, so that a long right tail does not squash it
DISTRIBUTION_BINS = 45  # trades detail against noise


def waterfall(title: str, steps: pd.Series, opening_date: str, closing_date: str) -> Panel:
    """A bridge between two valuations, in which each change's bar starts where the last one ended.

    Args:
        steps: The opening amount, each change by its name, and the closing amount.
    """
    largest = steps.abs().max()
    changes = steps.iloc[1:-1]
    changes = changes[changes.abs() > NEGLIGIBLE_CHANGE * largest]
    heights = np.array([steps.iloc[0], *changes, steps.iloc[-1]])
    starts = np.append(np.cumsum(heights[:-1]) - heights[:-1], 0)  # the closing bar stands on 0
    ends = starts + heights
    names = [opening_date, *changes.index, closing_date]

    def draw(axes: Axes) -> None:
        x = np.arange(len(heights))
        colours = [BLUE, *np.where(changes > 0, ORANGE, SKY), BLUE]
        axes.bar(x, heights, BAR_WIDTH, starts, color=colours)
        axes.hlines(ends[:-1], x[:-1] + BAR_WIDTH / 2, x[1:] - BAR_WIDTH / 2, color=GREY, linewidth=0.5)
        _write_above_bars(axes, heights, np.maximum(starts, ends), amount_format(largest))
        wrapped_names = [textwrap.fill(name, STEP_NAME_WIDTH, break_on_hyphens=False) for name in names]
        axes.set_xticks(x, wrapped_names, fontsize=NAME_FONT_SIZE)
        levels = np.append(starts, ends)
        top = levels.max() + HEADROOM * (np.ptp(levels) or 1)
        axes.set(yticks=[], ylim=(min(levels.min(), 0), top))
        axes.spines["left"].set_visible(False)

    return Panel(title, "", "", draw, WATERFALL_SIZE)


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
    height = max(LEAST_HEIGHT, HEIGHT_OF_LABELS + HEIGHT_PER_METHOD * len(reserves))
    return Panel(title, _reserve_label(scale), "", draw, Size(WIDTH, height))


def distribution(booked: Array, unmoved: Array | None, model: str, size: Size) -> Panel:
    """A histogram of the booked reserve, with its mean and its 90% range.

    Args:
        booked: The draws of the booked reserve.
        unmoved: The model's draws before they were moved to what is booked. They are outlined if they differ.
        model: The name of the model that gives the spread.
    """
    if unmoved is not None and np.allclose(unmoved, booked):
        unmoved = None
    every_draw = booked if unmoved is None else np.append(booked, unmoved)
    limits = np.quantile(every_draw, DISTRIBUTION_QUANTILES)
    scale = scale_for(limits)

    def draw(axes: Axes) -> None:
        counts, edges = np.histogram(booked / scale.divisor, DISTRIBUTION_BINS, tuple(limits / scale.divisor))
        axes.stairs(counts, edges, fill=True, color=SKY)
        if unmoved is not None:
            unmoved_counts, _ = np.histogram(unmoved / scale.divisor, edges)
            axes.stairs(unmoved_counts, edges, color=GREY, linewidth=0.8, label="Model's own")
        axes.axvline(booked.mean() / scale.divisor, color=RED, linewidth=1.2, label="Booked")
        range_ends = np.percentile(booked, [5, 95]) / scale.divisor
        axes.vlines(range_ends, 0, counts.max(), color=BLUE, linestyle=":", linewidth=1, label="90% range")
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        axes.xaxis.set_major_locator(round_ticks(most_intervals=4))

    title = f"The reserve's distribution\nThe spread is the {model} model's"
    return Panel(title, _reserve_label(scale), "", draw, size)


def _write_above_bars(axes: Axes, amounts: Array, tops: Array, amount_spec: str) -> None:
    """Write each amount of a waterfall above its bar. The changes, between the first and the last, get a sign."""
    for position, (amount, top) in enumerate(zip(amounts, tops, strict=True)):
        sign = "+" if 0 < position < len(amounts) - 1 else ""
        text = format(amount, f"{sign}z{amount_spec}").replace("-", "\u2212")
        axes.annotate(
            text, (position, top), xytext=(0, 2), textcoords="offset points", ha="center", fontsize=FONT_SIZE - 1
        )


def _is_far_from(booked: BookedFigures, reserves: pd.Series) -> pd.Series:
    """Whether each reserve is beyond `FARTHEST`. A small or missing standard error counts as a tenth of the reserve."""
    standard_error = max(abs(booked.amounts.reserve) / 10, np.nan_to_num(booked.standard_error))
    return (reserves - booked.amounts.reserve).abs() > FARTHEST * standard_error


def _reserve_label(scale: Scale) -> str:
    return f"Reserve, {scale.word}" if scale.word else "Reserve"
