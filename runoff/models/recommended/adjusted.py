"""Two adjustments to the history that rates and levels rest on: large claims are capped, and exposure is trended."""

from dataclasses import replace
from typing import NamedTuple

from runoff.core.triangle import Array
from runoff.models.recommended import levels
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import LATE_AGE, TINY, History

# A late increment is capped at the sum of these two. A lower cap would also cut real development.
CAP_TIMES_USUAL = 5  # times the usual increment of a year's losses
LEAST_CAP = 0.03  # as a share of those losses
NOTABLE_GROWTH = 0.1  # a year: a trend of this size is half trusted, even if it is beyond doubt
CAPE_COD_PADDING = 0.1  # this share of Cape Cod's ultimate is added to the chain ladder's, so an empty origin has a log


class Trended(NamedTuple):
    """A history whose exposure follows its losses.

    Attributes:
        history: With the new exposure.
        trust: `(...)`, the share of the fitted trend that was put into the exposure, from 0 to 1.
    """

    history: History
    trust: Array


def capped(history: History) -> History:
    """Cap large late increments, so that one claim does not become every origin's development."""
    level = levels.cape_cod_level(history)[..., None]
    paid = _without_excess(history, history.paid, level)
    incurred = None if history.incurred is None else _without_excess(history, history.incurred, level)
    return replace(history, paid=paid, incurred=incurred)


def trended(history: History, constants: Constants) -> Trended:
    """Put into the exposure any fast, steady growth of losses that it misses.

    The growth is the slope of a regression of log loss ratios on time, in which mature origins count most.
    It is trusted as far as it is large, both against its standard error and against `NOTABLE_GROWTH`.
    """
    xp = history.xp
    years = history.grid.years
    maturity = levels.reported_maturity(history)

    def mean(values: Array) -> Array:
        return (values * maturity).sum(axis=-1, keepdims=True) / maturity.sum(axis=-1, keepdims=True)

    chain_ladder = xp.maximum(history.grid.at_latest(history.reported), 0) / maturity
    ultimates = levels.cape_cod_level(history) * CAPE_COD_PADDING + chain_ladder
    log_ratios = xp.log(ultimates) - xp.log(history.exposure)
    log_ratios = log_ratios - mean(log_ratios)
    time = years - mean(years)
    slope = mean(time * log_ratios) / mean(time**2)
    degrees_of_freedom = max(len(years) - 2, 1)
    slope_variance = mean((log_ratios - slope * time) ** 2) / mean(time**2) / degrees_of_freedom

    trust = slope**4 / (slope**4 + (constants.trend_doubt * slope_variance) ** 2 + NOTABLE_GROWTH**4)
    exposure = history.exposure * xp.exp(trust * slope * time)
    exposure = exposure / exposure.mean(axis=-1, keepdims=True)
    return Trended(replace(history, exposure=exposure), trust[..., 0])


def _without_excess(history: History, amounts: Array, level: Array) -> Array:
    """Take out of cumulative amounts whatever a late increment has beyond the cap, which is the same at any grain.

    Args:
        history: Gives the layout.
        amounts: `(..., origin, age)`, paid or incurred.
        level: `(..., origin, 1)`, each origin's expected losses.
    """
    xp = history.xp
    grid = history.grid
    increments = xp.diff(amounts) * grid.seen
    nearby_increments = _sum_of_nearby_cells(history, xp.abs(increments))
    nearby_levels = _sum_of_nearby_cells(history, level * grid.seen)
    usual_rate = nearby_increments / (nearby_levels + TINY) / grid.step
    annual_losses = level.mean(axis=-2, keepdims=True) * grid.origins_a_year
    cap = (CAP_TIMES_USUAL * usual_rate + LEAST_CAP) * xp.maximum(annual_losses, level)

    excess = (increments - xp.clip(increments, -cap, cap)) * (grid.starts >= LATE_AGE)
    excess_to_date = xp.cumsum(excess, -1)
    at_first_age = 0 * excess_to_date[..., :1]
    return amounts - xp.concatenate([at_first_age, excess_to_date], -1) * grid.known


def _sum_of_nearby_cells(history: History, values: Array) -> Array:
    """For each cell of `(..., origin, link)`, the sum of all other cells in its link and in the year before that."""
    years_later = history.grid.starts - history.grid.starts[:, None]
    is_near = ((years_later >= 0) & (years_later <= 1)) * 1.0
    return (values.sum(axis=-2) @ is_near)[..., None, :] - values
