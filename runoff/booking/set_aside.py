"""Storms and large claims are taken out of a triangle here, before any factor or model sees it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from runoff.booking.component_choices import SetAside
from runoff.core.triangle import MEASURES, Array, Triangle
from runoff.errors import ChoiceError, listed
from runoff.intake.rolling import rolled_cells
from runoff.methods.factors import no_origin_message

QUARTER = 3  # months; an entry keeps the ages of earlier closes, which today's triangle may lack
ROUNDING = 1e-9  # of a cell: setting aside more than it has by this share is floating-point error


def without_set_aside(triangle: Triangle, entries: Sequence[SetAside]) -> Triangle:
    """Take these losses out of a triangle. One that its cells cannot hold is refused."""
    if not entries:
        return triangle
    values = dict(triangle.values)
    for position, entry in enumerate(entries):
        for loss in (loss for loss in MEASURES if loss in values):
            amounts = amounts_of(entry, position, triangle, loss)
            remaining = values[loss] - amounts
            is_too_much = (amounts > 0) & (remaining < -ROUNDING * amounts) & (triangle.calendar <= 0)
            if is_too_much.any():
                cell = tuple(np.argwhere(is_too_much)[0])
                raise ChoiceError(
                    f"{entry.name} sets aside {amounts[cell]:,.2f} of {loss} for {triangle.cells(is_too_much)[0]}, "
                    f"and {triangle.name} has only {values[loss][cell]:,.2f} there",
                    *("set_aside", position, loss),
                )
            values[loss] = np.where(np.abs(remaining) < ROUNDING * amounts, 0, remaining)
    if triangle.roll:  # the losses stay as typed, so only the rest develops to the close date
        for loss in values:
            amounts = np.sum([amounts_of(entry, position, triangle, loss) for position, entry in enumerate(entries)], 0)
            values[loss] = rolled_cells(triangle, loss, amounts)
    return replace(triangle, values=values)


def amounts_of(entry: SetAside, position: int, triangle: Triangle, loss: str) -> Array:
    """Give what a triangle's cells of one loss hold of the entry at this `position`, `(origin, age)`."""
    if entry.origin not in triangle.origins:
        raise ChoiceError(no_origin_message(triangle, entry.origin), "set_aside", position, "origin")
    if loss == "incurred" and entry.paid and not entry.incurred:
        message = f"{entry.name} has paid amounts, so give its incurred ones too, as {triangle.name} has incurred"
        raise ChoiceError(message, "set_aside", position)
    amounts = np.zeros(triangle.shape)
    for age, amount in sorted(getattr(entry, loss).items()):
        is_another_valuation = age % QUARTER == 0 or entry.claim_set is not None or triangle.roll is not None
        if age not in triangle.ages and age < triangle.ages[-1] and not is_another_valuation:
            ages = listed(list(map(str, triangle.ages)))
            raise ChoiceError(f"{triangle.name} has no age {age}, only {ages} months", "set_aside", position, loss)
        amounts[triangle.origins.index(entry.origin), np.array(triangle.ages) >= age] = amount
    return amounts


def latest_of(entry: SetAside, position: int, triangle: Triangle, loss: str) -> Array:
    """Give what each origin's latest amount of one loss holds of the entry, `(origin,)`. It is nil if there is none."""
    if loss not in triangle.values:
        return np.zeros(len(triangle.origins))
    is_known = ~np.isnan(triangle.known(loss))
    latest_age = len(triangle.ages) - 1 - is_known[:, ::-1].argmax(axis=1)
    return amounts_of(entry, position, triangle, loss)[np.arange(len(latest_age)), latest_age]
