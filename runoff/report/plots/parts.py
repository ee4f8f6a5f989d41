"""These parts are shared by many plots: a scale for amounts, ticks that are names, and a histogram."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from runoff.core.triangle import Array
from runoff.report.plots.style import GREY, RED, SKY, Panel, literal

AXIS_LETTERS = 40  # that fit along a usual panel
LETTERS_BETWEEN_TICKS = 2

MANY_VALUES = 1000
WITHOUT_EXTREMES = (0.001, 0.999)  # quantiles; of many values, one extreme would flatten the rest
# A histogram's bins grow with the square root of its values, which trades detail against noise.
BINS_PER_ROOT = 1.5
FEWEST_BINS = 5
MOST_BINS = 40


@dataclass(frozen=True)
class Scale:
    """What amounts are divided by to keep tick labels short, and the word for it, which is empty for 1."""

    divisor: float
    word: str

    def of(self, unit: str) -> str:
        """The unit after dividing, such as "thousands of EUR"."""
        return f"{self.word} of {unit}" if self.word else unit


SCALES = (Scale(1e9, "billions"), Scale(1e6, "millions"), Scale(1e3, "thousands"))
LEAST_SCALED = 100  # a scale is taken only if it leaves the largest amount three digits or more


def scale_for(amounts: Array) -> Scale:
    """The largest scale that suits these amounts."""
    largest = np.nanmax(np.abs(amounts), initial=0)
    for scale in SCALES:
        if largest >= LEAST_SCALED * scale.divisor:
            return scale
    return Scale(1.0, "")


def name_ticks(axis: Axis, labels: Sequence[str]) -> None:
    """Label positions 0, 1, ... of an axis with as many of these names as fit."""
    letters_needed = len(labels) * (max(map(len, labels)) + LETTERS_BETWEEN_TICKS)
    stride = math.ceil(letters_needed / AXIS_LETTERS)
    axis.set_ticks(range(0, len(labels), stride), [literal(label) for label in labels[::stride]])


def histogram(
    title: str,
    x_label: str,
    values: Array,
    mark: float | None = None,
    mark_label: str = "",
    y_label: str = "Share of draws, %",
) -> Panel:
    """A histogram of the finite values, in percent of them. Of many values, the outer thousandths are left off.

    Args:
        mark: Where to draw a dashed vertical line, if anywhere.
        mark_label: That line's name in the legend. With a name it is red, and with none grey.
    """
    values = values[np.isfinite(values)]

    def draw(axes: Axes) -> None:
        limits = np.quantile(values, WITHOUT_EXTREMES if len(values) > MANY_VALUES else (0, 1))
        bins = int(np.clip(BINS_PER_ROOT * len(values) ** 0.5, FEWEST_BINS, MOST_BINS))
        counts, edges = np.histogram(values, bins, tuple(limits))
        axes.stairs(100 * counts / len(values), edges, fill=True, color=SKY)
        if mark is not None:
            colour = RED if mark_label else GREY
            axes.axvline(mark, color=colour, linestyle="--", linewidth=1.2, label=mark_label or None)

    return Panel(title, x_label, y_label, draw)
