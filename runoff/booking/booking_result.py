"""What `runoff.book` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking import exhibits
from runoff.booking.book import Book
from runoff.booking.cross_checks import line_findings
from runoff.booking.factor_exhibits import factor_table
from runoff.booking.line import BookedLine
from runoff.booking.notices import line_notices
from runoff.booking.selections_file import Selections
from runoff.booking.sensitivities import sensitivities
from runoff.booking.totals import Amounts
from runoff.capital.cash_flows import cash_flows
from runoff.capital.margin import Margin, risk_margin
from runoff.capital.options import MarginOptions
from runoff.core.notice import Notice, messages
from runoff.core.settings_base import parse
from runoff.core.triangle import MEASURES, Array, Triangle
from runoff.errors import InputError
from runoff.intake.periods import date_label
from runoff.methods.findings import ratios_of


@dataclass(frozen=True, eq=False, repr=False)
class Booking:
    """Made by `runoff.book`. An amount that needs a measure which the triangle lacks is NaN."""

    triangle: Triangle
    _line: BookedLine
    _selections: Selections

    @property
    def ultimate(self) -> float:
        return self._line.amounts.ultimate

    @property
    def unpaid(self) -> float:
        return self._line.amounts.unpaid

    @property
    def ibnr(self) -> float:
        return self._line.amounts.ibnr

    @property
    def spread(self) -> str:
        """The model whose distribution is moved to the booked ultimates, as `name:loss`."""
        return str(self._line.spread)

    @property
    def status(self) -> str:
        """That of the spread: `ok`, `unconverged`, `unstable` or `failed`."""
        return self._line.status

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """What to look at before booking, each with its code and the money at stake."""
        return line_notices(self._line)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of `notices`."""
        return messages(self.notices)

    @cached_property
    def findings(self) -> tuple[str, ...]:
        """What the triangle says against the chain ladder."""
        return messages(line_findings(self._line))

    def summary(self) -> pd.DataFrame:
        """By origin and in a last row `Total`: premium, paid, case, each method's ultimate, and what is booked."""
        table = exhibits.by_origin(self._line).set_index("origin")
        total = pd.DataFrame([exhibits.totals(self._line)], pd.Index(["Total"], name="origin"))
        return pd.concat([table, total])

    def against_models(self) -> pd.DataFrame:
        """Where the booked reserve lies in each model's own distribution."""
        return exhibits.against_models(self._line)

    def reserve_draws(self, by_origin: bool = False) -> Array:
        """Simulated unpaid amounts, whose mean is the booked one: `(draw,)` in total, or `(draw, origin)`."""
        draws = self._line.distribution.draws()
        return draws if by_origin else draws.sum(axis=1)

    def factors(self, measure: str = "paid") -> pd.DataFrame:
        """Link ratios, with their averages, the selected factors and the factors to ultimate beneath."""
        if measure not in MEASURES[:3]:
            raise InputError(f"there are factors for paid, incurred and count, not for {measure!r}")
        return factor_table(self._line.estimates, measure)

    def ratios(self) -> dict[str, pd.DataFrame]:
        """`paid_over_incurred`, `closure_rate` and `average_case`, as far as the data give them."""
        frame = self.triangle.to_frame()
        return {name: pd.DataFrame(each, frame.index, frame.columns) for name, each in ratios_of(self.triangle).items()}

    def cash_flows(self, **basis: Any) -> pd.DataFrame:
        return cash_flows(self.triangle, self._line.payments, parse(MarginOptions, basis).basis())

    def margin(self, **options: Any) -> Margin:
        """As `Result.margin`, on the booked reserve."""
        chosen = parse(MarginOptions, options)
        return risk_margin(self._line.reserve(), chosen, chosen.basis())

    def sensitivities(self, **basis: Any) -> pd.DataFrame:
        return sensitivities(self._line, parse(MarginOptions, basis).basis())

    def to_dict(self) -> dict[str, Any]:
        """What `runoff book --json` prints."""
        return {
            **self.triangle.key,
            "valuation": date_label(self.triangle.valuation, self.triangle.origin_months),
            **exhibits.totals(self._line),
            "spread": self.spread,
            "by_origin": exhibits.by_origin(self._line).to_dict("records"),
            "models": self.against_models().to_dict("records"),
            "selections": self._selections.judgements(self.triangle),
            "findings": list(self.findings),
            "warnings": list(self.warnings),
            "notices": [notice.to_dict() for notice in self.notices],
        }

    def __repr__(self) -> str:
        amounts = {"ultimate": self.ultimate, "unpaid": self.unpaid, "IBNR": self.ibnr}
        shown = ", ".join(f"{name} {value:,.0f}" for name, value in amounts.items() if np.isfinite(value))
        return f"Booked for {self.triangle.name}: {shown}"


def bookings_of(book: Book) -> list[Booking]:
    """Every line of a book. One that has no figure is refused, with the cause."""
    bookings = []
    for triangle in book.triangles:
        line = book.line(triangle)
        if not line.has_figures:
            raise InputError(f"{line.spread} gives no ultimate for {triangle.name}: {line.models[line.spread]}")
        bookings.append(Booking(triangle, line, book.selections))
    return bookings


def total_of(bookings: Sequence[Booking]) -> Amounts:
    """The sum of lines that are on one basis. It is missing where `total_notices` gives a reason."""
    if total_notices(bookings):
        return Amounts()
    return Amounts.total([booking._line.amounts for booking in bookings])


def total_notices(bookings: Sequence[Booking]) -> list[Notice]:
    """Reserves at different dates are never added up."""
    dates = {date_label(booking.triangle.valuation, booking.triangle.origin_months) for booking in bookings}
    if len(dates) == 1:
        return []
    text = f"There is no total, as the lines are valued at {' and '.join(sorted(dates))}. Give one date with --as-of."
    return [Notice("several_dates", text)]
