"""A `Triangle` holds loss data, and keeps any later outcomes apart from what was known at the valuation date."""

import html
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from runoff.core.listed_claims import ListedClaims
from runoff.core.roll import Roll
from runoff.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Array = NDArray[Any]
LOSSES = ("paid", "incurred")
MEASURES = (*LOSSES, "count", "closed")  # `count` is of claims reported, and `closed` of claims closed


@dataclass(frozen=True, eq=False, repr=False)
class Triangle:
    """A triangle holds the cumulative amounts of one line of business, by origin period and age.

    `read_triangle`, `read_triangles` and `from_chainladder` return one, and `fit`, `backtest` and `book` take it.

    Time is counted in months from the start of year 0, so the end of 1997 is `12 * 1998`. A cell is valued at its
    origin's start plus its age. Cells valued after `valuation` are outcomes, which models never see.

    Attributes:
        origins: The label of each origin period, oldest first, such as `"1997"`.
        starts: The month in which each origin starts.
        origin_months: The length of an origin period: 12 for years and 3 for quarters.
        ages: The development ages, in months from an origin's start.
        valuation: The valuation date, in months.
        values: For each measure on file, its cumulative amounts with any outcomes, `(origin, age)`. The measures are
            `paid`, `incurred`, `count` (claims reported) and `closed` (claims closed). NaN is a missing cell; zero
            is data.
        premium: Each origin's premium, `(origin,)`, or None.
        line: The name of the line of business. It may be empty.
        group: The insurer or other group that the line belongs to. It may be empty.
        basis: `gross`, `ceded` or `net`, if one was chosen. It is then no part of the line's name.
        beside: The names of the other lines in the file that it was read from.
        suspect: A pair for each measure that seems misread: its name, and why. No model will use that measure.
        currency: That of the amounts, such as `EUR`, if the file names it.
        by_underwriting: Whether the file says that the origins are underwriting periods.
        prior: The amounts of a row for all earlier origins, by measure and then by valuation date, such as
            `2023-12-31`. They are running totals, as on file, and are in no other figure.
        listed: What the reader recorded of its claims, such as what a cap left out, if it is the sum of a listing.
        roll: What its data were rolled forward from, if they were cut before `valuation`.

    Example:
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> triangle
        Triangle(1988-1997: 10 by 10, paid, incurred)
        >>> triangle.ages[:3]
        (12, 24, 36)
        >>> float(triangle.latest_diagonal("paid").sum())
        32601.0
    """

    origins: tuple[str, ...]
    starts: tuple[int, ...]
    origin_months: int
    ages: tuple[int, ...]
    valuation: int
    values: Mapping[str, Array]
    premium: Array | None = None
    line: str = ""
    group: str = ""
    basis: str = ""
    beside: tuple[str, ...] = ()
    suspect: tuple[tuple[str, str], ...] = ()
    currency: str = ""
    by_underwriting: bool = False
    prior: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    listed: ListedClaims | None = None
    roll: Roll | None = None

    @property
    def rolled_from(self) -> int | None:
        """The date of its data, in months, if they were rolled forward to `valuation`."""
        return self.roll.valuation if self.roll else None

    @property
    def shape(self) -> tuple[int, int]:
        """The number of origins and the number of ages."""
        return len(self.origins), len(self.ages)

    @property
    def step(self) -> int:
        """The months from one age to the next. With a single age, it is the length of an origin period."""
        return self.ages[1] - self.ages[0] if len(self.ages) > 1 else self.origin_months

    @property
    def period(self) -> str:
        """The first and last origins, such as `1988-1997`."""
        return f"{self.origins[0]}-{self.origins[-1]}"

    @property
    def key(self) -> dict[str, str]:
        """The columns that identify this triangle in a result file: `period`, `line` and `group`."""
        return {"period": self.period, "line": self.line, "group": self.group}

    @property
    def name(self) -> str:
        """What messages call this triangle: its line, group and period, such as `CA 353 1988-1997`."""
        return " ".join(filter(None, [self.line, self.group, self.period]))

    @property
    def years(self) -> Array:
        """The years from the start of the first origin to that of each origin, `(origin,)`."""
        return (np.array(self.starts) - self.starts[0]) / 12

    @property
    def is_nil(self) -> bool:
        """Whether every known amount of paid and incurred is zero."""
        return not any(np.nan_to_num(self.known(loss)).any() for loss in LOSSES if loss in self.values)

    @cached_property
    def calendar(self) -> Array:
        """The development periods from the valuation date to each cell, `(origin, age)`.

        It is 0 on the latest diagonal, negative before it and positive after it.
        """
        months_ago = self.valuation - np.add.outer(self.starts, self.ages)
        return -(months_ago // self.step)

    def require_sound(self, measures: Collection[str] = MEASURES) -> None:
        """Refuse to work from a measure that seems misread.

        Args:
            measures: The measures that will be used. By default, all.

        Raises:
            InputError: If one of them is in `suspect`. The message says why.
        """
        for measure, why in self.suspect:
            if measure in measures:
                raise InputError(why)

    def known(self, measure: str) -> Array:
        """Get the amounts that were known at the valuation date.

        Args:
            measure: A key of `values`, such as `paid`.

        Returns:
            Cumulative amounts, `(origin, age)`, with NaN for missing cells and those after the valuation date.

        Raises:
            InputError: If the triangle does not have this measure.
        """
        if measure not in self.values:
            raise InputError(f"{self.name} has no {measure} data, only {' and '.join(self.values)}")
        return np.where(self.calendar <= 0, self.values[measure], np.nan)

    def latest_age(self, measure: str) -> Array:
        """Find each origin's last known age.

        Args:
            measure: A key of `values`, such as `paid`.

        Returns:
            Positions in `ages`, `(origin,)`.

        Raises:
            InputError: If the measure is absent, or an origin has no known amount of it.
        """
        is_known = ~np.isnan(self.known(measure))
        origin_has_data = is_known.any(axis=1)
        if not origin_has_data.all():
            origin = self.origins[int(origin_has_data.argmin())]
            raise InputError(f"origin {origin} of {self.name} has no {measure} amount at the valuation date")
        ages_after_latest = is_known[:, ::-1].argmax(axis=1)
        return len(self.ages) - 1 - ages_after_latest

    def latest_diagonal(self, measure: str) -> Array:
        """Get each origin's last known amount.

        Args:
            measure: A key of `values`, such as `paid`.

        Returns:
            Cumulative amounts, `(origin,)`. An origin that lacks the latest diagonal gives its last earlier amount.
        """
        latest_ages = self.latest_age(measure)
        return self.values[measure][np.arange(len(self.origins)), latest_ages]

    def future(self, measure: str) -> Array:
        """Mark the cells to forecast.

        Args:
            measure: A key of `values`, such as `paid`.

        Returns:
            True for the cells after each origin's last known age, `(origin, age)`.
        """
        return np.arange(len(self.ages)) > self.latest_age(measure)[:, None]

    def outcome(self, measure: str) -> Array | None:
        """Get each origin's actual amount at the last age, even if it came after the valuation date.

        Args:
            measure: A key of `values`, such as `paid`.

        Returns:
            Cumulative amounts, `(origin,)`, or None unless all of them are on file.
        """
        at_last_age = self.values[measure][:, -1]
        return None if np.isnan(at_last_age).any() else at_last_age

    def labels(self, positions: Iterable[int]) -> tuple[str, ...]:
        """Name some origins.

        Args:
            positions: Their positions in `origins`.

        Returns:
            Their labels, in the same order.
        """
        return tuple(self.origins[position] for position in positions)

    def cells(self, mask: Array) -> list[str]:
        """Name some cells for a message.

        Args:
            mask: True for the cells to name, `(origin, age)`.

        Returns:
            A name for each, such as `origin 1997 at 12 months`, in row order.
        """
        return [f"origin {self.origins[origin]} at {self.ages[age]} months" for origin, age in np.argwhere(mask)]

    def to_frame(self, measure: str | None = None) -> "pd.DataFrame":
        """Lay out the known amounts of one measure as a pandas table.

        Args:
            measure: A key of `values`, such as `paid`. By default, the first.

        Returns:
            Cumulative amounts, with origins down and ages in months across. Missing cells and those after the
            valuation date are NaN.

        Raises:
            InputError: If the triangle does not have this measure.

        Example:
            >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
            >>> paid = triangle.to_frame("paid")
            >>> paid.shape
            (10, 10)
            >>> paid.loc["1996", [12, 24, 36]].tolist()
            [1326.0, 2412.0, nan]
        """
        import pandas as pd

        if not measure:
            measure = next(iter(self.values))
        origins = pd.Index(self.origins, name="origin")
        ages = pd.Index(self.ages, name="months")
        return pd.DataFrame(self.known(measure), index=origins, columns=ages)

    def without_outcomes(self) -> "Triangle":
        """Hide what came after the valuation date.

        Returns:
            A copy in which those cells are NaN.
        """
        return replace(self, values={measure: self.known(measure) for measure in self.values})

    def floored(self, floor: float | None) -> "Triangle":
        """Raise paid and incurred amounts, outcomes included, to a minimum. Claim counts stay as they are.

        Args:
            floor: The least cumulative amount, or None for no minimum.

        Returns:
            A copy with the raised amounts, or this triangle if there is no minimum.
        """
        if floor is None:
            return self
        values = {
            measure: np.maximum(amounts, floor) if measure in LOSSES else amounts
            for measure, amounts in self.values.items()
        }
        return replace(self, values=values)

    def at(self, valuation: int) -> "Triangle":
        """Move the valuation date back.

        Args:
            valuation: The earlier date, in months from the start of year 0. `triangle.valuation - 12` is a year ago.

        Returns:
            A copy without the origins and ages that had not been reached by then. The later cells that remain are
            its outcomes.

        Raises:
            InputError: If no cell is as early as that date.
        """
        is_reached = np.add.outer(self.starts, self.ages) <= valuation
        is_on_file = np.any([~np.isnan(amounts) for amounts in self.values.values()], axis=0)
        is_known = is_reached & is_on_file
        if not is_known.any():
            raise InputError(f"{self.name} has no data as early as that valuation date")
        last_origin = np.flatnonzero(is_known.any(axis=1))[-1]
        last_age = np.flatnonzero(is_known.any(axis=0))[-1]
        rows = slice(last_origin + 1)
        columns = slice(last_age + 1)
        return replace(
            self,
            origins=self.origins[rows],
            starts=self.starts[rows],
            ages=self.ages[columns],
            valuation=valuation,
            values={measure: amounts[rows, columns] for measure, amounts in self.values.items()},
            premium=None if self.premium is None else self.premium[rows],
            roll=self.roll if valuation == self.valuation else None,
        )

    def __repr__(self) -> str:
        origins, ages = self.shape
        return f"Triangle({self.name}: {origins} by {ages}, {', '.join(self.values)})"

    def _repr_html_(self) -> str:
        """Show a table for each measure in a notebook."""
        sections = []
        for measure in self.values:
            heading = f"<p><b>{html.escape(self.name)}, {measure}</b></p>"
            table = self.to_frame(measure).to_html(na_rep="", float_format="{:,.10g}".format)
            sections.append(heading + table)
        return "".join(sections)
