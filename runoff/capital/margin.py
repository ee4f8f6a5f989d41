"""The cost-of-capital risk margin (Meyers 2019, section 11)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from runoff.capital import exact_update, monograph_reweighting
from runoff.capital.basis import Basis, Formula, Measure
from runoff.capital.cash_flows import cash_flows, present_values
from runoff.capital.outlook import Horizon, Outlook
from runoff.capital.tail_risk import with_tail_risk
from runoff.capital.yield_curve import read_curve
from runoff.core.forecast import Forecast
from runoff.core.seeds import derive_seed
from runoff.core.settings_base import Options
from runoff.core.triangle import Array
from runoff.errors import InputError, listed
from runoff.fitting.job import Job
from runoff.models.base import Model

Method = Literal["exact", "monograph"]
# The monograph's weights must populate a tail; the exact method's need only describe a few variances.
COLLAPSED_ESS = {"monograph": 100, "exact": 5}
LACKS = {"exact": "has no closed-form update", "monograph": "has no posterior draws to reweight"}
LARGE_MC_ERROR = 0.05
SAMPLE_PATHS = 20


class CapitalOptions(Options):
    measure: Measure = "tvar"
    level: float = Field(0.97, ge=0.5, le=0.9995)
    risk_free_rate: float = Field(0.04, gt=-0.2, lt=1)
    yield_curve: str | None = None
    cost_of_capital: float = Field(0.06, ge=0, lt=1)
    formula: Formula = "monograph"
    scenarios: int = Field(200, ge=20, le=20_000)
    repeats: int = Field(12, ge=1, le=100)

    def in_words(self) -> str:
        rates = f"the yield curve in {self.yield_curve}" if self.yield_curve else f"{self.risk_free_rate:.2%} a year"
        return (
            f"Capital is {'TVaR' if self.measure == 'tvar' else 'VaR'} at {100 * self.level:g}% less the mean. "
            f"Payments are discounted at {rates}, and capital costs {self.cost_of_capital:.2%} a year above that, "
            f"by the {self.formula} formula."
        )

    def basis(self, root: Path = Path()) -> Basis:
        curve = read_curve(root / self.yield_curve) if self.yield_curve else ((1.0, self.risk_free_rate),)
        return Basis(self.measure, self.level, curve, self.cost_of_capital, self.formula)


class MarginOptions(CapitalOptions):
    """For one margin on its own, which can afford more scenarios than a study."""

    scenarios: int = Field(400, ge=20, le=20_000)
    method: Method = "exact"
    horizon: Horizon = "ultimate"


@dataclass(frozen=True, eq=False)
class Margin:
    """`method` is the one that was used: a model with no closed-form update gets `monograph`."""

    method: str
    horizon: str
    best_estimate: float
    undiscounted: float
    discount: float  # undiscounted less discount is the best estimate
    initial_capital: float
    risk_margin: float
    risk_margin_mc_se: float
    confidence_level: float  # the chance that the discounted payments do not exceed best estimate plus margin
    warnings: tuple[str, ...]
    cash_flows: pd.DataFrame = field(repr=False)
    capital: pd.DataFrame = field(repr=False)  # by time: the estimate, required and released capital, and the ESS
    samples: Mapping[str, Array] = field(repr=False)  # some scenarios' paths (time, scenario), and every one's cost

    def figures(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if isinstance(value, float)}


def risk_margin(forecast: Forecast, job: Job, options: MarginOptions, basis: Basis) -> Margin:
    """The mean over scenarios of the cost of holding capital until the run-off ends."""
    flows = cash_flows(forecast, basis)
    method, view = method_for(job.model, options.method), outlook(forecast, job, options, basis)
    capital = view.capital(basis)
    prices = basis.prices(len(capital), view.years_each)
    costs, best_estimate = prices @ capital, float(flows["discounted"].sum())
    margin = float(costs.mean())
    error = float(np.hypot(_error_of_mean(costs), prices[0] * _error_of_mean(basis.capital(view.initial))))
    released = capital * basis.growth(len(capital), view.years_each)[:, None]
    released[:-1] -= capital[1:]
    scenarios = {"estimate": view.estimate, "capital": capital, "released": released}
    paths = _paths(view, scenarios)
    warnings = _collapse(method, paths)
    warnings += _overdue(forecast)
    if method != options.method:
        warnings += (f"{forecast.model} {LACKS[options.method]}, so its margin is by the {method} method.",)
    if error > LARGE_MC_ERROR * margin:
        warnings += (f"The margin's Monte Carlo error is {error / margin:.0%} of it; use more draws and scenarios.",)
    if len(basis.curve) > 1 and basis.curve[-1][0] < (len(flows) - 0.5) * forecast.triangle.step / 12:
        warnings += (f"The yield curve ends at {basis.curve[-1][0]:g} years; its last rate is used beyond that.",)
    return Margin(
        method=method,
        horizon=options.horizon,
        best_estimate=best_estimate,
        undiscounted=float(flows["expected"].sum()),
        discount=float(flows["expected"].sum()) - best_estimate,
        initial_capital=float(capital[0, 0]),
        risk_margin=margin,
        risk_margin_mc_se=error,
        confidence_level=float((present_values(forecast, basis) <= best_estimate + margin).mean()),
        warnings=warnings,
        cash_flows=flows,
        capital=paths,
        samples={name: values[:, :SAMPLE_PATHS] for name, values in scenarios.items()} | {"cost": costs},
    )


def method_for(model: Model, wanted: str) -> str:
    return "exact" if model.only_exact else wanted if model.future else "monograph"


def outlook(
    forecast: Forecast, job: Job, options: MarginOptions, basis: Basis, particles: int | None = None
) -> Outlook:
    """The exact method takes every distinct posterior draw as a particle, unless `particles` asks for fewer."""
    seed = derive_seed(job.request.seed, "margin")
    if job.model.future and method_for(job.model, options.method) == "exact":
        future = partial(job.model.future, forecast, job.request.options)
        view = exact_update.outlook(
            forecast, future, options.horizon, options.scenarios, particles or forecast.draws, basis.bins, seed
        )
    elif forecast.lognormal is None:
        raise InputError(f"a risk margin needs a lognormal model such as csr or ipi, which {forecast.model} is not")
    elif forecast.draws * (1 - basis.level) < 5:
        raise InputError(f"{forecast.draws:,} draws leave fewer than 5 beyond the level {basis.level}; use more draws")
    else:
        view = monograph_reweighting.outlook(
            forecast, options.horizon, options.scenarios, options.repeats, basis.bins, seed
        )
    return with_tail_risk(view, forecast, options.horizon, seed)


def _error_of_mean(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))


def _paths(view: Outlook, scenarios: Mapping[str, Array]) -> pd.DataFrame:
    """Means and 5% and 95% points over scenarios. Released capital is that of the period which starts at each time."""
    columns = {"years": np.arange(len(view.ess)) * view.years_each}
    for name, values in scenarios.items():
        low, high = np.percentile(values, [5, 95], axis=1)
        columns |= {name: values.mean(axis=1), f"{name}_05": low, f"{name}_95": high}
    return pd.DataFrame(columns | {"ess": np.median(view.ess, axis=1)})


def _collapse(method: str, paths: pd.DataFrame) -> tuple[str, ...]:
    collapsed = paths[:-1].query(f"ess < {COLLAPSED_ESS[method]}")
    if collapsed.empty:
        return ()
    years, ess = collapsed.iloc[0][["years", "ess"]]
    return (
        f"The weights have collapsed: after {years:g} year(s) their median effective sample size is {ess:.0f}. "
        "Later capital, and so the margin, is understated; more draws reduce that.",
    )


def _overdue(forecast: Forecast) -> tuple[str, ...]:
    """With no tail, case reserves at the last age are paid next. Older origins may have paid them already."""
    if forecast.tail or forecast.beyond is None:
        return ()
    triangle, beyond = forecast.triangle, forecast.beyond.mean(axis=0)
    passed = np.flatnonzero((triangle.calendar[:, -1] < 0) & (np.abs(beyond) > 1e-3 * np.abs(beyond).sum()))
    if not len(passed):
        return ()
    return (
        f"Origin {listed([triangle.origins[w] for w in passed])} passed the last age before the valuation date. The "
        f"{beyond[passed].sum():,.0f} expected after that age counts as unpaid, though some may have been paid since; "
        "give the later ages if you have them, or a tail.",
    )
