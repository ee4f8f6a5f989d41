"""The table of company.csv has every line, segment, company and group, gross and net, in the company's currency."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from runoff.booking.exhibits import RANGE
from runoff.booking.totals import Portfolio
from runoff.report.find_headlines import StageResults
from runoff.report.headline import BookedFigures, Headline
from runoff.report.results import Results

COLUMNS = [
    *("valuation", "book", "insurer", "level", "group", "segment", "line", "basis", "currency", "status"),
    *("reserve", "ulae", "unearned", *RANGE),
    *("best_estimate", "risk_margin", "provision", "risk_adjustment", "diversification", "rho"),
]


def company_table(results: Results, headlines: Sequence[Headline]) -> pd.DataFrame:
    """Tabulate the insurers that have segments or cede anything, and any group. A group is listed with its first."""
    if not results.subtotals and not any(_cedes(headline.lines) for headline in headlines):
        return pd.DataFrame(columns=COLUMNS)  # which spares a study a second index of all its rows
    stages = StageResults(results)
    rows = []
    for headline in headlines:
        subtotals = [portfolio for portfolio in results.subtotals if _belongs(portfolio, headline)]
        if subtotals or _cedes(headline.lines):
            portfolios = sorted([*subtotals, headline.portfolio], key=lambda each: (each.is_group, not each.segment))
            rows += [row | asdict(headline.place) for row in _rows(stages, headline, portfolios)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _rows(stages: StageResults, headline: Headline, portfolios: Sequence[Portfolio]) -> Iterator[dict[str, Any]]:
    """Give the rows of an insurer's lines and of these portfolios: gross, and then net if any of them cedes."""
    every_line = [stages.line(triangle) for portfolio in portfolios for triangle in portfolio.lines]
    for basis in ("gross", "net") if _cedes(every_line) else ("gross",):
        for triangle in headline.portfolio.lines:
            line = stages.line(triangle, basis == "net").in_company_currency(headline.total.currency)
            yield line.to_row() | {"level": "line", "basis": basis}
        for portfolio in portfolios:
            lines = [stages.line(triangle, basis == "net") for triangle in portfolio.lines]
            total = stages.total(portfolio, lines, like=headline.total)
            yield total.to_row() | {
                "level": _level(portfolio),
                "segment": portfolio.segment,
                "line": "",
                "basis": basis,
            }


def _level(portfolio: Portfolio) -> str:
    if portfolio.is_group:
        return "group"
    return "segment" if portfolio.segment else "company"


def _belongs(subtotal: Portfolio, headline: Headline) -> bool:
    names = {triangle.name for triangle in headline.portfolio.lines}
    return subtotal.basis == headline.portfolio.basis and subtotal.lines[0].name in names


def _cedes(lines: Sequence[BookedFigures]) -> bool:
    return any(abs(line.amounts.ceded_unpaid) > 0 for line in lines)
