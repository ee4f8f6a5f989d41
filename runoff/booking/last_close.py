"""The method `last_close` holds the ultimates that were last signed. What it needs of that close is kept here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from runoff.booking.component_choices import SetAside
from runoff.core.triangle import Array, Triangle


@dataclass(frozen=True)
class SignedOrigin:
    """One origin as it was signed.

    Attributes:
        ultimate: That of its triangle, less any payments since that the file cannot show.
        earned: The share of its exposure that was over.
        set_aside: The ultimate of each loss that was set aside from it, by name.
    """

    ultimate: float
    earned: float
    set_aside: Mapping[str, float]


@dataclass(frozen=True)
class Signed:
    """One line's `origins` at the last close, by their first months. `valuation` is its date, in months."""

    valuation: int
    origins: Mapping[int, SignedOrigin]

    def held(self, triangle: Triangle, earned: Array, set_aside: Sequence[SetAside]) -> Array:
        """Give each origin's signed ultimate, raised in step with what it has `earned` since. A new one has NaN.

        `set_aside` are today's entries, so that a loss is neither lost nor counted twice as it moves in or out.
        """
        ultimates = np.full(len(triangle.origins), np.nan)
        for position, start in enumerate(triangle.starts):
            if signed := self.origins.get(start):
                entries = [entry for entry in set_aside if entry.origin == triangle.origins[position]]
                put_back = sum(_put_back(signed, entries))
                taken_out = sum(_taken_out(signed, entries, self.valuation - start, triangle.ages))
                if not (put_back and taken_out):  # which may be one loss under a new name, or two losses
                    growth = earned[position] / signed.earned
                    ultimates[position] = (signed.ultimate - taken_out) * growth + put_back
        return ultimates


def _put_back(signed: SignedOrigin, entries: Sequence[SetAside]) -> list[float]:
    """Give the signed ultimates of the losses that are no longer set aside."""
    names = {entry.name for entry in entries}
    return [ultimate for name, ultimate in signed.set_aside.items() if name not in names]


def _taken_out(signed: SignedOrigin, entries: Sequence[SetAside], age: int, ages: Sequence[int]) -> list[float]:
    """Give what the triangle held, at the close's `age`, of the losses that have been set aside since.

    It is NaN if that age is neither named nor one of today's `ages`, and the loss moved between the ages around it.
    """
    amounts = []
    for entry in (entry for entry in entries if entry.name not in signed.set_aside):
        by_age = entry.incurred or entry.paid
        before = _amount_at(by_age, age)
        after = _amount_at(by_age, min((later for later in ages if later >= age), default=age))
        amounts.append(before if age in by_age or before == after else np.nan)
    return amounts


def _amount_at(by_age: Mapping[int, float], age: int) -> float:
    known = [named for named in by_age if named <= age]
    return by_age[max(known)] if known else 0.0
