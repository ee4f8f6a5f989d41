"""One look for every plot: Okabe and Ito's colours, which colour-blind readers can tell apart, and plain axes."""

import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import blended_transform_factory as blended

from runoff.core.triangle import Array

BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#555555",
)
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
MARKERS = "os^Dv<"
WIDTH, HEIGHT, FONT = 3.5, 2.7, 8.5
TITLE_LETTERS = 48
LINE, LEGEND_ROW, DIGIT, LETTER = 12, 11, 5.2, 3.9  # points that each takes


@dataclass(frozen=True)
class Panel:
    """One set of axes. A report sets panels out one by one, so that they wrap on a narrow screen."""

    title: str
    x: str
    y: str
    draw: Callable[[Axes], None]
    size: tuple[float, float] = (WIDTH, HEIGHT)  # inches


def figure(panels: Sequence[Panel], columns: int = 3) -> Figure:
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    result = Figure(figsize=(WIDTH * columns, HEIGHT * rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        axes = result.add_subplot(rows, columns, number)
        legend_rows = _draw(panel, axes)
        axes.set_title(_title(panel), fontsize=FONT + 0.5, loc="left", pad=6 + LEGEND_ROW * legend_rows)
    return result


def svg(panel: Panel) -> str:
    """Text is kept as text, so the reader's fonts draw any script, and the same panel gives the same bytes.

    The margins are reckoned from the labels' lengths, as Matplotlib's own layout would draw everything twice more.
    """
    output, drawing = io.StringIO(), Figure(figsize=panel.size)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "runoff"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        axes, title = drawing.add_axes((0, 0, 1, 1)), _title(panel)
        top = 10 + LINE * (1 + title.count("\n")) + LEGEND_ROW * _draw(panel, axes)
        across, down = (
            axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs())) for axis in (axes.xaxis, axes.yaxis)
        )
        letters = max(map(len, down), default=0)
        left = 8 + LINE * bool(panel.y) + (DIGIT * letters if letters < 12 else LETTER * letters) + 4 * bool(down)
        bottom = 9 + LINE * bool(panel.x) + 9.5 * max((1 + text.count("\n") for text in across), default=0)
        right = 4 + DIGIT * min(max(map(len, across), default=0), 9) / 2
        width, height = (72 * inches for inches in panel.size)
        axes.set_position((left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height))
        axes.xaxis.set_label_coords(0.5, (LINE + 1) / height, blended(axes.transAxes, drawing.transFigure))
        axes.yaxis.set_label_coords(LINE / width, 0.5, blended(drawing.transFigure, axes.transAxes))
        axes.set_title("", y=1)  # a place that is given is not searched for
        drawing.text(4 / width, 1 - 4 / height, title, fontsize=FONT + 0.5, va="top")
        drawing.savefig(output, format="svg", metadata={"Date": None, "Creator": None, "Type": None})
    return output.getvalue()


def _draw(panel: Panel, axes: Axes) -> int:
    """Returns the rows that its legend takes."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=FONT - 0.5, length=2.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_tick))
    panel.draw(axes)
    axes.set_xlabel(panel.x and literal(panel.x), fontsize=FONT)
    axes.set_ylabel(panel.y and literal(panel.y), fontsize=FONT)
    labels = axes.get_legend_handles_labels()[1]
    columns = 3 if max(map(len, labels), default=0) < 12 else 2
    if labels:
        spacing = {"borderpad": 0, "columnspacing": 0.9, "handlelength": 1.2, "handletextpad": 0.4}
        axes.legend(
            fontsize=FONT - 1, frameon=False, ncols=columns, loc="lower left", bbox_to_anchor=(0, 0.98), **spacing
        )
    return -(-len(labels) // columns)


def _title(panel: Panel) -> str:
    letters = round(TITLE_LETTERS * panel.size[0] / WIDTH)
    return literal(
        "\n".join(textwrap.fill(part, letters, max_lines=2, placeholder="…") for part in panel.title.split("\n"))
    )


def literal(text: str, most: int | None = None) -> str:
    """Text that Matplotlib will not read as mathematics or hide from a legend."""
    text = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    text = text if most is None or len(text) <= most else text[: most - 1] + "…"
    return text.replace("$", r"\$").lstrip("_") or " "


def amounts(values: Array, unit: str) -> tuple[float, str]:
    """A divisor that keeps tick labels short, and the words for it."""
    largest = np.nanmax(np.abs(values), initial=0)
    steps = ((1e11, 1e9, "billions"), (1e8, 1e6, "millions"), (1e5, 1e3, "thousands"))
    divisor, word = next(((divisor, word) for least, divisor, word in steps if largest >= least), (1.0, ""))
    return divisor, f"{word} of {unit}" if word else unit


def name_ticks(axis: Axis, labels: Sequence[str]) -> None:
    """Label positions 0, 1, ... with as many of the names as fit."""
    every = -(-len(labels) * (max(map(len, labels)) + 2) // 40)
    axis.set_ticks(range(0, len(labels), every), [literal(label) for label in labels[::every]])


def histogram(
    title: str, x: str, values: Array, mark: float | None = None, marked: str = "", y: str = "Share of draws, %"
) -> Panel:
    """The outer thousandth of many values is left off, so that one extreme does not flatten the rest."""
    values = values[np.isfinite(values)]

    def draw(axes: Axes) -> None:
        limits = tuple(np.quantile(values, [0.001, 0.999] if len(values) > 1000 else [0, 1]))
        counts, edges = np.histogram(values, int(np.clip(1.5 * len(values) ** 0.5, 5, 40)), limits)
        axes.stairs(100 * counts / len(values), edges, fill=True, color=SKY)
        if mark is not None:
            axes.axvline(mark, color=RED if marked else GREY, linestyle="--", linewidth=1.2, label=marked or None)

    return Panel(title, x, y, draw)


def _tick(value: float, _position: int | None) -> str:
    return f"{round(value, 10) + 0.0:,.10g}".replace("-", "\u2212")
