"""What the model's constants mean, and where their fitting starts. `fitted` has their values. Rates are per year.

None depends on the line, the insurer, the size or the currency.
"""

from dataclasses import dataclass, field
from typing import Any


def positive(start: float) -> Any:
    return field(default=start, metadata={"kind": "positive"})


def share(start: float) -> Any:
    return field(default=start, metadata={"kind": "share"})


def signed(start: float = 0.0) -> Any:
    return field(default=start, metadata={"kind": "signed"})


@dataclass(frozen=True)
class Constants:
    # Levels. Another origin counts this much less for each year between them, with premium and without.
    neighbours: float = share(0.7)
    neighbours_unpriced: float = share(0.4)
    trend_doubt: float = positive(10.0)  # a trend in losses is half trusted when its square is this many variances
    # The log odds of an origin's own experience against its neighbours', and what moves them.
    own_level: float = signed()
    own_paid_level: float = signed(0.5)
    own_by_maturity: float = signed(1.0)
    own_by_variety: float = signed(0.5)
    own_by_roughness: float = signed(-0.5)

    # Rates by age. A diagonal counts this much less for each year back.
    paid_memory: float = share(0.7)
    incurred_memory: float = share(0.7)
    closing_memory: float = share(0.8)
    # A rate is expected to be the last year's, moved by its `decay` towards what is usual. That expectation is worth
    # `smoothing` times the dispersion, against the amounts that were seen.
    paid_decay: float = share(0.4)
    paid_smoothing: float = positive(1.0)
    drift_usual: float = signed()  # incurred development, for each unit of case reserves
    drift_decay: float = share(0.5)
    drift_smoothing: float = positive(6.0)
    closing_usual: float = share(0.5)  # the share of case reserves that is paid
    closing_decay: float = share(0.7)
    closing_smoothing: float = positive(10.0)
    least_open: float = positive(0.01)  # of the level: claims can arrive where none is open
    own_case: float = share(0.3)  # upward development follows an origin's own case reserves this much

    # The log odds of the paid route against the case route, and what moves them.
    paid_route: float = signed(-1.0)
    route_by_misses: float = signed(0.5)
    route_by_noise: float = signed(0.3)
    route_by_roughness: float = signed()
    route_by_youth: float = signed()
    route_by_release: float = signed()

    # The state of the market and of the book, on the log of the reserve.
    bias: float = signed()
    by_roughness: float = signed()
    by_loss_ratio: float = signed()
    by_surprise: float = signed()
    by_case_strength: float = signed()
    by_closed: float = signed(-1.0)

    # Dispersion: the variance of an increment over its activity.
    noise_memory: float = share(0.8)
    robustness: float = share(0.5)  # the weight of absolute residuals against squared ones
    noise_from_paid: float = share(0.5)
    noise_by_age: float = signed()  # a power of the age's rate of payment
    age_cells: float = positive(5.0)  # what the triangle's dispersion is worth, against one age's residuals
    active_incurred: float = positive(1.0)  # activity is payments, and this much of the movement in incurred,
    active_case: float = positive(0.1)  # of case reserves,
    active_level: float = positive(0.001)  # and of the level

    # Errors, as multiples of what `errors.shocks` gives each.
    own: float = positive(0.8)
    of_link: float = positive(1.0)
    of_origin: float = positive(0.05)
    origin_by_youth: float = positive(0.1)
    of_gap: float = positive(0.2)
    calendar: float = positive(0.03)
    shared: float = positive(0.05)
    shared_by_roughness: float = positive(0.4)
    shared_by_surprise: float = positive(0.1)
    shared_by_growth: float = positive(0.1)
    shared_by_length: float = signed()
    timing: float = positive(0.5)
    timing_calendar: float = positive(0.05)
    paid_at_once: float = share(0.5)  # of a surprise in incurred
    closed_noise: float = share(0.2)
    floor: float = positive(1.0)  # an origin can recover at most this many times its reserve
    spread_sd: float = positive(0.4)  # of the log of a draw's multiplier of all errors
    skew: float = signed(0.3)  # a draw with a large multiplier is also adverse
