"""Diagnostic plots of a bootstrap's residuals and development pattern."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle
from runoff.report.plots.style import BLUE, GREY, ORANGE, Panel, amounts, name_ticks
from runoff.scoring.bootstrap_checks import normality, pattern


def diagnostics(forecast: Forecast, triangle: Triangle, unit: str) -> list[Panel]:
    fit = normality(forecast)
    if fit is None:
        return []
    used = ~np.isnan(forecast.details["residuals"])
    residuals, fitted, (origin, age) = (
        forecast.details["residuals"][used],
        forecast.details["fitted"][used],
        np.nonzero(used),
    )
    divisor, unit = amounts(fitted, unit)

    def scatter(x: Array, name: str, axes: Axes) -> None:
        axes.plot(x, residuals, "o", color=BLUE, markersize=2.5)
        axes.axhline(0, color=GREY, linewidth=0.6)
        if name != "fitted value":
            axes.plot(np.unique(x), [residuals[x == each].mean() for each in np.unique(x)], color=ORANGE, label="Mean")
        if name == "origin":
            name_ticks(axes.xaxis, triangle.origins)

    def quantiles(axes: Axes) -> None:
        axes.plot(fit.normal, fit.residuals, "o", color=BLUE, markersize=2.5)
        axes.plot(fit.normal, fit.normal, color=GREY, linewidth=0.8)

    def shares(axes: Axes) -> None:
        incremental = 100 * pattern(forecast)
        axes.plot(triangle.ages, incremental.cumsum(), "o-", color=BLUE, markersize=3, label="Cumulative")
        axes.plot(triangle.ages, incremental, "s--", color=ORANGE, markersize=3, label="Incremental")

    against = {
        "origin": ("Origin", origin),
        "age": ("Age, months", np.array(triangle.ages)[age]),
        "calendar period": ("Calendar period", triangle.calendar[used] - triangle.calendar.min() + 1),
        "fitted value": (f"Fitted increment, {unit}", fitted / divisor),
    }
    return [
        *(
            Panel(f"Residuals by {name}", label, "Pearson residual", partial(scatter, x, name))
            for name, (label, x) in against.items()
        ),
        Panel(f"Normal Q-Q: AIC {fit.aic:,.0f}, BIC {fit.bic:,.0f}", "Normal quantile", "Pearson residual", quantiles),
        Panel("Implied development pattern", "Age, months", "Share of the last age's amount, %", shares),
    ]
