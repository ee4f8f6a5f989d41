"""What a report is made of, apart from how it is written out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from runoff.booking.totals import Portfolio
from runoff.core.csv_tables import amount_format
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice
from runoff.fitting.settings import ModelKey
from runoff.report.line import Line

if TYPE_CHECKING:
    from runoff.report.plots.style import Panel

TEXT, AMOUNT = "", "amount"
Columns = Mapping[str, tuple[str, str]]  # by key: its heading, and TEXT, AMOUNT or a format such as ".1f"


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    formats: list[str]
    rows: list[list[Any]]  # None where empty
    note: str = ""
    sortable: bool = False
    total: bool = False  # its last row is one
    marks: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by row and column: words for how to shade it
    own_sheet: bool = True  # False if the workbook has it as formulas

    def texts(self) -> list[list[str]]:
        return [[shown(value, spec) for value, spec in zip(row, self.formats, strict=True)] for row in self.rows]


@dataclass(frozen=True)
class Figures:
    panels: Sequence["Panel"]
    note: str = ""


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]


@dataclass(frozen=True)
class Answer:
    figures: Sequence[tuple[str, str]]  # label, value


@dataclass(frozen=True)
class NewPage:
    pass


Block = str | Table | Figures | Notes | Answer | NewPage


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block | None] = ()
    sections: Sequence["Section"] = ()
    folded: bool = False  # on the web page, until it is asked for
    summary: bool = False  # its own blocks go into the PDF


@dataclass(frozen=True, eq=False)
class Results:
    """Everything that a report shows: the booked `lines`, and the stages' `tables` by the names of their files."""

    tables: Mapping[str, pd.DataFrame]
    lines: Sequence[Line]  # that get pages and a sheet
    detailed: Mapping[str, Sequence[Forecast]]  # by a triangle's name: the fits whose diagnostics are drawn
    portfolios: Sequence[Portfolio]
    lead: ModelKey  # the spread of most lines
    unit: str
    provenance: Mapping[str, str]
    basis: str = ""  # of the margins, in words
    notes: Sequence[str] = field(default_factory=tuple)
    run: str = ""  # its name in MLflow

    def rows(self, name: str, **values: object) -> pd.DataFrame:
        """The rows of one table that have these values, or a value among those of a list."""
        rows = self.tables.get(name, pd.DataFrame(columns=list(values)))
        kept = np.ones(len(rows), bool)
        for column, value in values.items():
            own = rows[column]
            kept &= (own.isin(value) if isinstance(value, list) else own == value).to_numpy(bool)
        return rows[kept]

    def notices(self, name: str, **values: object) -> list[Notice]:
        """Those of one table of notices that have these values."""
        return [Notice.from_row(row) for row in self.rows(name, **values).to_dict("records")]

    def of_insurer(self, portfolio: Portfolio) -> "Results":
        """With only the rows of this insurer's lines at this valuation."""
        names = [triangle.line for triangle in portfolio.lines]
        scope = {
            "group": [portfolio.lines[0].group],
            "period": [portfolio.period, *(triangle.period for triangle in portfolio.lines)],
            "line": names,
            "lines": list(map(" ".join, [names, *combinations(names, 2)])),
        }
        tables = {
            name: self.rows(name, **{column: wanted for column, wanted in scope.items() if column in rows})
            for name, rows in self.tables.items()
        }
        place = self.portfolios.index(portfolio)
        tables |= {name: self.rows(name, insurer=place) for name in ("headline", "decisions") if name in tables}
        full_names = {triangle.name for triangle in portfolio.lines}
        lines = [line for line in self.lines if line.triangle.name in full_names]
        return replace(self, tables=tables, lines=lines, portfolios=[portfolio])

    def shown_portfolios(self) -> list[Portfolio]:
        """Those that have a line with pages."""
        names = {line.triangle.name for line in self.lines}
        return [each for each in self.portfolios if names & {triangle.name for triangle in each.lines}]

    def shown_insurers(self) -> list["Results"]:
        return list(map(self.of_insurer, self.shown_portfolios()))


def table(title: str, rows: pd.DataFrame, columns: Columns, note: str = "", **more: Any) -> Table | None:
    """None if there are no rows. Columns that are absent or empty are left out."""
    cells = {key: [None if pd.isna(v) else v for v in rows[key].tolist()] for key in columns if key in rows}
    keys = [key for key, own in cells.items() if any(value not in (None, "") for value in own)]
    if not keys:
        return None
    amounts = np.array([cells[key] for key in keys if columns[key][1] == AMOUNT], float)
    spec = amount_format(np.nanmax(np.abs(amounts))) if amounts.size else TEXT
    formats = [spec if columns[key][1] == AMOUNT else columns[key][1] for key in keys]
    values = [list(row) for row in zip(*(cells[key] for key in keys), strict=True)]
    return Table(title, [columns[key][0] for key in keys], formats, values, note, **more)


def shown(value: Any, spec: str) -> str:
    if value is None or pd.isna(value):
        return ""
    return format(value, f"z{spec}") if spec else "".join(c if c.isprintable() else " " for c in str(value))


def texts(*keys: str) -> dict[str, tuple[str, str]]:
    return {key: (key.capitalize(), TEXT) for key in keys}


def sums(**headings: str) -> dict[str, tuple[str, str]]:
    return {key: (heading, AMOUNT) for key, heading in headings.items()}


def walk(sections: Sequence[Section], above: tuple[str, ...] = ()) -> list[tuple[tuple[str, ...], Section]]:
    """Each section, with the titles that lead to it."""
    return [
        pair
        for section in sections
        for pair in (((*above, section.title), section), *walk(section.sections, (*above, section.title)))
    ]


def pruned(sections: Sequence[Section]) -> list[Section]:
    """Without the blocks and sections that have nothing to show."""
    kept = (replace(s, blocks=list(filter(shows, s.blocks)), sections=pruned(s.sections)) for s in sections)
    return [section for section in kept if section.blocks or section.sections]


def shows(block: Block | None) -> bool:
    return bool(block.panels if isinstance(block, Figures) else block.items if isinstance(block, Notes) else block)
