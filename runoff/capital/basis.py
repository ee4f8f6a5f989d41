"""The economic basis of a margin: the risk measure, the rates, and the formula that prices capital."""

import calendar
import datetime
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.periods import date_label

Measure = Literal["tvar", "var"]
Formula = Literal["monograph", "solvency2", "article37"]
BINS_IN_THE_TAIL = 20
DAYS_BEFORE_MONTH_END = 4  # Easter's long weekend can put a month's last business day this far from its end
FIRST_CALENDAR_MONTH = 12 * 1000  # periods that are merely numbered are counted from year 0


def month_closed_by(date: datetime.date) -> int | None:
    """The valuation, in a triangle's count of months, that this date stands for; None unless it is a month's end."""
    days_left = calendar.monthrange(date.year, date.month)[1] - date.day
    return 12 * date.year + date.month if days_left <= DAYS_BEFORE_MONTH_END else None


@dataclass(frozen=True)
class Basis:
    measure: Measure = "tvar"
    level: float = 0.97
    curve: tuple[tuple[float, float], ...] = ((1.0, 0.04),)  # maturity in years, annual spot rate
    cost_of_capital: float = 0.06  # the risky rate less the risk-free rate
    formula: Formula = "monograph"
    taper: float = 1.0  # capital in `t` years counts for `max(taper ^ t, taper_floor)`
    taper_floor: float = 0.0
    date: datetime.date | None = None  # the curve's; without one it can discount any valuation
    dated_by: str = field(default="", compare=False, repr=False)  # where that date is stated, for a refusal

    def require_date_of(self, triangle: Triangle) -> None:
        """Refuse to discount a triangle's payments by the curve of another date than its valuation date."""
        if self.date is None or triangle.valuation <= FIRST_CALENDAR_MONTH:
            return
        if month_closed_by(self.date) == triangle.valuation:
            return
        valued_at = date_label(triangle.valuation, triangle.origin_months)
        source = f" ({self.dated_by})" if self.dated_by else ""
        raise InputError(
            f"the yield curve is dated {self.date}{source}, but {triangle.name} is valued at {valued_at}. Give the "
            f"curve of that date. To use this one all the same, set curve_date to {valued_at} "
            "(--curve-date, or margin.curve_date in params.yaml)"
        )

    @property
    def bins(self) -> int:
        """How many equally likely values stand for a distribution."""
        return max(1000, round(BINS_IN_THE_TAIL / (1 - self.level)))

    def capital(self, values: Array) -> Array:
        """TVaR or VaR less the mean, and never below zero, over the last axis of equally likely values."""
        n = values.shape[-1]
        if self.measure == "var":
            measure = np.quantile(values, self.level, axis=-1, method="hazen").astype(float)
        else:
            tail = (1 - self.level) * n
            whole = min(int(tail), n - 1)
            top = np.partition(values, n - whole - 1, axis=-1)[..., n - whole - 1 :].astype(float)
            measure = (top[..., 1:].sum(axis=-1) + (tail - whole) * top[..., 0]) / tail
        return np.maximum(measure - values.mean(axis=-1, dtype=float), 0)

    def discount(self, years: Array) -> Array:
        """Forward rates are level between maturities, and the last spot rate holds beyond the last."""
        maturity, rate = np.array(self.curve).T
        inside = np.interp(years, np.append(0, maturity), np.append(0, maturity * np.log1p(rate)))
        return np.exp(-np.where(years > maturity[-1], years * np.log1p(rate[-1]), inside))

    def growth(self, periods: int, years_each: float) -> Array:
        """What one unit grows to in each period, at the risk-free forward rate."""
        discount = self.discount(np.arange(periods + 1) * years_each)
        return discount[:-1] / discount[1:]

    def prices(self, periods: int, years_each: float) -> Array:
        """Today's cost of holding one unit of capital through each period `t`.

        It is `r - i` divided by `(1 + r)^(t + 1)` in the monograph, by `(1 + i)^t` in its footnote 21 on Solvency II,
        and by `(1 + i)^(t + 1)` where the cost falls at the end of the year.
        """
        risk_free = self.growth(periods, years_each)
        risky = (risk_free ** (1 / years_each) + self.cost_of_capital) ** years_each
        charge = risky - risk_free if self.cost_of_capital else np.zeros(periods)
        charge = charge * np.maximum(self.taper ** (np.arange(periods) * years_each), self.taper_floor)
        if self.formula == "monograph":
            return charge / np.cumprod(risky)
        return charge / np.cumprod(risk_free) * (risk_free if self.formula == "solvency2" else 1)
