"""These plots check a bootstrap: its residuals, and the development pattern that it implies."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle
from runoff.report.plots.parts import name_ticks, scale_for
from runoff.report.plots.style import BLUE, GREY, ORANGE, Panel
from runoff.scoring.bootstrap_checks import Normality, normality, pattern


def diagnostics(forecast: Forecast, triangle: Triangle, unit: str) -> list[Panel]:
    """Plot a bootstrap's residuals against each direction of the triangle, the fit and the normal, then its pattern.

    There are no panels for a model without such residuals. `unit` names what the amounts are in.
    """
    normal_fit = normality(forecast)
    if normal_fit is None:
        return []
    has_residual = ~np.isnan(forecast.details["residuals"])
    residuals = forecast.details["residuals"][has_residual]
    fitted = forecast.details["fitted"][has_residual]
    origin_positions, age_positions = np.nonzero(has_residual)
    ages = np.array(triangle.ages)[age_positions]
    calendar_periods = triangle.calendar[has_residual] - triangle.calendar.min() + 1
    scale = scale_for(fitted)
    fitted_label = f"Fitted increment, {scale.of(unit)}"
    return [
        _residuals_by("origin", "Origin", origin_positions, residuals, tick_names=triangle.origins),
        _residuals_by("age", "Age, months", ages, residuals),
        _residuals_by("calendar period", "Calendar period", calendar_periods, residuals),
        _residuals_by("fitted value", fitted_label, fitted / scale.divisor, residuals, with_means=False),
        _normal_quantiles(normal_fit),
        _development_pattern(forecast, triangle),
    ]


def _residuals_by(
    name: str, x_label: str, x: Array, residuals: Array, with_means: bool = True, tick_names: Sequence[str] = ()
) -> Panel:
    """A scatter plot of residuals against `x`, which has a value for each of them.

    Args:
        name: What `x` is, for the title.
        with_means: Whether a line joins the mean residual at each value of `x`.
        tick_names: The names of the values 0, 1, ... of `x`, if they stand for any.
    """

    def draw(axes: Axes) -> None:
        axes.plot(x, residuals, "o", color=BLUE, markersize=2.5)
        axes.axhline(0, color=GREY, linewidth=0.6)
        if with_means:
            values = np.unique(x)
            axes.plot(values, [residuals[x == value].mean() for value in values], color=ORANGE, label="Mean")
        if tick_names:
            name_ticks(axes.xaxis, tick_names)

    return Panel(f"Residuals by {name}", x_label, "Pearson residual", draw)


def _normal_quantiles(fit: Normality) -> Panel:
    """A Q-Q plot: normal residuals lie on the line."""

    def draw(axes: Axes) -> None:
        axes.plot(fit.normal, fit.residuals, "o", color=BLUE, markersize=2.5)
        axes.plot(fit.normal, fit.normal, color=GREY, linewidth=0.8)

    return Panel(f"Normal Q-Q: AIC {fit.aic:,.0f}, BIC {fit.bic:,.0f}", "Normal quantile", "Pearson residual", draw)


def _development_pattern(forecast: Forecast, triangle: Triangle) -> Panel:
    """The share of the fitted total that comes at each age, and by each age."""

    def draw(axes: Axes) -> None:
        incremental = 100 * pattern(forecast)
        axes.plot(triangle.ages, incremental.cumsum(), "o-", color=BLUE, markersize=3, label="Cumulative")
        axes.plot(triangle.ages, incremental, "s--", color=ORANGE, markersize=3, label="Incremental")

    return Panel("Implied development pattern", "Age, months", "Share of the last age's amount, %", draw)
