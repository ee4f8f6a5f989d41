"""What `runoff.book` returns for one line, and the total of several for `runoff book`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking import component_exhibits, exhibits
from runoff.booking.book import Book
from runoff.booking.cross_checks import line_findings
from runoff.booking.factor_exhibits import factor_table
from runoff.booking.line import BookedLine
from runoff.booking.notices import line_notices
from runoff.booking.selections_file import Selections
from runoff.booking.sensitivities import sensitivities
from runoff.booking.totals import Amounts
from runoff.capital.basis import Basis
from runoff.capital.cash_flows import cash_flows
from runoff.capital.margin import Margin, risk_margin
from runoff.capital.options import MarginOptions
from runoff.core.csv_tables import amount_format
from runoff.core.notice import Notice, messages
from runoff.core.settings_base import parse
from runoff.core.triangle import MEASURES, Array, Triangle
from runoff.errors import InputError
from runoff.intake.periods import date_label
from runoff.methods.findings import diagnostic_ratios


@dataclass(frozen=True, eq=False, repr=False)
class Booking:
    """One triangle's reserve under an actuary's selections, as `runoff.book` returns it.

    An amount that needs a measure which the triangle lacks is NaN, as `ibnr` is without incurred losses.

    Attributes:
        triangle: The triangle that was booked.

    Example:
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> selections = {"default": {"ultimates": {"default": {"weights": {"paid_chain_ladder": 1}}}}}
        >>> booking = runoff.book(triangle, selections)
        >>> round(booking.ultimate), round(booking.unpaid), round(booking.ibnr)
        (39177, 6576, 3388)
        >>> booking.spread, booking.status
        ('recommended:paid', 'ok')
    """

    triangle: Triangle
    _line: BookedLine
    _selections: Selections

    @property
    def ultimate(self) -> float:
        """The booked ultimate of all origins."""
        return self._line.amounts.ultimate

    @property
    def unpaid(self) -> float:
        """The ultimate less what has been paid: the reserve."""
        return self._line.amounts.unpaid

    @property
    def ibnr(self) -> float:
        """The ultimate less the incurred losses: the reserve beyond the case reserves."""
        return self._line.amounts.ibnr

    @property
    def ulae(self) -> float:
        """The unpaid claims-handling expense, which stands beside `unpaid`."""
        return self._line.amounts.ulae

    @property
    def ceded_unpaid(self) -> float:
        """What reinsurers are expected to pay of `unpaid`, after any allowance for their default."""
        return self._line.amounts.ceded_unpaid

    @property
    def net_unpaid(self) -> float:
        """`unpaid` less `ceded_unpaid`."""
        return self._line.amounts.net_unpaid

    @property
    def exchange_rate(self) -> float:
        """What one unit of the line's currency, which all its figures are in, is worth in the company's."""
        return self._line.currency.rate

    @property
    def spread(self) -> str:
        """The model whose distribution is moved to the booked ultimates, with the loss that it was fitted to.

        Under a typed coefficient of variation it is that instead, such as `cv 0.6`.
        """
        cv = self._line.choices.spread.cv
        return str(self._line.spread) if cv is None else f"cv {cv:g}"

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
        """Tabulate premium, paid, case, each method's and model's ultimate, and what is booked.

        Returns:
            A row for each origin, and a last row `Total`.

        Example:
            >>> booking.summary().loc["1997", ["paid_chain_ladder", "incurred_chain_ladder", "ultimate"]].tolist()
            [4616.2..., 3954.7..., 4616.2...]
        """
        table = exhibits.by_origin(self._line).set_index("origin")
        total = pd.DataFrame([exhibits.totals(self._line)], pd.Index(["Total"], name="origin"))
        return pd.concat([table, total])

    def components(self) -> pd.DataFrame:
        """Tabulate what the line is made of: its triangle's reserve, losses set aside, loads, expense and cessions.

        Returns:
            A row for each, with its `name`, `kind`, `unpaid` amount, standard error `se` and reason `why`.

        Example:
            >>> loaded = runoff.book(triangle, {"default": {"loads": [{"name": "Latent claims", "amount": 500}]}})
            >>> loaded.components()[["name", "kind"]].values.tolist()
            [['Triangle', 'triangle'], ['Latent claims', 'load']]
        """
        columns = [name for name in component_exhibits.COLUMNS if name != "best_estimate"]
        return pd.DataFrame(self._component_rows(), columns=columns)

    def against_models(self) -> pd.DataFrame:
        """Place the booked reserve in each model's own distribution, which is the test of it.

        Returns:
            A row for each model, with its `mean`, its `p5` and `p95`, and the booked reserve's `percentile`.

        Example:
            >>> booking.against_models()["model"].tolist()
            ['recommended', 'mack', 'mack']
        """
        return exhibits.against_models(self._line)

    def reserve_draws(self, by_origin: bool = False, net: bool = False) -> Array:
        """Give simulated unpaid amounts, whose mean is exactly the booked one.

        Args:
            by_origin: Whether to keep each origin's apart. Any prior years come last.
            net: Whether to take off what is ceded. The draws are the same as for gross.

        Returns:
            One total for each draw; or with `by_origin`, an array `(draw, origin)`.

        Example:
            >>> round(booking.reserve_draws().mean())
            6576
        """
        draws = self._line.whole.draws(net)
        return draws if by_origin else draws.sum(axis=1)

    def factors(self, measure: str = "paid") -> pd.DataFrame:
        """Tabulate one measure's link ratios and what was selected from them.

        Args:
            measure: `paid`, `incurred` or `count`.

        Returns:
            By the age that each link starts from: each origin's ratio, the usual averages, and the rows `selected` and
            `to ultimate`. The last column is the tail.

        Example:
            >>> float(booking.factors("paid").loc["selected", 12].round(3))
            1.872
        """
        if measure not in MEASURES[:3]:
            raise InputError(f"there are factors for paid, incurred and count, not for {measure!r}")
        return factor_table(self._line.estimates, measure)

    def ratios(self) -> dict[str, pd.DataFrame]:
        """Give the diagnostic triangles that the data allow.

        Returns:
            By name: `paid_over_incurred`, and with claim counts also `closure_rate` and `average_case`.

        Example:
            >>> list(booking.ratios())
            ['paid_over_incurred']
        """
        frame = self.triangle.to_frame()
        ratios = diagnostic_ratios(self.triangle)
        return {name: pd.DataFrame(cells, frame.index, frame.columns) for name, cells in ratios.items()}

    def cash_flows(self, **basis: Any) -> pd.DataFrame:
        """Give the expected payments of the booked reserve by calendar period.

        Args:
            **basis: The keywords of `Result.margin`, of which the rate or the curve matters here.

        Returns:
            For each future period, its `time` and `ending` date, and the `expected` and `discounted` payments.

        Example:
            >>> round(booking.cash_flows()["expected"].sum())
            6576
        """
        return cash_flows(self.triangle, self._line.whole.payments, self._basis(parse(MarginOptions, basis)))

    def margin(self, *, net: bool = False, **options: Any) -> Margin:
        """Give the discounted best estimate and the risk margin of the booked reserve.

        It covers the gross losses and their claims-handling expense, in the line's own currency.

        Args:
            net: Whether to take off what is ceded.
            **options: The keywords of `Result.margin`.

        Returns:
            The margin, with the capital and cash flows behind it.

        Example:
            >>> booking.margin(risk_adjustment=0.75).risk_adjustment_level
            0.75
        """
        chosen = parse(MarginOptions, options)
        return risk_margin(self._line.whole.reserve(net), chosen, self._basis(chosen))

    def sensitivities(self, **basis: Any) -> pd.DataFrame:
        """Move future inflation, the discount rate, the tail and any expected loss ratios up and down in turn.

        Args:
            **basis: The keywords of `Result.margin`, of which the rate or the curve matters here.

        Returns:
            A row for the reserve as booked and for each change, with the `unpaid` amount and the `best_estimate`.

        Example:
            >>> booking.sensitivities()["assumption"].unique().tolist()
            ['as booked', 'future inflation', 'discount rate', 'tail']
        """
        return sensitivities(self._line, parse(MarginOptions, basis).basis())

    def to_dict(self) -> dict[str, Any]:
        """Give all the figures as plain values.

        Returns:
            What `runoff book --json` prints.

        Example:
            >>> booking.to_dict()["spread"]
            'recommended:paid'
        """
        return {
            **self.triangle.key,
            "valuation": date_label(self.triangle.valuation, self.triangle.origin_months),
            **exhibits.totals(self._line),
            "ulae": self.ulae,
            "ceded_unpaid": self.ceded_unpaid,
            "net_unpaid": self.net_unpaid,
            "currency": self._line.currency.code,
            "exchange_rate": self.exchange_rate,
            "components": self._component_rows(),
            "spread": self.spread,
            "by_origin": exhibits.by_origin(self._line).to_dict("records"),
            "models": self.against_models().to_dict("records"),
            "selections": self._selections.judgements(self.triangle),
            "findings": list(self.findings),
            "warnings": list(self.warnings),
            "notices": [notice.to_dict() for notice in self.notices],
        }

    def _component_rows(self) -> list[dict[str, Any]]:
        return component_exhibits.component_rows(self._line, partial(self._selections.reason, self.triangle))

    def _basis(self, options: MarginOptions) -> Basis:
        return self._line.currency.basis(options.basis())

    def __repr__(self) -> str:
        amounts = {"ultimate": self.ultimate, "unpaid": self.unpaid, "IBNR": self.ibnr}
        shown = ", ".join(f"{name} {value:,.0f}" for name, value in amounts.items() if np.isfinite(value))
        return f"Booked for {self.triangle.name}: {shown}"


def bookings_of(book: Book) -> list[Booking]:
    """Every line of a book. One that has no figure is refused, with the cause."""
    book.require_rates()
    bookings = []
    for triangle in book.triangles:
        line = book.line(triangle)
        if not line.has_figures:
            raise InputError(f"{line.spread} gives no ultimate for {triangle.name}: {line.models[line.spread]}")
        bookings.append(Booking(triangle, line, book.selections))
    return bookings


def total_of(bookings: Sequence[Booking]) -> Amounts:
    """The sum of lines on one basis, in the company's currency. It is missing where `total_notices` gives a reason."""
    if total_notices(bookings):
        return Amounts()
    return Amounts.total([booking._line.amounts.times(booking.exchange_rate) for booking in bookings])


def margin_in_words(booking: Booking, options: MarginOptions) -> str:
    """Describe the basis of a line's margin, with its own currency's rates, and any expense that it covers."""
    currency = booking._line.currency
    sentences = [options.in_words(currency.rates_in_words)]
    if currency.is_foreign:
        sentences.append(f"Amounts are in {currency.code}.")
    if booking.ulae:
        sentences.append(f"They include handling expense of {booking.ulae:{amount_format(booking.unpaid)}}.")
    if booking.ceded_unpaid:
        sentences.append("They are gross of reinsurance.")
    return " ".join(sentences)


def components_of_all(bookings: Sequence[Booking]) -> list[dict[str, Any]]:
    """Every component of these lines, each with its line's key, and its `unpaid` amount in the company's currency."""
    rows = []
    for booking in bookings:
        for component in booking._component_rows():
            unpaid = component["unpaid"] * booking.exchange_rate
            rows.append(
                booking.triangle.key | {name: component[name] for name in ("name", "kind", "why")} | {"unpaid": unpaid}
            )
    return rows


def total_notices(bookings: Sequence[Booking]) -> list[Notice]:
    """Reserves at different dates are never added up."""
    dates = {date_label(booking.triangle.valuation, booking.triangle.origin_months) for booking in bookings}
    if len(dates) == 1:
        return []
    text = f"There is no total, as the lines are valued at {' and '.join(sorted(dates))}. Give one date with --as-of."
    return [Notice("several_dates", text)]
