"""The history that rates and levels rest on: late large claims are capped, and exposure follows the losses."""

from dataclasses import replace

from runoff.core.triangle import Array
from runoff.models.recommended import levels
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import LATE, TINY, History

LARGE, LEAST_LARGE = 5, 0.03  # times the usual increment of a year's losses, and as a share of those losses
NOTABLE_GROWTH = 0.1  # a year


def capped(h: History) -> History:
    """So that one late claim does not become every origin's development. The cap is the same amount at any grain."""
    xp, grid, level = h.xp, h.grid, levels.plain_level(h)[..., None]
    volume = level.mean(axis=-2, keepdims=True) * grid.per_year
    since = grid.starts - grid.starts[:, None]
    near = ((since >= 0) & (since <= 1)) * 1.0  # each link, and those of the year before it

    def others(values: Array) -> Array:
        return (values.sum(axis=-2) @ near)[..., None, :] - values

    def without_excess(amounts: Array) -> Array:
        increments = xp.diff(amounts) * grid.seen
        usual = others(xp.abs(increments)) / (others(level * grid.seen) + TINY) / grid.step
        cap = (LARGE * usual + LEAST_LARGE) * xp.maximum(volume, level)
        excess = xp.cumsum((increments - xp.clip(increments, -cap, cap)) * (grid.starts >= LATE), -1)
        return amounts - xp.concatenate([0 * excess[..., :1], excess], -1) * grid.known

    return replace(h, paid=without_excess(h.paid), incurred=None if h.incurred is None else without_excess(h.incurred))


def trended(h: History, c: Constants) -> tuple[History, Array]:
    """Put into the exposure any fast, steady growth of losses that it misses. Also gives how far that is trusted."""
    xp, years = h.xp, h.grid.years
    weight = xp.clip(levels.developed(h, h.reported)[..., h.grid.latest], levels.LEAST_SHARE, 1)
    logs = xp.log(levels.plain_level(h) * 0.1 + xp.maximum(h.grid.at_latest(h.reported), 0) / weight) - xp.log(
        h.exposure
    )

    def mean(values: Array) -> Array:
        return (values * weight).sum(axis=-1, keepdims=True) / weight.sum(axis=-1, keepdims=True)

    time, logs = years - mean(years), logs - mean(logs)
    slope = mean(time * logs) / mean(time**2)
    variance = mean((logs - slope * time) ** 2) / mean(time**2) / max(len(years) - 2, 1)
    trust = slope**4 / (slope**4 + (c.trend_doubt * variance) ** 2 + NOTABLE_GROWTH**4)
    exposure = h.exposure * xp.exp(trust * slope * time)
    return replace(h, exposure=exposure / exposure.mean(axis=-1, keepdims=True)), trust[..., 0]
