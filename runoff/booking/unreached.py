"""A large or a ceded line that no claim has reached has nothing to develop. What it is booked at is settled here."""

from runoff.booking.roll_forward import Rolled
from runoff.booking.selections import DEFAULT, Spread, Ultimate
from runoff.booking.set_aside import without_set_aside
from runoff.core.notice import Notice
from runoff.core.triangle import Triangle

NEEDS_NO_LOSSES = {"expected_loss_ratio"}  # of the methods
NOTHING_REACHED = Notice(
    "nothing_reached",
    "No claim has reached this line, apart from any that are set aside, so its triangle is booked at nil. For claims "
    "that may yet do so, type an ultimate, or select an expected loss ratio.",
)


def nil_if_unreached(rolled: Rolled, triangle: Triangle) -> Rolled:
    """Book such a line at nil, but for the origins whose selection needs no losses. Other lines stay as they are."""
    choices = rolled.choices
    if not (triangle.listed and triangle.listed.is_excess and without_set_aside(triangle, choices.set_aside).is_nil):
        return rolled
    nil = dict.fromkeys(triangle.origins, Ultimate(amount=0))
    selected = {origin: choices.ultimates.get(origin, choices.ultimates.get(DEFAULT)) for origin in triangle.origins}
    kept = {origin: entry for origin, entry in selected.items() if entry and set(entry.weights) <= NEEDS_NO_LOSSES}
    unknown = {origin: entry for origin, entry in choices.ultimates.items() if origin not in (DEFAULT, *nil)}
    updates: dict[str, object] = {"ultimates": nil | kept | unknown}  # an unknown origin is refused as in any line
    if not kept and choices.spread.cv is None:
        updates["spread"] = Spread(cv=0)
    notices = rolled.notices if kept else (*rolled.notices, NOTHING_REACHED)
    return Rolled(choices.model_copy(update=updates), notices)
