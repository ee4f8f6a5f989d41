"""Plots over many triangles, from the rows of the result files."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from runoff.core.triangle import Array
from runoff.report.plots.style import BLUE, COLOURS, GREY, MARKERS, RED, SKY, Panel, histogram, literal, name_ticks
from runoff.scoring.study import ALL, by_line, ks_critical, reading, uniformity

TRIANGLES = "Share of triangles, %"
SE_RATIOS = (("incurred", "cay", "crc"), ("paid", "ipi", "csr"), ("incurred", "ipi", "cay"))


def pp_panels(fits: pd.DataFrame, column: str = "percentile") -> list[Panel]:
    """One model's p-p plots with KS bands and histograms: overall, then by line if there are several."""
    *lines, overall = by_line(fits.dropna(subset=column))
    parts = [overall, *lines] if len(lines) > 1 else [overall]
    return [_pp("All lines" if line == ALL else line, part[column].to_numpy()) for line, part in parts if len(part)]


def _pp(name: str, percentiles: Array) -> Panel:
    n, critical = len(percentiles), ks_critical(len(percentiles))

    def draw(axes: Axes) -> None:
        ends = np.array([0, 100])
        axes.fill_between(ends, ends - critical, ends + critical, color=SKY, alpha=0.25, linewidth=0)
        axes.plot(ends, ends, color=GREY, linewidth=0.6)
        axes.plot(100 * np.arange(1, n + 1) / (n + 1), np.sort(percentiles), ".", color=BLUE, markersize=3.5)
        # The histogram shares the vertical axis, to the right of the p-p plot.
        counts, edges = np.histogram(percentiles, 10, (0, 100))
        scale = 35 / max(counts.max(), 2 * n / 10)
        axes.stairs(108 + scale * counts, edges, orientation="horizontal", baseline=108, fill=True, color=SKY)
        axes.axvline(108 + scale * n / 10, color=RED, linestyle="--", linewidth=0.8)
        axes.set(xlim=(-2, 145), ylim=(-2, 102), xticks=range(0, 101, 25), yticks=range(0, 101, 25))
        axes.spines["bottom"].set_bounds(0, 100)

    statistic = f"D {uniformity(percentiles)['ks']:.1f}, limit {critical:.1f}, n {n}"
    title = f"{name[:12]}: {statistic}\n{reading(percentiles).capitalize()}"
    return Panel(title, "Expected percentile | histogram", "Outcome's percentile", draw)


def calibration(dates: pd.DataFrame) -> list[Panel]:
    """From the leaderboard's rows with their `valuation`, for the first few models."""
    labels, models = sorted(set(dates["valuation"])), list(dates.groupby(["model", "loss"]))[: len(COLOURS)]

    def draw(column: str, scale: float, sound: float, axes: Axes) -> None:
        for (names, part), colour, marker in zip(models, COLOURS, MARKERS, strict=False):
            x, label = part["valuation"].map(labels.index), literal(f"{names[0]} {names[1][0]}", 14)
            axes.plot(x, scale * part[column], marker=marker, markersize=3, linewidth=1, color=colour, label=label)
        axes.axhline(sound, color=GREY, linestyle="--", linewidth=0.8)
        name_ticks(axes.xaxis, [label[:4] for label in labels])

    kinds = [
        ("Outcomes in the 90% range", "Share, %", ("coverage_90", 100, 90)),
        ("Outcomes above the 99.5% point", "Share, %", ("above_99.5", 100, 0.5)),
        ("The mean percentile", "Percentile", ("mean_percentile", 1, 50)),
    ]
    return [Panel(title, "Valuation", y, partial(draw, *how)) for title, y, how in kinds if len(labels) > 1]


def parameter_means(fits: pd.DataFrame) -> list[Panel]:
    """Figures 7.2, 8.3 and 9.6."""
    panels = [
        histogram(f"{model}: posterior mean of {name}", name, part[f"mean_{name}"].to_numpy(), 0, y=TRIANGLES)
        for name in ("gamma", "rho")
        for model, part in fits.dropna(subset=f"mean_{name}")
        .drop_duplicates(["line", "group", "model"])
        .groupby("model", sort=False)
    ]
    gap = (_of(fits, "cay", "incurred", "mean_logelr") - _of(fits, "csr", "paid", "mean_logelr")).dropna()
    return panels + (
        [histogram("logelr of cay less that of csr", "Difference", gap.to_numpy(), 0, y=TRIANGLES)] if len(gap) else []
    )


def se_ratios(fits: pd.DataFrame) -> list[Panel]:
    """Figures 8.4 and 9.3."""
    ratios = {
        names: (_of(fits, names[1], names[0], "se") / _of(fits, names[2], names[0], "se")).dropna()
        for names in SE_RATIOS
    }
    return [
        histogram(f"Standard error, {top} over {bottom}, {loss}", "Ratio", ratio.to_numpy(), 1, y=TRIANGLES)
        for (loss, top, bottom), ratio in ratios.items()
        if len(ratio)
    ]


def dependency_summaries(dependency: pd.DataFrame) -> list[Panel]:
    """Figure 10.8."""
    return [
        histogram(f"{model}: {title}", label, part[column].to_numpy(), mark, y="Share of pairs, %")
        for model, part in dependency.dropna(subset="mean_rho").groupby("model", sort=False)
        for column, title, label, mark in (
            ("mean_rho", "correlation between lines", "Posterior mean of rho", 0),
            ("se_ratio", "effect on the standard error", "With correlation over without", 1),
        )
        if part[column].notna().any()
    ]


def rho_posterior(title: str, rows: pd.DataFrame) -> Panel:
    """One pair's rows of dependency_rho.csv, as in Figure 10.2."""

    def draw(axes: Axes) -> None:
        axes.stairs(100 * rows["share"], np.append(rows["rho_from"], 1), fill=True, color=SKY)
        axes.axvline(0, color=GREY, linestyle="--", linewidth=1.2)

    return Panel(title, "rho between the lines", "Share of draws, %", draw)


def margins_against_best_estimates(margins: pd.DataFrame, unit: str) -> list[Panel]:
    """Figures 11.9 and 11.10, on logarithmic axes."""

    def draw(rows: pd.DataFrame, ratio: bool, axes: Axes) -> None:
        for number, (line, part) in enumerate(rows.groupby("line", sort=False)):
            y = 100 * part["risk_margin"] / part["best_estimate"] if ratio else part["risk_margin"]
            colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
            label = literal(line, 10) if number < len(COLOURS) else None
            axes.plot(np.log10(part["best_estimate"]), np.log10(y), marker, color=colour, markersize=2.5, label=label)
        for axis, most in ((axes.xaxis, 3), (axes.yaxis, 6)):
            low, high = axis.get_view_interval()
            powers = np.arange(np.floor(low), np.ceil(high) + 1)
            powers = powers[:: -(-len(powers) // most)]
            axis.set_ticks(powers, [f"{10**power:,.12g}" for power in powers])

    positive = margins[(margins["best_estimate"] > 0) & (margins["risk_margin"] > 0)]
    return [
        Panel(
            ", ".join(names),
            f"Best estimate, {unit}",
            "Margin, % of best estimate" if ratio else f"Margin, {unit}",
            partial(draw, part, ratio),
        )
        for names, part in positive.groupby(["model", "method", "horizon"], sort=False)
        for ratio in (False, True)
    ]


def _of(fits: pd.DataFrame, model: str, loss: str, column: str) -> pd.Series:
    return fits[(fits["model"] == model) & (fits["loss"] == loss)].set_index(["line", "group"])[column]
