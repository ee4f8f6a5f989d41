"""A tail beside the factors that lead up to it."""

import numpy as np

from runoff.booking.estimates import Estimates
from runoff.booking.exhibits import selected_factors
from runoff.core.triangle import LOSSES, Array
from runoff.methods.tails.expected import curve_at_the_links
from runoff.methods.tails.options import TailOptions


def tail_in_force(estimates: Estimates, measure: str) -> TailOptions:
    usual = getattr(estimates.context.tails, measure) if measure in LOSSES else TailOptions()
    tail: TailOptions = getattr(estimates.choices, measure).tail or usual
    return tail


def tail_curve(estimates: Estimates, measure: str) -> dict[str, Array]:
    """By the `age` that a link starts from: the `selected` factors, and the `curve`. That is any line fitted to them,
    and then, for as many links again, the factors in which the tail is paid."""
    triangle, (factors, _) = estimates.triangle, selected_factors(estimates, measure)
    inside, tail = factors[:-1], factors[-1]
    reached = 1 + (tail - 1) * np.append(0, estimates.developed(measure).pattern[:-1].cumsum())
    later = (reached[1:] / reached[:-1])[: len(inside)] if tail != 1 else np.zeros(0)
    return {
        "age": triangle.ages[0] + triangle.step * np.arange(len(inside) + len(later)),
        "selected": np.append(inside, np.nan * later),
        "curve": np.append(curve_at_the_links(triangle, tail_in_force(estimates, measure), inside), later),
    }
