"""What `runoff.fit` returns: one model's forecast of one triangle."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice, messages
from runoff.core.settings_base import parse
from runoff.core.triangle import Array, Triangle
from runoff.core.versions import versions
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.settings import FitSettings
from runoff.intake.periods import date_label
from runoff.methods.chain_ladder import implied_factors
from runoff.scoring.one_fit import density_scores, outcome_scores

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from runoff.capital.margin import Margin

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
ONE_YEAR_DRAWS = 10_000  # enough for a steady 99.5th percentile, however few draws the fit has


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One model's forecast of one triangle, as `runoff.fit` returns it.

    Attributes:
        triangle: The triangle that was fitted, with any later outcomes.

    Example:
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> result = runoff.fit(triangle, "mack")
        >>> result
        mack on paid losses, 1988-1997: reserve 6,576.44, standard error 1,442.21 (ok)
        >>> result.model, result.loss, result.status, round(result.estimate)
        ('mack', 'paid', 'ok', 39177)
        >>> result.ultimate_means
        'the last age, 120 months, with no tail'
    """

    triangle: Triangle
    _forecast: Forecast
    _job: Job
    _settings: FitSettings

    @property
    def model(self) -> str:
        """The name of the model."""
        return self._forecast.model

    @property
    def loss(self) -> str:
        """What was fitted: `paid` or `incurred`."""
        return self._forecast.loss

    @property
    def status(self) -> str:
        """`ok`; or `unconverged` or `unstable`, where the figures should not be relied on."""
        return self._forecast.status

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What to know about this fit, each with its code."""
        return self._forecast.notices

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of `notices`."""
        return messages(self.notices)

    @property
    def estimate(self) -> float:
        """The mean of the total ultimate."""
        return self._totals["estimate"]

    @property
    def se(self) -> float:
        """The standard error of the total ultimate, which is also that of the reserve."""
        return self._totals["se"]

    @property
    def reserve(self) -> float:
        """The estimate less the latest amount of the fitted loss. For incurred losses that is the IBNR."""
        return self._totals["reserve"]

    @property
    def ultimate_means(self) -> str:
        """How far the ultimate runs, in words: to the last age, or through a tail."""
        last_age = f"the last age, {self.triangle.ages[-1]} months"
        tail = self._forecast.tail
        if tail is None:
            return f"{last_age}, with no tail"
        how_fitted = "" if tail.kind == "typed" else f" ({tail.kind})"
        return f"{last_age}, times a tail of {tail.factor:.4g}{how_fitted}"

    @cached_property
    def scores(self) -> dict[str, float]:
        """By name: LOO and sampler diagnostics where the model has them, and the scores of any outcome on file."""
        scores = outcome_scores(self._forecast, self.triangle) | density_scores(self._forecast, self.triangle)
        if diagnostics := self._forecast.diagnostics:
            scores["rhat_max"] = diagnostics.rhat_max
            scores["ess_min"] = diagnostics.ess_min
            scores["divergences"] = diagnostics.divergences
        return scores

    def summary(self) -> pd.DataFrame:
        """Tabulate the estimate, its standard error and its parts.

        Returns:
            A row for each origin, and a last row `Total`. In each, `paid + case + ibnr` is the `estimate`.

        Example:
            >>> result.summary().loc["1997", ["paid", "reserve", "se"]].round().tolist()
            [1413.0, 3203.0, 957.0]
        """
        table = liability.by_origin(self._forecast, self.triangle).set_index("origin")
        table.loc["Total"] = table.sum(skipna=False)
        table.loc["Total", "se"] = self.se  # the origins' errors do not add up
        table.loc["Total", "cv"] = float(liability.coefficient_of_variation(self.se, self.estimate))
        table.loc["Total", "reserve_cv"] = self._totals["reserve_cv"]
        return table

    def reserve_draws(self, by_origin: bool = False, to_age: int | None = None, periods: int | None = None) -> Array:
        """Give the simulated reserves, in whole or up to some time.

        Args:
            by_origin: Whether to keep each origin's apart.
            to_age: Count only the development up to this age in months, which may lie in the tail.
            periods: Count only the development of the next so many calendar periods.

        Returns:
            One total for each draw; or with `by_origin`, an array `(draw, origin)`.

        Example:
            >>> result.reserve_draws(by_origin=True, periods=1).shape
            (10000, 10)
        """
        if to_age is None and periods is None:
            draws = liability.ultimates(self._forecast) - self._forecast.latest
        else:
            draws = liability.development_within(self._forecast, to_age, periods)
        return draws if by_origin else draws.sum(axis=1)

    def quantiles(self, levels: Sequence[float] = LEVELS) -> pd.Series:
        """Give points of the total reserve's distribution.

        Args:
            levels: Probabilities between 0 and 1.

        Returns:
            The reserve at each level.

        Example:
            >>> result.quantiles([0.75]).round(-2).tolist()
            [7500.0]
        """
        levels = np.atleast_1d(levels).tolist()
        if not all(0 < level < 1 for level in levels):
            raise InputError(f"quantile levels lie between 0 and 1, such as 0.995, not {levels}")
        return pd.Series(np.quantile(self.reserve_draws(), levels), pd.Index(levels, name="level"), name="reserve")

    def factors(self) -> pd.DataFrame:
        """Compare the development factors that the forecast implies with the chain ladder's.

        Returns:
            The columns `implied` and `chain_ladder`, by the age in months that each link starts from.

        Example:
            >>> result.factors().loc[12].round(3).tolist()
            [1.872, 1.872]
        """
        return implied_factors(self._forecast)

    def cash_flows(self, **basis: Any) -> pd.DataFrame:
        """Give the expected payments by calendar period. The model must be one of paid losses.

        Args:
            **basis: The keywords of `margin`, of which the rate or the curve matters here.

        Returns:
            For each future period, its `time` and `ending` date, and the `expected` and `discounted` payments.

        Example:
            >>> round(result.cash_flows(risk_free_rate=0.03)["expected"].sum())
            6576
        """
        from runoff.capital.cash_flows import cash_flows, expected_payments
        from runoff.capital.options import MarginOptions

        return cash_flows(self.triangle, expected_payments(self._forecast), parse(MarginOptions, basis).basis())

    def margin(self, **options: Any) -> "Margin":
        """Give the discounted best estimate and the cost-of-capital risk margin, for a model of paid losses.

        Keyword Args:
            preset: `"solvency2-2016"` or `"solvency2-2027"`. It sets the horizon, measure, level, formula, cost and
                taper, and any of those that you give overrules it.
            horizon: What capital covers: the whole run-off (`"ultimate"`), or the next year's change (`"one-year"`).
            method: `"exact"`, or `"monograph"` for Meyers' reweighting, where the model allows both.
            measure: The risk measure, `"tvar"` or `"var"`.
            level: Its level; 0.97 by default.
            risk_free_rate: A flat yearly discount rate; 0.04 by default.
            yield_curve: The path of a file of spot rates, to use in its place.
            currency: The curve's column, in a file of several.
            curve_date: The date to take the curve at, whatever its file says.
            cost_of_capital: The yearly rate above the risk-free one; 0.06 by default.
            formula: How that cost is discounted: `"monograph"`, `"article37"` or `"solvency2"`.
            taper: What capital counts for, for each year ahead.
            taper_floor: The least that it counts for.
            discounted_capital: Whether capital covers discounted amounts.
            risk_adjustment: The level of an IFRS 17 risk adjustment, such as 0.75.
            risk_adjustment_measure: `"var"` for a percentile, or `"tvar"` for a tail expectation.
            scenarios: How many sequences of future diagonals to simulate; 400 by default.
            repeats: `M` of the monograph's Algorithm 3.

        Returns:
            The margin, with the capital and cash flows behind it.

        Example:
            >>> margin = result.margin(preset="solvency2-2027", risk_free_rate=0.03)
            >>> margin.horizon, round(margin.undiscounted)
            ('one-year', 6576)
        """
        from runoff.capital.margin import risk_margin
        from runoff.capital.options import MarginOptions
        from runoff.capital.reserve import Reserve

        chosen = parse(MarginOptions, options)
        return risk_margin(Reserve.of_forecast(self._forecast, self._job), chosen, chosen.basis())

    def one_year_draws(self) -> Array:
        """Simulate next year's change in the estimate of the total at the last age, without any tail.

        Returns:
            One change for each draw. A positive one is adverse.

        Example:
            >>> bool(result.one_year_draws().std() < result.se)
            True
        """
        from runoff.scoring.one_year import one_year

        return one_year(self._forecast, self._job, self.triangle, ONE_YEAR_DRAWS).changes

    def plot(self, kind: str = "reserve", unit: str = "currency units") -> "Figure":
        """Draw one view of the fit.

        Args:
            kind: `reserve`, `fans`, `residuals`, `posteriors`, `trace`, `checks` or `bootstrap`, if the model has it.
            unit: What the amounts are in, for the labels.

        Returns:
            A Matplotlib figure.

        Example:
            >>> result.plot("fans", unit="USD 000").savefig(folder / "fans.png")
        """
        from runoff.report.plots.fit import PLOTS
        from runoff.report.plots.style import figure

        if kind not in PLOTS:
            raise InputError(f"unknown plot {kind!r}; choose from {', '.join(PLOTS)}")
        panels = PLOTS[kind](self._forecast, self.triangle, unit)
        if not panels:
            raise InputError(f"{self.model} has no {kind} plot")
        return figure(panels, columns=2 if len(panels) == 4 else 3)

    def write_report(
        self, path: str | PathLike[str], provenance: Mapping[str, str] | None = None, notes: Sequence[str] = ()
    ) -> None:
        """Write the report of this fit as a web page, and its workbook beside it.

        Args:
            path: Where the page goes. It ends in .html, and the workbook takes the same name with .xlsx.
            provenance: More entries for the report's table of what it was made from.
            notes: Doubts about the data, to list among the things to decide.

        Example:
            >>> result.write_report(folder / "mack.html")
            >>> (folder / "mack.xlsx").exists()
            True
        """
        from runoff.report.standalone import write_fit_report

        request = self._job.request
        diagnostics = self._forecast.diagnostics
        made_from = {
            **(provenance or {}),
            "fit key (data, settings and code)": self._job.key,
            "model": f"{self.model}, {request.draws:,} draws, seed {request.run_seed}",
            "settings, with any loss ratio at the last age": request.options.model_dump_json(),
            "ultimate means": self.ultimate_means,
            "engine": diagnostics.engine if diagnostics else "none",
            **versions(),
            "MLflow run": "none; only a workspace logs its runs",
        }
        write_fit_report(self._forecast, self._job, self._settings, self.triangle, Path(path), made_from, notes)

    def to_arviz(self) -> Any:
        """Export the draws for ArviZ. It needs the extra `runoff[arviz]`.

        Returns:
            An `xarray.DataTree` in ArviZ's schema.

        Example:
            >>> "predictions" in result.to_arviz().children
            True
        """
        from runoff.report.arviz_export import to_datatree

        return to_datatree(self._forecast)

    def to_dict(self) -> dict[str, Any]:
        """Give all the figures as plain values.

        Returns:
            What `runoff fit --json` prints.

        Example:
            >>> result.to_dict()["valuation"]
            '1997-12-31'
        """
        diagnostics = self._forecast.diagnostics
        scalars = {name: draws for name, draws in self._forecast.parameters.items() if draws.ndim == 1}
        return {
            **self.triangle.key,
            "valuation": date_label(self.triangle.valuation, self.triangle.origin_months),
            "model": self.model,
            "loss": self.loss,
            "status": self.status,
            "engine": diagnostics.engine if diagnostics else None,
            "draws": self._forecast.draws,
            "ultimate_means": self.ultimate_means,
            **self._totals,
            **self._job.tail_figures(self._forecast),
            **self.scores,
            "parameter_means": {name: float(draws.mean(dtype=float)) for name, draws in scalars.items()},
            "reserve_quantiles": {f"{level:g}": value for level, value in self.quantiles().items()},
            "by_origin": liability.by_origin(self._forecast, self.triangle).to_dict("records"),
            "factors": self.factors().reset_index().to_dict("records"),
            "warnings": list(self.warnings),
            "notices": [notice.to_dict() for notice in self.notices],
        }

    @cached_property
    def _totals(self) -> dict[str, float]:
        return liability.totals(self._forecast)

    def __repr__(self) -> str:
        return (
            f"{self.model} on {self.loss} losses, {self.triangle.name}: reserve {self.reserve:,.6g}, "
            f"standard error {self.se:,.6g} ({self.status})"
        )

    def _repr_html_(self) -> str:
        """What a notebook shows: the summary, and the warnings beneath it."""
        table = self.summary().dropna(axis=1, how="all")
        amount = "{:,.0f}" if self.estimate >= 1000 else "{:,.3f}"
        formats = {name: ("{:.3f}" if name.endswith("cv") else amount).format for name in table}
        notes = "".join(
            f"<p>{html.escape(text)}</p>" for text in (f"Ultimate means {self.ultimate_means}.", *self.warnings)
        )
        return f"<p><b>{html.escape(repr(self))}</b></p>{table.to_html(formatters=formats, na_rep='')}{notes}"
