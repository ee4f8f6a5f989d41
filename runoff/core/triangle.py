"""A loss triangle, with any later outcomes kept apart from what was known at the valuation date."""

import html
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from runoff.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Array = NDArray[Any]
LOSSES = ("paid", "incurred")
MEASURES = (*LOSSES, "count", "closed")  # of claims reported, and of claims closed


@dataclass(frozen=True, eq=False, repr=False)
class Triangle:
    """Cumulative amounts by origin and age.

    Time is counted in months from the start of year 0, so a cell is valued at `starts[w] + ages[d]`.
    Cells valued after `valuation` are outcomes, which models never see. NaN is a missing cell; zero is data.
    """

    origins: tuple[str, ...]
    starts: tuple[int, ...]
    origin_months: int
    ages: tuple[int, ...]
    valuation: int
    values: Mapping[str, Array]  # by measure: (origin, age)
    premium: Array | None = None  # (origin,)
    line: str = ""
    group: str = ""
    basis: str = ""  # gross, ceded or net, if one was chosen; it is then no part of the line's name
    beside: tuple[str, ...] = ()  # the other lines of its file
    suspect: tuple[tuple[str, str], ...] = ()  # a measure that seems misread, and why

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.origins), len(self.ages)

    @property
    def step(self) -> int:
        """Months from one age to the next."""
        return self.ages[1] - self.ages[0] if len(self.ages) > 1 else self.origin_months

    @property
    def period(self) -> str:
        return f"{self.origins[0]}-{self.origins[-1]}"

    @property
    def key(self) -> dict[str, str]:
        """The columns that identify this triangle in a result file."""
        return {"period": self.period, "line": self.line, "group": self.group}

    @property
    def name(self) -> str:
        return " ".join(filter(None, [self.line, self.group, self.period]))

    @property
    def years(self) -> Array:
        """Years from the first origin to each origin."""
        return (np.array(self.starts) - self.starts[0]) / 12

    @cached_property
    def calendar(self) -> Array:
        """Development periods from the valuation date to each cell, `(origin, age)`; 0 on the latest diagonal."""
        return -((self.valuation - np.add.outer(self.starts, self.ages)) // self.step)

    def require_sound(self, measures: Collection[str] = MEASURES) -> None:
        """Refuse to work from a measure that seems misread."""
        if faults := [why for measure, why in self.suspect if measure in measures]:
            raise InputError(faults[0])

    def known(self, measure: str) -> Array:
        """The amounts known at the valuation date, `(origin, age)`."""
        if measure not in self.values:
            raise InputError(f"{self.name} has no {measure} data, only {' and '.join(self.values)}")
        return np.where(self.calendar <= 0, self.values[measure], np.nan)

    def latest_age(self, measure: str) -> Array:
        """The index of each origin's last known age."""
        seen = ~np.isnan(self.known(measure))
        if not seen.any(axis=1).all():
            origin = self.origins[int(seen.any(axis=1).argmin())]
            raise InputError(f"origin {origin} of {self.name} has no {measure} amount at the valuation date")
        return len(self.ages) - 1 - seen[:, ::-1].argmax(axis=1)

    def latest_diagonal(self, measure: str) -> Array:
        ages = self.latest_age(measure)
        return self.values[measure][np.arange(len(self.origins)), ages]

    def future(self, measure: str) -> Array:
        """True for the cells to forecast, `(origin, age)`."""
        return np.arange(len(self.ages)) > self.latest_age(measure)[:, None]

    def outcome(self, measure: str) -> Array | None:
        """Each origin's amount at the last age, if all of them are on file."""
        last = self.values[measure][:, -1]
        return None if np.isnan(last).any() else last

    def labels(self, positions: Iterable[int]) -> tuple[str, ...]:
        """The names of the origins at these positions."""
        return tuple(self.origins[position] for position in positions)

    def cells(self, mask: Array) -> list[str]:
        """Name the marked cells for a message."""
        return [f"origin {self.origins[w]} at {self.ages[d]} months" for w, d in np.argwhere(mask)]

    def to_frame(self, measure: str | None = None) -> "pd.DataFrame":
        """The known amounts of one measure, the first by default: origins down, ages in months across."""
        import pandas as pd

        index, columns = pd.Index(self.origins, name="origin"), pd.Index(self.ages, name="months")
        return pd.DataFrame(self.known(measure or next(iter(self.values))), index, columns)

    def __repr__(self) -> str:
        return f"Triangle({self.name}: {' by '.join(map(str, self.shape))}, {', '.join(self.values)})"

    def _repr_html_(self) -> str:
        return "".join(
            f"<p><b>{html.escape(self.name)}, {measure}</b></p>"
            + self.to_frame(measure).to_html(na_rep="", float_format="{:,.10g}".format)
            for measure in self.values
        )

    def without_outcomes(self) -> "Triangle":
        return replace(self, values={measure: self.known(measure) for measure in self.values})

    def floored(self, floor: float | None) -> "Triangle":
        """Raise cumulative losses, and outcomes, to at least `floor`."""
        if floor is None:
            return self
        return replace(self, values={m: np.maximum(v, floor) if m in LOSSES else v for m, v in self.values.items()})

    def at(self, valuation: int) -> "Triangle":
        """Move the valuation date back, dropping the origins and ages that had not been reached by then."""
        reached = np.add.outer(self.starts, self.ages) <= valuation
        seen = reached & np.any([~np.isnan(values) for values in self.values.values()], axis=0)
        if not seen.any():
            raise InputError(f"{self.name} has no data as early as that valuation date")
        rows = slice(np.flatnonzero(seen.any(axis=1))[-1] + 1)
        columns = slice(np.flatnonzero(seen.any(axis=0))[-1] + 1)
        return replace(
            self,
            origins=self.origins[rows],
            starts=self.starts[rows],
            ages=self.ages[columns],
            valuation=valuation,
            values={measure: values[rows, columns] for measure, values in self.values.items()},
            premium=None if self.premium is None else self.premium[rows],
        )
