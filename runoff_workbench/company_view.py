"""The JSON of the company's view: gross and net by segment and line, what has been reviewed, and the decisions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from runoff.booking.answers import ANSWERED, WHY_OPEN_AGAIN, answered
from runoff.booking.selections_file import Selections
from runoff.booking.totals import Amounts, Portfolio, portfolios
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import Triangle
from runoff.intake.lines import businesses
from runoff.intake.periods import date_label
from runoff.intake.words import basis_in
from runoff.report.exhibits import long_date
from runoff_workbench.book_view import in_natural_order, largest_reserve
from runoff_workbench.formatting import format_figure, line_label
from runoff_workbench.forms import company_form
from runoff_workbench.last_run import LastRun
from runoff_workbench.line_review import LineSummary
from runoff_workbench.snapshot import WorkspaceSnapshot
from tasks.workspace.answered import load_first_seen

OTHER_LINES = "Other lines"  # the segment of those that are in none
DECISION_COLUMNS = ["line", "group", "code", "at_stake", "decision"]


@dataclass(frozen=True)
class _Figures:
    """One row's amounts, in the company's currency."""

    amounts: Amounts
    net: float
    opening: float
    prior_years: float

    @classmethod
    def total(cls, rows: Sequence["_Figures"]) -> "_Figures":
        return cls(
            Amounts.total([row.amounts for row in rows]),
            sum(row.net for row in rows),
            sum(row.opening for row in rows),
            sum(row.prior_years for row in rows),
        )

    def as_text(self, spec: str) -> dict[str, str]:
        reserve = self.amounts.reserve
        is_ibnr = math.isfinite(reserve) and math.isnan(self.amounts.unpaid)
        plain = {"gross": reserve, "ceded": reserve - self.net, "net": self.net, "expense": self.amounts.ulae}
        signed = {"change": reserve - self.opening, "prior_years": self.prior_years}
        return {
            "note": "IBNR alone" if is_ibnr else "",
            **{name: format_figure(amount, spec) for name, amount in (plain | {"opening": self.opening}).items()},
            **{name: format_figure(amount, spec, signed=True) for name, amount in signed.items()},
        }


@dataclass(frozen=True, eq=False)
class CompanyView:
    """The whole book under the page's selections.

    Attributes:
        snapshot: The workspace.
        selections: With the unsaved edits.
        summaries: By a triangle's name. One that is still pending is absent, and leaves its totals blank.
    """

    snapshot: WorkspaceSnapshot
    selections: Selections
    summaries: dict[str, LineSummary]

    def as_json(self) -> dict[str, Any]:
        triangles = self.snapshot.triangles
        spec = amount_format(largest_reserve(self.summaries.values()))
        close = self.snapshot.earlier.last_close(triangles[0])
        company = self.selections.company
        last_run = LastRun.of(self.snapshot.workspace, self._valuation)
        in_currency = f", in {company.currency}" if company.currency else ""
        last_signed = f". The last close is of {long_date(close.record.valuation)}" if close else ""
        return {
            "name": company.name or "The book",
            "about": f"At {long_date(self._valuation)}{in_currency}{last_signed}",
            "valuation": self._valuation,
            "opens_on": "Last close" if close else "Earlier run",
            "rows": list(self._rows(spec)),
            "is_net": all((triangle.basis or basis_in(triangle.line)) == "net" for triangle in triangles),
            "faults": self._currency_faults,
            "last_run": last_run.figures(spec) if last_run else [],
            "decisions": list(self._decisions(last_run, spec)),
            "form": company_form(self.selections),
            "pending": len(triangles) - len(self.summaries),
        }

    @property
    def _valuation(self) -> str:
        latest = max(self.snapshot.triangles, key=lambda triangle: triangle.valuation)
        return date_label(latest.valuation, latest.origin_months)

    def _rows(self, spec: str) -> Iterator[dict[str, Any]]:
        """Give each insurer's lines by segment, and its total. Its ceded and net triangles follow, in no total."""
        shown: set[str] = set()
        for portfolio in portfolios(self.snapshot.triangles):
            if portfolio.basis in ("", "gross"):
                yield from self._rows_of(portfolio, spec)
                shown |= {triangle.name for triangle in portfolio.lines}
        others = [triangle for triangle in self.snapshot.triangles if triangle.name not in shown]
        if others:
            yield {"level": "heading", "label": "Ceded and net triangles"}
        for triangle in in_natural_order(others):
            side = "ceded" if basis_in(triangle.line) == "ceded" else "net"
            row = self._line_row(triangle, spec)
            yield row | {"gross": "", "ceded": "", "net": "", "expense": "", side: row["gross"]}

    def _rows_of(self, portfolio: Portfolio, spec: str) -> Iterator[dict[str, Any]]:
        company = self.selections.company
        lines = in_natural_order(portfolio.lines)
        segments = [
            (name, [line for line in lines if name in company.segments_of(line.line)]) for name in company.segments
        ]
        segments.append((OTHER_LINES, [line for line in lines if not company.segments_of(line.line)]))
        for name, members in segments:
            if members and company.segments:
                yield {"level": "segment", "label": name} | self._total(members).as_text(spec)
            yield from (self._line_row(line, spec) for line in members)
        gone = self._gone(portfolio)
        yield from ({"level": "gone", "label": f"{name}, no longer on file"} | row.as_text(spec) for name, row in gone)
        total = self._total(lines, [row for _, row in gone])
        date = date_label(lines[0].valuation, lines[0].origin_months)
        label = " ".join(filter(None, ["Total", portfolio.group, "" if date == self._valuation else f"at {date}"]))
        yield {"level": "total", "label": label} | total.as_text(spec)

    def _line_row(self, triangle: Triangle, spec: str) -> dict[str, Any]:
        summary = self.summaries.get(triangle.name, LineSummary())
        label = line_label(triangle)
        reserve = summary.amounts.reserve
        review = self.selections.reviewed.get(label)
        return self._figures(triangle).as_text(spec) | {
            "level": "line",
            "label": label,
            "name": triangle.name,
            "fault": summary.fault,
            "review": review.status(self._valuation, reserve) if review else "",
            "reserve_to_review": format(reserve, ".6f") if math.isfinite(reserve) else "",
        }

    def _figures(self, triangle: Triangle) -> _Figures:
        summary = self.summaries.get(triangle.name, LineSummary())
        net = summary.converted.net_unpaid
        if triangle.name in self._net_triangles:
            net = self.summaries.get(self._net_triangles[triangle.name], LineSummary()).converted.unpaid
        prior_years = summary.checks.prior_years if summary.checks else math.nan
        return _Figures(summary.converted, net, summary.opening_reserve, prior_years * summary.currency.rate)

    @cached_property
    def _net_triangles(self) -> dict[str, str]:
        """The name of each net triangle, by that of its gross one."""
        on_both = [business for business in businesses(self.snapshot.triangles) if {"gross", "net"} <= set(business)]
        return {business["gross"].name: business["net"].name for business in on_both}

    def _total(self, lines: Sequence[Triangle], gone: Sequence[_Figures] = ()) -> _Figures:
        """Add up some lines, unless their currencies cannot be."""
        if self._currency_faults:
            return _Figures(Amounts(), math.nan, math.nan, math.nan)
        return _Figures.total([*map(self._figures, lines), *gone])

    def _gone(self, portfolio: Portfolio) -> list[tuple[str, _Figures]]:
        """Give the lines that the last close has, and today's data lack."""
        present = {triangle.line for triangle in self.snapshot.triangles if triangle.group == portfolio.group}
        nil = Amounts(**dict.fromkeys(vars(Amounts()), 0.0))
        return [
            (line, _Figures(nil, 0, reserve, 0))
            for (group, line), reserve in (
                self.snapshot.signed_reserves(portfolio.lines[0], self.selections.company) or {}
            ).items()
            if group == portfolio.group and line not in present and basis_in(line) in ("", "gross")
        ]

    @cached_property
    def _currency_faults(self) -> list[str]:
        return self.snapshot.currency_faults(self.selections)

    def _decisions(self, last_run: LastRun | None, spec: str) -> Iterator[dict[str, Any]]:
        """Give each line's notices of one code as one decision, as one answer covers them. Open ones come first."""
        rows = last_run.other_decisions[DECISION_COLUMNS].to_dict("records") if last_run else []
        for triangle in self.snapshot.triangles:
            summary = self.summaries.get(triangle.name, LineSummary())
            for notice in (*summary.notices, *(summary.checks.notices if summary.checks else ())):
                at_stake = math.nan if notice.at_stake is None else notice.at_stake * summary.currency.rate
                rows.append(triangle.key | {"code": notice.code, "at_stake": at_stake, "decision": notice.text})
        table = pd.DataFrame(rows, columns=DECISION_COLUMNS).drop_duplicates().astype({"at_stake": float})
        seen = load_first_seen(self.snapshot.workspace)
        table = answered(table, self.selections.answers, seen, self._valuation).decisions
        groups = [rows for _, rows in table.groupby(["line", "group", "code"], sort=False)]
        for rows in sorted(groups, key=lambda rows: (rows["status"].iloc[0] == ANSWERED, -rows["at_stake"].sum())):
            first = rows.iloc[0]
            at_stake = rows["at_stake"].sum(min_count=1)
            yield {
                "line": first["line"],
                "group": first["group"],
                "label": f"{first['line']} {first['group']}".strip(),
                "code": first["code"],
                "text": " ".join([*rows["decision"], WHY_OPEN_AGAIN.get(first["status"], "")]).strip(),
                "at_stake": format_figure(at_stake, spec),
                "amount": format(at_stake, ".6f") if math.isfinite(at_stake) else "",
                "is_answered": first["status"] == ANSWERED,
                "answer": first["answer"],
            }
