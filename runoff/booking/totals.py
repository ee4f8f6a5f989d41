"""The booked amounts of a line, which lines may be added up, and their totals."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from runoff.booking.component_choices import Company
from runoff.core.triangle import Triangle
from runoff.intake.lines import books


@dataclass(frozen=True)
class Amounts:
    """The standard exhibit's totals, of one line or of several. An amount that the data cannot give is NaN.

    `reserve` is `unpaid`; or `ibnr`, where there are no paid losses. Those are gross losses. The expense `ulae` stands
    beside them, and so do the `unearned` losses, which no reserve includes.
    """

    premium: float = math.nan
    paid: float = math.nan
    case: float = math.nan
    ultimate: float = math.nan
    ibnr: float = math.nan
    unpaid: float = math.nan
    reserve: float = math.nan
    ulae: float = math.nan
    ceded_unpaid: float = math.nan
    net_unpaid: float = math.nan
    unearned: float = math.nan

    @property
    def loss_ratio(self) -> float:
        return self.ultimate / self.premium if self.premium else math.nan

    def times(self, rate: float) -> "Amounts":
        """The same in another currency."""
        return Amounts(**{name: rate * amount for name, amount in vars(self).items()})

    @classmethod
    def total(cls, lines: Sequence["Amounts"]) -> "Amounts":
        """A figure that any line lacks is missing, and never a sum of the rest. IBNR is not added to unpaid."""
        sums = {field.name: sum(getattr(line, field.name) for line in lines) for field in fields(cls)}
        some_have_paid = any(math.isfinite(line.unpaid) for line in lines)
        return cls(**sums | {"reserve": sums["unpaid" if some_have_paid else "ibnr"]})

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Amounts":
        """Read the amounts back from a row of a result file."""
        return cls(**{field.name: float(row.get(field.name, math.nan)) for field in fields(cls)})

    def to_row(self) -> dict[str, float]:
        """The amounts and the loss ratio, by the names of their columns."""
        return asdict(self) | {"loss_ratio": self.loss_ratio}


@dataclass(frozen=True)
class Portfolio:
    """Lines that may be added up: those of one insurer, valuation date and basis."""

    lines: Sequence[Triangle]
    basis: str = ""  # gross, net or ceded, where the lines are on file on several
    segment: str = ""  # its name, if it is a part of an insurer
    is_group: bool = False  # whether it is of several insurers

    @property
    def group(self) -> str:
        """The insurer's name or code; or those of all the insurers of a group."""
        return " + ".join(dict.fromkeys(line.group for line in self.lines))

    @property
    def period(self) -> str:
        """The span from the earliest origin of any line to the latest."""
        origins = sorted(pair for line in self.lines for pair in zip(line.starts, line.origins, strict=True))
        return f"{origins[0][1]}-{origins[-1][1]}"


def portfolios(triangles: Iterable[Triangle]) -> list[Portfolio]:
    """Group triangles into those that may be added up. A line that is on one basis counts in both gross and net."""
    by_insurer = defaultdict(list)
    for triangle in triangles:
        by_insurer[triangle.valuation, triangle.group].append(triangle)
    return [Portfolio(lines, basis) for insurer in by_insurer.values() for basis, lines in books(insurer).items()]


def subtotals(triangles: Sequence[Triangle], company: Company) -> list[Portfolio]:
    """Give each portfolio's segments, and then the group of the insurers that share a date and a basis."""
    parts = []
    by_date_and_basis = defaultdict(list)
    for portfolio in portfolios(triangles):
        by_date_and_basis[portfolio.lines[0].valuation, portfolio.basis].append(portfolio)
        for name in company.segments:
            if lines := [line for line in portfolio.lines if name in company.segments_of(line.line)]:
                parts.append(Portfolio(lines, portfolio.basis, segment=name))
    for (_, basis), insurers in by_date_and_basis.items():
        if len(insurers) > 1:
            parts.append(Portfolio([line for insurer in insurers for line in insurer.lines], basis, is_group=True))
    return parts
