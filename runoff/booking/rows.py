"""A booked line as rows of the result files, and the record that later stages read back from them."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from runoff.booking import balances, component_exhibits, exhibits, gross_net, sensitivities
from runoff.booking.cross_checks import cross_checks, line_findings
from runoff.booking.factor_exhibits import factor_table
from runoff.booking.line import BookedLine
from runoff.booking.notices import line_notices
from runoff.booking.totals import Amounts
from runoff.capital.basis import Basis
from runoff.capital.reserve import present_value_by_origin
from runoff.core import notice
from runoff.core.csv_tables import Rows
from runoff.core.notice import in_one_cell, notice_rows
from runoff.core.triangle import MEASURES
from runoff.errors import InputError
from runoff.fitting.settings import ModelKey
from runoff.intake import tidy

# The kinds of notice in booked_notices.csv.
WARNING = "warning"
CHECK = "check"
FINDING = "finding"

FIGURES = ["premium", "paid", "case", "ultimate", "ibnr", "unpaid", "loss_ratio"]
NET_RANGE = [f"net_{name}" for name in exhibits.RANGE]
COLUMNS = {  # in the first two, a column for each method and model follows
    "booked": ["origin", *FIGURES, "selected_as", *exhibits.RANGE],
    "booked_lines": [
        *("selected", "spread", *FIGURES, *exhibits.RANGE, "findings", "warnings"),
        *("reserve", "status", "as_model", "ulae", "ceded_unpaid", "net_unpaid", "unearned"),
        *("currency", "exchange_rate", "best_estimate", "net_best_estimate", "has_risk", *NET_RANGE),
    ],
    "components": component_exhibits.COLUMNS,
    "balances": balances.COLUMNS,
    "year_ends": balances.YEAR_END_COLUMNS,
    "booked_notices": ["kind", *notice.COLUMNS],
    "booked_against_models": exhibits.COMPARISON_COLUMNS,
    "factors": ["measure", "label", "age", "factor"],
    "judgements": ["selection", "value", "why"],
    "sensitivities": sensitivities.COLUMNS,
}


@dataclass(frozen=True)
class LineRecord:
    """One line's booked figures without its fits: a row of booked_lines.csv.

    Attributes:
        spread: The model that gives its distribution.
        status: That of the spread.
        is_selected: Whether it has selections that can move the reserve.
        is_the_models_own: Whether its payments and margin are those of the spread on its own.
        amounts: Its totals. They are NaN if nothing could be booked.
        range: The standard error and quantiles of its reserve, by column.
        net_range: The same, net of what is ceded.
        currency: The code of its own, if anything names it.
        rate: What one unit of that is worth in the company's currency.
        best_estimate: Its discounted losses and expense. `net_best_estimate` is net of what is ceded.
        has_risk: Whether a margin can be held for it. If not, a total counts it as certain.
    """

    spread: ModelKey
    status: str
    is_selected: bool
    is_the_models_own: bool
    amounts: Amounts
    range: Mapping[str, float]
    net_range: Mapping[str, float]
    currency: str
    rate: float
    best_estimate: float
    net_best_estimate: float
    has_risk: bool

    @property
    def cedes(self) -> bool:
        return abs(self.amounts.ceded_unpaid) > 0

    @property
    def is_certain(self) -> bool:
        """Whether it has an unpaid amount and no distribution, so that a total's range and margin leave it out."""
        return not self.has_risk and math.isfinite(self.amounts.unpaid)

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "LineRecord":
        """Read the record back from its row."""
        return cls(
            spread=ModelKey.parse(row["spread"]),
            status=row["status"],
            is_selected=bool(row["selected"]),
            is_the_models_own=bool(row["as_model"]),
            amounts=Amounts.from_row(row),
            range={name: row[name] for name in exhibits.RANGE},
            net_range={name: row[f"net_{name}"] for name in exhibits.RANGE},
            currency=row["currency"] if isinstance(row["currency"], str) else "",
            rate=float(row["exchange_rate"]),
            best_estimate=float(row["best_estimate"]),
            net_best_estimate=float(row["net_best_estimate"]),
            has_risk=bool(row["has_risk"]),
        )


def line_records(booked_lines: pd.DataFrame) -> dict[tuple[str, ...], LineRecord]:
    """The rows of booked_lines.csv, by the values of `Triangle.key`."""
    rows = booked_lines.to_dict("records")
    return {tuple(row[name] for name in tidy.KEY): LineRecord.from_row(row) for row in rows}


def booked_rows(line: BookedLine, basis: Basis, reason: component_exhibits.Reason, in_full: bool = True) -> Rows:
    """By table, and without the triangle's key. A study of many triangles does without the tables of `in_full`."""
    warnings = line_notices(line)
    summary: dict[str, Any] = {
        "selected": line.choices.move_the_reserve,
        "spread": str(line.spread),
        "status": line.status,
        "as_model": line.is_the_models_own,
        "warnings": in_one_cell(warnings),
        "currency": line.currency.code,
        "exchange_rate": line.currency.rate,
        "has_risk": line.has_figures and line.has_range,
    }
    notices = notice_rows({"kind": WARNING}, warnings)
    if not line.has_figures:
        return {"booked_lines": [summary], "booked_notices": notices}
    findings = line_findings(line) if in_full else ()
    summary |= exhibits.totals(line) | line.amounts.to_row() | {"findings": in_one_cell(findings)}
    notices += notice_rows({"kind": CHECK}, cross_checks(line))
    notices += notice_rows({"kind": FINDING}, findings)
    rows: Rows = {
        "booked": exhibits.by_origin(line).to_dict("records"),
        "booked_lines": [summary],
        "booked_notices": notices,
    }
    if line.has_range:
        net_range = exhibits.range_of(line.whole.draws(net=True)) if line.whole.cedes else summary
        summary |= {f"net_{name}": net_range[name] for name in exhibits.RANGE}
    if in_full:
        summary |= _before_a_margin(line, basis)
        rows["components"] = component_exhibits.component_rows(line, reason, basis)
        rows["balances"] = balances.balance_rows(line, basis)
        rows["year_ends"] = balances.year_end_rows(line)
        rows["booked_against_models"] = exhibits.against_models(line).to_dict("records")
        rows["factors"] = [row for measure in MEASURES[:3] for row in _factors(line, measure)]
        with suppress(InputError):  # there are no cash flows without paid factors
            rows["sensitivities"] = sensitivities.sensitivities(line, basis).to_dict("records")
    return rows


def booked_tables(rows: Rows) -> dict[str, pd.DataFrame]:
    """From rows that hold their triangles' keys."""
    tables = {name: _table(rows.get(name, []), columns) for name, columns in COLUMNS.items()}
    return tables | {"gross_net": gross_net.gross_and_net(tables["booked"])}


def _before_a_margin(line: BookedLine, basis: Basis) -> dict[str, Any]:
    """What a total needs even if the line gets no margin: its best estimates, and whether it can get one."""
    columns: dict[str, Any] = {"has_risk": False}
    basis = line.currency.basis(basis)
    if line.currency.curve:  # or the line would get no margin, and the total would take it as certain
        basis.require_date_of(line.triangle)
    with suppress(InputError):
        gross = present_value_by_origin(line.triangle, line.whole.payments, basis).sum()
        ceded = present_value_by_origin(line.triangle, line.whole.payments_of("ceded"), basis).sum()
        columns |= {"best_estimate": float(gross), "net_best_estimate": float(gross - ceded)}
        line.whole.reserve()
        columns["has_risk"] = True
    return columns


def _factors(line: BookedLine, measure: str) -> list[dict[str, Any]]:
    """The rows of factors.csv for one measure; none if the line has no factors of it."""
    try:
        table = factor_table(line.estimates, measure).rename(columns={"tail": line.triangle.ages[-1]})
    except InputError:
        return []
    cells = table.stack().dropna().items()
    return [{"measure": measure, "label": label, "age": age, "factor": factor} for (label, age), factor in cells]


def _table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    """A table with the triangle's key and these `columns` first, even if it is empty, then any that the rows add."""
    others = (name for row in rows for name in row)
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*tidy.KEY, *columns, *others])))
