"""What `runoff.book` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking import exhibits
from runoff.booking.booked import Booked
from runoff.booking.selections_file import Selections
from runoff.booking.sensitivities import sensitivities
from runoff.capital.cash_flows import cash_flows
from runoff.capital.margin import Margin, risk_margin
from runoff.capital.options import MarginOptions
from runoff.core.settings_base import parse
from runoff.core.triangle import MEASURES, Array, Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.intake.periods import date_label
from runoff.methods.findings import ratios_of


@dataclass(frozen=True, eq=False, repr=False)
class Booking:
    """Made by `runoff.book`. An amount that needs a measure which the triangle lacks is NaN."""

    triangle: Triangle
    warnings: tuple[str, ...]
    _booked: Booked
    _jobs: Mapping[str, Job]
    _selections: Selections

    @property
    def ultimate(self) -> float:
        return self._totals["ultimate"]

    @property
    def unpaid(self) -> float:
        return self._totals["unpaid"]

    @property
    def ibnr(self) -> float:
        return self._totals["ibnr"]

    @property
    def spread(self) -> str:
        """The model whose distribution is moved to the booked ultimates, as `name:loss`."""
        return self._booked.spread

    @property
    def status(self) -> str:
        """That of the spread: `ok`, `unconverged`, `unstable` or `failed`."""
        forecast = self._booked.forecasts.get(self.spread)
        return forecast.status if forecast else "failed"

    @cached_property
    def findings(self) -> tuple[str, ...]:
        """What the triangle says against the chain ladder."""
        return tuple(exhibits.diagnosis(self._booked.estimates))

    def summary(self) -> pd.DataFrame:
        """By origin and in a last row `Total`: premium, paid, case, each method's ultimate, and what is booked."""
        table = exhibits.by_origin(self._booked).set_index("origin")
        return pd.concat([table, pd.DataFrame([self._totals], pd.Index(["Total"], name="origin"))])

    def against_models(self) -> pd.DataFrame:
        """Where the booked reserve lies in each model's own distribution."""
        return exhibits.against_models(self._booked)

    def reserve_draws(self, by_origin: bool = False) -> Array:
        """Simulated unpaid amounts, whose mean is the booked one: `(draw,)` in total, or `(draw, origin)`."""
        draws = self._booked.reserve_draws()
        return draws if by_origin else draws.sum(axis=1)

    def factors(self, measure: str = "paid") -> pd.DataFrame:
        """Link ratios, with their averages, the selected factors and the factors to ultimate beneath."""
        if measure not in MEASURES[:3]:
            raise InputError(f"there are factors for paid, incurred and count, not for {measure!r}")
        return exhibits.factor_table(self._booked.estimates, measure)

    def ratios(self) -> dict[str, pd.DataFrame]:
        """`paid_over_incurred`, `closure_rate` and `average_case`, as far as the data give them."""
        frame = self.triangle.to_frame()
        return {name: pd.DataFrame(each, frame.index, frame.columns) for name, each in ratios_of(self.triangle).items()}

    def cash_flows(self, **basis: Any) -> pd.DataFrame:
        return cash_flows(self.triangle, self._booked.payments, parse(MarginOptions, basis).basis())

    def margin(self, **options: Any) -> Margin:
        """As `Result.margin`, on the booked reserve."""
        chosen = parse(MarginOptions, options)
        return risk_margin(self._booked.reserve(self._jobs), chosen, chosen.basis())

    def sensitivities(self, **basis: Any) -> pd.DataFrame:
        return sensitivities(self._booked, parse(MarginOptions, basis).basis())

    def to_dict(self) -> dict[str, Any]:
        """What `runoff book --json` prints."""
        return {
            **self.triangle.key,
            "valuation": date_label(self.triangle.valuation, self.triangle.origin_months),
            **self._totals,
            "spread": self.spread,
            "by_origin": exhibits.by_origin(self._booked).to_dict("records"),
            "models": self.against_models().to_dict("records"),
            "selections": self._selections.judgements(self.triangle),
            "findings": list(self.findings),
            "warnings": list(self.warnings),
        }

    @cached_property
    def _totals(self) -> dict[str, float]:
        return exhibits.totals(self._booked, exhibits.by_origin(self._booked))

    def __repr__(self) -> str:
        amounts = {"ultimate": self.ultimate, "unpaid": self.unpaid, "IBNR": self.ibnr}
        shown = ", ".join(f"{name} {value:,.0f}" for name, value in amounts.items() if np.isfinite(value))
        return f"Booked for {self.triangle.name}: {shown}"
