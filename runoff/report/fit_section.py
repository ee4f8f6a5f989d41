"""Each model's results and diagnostics on one triangle, folded away."""

from typing import Any

import numpy as np
import pandas as pd

from runoff.core.forecast import Forecast
from runoff.core.notice import messages
from runoff.core.triangle import Triangle
from runoff.methods.chain_ladder import implied_factors
from runoff.report.document import Block, Figures, Notes, Results, Section, sums, table, texts
from runoff.report.plots import capital
from runoff.report.plots.fit import PLOTS
from runoff.scoring.bootstrap_checks import reasonableness

MANY_HIGH_PARETO_K = 5
NOT_DRAWN = "For its plots, name this model in report.models, and the line in report.triangles."
PARTS = sums(
    paid="Paid",
    case="Case",
    ibnr="IBNR",
    estimate="Ultimate",
    to_last_age="To the last age",
    in_tail="Tail",
    unpaid="Unpaid",
    unearned="Unearned, apart",
)
CHECKS = {
    "status": ("Status", ""),
    "engine": ("Engine", ""),
    "rhat_max": ("R-hat", ".3f"),
    "ess_min": ("Effective draws", ",.0f"),
    "divergences": ("Divergences", ".0f"),
    "elpd_loo": ("elpd LOO", ".1f"),
    "pareto_k_high": ("High Pareto k", ".0f"),
    "tail_factor": ("Tail", ".3f"),
}


def fit_sections(results: Results, triangle: Triangle) -> list[Section]:
    drawn = {(each.model, each.loss): each for each in results.detailed.get(triangle.name, ())}
    sections = []
    for fit in results.rows("fits", **triangle.key).to_dict("records"):
        pair, blocks = (fit["model"], fit["loss"]), list[Block | None]([Notes(_warnings(results, triangle, fit))])
        if fit["status"] != "failed":
            blocks += _tables(results, triangle, *pair)
            blocks += _drawn(results, triangle, drawn[pair]) if pair in drawn else [NOT_DRAWN]
        status = "" if fit["status"] == "ok" else f" ({fit['status']})"
        sections.append(Section("The {} model on {} losses".format(*pair) + status, blocks, folded=True))
    return sections


def _warnings(results: Results, triangle: Triangle, fit: dict[str, Any]) -> list[str]:
    if fit["status"] == "failed":
        return [f"There is no result: {fit['cause']}."]
    found = list(messages(results.notices("fit_notices", **triangle.key, model=fit["model"], loss=fit["loss"])))
    if fit["pareto_k_high"] >= MANY_HIGH_PARETO_K:
        found.append(
            f"{fit['pareto_k_high']:.0f} cells each sway the fit strongly (Pareto k above 0.7), "
            "so its leave-one-out score is optimistic."
        )
    return found


def _tables(results: Results, triangle: Triangle, model: str, loss: str) -> list[Block | None]:
    origins, total = (results.rows(name, **triangle.key, model=model, loss=loss) for name in ("origins", "fits"))
    last = total.assign(origin="Total", premium=origins["premium"].sum(skipna=False))
    reserve = "reserve" if loss == "paid" else "IBNR"
    columns = (
        texts("origin") | sums(premium="Premium") | (sums(latest="Incurred") if total["paid"].isna().all() else {})
    )
    hidden = (set() if total["in_tail"].any() else {"to_last_age", "in_tail"}) | (
        {"unearned"} if not total["unearned"].any() else set()
    )
    columns |= {name: column for name, column in PARTS.items() if name not in hidden}
    columns |= sums(se="Standard error") | {"reserve_cv": (f"CV of {reserve}", ".0%")}
    if total["outcome"].notna().all():
        columns |= sums(outcome="Outcome") | {"percentile": ("Percentile", ".1f")}
    return [table("Results by origin", pd.concat([origins, last]), columns, total=True), table("Checks", total, CHECKS)]


def _drawn(results: Results, triangle: Triangle, forecast: Forecast) -> list[Block | None]:
    key = {**triangle.key, "model": forecast.model}
    blocks: list[Block | None] = [
        table(
            "Development factors",
            implied_factors(forecast).reset_index(),
            {"age": ("From age", ".0f"), "implied": ("Implied", ".3f"), "chain_ladder": ("Chain ladder", ".3f")},
        ),
        Figures([panel for plot in PLOTS.values() for panel in plot(forecast, triangle, results.unit)]),
    ]
    if "residuals" in forecast.details:
        origins, total = (results.rows(name, **key, loss=forecast.loss) for name in ("origins", "fits"))
        checks = reasonableness(origins, *total[["reserve", "se"]].iloc[0])
        note = "The CV often rises again in the youngest origins, where the factors' uncertainty takes over."
        blocks.append(table("Reasonableness checks", checks, texts("check", "holds", "exceptions"), note))
    scenarios = results.rows("scenarios", **key).to_dict("records") if forecast.loss == "paid" else []
    for row in (row for row in scenarios if row["horizon"] == scenarios[0]["horizon"]):
        means = results.rows("capital", **key, method=row["method"], horizon=row["horizon"])
        samples = {name: np.asarray(row[name]) for name in (*capital.TITLES, "cost")}
        note = f"Capital under the {row['method']} method and the {row['horizon']} horizon."
        blocks.append(Figures(capital.paths(means, samples, results.unit), note))
    return blocks
