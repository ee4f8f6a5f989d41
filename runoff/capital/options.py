"""This module defines the options of a margin, and the presets that set several together."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from runoff.capital.basis import Basis, Formula, Measure
from runoff.capital.curves.date_text import as_date
from runoff.capital.curves.read import Curve, read_curve, read_dated_curve
from runoff.capital.horizons import Horizon
from runoff.core.settings_base import Options

Method = Literal["exact", "monograph"]
ANY_DATE = "any"  # as `curve_date`: one curve is meant for triangles of several valuation dates

# Solvency II: Article 37 of Delegated Regulation 2015/35, and from 2027 its amendment by 2026/269.
# The taper is taken from secondary sources.
_ARTICLE_37 = {
    "horizon": "one-year",
    "measure": "var",
    "level": 0.995,
    "formula": "article37",
    "discounted_capital": True,
}
PRESETS: dict[str, dict[str, Any]] = {
    "solvency2-2016": _ARTICLE_37 | {"cost_of_capital": 0.06, "taper": 1.0},
    "solvency2-2027": _ARTICLE_37 | {"cost_of_capital": 0.0475, "taper": 0.96, "taper_floor": 0.5},
}
# The options that any preset sets.
PRESET_PARTS = tuple(dict.fromkeys(name for preset in PRESETS.values() for name in preset))


def preset_of(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are set by the preset which `values` name, and none if they name no known one."""
    return PRESETS.get(str(values.get("preset")), {})


class CapitalOptions(Options):
    """These are the options that one margin and a workspace's margins have in common.

    The default risk measure, rates and formula are the monograph's (Meyers 2019, section 11).

    Attributes:
        preset: Gives whichever of its parts are not given.
        measure: The risk measure of capital: tail value at risk, or value at risk.
        level: Its confidence level.
        risk_free_rate: A flat annual rate, for use without a yield curve.
        yield_curve: The path of a file of spot rates.
        currency: The curve's column, in a file of several.
        curve_date: The date that the curve is taken at, whatever its file says; or `any`.
        cost_of_capital: The risky rate less the risk-free rate.
        formula: How that cost is discounted; see `Basis.prices`.
        taper: Capital that is held in `t` years counts for `max(taper ^ t, taper_floor)`.
        taper_floor: The least that it counts for.
        discounted_capital: Whether capital covers discounted amounts.
        risk_adjustment: The level of the risk adjustment of IFRS 17, if one is wanted.
        risk_adjustment_measure: Its risk measure.
        scenarios: How many sequences of future diagonals to simulate.
        repeats: `M` of the monograph's Algorithm 3, which its method uses under the one-year horizon.
    """

    preset: Literal["solvency2-2016", "solvency2-2027"] | None = None
    measure: Measure = "tvar"
    level: float = Field(0.97, ge=0.5, le=0.9995)
    risk_free_rate: float = Field(0.04, gt=-0.2, lt=1)
    yield_curve: str | None = None
    currency: str | None = None
    curve_date: str | None = None
    cost_of_capital: float = Field(0.06, ge=0, lt=1)
    formula: Formula = "monograph"
    taper: float = Field(1.0, gt=0, le=1)
    taper_floor: float = Field(0.5, ge=0, le=1)
    discounted_capital: bool | None = None
    risk_adjustment: float | None = Field(None, ge=0.5, le=0.9995)
    risk_adjustment_measure: Measure = "var"
    scenarios: int = Field(200, ge=20, le=20_000)
    repeats: int = Field(12, ge=1, le=100)

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, values: Any) -> Any:
        """Fill in a preset's parts where they are absent or None. A typed value wins, whatever it is."""
        if not isinstance(values, Mapping):
            return values
        typed = {name: value for name, value in values.items() if value is not None or name not in PRESET_PARTS}
        return cls._implied_values(typed) | typed

    @classmethod
    def _implied_values(cls, typed: Mapping[str, Any]) -> dict[str, Any]:
        """Return the values that the typed ones imply. They beat the defaults, and give way to what is typed."""
        return preset_of(typed)

    @field_validator("curve_date", mode="before")
    @classmethod
    def _as_iso_date(cls, value: Any) -> Any:
        """Accept a date however it is written, and keep it as `2024-12-31`."""
        if value is None or value == ANY_DATE:
            return value
        date = as_date(value if isinstance(value, datetime.date) else str(value))
        if date is None:
            raise ValueError(f"give a date such as 2024-12-31, or {ANY_DATE}")
        return date.isoformat()

    @model_validator(mode="after")
    def _a_date_needs_a_curve(self) -> Self:
        if self.curve_date and not self.yield_curve:
            raise ValueError("curve_date is given, but there is no yield_curve for it to date")
        return self

    def in_words(self, rates: str = "") -> str:
        """Describe the basis in two sentences, for a report. `rates` name those that discount, if they are others."""
        measure = "TVaR" if self.measure == "tvar" else "VaR"
        amounts = ", of discounted amounts" if self.discounted_capital else ""
        taper = f", times {self.taper:g} for each year ahead, down to {self.taper_floor:g}" if self.taper < 1 else ""
        return (
            f"Capital is {measure} at {100 * self.level:g}% less the mean{amounts}. "
            f"Payments are discounted at {rates or self._rates_in_words()}, "
            f"and capital costs {self.cost_of_capital:.2%} a year above that, by the {self.formula} formula{taper}."
        )

    def basis(self, root: Path = Path()) -> Basis:
        """Build the basis that these options describe. The yield curve's path is relative to `root`."""
        curve = self._curve(root)
        return Basis(
            measure=self.measure,
            level=self.level,
            curve=curve.rates,
            cost_of_capital=self.cost_of_capital,
            formula=self.formula,
            taper=self.taper,
            taper_floor=self.taper_floor,
            date=curve.date,
            dated_by=curve.dated_by,
        )

    def _rates_in_words(self) -> str:
        rates = f"the yield curve in {self.yield_curve}" if self.yield_curve else f"{self.risk_free_rate:.2%} a year"
        if self.curve_date == ANY_DATE:
            return f"{rates} (whatever its date)"
        if self.curve_date:
            return f"{rates} (taken at {self.curve_date})"
        return rates

    def _curve(self, root: Path) -> Curve:
        """Read the yield curve, whose path is relative to `root`. A flat rate is a curve of one point."""
        if not self.yield_curve:
            return Curve(((1.0, self.risk_free_rate),))
        path = root / self.yield_curve
        if self.curve_date == ANY_DATE:
            return Curve(read_curve(path, self.currency))
        taken_at = datetime.date.fromisoformat(self.curve_date) if self.curve_date else None
        return read_dated_curve(path, self.currency, taken_at)


class MarginOptions(CapitalOptions):
    """These are the options of one margin, by one method and under one horizon.

    Attributes:
        scenarios: One margin on its own can afford more than a study of many.
        method: The method that is wanted. A model that does not allow it gets another.
        horizon: Whether capital covers the total ultimate, or next year's estimate of it.
    """

    scenarios: int = Field(400, ge=20, le=20_000)
    method: Method = "exact"
    horizon: Horizon = "ultimate"
