"""`Results` holds everything that a report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from runoff.booking.answers import Answer, FirstSeen
from runoff.booking.component_choices import Company
from runoff.booking.currency import converted
from runoff.booking.totals import Portfolio
from runoff.closing.close import Close, Signature
from runoff.core.forecast import Forecast
from runoff.core.names import natural_order
from runoff.core.notice import Notice
from runoff.fitting.settings import ModelKey
from runoff.intake.periods import date_label
from runoff.intake.words import basis_in, without_basis
from runoff.report.exhibits import long_date
from runoff.report.headline import Headline
from runoff.report.line import Line
from runoff.report.tables import shortened

LONGEST_NAME_IN_A_FOOTER = 60  # characters


@dataclass(frozen=True, eq=False)
class Earlier:
    """What a workspace brings to a report, beside its results.

    Attributes:
        closes: Those before the valuation, oldest first.
        answers: Those in the selections.
        seen: What stood when each answer was first run.
        commentary: That of the last close.
        folder: Where the files that the selections name are.
    """

    closes: Sequence[Close] = ()
    answers: Sequence[Answer] = ()
    seen: Sequence[FirstSeen] = ()
    commentary: str = ""
    folder: Path = Path()


@dataclass(frozen=True, eq=False)
class Results:
    """The booked lines and the stages' tables, from which every section takes what it shows.

    Attributes:
        tables: The stages' tables, by the names of their files: "fits" for fits.csv.
        lines: Those that get pages and a sheet. In a study they are only a few of the triangles.
        detailed: By a triangle's name, the fits whose diagnostics are drawn.
        portfolios: Each insurer's lines at each valuation date, whether or not they get pages.
        lead: The model that is the spread of most lines.
        unit: What the amounts are in, such as "USD 000".
        provenance: What the report was made from, by item.
        basis: The margins' basis, in words.
        basis_name: The same in a few words, such as "Solvency II".
        commentary: The actuary's own text.
        notes: What the reading of the input files had to say.
        run: The run's name in MLflow.
        subtotals: The segments, and any group of insurers.
        company: What the selections say of it.
        earlier: What the workspace holds from before this run.
        signature: Who signs these results. They are a draft without one.
        headlines: Of the portfolios that have a line with pages. `build.concluded` fills them in.
    """

    tables: Mapping[str, pd.DataFrame]
    lines: Sequence[Line]
    detailed: Mapping[str, Sequence[Forecast]]
    portfolios: Sequence[Portfolio]
    lead: ModelKey
    unit: str
    provenance: Mapping[str, str]
    basis: str = ""
    basis_name: str = ""
    commentary: str = ""
    notes: Sequence[str] = ()
    run: str = ""
    subtotals: Sequence[Portfolio] = ()
    company: Company = Company()  # noqa: RUF009
    earlier: Earlier = Earlier()
    signature: Signature | None = None
    headlines: Sequence[Headline] = ()

    @property
    def status(self) -> str:
        """Say whose reserves these are, and then their `standing`."""
        return f"{self.company.name.rstrip('.')}. {self.standing}" if self.company.name else self.standing

    @property
    def standing(self) -> str:
        """Say whether the results are signed, and whether their data were rolled forward."""
        signature = self.signature
        sentences = ["Draft."]
        if signature is not None:
            revision = f", as revision {signature.revision}" if signature.revision > 1 else ""
            sentences = [f"Signed by {signature.by} on {long_date(signature.signed_at[:10])}{revision}."]
        if self.rolled_from:
            sentences.append(f"The data end at {long_date(self.rolled_from)}, and were rolled forward.")
        return " ".join(sentences)

    def footer(self, line: Line | None = None) -> str:
        """What every page says of itself: whose it is, whether it is signed, and the unit of any `line` on it."""
        name = shortened(self.company.name or "", LONGEST_NAME_IN_A_FOOTER).rstrip(".")
        unit = line.unit(self.unit) if line else self.unit
        parts = [name, "Signed" if self.signature else "Draft", f"Amounts in {unit}"]
        return " ".join(f"{part}." for part in parts if part)

    @property
    def first_books(self) -> list[Headline]:
        """The first headline of each insurer and date. Any net or ceded one is the same business again."""
        firsts: dict[tuple[str, str], Headline] = {}
        for headline in self.headlines:
            firsts.setdefault((headline.group, headline.place.valuation), headline)
        return list(firsts.values())

    def books_beside(self, headline: Headline) -> list[Headline]:
        """The other headlines of the same insurer and date."""
        same_date = [other for other in self.headlines if other.place.valuation == headline.place.valuation]
        return [other for other in same_date if other.group == headline.group and other is not headline]

    @property
    def rolled_from(self) -> str:
        """The date of the data, if they were rolled forward to the valuation."""
        dates = [line.triangle.rolled_from for line in self.lines if line.triangle.rolled_from]
        return date_label(min(dates), 12) if dates else ""

    def rows(self, name: str, **wanted: object) -> pd.DataFrame:
        """Select rows of one table, as in `rows("fits", loss="paid", model=["mack", "odp"])`.

        Args:
            name: The table. One that is absent has no rows, and only the columns in `wanted`.
            **wanted: By column, the value that a row must have, or a list of those that it may have.
        """
        table = self.tables.get(name, pd.DataFrame(columns=list(wanted)))
        kept = np.ones(len(table), bool)
        for column, value in wanted.items():
            matches = table[column].isin(value) if isinstance(value, list) else table[column] == value
            kept &= matches.to_numpy(bool)
        return table[kept]

    def converted(self, name: str, **wanted: object) -> pd.DataFrame:
        """Select from a table that is by line, as `rows` does, with its amounts in the company's currency."""
        return converted(self.rows(name, **wanted), self.rows("booked_lines"))

    def notices(self, name: str, **wanted: object) -> list[Notice]:
        """Select from a table of notices, as `rows` does."""
        return [Notice.from_row(row) for row in self.rows(name, **wanted).to_dict("records")]

    def of_insurer(self, headline: Headline) -> "Results":
        """Narrow the results to the lines of one headline: those of one insurer at one valuation, in natural order."""
        portfolio = headline.portfolio
        scope = _scope_of(portfolio)
        tables = {}
        for name, table in self.tables.items():
            if name in ("headline", "company", "decisions"):
                tables[name] = self.rows(name, insurer=headline.place.insurer)
            elif name == "ledger":  # which also has the lines that have gone
                tables[name] = self.rows(name, group=headline.group)
            elif name == "gross_net":  # whose lines are named without their basis
                businesses = [without_basis(line) for line in scope["line"]] if portfolio.basis == "gross" else []
                tables[name] = self.rows(name, group=headline.group, line=businesses)
            elif name == "company_movement":
                gone = table[~table["line"].isin(self.rows("booked_lines")["line"])]
                is_on_basis = gone["line"].map(basis_in).isin(["", portfolio.basis or "gross"])
                names = [*scope["line"], *gone["line"][is_on_basis]]
                tables[name] = self.rows(name, group=headline.group, line=names)
            else:
                wanted = {column: values for column, values in scope.items() if column in table}
                tables[name] = self.rows(name, **wanted)
            if "line" in table and name != "decisions":  # which are in order of the money at stake
                tables[name] = in_line_order(tables[name])
        triangle_names = {triangle.name for triangle in portfolio.lines}
        lines = [line for line in self.lines if line.triangle.name in triangle_names]
        return replace(self, tables=tables, lines=lines, portfolios=[portfolio], headlines=[headline])


def in_line_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort a table's rows by the natural order of their `line`, with any `total` of headline.csv last."""
    names = sorted(set(rows["line"].dropna()), key=natural_order)
    ranks = rows["line"].map({name: rank for rank, name in enumerate(names)}).to_numpy(float)
    if "total" in rows:
        ranks = np.where(rows["total"], len(names), ranks)
    return rows.iloc[np.argsort(ranks, kind="stable")]


def _scope_of(portfolio: Portfolio) -> dict[str, list[str]]:
    """By column, the values that mark a row as being about this portfolio, one of its lines, or a pair of them."""
    names = [triangle.line for triangle in portfolio.lines]
    pairs = [" ".join(pair) for pair in combinations(names, 2)]
    return {
        "group": [portfolio.lines[0].group],
        "period": [portfolio.period, *(triangle.period for triangle in portfolio.lines)],
        "line": names,
        "lines": [" ".join(names), *pairs],
        "segment": [""],
    }
