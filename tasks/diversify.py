"""The diversify stage: each insurer's reserve and margin over all its lines, and the margin's allocation."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.booked import BOOKED, Booked
from runoff.capital import diversify, margin
from runoff.capital.basis import Basis
from runoff.capital.copula import Copula, nearest_correlation, uniform_correlation
from runoff.capital.options import MarginOptions
from runoff.capital.outlook import Held
from runoff.capital.reserve import Reserve
from runoff.capital.risk_adjustment import risk_adjustment
from runoff.capital.rows import MARGIN_KEY
from runoff.core import liability
from runoff.core.csv_tables import Rows
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from tasks.execution.batches import Batch, Done, Unit, code_of
from tasks.execution.bookings import Bookings, reserves
from tasks.execution.recorded_fits import RecordedFits, span, worst
from tasks.margin import HELD, variants
from tasks.workspace.folder import Workspace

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


def batches(workspace: Workspace) -> list[list[Unit]]:
    fits, settings = RecordedFits(workspace), workspace.settings
    bookings, basis = Bookings(fits), settings.margin.basis(workspace.root)
    code = code_of(__file__, diversify.__name__, margin.__name__, Booked.__module__)
    margins = workspace.read("results/margins.csv").drop(columns="warnings")
    margins = margins.merge(
        pd.read_parquet(workspace.existing(HELD)).astype(margins.dtypes[MARGIN_KEY]), "left", MARGIN_KEY
    )
    posted_by = dict(iter(margins.groupby([name for name in MARGIN_KEY if name != "method"])))
    rhos = (
        workspace.read("results/dependency.csv").set_index(["period", "group", "lines", "model"])["mean_rho"].to_dict()
    )
    paid = [name for name, loss in settings.fit.wanted() if loss == "paid"] + [BOOKED] * bookings.are_selected
    wanted = list(product(variants(bookings), settings.margin.horizons))

    def posted(lines: list[Triangle], model: str, options: MarginOptions, horizon: str) -> Posted:
        own = pd.DataFrame(_by_method(posted_by[*t.key.values(), model, horizon], options.method) for t in lines)
        row = {"method": " ".join(dict.fromkeys(own["method"])), "horizon": horizon, "status": worst(own["status"])}
        fewer = options.model_copy(update={"scenarios": min(options.scenarios, settings.diversify.scenarios)})
        held = (None if pd.isna(each["times"]) else Held.of(each, fewer.scenarios) for each in own.to_dict("records"))
        return Posted(row, fewer, tuple(own[["best_estimate", "risk_margin"]].itertuples(False, None)), tuple(held))

    def unit(lines: list[Triangle], model: str) -> Unit:
        row = {"period": span(lines), "group": lines[0].group, "model": model, "lines": " ".join(t.line for t in lines)}
        copulas, seed = _copulas(workspace, lines, model, rhos), fits.seed("copula", *row.values())
        status = "ok" if model == BOOKED else worst(fits.status(triangle, model, "paid") for triangle in lines)
        own = tuple(posted(lines, model, options, horizon) for (name, options), horizon in wanted if name == model)
        return bookings.unit(lines, model, Plan(row | {"status": status}, copulas, seed, basis, own), code)

    return [[unit(lines, model) for model in paid] for _, lines in fits.insurers()]


def run(batch: Batch) -> Done:
    return batch.each(_combine)


def write(workspace: Workspace, rows: Rows) -> None:
    for name, columns in COLUMNS.items():
        workspace.write(f"results/{name}.csv", pd.DataFrame(rows[name], columns=columns))


def _by_method(rows: pd.DataFrame, method: str) -> pd.Series:
    """The row of that method, or the only one if the model has a method of its own."""
    return rows.iloc[int((rows["method"] == method).to_numpy().argmax())]


def _copulas(workspace: Workspace, lines: list[Triangle], model: str, rhos: dict[Any, float]) -> dict[str, Copula]:
    """By the label in the `rho` column. There is no fitted one unless every pair has a fitted rho."""
    settings = workspace.settings.diversify
    matrices = {f"{rho:g}": uniform_correlation(len(lines), rho) for rho in settings.rhos}
    fitted = np.eye(len(lines))
    for (i, first), (j, second) in combinations(enumerate(lines), 2):
        fitted[i, j] = fitted[j, i] = rhos.get((span(lines), first.group, f"{first.line} {second.line}", model), np.nan)
    if settings.fitted and not np.isnan(fitted).any():
        matrices["fitted"] = nearest_correlation(fitted)
    if settings.matrix:
        matrices["matrix"] = settings.matrix.of([triangle.line for triangle in lines])
    return {label: settings.with_correlation(matrix) for label, matrix in matrices.items()}


def _combine(unit: Unit, batch: Batch) -> Rows:
    plan: Plan = unit.settings
    rows: Rows = defaultdict(list)
    try:
        if plan.row["status"] == "failed":
            raise InputError(FAILED)
        lines = [Draws.of(reserve, plan, line) for line, reserve in enumerate(reserves(unit, batch))]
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
        shares = risk_adjustment(together, options)
        places = (key | {"line": t.line, "origin": origin} for t in triangles for origin in t.origins)
        columns = COLUMNS["risk_adjustment_allocation"][:-1]
        yield (
            "risk_adjustment_allocation",
            [
                {name: at[name] for name in columns} | {"allocated": a}
                for at, a in zip(places, shares.tolist(), strict=True)
            ],
        )
        adjustment = {"risk_adjustment": shares.sum()}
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
