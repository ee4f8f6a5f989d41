"""Every plot is a `Panel`, and is drawn here in one look: plain axes, and colours that the colour-blind can tell."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import blended_transform_factory

# Okabe and Ito's colours, and a grey.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#555555"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)  # for one series after another
MARKERS = "os^Dv<"  # one for each of those colours

WIDTH = 3.5  # inches, of a usual panel
HEIGHT = 2.7
FONT_SIZE = 8.5  # points, of an axis's label
TITLE_FONT_SIZE = FONT_SIZE + 0.5
TITLE_LETTERS = 48  # that a line of a usual panel's title holds
SHORT_LABEL = 12  # characters; shorter tick labels are taken for numbers, and shorter legend entries go three to a row

# The room that text takes at those sizes, in points.
POINTS_PER_INCH = 72
LINE_HEIGHT = 12
TICK_LINE_HEIGHT = 9.5
LEGEND_ROW_HEIGHT = 11
DIGIT_WIDTH = 5.2
LETTER_WIDTH = 3.9

# The room around that text, in points. It trades the size of the plot against text that is clipped or overlaps.
LEFT_PADDING = 8
RIGHT_PADDING = 4
TOP_PADDING = 10
BOTTOM_PADDING = 9
TICK_PADDING = 4
TITLE_PADDING = 6  # above the axes, in a figure
TITLE_INSET = 4  # from the corner, in an SVG
LONGEST_OVERHANG = 9  # characters of the last tick label, half of which may reach past the axes


class Size(NamedTuple):
    """A panel's size, in inches."""

    width: float
    height: float


USUAL_SIZE = Size(WIDTH, HEIGHT)


@dataclass(frozen=True)
class Panel:
    """One plot, not yet drawn. A report sets panels out one by one, so that they wrap on a narrow screen.

    Attributes:
        draw: Draws the data on the axes that it is given. Whatever it gives a `label` goes into the legend.
        size: Of its SVG. In a `figure`, every panel has the usual size.
    """

    title: str
    x_label: str
    y_label: str
    draw: Callable[[Axes], None]
    size: Size = USUAL_SIZE


@dataclass(frozen=True)
class _Margins:
    """The room between the axes and each edge of an image, in points."""

    left: float
    right: float
    top: float
    bottom: float


def figure(panels: Sequence[Panel], columns: int = 3) -> Figure:
    """Draw panels as one Matplotlib figure, in a grid of at most this many columns."""
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    grid = Figure(figsize=(WIDTH * columns, HEIGHT * rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        axes = grid.add_subplot(rows, columns, number)
        _draw(panel, axes)
        legend_height = _add_legend(axes)
        axes.set_title(_wrapped_title(panel), fontsize=TITLE_FONT_SIZE, loc="left", pad=TITLE_PADDING + legend_height)
    return grid


def svg(panel: Panel) -> str:
    """Draw one panel as an SVG. The same panel always gives the same bytes.

    Text is kept as text, so the reader's fonts draw any script.
    """
    output = io.StringIO()
    drawing = Figure(figsize=panel.size)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "runoff"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        axes = drawing.add_axes((0, 0, 1, 1))
        title = _wrapped_title(panel)
        _draw(panel, axes)
        legend_height = _add_legend(axes)
        margins = _estimated_margins(panel, axes, title, legend_height)
        _lay_out(drawing, axes, title, panel.size, margins)
        drawing.savefig(output, format="svg", metadata={"Date": None, "Creator": None, "Type": None})
    return output.getvalue()


def literal(text: str, longest: int | None = None) -> str:
    """Make text safe for Matplotlib, which reads `$` as mathematics and hides a label that starts with `_`.

    Args:
        longest: If given, the text is cut to this many characters.
    """
    text = "".join(character if character.isprintable() or character == "\n" else " " for character in text)
    if longest is not None and len(text) > longest:
        text = text[: longest - 1] + "…"
    return text.replace("$", r"\$").lstrip("_") or " "


def round_ticks(most_intervals: int) -> MaxNLocator:
    """A locator that puts ticks at round numbers."""
    return MaxNLocator(most_intervals, steps=[1, 2, 5, 10])


def _draw(panel: Panel, axes: Axes) -> None:
    """Draw a panel's data and labels. The common look is set first, so that the panel may change it."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=FONT_SIZE - 0.5, length=2.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(round_ticks(most_intervals=5))
        axis.set_major_formatter(FuncFormatter(_tick_label))
    panel.draw(axes)
    axes.set_xlabel(literal(panel.x_label) if panel.x_label else "", fontsize=FONT_SIZE)
    axes.set_ylabel(literal(panel.y_label) if panel.y_label else "", fontsize=FONT_SIZE)


def _add_legend(axes: Axes) -> int:
    """Put a legend above the axes if anything on them has a label, and return its height in points."""
    _, labels = axes.get_legend_handles_labels()
    if not labels:
        return 0
    columns = 3 if _longest(labels) < SHORT_LABEL else 2
    axes.legend(
        fontsize=FONT_SIZE - 1,
        frameon=False,
        ncols=columns,
        loc="lower left",
        bbox_to_anchor=(0, 0.98),
        borderpad=0,
        columnspacing=0.9,
        handlelength=1.2,
        handletextpad=0.4,
    )
    return LEGEND_ROW_HEIGHT * math.ceil(len(labels) / columns)


def _estimated_margins(panel: Panel, axes: Axes, title: str, legend_height: int) -> _Margins:
    """Reckon the margins from the lengths of the labels. Matplotlib's own layout would draw everything twice more."""
    x_ticks = _tick_labels(axes.xaxis)
    y_ticks = _tick_labels(axes.yaxis)

    y_label_width = LINE_HEIGHT if panel.y_label else 0
    character_width = DIGIT_WIDTH if _longest(y_ticks) < SHORT_LABEL else LETTER_WIDTH
    y_tick_padding = TICK_PADDING if y_ticks else 0

    x_label_height = LINE_HEIGHT if panel.x_label else 0
    x_tick_lines = max((_line_count(label) for label in x_ticks), default=0)
    return _Margins(
        left=LEFT_PADDING + y_label_width + character_width * _longest(y_ticks) + y_tick_padding,
        right=RIGHT_PADDING + DIGIT_WIDTH * min(_longest(x_ticks), LONGEST_OVERHANG) / 2,
        top=TOP_PADDING + LINE_HEIGHT * _line_count(title) + legend_height,
        bottom=BOTTOM_PADDING + x_label_height + TICK_LINE_HEIGHT * x_tick_lines,
    )


def _lay_out(drawing: Figure, axes: Axes, title: str, size: Size, margins: _Margins) -> None:
    """Put the axes within the margins, their labels at the image's edges, and the title in its top left corner."""
    width = POINTS_PER_INCH * size.width
    height = POINTS_PER_INCH * size.height
    share_across = 1 - (margins.left + margins.right) / width
    share_up = 1 - (margins.bottom + margins.top) / height
    axes.set_position((margins.left / width, margins.bottom / height, share_across, share_up))
    along_the_bottom = blended_transform_factory(axes.transAxes, drawing.transFigure)
    along_the_left = blended_transform_factory(drawing.transFigure, axes.transAxes)
    axes.xaxis.set_label_coords(0.5, (LINE_HEIGHT + 1) / height, along_the_bottom)
    axes.yaxis.set_label_coords(LINE_HEIGHT / width, 0.5, along_the_left)
    axes.set_title("", y=1)  # given a place for the axes' own title, Matplotlib spends no time searching for one
    drawing.text(TITLE_INSET / width, 1 - TITLE_INSET / height, title, fontsize=TITLE_FONT_SIZE, va="top")


def _wrapped_title(panel: Panel) -> str:
    """Wrap each line of a panel's title to its width, on two lines at most."""
    letters = round(TITLE_LETTERS * panel.size.width / WIDTH)
    lines = [textwrap.fill(line, letters, max_lines=2, placeholder="…") for line in panel.title.split("\n")]
    return literal("\n".join(lines))


def _tick_labels(axis: Axis) -> list[str]:
    """The labels that an axis will have, found without drawing it."""
    return axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))


def _tick_label(value: float, _position: int | None) -> str:
    """Write a tick's value with thousands separators and a true minus sign."""
    rounded = round(value, 10) + 0.0  # drops the noise of floating point, and turns -0 into 0
    return f"{rounded:,.10g}".replace("-", "\u2212")


def _longest(texts: Sequence[str]) -> int:
    return max(map(len, texts), default=0)


def _line_count(text: str) -> int:
    return 1 + text.count("\n")
