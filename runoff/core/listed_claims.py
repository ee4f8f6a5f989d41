"""A triangle that was summed from a listing keeps these facts about its claims, which its cells cannot show."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field


@dataclass(frozen=True)
class ClaimSet:
    """Some claims of a listing: those of one `event`, or those with these `numbers`."""

    event: str = ""
    numbers: tuple[str, ...] = ()


@dataclass(frozen=True)
class ClaimsOfOrigin:
    """What one origin of a triangle holds of a set of claims.

    Attributes:
        origin: Its label.
        numbers: Those of the set's claims that belong to it.
        amounts: Their part of its known cells, by measure and then by age in months.
    """

    origin: str
    numbers: tuple[str, ...]
    amounts: Mapping[str, Mapping[int, float]]

    def plus(self, other: "ClaimsOfOrigin", sign: int, measures: Iterable[str]) -> "ClaimsOfOrigin":
        """Add, with this sign, these measures of what another line holds in the same origin."""
        amounts = {measure: dict(by_age) for measure, by_age in self.amounts.items()}
        for measure in measures:
            by_age = amounts.setdefault(measure, {})
            for age, amount in other.amounts[measure].items():
                by_age[age] = by_age.get(age, 0) + sign * amount
        return ClaimsOfOrigin(self.origin, tuple(sorted({*self.numbers, *other.numbers})), amounts)


@dataclass(frozen=True)
class ListedClaims:
    """What the reader of a listing recorded for one line.

    Attributes:
        is_large: Whether the line holds the part of each claim above a split. Its premium is then another line's too.
        is_excess: Whether only claims above some amount reach the line, as they do a large or a ceded one.
        above_cap: What a cap has left out at the valuation date, by measure.
        sets: Each set of claims that the reader was asked for, in the origins that have any of it.
        has_events: Whether the listing has a column of events.
    """

    is_large: bool = False
    is_excess: bool = False
    above_cap: Mapping[str, float] = field(default_factory=dict)
    sets: Mapping[ClaimSet, tuple[ClaimsOfOrigin, ...]] = field(default_factory=dict)
    has_events: bool = False

    def to_json(self) -> str:
        sets = [asdict(asked) | {"origins": list(map(asdict, origins))} for asked, origins in self.sets.items()]
        return json.dumps(vars(self) | {"sets": sets})

    @classmethod
    def from_json(cls, text: str) -> "ListedClaims":
        values = json.loads(text)
        sets = {}
        for entry in values["sets"]:
            origins = []
            for held in entry["origins"]:
                amounts = {
                    measure: {int(age): amount for age, amount in by_age.items()}
                    for measure, by_age in held["amounts"].items()
                }
                origins.append(ClaimsOfOrigin(held["origin"], tuple(held["numbers"]), amounts))
            sets[ClaimSet(entry["event"], tuple(entry["numbers"]))] = tuple(origins)
        return cls(**values | {"sets": sets})
