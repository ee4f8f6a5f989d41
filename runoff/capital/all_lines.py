"""This module makes the result rows of an insurer's lines together: their total, their margin and its allocation."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from runoff.capital import diversify
from runoff.capital.basis import Basis
from runoff.capital.copula import Copula
from runoff.capital.line_capital import LineCapital
from runoff.capital.margin import risk_margins
from runoff.capital.options import MarginOptions
from runoff.capital.reserve import Reserve
from runoff.capital.risk_adjustment import risk_adjustment
from runoff.core import histogram, liability
from runoff.core.csv_tables import Rows
from runoff.core.forecast import worst
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

Row = dict[str, Any]  # of a result table, or some of its columns

A_LINE_FAILED = "one of the lines failed"
NOT_SYNCHRONISED = -1
MARGIN_KEY = ["period", "group", "model", "method", "horizon", "rho"]
TOTAL_KEY = ["period", "group", "model", "rho", "lines"]
COLUMNS = {
    "diversification": [
        *MARGIN_KEY,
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
        "segment",
    ],
    "allocation": [
        *MARGIN_KEY,
        "line",
        "best_estimate",
        "marginal",
        "allocated",
        "standalone",
        "credit",
        "lines",
        "segment",
    ],
    "risk_adjustment_allocation": [*TOTAL_KEY, "line", "origin", "allocated", "segment"],
    "totals": [*TOTAL_KEY, "status", "reserve", "se", *liability.QUANTILE_COLUMNS, "cause", "segment"],
    "total_histogram": [*TOTAL_KEY, *histogram.COLUMNS],
}


@dataclass(frozen=True)
class StandaloneMargins:
    """These are the lines' standalone margins by one method and horizon, as the margin stage posted them.

    Attributes:
        row: The columns `method`, `horizon` and `status`, which is the worst of the lines'.
        options: What a line's capital is computed by, if it has to be computed again.
        figures: Each line's best estimate and margin, in the company's currency.
        capital: Each line's capital, or None where the margin stage kept none.
    """

    row: Row
    options: MarginOptions
    figures: tuple[tuple[float, float], ...]
    capital: tuple[LineCapital | None, ...]

    @property
    def failed(self) -> bool:
        return self.row["status"] == "failed"


@dataclass(frozen=True)
class LineCurrency:
    """One unit of a line's amounts is worth `rate` in the company's currency, and `basis` discounts them."""

    rate: float
    basis: Basis


@dataclass(frozen=True)
class Certain:
    """This is the `reserve` and the `best_estimate` of some lines, in the company's currency, taken to have no risk."""

    reserve: float = 0.0
    best_estimate: float = 0.0


@dataclass(frozen=True)
class CombinationPlan:
    """This says how to combine an insurer's lines under one model, for its total reserve and its combined margins.

    Attributes:
        row: The columns `period`, `group`, `model`, `lines`, `segment` and `status`, which is the worst of the fits'.
        copulas: The copulas to try, by their label in the column `rho`.
        seed: Fixes every random number.
        basis: The risk measure, the yield curve and the cost of capital.
        margins: The margins to combine. With none, only the reserves are totalled.
        currencies: For each line, what its amounts are multiplied by, and the basis that discounts them.
        certain: What the lines that have no distribution add. They are not among those that are combined.
        keeps_histogram: Whether the total's histogram is wanted, for a report to draw.
    """

    row: Row
    copulas: dict[str, Copula]
    seed: int
    basis: Basis
    margins: tuple[StandaloneMargins, ...]
    currencies: tuple[LineCurrency, ...]
    certain: Certain = Certain()
    keeps_histogram: bool = False


@dataclass(frozen=True, eq=False)
class _LineSummary:
    """This is what is kept of a line's reserve, so that its forecast can be let go while the next is loaded.

    Attributes:
        triangle: Its data.
        rows: The labels of its origins, and of any prior years.
        status: That of its fit.
        synchronisation: The same number for bootstraps that drew the same cells' residuals, or `NOT_SYNCHRONISED`.
        reserves: The simulated reserve, `(draw,)`.
        present_values: The discounted payments, `(draw, origin)`. Empty if the plan has no margins.
        capital_by_margin: Its capital, by the position of each of the plan's margins that did not fail.
    """

    triangle: Triangle
    rows: tuple[str, ...]
    status: str
    synchronisation: int
    reserves: Array
    present_values: Array
    capital_by_margin: dict[int, LineCapital]


def combined_rows(plan: CombinationPlan, reserves: Iterable[Reserve]) -> Rows:
    """Combine an insurer's lines under each copula. A failure becomes rows that give its cause.

    Args:
        plan: What to combine, and how.
        reserves: Each line's reserve, in the plan's order of lines. They are taken one at a time.

    Returns:
        Rows of the tables in `COLUMNS`, by table.
    """
    if plan.row["status"] == "failed":
        return _failed_rows(plan, A_LINE_FAILED)
    try:
        lines = [_summarise(reserve, position, plan) for position, reserve in enumerate(reserves)]
    except InputError as error:
        return _failed_rows(plan, str(error))
    statuses = [plan.row["status"], *(line.status for line in lines)]
    key = plan.row | {"status": worst(statuses)}

    rows: Rows = defaultdict(list)
    for label, copula in plan.copulas.items():
        for table, new_rows in _rows_of_copula(plan, key | {"rho": label}, copula, lines).items():
            rows[table] += new_rows
    if _are_synchronised(lines):  # their draws already move together, so they need no copula
        total = np.sum([line.reserves for line in lines], axis=0)
        for table, new_rows in _total_rows(plan, key | {"rho": "synchronised"}, total).items():
            rows[table] += new_rows

    margin_order = [(posted.row["method"], posted.row["horizon"]) for posted in plan.margins]
    for table in ("diversification", "allocation"):
        rows[table].sort(key=lambda row: margin_order.index((row["method"], row["horizon"])))
    return dict(rows)


def _failed_rows(plan: CombinationPlan, cause: str) -> Rows:
    """Mark the total and every margin as failed, under every copula."""
    failures = [{"rho": label, "status": "failed", "cause": cause} for label in plan.copulas]
    return {
        "totals": [plan.row | failure for failure in failures],
        "diversification": [plan.row | posted.row | failure for posted in plan.margins for failure in failures],
    }


def _summarise(reserve: Reserve, position: int, plan: CombinationPlan) -> _LineSummary:
    """Keep what is needed of the line at `position` in the plan. Capital that was not stored is computed again."""
    currency = plan.currencies[position]
    present_values = currency.rate * reserve.present_values(currency.basis) if plan.margins else np.zeros(0)
    capital_by_margin = {}
    for number, posted in enumerate(plan.margins):
        if posted.failed:
            continue
        capital = posted.capital[position]
        if capital is None:
            (result,) = risk_margins(reserve, posted.options, [posted.row["horizon"]], currency.basis)
            capital = result.line_capital
        capital_by_margin[number] = capital
    # A typed risk is no part of a bootstrap's draws, so a line that has one is joined by a copula.
    details = reserve.forecast.details if reserve.forecast and not reserve.own_risks else {}
    return _LineSummary(
        triangle=reserve.triangle,
        rows=reserve.rows,
        status=reserve.status,
        synchronisation=int(details.get("synchronised", NOT_SYNCHRONISED)),
        reserves=currency.rate * reserve.draws(),
        present_values=present_values,
        capital_by_margin=capital_by_margin,
    )


def _are_synchronised(lines: Sequence[_LineSummary]) -> bool:
    """Whether all the lines are bootstraps that drew the same cells' residuals."""
    numbers = {line.synchronisation for line in lines}
    return len(numbers) == 1 and NOT_SYNCHRONISED not in numbers


def _rows_of_copula(plan: CombinationPlan, key: Row, copula: Copula, lines: Sequence[_LineSummary]) -> Rows:
    """Make every table's rows under one copula, starting each from the columns in `key`. An invalid one fails them."""
    try:
        total = diversify.combined_draws([line.reserves for line in lines], copula, plan.seed)
    except InputError as error:
        failure = key | {"status": "failed", "cause": str(error)}
        return {"totals": [failure], "diversification": [posted.row | failure for posted in plan.margins]}
    rows = _total_rows(plan, key, total)
    if plan.margins:
        rows |= _margin_rows(plan, key, copula, lines)
    return rows


def _total_rows(plan: CombinationPlan, key: Row, draws: Array) -> Rows:
    """Make the rows that describe the total reserve, from the combined `draws` of the lines that have risk."""
    total = plan.certain.reserve + draws
    rows: Rows = {"totals": [key | liability.distribution(total)]}
    if plan.keeps_histogram:
        shared = {column: key[column] for column in TOTAL_KEY}
        rows["total_histogram"] = [shared | row for row in histogram.histogram(total).to_dict("records")]
    return rows


def _margin_rows(plan: CombinationPlan, key: Row, copula: Copula, lines: Sequence[_LineSummary]) -> Rows:
    """Make the rows of each combined margin, of any risk adjustment, and of their allocations, under one copula."""
    rows: Rows = defaultdict(list)
    present_values = diversify.combined_by_origin([line.present_values for line in lines], copula, plan.seed)
    total_present_values = present_values.sum(axis=1)

    adjustment_columns = {}
    options = plan.margins[0].options  # every margin has the same risk adjustment
    if options.risk_adjustment and not all(posted.failed for posted in plan.margins):
        adjustment = risk_adjustment(present_values, options)
        adjustment_columns = {"risk_adjustment": adjustment.total, "risk_adjustment_level": adjustment.level}
        rows["risk_adjustment_allocation"] = _adjustment_allocation_rows(key, lines, adjustment.parts)

    for number, posted in enumerate(plan.margins):
        margin_key = key | posted.row
        if posted.failed:
            rows["diversification"].append(margin_key | {"cause": A_LINE_FAILED})
            continue
        best_estimates, margins = np.array(posted.figures).T
        capital = [line.capital_by_margin[number] for line in lines]
        result = diversify.diversify(capital, margins, copula, plan.basis, plan.seed)
        is_covered = total_present_values <= best_estimates.sum() + result.combined
        figures = {
            "best_estimate": float(best_estimates.sum()) + plan.certain.best_estimate,
            "standalone": float(margins.sum()),
            "combined": result.combined,
            "credit": result.credit,
            "confidence_level": float(is_covered.mean()),
        }
        rows["allocation"] += _margin_allocation_rows(margin_key, lines, best_estimates, result)
        rows["diversification"].append(margin_key | figures | adjustment_columns)
    return rows


def _adjustment_allocation_rows(key: Row, lines: Sequence[_LineSummary], amounts: Array) -> list[Row]:
    """Make a row for each origin of each line, with its part of the risk adjustment. `amounts` are in that order."""
    shared = {column: key[column] for column in (*TOTAL_KEY, "segment")}
    places = [{"line": line.triangle.line, "origin": origin} for line in lines for origin in line.rows]
    return [shared | place | {"allocated": amount} for place, amount in zip(places, amounts.tolist(), strict=True)]


def _margin_allocation_rows(
    key: Row, lines: Sequence[_LineSummary], best_estimates: Array, result: diversify.Diversified
) -> list[Row]:
    """Make a row for each line, with its part of the combined margin and the credit that this gives it."""
    table = pd.DataFrame(
        {
            "line": [line.triangle.line for line in lines],
            "best_estimate": best_estimates,
            "marginal": result.marginal,
            "allocated": result.allocated,
            "standalone": result.standalone,
        }
    )
    table["credit"] = 1 - table["allocated"] / table["standalone"]
    shared = {column: key[column] for column in (*MARGIN_KEY, "lines", "segment")}
    return [shared | row for row in table.to_dict("records")]
