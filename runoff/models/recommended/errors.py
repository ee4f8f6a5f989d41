"""The distribution around the central path, which is step 4 of `recommended` in docs/models.md.

Normal shocks move incurred losses, and the timing of payments, in each future link. Their sums give each future cell an
error. The cell's amount is then lognormal above a floor, with that error's size, so it is skewed and cannot fall far.
Each draw multiplies all errors by its own `spread`, which makes the tails heavy; given it, the logs are jointly normal.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from runoff.core.triangle import Array
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import TINY, History, sum_by_link
from runoff.models.recommended.projection import Projection
from runoff.models.recommended.signs import premium_growth

WIDEST_SD = 0.7  # a cell's standard deviation in logs stays below this, so that no few draws drive its mean
WIDEST_SKEWED_SD = WIDEST_SD / 3  # a cell that is wider than this is skewed no further
FARTHEST_SPREAD = 2.5  # standard deviations: the log of a draw's spread is cut off here
LEAST_ROOM = 1e-6  # of the unit, between a cell's central amount and its floor
# The dispersion varies as a tuned power of an age's rate of payment, measured against a tenth of the level a year.
PAYMENT_RATE_SCALE = 10
LEAST_PAYMENT_RATE = 0.03  # on that scale, so that an age with no payments still has noise
# The shared shock varies as a tuned power of the mean years to payment, within these bounds and against the usual.
SHORTEST_DURATION = 0.5
LONGEST_DURATION = 6
USUAL_DURATION = 2


@dataclass(frozen=True, eq=False)
class Shocks:
    """The standard deviation of what each kind of shock adds in each future link, `(..., origin, link)`.

    The first six move incurred losses. The timing shocks move payments, out of case reserves.

    Attributes:
        cell: One shock for each cell.
        origin: One for each origin.
        link: One for each link, as its rates are estimates.
        calendar: One for each diagonal.
        book: One for the whole book, as in a turn of the market.
        route_gap: One for the doubt between the two routes.
        timing: One for each cell.
        timing_calendar: One for each diagonal.
        kept: `(..., link)`, the share of an error in case reserves that stays open through the link.
        paid_at_once: The share of a surprise in incurred that is paid in the same link.
    """

    cell: Array
    origin: Array
    link: Array
    calendar: Array
    book: Array
    route_gap: Array
    timing: Array
    timing_calendar: Array
    kept: Array
    paid_at_once: float


class Loadings(NamedTuple):
    """The error of each cumulative amount for a unit of each standard normal shock, `(..., origin, link, shock)`.

    Attributes:
        within_origin: On the shocks that every origin draws for itself.
        shared: On those that all origins share.
    """

    within_origin: Array
    shared: Array


class CentralCells(NamedTuple):
    """The central path as distances above a floor, below which an origin cannot fall.

    Attributes:
        rooms: For paid, and then incurred if it is used: the central amount less the floor, `(..., origin, link)`.
        floor: `(..., origin, 1)`, measured from the latest paid.
    """

    rooms: list[Array]
    floor: Array


class LogScale(NamedTuple):
    """A cell's lognormal, given a draw's spread.

    Attributes:
        sd: The standard deviation of its log.
        lift: The log of its mean over its central amount, both measured from the floor.
    """

    sd: Array
    lift: Array


class _Impulse(NamedTuple):
    """What a unit of each shock does within one link, `(..., origin, link, shock)`.

    Attributes:
        incurred: The change in incurred.
        timing: The extra payment out of case reserves.
    """

    incurred: Array
    timing: Array


def shocks(history: History, projection: Projection, constants: Constants) -> Shocks:
    """Size each kind of shock, from the triangle's noise and the amounts that are expected to move.

    A cell's activity is the expected size of its movements. The variance of its own shock is the dispersion times that.
    """
    xp = history.xp
    grid = history.grid
    noise = projection.noise
    has_case = history.incurred is not None
    # 0 in known links, 1 in future ones, and less in those of a closed origin.
    live = (1 - projection.closed * (1 - constants.closed_noise))[..., None] * grid.ahead

    paid_activity = xp.abs(projection.payments) + constants.active_level * grid.step * projection.level[..., None]
    activity = paid_activity
    if has_case:
        of_movements = constants.active_incurred * xp.abs(projection.by_case.movements)
        of_case = constants.active_case * grid.step * projection.by_case.case
        activity = paid_activity + of_movements + of_case
    dispersion = _dispersion_by_link(history, projection, constants)
    past_activity = (sum_by_link(noise.activity, grid.seen) + noise.dispersion[..., None] * grid.step)[..., None, :]
    youth = projection.unpaid_share[..., grid.latest, None]
    origin_cv = constants.of_origin + constants.origin_by_youth * youth**2
    timing_sd = xp.sqrt(projection.paid_noise.dispersion[..., None, None] * paid_activity)
    return Shocks(
        cell=live * constants.own * xp.sqrt(dispersion * activity),
        origin=live * paid_activity * origin_cv * grid.origins_a_year**0.5,
        link=live * constants.of_link * activity * xp.sqrt(dispersion / past_activity),
        calendar=live * constants.calendar * activity / grid.step**0.5,
        book=live * paid_activity * _book_cv(history, projection, constants)[..., None, None],
        route_gap=live * constants.of_gap * (projection.by_paid - projection.by_case.payments),
        timing=live * has_case * constants.timing * timing_sd,
        timing_calendar=live * has_case * constants.timing_calendar * paid_activity / grid.step**0.5,
        kept=projection.by_case.kept,
        paid_at_once=1 - (1 - constants.paid_at_once) ** grid.step if has_case else 1.0,
    )


def loadings(history: History, sizes: Shocks) -> list[Loadings]:
    """How shocks of these sizes reach each future cumulative amount: of paid, and then of incurred if it is used."""
    # These say which shock of a kind falls on each cell: `(link, shock)` and `(origin, link, shock)`.
    one_a_link = np.eye(len(history.grid.starts))
    period = np.maximum(history.grid.calendar, 1)
    one_a_diagonal = period[:, :, None] == np.arange(1, period.max() + 1)

    within_origin = [_to_incurred(sizes.cell, one_a_link), _to_incurred(sizes.origin)]
    shared = [
        _to_incurred(sizes.link, one_a_link),
        _to_incurred(sizes.calendar, one_a_diagonal),
        _to_incurred(sizes.book),
    ]
    if history.incurred is not None:
        within_origin.append(_to_timing(sizes.timing, one_a_link))
        shared.append(_to_timing(sizes.timing_calendar, one_a_diagonal))
        shared.append(_to_incurred(sizes.route_gap))
    within_origin_errors = _cumulative_errors(history, sizes, within_origin)
    shared_errors = _cumulative_errors(history, sizes, shared)
    return [Loadings(within_origin_errors[measure], shared_errors[measure]) for measure in history.measures]


def central_cells(history: History, projection: Projection, constants: Constants) -> CentralCells:
    """Accumulate the central path, and put each origin's floor a multiple of its reserve below the lowest point."""
    xp = history.xp
    grid = history.grid
    # Both are measured from the latest paid.
    paid = xp.cumsum(projection.payments, -1)
    incurred = grid.at_latest(history.case)[..., None] + xp.cumsum(projection.movements, -1)
    lowest = xp.minimum(xp.minimum(paid, incurred).min(axis=-1, keepdims=True), 0)
    gross_reserve = xp.abs(projection.payments).sum(axis=-1, keepdims=True)
    floor = lowest - constants.floor * grid.origins_a_year**0.5 * gross_reserve - LEAST_ROOM
    rooms = [paid - floor]
    if history.incurred is not None:
        rooms.append(incurred - floor)
    return CentralCells(rooms, floor)


def log_scale(relative_sd: Array, spread: Array, constants: Constants) -> LogScale:
    """The lognormal of a cell under a spread. A spread above 1 raises its mean too, so a wide draw is an adverse one.

    Args:
        relative_sd: The standard deviation of the cell's error, over the room between its central amount and its floor.
        spread: A draw's multiplier of all errors. The two arrays are broadcast together.
        constants: The tuned constants.
    """
    unlimited_sd = spread * relative_sd + TINY
    # A smooth limit, x / (1 + (x / limit)^4)^(1/4). Squares and square roots are far quicker than other powers.
    sd = unlimited_sd / ((1 + ((unlimited_sd / WIDEST_SD) ** 2) ** 2) ** 0.5) ** 0.5
    skew = constants.skew * relative_sd * (1 + (relative_sd / WIDEST_SKEWED_SD) ** 2) ** -0.5
    return LogScale(sd, (spread - 1) * skew)


def _dispersion_by_link(history: History, projection: Projection, constants: Constants) -> Array:
    """The dispersion of each link, `(..., 1, link)`, by its own residuals and by how much is paid at its age."""
    noise = projection.noise
    payment_rate = PAYMENT_RATE_SCALE * history.xp.abs(projection.paid_rates) / history.grid.step + LEAST_PAYMENT_RATE
    return (noise.dispersion[..., None] * noise.by_age * payment_rate**constants.noise_by_age)[..., None, :]


def _book_cv(history: History, projection: Projection, constants: Constants) -> Array:
    """The size of the shock to the whole book, as a share of payments, `(...)`.

    It is larger in a rough book, after surprises, where premium has changed fast, and where claims take long.
    """
    xp = history.xp
    step = history.grid.step
    of_roughness = constants.shared_by_roughness * projection.noise.roughness
    of_surprise = constants.shared_by_surprise * projection.noise.surprise
    of_growth = constants.shared_by_growth * premium_growth(history)
    variance = constants.shared**2 + (of_roughness**2 + of_surprise**2 + of_growth**2)
    # Less what a finer grain than a year adds to the sum.
    duration = projection.unpaid_share.sum(axis=-1) * step - (1 - step) / 2
    duration = xp.clip(duration, SHORTEST_DURATION, LONGEST_DURATION)
    return xp.sqrt(variance) * (duration / USUAL_DURATION) ** constants.shared_by_length


def _to_incurred(size: Array, falls_on: Array | float = 1.0) -> _Impulse:
    """Shocks that move incurred by `size`, `(..., origin, link)`, in the cells that each `falls_on`; or one on all."""
    return _Impulse(incurred=size[..., None] * falls_on, timing=0 * size[..., None] * falls_on)


def _to_timing(size: Array, falls_on: Array) -> _Impulse:
    """Shocks that bring payments forward by `size`, `(..., origin, link)`, in the cells that each `falls_on`."""
    return _Impulse(incurred=0 * size[..., None] * falls_on, timing=size[..., None] * falls_on)


def _cumulative_errors(history: History, sizes: Shocks, impulses: list[_Impulse]) -> dict[str, Array]:
    """Carry each link's impulses forward to the errors of cumulative paid and incurred, `(..., origin, link, shock)`.

    What is incurred and not paid at once goes to the case reserves, and is paid as they are.
    """
    xp = history.xp
    to_incurred = xp.concatenate([impulse.incurred for impulse in impulses], -1)
    to_timing = xp.concatenate([impulse.timing for impulse in impulses], -1)
    case_error = 0 * to_incurred[..., 0, :]
    case_errors = []
    for link in range(to_incurred.shape[-2]):
        case_error = case_error * sizes.kept[..., link, None, None]
        case_error = case_error + (1 - sizes.paid_at_once) * to_incurred[..., link, :] - to_timing[..., link, :]
        case_errors.append(case_error)
    incurred = xp.cumsum(to_incurred, -2)
    return {"paid": incurred - xp.stack(case_errors, -2), "incurred": incurred}
