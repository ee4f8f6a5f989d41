"""What is odd about a triangle, but no reason to refuse it, is put into words here."""

from collections.abc import Iterator

import numpy as np

from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import listed
from runoff.intake import shapes
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.sense.measures import (
    FEWEST_ORIGINS,
    HIGHEST_MATURE_RATIO,
    LOWEST_MATURE_RATIO,
    UNBELIEVABLE,
    in_different_units,
    incurred_over_paid,
    is_mostly_below_paid,
)

UNLIKE = 30  # how many times one measure is another in mature origins, before that is worth a word
FAR_FALL = 0.9  # an amount below this share of the one before has fallen far
MOST_CELLS_NAMED = 3


def oddities(triangle: Triangle, options: ReadOptions) -> Iterator[str]:
    """Say what is odd about a triangle as it is finally given."""
    if triangle.listed and triangle.listed.is_excess:
        return  # a few large claims start late, fall and vanish
    name = triangle.name
    sound = [measure for measure in LOSSES if measure in triangle.values and measure not in dict(triangle.suspect)]
    for measure in sound:
        yield from _of_measure(triangle, measure, options)
    if len(sound) == len(LOSSES):
        if (times := incurred_over_paid(triangle)) > UNLIKE:
            yield f"{in_different_units(triangle, times)}."
        if is_mostly_below_paid(triangle):
            yield f"{name}: incurred is mostly below paid."
    if sound and (ratio := _loss_ratio(triangle, sound[-1])) and not 1 / UNBELIEVABLE < ratio < UNLIKE:
        yield f"{name}: {sound[-1]} is {ratio:.3g} times premium. Check that they are in one unit."
    if after_gaps := triangle.labels(np.flatnonzero(np.diff(triangle.starts) > triangle.origin_months) + 1):
        yield f"{name}: there is no origin just before {listed(after_gaps)}."
    if triangle.prior:
        yield f"{name}: the prior years are kept apart, as they are not one origin. No figure includes their reserve."


def _of_measure(triangle: Triangle, measure: str, options: ReadOptions) -> Iterator[str]:
    name = triangle.name
    known = triangle.known(measure)
    falls_far = shapes.share_falling(known, FAR_FALL) > 1 / 3
    payments_fall = measure == "paid" and shapes.share_falling(known) > shapes.OFTEN
    if not options.incremental and (falls_far or payments_fall):
        yield (
            f"{name}: {measure} amounts often fall with age, so they look incremental, but were read as "
            f"cumulative ({option('incremental', '')})."
        )
    if options.incremental and known[0].any() and shapes.looks_cumulative(np.diff(known, prepend=0)):
        yield f"{name}: the {measure} increments hardly ever fall with age, so they look cumulative already."
    if triangle.premium is None and _could_be_fractions(known):
        yield f"{name}: {measure} is of the size of loss ratios. If it is those, so is any reserve, and no amount."
    falls_to_zero = np.zeros(known.shape, bool)
    falls_to_zero[:, 1:] = (known[:, :-1] > 0) & (known[:, 1:] == 0)
    if dropped := triangle.cells(falls_to_zero):
        yield f"{name}: {measure} falls to zero for {listed(dropped, MOST_CELLS_NAMED)}. Zero is read as data."
    earliest = triangle.calendar <= triangle.calendar.min() + 1
    if earliest.sum() > 2 and (known[earliest] == 0).all() and np.nanmax(known) > 0:
        yield f"{name}: the first {measure} diagonals are all zero; leave them blank if unknown."


def _could_be_fractions(known: Array) -> bool:
    """Tell whether every origin that has developed lies where a loss ratio does, and is no whole number."""
    highest = np.fmax.reduce(known[:-1], axis=1)
    fits = (highest > LOWEST_MATURE_RATIO) & (highest < HIGHEST_MATURE_RATIO) & (highest % 1 > 0)
    return bool(len(fits) >= FEWEST_ORIGINS and fits.all())


def _loss_ratio(triangle: Triangle, measure: str) -> float:
    """Give the losses of all the origins over their premium. It is zero if either is not positive."""
    premium = 0 if triangle.premium is None else np.nansum(triangle.premium)
    losses = np.nansum(np.fmax.reduce(triangle.known(measure), axis=1))
    return losses / premium if premium > 0 and losses > 0 else 0
