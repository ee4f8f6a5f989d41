"""These plots show one fit.

Each function in `PLOTS` takes the forecast, its triangle with any outcomes, and the name of the amounts' unit.
It returns no panels for a model that has no such plot.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from runoff.core import liability
from runoff.core.forecast import Diagnostics, Forecast
from runoff.core.triangle import Array, Triangle
from runoff.report.plots import bootstrap
from runoff.report.plots.parts import WITHOUT_EXTREMES, histogram, name_ticks, scale_for
from runoff.report.plots.style import BLUE, COLOURS, GREY, ORANGE, RED, SKY, Panel, literal
from runoff.scoring.one_fit import residuals

# These trade detail against the time to draw and the size of the page.
MOST_FANS = 4
FAN_DRAWS = 2000
TRACE_POINTS = 150  # of each chain

NORMAL_QUARTILE = 0.6745  # the 75th percentile of the standard normal
USUAL_RHAT_LIMIT = 1.01
BOXES_WIDTH = 0.7  # of the room between two labels, shared by the boxes at one
BOX_COLOURS = (SKY, ORANGE)
AXIS_NAMES = {"origin": "Origin", "age": "Age, months", "calendar": "Calendar period"}
EFFECTS = {  # the parameters for which 0 means no effect, and their labels
    "gamma": "gamma, settlement speed-up a year",
    "rho": "rho, correlation of origins",
    "tau": "tau, calendar trend a year",
}


def reserve(forecast: Forecast, triangle: Triangle, unit: str) -> list[Panel]:
    """A histogram of the reserve, or of IBNR for a model of incurred losses.

    A known outcome is marked, unless a tail or a part-earned origin makes the reserve a different quantity.
    """
    draws = liability.reserve_draws(forecast)
    scale = scale_for(np.quantile(draws, WITHOUT_EXTREMES))
    outcome = triangle.outcome(forecast.loss)
    actual = None
    if outcome is not None and not forecast.tail and forecast.earned is None:
        actual = (outcome - forecast.latest).sum() / scale.divisor
    if forecast.loss == "paid":
        title = "Distribution of the reserve"
        x_label = f"Reserve, {scale.of(unit)}"
    else:
        title = "Distribution of the IBNR"
        x_label = f"IBNR, {scale.of(unit)}"
    return [histogram(title, x_label, draws / scale.divisor, mark=actual, mark_label="Outcome")]


def fans(forecast: Forecast, triangle: Triangle, unit: str) -> list[Panel]:
    """For a few open origins, the losses so far, the 50% and 90% ranges of their development, and any outcome."""
    is_future = forecast.triangle.future(forecast.loss)
    future_cell_origins, _ = np.nonzero(is_future)
    thinned = forecast.development[:: max(1, forecast.draws // FAN_DRAWS)]  # (draw, future cell)
    losses = triangle.values[forecast.loss]
    ages = np.array(triangle.ages)
    scale = scale_for(losses)

    def draw(origin: int, axes: Axes) -> None:
        development = thinned[:, future_cell_origins == origin]
        paths = np.pad(development, ((0, 0), (1, 0))) + forecast.latest[origin]  # each starts at the latest amount
        p5, p25, p75, p95 = np.percentile(paths, [5, 25, 75, 95], axis=0) / scale.divisor
        fan_ages = ages[-len(p5) :]
        axes.fill_between(fan_ages, p5, p95, color=SKY, alpha=0.35, linewidth=0, label="90%")
        axes.fill_between(fan_ages, p25, p75, color=SKY, linewidth=0, label="50%")
        ahead = is_future[origin]
        actual = losses[origin] / scale.divisor
        axes.plot(ages[~ahead], actual[~ahead], "o-", color=BLUE, markersize=3, linewidth=1)
        if not np.isnan(actual[ahead]).all():
            axes.plot(ages[ahead], actual[ahead], "D", color=RED, markersize=3, label="Outcome")

    y_label = f"{forecast.loss.capitalize()}, {scale.of(unit)}"
    return [
        Panel(f"Development of origin {triangle.origins[origin]}", AXIS_NAMES["age"], y_label, partial(draw, origin))
        for origin in _origins_for_fans(is_future)
    ]


def residual_boxes(forecast: Forecast, _triangle: Triangle, _unit: str) -> list[Panel]:
    """Box plots of the standardised residuals by origin, by age and by calendar period."""
    table = residuals(forecast)
    if table.empty:
        return []
    return [boxes(f"Residuals by {by}", by, {"": rows}) for by, rows in table.groupby("by", sort=False)]


def boxes(title: str, by: str, series: Mapping[str, pd.DataFrame]) -> Panel:
    """Box plots of residuals, side by side. The dotted lines are a normal's quartiles.

    Args:
        by: What the residuals are grouped by: "origin", "age" or "calendar".
        series: One or two sets of rows of residuals.csv, by their names in the legend. An empty name is left out.
    """
    labels = list(dict.fromkeys(label for rows in series.values() for label in rows["label"]))

    def draw(axes: Axes) -> None:
        width = BOXES_WIDTH / len(series)
        for number, (name, rows) in enumerate(series.items()):
            offset = (number - (len(series) - 1) / 2) * width
            x = np.array([labels.index(label) for label in rows["label"]]) + offset
            legend_label = literal(name, longest=16) if name else None
            axes.vlines(x, rows["low"], rows["high"], color=GREY, linewidth=0.6, zorder=1)
            axes.bar(x, rows["q3"] - rows["q1"], width, rows["q1"], color=BOX_COLOURS[number], label=legend_label)
            axes.hlines(rows["median"], x - width / 2, x + width / 2, color="black", linewidth=1)
        for level in (-NORMAL_QUARTILE, 0, NORMAL_QUARTILE):
            axes.axhline(level, color=GREY, linewidth=0.6, linestyle=":" if level else "-")
        name_ticks(axes.xaxis, labels)

    return Panel(title, AXIS_NAMES[by], "Standardised residual", draw)


def posteriors(forecast: Forecast, _triangle: Triangle, _unit: str) -> list[Panel]:
    """A histogram of each parameter that is a single number."""
    panels = []
    for name, draws in forecast.parameters.items():
        if draws.ndim != 1 or name.startswith("check_"):
            continue
        title = f"Posterior of {name}: mean {draws.mean():.3g}"
        panels.append(histogram(title, EFFECTS.get(name, name), draws, mark=0.0 if name in EFFECTS else None))
    return panels


def trace(forecast: Forecast, _triangle: Triangle, unit: str) -> list[Panel]:
    """Whether a sampler converged: the chains of its first parameter, or else of the total, and every R-hat."""
    diagnostics = forecast.diagnostics
    if diagnostics is None:
        return []
    sampled = [name for name in forecast.parameters if name in diagnostics.rhat]
    if sampled:
        chains = _chains(forecast.parameters[sampled[0]], sampled[0], diagnostics)
    else:
        total = forecast.total()
        scale = scale_for(total)
        chains = _chains(total / scale.divisor, f"Total, {scale.of(unit)}", diagnostics)
    return [chains, _rhats(diagnostics)]


def checks(forecast: Forecast, triangle: Triangle, _unit: str) -> list[Panel]:
    """Cooney's (2017) predictive checks on the lowest and highest loss ratio, for models that record them."""
    outcome = triangle.outcome(forecast.loss)
    panels = []
    for word, extreme in (("lowest", np.min), ("highest", np.max)):
        draws = forecast.parameters.get(f"check_{word}_loss_ratio")
        if draws is None:
            continue
        actual = None
        if outcome is not None and triangle.premium is not None:
            actual = float(extreme(outcome / triangle.premium))
        title = f"The {word} loss ratio of any origin"
        panels.append(histogram(title, "Loss ratio", draws, mark=actual, mark_label="Outcome"))
    return panels


def _origins_for_fans(is_future: Array) -> Array:
    """The positions of a few open origins, evenly spaced from a third of the way through them to the youngest.

    Args:
        is_future: Whether each cell is still to come, `(origin, age)`.
    """
    open_origins = np.flatnonzero(is_future[:, -1])
    youngest = len(open_origins) - 1
    evenly_spaced = np.linspace(len(open_origins) / 3, youngest, MOST_FANS)
    picks = evenly_spaced.round().clip(max=youngest).astype(int)
    return open_origins[np.unique(picks)]


def _chains(draws: Array, y_label: str, diagnostics: Diagnostics) -> Panel:
    """A trace plot of one quantity, whose `draws` hold one chain after another."""

    def draw(axes: Axes) -> None:
        for number, chain in enumerate(np.array_split(draws, diagnostics.chains)):
            kept = np.unique(np.linspace(0, len(chain) - 1, TRACE_POINTS).astype(int))
            iterations = kept * diagnostics.iterations / len(chain)
            axes.plot(iterations, chain[kept], color=COLOURS[number % len(COLOURS)], linewidth=0.5)

    return Panel(f"Trace of {diagnostics.chains} chains", "Iteration", y_label, draw)


def _rhats(diagnostics: Diagnostics) -> Panel:
    rhats = np.sort(list(diagnostics.rhat.values()))

    def draw(axes: Axes) -> None:
        axes.plot(np.arange(1, len(rhats) + 1), rhats, "o", color=BLUE, markersize=3)
        axes.axhline(USUAL_RHAT_LIMIT, color=RED, linestyle="--", linewidth=1, label="Usual limit")

    return Panel(f"R-hat: at most {diagnostics.rhat_max:.3f}", "Parameters, in order of R-hat", "R-hat", draw)


PLOTS: dict[str, Callable[[Forecast, Triangle, str], list[Panel]]] = {
    "reserve": reserve,
    "fans": fans,
    "residuals": residual_boxes,
    "posteriors": posteriors,
    "trace": trace,
    "checks": checks,
    "bootstrap": bootstrap.diagnostics,
}
