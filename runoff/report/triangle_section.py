"""The part of a report about one triangle."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from runoff.core.forecast import Forecast
from runoff.core.triangle import LOSSES, Triangle
from runoff.intake.describe import describe
from runoff.methods.chain_ladder import implied_factors
from runoff.report.document import AMOUNT, Block, Figures, Results, Section, sums, table, texts
from runoff.report.insurer_section import parts_shown
from runoff.report.plots import capital
from runoff.report.plots.fit import PLOTS
from runoff.scoring.bootstrap_checks import reasonableness

AGES_A_TABLE = 12


def triangle_section(results: Results, triangle: Triangle, forecasts: Sequence[Forecast]) -> Section:
    data = Section(
        "The data", [describe(triangle) + ".", *(block for m in triangle.values for block in _data(triangle, m))]
    )
    return Section(
        f"Triangle {triangle.name}", [], [data, *(_fit(results, triangle, forecast) for forecast in forecasts)]
    )


def _data(triangle: Triangle, measure: str) -> list[Block | None]:
    known = triangle.to_frame(measure)
    blocks = _across(f"Cumulative {measure}, by age in months", known, AMOUNT)
    if measure in LOSSES:
        before, after = known.to_numpy()[:, :-1], known.to_numpy()[:, 1:]
        both = ~np.isnan(before + after)
        before, after = (np.vstack([part, np.where(both, part, 0).sum(axis=0)]) for part in (before, after))
        names = [f"{a}-{b}" for a, b in zip(triangle.ages, triangle.ages[1:], strict=False)]
        ratios = pd.DataFrame(after / np.where(before == 0, np.nan, before), [*triangle.origins, "Weighted"], names)
        blocks += _across(f"Link ratios, {measure}", ratios, ".3f")
    return blocks


def _across(title: str, frame: pd.DataFrame, spec: str) -> list[Block | None]:
    """A wide table in pieces that fit a page."""
    frame = frame.rename(columns=str).rename_axis("origin")
    pieces = [
        frame.iloc[:, start : start + AGES_A_TABLE].dropna(how="all")
        for start in range(0, frame.shape[1], AGES_A_TABLE)
    ]
    return [
        table(title, piece.reset_index(), texts("origin") | {name: (name, spec) for name in piece}) for piece in pieces
    ]


def _fit(results: Results, triangle: Triangle, forecast: Forecast) -> Section:
    key = {**triangle.key, "model": forecast.model}
    origins, total = (results.rows(name, **key, loss=forecast.loss) for name in ("origins", "fits"))
    last = total.assign(origin="Total", premium=origins["premium"].sum(skipna=False))
    reserve = "reserve" if forecast.loss == "paid" else "IBNR"
    columns = (
        texts("origin") | sums(premium="Premium") | (sums(latest="Incurred") if total["paid"].isna().all() else {})
    )
    columns |= parts_shown(total) | sums(se="Standard error") | {"reserve_cv": (f"CV of {reserve}", ".0%")}
    if total["outcome"].notna().all():
        columns |= sums(outcome="Outcome") | {"percentile": ("Percentile", ".1f")}
    blocks: list[Block | None] = [
        table("Results by origin", pd.concat([origins, last]), columns),
        table(
            "Development factors",
            implied_factors(forecast).reset_index(),
            {"age": ("From age", ".0f"), "implied": ("Implied", ".3f"), "chain_ladder": ("Chain ladder", ".3f")},
        ),
        Figures([panel for plot in PLOTS.values() for panel in plot(forecast, triangle, results.unit)]),
    ]
    if "residuals" in forecast.details:
        checks = reasonableness(origins, *total[["reserve", "se"]].iloc[0])
        note = "The CV often rises again in the youngest origins, where the factors' uncertainty takes over."
        blocks.append(table("Reasonableness checks", checks, texts("check", "holds", "exceptions"), note))
    for row in results.rows("scenarios", **key).to_dict("records") if forecast.loss == "paid" else []:
        means = results.rows("capital", **key, method=row["method"], horizon=row["horizon"])
        samples = {name: np.asarray(row[name]) for name in (*capital.TITLES, "cost")}
        note = f"Capital under the {row['method']} method and the {row['horizon']} horizon."
        blocks.append(Figures(capital.paths(means, samples, results.unit), note))
    return Section(f"{forecast.model} on {forecast.loss} losses", blocks)
