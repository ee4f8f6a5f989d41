"""The stages give figures under many models and correlations. This module picks those that are to be booked."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from runoff.booking.exhibits import RANGE
from runoff.booking.line import BOOKED
from runoff.booking.rows import line_records
from runoff.booking.totals import Amounts, Portfolio
from runoff.core.triangle import Triangle
from runoff.intake.periods import date_label
from runoff.report.headline import BookedFigures, Headline, MarginFigures, Place, Row
from runoff.report.results import Results


def find_headlines(results: Results) -> list[Headline]:
    """The figures to book for each portfolio, in the order of `results.portfolios`."""
    stages = _StageResults(results)
    several_dates = len({_valuation_date(portfolio) for portfolio in results.portfolios}) > 1
    several_bases = len({portfolio.basis for portfolio in results.portfolios}) > 1
    headlines = []
    for number, portfolio in enumerate(results.portfolios):
        date = _valuation_date(portfolio)
        differences = [date if several_dates else "", portfolio.basis if several_bases else ""]
        place = Place(valuation=date, book=" ".join(filter(None, differences)), insurer=number)
        lines = [stages.line(triangle) for triangle in portfolio.lines]
        margins = stages.joined_margins(portfolio, lines)
        total = stages.total(portfolio, lines, margins)
        least_margin = min(margins, key=lambda margin: margin.risk_margin, default=None)
        headlines.append(Headline(portfolio, place, lines, total, least_margin))
    return headlines


class _StageResults:
    """The stages' rows, indexed by key so that the thousands of insurers of a study are quick to look up."""

    def __init__(self, results: Results) -> None:
        self._lines = line_records(results.tables["booked_lines"])
        self._margins = _indexed(results.rows("margins"), "period", "line", "group", "model")
        self._ranges = _indexed(results.rows("totals"), "period", "group", "lines", "model")
        self._joined = _indexed(results.rows("diversification"), "period", "group", "lines", "model")

    def line(self, triangle: Triangle) -> BookedFigures:
        """One line's figures. Its margin is the booked reserve's, or else that of its spread, if on paid losses."""
        key = tuple(triangle.key.values())
        record = self._lines[key]
        if math.isnan(record.amounts.ultimate):
            return BookedFigures(triangle.key, "failed")
        model = BOOKED if self._margins[*key, BOOKED] else record.spread.model
        margins = self._margins[*key, model] if model == BOOKED or record.spread.loss == "paid" else []
        margin = MarginFigures.of_a_line(margins[0]) if margins else MarginFigures()
        return BookedFigures(
            triangle.key, record.status, record.amounts, model, record.spread, record.range, margin=margin
        )

    def joined_margins(self, portfolio: Portfolio, lines: list[BookedFigures]) -> list[MarginFigures]:
        """The total's margin under each correlation, by the first method and at the lines' own horizon."""
        rows = [row for row in self._joined[_joint_key(portfolio, lines)] if row["horizon"] == lines[0].margin.horizon]
        usable = [row for row in rows if row["method"] == rows[0]["method"] and pd.notna(row["combined"])]
        return [MarginFigures.of_several(row) for row in usable]

    def total(self, portfolio: Portfolio, lines: list[BookedFigures], margins: list[MarginFigures]) -> BookedFigures:
        """Add up a portfolio's lines. A figure that any line lacks is missing, and never a sum of the rest.

        Args:
            margins: From `joined_margins`. The one at the range's correlation is taken, or else the largest.
        """
        key = {"period": portfolio.period, "line": "Total", "group": portfolio.lines[0].group}
        if len(lines) == 1:
            no_credit = 0 * lines[0].margin.risk_margin  # NaN if there is no margin
            return replace(lines[0], key=key, margin=replace(lines[0].margin, diversification=no_credit))
        faults = [line.status for line in lines if line.status != "ok"]
        total = BookedFigures(
            key,
            status=faults[0] if faults else "ok",
            amounts=Amounts.total([line.amounts for line in lines]),
            model=_shared_model(lines),
            margin=MarginFigures(best_estimate=sum(line.margin.best_estimate for line in lines)),
        )
        total = self._with_range(total, portfolio, lines)
        by_rho = {margin.rho: margin for margin in margins}
        rho = _prudent_rho({rho: margin.risk_margin for rho, margin in by_rho.items()}, preferred=[total.rho])
        return replace(total, margin=by_rho[rho]) if rho else total

    def _with_range(self, total: BookedFigures, portfolio: Portfolio, lines: list[BookedFigures]) -> BookedFigures:
        """Give a total its range, if the stages found one and every line's spread is a model of paid losses."""
        ranges = {row["rho"]: row for row in self._ranges[_joint_key(portfolio, lines)] if pd.notna(row["se"])}
        rho = _prudent_rho({rho: row["se"] for rho, row in ranges.items()}, preferred=["matrix", "synchronised"])
        all_paid = all(line.spread and line.spread.loss == "paid" for line in lines)
        if not rho or not all_paid:
            return total
        return replace(total, range={name: ranges[rho][name] for name in RANGE}, rho=rho)


def _shared_model(lines: list[BookedFigures]) -> str:
    """The model that all the lines rest on. Empty where they differ."""
    return lines[0].model if len({line.model for line in lines}) == 1 else ""


def _joint_key(portfolio: Portfolio, lines: list[BookedFigures]) -> tuple[str, ...]:
    """The `period`, `group`, `lines` and `model` of the rows that are about these lines together."""
    names = " ".join(line.name for line in lines)
    return portfolio.period, portfolio.lines[0].group, names, _shared_model(lines)


def _prudent_rho(amount_by_rho: Mapping[str, float], preferred: list[str]) -> str | None:
    """The first preferred correlation that was tried, or else the one that gives the largest amount."""
    for rho in preferred:
        if rho in amount_by_rho:
            return rho
    return max(amount_by_rho, key=lambda rho: amount_by_rho[rho], default=None)


def _indexed(table: pd.DataFrame, *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """A table's rows by their values in these columns. A key that is absent gives an empty list."""
    rows_by_key: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in table.to_dict("records"):
        rows_by_key[tuple(row[column] for column in columns)].append(row)
    return rows_by_key


def _valuation_date(portfolio: Portfolio) -> str:
    return date_label(portfolio.lines[0].valuation, portfolio.lines[0].origin_months)
