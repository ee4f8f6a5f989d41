"""Carry selections and tails that were set at an earlier valuation over to today's triangle."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from runoff.booking.component_choices import PRIOR, SetAside
from runoff.booking.estimates import Estimates, Tail, TailsInForce
from runoff.booking.opening import Opening, as_values
from runoff.booking.selections import DEFAULT, Choices, Ultimate
from runoff.booking.selections_document import value_at
from runoff.core.notice import Notice
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import ChoiceError, listed

NOTHING = 1e-12  # of a tail: a smaller share is rounding error
# The sections whose entries name an origin, an age or a diagonal, with the length of the path to such an entry.
DEPTHS = {
    "earned": 2,
    "ultimates": 2,
    "expected_loss_ratio": 2,
    "cape_cod": 3,
    "factors": 3,
    "exclude": 3,
    "exclude_diagonals": 3,
}


@dataclass(frozen=True)
class Rolled:
    """The choices that still apply at this valuation, and notices on those that were made at the last."""

    choices: Choices
    notices: tuple[Notice, ...] = ()


def rolled_forward(choices: Choices, triangle: Triangle, opening: Opening | None) -> Rolled:
    """Apply a line's `choices` at a new valuation: leave out what has lapsed, and name what wants a review."""
    if opening is None:
        return Rolled(choices)
    applying = still_applying(choices, triangle, opening)
    notices = (
        *applying.notices,
        *unreviewed(applying.choices, triangle, opening),
        *_youngest_on_the_default(applying.choices, triangle, opening),
    )
    return Rolled(applying.choices, notices)


def _youngest_on_the_default(choices: Choices, triangle: Triangle, opening: Opening) -> Iterator[Notice]:
    """Name the new origins, or else the youngest, if they take a default where last time's youngest had its own."""
    youngest_then = opening.origins[-1]
    young = triangle.labels(np.flatnonzero(np.array(triangle.starts) > opening.starts[-1]))
    for section, words in {"ultimates": "selection", "expected_loss_ratio": "expected loss ratio"}.items():
        entries = getattr(choices, section)
        origins = tuple(origin for origin in young or triangle.origins[-1:] if origin not in entries)
        is_in_use = section == "ultimates" or DEFAULT in entries
        if origins and is_in_use and youngest_then in opening.choices_as_written.get(section, {}):
            yield Notice(
                "youngest_on_default",
                f"Origin {listed(origins)} takes the default, where {youngest_then} had its own {words} at the last "
                f"valuation. Under {section}, `latest` names the youngest origin at every date.",
                origins=origins,
            )


def still_applying(choices: Choices, triangle: Triangle, opening: Opening) -> Rolled:
    """Leave out, and name, each choice that held at the opening and names what the triangle no longer has."""
    lapsed: list[Notice] = []
    while True:
        try:
            Estimates(triangle, choices).require_choices_fit()
        except ChoiceError as error:
            remaining = _without(choices, error.path, opening)
            if remaining is None:
                break  # it is refused when it is booked, with its line in the file
            choices = remaining
            section = " ".join(_entry_path(error.path)[:-1])
            text = f"A selection under {section} no longer applies, and was left out: {error}."
            lapsed.append(Notice("selection_lapsed", text))
        else:
            break
    return Rolled(choices, tuple(lapsed))


def _entry_path(fault_path: tuple[str, ...]) -> tuple[str, ...]:
    """The path of the entry that holds a fault; empty if it is not one that names an origin, age or diagonal."""
    depth = next((DEPTHS[key] for key in fault_path[:2] if key in DEPTHS), 0)
    return fault_path[:depth]


def _without(choices: Choices, fault_path: tuple[str, ...], opening: Opening) -> Choices | None:
    """The choices less the entry at fault; None unless that entry held at the opening."""
    path = _entry_path(fault_path)
    if not path:
        return None
    values = as_values(choices)
    siblings = value_at(values, path[:-1]) or {}
    opening_siblings = value_at(opening.choices_as_written, path[:-1]) or {}
    if isinstance(siblings, list):  # an exclusion is known by its content, as its position may have changed
        if siblings.pop(int(path[-1])) not in list(opening_siblings):
            return None
    elif path[-1] in opening_siblings:
        del siblings[path[-1]]
    else:
        return None
    return Choices.model_validate(values)


def unreviewed(choices: Choices, triangle: Triangle, opening: Opening) -> Iterator[Notice]:
    """Name the selections that still apply, but were figures for the earlier data and have not been changed."""
    before = Choices.model_validate(opening.choices)
    for origin, selection in choices.ultimates.items():
        if selection.amount is not None and selection == before.ultimates.get(origin):
            text = f"The typed ultimate of origin {origin} is as it was at the last valuation; review it."
            yield Notice("ultimate_unreviewed", text, origins=(origin,))
    for origin, share in choices.earned.items():
        if share < 1 and share == before.earned.get(origin):
            text = f"Origin {origin} is {share:.0%} earned, as it was at the last valuation; review it."
            yield Notice("earned_unreviewed", text, origins=(origin,))
    for entry in (entry for entry in choices.set_aside if entry.claim_set is None):
        if entry in before.set_aside and entry.ultimate > max(entry.paid.values(), default=0):
            text = f"{entry.name} is as it was at the last valuation, so what it has paid since is in the triangle"
            yield Notice("set_aside_unreviewed", f"{text}; give its latest amounts.", origins=(entry.origin,))
    for load in choices.loads:
        if load.amount and load in before.loads:
            text = f"{load.name} is the same amount as at the last valuation, whatever has been paid since; review it."
            yield Notice("load_unreviewed", text, abs(load.amount))
    rates = choices.inflation.future if choices.inflation else ()
    if len(rates) > 1 and before.inflation and rates == before.inflation.future:
        text = "The future rates of inflation are as they were at the last valuation, and now start later; review them."
        yield Notice("inflation_unreviewed", text)
    if triangle.ages[-1] <= opening.last_age:
        return
    for loss in LOSSES:
        tail = choices.development(loss).tail
        if tail and not tail.is_fitted and tail.factor != 1 and tail == before.development(loss).tail:
            yield Notice(
                "tail_unreviewed",
                f"The {loss} tail of {tail.factor:g} was typed for {opening.last_age} months and now starts at "
                f"{triangle.ages[-1]}, so it counts the development in between again; review it.",
            )


def rolled_tails(opening: Opening, triangle: Triangle) -> TailsInForce:
    """What is left of each opening tail after today's last age, by origin. A new origin takes the youngest's."""
    return {owner: _rolled_tail(tail, opening, triangle) for owner, tail in opening.tails_in_force().items()}


def _rolled_tail(tail: Tail, opening: Opening, triangle: Triangle) -> Tail:
    """One opening tail, less the part that has since been paid or has come inside the triangle.

    Times are in months after the opening triangle's last age, which is where the tail starts.
    """
    opening_row = np.searchsorted(opening.starts, triangle.starts).clip(max=len(opening.starts) - 1)
    age_then = opening.valuation - np.array(opening.starts)[opening_row]
    age_now = triangle.valuation - np.array(triangle.starts)
    time_then = np.maximum(age_then, opening.last_age) - opening.last_age
    time_now = np.maximum(np.maximum(age_now, triangle.ages[-1]) - opening.last_age, time_then)
    new_last_age = max(triangle.ages[-1] - opening.last_age, 0)

    times = opening.step * np.arange(len(tail.pattern) + 1)
    unpaid_share = 1 - np.cumsum([0, *tail.pattern])
    unpaid_then = np.interp(time_then, times, unpaid_share).clip(0)

    def still_unpaid_at(time: Array) -> Array:
        """As a share of what each origin had to come at the opening."""
        unpaid = np.interp(time, times, unpaid_share).clip(0)
        return np.divide(unpaid, unpaid_then, out=np.zeros(len(unpaid)), where=unpaid_then > NOTHING)

    growth = tail.growth[opening_row]
    now_in_the_triangle = 1 - still_unpaid_at(np.maximum(time_then, new_last_age))
    growth_left = growth * still_unpaid_at(time_now) / (1 + growth * now_in_the_triangle)
    period_ends = new_last_age + np.arange(0, times[-1] + triangle.step, triangle.step)
    later = -np.diff(np.interp(period_ends, times, unpaid_share))
    return Tail(growth_left, later / later.sum() if later.sum() > NOTHING else tail.pattern)


def as_meant(opening: Opening, today: Estimates) -> Choices:
    """The opening choices as they would be written today, so that what has only aged is no change of selection."""
    choices = still_applying(Choices.model_validate(opening.choices), today.triangle, opening).choices
    updates: dict[str, Any] = {"ultimates": _with_more_earned(choices.ultimates, opening, today)}
    if choices.earned:  # which is a fact of the date, and no judgement
        updates["earned"] = today.choices.earned
    if choices.inflation:
        future = _rates_from(choices.inflation.future, today.triangle.valuation - opening.valuation)
        latest = today.choices.inflation or choices.inflation  # today's index reaches today's date
        updates["inflation"] = choices.inflation.model_copy(update={"future": future, "index": latest.index})
    return choices.model_copy(update=updates)


def components_as_meant(opening: Choices, today: Choices, triangle: Triangle) -> Choices:
    """The opening choices, without components of origins that the triangle has lost.

    What a loss that is still set aside has paid and incurred is data, so it is taken from today's entry of that name.
    """
    rows = {*triangle.origins, PRIOR, None}
    todays = {(entry.name, entry.origin): entry for entry in today.set_aside}
    set_aside = []
    for entry in (entry for entry in opening.set_aside if entry.origin in rows):
        latest = todays.get((entry.name, entry.origin)) or _at_the_ages_of(triangle, entry)
        ultimate = max([entry.ultimate, *latest.paid.values()])
        set_aside.append(latest.model_copy(update={"ultimate": ultimate, "sd": entry.sd}))
    ceded = []
    for cession in opening.ceded:
        origins = tuple(origin for origin in cession.origins if origin in rows)
        if origins or not cession.origins:
            ceded.append(cession.model_copy(update={"origins": origins}))
    loads = tuple(load for load in opening.loads if load.origin in rows)
    return opening.model_copy(update={"set_aside": tuple(set_aside), "loads": loads, "ceded": tuple(ceded)})


def _at_the_ages_of(triangle: Triangle, entry: SetAside) -> SetAside:
    """The entry with each amount at the first of the triangle's ages that is not before its own."""
    moved = {}
    for loss in LOSSES:
        by_age = sorted(getattr(entry, loss).items())
        moved[loss] = {next((own for own in triangle.ages if own >= age), age): amount for age, amount in by_age}
    return entry.model_copy(update=moved)


def _with_more_earned(ultimates: dict[str, Ultimate], opening: Opening, today: Estimates) -> dict[str, Ultimate]:
    """The opening `ultimates`, with each typed amount raised in step with its origin's earned exposure."""
    earned_then = dict(zip(opening.origins, opening.earned, strict=True))
    raised = dict(ultimates)
    for origin, earned_now in zip(today.triangle.origins, today.earned, strict=True):
        ultimate = ultimates.get(origin)
        if ultimate and ultimate.amount is not None:
            amount = ultimate.amount * earned_now / earned_then.get(origin, earned_now)
            raised[origin] = ultimate.model_copy(update={"amount": amount})
    return raised


def _rates_from(rates: tuple[float, ...], months_later: int) -> tuple[float, ...]:
    """Yearly rates as seen some months on. A year that then straddles two takes a share of each."""
    years, months = divmod(months_later, 12)
    ahead = rates[years:] or rates[-1:]
    following = (*ahead[1:], ahead[-1])
    share = months / 12
    return tuple(
        (1 + first) ** (1 - share) * (1 + second) ** share - 1 for first, second in zip(ahead, following, strict=True)
    )
