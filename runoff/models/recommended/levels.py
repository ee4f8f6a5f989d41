"""Each origin's level: a credibility mean of its own chain ladder and a Cape Cod estimate from its neighbours."""

import numpy as np

from runoff.core.triangle import Array
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import TINY, History, by_link

NOTHING = 0.003  # of the unit: added to both sides of a factor, so that an empty age gives 1
LEAST_SHARE = 0.01


def developed(h: History, amounts: Array) -> Array:
    """The chain ladder's share of the last age's amount at each age, `(..., age)`."""
    xp, amounts = h.xp, h.xp.maximum(amounts, 0)
    before, after = (by_link(part, h.grid.seen) + NOTHING for part in (amounts[..., :-1], amounts[..., 1:]))
    to_come = xp.flip(xp.cumsum(xp.flip(xp.log(xp.clip(after / before, 0.5, 50)), -1), -1), -1)
    return xp.exp(-xp.concatenate([to_come, 0 * to_come[..., :1]], -1))


def plain_level(h: History) -> Array:
    """Cape Cod's ultimates, `(..., origin)`, which serve to measure the noise."""
    share = h.xp.clip(developed(h, h.reported)[..., h.grid.latest], LEAST_SHARE, 1)
    latest = h.xp.maximum(h.grid.at_latest(h.reported), 0)
    ratio = latest.sum(axis=-1, keepdims=True) / (h.exposure * share).sum(axis=-1, keepdims=True)
    return latest + ((1 - share) * ratio + LEAST_SHARE) * h.exposure


def level(h: History, amounts: Array, roughness: Array, log_odds: float, c: Constants) -> Array:
    """`(..., origin)`. Own experience counts more the maturer it is, the smoother the book, and the more origins vary.

    A user's expected losses replace the neighbours', and get at least the weight of the share still to come.
    """
    xp, grid = h.xp, h.grid
    share = xp.clip(developed(h, amounts)[..., grid.latest], LEAST_SHARE, 1.5)
    latest, mature = xp.maximum(grid.at_latest(amounts), 0), xp.minimum(share, 1)
    nearness = (h.priced * c.neighbours + (1 - h.priced) * c.neighbours_unpriced)[..., None, None]
    others = nearness ** np.abs(grid.years[:, None] - grid.years) * (1 - np.eye(len(grid.years)))
    losses, used_up = ((others * part[..., None, :]).sum(axis=-1) for part in (latest, h.exposure * share))
    own, usual = latest / share, h.exposure * (losses / (used_up + TINY) + 0.001)
    variety = (mature * (2 * (own - usual) / (own + usual)) ** 2).sum(axis=-1) / mature.sum(axis=-1)
    of_book = c.own_by_variety * xp.log(variety + 0.002) + c.own_by_roughness * xp.log(roughness**2 * grid.per_year)
    credibility = h.chance(log_odds + c.own_by_maturity * xp.log(mature / (1.1 - mature)) + of_book[..., None])
    credibility = credibility * (1 - xp.exp(-20 * own / usual) * (1 - mature))  # nothing yet is no sign of nothing
    if h.expected is not None:
        credibility, usual = xp.minimum(credibility, mature), h.expected
    return credibility * own + (1.001 - credibility) * usual
