"""`Line` holds what a report needs of one booked line. It keeps no fit, so a book of many lines stays small."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from runoff.booking.components import Component
from runoff.booking.currency import Currency
from runoff.booking.estimates import Estimates
from runoff.booking.line import BookedLine, Selection
from runoff.booking.methods import Candidate
from runoff.booking.totals import Amounts
from runoff.capital.basis import Basis
from runoff.capital.reserve import present_value_by_origin
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.fitting.settings import ModelKey
from runoff.report.exhibits import unit_in_words


@dataclass(frozen=True, eq=False)
class Line:
    """One line's figures for its pages and its sheet. Arrays are of its triangle by origin, unless they are draws.

    Attributes:
        triangle: With any outcomes, and less what is set aside.
        estimates: The workings of the methods.
        basis: What its payments are discounted on.
        spread: The model that gives its distribution.
        selected: What is selected for each origin.
        amounts: The booked totals of the whole line.
        premium: As earned.
        paid: The latest diagonal.
        incurred: The latest diagonal.
        base: What the reserve is on top of.
        ultimate: As booked.
        candidates: The ultimates of each method and model.
        draws: Of the booked reserve in total, `(draw,)`. None if the spread failed.
        unmoved_draws: Of the spread's reserve, before it was moved to what is booked, plus the other gross losses.
        best_estimate: None where there are no cash flows.
        model_payments: What each paid model that has a weight expects, `(origin, period)`.
        currency: The line's own.
        labels: The origins, and then any prior years.
        components: The triangle's reserve, and all that is beside it. Their arrays are by `labels`.
        beside_triangle: What losses set aside and loads add to the triangle's reserve.
        signed: Its ultimates at earlier closes, by date and then by `labels`. `build.concluded` fills them in.
    """

    triangle: Triangle
    estimates: Estimates
    basis: Basis
    spread: ModelKey
    selected: Sequence[Selection]
    amounts: Amounts
    premium: Array
    paid: Array
    incurred: Array
    base: Array
    ultimate: Array
    candidates: Mapping[Candidate, Array]
    draws: Array | None
    unmoved_draws: Array | None
    best_estimate: Array | None
    model_payments: Mapping[ModelKey, Array]
    currency: Currency
    labels: tuple[str, ...]
    components: Sequence[Component]
    beside_triangle: float
    signed: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, triangle: Triangle, line: BookedLine, basis: Basis) -> "Line":
        """Take the figures of a booked line. `triangle` is the line's own, but with any outcomes."""
        basis = line.currency.basis(basis)
        best_estimate = None
        with suppress(InputError):
            best_estimate = present_value_by_origin(triangle, line.payments, basis)
        has_a_model = line.spread in line.fitted and line.choices.spread.cv is None
        has_other_losses = line.choices.set_aside or line.choices.loads
        beside_triangle = line.amounts.reserve - line.triangle_reserve if has_other_losses else 0.0
        whole = line.whole
        paid_models = [key for key in line.fitted if key in line.weighted and key.loss == "paid"]
        return cls(
            triangle=triangle,
            estimates=line.estimates,
            basis=basis,
            spread=line.spread,
            selected=line.selected,
            amounts=line.amounts,
            premium=line.premium,
            paid=line.paid,
            incurred=line.incurred,
            base=line.base,
            ultimate=line.ultimate,
            candidates=line.candidates,
            draws=whole.draws().sum(axis=1) if line.has_range else None,
            unmoved_draws=line.model_reserves(line.spread).sum(axis=1) + beside_triangle if has_a_model else None,
            best_estimate=best_estimate,
            model_payments={key: line.fitted[key].payments for key in paid_models},
            currency=line.currency,
            labels=whole.labels,
            components=whole.components,
            beside_triangle=beside_triangle,
        )

    @property
    def name(self) -> str:
        return " ".join(filter(None, [self.triangle.line, self.triangle.group])) or "The triangle"

    def unit(self, of_company: str) -> str:
        """What its amounts are in: the company's unit, unless it has a currency of its own."""
        return unit_in_words(self.currency.code) if self.currency.is_foreign else of_company

    @property
    def usable_candidates(self) -> dict[Candidate, Array]:
        """The ultimates of the methods and models that give a figure for at least one origin."""
        return {name: ultimates for name, ultimates in self.candidates.items() if np.isfinite(ultimates).any()}
