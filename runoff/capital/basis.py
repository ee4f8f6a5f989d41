"""This module holds the economic basis of a margin: the risk measure, the rates and the price of capital."""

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

# A distribution is kept as equally likely bins. More of them resolve its tail better, and cost time and memory.
FEWEST_BINS = 1000
BINS_BEYOND_THE_LEVEL = 20
FEWEST_DRAWS_BEYOND_THE_LEVEL = 5  # with fewer, a risk measure is the accident of one or two draws
DAYS_BEFORE_MONTH_END = 4  # Easter's long weekend can put a month's last business day this far from its end
FIRST_CALENDAR_MONTH = 12 * 1000  # periods that are merely numbered are counted from year 0, so they end before this


@dataclass(frozen=True)
class Basis:
    """A basis says how capital is measured, how payments are discounted, and what holding capital costs.

    The defaults are those of the monograph (Meyers 2019, section 11).

    Attributes:
        measure: The risk measure: tail value at risk, or value at risk.
        level: Its confidence level.
        curve: Pairs of a maturity in years and its annual risk-free spot rate, ascending. One pair is a flat rate.
        cost_of_capital: The risky rate less the risk-free rate.
        formula: How the cost of capital is discounted; see `prices`.
        taper: Capital that is held in `t` years counts for `max(taper ^ t, taper_floor)`.
        taper_floor: The least that it counts for.
        date: The curve's date. Without one it can discount any valuation.
        dated_by: Where that date is stated, for a refusal.
        can_be_redated: Whether the setting `curve_date` applies to this curve, for a refusal too.
    """

    measure: Measure = "tvar"
    level: float = 0.97
    curve: tuple[tuple[float, float], ...] = ((1.0, 0.04),)
    cost_of_capital: float = 0.06
    formula: Formula = "monograph"
    taper: float = 1.0
    taper_floor: float = 0.0
    date: datetime.date | None = None
    dated_by: str = field(default="", compare=False, repr=False)
    can_be_redated: bool = field(default=True, compare=False, repr=False)

    def require_date_of(self, triangle: Triangle) -> None:
        """Refuse to discount a triangle's payments by the curve of another date than its valuation date."""
        if self.date is None or triangle.valuation <= FIRST_CALENDAR_MONTH:
            return
        if month_closed_by(self.date) == triangle.valuation:
            return
        valued_at = date_label(triangle.valuation, triangle.origin_months)
        source = f" ({self.dated_by})" if self.dated_by else ""
        otherwise = (
            f". To use this one all the same, set curve_date to {valued_at} "
            "(--curve-date, or margin.curve_date in params.yaml)"
        )
        raise InputError(
            f"the yield curve is dated {self.date}{source}, but {triangle.name} is valued at {valued_at}. Give the "
            f"curve of that date{otherwise if self.can_be_redated else ''}"
        )

    @property
    def bins(self) -> int:
        """How many equally likely values stand for a distribution, so that enough lie beyond the level."""
        return max(FEWEST_BINS, round(BINS_BEYOND_THE_LEVEL / (1 - self.level)))

    def capital(self, values: Array) -> Array:
        """Return TVaR or VaR less the mean, and never below zero, over the last axis of equally likely values."""
        if self.measure == "var":
            risk_measure = np.quantile(values, self.level, axis=-1, method="hazen").astype(float)
        else:
            risk_measure = _tail_value_at_risk(values, self.level)
        return np.maximum(risk_measure - values.mean(axis=-1, dtype=float), 0)

    def discount(self, years: Array) -> Array:
        """Return the risk-free discount factor for a payment in so many years.

        Forward rates are level between maturities, and the last spot rate holds beyond the last.
        """
        maturities, rates = np.array(self.curve).T
        log_growth_to_maturities = maturities * np.log1p(rates)
        within_curve = np.interp(years, np.append(0, maturities), np.append(0, log_growth_to_maturities))
        beyond_curve = years * np.log1p(rates[-1])
        return np.exp(-np.where(years > maturities[-1], beyond_curve, within_curve))

    def risk_free_growth(self, steps: int, years_per_step: float) -> Array:
        """Return what one unit grows to within each of the next `steps` steps, at the forward rate, `(step,)`."""
        discount = self.discount(np.arange(steps + 1) * years_per_step)
        return discount[:-1] / discount[1:]

    def prices(self, steps: int, years_per_step: float) -> Array:
        """Return today's cost of holding one unit of capital through each of the next `steps` steps, `(step,)`.

        With `r` the risky rate and `i` the risk-free one, step `t` (from 0) costs `r - i`, tapered, and divided by:

        - `(1 + r)^(t + 1)` under `monograph` (Meyers 2019, section 11);
        - `(1 + i)^t` under `solvency2`, which is the monograph's footnote 21;
        - `(1 + i)^(t + 1)` under `article37`, of Delegated Regulation 2015/35: the cost falls at the end of the year.
        """
        risk_free_growth = self.risk_free_growth(steps, years_per_step)
        risky_growth = (risk_free_growth ** (1 / years_per_step) + self.cost_of_capital) ** years_per_step
        # With no cost of capital the difference would be rounding error, and not quite zero.
        charge = risky_growth - risk_free_growth if self.cost_of_capital else np.zeros(steps)
        years_ahead = np.arange(steps) * years_per_step
        charge = charge * np.maximum(self.taper**years_ahead, self.taper_floor)
        if self.formula == "monograph":
            return charge / np.cumprod(risky_growth)
        paid_at_the_end = charge / np.cumprod(risk_free_growth)
        if self.formula == "solvency2":
            return paid_at_the_end * risk_free_growth
        return paid_at_the_end


def month_closed_by(date: datetime.date) -> int | None:
    """Return the valuation that a date stands for, in a triangle's count of months; None unless it ends a month."""
    days_left = calendar.monthrange(date.year, date.month)[1] - date.day
    return 12 * date.year + date.month if days_left <= DAYS_BEFORE_MONTH_END else None


def _tail_value_at_risk(values: Array, level: float) -> Array:
    """Average the largest `1 - level` of the values on the last axis. The value at the edge counts in part."""
    count = values.shape[-1]
    tail_count = (1 - level) * count
    whole_count = min(int(tail_count), count - 1)
    edge = count - whole_count - 1
    from_edge = np.partition(values, edge, axis=-1)[..., edge:].astype(float)
    wholly_in_tail = from_edge[..., 1:].sum(axis=-1)
    partly_in_tail = (tail_count - whole_count) * from_edge[..., 0]
    return (wholly_in_tail + partly_in_tail) / tail_count
