"""The central path of future payments: a weighted mean of two routes, moved by the state of the market and the book.

The paid route develops past payments, and the case route runs off the case reserves. These are steps 1 to 3 of
`recommended` in docs/models.md.
"""

from dataclasses import dataclass, replace

from runoff.core.triangle import Array
from runoff.models.recommended import adjusted, levels, routes, signs
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import History
from runoff.models.recommended.noise import Noise, NoiseByLoss, measure_noise


@dataclass(frozen=True, eq=False)
class Projection:
    """The central payments, and the workings that the errors and the notices need.

    Attributes:
        payments: `(..., origin, link)`, in each future link.
        by_paid: `(..., origin, link)`, the paid route's payments.
        by_case: The case route. With no case reserves, it is the paid route again.
        paid_weight: `(..., origin)`, the weight of the paid route.
        effects: By the name of a sign, what it adds to the log of the reserve, `(...)`.
        level: `(..., origin)`, expected losses at the last age: incurred ones if they are used.
        paid_rates: `(..., link)`, payments for each unit of level.
        unpaid_share: `(..., age)`, by the paid chain ladder.
        closed: `(..., origin)`, 1 where nothing is open and nothing was paid in the last year.
        paid_noise: The noise of payments.
        noise: That of reported losses, drawn towards that of payments.
    """

    payments: Array
    by_paid: Array
    by_case: routes.CaseRoute
    paid_weight: Array
    effects: dict[str, Array]
    level: Array
    paid_rates: Array
    unpaid_share: Array
    closed: Array
    paid_noise: Noise
    noise: Noise

    @property
    def movements(self) -> Array:
        """The future changes in incurred. Payments beyond the case route's are incurred as they are made."""
        return self.by_case.movements + self.payments - self.by_case.payments


def project(actual: History, constants: Constants) -> Projection:
    """Find the central payments in every future link.

    Rates and levels rest on a history with large claims capped. Those claims count in full in the dispersion, and in
    the case reserves that are to be paid.
    """
    history, trend_trust = adjusted.trended(adjusted.capped(actual), constants)
    xp = history.xp
    grid = history.grid
    measured = measure_noise(history, replace(actual, exposure=history.exposure), constants)
    noise = measured.reported.towards(measured.paid, constants.noise_from_paid)
    roughness = signs.log_roughness(history, noise)
    unpaid_share = 1 - xp.clip(levels.share_developed(history, history.paid), 0, 1)

    # The paid route.
    level = levels.credibility_level(
        history, history.paid, measured.paid.roughness, constants.own_paid_level, constants
    )
    rates = routes.paid_rates(history, level, measured.paid.dispersion, constants)
    usual_payments = level[..., None] * rates[..., None, :]
    by_paid = usual_payments * grid.ahead

    # The case route, and the weights of the two.
    if history.incurred is None:
        by_case = routes.CaseRoute(payments=by_paid, movements=by_paid, case=0 * by_paid, kept=0 * rates)
        paid_weight = 1 + 0 * level
    else:
        level = levels.credibility_level(history, history.incurred, noise.roughness, constants.own_level, constants)
        recoveries = xp.minimum(usual_payments, 0) * signs.recovering(history)[..., None, None]
        case = grid.at_latest(actual.case)
        by_case = routes.case_route(history, case, level, recoveries, noise.dispersion, constants)
        paid_weight = _paid_weight(history, level, measured, roughness, unpaid_share, constants)
    blended = by_case.payments + paid_weight[..., None] * (by_paid - by_case.payments)

    # The state of the market and of the book.
    effects = {
        "roughness": constants.bias + constants.by_roughness * roughness,
        "loss ratio": constants.by_loss_ratio * signs.recent_loss_ratio(actual, level) * (1 - trend_trust),
        "surprise": constants.by_surprise * noise.surprise,
        "case strength": constants.by_case_strength * signs.case_strength(history, noise.dispersion),
    }
    total_effect = xp.stack(list(effects.values())).sum(axis=0)
    closed = signs.closed_origins(actual)
    adjustment = xp.exp(total_effect[..., None] + constants.by_closed * closed)
    return Projection(
        payments=blended * adjustment[..., None],
        by_paid=by_paid,
        by_case=by_case,
        paid_weight=paid_weight,
        effects=effects,
        level=level,
        paid_rates=rates,
        unpaid_share=unpaid_share,
        closed=closed,
        paid_noise=measured.paid,
        noise=noise,
    )


def _paid_weight(
    history: History, level: Array, noise: NoiseByLoss, roughness: Array, unpaid_share: Array, constants: Constants
) -> Array:
    """The weight of the paid route against the case route, `(..., origin)`.

    It is higher where case reserves have been noisy, have foretold payments badly, or have been released.

    Args:
        history: With large claims capped, and with incurred.
        level: `(..., origin)`, of incurred losses.
        noise: As measured, of payments and of incurred.
        roughness: `(...)`, the log of the book's roughness over the usual one.
        unpaid_share: `(..., age)`, which says how young an origin is.
        constants: The tuned constants.
    """
    of_book = (
        constants.route_by_noise * signs.case_noisiness(history, noise)
        + constants.route_by_misses * signs.case_misses(history, level, noise.paid.dispersion, constants)
        + constants.route_by_release * signs.case_release(history)
        + constants.route_by_roughness * roughness
    )
    of_youth = constants.route_by_youth * unpaid_share[..., history.grid.latest]
    return history.logistic(constants.paid_route + of_youth + of_book[..., None])
