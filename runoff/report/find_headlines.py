"""The stages give figures under many models and correlations. This module picks those that are to be booked."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from runoff.booking.exhibits import RANGE
from runoff.booking.line import AS_BOOKED, BOOKED, BOOKED_NET
from runoff.booking.rows import line_records
from runoff.booking.totals import Amounts, Portfolio
from runoff.core.triangle import Triangle
from runoff.intake.periods import date_label
from runoff.report.headline import BookedFigures, Headline, MarginFigures, Place, Row
from runoff.report.results import Results

JOINT_KEY = ["period", "group", "lines", "segment", "model"]


def find_headlines(results: Results) -> list[Headline]:
    """The figures to book for each portfolio, in the order of `results.portfolios`."""
    stages = StageResults(results)
    several_dates = len({_valuation_date(portfolio) for portfolio in results.portfolios}) > 1
    several_bases = len({portfolio.basis for portfolio in results.portfolios}) > 1
    headlines = []
    for number, portfolio in enumerate(results.portfolios):
        date = _valuation_date(portfolio)
        differences = [date if several_dates else "", portfolio.basis if several_bases else ""]
        place = Place(valuation=date, book=" ".join(filter(None, differences)), insurer=number)
        lines = [stages.line(triangle) for triangle in portfolio.lines]
        least_margin = min(stages.joined_margins(portfolio, lines), key=lambda margin: margin.risk_margin, default=None)
        headlines.append(Headline(portfolio, place, lines, stages.total(portfolio, lines), least_margin))
    return headlines


class StageResults:
    """The stages' rows, indexed by key so that the thousands of insurers of a study are quick to look up."""

    def __init__(self, results: Results) -> None:
        self._currency = results.company.currency or ""
        self._lines = line_records(results.tables["booked_lines"])
        self._margins = _indexed(results.rows("margins"), "period", "line", "group", "model")
        self._ranges = _indexed(results.rows("totals"), *JOINT_KEY)
        self._joined = _indexed(results.rows("diversification"), *JOINT_KEY)

    def line(self, triangle: Triangle, net: bool = False) -> BookedFigures:
        """One line's figures. Its margin is the booked reserve's, or else that of its spread, if on paid losses.

        With `net`, its `reserve`, range and margin are net of anything ceded.
        """
        key = tuple(triangle.key.values())
        record = self._lines[key]
        figures = BookedFigures(triangle.key, "failed", currency=record.currency, exchange_rate=record.rate)
        if math.isnan(record.amounts.ultimate):
            return figures
        model = BOOKED if self._margins[*key, BOOKED] else record.spread.model
        figures = replace(
            figures, status=record.status, amounts=record.amounts, spread=record.spread, range=record.range
        )
        if net and record.cedes:
            model = BOOKED_NET
            figures = replace(
                figures, amounts=replace(record.amounts, reserve=record.amounts.net_unpaid), range=record.net_range
            )
        margins = self._margins[*key, model] if model in AS_BOOKED or record.spread.loss == "paid" else []
        margin = MarginFigures.of_a_line(margins[0]) if margins else MarginFigures()
        if record.is_certain and model in AS_BOOKED:
            margin = replace(margin, best_estimate=record.net_best_estimate if net else record.best_estimate)
            figures = replace(figures, without_risk=(triangle.line,))
        return replace(figures, model=model, margin=margin)

    def joined_margins(self, portfolio: Portfolio, lines: list[BookedFigures]) -> list[MarginFigures]:
        """The total's margin under each correlation, by the first method and at the lines' own horizon."""
        rows = [row for row in self._joined[_joint_key(portfolio, lines)] if row["horizon"] == lines[0].margin.horizon]
        usable = [row for row in rows if row["method"] == rows[0]["method"] and pd.notna(row["combined"])]
        return [MarginFigures.of_several(row) for row in usable]

    def total(
        self, portfolio: Portfolio, lines: list[BookedFigures], like: BookedFigures | None = None
    ) -> BookedFigures:
        """Add up a portfolio's lines in the company's currency. An amount that any line lacks is missing.

        The range and the margin are at the correlation of the total that it is to be `like`, or else the most prudent.
        """
        key = {"period": portfolio.period, "line": "Total", "group": portfolio.group}
        lines = [line.in_company_currency(self._currency) for line in lines]
        if len(lines) == 1:
            no_credit = 0 * lines[0].margin.risk_margin  # NaN if there is no margin
            return replace(lines[0], key=key, margin=replace(lines[0].margin, diversification=no_credit))
        faults = [line.status for line in lines if line.status != "ok" and not line.without_risk]
        amounts = Amounts.total([line.amounts for line in lines])
        model = _shared_model(lines)
        total = BookedFigures(
            key,
            status=faults[0] if faults else "ok",
            amounts=replace(amounts, reserve=amounts.net_unpaid) if model == BOOKED_NET else amounts,
            model=model,
            margin=MarginFigures(best_estimate=sum(line.margin.best_estimate for line in lines)),
            currency=next((line.currency for line in lines if line.currency), ""),
            without_risk=tuple(name for line in lines for name in line.without_risk),
        )
        total = self._with_range(total, portfolio, lines, [like.rho] if like else [])
        by_rho = {margin.rho: margin for margin in self.joined_margins(portfolio, lines)}
        rho = _prudent_rho({rho: margin.risk_margin for rho, margin in by_rho.items()}, preferred=[total.rho])
        return replace(total, margin=by_rho[rho]) if rho else total

    def _with_range(
        self, total: BookedFigures, portfolio: Portfolio, lines: list[BookedFigures], preferred: list[str]
    ) -> BookedFigures:
        """Give a total its range, if the stages found one that is of the lines' own spreads."""
        ranges = {row["rho"]: row for row in self._ranges[_joint_key(portfolio, lines)] if pd.notna(row["se"])}
        rho = _prudent_rho({rho: row["se"] for rho, row in ranges.items()}, [*preferred, "matrix", "synchronised"])
        all_paid = all(line.spread and line.spread.loss == "paid" for line in lines)
        if not rho or not (all_paid or total.model in AS_BOOKED):
            return total
        return replace(total, range={name: ranges[rho][name] for name in RANGE}, rho=rho)


def _shared_model(lines: list[BookedFigures]) -> str:
    """The model that all the lines rest on. Empty where they differ. A line that cedes nothing is its own net."""
    models = {line.model for line in lines}
    if models == set(AS_BOOKED):
        return BOOKED_NET
    return lines[0].model if len(models) == 1 else ""


def _joint_key(portfolio: Portfolio, lines: list[BookedFigures]) -> tuple[str, ...]:
    """The `JOINT_KEY` of the rows that are about these lines together."""
    names = " ".join(line.name for line in lines)
    return portfolio.period, portfolio.group, names, portfolio.segment, _shared_model(lines)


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
