"""Rows of results for an insurer's lines together: the total reserve, the combined margin and its allocation."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from runoff.capital import diversify, margin
from runoff.capital.basis import Basis
from runoff.capital.copula import Copula
from runoff.capital.options import MarginOptions
from runoff.capital.outlook import Held
from runoff.capital.reserve import Reserve
from runoff.capital.risk_adjustment import risk_adjustment
from runoff.core import liability
from runoff.core.csv_tables import Rows
from runoff.core.forecast import worst
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

KEY = ["period", "group", "model", "method", "horizon", "rho"]
FAILED = "one of the lines failed"
COLUMNS = {
    "diversification": [
        *KEY,
        "lines",
        "status",
        "best_estimate",
        "standalone",
        "combined",
        "credit",
        "cause",
        "confidence_level",
        "risk_adjustment",
        "risk_adjustment_level",
    ],
    "allocation": [*KEY, "line", "best_estimate", "marginal", "allocated", "standalone", "credit", "lines"],
    "risk_adjustment_allocation": ["period", "group", "model", "rho", "lines", "line", "origin", "allocated"],
    "totals": [
        "period",
        "group",
        "model",
        "rho",
        "lines",
        "status",
        "reserve",
        "se",
        *liability.QUANTILE_COLUMNS,
        "cause",
    ],
}


@dataclass(frozen=True)
class Posted:
    """The lines' margins by one method and horizon."""

    row: dict[str, Any]
    options: MarginOptions
    figures: tuple[tuple[float, float], ...]  # each line's best estimate and margin
    held: tuple[Held | None, ...]  # None where the margin stage kept none


@dataclass(frozen=True)
class Plan:
    """For one model's total reserve, and its combined margins."""

    row: dict[str, Any]
    copulas: dict[str, Copula]
    seed: int
    basis: Basis
    margins: tuple[Posted, ...]


@dataclass(frozen=True, eq=False)
class Draws:
    """What is kept of a line's reserve, while the next is loaded."""

    triangle: Triangle
    status: str
    in_step: int  # the same for bootstraps that drew the same cells' residuals, and otherwise -1
    totals: Array
    present_values: Array
    held: list[Held | None]  # for each of the plan's margins, unless it failed

    @classmethod
    def of(cls, reserve: Reserve, plan: Plan, line: int) -> "Draws":
        forecast, values = reserve.forecast, reserve.present_values(plan.basis) if plan.margins else np.zeros(0)
        held = [
            None
            if each.row["status"] == "failed"
            else each.held[line] or margin.risk_margins(reserve, each.options, [each.row["horizon"]], plan.basis)[0][1]
            for each in plan.margins
        ]
        in_step = int(forecast.details.get("synchronised", -1))
        return cls(forecast.triangle, forecast.status, in_step, reserve.draws(), values, held)


def combined_rows(plan: Plan, reserves: Iterable[Reserve]) -> Rows:
    rows: Rows = defaultdict(list)
    try:
        if plan.row["status"] == "failed":
            raise InputError(FAILED)
        lines = [Draws.of(reserve, plan, line) for line, reserve in enumerate(reserves)]
    except InputError as error:
        failed = [row for posted in plan.margins for row in _failed(plan, posted.row, str(error))]
        return {"totals": _failed(plan, {}, str(error)), "diversification": failed}
    plan = replace(plan, row=plan.row | {"status": worst([plan.row["status"], *(line.status for line in lines)])})
    for rho, copula in plan.copulas.items():
        row = plan.row | {"rho": rho}
        try:
            total = diversify.combined_draws([line.totals for line in lines], copula, plan.seed)
        except InputError as error:
            row |= {"status": "failed", "cause": str(error)}
            rows["totals"].append(row)
            rows["diversification"] += [posted.row | row for posted in plan.margins]
            continue
        rows["totals"].append(row | liability.distribution(total))
        for name, table in _margins(plan, row, copula, lines) if plan.margins else ():
            rows[name] += table
    if len(steps := {line.in_step for line in lines}) == 1 and steps != {-1}:
        total = np.sum([line.totals for line in lines], axis=0)
        rows["totals"].append(plan.row | {"rho": "synchronised"} | liability.distribution(total))
    order = [(posted.row["method"], posted.row["horizon"]) for posted in plan.margins]
    for name in ("diversification", "allocation"):
        rows[name].sort(key=lambda row: order.index((row["method"], row["horizon"])))
    return dict(rows)


def _failed(plan: Plan, row: dict[str, Any], cause: str) -> list[dict[str, Any]]:
    return [plan.row | row | {"rho": rho, "status": "failed", "cause": cause} for rho in plan.copulas]


def _margins(
    plan: Plan, key: dict[str, Any], copula: Copula, lines: list[Draws]
) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Rows under one copula, by table."""
    together = diversify.combined_by_origin([line.present_values for line in lines], copula, plan.seed)
    triangles, adjustment, totals = [line.triangle for line in lines], {}, together.sum(axis=1)
    if (options := plan.margins[0].options).risk_adjustment and any(lines[0].held):
        diversified = risk_adjustment(together, options)
        places = (key | {"line": t.line, "origin": origin} for t in triangles for origin in t.origins)
        columns = COLUMNS["risk_adjustment_allocation"][:-1]
        yield (
            "risk_adjustment_allocation",
            [
                {name: at[name] for name in columns} | {"allocated": a}
                for at, a in zip(places, diversified.parts.tolist(), strict=True)
            ],
        )
        adjustment = {"risk_adjustment": diversified.total, "risk_adjustment_level": diversified.level}
    for number, posted in enumerate(plan.margins):
        row, (best, margins) = key | posted.row, np.array(posted.figures).T
        if not (held := [each for line in lines if (each := line.held[number])]):
            yield "diversification", [row | {"cause": FAILED}]
            continue
        result = diversify.diversify(held, margins, copula, plan.basis, plan.seed)
        figures = {
            "best_estimate": best.sum(),
            "standalone": margins.sum(),
            "combined": result.combined,
            "credit": result.credit,
            "confidence_level": (totals <= best.sum() + result.combined).mean(),
        }
        yield "allocation", _allocation(row, triangles, best, result)
        yield "diversification", [row | {name: float(value) for name, value in (figures | adjustment).items()}]


def _allocation(
    row: dict[str, Any], triangles: list[Triangle], best: Any, result: diversify.Diversified
) -> list[dict[str, Any]]:
    table = pd.DataFrame(
        {
            "line": [triangle.line for triangle in triangles],
            "best_estimate": best,
            "marginal": result.marginal,
            "allocated": result.allocated,
            "standalone": result.standalone,
        }
    )
    table["credit"] = 1 - table["allocated"] / table["standalone"]
    return [{name: row[name] for name in (*KEY, "lines")} | line for line in table.to_dict("records")]
