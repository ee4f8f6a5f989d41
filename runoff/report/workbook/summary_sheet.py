"""The summary sheet shows what to book. Its cells refer to the lines' sheets, so that they follow any change there."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from runoff.booking.currency import in_company_currency
from runoff.core.csv_tables import amount_format
from runoff.report import exhibits
from runoff.report.results import Results, in_line_order
from runoff.report.tables import Column
from runoff.report.workbook.formulas import Cells, Formula, checked, total
from runoff.report.workbook.sheet import COLOUR_KEY, ColumnTable, Sheet

LineTotals = Mapping[str, Formula]  # the cells of a line's totals, by their columns in headline.csv

RANGE_ENDS = ("reserve_p5", "reserve_p95")  # which do not add up over the lines
SIMULATED = (*RANGE_ENDS, "risk_margin")  # which no formula gives
AGREEMENT = 1e-5  # the relative difference within which a line's sheet is taken to give the headline's figure


def write_summary(sheet: Sheet, results: Results, line_totals: Mapping[tuple[str, ...], LineTotals]) -> None:
    """Write a table for each insurer that the report shows.

    Args:
        line_totals: Of each line that has a sheet, by its period, line and group.
    """
    sheet.worksheet.set_column(0, 0, width=30)
    sheet.worksheet.set_column(1, 20, width=15)
    sheet.write_note(results.status)
    sheet.write_note(f"Amounts are in {results.unit}. {COLOUR_KEY}")
    for headline in results.headlines:
        rows = in_line_order(results.rows("headline", insurer=headline.place.insurer))
        keys = {line.name: tuple(line.key.values()) for line in headline.lines}
        totals = [line_totals.get(keys[name], {}) for name in rows.loc[~rows["total"], "line"]]
        _write_insurer(sheet, exhibits.book_title(headline), rows, totals)
        if headline.portfolio.basis == "ceded":
            sheet.write_note("These are the ceded parts of gross lines, and are not added to the company's total.")


def _write_insurer(sheet: Sheet, title: str, rows: pd.DataFrame, line_totals: list[LineTotals]) -> None:
    """Write one insurer's table: a row for each line, one for any diversification, and the total.

    Args:
        rows: The insurer's rows of headline.csv, of which the last is the total.
        line_totals: For each of its lines, in order. That of a line without a sheet is empty.
    """
    lines = in_company_currency(rows[~rows["total"]])
    total_row = rows.iloc[-1]
    amount_spec = amount_format(lines["reserve"].abs().max())
    has_credit = len(lines) > 1 and pd.notna(total_row["diversification"])
    labels = [line or "The triangle" for line in lines["line"]]
    if has_credit:
        labels.append(exhibits.CREDIT_LABEL)
    table = ColumnTable(sheet, title, "Line", labels, has_total=True)

    own_rates = list(rows.loc[~rows["total"], "exchange_rate"])
    if any(rate != 1 for rate in own_rates):
        table.add_column("Currency", lines["currency"], "")
        rates = table.add_column(f"Rate to {total_row['currency']}", own_rates, ".4f", "input")
        line_totals = [_converted(totals, rate) for totals, rate in zip(line_totals, rates, strict=True)]

    cells: dict[str, list[Formula]] = {}
    for name, column in (exhibits.AMOUNTS | exhibits.PROVISION | _beside_gross(lines)).items():
        if name == "unpaid" or lines[name].isna().all():  # the reserve stands for the unpaid amount
            continue
        figures = list(lines[name])
        if name in SIMULATED:
            if name == "risk_margin" and has_credit:
                figures.append(-total_row["diversification"])
            cells[name] = table.add_column(f"{column.heading} (simulated)", figures, amount_spec, "value")
        elif name == "provision":
            if pd.notna(total_row[name]):  # it counts a line with no margin at its best estimate
                figures = list(lines[name].fillna(lines["best_estimate"]))
            provisions = _provisions(cells["best_estimate"], cells["risk_margin"], figures)
            cells[name] = table.add_column(column.heading, provisions, amount_spec)
        else:
            linked = [_linked(totals, name, figure) for totals, figure in zip(line_totals, figures, strict=True)]
            cells[name] = table.add_column(column.heading, linked, amount_spec)

        if name in RANGE_ENDS or pd.isna(total_row[name]):
            table.add_total(total_row[name], amount_spec, "value")
        else:
            table.add_total(total(cells[name]), amount_spec)


def _converted(totals: LineTotals, rate: Formula) -> LineTotals:
    return {name: cell * checked(rate, rate > 0) for name, cell in totals.items()}


def _beside_gross(lines: pd.DataFrame) -> dict[str, Column]:
    """The columns of the expense and of reinsurance, if any line has them."""
    used = {"ulae": "ulae", "ceded_unpaid": "ceded_unpaid", "net_unpaid": "ceded_unpaid"}
    return {name: exhibits.BESIDE_GROSS[name] for name, sign in used.items() if lines[sign].fillna(0).any()}


def _provisions(best_estimates: Cells, margins: Cells, figures: list[float]) -> list[Any]:
    """The formulas of the provision's column: each line's best estimate plus its margin, and any diversification.

    Args:
        margins: The cells of the lines' margins, and after them that of any diversification.
        figures: Each line's provision in the headline. A line that has none gets an empty cell.
    """
    provisions = []
    for best_estimate, margin, figure in zip(best_estimates, margins, figures, strict=False):
        provisions.append(best_estimate + margin if pd.notna(figure) else None)
    return [*provisions, *margins[len(figures) :]]


def _linked(totals: LineTotals, name: str, figure: float) -> Formula | float:
    """A reference to the cell of a line's sheet that gives the headline's `figure`, or if none does, the figure."""
    if name == "reserve":
        name = "unpaid" if "unpaid" in totals else "ibnr"
    if name == "net_unpaid" and name not in totals:
        name = "unpaid"
    cell = totals.get(name)
    if cell is not None and math.isclose(cell.value, figure, rel_tol=AGREEMENT):
        return cell
    return figure
