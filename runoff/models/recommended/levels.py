"""Each origin's level, which is a first estimate of its losses at the last age.

It is a credibility mean of the origin's own chain ladder and a Cape Cod estimate from its neighbours.
"""

import numpy as np

from runoff.core.triangle import Array
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import TINY, History, sum_by_link

FACTOR_PADDING = 0.003  # of the unit: added to both sides of a factor, so that an empty age gives 1
# Bounds on one link's factor, so that a thin age cannot rule the pattern.
LEAST_FACTOR = 0.5
LARGEST_FACTOR = 50
LEAST_SHARE = 0.01  # developed: an amount is divided by this share, so it is kept from zero
LARGEST_SHARE = 1.5  # developed: incurred that later falls is above its last amount
LEAST_LEVEL = 0.001  # of the exposure: added to the neighbours' estimate, which is a divisor
LEAST_VARIETY = 0.002  # added to the variety, so that identical origins have a finite log
FULL_MATURITY = 1.1  # above 1, so that a finished origin has finite log odds
TOTAL_WEIGHT = 1.001  # above 1, so that even a fully credible origin with no losses has a positive level
EMPTINESS_DECAY = 20  # an origin stops looking empty as its own estimate passes a twentieth of its neighbours'


def credibility_level(
    history: History, amounts: Array, roughness: Array, log_odds: float, constants: Constants
) -> Array:
    """Weigh each origin's own chain ladder ultimate against its neighbours' estimate, giving `(..., origin)`.

    Own experience counts more the maturer it is, the smoother the book, and the more the origins vary.
    A user's expected losses replace the neighbours', and get at least the weight of the share still to come.

    Args:
        history: Gives the layout, the exposure and any expected losses.
        amounts: `(..., origin, age)`, cumulative paid or incurred.
        roughness: `(...)`, the coefficient of variation of a year's losses.
        log_odds: Of own experience against the neighbours', before maturity, variety and roughness move them.
        constants: The tuned constants.
    """
    xp = history.xp
    share = xp.clip(share_developed(history, amounts)[..., history.grid.latest], LEAST_SHARE, LARGEST_SHARE)
    maturity = xp.minimum(share, 1)
    latest = xp.maximum(history.grid.at_latest(amounts), 0)
    prior = _neighbours_estimate(history, latest, share, constants)
    chain_ladder = latest / share

    of_book = _log_odds_of_book(history, chain_ladder, prior, maturity, roughness, constants)
    of_maturity = constants.own_by_maturity * xp.log(maturity / (FULL_MATURITY - maturity))
    credibility = history.logistic(log_odds + of_maturity + of_book[..., None])
    # A young origin with nothing yet is no sign that nothing will come.
    emptiness = xp.exp(-EMPTINESS_DECAY * chain_ladder / prior)
    credibility = credibility * (1 - emptiness * (1 - maturity))
    if history.expected is not None:
        credibility = xp.minimum(credibility, maturity)
        prior = history.expected
    return credibility * chain_ladder + (TOTAL_WEIGHT - credibility) * prior


def cape_cod_level(history: History) -> Array:
    """Cape Cod's ultimates of the reported losses, `(..., origin)`. They need no noise, so they serve to measure it."""
    share = reported_maturity(history)
    latest = history.xp.maximum(history.grid.at_latest(history.reported), 0)
    used_up_exposure = (history.exposure * share).sum(axis=-1, keepdims=True)
    loss_ratio = latest.sum(axis=-1, keepdims=True) / used_up_exposure
    return latest + ((1 - share) * loss_ratio + LEAST_SHARE) * history.exposure


def reported_maturity(history: History) -> Array:
    """The share of each origin's losses that has been reported, `(..., origin)`, kept above zero and at most 1."""
    return history.xp.clip(share_developed(history, history.reported)[..., history.grid.latest], LEAST_SHARE, 1)


def share_developed(history: History, amounts: Array) -> Array:
    """The chain ladder's share of the last age's amount at each age, `(..., age)`.

    Args:
        history: Gives the known links.
        amounts: `(..., origin, age)`, cumulative paid or incurred. A negative amount counts as zero.
    """
    xp = history.xp
    amounts = xp.maximum(amounts, 0)
    before = sum_by_link(amounts[..., :-1], history.grid.seen) + FACTOR_PADDING
    after = sum_by_link(amounts[..., 1:], history.grid.seen) + FACTOR_PADDING
    log_factors = xp.log(xp.clip(after / before, LEAST_FACTOR, LARGEST_FACTOR))
    log_to_last_age = xp.flip(xp.cumsum(xp.flip(log_factors, -1), -1), -1)
    at_last_age = 0 * log_to_last_age[..., :1]
    return xp.exp(-xp.concatenate([log_to_last_age, at_last_age], -1))


def _neighbours_estimate(history: History, latest: Array, share: Array, constants: Constants) -> Array:
    """Each origin's exposure times the Cape Cod loss ratio of the others, of which the nearest count most.

    `latest`, the `share` developed and the result are `(..., origin)`.
    """
    years = history.grid.years
    decay = history.priced * constants.neighbours + (1 - history.priced) * constants.neighbours_unpriced
    years_apart = np.abs(years[:, None] - years)
    weights = decay[..., None, None] ** years_apart * (1 - np.eye(len(years)))
    losses = (weights * latest[..., None, :]).sum(axis=-1)
    used_up_exposure = (weights * (history.exposure * share)[..., None, :]).sum(axis=-1)
    return history.exposure * (losses / (used_up_exposure + TINY) + LEAST_LEVEL)


def _log_odds_of_book(
    history: History, chain_ladder: Array, neighbours: Array, maturity: Array, roughness: Array, constants: Constants
) -> Array:
    """What the whole book adds to the log odds of every origin's own experience, `(...)`.

    Its variety is the mean squared relative gap between the two estimates of each origin, `chain_ladder` and
    `neighbours`, weighted by `maturity`. Those three are `(..., origin)`.
    """
    xp = history.xp
    relative_gap = 2 * (chain_ladder - neighbours) / (chain_ladder + neighbours)
    variety = (maturity * relative_gap**2).sum(axis=-1) / maturity.sum(axis=-1)
    of_variety = constants.own_by_variety * xp.log(variety + LEAST_VARIETY)
    of_roughness = constants.own_by_roughness * xp.log(roughness**2 * history.grid.origins_a_year)
    return of_variety + of_roughness
