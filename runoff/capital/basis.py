"""The economic basis of a margin: the risk measure, the rates, and the formula that prices capital."""

from dataclasses import dataclass

import numpy as np

from runoff.triangle import Array


@dataclass(frozen=True)
class Basis:
    level: float = 0.97
    risk_free_rate: float = 0.04
    cost_of_capital: float = 0.06  # the risky rate less the risk-free rate

    @property
    def bins(self) -> int:
        """How many equally likely values stand for a distribution."""
        return max(1000, round(20 / (1 - self.level)))

    def capital(self, values: Array) -> Array:
        """TVaR less the mean, over the last axis of equally likely values."""
        n = values.shape[-1]
        tail = (1 - self.level) * n
        whole = min(int(tail), n - 1)
        top = np.partition(values, n - whole - 1, axis=-1)[..., n - whole - 1 :].astype(float)
        measure = (top[..., 1:].sum(axis=-1) + (tail - whole) * top[..., 0]) / tail
        return measure - values.mean(axis=-1, dtype=float)

    def discount(self, years: Array) -> Array:
        return (1 + self.risk_free_rate) ** -years

    def prices(self, periods: int, years_each: float) -> Array:
        """Today's cost of holding one unit of capital through each period: `(r - i) / (1 + r)^(t + 1)`."""
        risk_free = np.full(periods, (1 + self.risk_free_rate) ** years_each)
        risky = np.full(periods, (1 + self.risk_free_rate + self.cost_of_capital) ** years_each)
        return (risky - risk_free) / np.cumprod(risky)
