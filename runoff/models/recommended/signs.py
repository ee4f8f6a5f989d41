"""Signs of the state of the market and of the book, which move the reserve, its routes' weights and its spread.

Each is one number for a triangle, `(...)`, unless it says otherwise. `level` is each origin's expected losses at the
last age, `(..., origin)`. The triangle's `dispersion`, `(...)`, is added to sums so that small amounts say little.
"""

from runoff.core.triangle import Array
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import LATE_AGE, TINY, History, sum_by_link, sum_of_cells
from runoff.models.recommended.levels import cape_cod_level, share_developed
from runoff.models.recommended.noise import Noise, NoiseByLoss

# A book with these has signs of about zero. The tuned effects are measured from them.
USUAL_LOSS_RATIO = 0.65
USUAL_ROUGHNESS = 0.1
LEAST_ROUGHNESS = 0.01  # added before the log, so that a book with no noise is not an extreme case
RECENCY = 0.6  # an origin or a diagonal counts this much less for each year back
NEW_PREMIUM_YEARS = 2  # growth is that of the youngest origins, over this many years
RECOVERING = 0.3  # recoveries count once this share of late payments is negative, and in full at twice it
# Limits on the signs, so that an odd triangle is moved only so far.
LARGEST_SIGN = 0.7
LARGEST_LOG_RATIO = 2  # of a measure of the case route to the same of the paid route
LARGEST_RELEASE = 1


def log_roughness(history: History, noise: Noise) -> Array:
    """The log of the book's roughness over the usual one."""
    return history.xp.log((noise.roughness + LEAST_ROUGHNESS) / USUAL_ROUGHNESS)


def premium_growth(history: History) -> Array:
    """The log of the last two years' mean premium over that of the years before, of which the latest count most."""
    years_back = history.grid.years_before_youngest
    new_weights = years_back < NEW_PREMIUM_YEARS
    old_weights = RECENCY**years_back * (years_back >= NEW_PREMIUM_YEARS) + TINY
    new_premium = history.exposure @ (new_weights / new_weights.sum())
    old_premium = history.exposure @ (old_weights / old_weights.sum())
    return history.limited(history.xp.log(new_premium / old_premium), LARGEST_SIGN)


def recent_loss_ratio(history: History, level: Array) -> Array:
    """The log of the recent loss ratio over the usual one, or 0 if the premium gives no real loss ratio.

    Years that look very good tend to turn out less so.
    """
    xp = history.xp
    weights = RECENCY**history.grid.years_before_youngest
    is_real = history.per_premium > 0
    loss_ratio = level @ weights / (history.exposure @ weights) * xp.where(is_real, history.per_premium, 1)
    return is_real * history.limited(xp.log(loss_ratio / USUAL_LOSS_RATIO), LARGEST_SIGN)


def case_strength(history: History, dispersion: Array) -> Array:
    """How far today's case reserves lie above what has been usual at their ages, as a share of that."""
    grid = history.grid
    level = cape_cod_level(history)[..., None]
    case = history.case[..., :-1]
    is_today = grid.at_next_link
    is_known = grid.seen | is_today
    usual_rate = sum_by_link(case, is_known) / (sum_by_link(level, is_known) + TINY)
    usual = level * usual_rate[..., None, :]
    excess = sum_of_cells((case - usual) * is_today)
    return history.limited(excess / (sum_of_cells(usual * is_today) + dispersion), LARGEST_SIGN)


def case_noisiness(history: History, noise: NoiseByLoss) -> Array:
    """The log of the dispersion of incurred losses over that of payments."""
    return history.limited(history.xp.log(noise.reported.dispersion / noise.paid.dispersion), LARGEST_LOG_RATIO)


def case_release(history: History) -> Array:
    """The log of incurred at the first age over incurred at the last. It is positive where reserves are released."""
    return history.limited(history.xp.log(share_developed(history, history.reported)[..., 0]), LARGEST_RELEASE)


def case_misses(history: History, level: Array, dispersion: Array, constants: Constants) -> Array:
    """The log of how much worse case reserves have foretold recent payments than the amounts already paid have."""
    xp = history.xp
    grid = history.grid

    def misses(amounts: Array) -> Array:
        """The absolute error of taking each payment as a share, by link, of these amounts at the link's start."""
        predictor = xp.maximum(amounts[..., :-1], 0) + constants.least_open * level[..., None]
        rates = history.payments.sum(axis=-2) / (sum_by_link(predictor, grid.seen) + TINY)
        predicted = predictor * rates[..., None, :]
        recent_errors = (history.payments - predicted) * grid.seen * RECENCY**grid.years_ago
        return sum_of_cells(xp.abs(grid.blocks.sums(recent_errors))) + dispersion

    return history.limited(xp.log(misses(history.case) / misses(history.paid)), LARGEST_LOG_RATIO)


def recovering(history: History) -> Array:
    """From 0 to 1, as negative late payments go from being the odd one to being the rule."""
    is_late = history.grid.seen & (history.grid.starts >= LATE_AGE)
    negative_share = sum_of_cells((history.payments < 0) * is_late) / max(is_late.sum(), 1)
    return history.xp.clip(negative_share / RECOVERING - 1, 0, 1)


def closed_origins(history: History) -> Array:
    """1 for an origin that has payments, but none in the last year and no case reserves; else 0. `(..., origin)`."""
    grid = history.grid
    in_last_year = grid.seen & (grid.years_ago < 1)
    paid_nothing = (history.xp.abs(history.payments) * in_last_year).sum(axis=-1) == 0
    has_whole_year = in_last_year.sum(axis=-1) >= grid.links_a_year
    has_paid = grid.at_latest(history.paid) > 0
    has_nothing_open = grid.at_latest(history.case) == 0
    return 1.0 * (paid_nothing & has_whole_year & has_paid & has_nothing_open)
