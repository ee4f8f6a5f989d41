"""These records hold the figures to book, by line and in total. `find_headlines` works them out.

The terminal, the reports and the metrics all take their figures from them, or from their table, headline.csv.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from runoff.booking.exhibits import RANGE
from runoff.booking.totals import Amounts, Portfolio
from runoff.fitting.settings import ModelKey
from runoff.intake.periods import date_label

Row = Mapping[str, Any]
COLUMNS = [
    *("period", "line", "group", "valuation", "book", "total", "model", "status"),
    *("premium", "paid", "case", "ibnr", "ultimate", "unpaid", "reserve", "loss_ratio", *RANGE),
    *("best_estimate", "risk_margin", "risk_adjustment", "confidence_level", "horizon"),
    *("provision", "diversification", "credit", "rho", "margin_rho", "insurer", "risk_adjustment_level"),
    *("ulae", "ceded_unpaid", "net_unpaid", "unearned", "currency", "exchange_rate", "rolled_from"),
]


@dataclass(frozen=True)
class MarginFigures:
    """The discounted figures of one line, or of several together. A figure that is missing is NaN.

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

    @property
    def provision(self) -> float:
        return self.best_estimate + self.risk_margin

    def times(self, rate: float) -> "MarginFigures":
        """The same in another currency."""
        return replace(
            self,
            best_estimate=rate * self.best_estimate,
            risk_margin=rate * self.risk_margin,
            risk_adjustment=rate * self.risk_adjustment,
            diversification=rate * self.diversification,
        )

    @classmethod
    def of_a_line(cls, row: Row) -> "MarginFigures":
        """Read a row of margins.csv."""
        return cls(
            best_estimate=row["best_estimate"],
            risk_margin=row["risk_margin"],
            confidence_level=row["confidence_level"],
            risk_adjustment=row["risk_adjustment"],
            risk_adjustment_level=row["risk_adjustment_level"],
            method=row["method"],
            horizon=row["horizon"],
            cause=row["cause"],
        )

    @classmethod
    def of_several(cls, row: Row) -> "MarginFigures":
        """Read a row of diversification.csv."""
        joined = cls.of_a_line({**row, "risk_margin": row["combined"]})
        diversification = row["standalone"] - row["combined"]
        return replace(joined, diversification=diversification, credit=row["credit"], rho=row["rho"])


@dataclass(frozen=True)
class BookedFigures:
    """What to book for one line, or for a portfolio in total.

    Attributes:
        key: Its `period`, `line` and `group`.
        status: `ok`, `unconverged`, `unstable` or `failed`.
        model: The `model` of its rows in the margins' files: a model's name, or `booked`.
        spread: The model that gives a line's distribution.
        range: The standard error and quantiles of the reserve, by their columns in headline.csv.
        rho: The correlation behind a total's range.
        currency: That of all its figures, if anything names it. One unit is worth `exchange_rate` in the company's.
        without_risk: The lines of a total that have no distribution, and that its range and margin take as certain.
    """

    key: Mapping[str, str]
    status: str
    amounts: Amounts = Amounts()  # noqa: RUF009
    model: str = ""
    spread: ModelKey | None = None
    range: Mapping[str, float] = field(default_factory=dict)
    rho: str = ""
    margin: MarginFigures = MarginFigures()
    currency: str = ""
    exchange_rate: float = 1.0
    without_risk: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.key["line"]

    @property
    def standard_error(self) -> float:
        return self.range.get("se", math.nan)

    @property
    def has_range(self) -> bool:
        return math.isfinite(self.standard_error)

    def percentile(self, level: float) -> float:
        """The reserve's percentile at one of `liability.QUANTILES`, such as 99.5. NaN if there is no range."""
        return self.range.get(f"reserve_p{level:g}", math.nan)

    def in_company_currency(self, code: str) -> "BookedFigures":
        """The same figures in the company's currency, whose `code` this is."""
        rate = self.exchange_rate
        converted_range = {name: rate * amount for name, amount in self.range.items()}
        return replace(
            self,
            amounts=self.amounts.times(rate),
            range=converted_range,
            margin=self.margin.times(rate),
            currency=code or self.currency,
            exchange_rate=1.0,
        )

    def to_row(self) -> dict[str, Any]:
        """Its columns of headline.csv, where `rho` is the range's correlation and `margin_rho` the margin's."""
        return {
            **self.key,
            **self.amounts.to_row(),
            **self.range,
            **vars(self.margin),
            "margin_rho": self.margin.rho,
            "rho": self.rho,
            "model": self.model,
            "status": self.status,
            "provision": self.margin.provision,
            "currency": self.currency,
            "exchange_rate": self.exchange_rate,
        }


@dataclass(frozen=True)
class Place:
    """What tells one portfolio from the others in headline.csv and decisions.csv.

    Attributes:
        valuation: Its date.
        book: Its date and its basis (gross, net or ceded), each only if the portfolios differ in it.
        insurer: Its position among the portfolios.
    """

    valuation: str
    book: str
    insurer: int


@dataclass(frozen=True)
class Headline:
    """One portfolio's lines and their total.

    Attributes:
        least_margin: The total's margin at the correlation, of those tried, that gives the least.
    """

    portfolio: Portfolio
    place: Place
    lines: Sequence[BookedFigures]
    total: BookedFigures
    least_margin: MarginFigures | None

    @property
    def group(self) -> str:
        """The insurer's name or code, which is empty if the data give none."""
        return self.total.key["group"]


def headline_table(headlines: Sequence[Headline]) -> pd.DataFrame:
    """The table of headline.csv: for each portfolio, a row a line and then its total."""
    rows = []
    for headline in headlines:
        first = headline.portfolio.lines[0]
        rolled_from = date_label(first.rolled_from, first.origin_months) if first.rolled_from else ""
        place = asdict(headline.place) | {"rolled_from": rolled_from}
        rows += [line.to_row() | place | {"total": False} for line in headline.lines]
        rows.append(headline.total.to_row() | place | {"total": True})
    return pd.DataFrame(rows, columns=COLUMNS)
