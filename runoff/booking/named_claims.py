"""A loss that is set aside by its event or its claim numbers takes its origin and amounts from the listing here."""

from collections.abc import Iterator, Sequence

from runoff.booking.component_choices import SetAside
from runoff.core.listed_claims import ClaimsOfOrigin
from runoff.core.notice import Notice
from runoff.core.triangle import LOSSES, MEASURES, Triangle
from runoff.errors import ChoiceError, listed
from runoff.intake.read_options import column_option

MOST_CLAIMS = 8  # that a message names


def with_listed_amounts(entries: Sequence[SetAside], triangle: Triangle) -> tuple[SetAside, ...]:
    """Fill in each entry that names claims, as if its origin and amounts were typed. Raises ChoiceError."""
    filled = []
    entry_of_claim: dict[tuple[str, str], str] = {}
    for position, entry in enumerate(entries):
        if entry.claim_set is None:
            filled.append(entry)
            continue
        path = ("set_aside", str(position), "event" if entry.event else "claims")
        held = _claims_of(entry, triangle, path)
        for number in held.numbers:
            if other := entry_of_claim.get((held.origin, number)):
                raise ChoiceError(f"claim {number} is set aside twice, in {other} and in {entry.name}", *path)
            entry_of_claim[held.origin, number] = entry.name
        for measure, by_age in held.amounts.items():
            if min(by_age.values(), default=0) < 0:
                raise ChoiceError(f"the claims of {entry.name} have a negative {measure}; type its amounts", *path)
        amounts = {measure: dict(by_age) for measure, by_age in held.amounts.items()}
        filled.append(entry.model_copy(update={"origin": held.origin, **amounts}))
    return tuple(filled)


def left_in(entries: Sequence[SetAside], other: Triangle, its_entries: Sequence[SetAside]) -> Iterator[Notice]:
    """Name the `entries` of one line whose claims also have amounts in an `other`, which does not set them aside."""
    if other.listed is None:
        return
    taken = {number for entry in its_entries for held in _held(entry, other) for number in held.numbers}
    loss = next(loss for loss in reversed(LOSSES) if loss in other.values)
    for entry in entries:
        left = [held for held in _held(entry, other) if not taken.issuperset(held.numbers)]
        amount = sum(list(held.amounts[loss].values())[-1] for held in left if held.amounts[loss])
        if amount > 0:
            text = (
                f"The claims of {entry.name} also have {amount:,.0f} {loss} in {other.line}, and are not all set aside "
                "there. The ultimate that is typed here is only for their part in this line."
            )
            yield Notice("set_aside_in_part", text, amount, (entry.origin,))


def _held(entry: SetAside, triangle: Triangle) -> list[ClaimsOfOrigin]:
    """Give what a triangle has of an entry's claims: in its origin, if it has one, or else in each."""
    if triangle.listed is None or entry.claim_set is None:
        return []
    return [held for held in triangle.listed.sets.get(entry.claim_set, ()) if entry.origin in ("", held.origin)]


def _claims_of(entry: SetAside, triangle: Triangle, path: tuple[str, ...]) -> ClaimsOfOrigin:
    if typed := [measure for measure in MEASURES if getattr(entry, measure)]:
        raise ChoiceError(f"{entry.name} takes its amounts from the listing, so leave out {listed(typed)}", *path)
    if triangle.listed is None:
        message = f"{triangle.name} was not read from a listing of claims, so type the origin and amounts"
        raise ChoiceError(f"{message} of {entry.name}", *path)
    if entry.claim_set not in triangle.listed.sets:
        raise ChoiceError(
            f"{triangle.name} was read without the claims of {entry.name}; give read_triangle these selections too, "
            "as selections=",
            *path,
        )
    if entry.event and not triangle.listed.has_events:
        raise ChoiceError(f"the listing has no column of events; name it ({column_option('event')})", *path)
    origins = _held(entry, triangle)
    place = f"origin {entry.origin} of {triangle.name}" if entry.origin else triangle.name
    found = {number for held in origins for number in held.numbers}
    if absent := [number for number in entry.claims if number not in found]:
        raise ChoiceError(
            f"{place} has no claim {listed(absent, MOST_CLAIMS)} by the valuation date; write each as the listing "
            "does, in quotes if it starts with 0",
            *path,
        )
    if not origins:
        raise ChoiceError(f"{place} has no claim of the event {entry.event!r} by the valuation date", *path)
    if len(origins) > 1:
        labels = listed([held.origin for held in origins])
        raise ChoiceError(
            f"the claims of {entry.name} are in the origins {labels}; give an entry for each, with its `origin`", *path
        )
    return origins[0]
