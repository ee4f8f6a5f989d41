"""The cost-of-capital risk margin (Meyers 2019, section 11)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from runoff.capital import emergence, exact_update, monograph_reweighting
from runoff.capital.basis import Basis
from runoff.capital.cash_flows import cash_flows
from runoff.capital.options import MarginOptions
from runoff.capital.outlook import Held, Horizon, Outlook, error_of_mean, periods_each
from runoff.capital.reserve import Reserve
from runoff.capital.risk_adjustment import risk_adjustment
from runoff.capital.tail_risk import with_tail_risk
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice, messages
from runoff.core.seeds import derive_seed
from runoff.core.triangle import Array
from runoff.errors import InputError, listed
from runoff.methods.negative_reserve import require_credible_sign
from runoff.models.base import Model

# The monograph's weights must populate a tail; the exact method's need only describe a few variances.
COLLAPSED_ESS = {"monograph": 100, "exact": 5}
LACKS = {"exact": "has no closed-form update", "monograph": "has no posterior draws to reweight"}
LARGE_MC_ERROR = 0.05
SAMPLE_PATHS = 20


@dataclass(frozen=True, eq=False)
class Margin:
    """`method` is the one that was used, which depends on the model."""

    method: str
    horizon: str
    best_estimate: float
    undiscounted: float
    discount: float  # undiscounted less discount is the best estimate
    initial_capital: float
    risk_margin: float
    risk_margin_mc_se: float
    confidence_level: float  # the chance that the discounted payments do not exceed best estimate plus margin
    risk_adjustment: float  # NaN unless a level was given
    risk_adjustment_level: float  # the chance that they do not exceed best estimate plus risk adjustment
    notices: tuple[Notice, ...]
    by_origin: pd.DataFrame = field(repr=False)  # the best estimate, and its share of any risk adjustment
    cash_flows: pd.DataFrame = field(repr=False)
    capital: pd.DataFrame = field(repr=False)  # by time: the estimate, required and released capital, and the ESS
    samples: Mapping[str, Array] = field(repr=False)  # some scenarios' paths (time, scenario), and every one's cost

    @property
    def warnings(self) -> tuple[str, ...]:
        return messages(self.notices)

    def figures(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if isinstance(value, float)}


def risk_margin(reserve: Reserve, options: MarginOptions, basis: Basis) -> Margin:
    """The mean over scenarios of the cost of holding capital until the run-off ends."""
    return risk_margins(reserve, options, [options.horizon], basis)[0][0]


def risk_margins(
    reserve: Reserve, options: MarginOptions, horizons: Sequence[Horizon], basis: Basis
) -> list[tuple[Margin, Held]]:
    """At several horizons, which share their work; each with its capital, for diversification."""
    require_credible_sign(reserve.forecast)
    views = _outlooks(reserve, options, horizons, basis)
    values = reserve.present_values(basis)
    return [
        (_margin(reserve, options, basis, horizon, view, capital, values), view.held(capital, basis))
        for horizon, view, capital in zip(horizons, views, (view.capital(basis) for view in views), strict=True)
    ]


def _margin(
    reserve: Reserve,
    options: MarginOptions,
    basis: Basis,
    horizon: Horizon,
    view: Outlook,
    capital: Array,
    values: Array,
) -> Margin:
    forecast, flows = reserve.forecast, cash_flows(reserve.forecast.triangle, reserve.payments, basis)
    adjustment = risk_adjustment(values, options)
    prices = basis.prices(len(capital), view.years_each)
    costs, best_estimate = prices @ capital, float(flows["discounted"].sum())
    margin, at_start = float(costs.mean()), error_of_mean(basis.capital(view.initial))
    if view.method in COLLAPSED_ESS:
        error = float(np.hypot(view.error(capital, prices), prices[0] * at_start))
    else:  # every year's capital comes from the same draws
        error = at_start * margin / (capital[0, 0] or 1)
    released = capital * basis.growth(len(capital), view.years_each)[:, None]
    released[:-1] -= capital[1:]
    scenarios = {"estimate": view.estimate, "capital": capital, "released": released}
    paths = _paths(view, scenarios)
    notices = _collapse(view.method, paths) + _overdue(forecast) + _of_the_options(forecast, view.method, options)
    if error > LARGE_MC_ERROR * margin:
        text = f"The margin's Monte Carlo error is {error / margin:.0%} of it; use more draws and scenarios."
        notices += (Notice("margin_noisy", text),)
    if len(basis.curve) > 1 and basis.curve[-1][0] < (len(flows) - 0.5) * forecast.triangle.step / 12:
        text = f"The yield curve ends at {basis.curve[-1][0]:g} years; its last rate is used beyond that."
        notices += (Notice("curve_too_short", text),)
    return Margin(
        method=view.method,
        horizon=horizon,
        best_estimate=best_estimate,
        undiscounted=float(flows["expected"].sum()),
        discount=float(flows["expected"].sum()) - best_estimate,
        initial_capital=float(capital[0, 0]),
        risk_margin=margin,
        risk_margin_mc_se=error,
        confidence_level=float((values.sum(axis=1) <= best_estimate + margin).mean()),
        risk_adjustment=adjustment.total,
        risk_adjustment_level=adjustment.level,
        notices=notices,
        by_origin=pd.DataFrame(
            {
                "origin": forecast.triangle.origins,
                "best_estimate": values.mean(axis=0),
                "risk_adjustment": adjustment.parts,
            }
        ),
        cash_flows=flows,
        capital=paths,
        samples={name: values[:, :SAMPLE_PATHS] for name, values in scenarios.items()} | {"cost": costs},
    )


def method_for(model: Model, wanted: str) -> str:
    return "exact" if model.only_exact else wanted if model.future else "monograph"


def _outlooks(reserve: Reserve, options: MarginOptions, horizons: Sequence[Horizon], basis: Basis) -> list[Outlook]:
    forecast, job, weights = reserve.forecast, reserve.job, reserve.weights
    seed, stride = derive_seed(job.request.seed, "margin"), periods_each(forecast.triangle.step)
    method, sizes = method_for(job.model, options.method), (options.scenarios, basis.bins)
    if job.model.future and method == "exact":
        views = exact_update.outlooks(forecast, job, weights, horizons, *sizes, seed)
    elif forecast.draws * (1 - basis.level) < 5:
        raise InputError(f"{forecast.draws:,} draws leave fewer than 5 beyond the level {basis.level}; use more draws")
    elif forecast.lognormal:
        views = [
            monograph_reweighting.outlook(forecast, weights, each, options.scenarios, options.repeats, basis.bins, seed)
            for each in horizons
        ]
    else:
        own = job.model.emergence and job.model.emergence(forecast, job.request.options, weights, stride)
        known = own or emergence.by_regression(forecast, weights, stride)
        method, years_each = known.method, stride * forecast.triangle.step / 12
        views = [emergence.outlook(known, each, *sizes, years_each) for each in horizons]
    views = [
        with_tail_risk(view, forecast, reserve.scale, each, seed) for view, each in zip(views, horizons, strict=True)
    ]
    times = len(views[0].spread)
    ratios = reserve.discounting_of_risk(basis, times, stride) if options.discounted_capital else np.ones(times)
    return [replace(view, method=method).scaled(ratios, reserve.shift - reserve.left_out) for view in views]


def _of_the_options(forecast: Forecast, method: str, options: MarginOptions) -> tuple[Notice, ...]:
    notices = []
    if method != options.method and method in LACKS:
        text = f"{forecast.model} {LACKS[options.method]}, so its margin is by the {method} method."
        notices.append(Notice("other_margin_method", text))
    if options.formula == "solvency2":
        text = (
            "The formula solvency2 is the monograph's footnote 21, and not the regulation. For Article 37, use the "
            "preset solvency2-2016 or solvency2-2027."
        )
        notices.append(Notice("formula_not_regulation", text))
    return tuple(notices)


def _paths(view: Outlook, scenarios: Mapping[str, Array]) -> pd.DataFrame:
    """Means and 5% and 95% points over scenarios. Released capital is that of the period which starts at each time."""
    columns = {"years": np.arange(len(view.ess)) * view.years_each}
    for name, values in scenarios.items():
        low, high = np.percentile(values, [5, 95], axis=1)
        columns |= {name: values.mean(axis=1), f"{name}_05": low, f"{name}_95": high}
    return pd.DataFrame(columns | {"ess": np.median(view.ess, axis=1)})


def _collapse(method: str, paths: pd.DataFrame) -> tuple[Notice, ...]:
    collapsed = paths[:-1].query(f"ess < {COLLAPSED_ESS.get(method, 0)}")
    if collapsed.empty:
        return ()
    years, ess = collapsed.iloc[0][["years", "ess"]]
    text = (
        f"The weights have collapsed: after {years:g} year(s) their median effective sample size is {ess:.0f}. "
        "Later capital, and so the margin, is understated; more draws reduce that."
    )
    return (Notice("weights_collapsed", text),)


def _overdue(forecast: Forecast) -> tuple[Notice, ...]:
    """With no tail, case reserves at the last age are paid next. Older origins may have paid them already."""
    if forecast.tail or forecast.beyond is None:
        return ()
    triangle, beyond = forecast.triangle, forecast.beyond.mean(axis=0)
    passed = np.flatnonzero((triangle.calendar[:, -1] < 0) & (np.abs(beyond) > 1e-3 * np.abs(beyond).sum()))
    if not len(passed):
        return ()
    origins = triangle.labels(passed)
    text = (
        f"Origin {listed(origins)} passed the last age before the valuation date. The "
        f"{beyond[passed].sum():,.0f} expected after that age counts as unpaid, though some may have been paid since; "
        "give the later ages if you have them, or a tail."
    )
    return (Notice("past_last_age", text, origins=origins),)
