"""What the Python API returns: one model's forecast of one triangle, and a back-test of several."""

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
from runoff.scoring import hindsight
from runoff.scoring.one_fit import density_scores, outcome_scores

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from runoff.capital.margin import Margin

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95, 0.995)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Made by `runoff.fit`. `reserve` is the ultimate less the latest amount of the loss that was fitted."""

    triangle: Triangle
    _forecast: Forecast
    _job: Job
    _settings: FitSettings

    @property
    def model(self) -> str:
        return self._forecast.model

    @property
    def loss(self) -> str:
        return self._forecast.loss

    @property
    def status(self) -> str:
        """`ok`, `unconverged` or `unstable`."""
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
        return self._totals["se"]

    @property
    def reserve(self) -> float:
        return self._totals["reserve"]

    @property
    def ultimate_means(self) -> str:
        last, tail = f"the last age, {self.triangle.ages[-1]} months", self._forecast.tail
        if tail is None:
            return f"{last}, with no tail"
        return f"{last}, times a tail of {tail.factor:.4g}" + ("" if tail.kind == "typed" else f" ({tail.kind})")

    @cached_property
    def scores(self) -> dict[str, float]:
        """LOO and sampler diagnostics where the model has them, and the outcome's scores where there is one."""
        diagnostics = self._forecast.diagnostics
        checks = {name: getattr(diagnostics, name) for name in ("rhat_max", "ess_min", "divergences") if diagnostics}
        return outcome_scores(self._forecast, self.triangle) | density_scores(self._forecast, self.triangle) | checks

    def summary(self) -> pd.DataFrame:
        """The estimate, its standard error and its parts, by origin and in a last row `Total`."""
        table = liability.by_origin(self._forecast, self.triangle).set_index("origin")
        table.loc["Total"] = table.sum(skipna=False)
        spread = self.se, float(liability.ratio(self.se, self.estimate)), self._totals["reserve_cv"]
        table.loc["Total", ["se", "cv", "reserve_cv"]] = spread
        return table

    def reserve_draws(self, by_origin: bool = False, to_age: int | None = None, periods: int | None = None) -> Array:
        """Simulated reserves: `(draw,)` in total, or `(draw, origin)`.

        With `to_age`, only the development up to that age in months, which may lie in the tail. With `periods`, only
        that of the next so many calendar periods.
        """
        if to_age is None and periods is None:
            draws = liability.ultimates(self._forecast) - self._forecast.latest
        else:
            draws = liability.development_within(self._forecast, to_age, periods)
        return draws if by_origin else draws.sum(axis=1)

    def quantiles(self, levels: Sequence[float] = LEVELS) -> pd.Series:
        """Of the total reserve, at levels between 0 and 1."""
        levels = np.atleast_1d(levels).tolist()
        if not all(0 < level < 1 for level in levels):
            raise InputError(f"quantile levels lie between 0 and 1, such as 0.995, not {levels}")
        return pd.Series(np.quantile(self.reserve_draws(), levels), pd.Index(levels, name="level"), name="reserve")

    def factors(self) -> pd.DataFrame:
        """By the age that each link starts from: the factor that the forecast implies, and the chain ladder's."""
        return implied_factors(self._forecast)

    def cash_flows(self, **basis: Any) -> pd.DataFrame:
        """Expected payments by calendar period, plain and discounted. `basis` is as for `margin`."""
        from runoff.capital.cash_flows import cash_flows, expected_payments
        from runoff.capital.options import MarginOptions

        return cash_flows(self.triangle, expected_payments(self._forecast), parse(MarginOptions, basis).basis())

    def margin(self, **options: Any) -> "Margin":
        """The best estimate and risk margin. The options are those under `margin` in params.yaml."""
        from runoff.capital.margin import risk_margin
        from runoff.capital.options import MarginOptions
        from runoff.capital.reserve import Reserve

        chosen = parse(MarginOptions, options)
        return risk_margin(Reserve.of(self._forecast, self._job), chosen, chosen.basis())

    def one_year_draws(self) -> Array:
        """Simulated changes, over the next year, in the estimate of the total at the last age. Positive is adverse."""
        from runoff.scoring.one_year import one_year

        return one_year(self._forecast, self._job, self.triangle, 10_000).changes

    def plot(self, kind: str = "reserve", unit: str = "currency units") -> "Figure":
        """One of `reserve`, `fans`, `residuals`, `posteriors`, `trace`, `checks` and `bootstrap`."""
        from runoff.report.plots.fit import PLOTS
        from runoff.report.plots.style import figure

        if kind not in PLOTS:
            raise InputError(f"unknown plot {kind!r}; choose from {', '.join(PLOTS)}")
        if not (panels := PLOTS[kind](self._forecast, self.triangle, unit)):
            raise InputError(f"{self.model} has no {kind} plot")
        return figure(panels, columns=2 if len(panels) == 4 else 3)

    def write_report(
        self, path: str | PathLike[str], provenance: Mapping[str, str] | None = None, notes: Sequence[str] = ()
    ) -> None:
        """Write the report to `path`, which ends in .html, and its workbook beside it."""
        from runoff.report.standalone import write_single

        request, diagnostics = self._job.request, self._forecast.diagnostics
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
        write_single(self._forecast, self._job, self._settings, self.triangle, Path(path), made_from, notes)

    def to_arviz(self) -> Any:
        """An `xarray.DataTree` in ArviZ's schema."""
        from runoff.report.arviz_export import to_datatree

        return to_datatree(self._forecast)

    def to_dict(self) -> dict[str, Any]:
        """What `runoff fit --json` prints."""
        diagnostics = self._forecast.diagnostics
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
            "parameter_means": {
                name: float(v.mean(dtype=float)) for name, v in self._forecast.parameters.items() if v.ndim == 1
            },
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
        table = self.summary().dropna(axis=1, how="all")
        amount = "{:,.0f}" if self.estimate >= 1000 else "{:,.3f}"
        formats = {name: ("{:.3f}" if name.endswith("cv") else amount).format for name in table}
        notes = "".join(
            f"<p>{html.escape(text)}</p>" for text in (f"Ultimate means {self.ultimate_means}.", *self.warnings)
        )
        return f"<p><b>{html.escape(repr(self))}</b></p>{table.to_html(formatters=formats, na_rep='')}{notes}"


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Made by `runoff.backtest`. `forecasts` has a row for each triangle, cut and model."""

    forecasts: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """A row for each model, best first."""
        return hindsight.ranking(self.forecasts)

    @property
    def caveat(self) -> str:
        return hindsight.caveat(self.summary())

    def to_dict(self) -> dict[str, Any]:
        """What `runoff backtest --json` prints."""
        tables = {"models": self.summary(), "forecasts": self.forecasts}
        return {name: table.to_dict("records") for name, table in tables.items()} | {"caveat": self.caveat}

    def __repr__(self) -> str:
        return f"{self.summary().to_string(index=False)}\n{self.caveat}"
