"""Signs that amounts are not what they were read as."""

from collections.abc import Collection, Iterator

import numpy as np

from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import listed
from runoff.intake.read_options import FORM_OPTION

# The share of its peak that a pattern keeps at the last age. Below these, it is not believed to be cumulative.
KEPT = {"paid": 0.75, "incurred": 0.35}
OFTEN = 0.15  # of the steps from one age to the next
UNLIKE, UNBELIEVABLE = 30, 300  # how many times one measure is another in mature origins


def suspicions(triangle: Triangle, stated: Collection[str]) -> tuple[tuple[str, str], ...]:
    """The measures that no figure should rest on, and why. Those in `stated` are known to be cumulative."""
    losses = [measure for measure in LOSSES if measure in triangle.values]
    doubted = [m for m in losses if m not in stated and looks_incremental(triangle.known(m), m)]
    if len(losses) > len(doubted) and len(losses) > 1 and _end_together(triangle):
        doubted = []  # recoveries or releases, as the other measure bears out
    found = [
        (
            measure,
            f"{triangle.name}: {measure} amounts fall with age, so they look incremental, but were read as cumulative. "
            f"Say which they are ({FORM_OPTION})",
        )
        for measure in doubted
    ]
    if not 1 / UNBELIEVABLE < (times := _incurred_over_paid(triangle)) < UNBELIEVABLE and not doubted:
        found.append(
            ("incurred", f"{_unlike_units(triangle, times)}. Correct one, or leave it out (--column incurred=)")
        )
    return tuple(found)


def _end_together(triangle: Triangle) -> bool:
    paid, incurred = (np.nansum(triangle.known(measure)[:, -3:]) for measure in LOSSES)
    return bool(paid / 2 <= incurred <= 2 * paid)


def looks_incremental(known: Array, measure: str) -> bool:
    """Amounts often fall, and the chain ladder ends well below its peak, or takes back a tenth of what is paid."""
    pairs = ~np.isnan(np.diff(known))
    before, after = (np.where(pairs, part, 0).sum(axis=0) for part in (known[:, :-1], known[:, 1:]))
    factors = np.divide(after.clip(0), before, out=np.ones(len(before)), where=before > 0)
    pattern, to_last_age = np.cumprod([1, *factors]), np.cumprod([1, *factors[::-1]])[::-1]
    age = len(pattern) - 1 - (~np.isnan(known))[:, ::-1].argmax(axis=1)
    latest = np.nan_to_num(known[np.arange(len(known)), age])
    takes_back = measure == "paid" and latest @ to_last_age[age] < 0.9 * latest.sum()
    well_below = (factors < 0.95).sum() >= 2 and pattern[-1] < KEPT[measure] * pattern.max()
    return bool(falling(known, 0.95) > OFTEN and (well_below or takes_back))


def falling(known: Array, share: float) -> float:
    """How often a positive amount is followed by less than `share` of it."""
    before, after = known[:, :-1], known[:, 1:]
    pairs = (before > 0) & ~np.isnan(after)
    return float((after[pairs] < share * before[pairs]).mean()) if pairs.sum() >= 3 else 0


def doubts(triangle: Triangle, incremental: bool | None) -> list[str]:
    found = [f"{why}. Until then, no model will use {measure}." for measure, why in triangle.suspect]
    sound = [measure for measure in LOSSES if measure in triangle.values and measure not in dict(triangle.suspect)]
    for measure in sound:
        found += _of_one_measure(triangle, measure, incremental)
    if len(sound) == 2:
        if (times := _incurred_over_paid(triangle)) > UNLIKE:
            found.append(f"{_unlike_units(triangle, times)}.")
        elif np.nansum(triangle.known("incurred") - triangle.known("paid")) < 0:
            found.append(
                f"{triangle.name}: incurred is mostly below paid. Check that they are not swapped, in different units "
                "or on different bases, and that incurred is not case reserves alone or a count."
            )
    if sound and triangle.premium is not None and np.nansum(triangle.premium) > 0:
        ratio = np.nansum(np.fmax.reduce(triangle.known(sound[-1]), axis=1)) / np.nansum(triangle.premium)
        if ratio > UNLIKE or 0 < ratio < 1 / UNBELIEVABLE:
            found.append(f"{triangle.name}: {sound[-1]} is {ratio:.3g} times premium. Check that they are in one unit.")
    gaps = np.flatnonzero(np.diff(triangle.starts) > triangle.origin_months) + 1
    if len(gaps):
        found.append(f"{triangle.name}: there is no origin just before {listed([triangle.origins[w] for w in gaps])}.")
    return found


def _of_one_measure(triangle: Triangle, measure: str, incremental: bool | None) -> Iterator[str]:
    known = triangle.known(measure)
    if not incremental and (falling(known, 0.9) > 1 / 3 or (measure == "paid" and falling(known, 0.95) > OFTEN)):
        yield (
            f"{triangle.name}: {measure} amounts often fall with age, so they look incremental, but were read "
            "as cumulative (--incremental, or pull.read.incremental in params.yaml)."
        )
    steps = np.diff(known, prepend=0)
    if incremental and (~np.isnan(np.diff(steps))).sum() >= 10 and steps[0].any() and falling(steps, 0.98) < 0.1:
        yield f"{triangle.name}: the {measure} increments hardly ever fall with age, so they look cumulative already."
    if dropped := triangle.cells(np.pad((known[:, :-1] > 0) & (known[:, 1:] == 0), ((0, 0), (1, 0)))):
        yield f"{triangle.name}: {measure} falls to zero for {listed(dropped, 3)}. Zero is read as data."
    early = triangle.calendar <= triangle.calendar.min() + 1
    if early.sum() >= 3 and (known[early] == 0).all() and np.nanmax(known) > 0:
        yield f"{triangle.name}: the first {measure} diagonals are all zero; leave them blank if unknown."


def _incurred_over_paid(triangle: Triangle) -> float:
    """At the two last ages; 1 if that cannot be told, as paid is nil or still growing fast."""
    if not set(LOSSES) <= set(triangle.values) or len(triangle.ages) < 3:
        return 1
    paid, incurred = (triangle.known(measure)[:, -2:] for measure in LOSSES)
    both = (paid > 0) & (incurred > 0)
    settled = both.all(axis=1) & (paid[:, 1] < 1.5 * paid[:, 0])
    return float(incurred[both].sum() / paid[both].sum()) if settled.any() else 1


def _unlike_units(triangle: Triangle, times: float) -> str:
    return (
        f"{triangle.name}: in the oldest origins incurred is {times:,.4g} times paid, so they seem to be in "
        "different units"
    )


def last_diagonal_share(triangle: Triangle) -> float:
    """The latest period's payments as a share of what the earlier factors expect; 1 if that cannot be told."""
    known = triangle.known(next(loss for loss in LOSSES if loss in triangle.values))
    pairs, last = ~np.isnan(np.diff(known)), triangle.calendar[:, 1:] == 0
    before, after = (np.where(pairs & ~last, part, 0).sum(axis=0) for part in (known[:, :-1], known[:, 1:]))
    cells = pairs & last & (before > 0)
    expected = (known[:, :-1] * (after / np.where(before > 0, before, 1) - 1))[cells].sum()
    clear = cells.sum() >= 3 and expected > 0.03 * known[:, :-1][cells].sum()
    return float(np.diff(known)[cells].sum() / expected) if clear else 1
