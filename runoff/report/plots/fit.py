"""Plots of one fit. Each function takes the forecast, its triangle with any outcomes, and the name of the unit."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.report.plots.bootstrap import diagnostics
from runoff.report.plots.style import BLUE, COLOURS, GREY, RED, SKY, Panel, amounts, histogram, literal, name_ticks
from runoff.scoring.one_fit import residuals

MOST_FANS, FAN_DRAWS, TRACE_POINTS = 4, 2000, 150
NORMAL_QUARTILE = 0.6745
AXIS_NAMES = {"origin": "Origin", "age": "Age, months", "calendar": "Calendar period"}
MEANINGS = {
    "gamma": "gamma, settlement speed-up a year",
    "rho": "rho, correlation of origins",
    "tau": "tau, calendar trend a year",
}


def reserve(forecast: Forecast, triangle: Triangle, unit: str) -> list[Panel]:
    draws, outcome = liability.reserve_draws(forecast), triangle.outcome(forecast.loss)
    divisor, unit = amounts(np.quantile(draws, [0.001, 0.999]), unit)
    name = "Reserve" if forecast.loss == "paid" else "IBNR"
    actual = (
        None
        if outcome is None or forecast.tail or forecast.earned is not None
        else (outcome - forecast.latest).sum() / divisor
    )
    return [
        histogram(
            f"Distribution of the {name.replace('Res', 'res')}", f"{name}, {unit}", draws / divisor, actual, "Outcome"
        )
    ]


def fans(forecast: Forecast, triangle: Triangle, unit: str) -> list[Panel]:
    """Some of the open origins, from the oldest to the youngest."""
    future, values = forecast.triangle.future(forecast.loss), triangle.values[forecast.loss]
    opened, ages = np.flatnonzero(future[:, -1]), np.array(triangle.ages)
    chosen = opened[
        np.unique(
            np.linspace(len(opened) / 3, len(opened) - 1, MOST_FANS).round().clip(max=len(opened) - 1).astype(int)
        )
    ]
    some = forecast.development[:: max(1, forecast.draws // FAN_DRAWS)]
    divisor, unit = amounts(values, unit)

    def draw(origin: int, axes: Axes) -> None:
        paths = np.pad(some[:, np.nonzero(future)[0] == origin], ((0, 0), (1, 0))) + forecast.latest[origin]
        low, lower, upper, high = np.percentile(paths, [5, 25, 75, 95], axis=0) / divisor
        ahead, own = future[origin], values[origin] / divisor
        axes.fill_between(ages[-len(low) :], low, high, color=SKY, alpha=0.35, linewidth=0, label="90%")
        axes.fill_between(ages[-len(low) :], lower, upper, color=SKY, linewidth=0, label="50%")
        axes.plot(ages[~ahead], own[~ahead], "o-", color=BLUE, markersize=3, linewidth=1)
        if not np.isnan(own[ahead]).all():
            axes.plot(ages[ahead], own[ahead], "D", color=RED, markersize=3, label="Outcome")

    y = f"{forecast.loss.capitalize()}, {unit}"
    return [
        Panel(f"Development of origin {triangle.origins[w]}", AXIS_NAMES["age"], y, partial(draw, w)) for w in chosen
    ]


def residual_boxes(forecast: Forecast, _triangle: Triangle, _unit: str) -> list[Panel]:
    table = residuals(forecast)
    return (
        []
        if table.empty
        else [boxes(f"Residuals by {by}", by, {"": part}) for by, part in table.groupby("by", sort=False)]
    )


def boxes(title: str, by: str, series: Mapping[str, pd.DataFrame]) -> Panel:
    """Box plots from rows of residuals.csv, side by side. The dotted lines are a normal's quartiles."""
    labels = list(dict.fromkeys(label for part in series.values() for label in part["label"]))

    def draw(axes: Axes) -> None:
        width = 0.7 / len(series)
        for number, (name, part) in enumerate(series.items()):
            x = np.array([labels.index(label) for label in part["label"]]) + (number - (len(series) - 1) / 2) * width
            colour = (SKY, COLOURS[1])[number]
            axes.vlines(x, part["low"], part["high"], color=GREY, linewidth=0.6, zorder=1)
            axes.bar(
                x, part["q3"] - part["q1"], width, part["q1"], color=colour, label=literal(name, 16) if name else None
            )
            axes.hlines(part["median"], x - width / 2, x + width / 2, color="black", linewidth=1)
        for level in (-NORMAL_QUARTILE, 0, NORMAL_QUARTILE):
            axes.axhline(level, color=GREY, linewidth=0.6, linestyle=":" if level else "-")
        name_ticks(axes.xaxis, labels)

    return Panel(title, AXIS_NAMES[by], "Standardised residual", draw)


def posteriors(forecast: Forecast, _triangle: Triangle, _unit: str) -> list[Panel]:
    return [
        histogram(
            f"Posterior of {name}: mean {draws.mean():.3g}",
            MEANINGS.get(name, name),
            draws,
            0.0 if name in MEANINGS else None,
        )
        for name, draws in forecast.parameters.items()
        if draws.ndim == 1 and not name.startswith("check_")
    ]


def trace(forecast: Forecast, _triangle: Triangle, unit: str) -> list[Panel]:
    checks = forecast.diagnostics
    if checks is None:
        return []
    total, rhat = forecast.total(), np.sort(list(checks.rhat.values()))
    divisor, unit = amounts(total, unit)
    name = next((name for name in forecast.parameters if name in checks.rhat), None)
    series = forecast.parameters[name] if name else total / divisor

    def draw_trace(axes: Axes) -> None:
        for number, chain in enumerate(np.array_split(series, checks.chains)):
            kept = np.unique(np.linspace(0, len(chain) - 1, TRACE_POINTS).astype(int))
            axes.plot(
                kept * checks.iterations / len(chain), chain[kept], color=COLOURS[number % len(COLOURS)], linewidth=0.5
            )

    def draw_rhat(axes: Axes) -> None:
        axes.plot(np.arange(1, len(rhat) + 1), rhat, "o", color=BLUE, markersize=3)
        axes.axhline(1.01, color=RED, linestyle="--", linewidth=1, label="Usual limit")

    return [
        Panel(f"Trace of {checks.chains} chains", "Iteration", name or f"Total, {unit}", draw_trace),
        Panel(f"R-hat: at most {checks.rhat_max:.3f}", "Parameters, in order of R-hat", "R-hat", draw_rhat),
    ]


def checks(forecast: Forecast, triangle: Triangle, _unit: str) -> list[Panel]:
    """Cooney's predictive checks on the lowest and highest loss ratio, for models that record them."""
    outcome, panels = triangle.outcome(forecast.loss), []
    for word, pick in (("lowest", np.min), ("highest", np.max)):
        if (draws := forecast.parameters.get(f"check_{word}_loss_ratio")) is not None:
            actual = None if outcome is None or triangle.premium is None else float(pick(outcome / triangle.premium))
            panels.append(histogram(f"The {word} loss ratio of any origin", "Loss ratio", draws, actual, "Outcome"))
    return panels


PLOTS: dict[str, Callable[[Forecast, Triangle, str], list[Panel]]] = {
    "reserve": reserve,
    "fans": fans,
    "residuals": residual_boxes,
    "posteriors": posteriors,
    "trace": trace,
    "checks": checks,
    "bootstrap": diagnostics,
}
