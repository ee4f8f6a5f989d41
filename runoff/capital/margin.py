"""The cost-of-capital risk margin (Meyers 2019, section 11)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import stats

from runoff.capital import monograph
from runoff.capital.basis import Basis
from runoff.capital.cash_flows import cash_flows
from runoff.capital.outlook import Outlook
from runoff.errors import InputError
from runoff.forecast import Forecast
from runoff.options import Options
from runoff.triangle import Array


class MarginSettings(Options):
    models: tuple[str, ...] = ("csr", "ipi")
    method: Literal["monograph"] = "monograph"
    scenarios: int = Field(400, ge=20, le=20_000)
    level: float = Field(0.97, ge=0.5, le=0.999)
    risk_free_rate: float = Field(0.04, gt=-0.2, lt=1)
    cost_of_capital: float = Field(0.06, ge=0, lt=1)

    @property
    def basis(self) -> Basis:
        return Basis(self.level, self.risk_free_rate, self.cost_of_capital)


@dataclass(frozen=True, eq=False)
class Margin:
    figures: dict[str, float]
    cash_flows: pd.DataFrame
    estimate: Array  # (time, scenario)
    capital: Array  # (time, scenario)

    def paths(self) -> pd.DataFrame:
        """The mean and the 5% and 95% points of the capital at each time."""
        low, high = np.percentile(self.capital, [5, 95], axis=1)
        times = np.arange(len(low))
        return pd.DataFrame(
            {"time": times, "capital": self.capital.mean(axis=1), "capital_05": low, "capital_95": high}
        )


def risk_margin(forecast: Forecast, settings: MarginSettings, seed: int) -> Margin:
    """The mean over scenarios of the cost of holding TVaR less the mean until the run-off ends."""
    basis, view = settings.basis, outlook(forecast, settings, seed)
    capital, flows = basis.capital(view.spread), cash_flows(forecast, basis)
    prices = basis.prices(len(capital), view.years_each)
    costs, initial = prices @ capital, basis.capital(view.initial)
    errors = stats.sem(costs), prices[0] * stats.sem(initial)
    figures = {
        "best_estimate": flows["discounted"].sum(),
        "undiscounted": flows["expected"].sum(),
        "initial_capital": capital[0, 0],
        "risk_margin": costs.mean(),
        "risk_margin_mc_se": np.hypot(*errors),
    }
    return Margin({name: float(value) for name, value in figures.items()}, flows, view.estimate, capital)


def outlook(forecast: Forecast, settings: MarginSettings, seed: int) -> Outlook:
    if forecast.loss != "paid":
        raise InputError("a risk margin needs a model of paid losses, as it discounts payments")
    return monograph.outlook(forecast, settings.scenarios, settings.basis.bins, np.random.default_rng(seed))
