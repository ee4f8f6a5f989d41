"""Selections that were made at an earlier valuation, on today's triangle."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from runoff.booking.estimates import Estimates, Tail
from runoff.booking.opening import Opening, as_values
from runoff.booking.selections import Choices
from runoff.core.notice import Notice
from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import ChoiceError

# How deep in a path an entry lies that names an origin, an age or a diagonal.
DEPTHS = {"ultimates": 2, "expected_loss_ratio": 2, "cape_cod": 3, "factors": 3, "exclude": 3, "exclude_diagonals": 3}


@dataclass(frozen=True)
class Rolled:
    """The choices that still apply at this valuation, and notices on those that were made at the last."""

    choices: Choices
    notices: tuple[Notice, ...] = ()


def rolled_forward(choices: Choices, triangle: Triangle, opening: Opening | None) -> Rolled:
    if opening is None:
        return Rolled(choices)
    applying = still_applying(choices, triangle, opening)
    return Rolled(applying.choices, (*applying.notices, *unreviewed(applying.choices, triangle, opening)))


def still_applying(choices: Choices, triangle: Triangle, opening: Opening) -> Rolled:
    """Without those that held at the opening and name what the triangle no longer has, each of which is named."""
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
    parent = _at(values, path[:-1])
    if not _was_there(parent, _at(opening.choices, path[:-1]), path[-1]):
        return None
    del parent[int(path[-1]) if isinstance(parent, list) else path[-1]]
    return Choices.model_validate(values)


def unreviewed(choices: Choices, triangle: Triangle, opening: Opening) -> Iterator[Notice]:
    """Selections that still apply, but were figures for the earlier data."""
    before = Choices.model_validate(opening.choices)
    for origin, selection in choices.ultimates.items():
        if selection.amount is not None and selection == before.ultimates.get(origin):
            text = f"The typed ultimate of origin {origin} is as it was at the last valuation; review it."
            yield Notice("ultimate_unreviewed", text, origins=(origin,))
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


def rolled_tails(opening: Opening, triangle: Triangle) -> dict[str, Tail]:
    """What is left of each opening tail after today's last age, by origin. A new one takes the youngest's."""
    rows = np.searchsorted(opening.starts, triangle.starts).clip(max=len(opening.starts) - 1)
    starts = np.array(opening.starts)[rows]
    then = np.maximum(opening.valuation - starts, opening.last_age) - opening.last_age
    now = np.maximum(
        np.maximum(triangle.valuation - np.array(triangle.starts), triangle.ages[-1]) - opening.last_age, then
    )
    rolled, grown = {}, max(triangle.ages[-1] - opening.last_age, 0)
    for name, (growth, pattern) in opening.tails.items():
        to_come, months = 1 - np.cumsum([0, *pattern]), opening.step * np.arange(len(pattern) + 1)
        before, seen, after = (np.interp(at, months, to_come).clip(0) for at in (then, np.maximum(then, grown), now))
        (unseen, left), own = (
            np.divide([seen, after], before, out=np.zeros((2, len(rows))), where=before > 1e-12),
            np.array(growth)[rows],
        )
        ends = grown + np.arange(0, months[-1] + triangle.step, triangle.step)
        later = -np.diff(np.interp(ends, months, to_come))
        rolled[name] = Tail(
            own * left / (1 + own * (1 - unseen)),
            later / later.sum() if later.sum() > 1e-12 else np.array(pattern),
        )
    return rolled


def _at(values: Any, path: tuple[str, ...]) -> Any:
    for key in path:
        values = values.get(key, {})
    return values


def _was_there(now: Any, before: Any, key: str) -> bool:
    return now[int(key)] in before if isinstance(now, list) else key in before


def as_meant(opening: Opening, today: Estimates) -> Choices:
    """The opening choices as they would be written today: later years of inflation, and more of an origin earned."""
    triangle = today.triangle
    choices = still_applying(Choices.model_validate(opening.choices), triangle, opening).choices
    earned = dict(zip(opening.origins, opening.earned, strict=True))
    ultimates = dict(choices.ultimates)
    for origin, share in zip(triangle.origins, today.earned, strict=True):
        if origin in ultimates and (amount := ultimates[origin].amount) is not None:
            ultimates[origin] = ultimates[origin].model_copy(
                update={"amount": amount * share / earned.get(origin, share)}
            )
    if inflation := choices.inflation:
        future = _rates_from(inflation.future, triangle.valuation - opening.valuation)
        index = today.choices.inflation.index if today.choices.inflation else inflation.index
        inflation = inflation.model_copy(update={"future": future, "index": index})
    return choices.model_copy(update={"ultimates": ultimates, "inflation": inflation})


def _rates_from(rates: tuple[float, ...], months_later: int) -> tuple[float, ...]:
    """Yearly rates as seen some months on. A year that then straddles two takes a share of each."""
    years, months = divmod(months_later, 12)
    ahead = rates[years:] or rates[-1:]
    following = (*ahead[1:], ahead[-1])
    share = months / 12
    return tuple(
        (1 + first) ** (1 - share) * (1 + second) ** share - 1 for first, second in zip(ahead, following, strict=True)
    )
