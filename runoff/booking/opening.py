"""What was booked at a valuation, as it is retained for the bridge from it."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.component_choices import Expense
from runoff.booking.estimates import Tail, TailsInForce
from runoff.booking.expense import expense_rate
from runoff.booking.fitted_models import expected_tail_of
from runoff.booking.line import BookedLine
from runoff.booking.selections import Choices
from runoff.booking.whole_line import PRIOR_START
from runoff.capital.basis import Basis
from runoff.capital.cash_flows import expected_payments
from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import InputError
from runoff.fitting.settings import ModelKey
from runoff.methods.exposure import elapsed_shares
from runoff.methods.tails.expected import usual_pattern

FORMAT = 2  # format 1 lacks the fields from `ages` on


@dataclass(frozen=True)
class Opening:
    """A line's booking at one valuation, in the form that is stored.

    Lists are by origin. Those of amounts are of the gross losses, and end with any reserve for the prior years.
    """

    valuation: int
    origins: list[str]
    starts: list[int]
    origin_months: int
    step: int
    last_age: int
    earned: list[float]
    paid: list[float]
    ultimate: list[float]
    payments: list[list[float]]  # expected, by period
    tails: dict[str, list[list[float]]]  # by loss or model: the growth of each origin, and the pattern
    curve: list[list[float]]
    spread: str
    choices: dict[str, Any]  # in the format of selections.yaml, with what its files held
    ages: list[int] = field(default_factory=list)
    cells: dict[str, list[list[float | None]]] = field(default_factory=dict)  # by loss: the data, by origin and age
    ulae: list[list[float]] = field(default_factory=list)  # expected payments, if there is any expense
    ceded: list[list[float]] = field(default_factory=list)  # expected recoveries, if anything is ceded
    currency: str = ""
    exchange_rates: dict[str, float] = field(default_factory=dict)  # by the company's currency: one unit's worth in it
    written: dict[str, Any] = field(default_factory=dict)  # the choices, with any that had lapsed

    @classmethod
    def of(cls, line: BookedLine, basis: Basis) -> "Opening":
        """Today's booking, for the next valuation."""
        whole = line.whole
        currency = line.currency
        has_rate = currency.of_company and np.isfinite(currency.rate)
        return cls(
            **_calendar(line.triangle),
            earned=line.estimates.earned.tolist(),
            paid=whole.gross.paid.tolist(),
            ultimate=whole.gross.ultimate.tolist(),
            payments=whole.loss_payments.tolist(),
            tails=_as_lists(line.tails()),
            curve=[list(point) for point in currency.basis(basis).curve],
            spread=str(line.spread),
            choices=as_values(_with_the_rate_of_expense(line)),
            **_cells(line.plan.triangle, [loss for loss in LOSSES if loss in line.triangle.values]),
            ulae=whole.payments_of("ulae").tolist() if line.choices.ulae else [],
            ceded=whole.payments_of("ceded").tolist() if whole.cedes else [],
            currency=currency.code,
            exchange_rates={currency.of_company: currency.rate} if has_rate else {},
            written=as_values(line.plan.written),
        )

    @classmethod
    def of_fit(cls, forecast: Forecast, basis: Basis) -> "Opening":
        """Where only a fit of paid losses was retained, as by 0.1.0, its mean stands for what was booked."""
        triangle = forecast.triangle
        key = ModelKey(forecast.model, forecast.loss)
        no_tail = Tail(np.zeros(len(triangle.origins)), usual_pattern(triangle))
        return cls(
            **_calendar(triangle),
            earned=elapsed_shares(triangle).tolist(),
            paid=forecast.latest.tolist(),
            ultimate=liability.ultimates(forecast).mean(axis=0).tolist(),
            payments=expected_payments(replace(forecast, beyond=None)).tolist(),
            tails=_as_lists({"paid": no_tail, "incurred": no_tail, key: expected_tail_of(forecast)}),
            curve=[list(point) for point in basis.curve],
            spread=str(key),
            choices={},
            **_cells(triangle, [forecast.loss]),
        )

    @classmethod
    def from_text(cls, text: str) -> "Opening":
        """Read a stored booking. One that is damaged, or of a later format, is refused."""
        try:
            values = json.loads(text)
            if (version := values.pop("format")) in range(1, FORMAT + 1):
                return cls(**values)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError(f"not a whole stored booking: {error}") from None
        raise InputError(f"of format {version}, and this version of Runoff reads up to {FORMAT}")

    @property
    def reserve(self) -> float:
        """The undiscounted reserve that was booked."""
        return sum(self.ultimate) - sum(self.paid)

    @property
    def choices_as_written(self) -> dict[str, Any]:
        """The choices with any that had lapsed, so that those are not refused at the next valuation."""
        return self.written or self.choices

    @property
    def row_starts(self) -> list[int]:
        """The first month of each row of the amounts."""
        return [*self.starts, PRIOR_START][: len(self.ultimate)]

    @property
    def spread_key(self) -> ModelKey:
        """The model that gave the opening distribution."""
        return ModelKey.parse(self.spread)

    def tails_in_force(self) -> TailsInForce:
        """The stored tails, as `BookedLine.tails` gave them."""
        return {
            owner if owner in LOSSES else ModelKey.parse(owner): Tail(np.array(growth), np.array(pattern))
            for owner, (growth, pattern) in self.tails.items()
        }

    def data(self) -> dict[str, pd.DataFrame]:
        """The amounts that were booked on, by loss, with the origins' starts down and the ages across."""
        return {loss: pd.DataFrame(rows, self.starts, self.ages, float) for loss, rows in self.cells.items()}

    def to_text(self) -> str:
        """The JSON that is stored, with the version of its format."""
        return json.dumps({"format": FORMAT, **asdict(self)}, allow_nan=False) + "\n"


def as_values(choices: Choices) -> dict[str, Any]:
    """The choices as selections.yaml would hold them, with only what was set."""
    return choices.model_dump(mode="json", exclude_unset=True)


def _with_the_rate_of_expense(line: BookedLine) -> Choices:
    """The line's choices, with the rate of an expense file typed in, as a later triangle may lack its years."""
    expense = line.choices.ulae
    if expense is None:
        return line.choices
    typed = Expense(rate=expense_rate(expense, line.plan.triangle), on_case=expense.on_case)
    return line.choices.model_copy(update={"ulae": typed})


def _calendar(triangle: Triangle) -> dict[str, Any]:
    """The fields of an `Opening` that say when and for which origins it was booked."""
    return {
        "valuation": triangle.valuation,
        "origins": list(triangle.origins),
        "starts": list(triangle.starts),
        "origin_months": triangle.origin_months,
        "step": triangle.step,
        "last_age": triangle.ages[-1],
    }


def _cells(triangle: Triangle, losses: list[str]) -> dict[str, Any]:
    """The fields of an `Opening` that hold the known amounts of these losses, with None for any other cell.

    A diagonal that was rolled forward is only an estimate, and the true one will be no restatement of it.
    """
    is_estimate = (triangle.calendar == 0) & (triangle.rolled_from is not None)
    known = {loss: np.where(is_estimate, np.nan, triangle.known(loss)) for loss in losses}
    cells = {loss: np.where(np.isnan(amounts), None, amounts).tolist() for loss, amounts in known.items()}  # type: ignore[call-overload]
    return {"ages": list(triangle.ages), "cells": cells}


def _as_lists(tails: TailsInForce) -> dict[str, list[list[float]]]:
    """Tails in their stored form."""
    return {str(owner): [tail.growth.tolist(), tail.pattern.tolist()] for owner, tail in tails.items()}
