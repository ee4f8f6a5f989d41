"""These plots are over many triangles, from rows of the result files. Figures are those of Meyers' CAS Monograph 8."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from runoff.core.triangle import Array
from runoff.fitting.settings import ModelKey
from runoff.report.plots.parts import histogram, name_ticks
from runoff.report.plots.style import BLUE, COLOURS, GREY, MARKERS, RED, SKY, Panel, literal
from runoff.scoring.study import ALL, by_line, diagnosis, ks_critical, uniformity

SHARE_OF_TRIANGLES = "Share of triangles, %"
SHARE_OF_PAIRS = "Share of pairs, %"
SE_RATIOS = (  # the models whose standard errors are compared: the numerator, and the denominator
    (ModelKey("cay", "incurred"), ModelKey("crc", "incurred")),
    (ModelKey("ipi", "paid"), ModelKey("csr", "paid")),
    (ModelKey("ipi", "incurred"), ModelKey("cay", "incurred")),
)

# A p-p plot runs from 0 to 100. Its histogram lies on its side to the right of it, in the same units.
PP_BINS = 10
PP_HISTOGRAM_START = 108
PP_HISTOGRAM_WIDTH = 35
PP_PADDING = 2
LONGEST_PP_NAME = 12  # characters of a line's name that leave room in the title for the statistics


@dataclass(frozen=True)
class _Calibration:
    """A score that is plotted by valuation date.

    Attributes:
        column: Of validation.csv.
        multiplier: 100 for a share, which is shown in percent.
        target: What a sound model scores, as shown.
    """

    title: str
    y_label: str
    column: str
    multiplier: float
    target: float


CALIBRATIONS = (
    _Calibration("Outcomes in the 90% range", "Share, %", "coverage_90", multiplier=100, target=90),
    _Calibration("Outcomes above the 99.5% point", "Share, %", "above_99.5", multiplier=100, target=0.5),
    _Calibration("The mean percentile", "Percentile", "mean_percentile", multiplier=1, target=50),
)


def pp_panels(fits: pd.DataFrame, column: str = "percentile") -> list[Panel]:
    """One model's p-p plots: overall, and then by line if there are several.

    Args:
        fits: The model's rows of fits.csv.
        column: Holds the percentile of each outcome in its forecast.
    """
    *lines, overall = by_line(fits.dropna(subset=column))
    groups = [overall, *lines] if len(lines) > 1 else [overall]
    panels = []
    for line, rows in groups:
        if len(rows):
            panels.append(_pp_panel("All lines" if line == ALL else line, rows[column].to_numpy()))
    return panels


def calibration(scores: pd.DataFrame) -> list[Panel]:
    """Plot each of `CALIBRATIONS` by valuation date, for as many models as there are colours.

    Args:
        scores: Rows of validation.csv, each with its `valuation`. With only one date there are no panels.
    """
    dates = sorted(set(scores["valuation"]))
    if len(dates) <= 1:
        return []
    by_model = list(scores.groupby(["model", "loss"]))

    def draw(score: _Calibration, axes: Axes) -> None:
        for ((model, loss), rows), colour, marker in zip(by_model, COLOURS, MARKERS, strict=False):
            x = rows["valuation"].map(dates.index)
            y = score.multiplier * rows[score.column]
            label = literal(f"{model} {loss[0]}", longest=14)
            axes.plot(x, y, marker=marker, markersize=3, linewidth=1, color=colour, label=label)
        axes.axhline(score.target, color=GREY, linestyle="--", linewidth=0.8)
        years = [date[:4] for date in dates]
        name_ticks(axes.xaxis, years)

    return [Panel(score.title, "Valuation", score.y_label, partial(draw, score)) for score in CALIBRATIONS]


def parameter_means(fits: pd.DataFrame) -> list[Panel]:
    """Histograms of posterior means across triangles, from rows of fits.csv, as in Figures 7.2, 8.3 and 9.6."""
    panels = []
    for name in ("gamma", "rho"):
        column = f"mean_{name}"
        # A model of both losses has a row for each, with the same parameters.
        distinct = fits.dropna(subset=column).drop_duplicates(["line", "group", "model"])
        for model, rows in distinct.groupby("model", sort=False):
            title = f"{model}: posterior mean of {name}"
            panels.append(histogram(title, name, rows[column].to_numpy(), mark=0, y_label=SHARE_OF_TRIANGLES))
    incurred_logelr = _by_triangle(fits, ModelKey("cay", "incurred"), "mean_logelr")
    paid_logelr = _by_triangle(fits, ModelKey("csr", "paid"), "mean_logelr")
    gaps = (incurred_logelr - paid_logelr).dropna()
    if len(gaps):
        title = "logelr of cay less that of csr"
        panels.append(histogram(title, "Difference", gaps.to_numpy(), mark=0, y_label=SHARE_OF_TRIANGLES))
    return panels


def se_ratios(fits: pd.DataFrame) -> list[Panel]:
    """Histograms of one model's standard error over another's, from rows of fits.csv, as in Figures 8.4 and 9.3."""
    panels = []
    for numerator, denominator in SE_RATIOS:
        ratios = (_by_triangle(fits, numerator, "se") / _by_triangle(fits, denominator, "se")).dropna()
        if len(ratios):
            title = f"Standard error, {numerator.model} over {denominator.model}, {numerator.loss}"
            panels.append(histogram(title, "Ratio", ratios.to_numpy(), mark=1, y_label=SHARE_OF_TRIANGLES))
    return panels


def dependency_summaries(dependency: pd.DataFrame) -> list[Panel]:
    """Histograms of the correlation of pairs of lines and of its effect, from dependency.csv, as in Figure 10.8."""
    panels = []
    for model, pairs in dependency.dropna(subset="mean_rho").groupby("model", sort=False):
        title = f"{model}: correlation between lines"
        rhos = pairs["mean_rho"].to_numpy()
        panels.append(histogram(title, "Posterior mean of rho", rhos, mark=0, y_label=SHARE_OF_PAIRS))
        if pairs["se_ratio"].notna().any():
            title = f"{model}: effect on the standard error"
            ratios = pairs["se_ratio"].to_numpy()
            panels.append(histogram(title, "With correlation over without", ratios, mark=1, y_label=SHARE_OF_PAIRS))
    return panels


def rho_posterior(title: str, bins: pd.DataFrame) -> Panel:
    """The posterior of the correlation of two lines, from their rows of dependency_rho.csv, as in Figure 10.2."""

    def draw(axes: Axes) -> None:
        edges = np.append(bins["rho_from"], 1)
        axes.stairs(100 * bins["share"], edges, fill=True, color=SKY)
        axes.axvline(0, color=GREY, linestyle="--", linewidth=1.2)

    return Panel(title, "rho between the lines", "Share of draws, %", draw)


def margins_against_best_estimates(margins: pd.DataFrame, unit: str) -> list[Panel]:
    """Plot rows of margins.csv on logarithmic axes, as in Figures 11.9 and 11.10.

    Each model, method and horizon gets two panels: the margin as an amount, and as a share of the best estimate.
    """
    positive = margins[(margins["best_estimate"] > 0) & (margins["risk_margin"] > 0)]
    positive = positive.assign(percent=100 * positive["risk_margin"] / positive["best_estimate"])
    x_label = f"Best estimate, {unit}"
    panels = []
    for names, rows in positive.groupby(["model", "method", "horizon"], sort=False):
        title = ", ".join(names)
        panels.append(Panel(title, x_label, f"Margin, {unit}", partial(_draw_margins, rows, "risk_margin")))
        panels.append(Panel(title, x_label, "Margin, % of best estimate", partial(_draw_margins, rows, "percent")))
    return panels


def _pp_panel(name: str, percentiles: Array) -> Panel:
    """Plot sorted percentiles against uniform ones, within the Kolmogorov-Smirnov band, beside their histogram."""
    count = len(percentiles)
    critical = ks_critical(count)

    def draw(axes: Axes) -> None:
        diagonal = np.array([0, 100])
        axes.fill_between(diagonal, diagonal - critical, diagonal + critical, color=SKY, alpha=0.25, linewidth=0)
        axes.plot(diagonal, diagonal, color=GREY, linewidth=0.6)
        uniform = 100 * np.arange(1, count + 1) / (count + 1)
        axes.plot(uniform, np.sort(percentiles), ".", color=BLUE, markersize=3.5)
        _draw_side_histogram(percentiles, axes)
        quartiles = range(0, 101, 25)
        axes.set(
            xlim=(-PP_PADDING, PP_HISTOGRAM_START + PP_HISTOGRAM_WIDTH + PP_PADDING),
            ylim=(-PP_PADDING, 100 + PP_PADDING),
            xticks=quartiles,
            yticks=quartiles,
        )
        axes.spines["bottom"].set_bounds(0, 100)

    statistics = f"D {uniformity(percentiles)['ks']:.1f}, limit {critical:.1f}, n {count}"
    title = f"{name[:LONGEST_PP_NAME]}: {statistics}\n{diagnosis(percentiles).capitalize()}"
    return Panel(title, "Expected percentile | histogram", "Outcome's percentile", draw)


def _draw_side_histogram(percentiles: Array, axes: Axes) -> None:
    """Draw a histogram that shares a p-p plot's vertical axis. The dashed line is where uniform bars would end."""
    count = len(percentiles)
    in_bins, edges = np.histogram(percentiles, PP_BINS, (0, 100))
    width_per_outcome = PP_HISTOGRAM_WIDTH / max(in_bins.max(), 2 * count / PP_BINS)  # a uniform bar takes half at most
    bar_ends = PP_HISTOGRAM_START + width_per_outcome * in_bins
    axes.stairs(bar_ends, edges, orientation="horizontal", baseline=PP_HISTOGRAM_START, fill=True, color=SKY)
    uniform_end = PP_HISTOGRAM_START + width_per_outcome * count / PP_BINS
    axes.axvline(uniform_end, color=RED, linestyle="--", linewidth=0.8)


def _draw_margins(margins: pd.DataFrame, column: str, axes: Axes) -> None:
    """Draw the logarithm of a column against that of `best_estimate`, with a colour and a marker for each line."""
    for number, (line, rows) in enumerate(margins.groupby("line", sort=False)):
        colour = COLOURS[number % len(COLOURS)]
        marker = MARKERS[number % len(MARKERS)]
        label = literal(line, longest=10) if number < len(COLOURS) else None
        x = np.log10(rows["best_estimate"])
        axes.plot(x, np.log10(rows[column]), marker, color=colour, markersize=2.5, label=label)
    _tick_powers_of_ten(axes.xaxis, most_ticks=3)
    _tick_powers_of_ten(axes.yaxis, most_ticks=6)


def _tick_powers_of_ten(axis: Axis, most_ticks: int) -> None:
    """Label an axis of base-10 logarithms with the amounts that they stand for."""
    low, high = axis.get_view_interval()
    powers = np.arange(np.floor(low), np.ceil(high) + 1)
    powers = powers[:: math.ceil(len(powers) / most_ticks)]
    axis.set_ticks(powers, [f"{10**power:,.12g}" for power in powers])


def _by_triangle(fits: pd.DataFrame, key: ModelKey, column: str) -> pd.Series:
    """One model's values in a column of fits.csv, indexed by line and group."""
    of_model = fits[(fits["model"] == key.model) & (fits["loss"] == key.loss)]
    return of_model.set_index(["line", "group"])[column]
