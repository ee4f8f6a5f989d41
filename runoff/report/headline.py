"""The figures to book, by line and in total. The terminal, the reports and the metrics all take them from here."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from runoff.booking.exhibits import RANGE
from runoff.booking.line import BOOKED
from runoff.booking.rows import line_records
from runoff.booking.totals import Amounts, Portfolio
from runoff.core.triangle import Triangle
from runoff.fitting.settings import ModelKey
from runoff.intake.periods import date_label
from runoff.report.document import Results

Row = Mapping[str, Any]
COLUMNS = [
    *("period", "line", "group", "valuation", "book", "total", "model", "status"),
    *("premium", "paid", "case", "ibnr", "ultimate", "unpaid", "reserve", "loss_ratio", *RANGE),
    *("best_estimate", "risk_margin", "risk_adjustment", "confidence_level", "horizon"),
    *("provision", "diversification", "credit", "rho", "margin_rho", "insurer", "risk_adjustment_level"),
]


@dataclass(frozen=True)
class MarginFigures:
    """The discounted figures of one line, or of several together. Those that there are not are NaN.

    Attributes:
        confidence_level: That of the best estimate plus the risk margin.
        risk_adjustment_level: That of the best estimate plus the risk adjustment.
        diversification: What joining the lines takes off the sum of their margins; `credit` is the same as a share.
        rho: The correlation that joined them.
        cause: Why there is no margin, if one was asked for.
    """

    best_estimate: float = math.nan
    risk_margin: float = math.nan
    confidence_level: float = math.nan
    risk_adjustment: float = math.nan
    risk_adjustment_level: float = math.nan
    diversification: float = math.nan
    credit: float = math.nan
    method: str = ""
    horizon: str = ""
    rho: str = ""
    cause: str = ""

    @classmethod
    def of_a_line(cls, row: Row) -> "MarginFigures":
        """From a row of margins.csv."""
        names = ("best_estimate", "risk_margin", "confidence_level", "risk_adjustment", "risk_adjustment_level")
        return cls(**{name: row[name] for name in (*names, "method", "horizon", "cause")})

    @classmethod
    def of_several(cls, row: Row) -> "MarginFigures":
        """From a row of diversification.csv."""
        joined = cls.of_a_line({**row, "risk_margin": row["combined"]})
        return replace(
            joined, diversification=row["standalone"] - row["combined"], credit=row["credit"], rho=row["rho"]
        )


@dataclass(frozen=True)
class Figures:
    """What to book for one line, or for a portfolio in total.

    Attributes:
        key: Its `period`, `line` and `group`.
        model: What its rows of the margins' files are under: a model, or `booked`.
        spread: The model that gives a line's distribution.
        range: The standard error and quantiles of the reserve, by column.
        rho: The correlation behind a total's range.
    """

    key: Mapping[str, str]
    status: str
    amounts: Amounts = Amounts()  # noqa: RUF009
    model: str = ""
    spread: ModelKey | None = None
    range: Mapping[str, float] = field(default_factory=dict)
    rho: str = ""
    margin: MarginFigures = MarginFigures()

    @property
    def name(self) -> str:
        return self.key["line"]

    @property
    def has_range(self) -> bool:
        return math.isfinite(self.range.get("se", math.nan))

    def to_row(self) -> dict[str, Any]:
        margin = vars(self.margin) | {"margin_rho": self.margin.rho}
        provision = self.margin.best_estimate + self.margin.risk_margin
        described = {"model": self.model, "status": self.status, "rho": self.rho, "provision": provision}
        return {**self.key, **self.amounts.to_row(), **self.range, **margin, **described}


@dataclass(frozen=True)
class Headline:
    """One portfolio's lines and their total.

    Attributes:
        place: The columns that tell it from the others: its `valuation`, `book` and number as an `insurer`.
        least_margin: The total's margin at the correlation, of those tried, that gives the least.
    """

    portfolio: Portfolio
    place: dict[str, Any]
    lines: Sequence[Figures]
    total: Figures
    least_margin: MarginFigures | None


def headlines(results: Results) -> list[Headline]:
    """One for each portfolio. Its `book` names its date and basis, where the portfolios differ in them."""
    stages = _StageResults(results)
    several_dates = len({_date(portfolio) for portfolio in results.portfolios}) > 1
    several_bases = len({portfolio.basis for portfolio in results.portfolios}) > 1
    found = []
    for number, portfolio in enumerate(results.portfolios):
        book = [_date(portfolio) if several_dates else "", portfolio.basis if several_bases else ""]
        place = {"valuation": _date(portfolio), "book": " ".join(filter(None, book)), "insurer": number}
        lines = [stages.line(triangle) for triangle in portfolio.lines]
        margins = stages.joined_margins(portfolio, lines)
        least = min(margins, key=lambda margin: margin.risk_margin, default=None)
        found.append(Headline(portfolio, place, lines, stages.total(portfolio, lines, margins), least))
    return found


def headline_table(all_headlines: Sequence[Headline]) -> pd.DataFrame:
    """The table of headline.csv: for each portfolio, a row a line and then its total."""
    rows = []
    for headline in all_headlines:
        rows += [line.to_row() | headline.place | {"total": False} for line in headline.lines]
        rows.append(headline.total.to_row() | headline.place | {"total": True})
    return pd.DataFrame(rows, columns=COLUMNS)


class _StageResults:
    """What the stages found, by key, as a study has thousands of insurers."""

    def __init__(self, results: Results) -> None:
        self._lines = line_records(results.tables["booked_lines"])
        self._margins = _by(results, "margins", "period", "line", "group", "model")
        self._ranges = _by(results, "totals", "period", "group", "lines", "model")
        self._joined = _by(results, "diversification", "period", "group", "lines", "model")

    def line(self, triangle: Triangle) -> Figures:
        key = tuple(triangle.key.values())
        record = self._lines[key]
        if math.isnan(record.amounts.ultimate):
            return Figures(triangle.key, "failed")
        model = BOOKED if self._margins[*key, BOOKED] else record.spread.model
        margins = self._margins[*key, model] if model == BOOKED or record.spread.loss == "paid" else []
        margin = MarginFigures.of_a_line(margins[0]) if margins else MarginFigures()
        return Figures(triangle.key, record.status, record.amounts, model, record.spread, record.range, margin=margin)

    def total(self, portfolio: Portfolio, lines: list[Figures], margins: list[MarginFigures]) -> Figures:
        """A figure that any line lacks is missing, and never a sum of the rest."""
        key = {"period": portfolio.period, "line": "Total", "group": portfolio.lines[0].group}
        if len(lines) == 1:
            undiversified = replace(lines[0].margin, diversification=0 * lines[0].margin.risk_margin)
            return replace(lines[0], key=key, margin=undiversified)
        total = Figures(
            key,
            status=next((line.status for line in lines if line.status != "ok"), "ok"),
            amounts=Amounts.total([line.amounts for line in lines]),
            model=_shared_model(lines),
            margin=MarginFigures(best_estimate=sum(line.margin.best_estimate for line in lines)),
        )
        ranges = {row["rho"]: row for row in self._ranges[_joint_key(portfolio, lines)] if pd.notna(row["se"])}
        rho = _prudent({rho: row["se"] for rho, row in ranges.items()}, ["matrix", "synchronised"])
        if rho and all(line.spread and line.spread.loss == "paid" for line in lines):
            total = replace(total, range={name: ranges[rho][name] for name in RANGE}, rho=rho)
        by_rho = {margin.rho: margin for margin in margins}
        rho = _prudent({rho: margin.risk_margin for rho, margin in by_rho.items()}, [total.rho])
        return replace(total, margin=by_rho[rho]) if rho else total

    def joined_margins(self, portfolio: Portfolio, lines: list[Figures]) -> list[MarginFigures]:
        """The total's margin under each correlation, by the first method and at the lines' own horizon."""
        rows = [row for row in self._joined[_joint_key(portfolio, lines)] if row["horizon"] == lines[0].margin.horizon]
        usable = [row for row in rows if row["method"] == rows[0]["method"] and pd.notna(row["combined"])]
        return list(map(MarginFigures.of_several, usable))


def _shared_model(lines: list[Figures]) -> str:
    """Empty where the lines rest on different ones."""
    return lines[0].model if len({line.model for line in lines}) == 1 else ""


def _joint_key(portfolio: Portfolio, lines: list[Figures]) -> tuple[str, ...]:
    names = " ".join(line.name for line in lines)
    return portfolio.period, portfolio.lines[0].group, names, _shared_model(lines)


def _prudent(by_rho: Mapping[str, float], preferred: list[str]) -> str | None:
    """A preferred correlation, or else the one that gives the most."""
    for rho in preferred:
        if rho in by_rho:
            return rho
    return max(by_rho, key=by_rho.__getitem__, default=None)


def _by(results: Results, name: str, *key: str) -> dict[tuple[Any, ...], list[Row]]:
    found: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in results.rows(name).to_dict("records"):
        found[tuple(row[column] for column in key)].append(row)
    return found


def _date(portfolio: Portfolio) -> str:
    return date_label(portfolio.lines[0].valuation, portfolio.lines[0].origin_months)
