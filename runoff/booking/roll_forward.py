"""Selections that were made at an earlier valuation, on today's triangle."""

from typing import Any

import numpy as np

from runoff.booking.estimates import Estimates, Tail
from runoff.booking.opening import Opening, as_values
from runoff.booking.selections import Choices
from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import ChoiceError

# How deep in a path an entry lies that names an origin, an age or a diagonal.
DEPTHS = {"ultimates": 2, "expected_loss_ratio": 2, "cape_cod": 3, "factors": 3, "exclude": 3, "exclude_diagonals": 3}


def rolled_forward(choices: Choices, triangle: Triangle, opening: Opening | None) -> tuple[Choices, list[str]]:
    """Those that still apply at this valuation, and notes on those that were made at the last."""
    if not (choices.model_fields_set and opening):
        return choices, []
    choices, lapsed = still_applying(choices, triangle, opening)
    return choices, lapsed + unreviewed(choices, triangle, opening)


def still_applying(choices: Choices, triangle: Triangle, opening: Opening) -> tuple[Choices, list[str]]:
    """Without those that held at the opening and name what the triangle no longer has, each of which is named."""
    lapsed: list[str] = []
    while True:
        try:
            Estimates(triangle, choices).require_choices_fit()
            return choices, lapsed
        except ChoiceError as error:
            depth = next((DEPTHS[key] for key in error.path[:2] if key in DEPTHS), 0)
            values, path = as_values(choices), error.path[:depth]
            if not depth or not _was_there(_at(values, path[:-1]), _at(opening.choices, path[:-1]), path[-1]):
                return choices, lapsed  # refused when it is booked, with its line in the file
            parent = _at(values, path[:-1])
            del parent[int(path[-1]) if isinstance(parent, list) else path[-1]]
            choices = Choices.model_validate(values)
            lapsed.append(f"A selection under {' '.join(path[:-1])} no longer applies, and was left out: {error}.")


def unreviewed(choices: Choices, triangle: Triangle, opening: Opening) -> list[str]:
    """Those that still apply, but were figures for the earlier data."""
    before, found = Choices.model_validate(opening.choices), []
    for origin, now in choices.ultimates.items():
        if now.amount is not None and now == before.ultimates.get(origin):
            found.append(f"The typed ultimate of origin {origin} is as it was at the last valuation; review it.")
    if (
        choices.inflation
        and before.inflation
        and len(choices.inflation.future) > 1
        and choices.inflation.future == before.inflation.future
    ):
        found.append(
            "The future rates of inflation are as they were at the last valuation, and now start later; review them."
        )
    for loss in LOSSES if triangle.ages[-1] > opening.last_age else ():
        tail = getattr(choices, loss).tail
        if tail and isinstance(tail.factor, float) and tail.factor != 1 and tail == getattr(before, loss).tail:
            found.append(
                f"The {loss} tail of {tail.factor:g} was typed for {opening.last_age} months and now starts at "
                f"{triangle.ages[-1]}, so it counts the development in between again; review it."
            )
    return found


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
        rolled[name] = (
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
    choices = still_applying(Choices.model_validate(opening.choices), triangle, opening)[0]
    earned = dict(zip(opening.origins, opening.earned, strict=True))
    ultimates = dict(choices.ultimates)
    for origin, share in zip(triangle.origins, today.earned, strict=True):
        if origin in ultimates and (amount := ultimates[origin].amount) is not None:
            ultimates[origin] = ultimates[origin].model_copy(
                update={"amount": amount * share / earned.get(origin, share)}
            )
    if inflation := choices.inflation:
        years = triangle.valuation // 12 - opening.valuation // 12
        index = today.choices.inflation.index if today.choices.inflation else inflation.index
        inflation = inflation.model_copy(
            update={"future": inflation.future[years:] or inflation.future[-1:], "index": index}
        )
    return choices.model_copy(update={"ultimates": ultimates, "inflation": inflation})
