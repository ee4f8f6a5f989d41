"""What the recommended model's tuned constants mean, and where their tuning starts.

`benchmarks/tune_recommended.py` tunes them, and writes the values that the model uses to `fitted.py`.
None depends on the line, the insurer, the size or the currency.
"""

from dataclasses import dataclass, field
from typing import Any


def positive(start: float) -> Any:
    """A constant that the tuning keeps above zero."""
    return field(default=start, metadata={"kind": "positive"})


def share(start: float) -> Any:
    """A constant that the tuning keeps between 0 and 1."""
    return field(default=start, metadata={"kind": "share"})


def signed(start: float = 0.0) -> Any:
    """A constant that may take any value."""
    return field(default=start, metadata={"kind": "signed"})


@dataclass(frozen=True)
class Constants:
    """One set of the model's tuned constants. The defaults are only starting values. Rates are per year.

    A level is an origin's expected losses at the last age. `signs.py` defines the signs that the `by` constants weigh.
    """

    # Levels. Another origin counts this much less for each year between them, with premium and without.
    neighbours: float = share(0.7)
    neighbours_unpriced: float = share(0.4)
    trend_doubt: float = positive(10.0)  # a trend in losses is half trusted when its square is this many variances
    # The log odds of an origin's own experience against its neighbours', and what moves them.
    own_level: float = signed()  # for the level of incurred losses
    own_paid_level: float = signed(0.5)  # for that of paid losses
    own_by_maturity: float = signed(1.0)  # times the log odds of the share developed
    own_by_variety: float = signed(0.5)  # times the log of how much the origins differ
    own_by_roughness: float = signed(-0.5)  # times the log of an origin's squared roughness

    # Rates by age. A diagonal counts this much less for each year back.
    paid_memory: float = share(0.7)  # in the rates of payment
    incurred_memory: float = share(0.7)  # in the drift of incurred
    closing_memory: float = share(0.8)  # in the share of case reserves that is paid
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
    route_by_misses: float = signed(0.5)  # where case reserves have foretold payments badly
    route_by_noise: float = signed(0.3)  # where incurred is noisier than paid
    route_by_roughness: float = signed()  # in a rough book
    route_by_youth: float = signed()  # times the origin's share still unpaid
    route_by_release: float = signed()  # where case reserves have been released

    # The state of the market and of the book, on the log of the reserve.
    bias: float = signed()  # in every book
    by_roughness: float = signed()  # in a rough book
    by_loss_ratio: float = signed()  # where recent loss ratios are high
    by_surprise: float = signed()  # after heavy recent development
    by_case_strength: float = signed()  # where case reserves are high for their ages
    by_closed: float = signed(-1.0)  # for an origin with nothing open and nothing paid for a year

    # Dispersion: the variance of an increment over its activity.
    noise_memory: float = share(0.8)  # a residual counts this much less for each year back
    robustness: float = share(0.5)  # the weight of absolute residuals against squared ones
    noise_from_paid: float = share(0.5)  # the weight of the dispersion of payments against that of incurred
    noise_by_age: float = signed()  # a power of the age's rate of payment
    age_cells: float = positive(5.0)  # what the triangle's dispersion is worth, against one age's residuals
    active_incurred: float = positive(1.0)  # activity is payments, and this much of the movement in incurred,
    active_case: float = positive(0.1)  # of case reserves,
    active_level: float = positive(0.001)  # and of the level

    # Errors, as multiples of what `errors.shocks` gives each.
    own: float = positive(0.8)  # each cell's own shock
    of_link: float = positive(1.0)  # the error in each link's rates
    of_origin: float = positive(0.05)  # each origin's shock, as a share of its payments,
    origin_by_youth: float = positive(0.1)  # and what is added for a young origin
    of_gap: float = positive(0.2)  # the distance between the two routes
    calendar: float = positive(0.03)  # each diagonal's shock
    shared: float = positive(0.05)  # the whole book's shock; the next three are added to it in squares
    shared_by_roughness: float = positive(0.4)
    shared_by_surprise: float = positive(0.1)
    shared_by_growth: float = positive(0.1)
    shared_by_length: float = signed()  # a power of the mean years to payment
    timing: float = positive(0.5)  # each cell's shock to when case reserves are paid,
    timing_calendar: float = positive(0.05)  # and each diagonal's
    paid_at_once: float = share(0.5)  # the share of a surprise in incurred that is paid within a year
    closed_noise: float = share(0.2)  # the share of its errors that a closed origin keeps
    floor: float = positive(1.0)  # an origin can recover at most this many times its reserve
    spread_sd: float = positive(0.4)  # of the log of a draw's multiplier of all errors
    skew: float = signed(0.3)  # a draw with a large multiplier is also adverse
