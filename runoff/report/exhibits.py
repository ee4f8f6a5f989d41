"""These exhibits and titles are shared by the terminal, the web page, the PDF and the workbook."""

import datetime
import math

import pandas as pd

from runoff.booking.currency import in_company_currency
from runoff.core.csv_tables import amount_format
from runoff.report.document import Answer, KeyFigure
from runoff.report.headline import BookedFigures, Headline
from runoff.report.tables import Column, Table, amount_columns, build_table, formatted, text_columns

AMOUNTS = amount_columns(premium="Premium", paid="Paid", case="Case", ibnr="IBNR", ultimate="Ultimate", unpaid="Unpaid")
STANDARD = AMOUNTS | {"loss_ratio": Column("Loss ratio", ".1%")}
BESIDE_GROSS = amount_columns(ulae="Expense", ceded_unpaid="Ceded unpaid", net_unpaid="Net unpaid")
PROVISION = amount_columns(
    reserve="Reserve",
    reserve_p5="5%",
    reserve_p95="95%",
    best_estimate="Best estimate",
    risk_margin="Risk margin",
    provision="Provision",
)
CREDIT_LABEL = "Diversification"  # of the row that takes the lines' margins to the total's
STATUS_WARNINGS = {"unconverged": "No convergence", "unstable": "Unstable"}


def answer(figures: BookedFigures, change: KeyFigure | None = None) -> Answer:
    """The figures at the top of a book's or a line's pages, with any `change`. Those that are missing are left out."""
    amount_spec = amount_format(figures.amounts.reserve)
    low = formatted(figures.percentile(5), amount_spec)
    high = formatted(figures.percentile(95), amount_spec)
    reserve_label = "Reserve" if pd.notna(figures.amounts.unpaid) else "IBNR"
    key_figures = [
        KeyFigure(reserve_label, formatted(figures.amounts.reserve, amount_spec)),
        KeyFigure("Its 90% range", f"{low} to {high}" if low else ""),
        KeyFigure("Handling expense", formatted(figures.amounts.ulae or None, amount_spec)),
        KeyFigure("Best estimate", formatted(figures.margin.best_estimate, amount_spec)),
        KeyFigure("Risk margin", formatted(figures.margin.risk_margin, amount_spec)),
        KeyFigure("Total provision", formatted(figures.margin.provision, amount_spec)),
        change,
        KeyFigure("Do not rely on these", STATUS_WARNINGS.get(figures.status, "")),
    ]
    return Answer([figure for figure in key_figures if figure and figure.value])


def provision_table(rows: pd.DataFrame, most_lines: int) -> Table | None:
    """The table from reserve to provision by line, with the diversification and the total if there are several.

    Args:
        rows: One insurer's rows of headline.csv.
        most_lines: How many rows the lines may take. If there are more lines, the smallest are added up.
    """
    rows = in_company_currency(rows)
    lines = rows[~rows["total"]]
    total = rows[rows["total"]]
    if total["provision"].notna().all():  # it counts a line with no margin at its best estimate
        lines = lines.assign(provision=lines["provision"].fillna(lines["best_estimate"]))
    columns = text_columns("line") | PROVISION
    if len(lines) == 1:
        return build_table("The provision", lines, columns, gets_sheet=False)
    if len(lines) > most_lines:
        lines = _with_smallest_added_up(lines, kept=most_lines - 1)
    credit = total["diversification"].dropna()
    credit_row = pd.DataFrame({"line": CREDIT_LABEL, "risk_margin": -credit, "provision": -credit})
    every_row = pd.concat([part for part in (lines, credit_row, total) if len(part)])
    note = "The ranges do not add up, as the lines do not all go wrong together."
    return build_table("The provision by line", every_row, columns, note, has_total=True, gets_sheet=False)


def with_sign(change: float, amount_spec: str) -> str:
    """Write a change with its sign. One that is missing is empty."""
    return "" if math.isnan(change) else format(change, f"+z{amount_spec}")


def unit_in_words(currency: str = "", unit: str | None = None) -> str:
    """Say what amounts are in, from the code of their `currency` and any `unit` that the user gave.

    Runoff never rescales the data, and does not know whether they are in thousands.
    """
    if not unit:
        return f"{currency}, as scaled in the data" if currency else "the data's units"
    return unit if currency.casefold() in unit.casefold() else f"{unit} ({currency})"


def currency_in_words(headline: Headline) -> str:
    """Say what the figures of several lines are in, and at which rates; or nothing if no line is converted."""
    own = headline.total.currency
    rates = {line.currency: line.exchange_rate for line in headline.lines if line.currency not in ("", own)}
    at_rates = ", ".join(f"1 {code} = {rate:g} {own}" for code, rate in rates.items())
    return f"Lines are converted at {at_rates}. A line's own page is in its currency." if rates else ""


def book_title(headline: Headline, subject: str = "Reserves") -> str:
    """A title such as `Reserves of group 353, net, at 31 December 1997`."""
    return _title(subject, headline.group, headline.place.book, headline.place.valuation)


def title_of_row(row: pd.Series) -> str:
    """The same as `book_title`, from a row of headline.csv."""
    return _title("Reserves", row["group"], row["book"], row["valuation"])


def long_date(label: str) -> str:
    """Write `1997-12-31` as `31 December 1997`. A label that is no date stays as it is."""
    return _date_in_words(label, "%B")


def short_date(label: str) -> str:
    """Write `1997-12-31` as `31 Dec 1997`, for a heading."""
    return _date_in_words(label, "%b")


def _date_in_words(label: str, month_format: str) -> str:
    try:
        day = datetime.date.fromisoformat(label)
    except ValueError:  # the periods are only numbered
        return label
    return f"{day.day} {day:{month_format} %Y}"


def _with_smallest_added_up(lines: pd.DataFrame, kept: int) -> pd.DataFrame:
    """The `kept` lines with the largest reserves, and one row for the rest. A line with no figure ranks first."""
    ranked = lines.sort_values("reserve", key=abs, ascending=False, na_position="first")
    rest = ranked[kept:][["reserve", "best_estimate", "risk_margin", "provision"]].sum(skipna=False)
    rest_row = pd.DataFrame([{**rest, "line": f"{len(lines) - kept} other lines"}])
    return pd.concat([ranked[:kept], rest_row])


def _title(subject: str, group: str, book: str, valuation: str) -> str:
    """Word a title. `book` may hold the valuation date and then a basis, of which only the basis is wanted."""
    basis = book.removeprefix(valuation).strip()
    of_group = f" of group {group}" if group else ""
    on_basis = f", {basis}," if basis else ""
    return f"{subject}{of_group}{on_basis} at {long_date(valuation)}"
