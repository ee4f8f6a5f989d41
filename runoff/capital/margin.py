"""This module computes the cost-of-capital risk margin (Meyers 2019, section 11).

The margin is the cost of holding capital until the run-off ends, averaged over *scenarios*: simulated sequences of
future diagonals. Time counts yearly steps from the valuation date, which is time 0.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from runoff.capital import emergence, exact_update, margin_notices, monograph_reweighting, own_risk
from runoff.capital.basis import FEWEST_DRAWS_BEYOND_THE_LEVEL, Basis
from runoff.capital.cash_flows import cash_flows
from runoff.capital.horizons import Horizon, periods_per_step, years_per_step
from runoff.capital.line_capital import LineCapital
from runoff.capital.options import MarginOptions
from runoff.capital.projection import RiskProjection
from runoff.capital.reserve import Reserve
from runoff.capital.risk_adjustment import risk_adjustment
from runoff.capital.sampling import error_of_mean
from runoff.capital.tail_risk import with_tail_risk
from runoff.core.notice import Notice, messages
from runoff.core.seeds import derive_seed
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.methods.negative_reserve import require_credible_sign
from runoff.models.base import Emergence, Model

REWEIGHTING_METHODS = ("exact", "monograph")  # their later capital comes from scenarios, and not from today's draws
SAMPLE_PATHS = 20  # the scenarios whose paths are kept for plots


@dataclass(frozen=True, eq=False)
class Margin:
    """A reserve's best estimate and cost-of-capital risk margin, with the cash flows and capital behind them.

    `Result.margin` and `Booking.margin` return one. Amounts are in the triangle's currency.

    Attributes:
        method: The method that was used, which depends on the model: `exact`, `monograph`, `merz_wuthrich`,
            `re_reserving` or `regression`; or `typed`, for a line whose range is a typed `cv`.
        horizon: What capital covers: the total ultimate under `ultimate`, or next year's estimate of it under
            `one-year`.
        best_estimate: The present value of the expected payments.
        undiscounted: The sum of the expected payments.
        discount: `undiscounted` less `best_estimate`.
        initial_capital: The capital that is required at the valuation date.
        risk_margin: The cost of holding capital until the run-off ends, averaged over the scenarios.
        risk_margin_mc_se: The Monte Carlo standard error of `risk_margin`.
        confidence_level: The chance that the discounted payments do not exceed best estimate plus risk margin.
        risk_adjustment: The risk adjustment of IFRS 17. It is NaN unless its level was given.
        risk_adjustment_level: The chance that the discounted payments do not exceed best estimate plus risk
            adjustment, or NaN if there is none.
        notices: What to know before relying on the margin, each with a code and a message.
        by_origin: A row for each `origin`, with its `best_estimate` and its share of any `risk_adjustment`.
        cash_flows: A row for each future period: its number from 1 (`time`), its last day (`ending`), and its
            payment, both `expected` and `discounted`.
        capital: A row for each assessment of capital, `years` after the valuation date. It has the mean over the
            scenarios of the expected ultimate (`estimate`), the required `capital`, and the capital `released` over
            the year that starts then; their 5% and 95% points, such as `capital_05` and `capital_95`; and the median
            effective sample size of the weights (`ess`).
        samples: The first 20 scenarios' paths of `estimate`, `capital` and `released`, each an array of
            `(time, scenario)`; and every scenario's `cost` of capital.

    Example:
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> margin = runoff.fit(triangle, "mack").margin()
        >>> margin.method, margin.horizon
        ('merz_wuthrich', 'ultimate')
        >>> 0 < margin.risk_margin < margin.best_estimate < margin.undiscounted
        True
        >>> list(margin.cash_flows.columns)
        ['time', 'ending', 'expected', 'discounted']
    """

    method: str
    horizon: str
    best_estimate: float
    undiscounted: float
    discount: float
    initial_capital: float
    risk_margin: float
    risk_margin_mc_se: float
    confidence_level: float
    risk_adjustment: float
    risk_adjustment_level: float
    notices: tuple[Notice, ...]
    by_origin: pd.DataFrame = field(repr=False)
    cash_flows: pd.DataFrame = field(repr=False)
    capital: pd.DataFrame = field(repr=False)
    samples: Mapping[str, Array] = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The message of each of the `notices`.

        Example:
            >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
            >>> margin = runoff.fit(triangle, "mack").margin(formula="solvency2")
            >>> print(margin.warnings[0].split(". ")[0])
            The formula solvency2 is the monograph's footnote 21, and not the regulation
        """
        return messages(self.notices)

    def figures(self) -> dict[str, float]:
        """Collect the margin's single numbers, as for a row of a table.

        Returns:
            Each attribute from `best_estimate` to `risk_adjustment_level`, by its name.

        Example:
            >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
            >>> figures = runoff.fit(triangle, "mack").margin(risk_adjustment=0.75).figures()
            >>> list(figures)[:5]
            ['best_estimate', 'undiscounted', 'discount', 'initial_capital', 'risk_margin']
            >>> round(figures["risk_adjustment_level"], 2)
            0.75
        """
        return {name: value for name, value in vars(self).items() if isinstance(value, float)}


class MarginAndCapital(NamedTuple):
    """This is a line's margin, with its capital in the form that diversification needs."""

    margin: Margin
    line_capital: LineCapital


def risk_margin(reserve: Reserve, options: MarginOptions, basis: Basis) -> Margin:
    """Compute a reserve's margin under the horizon of `options`. The arguments are as for `risk_margins`."""
    (result,) = risk_margins(reserve, options, [options.horizon], basis)
    return result.margin


def risk_margins(
    reserve: Reserve, options: MarginOptions, horizons: Sequence[Horizon], basis: Basis
) -> list[MarginAndCapital]:
    """Compute a reserve's margin under each of several horizons, which share their work.

    Args:
        reserve: The expected payments, and the model that gives their errors.
        options: The method, its sample sizes, and any risk adjustment. Their `horizon` is not used.
        horizons: One result is returned for each.
        basis: The risk measure, the yield curve and the cost of capital.
    """
    if reserve.forecast:
        require_credible_sign(reserve.forecast)
    projections = _project_reserve(reserve, options, horizons, basis)
    present_values = reserve.present_values(basis)
    results = []
    for horizon, projection in zip(horizons, projections, strict=True):
        capital = projection.capital(basis)
        margin = _build_margin(reserve, options, basis, horizon, projection, capital, present_values)
        results.append(MarginAndCapital(margin, projection.line_capital(capital, basis)))
    return results


def method_for(model: Model, wanted: str) -> str:
    """Choose between `exact` and `monograph`: the one that is `wanted`, unless the model allows only the other."""
    if model.only_exact:
        return "exact"
    has_closed_form_update = model.future is not None
    return wanted if has_closed_form_update else "monograph"


def _project_reserve(
    reserve: Reserve, options: MarginOptions, horizons: Sequence[Horizon], basis: Basis
) -> list[RiskProjection]:
    """Project the reserve's risk under each horizon: the model's, and then each that is typed."""
    if reserve.job:
        projections = _project_model(reserve, reserve.job, options, horizons, basis)
    else:
        _require_draws(len(reserve.draws()), basis)
        projections = [own_risk.without_risk(reserve, options.scenarios, basis)] * len(horizons)
    discounted_by = basis if options.discounted_capital else None
    for number, risk in enumerate(reserve.own_risks):
        projections = [
            own_risk.with_own_risk(projection, reserve, risk, horizon, discounted_by, seed=number)
            for projection, horizon in zip(projections, horizons, strict=True)
        ]
    return projections


def _project_model(
    reserve: Reserve, job: Job, options: MarginOptions, horizons: Sequence[Horizon], basis: Basis
) -> list[RiskProjection]:
    """Project the model's risk under each horizon: to the last age, through the tail, and discounted if asked."""
    seed = derive_seed(job.request.seed, "margin")
    to_last_age = _project_to_last_age(reserve, job, options, horizons, basis, seed)
    projections = [
        with_tail_risk(projection, reserve.fitted, reserve.scale, horizon, seed)
        for projection, horizon in zip(to_last_age, horizons, strict=True)
    ]
    times = len(projections[0].distributions)
    discounts = reserve.capital_discounts(basis, times) if options.discounted_capital else np.ones(times)
    return [projection.scaled(discounts, reserve.shift - reserve.left_out) for projection in projections]


def _project_to_last_age(
    reserve: Reserve, job: Job, options: MarginOptions, horizons: Sequence[Horizon], basis: Basis, seed: int
) -> list[RiskProjection]:
    """Project the risk within the triangle under each horizon, by the method that the model allows."""
    forecast = reserve.fitted
    model = job.model
    weights = reserve.weights
    scenarios = options.scenarios
    if model.future and method_for(model, options.method) == "exact":
        return exact_update.project(forecast, job, weights, horizons, scenarios, basis.bins, seed)

    _require_draws(forecast.draws, basis)  # the other methods have only the fit's draws to measure capital on
    if forecast.lognormal:
        return [
            monograph_reweighting.project(forecast, weights, horizon, scenarios, options.repeats, basis.bins, seed)
            for horizon in horizons
        ]
    estimates = _emergence_of(reserve, job)
    step_years = years_per_step(forecast.triangle)
    return [emergence.project(estimates, horizon, scenarios, basis.bins, step_years) for horizon in horizons]


def _require_draws(draws: int, basis: Basis) -> None:
    if draws * (1 - basis.level) < FEWEST_DRAWS_BEYOND_THE_LEVEL:
        raise InputError(
            f"{draws:,} draws leave fewer than {FEWEST_DRAWS_BEYOND_THE_LEVEL} beyond the level {basis.level}; "
            "use more draws"
        )


def _emergence_of(reserve: Reserve, job: Job) -> Emergence:
    """Find how the ultimate comes to be known: by the model's own rule if it has one for this fit, or by regression."""
    stride = periods_per_step(reserve.triangle)
    if job.model.emergence:
        by_model = job.model.emergence(reserve.fitted, job.request.options, reserve.weights, stride)
        if by_model:
            return by_model
    return emergence.by_regression(reserve.fitted, reserve.weights, stride)


def _build_margin(
    reserve: Reserve,
    options: MarginOptions,
    basis: Basis,
    horizon: Horizon,
    projection: RiskProjection,
    capital: Array,
    present_values: Array,
) -> Margin:
    """Price one horizon's capital, and gather every figure, table and notice of its margin.

    `capital` is what `projection` requires, `(time, scenario)`. `present_values` are the reserve's discounted
    payments, `(draw, origin)`.
    """
    forecast = reserve.forecast
    flows = cash_flows(reserve.triangle, reserve.payments, basis)
    best_estimate = float(flows["discounted"].sum())
    undiscounted = float(flows["expected"].sum())
    adjustment = risk_adjustment(present_values, options)
    by_origin = pd.DataFrame(
        {
            "origin": reserve.rows,
            "best_estimate": present_values.mean(axis=0),
            "risk_adjustment": adjustment.parts,
        }
    )

    prices = basis.prices(len(capital), projection.years_per_step)
    costs = prices @ capital
    margin = float(costs.mean())
    error = _monte_carlo_error(margin, projection, capital, prices, basis)

    released = _released_capital(capital, basis, projection.years_per_step)
    paths = {"estimate": projection.estimate, "capital": capital, "released": released}
    capital_table = _capital_table(projection, paths)
    sample_paths = {name: values[:, :SAMPLE_PATHS] for name, values in paths.items()}

    notices = (
        *margin_notices.collapsed_weights(projection.method, capital_table),
        *(margin_notices.origins_past_last_age(forecast) if forecast else ()),
        *(margin_notices.other_method(forecast.model, projection.method, options) if forecast else ()),
        *margin_notices.misleading_formula(options),
        *margin_notices.noisy_margin(margin, error),
        *margin_notices.short_curve(basis, reserve.triangle, len(flows)),
    )
    return Margin(
        method=projection.method,
        horizon=horizon,
        best_estimate=best_estimate,
        undiscounted=undiscounted,
        discount=undiscounted - best_estimate,
        initial_capital=float(capital[0, 0]),
        risk_margin=margin,
        risk_margin_mc_se=error,
        confidence_level=float((present_values.sum(axis=1) <= best_estimate + margin).mean()),
        risk_adjustment=adjustment.total,
        risk_adjustment_level=adjustment.level,
        notices=notices,
        by_origin=by_origin,
        cash_flows=flows,
        capital=capital_table,
        samples=sample_paths | {"cost": costs},
    )


def _monte_carlo_error(margin: float, projection: RiskProjection, capital: Array, prices: Array, basis: Basis) -> float:
    """Return the standard error of a margin, which is the mean of `prices`, `(time,)`, times `capital`."""
    error_of_initial_capital = error_of_mean(basis.capital(projection.initial_batches))
    if projection.method in REWEIGHTING_METHODS:
        error_of_later_cost = projection.error_of_later_cost(capital, prices)
        return float(np.hypot(error_of_later_cost, prices[0] * error_of_initial_capital))
    # Every year's capital comes from the same draws, so the margin has the relative error of the first year's.
    return error_of_initial_capital * margin / (capital[0, 0] or 1)


def _released_capital(capital: Array, basis: Basis, step_years: float) -> Array:
    """Return what each step frees, `(time, scenario)`: its capital with risk-free interest, less the next step's."""
    released = capital * basis.risk_free_growth(len(capital), step_years)[:, None]
    released[:-1] -= capital[1:]
    return released


def _capital_table(projection: RiskProjection, paths: Mapping[str, Array]) -> pd.DataFrame:
    """Tabulate, by time, the mean and the 5% and 95% points of each of `paths`, which are `(time, scenario)`."""
    columns = {"years": np.arange(len(projection.ess)) * projection.years_per_step}
    for name, values in paths.items():
        low, high = np.percentile(values, [5, 95], axis=1)
        columns[name] = values.mean(axis=1)
        columns[f"{name}_05"] = low
        columns[f"{name}_95"] = high
    columns["ess"] = np.median(projection.ess, axis=1)
    return pd.DataFrame(columns)
