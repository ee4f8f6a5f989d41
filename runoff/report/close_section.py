"""These exhibits tell what has changed since the last signed close. They take their figures from the ledger."""

import pandas as pd

from runoff.closing.ledger import CLOSING, OPENING
from runoff.report import exhibits
from runoff.report.company_section import KINDS
from runoff.report.document import EMPTY_SECTION, Section
from runoff.report.headline import Headline
from runoff.report.results import Results
from runoff.report.tables import Column, Table, amount_columns, build_table, text_columns

ENTRIES = amount_columns(
    opening="Opening",
    paid="Paid",
    assumed_paid="Taken as paid",
    prior_years="Prior years",
    current_year="Current year",
    added="Added",
    dropped="Dropped",
    run_off="Run-off",
    new_origins="New origins",
    estimates="Estimates",
    risk="Risk",
    exchange="Exchange",
    closing="Closing",
)
MARGINS = {"risk_margin": "Risk margin", "risk_adjustment": "Risk adjustment"}
SINCE_CLOSE = amount_columns(
    signed_ultimate="Signed ultimate",
    ultimate="Today's",
    change="Change",
    expected_paid="Expected paid",
    actual_paid="Actual paid",
)


def close_section(results: Results, headline: Headline) -> Section:
    """The page on one insurer's development since the last close. `results` hold that insurer alone."""
    ledger = ledger_of(results, headline)
    if ledger.empty:
        return EMPTY_SECTION
    unpaid = ledger[ledger["balance"] == "unpaid"]
    ceded = ledger[ledger["balance"] == "ceded_unpaid"]
    since = exhibits.long_date(ledger["since"].iloc[0])
    note = (
        "Prior years is the change in the ultimates of earlier years' exposure. A positive amount is a strengthening."
    )
    is_later_in_the_year = (unpaid["amount"] != unpaid["year_to_date"]).any()
    blocks = [
        _movement(f"The reserve since {since}, by line", unpaid, "line", note),
        _movement("The reserve by segment", unpaid.assign(segment=unpaid["segment"].replace("", "Other")), "segment"),
        _movement("The reserve by component", unpaid.assign(component=unpaid["kind"].map(KINDS)), "component"),
        _other_balances(ceded, unpaid if is_later_in_the_year else unpaid[:0]),
        _margins(ledger),
    ]
    return Section(exhibits.book_title(headline, "Development"), blocks, summary=True)


def ledger_of(results: Results, headline: Headline) -> pd.DataFrame:
    """The ledger, if it has movements and is of this headline: an insurer's first book."""
    ledger = results.rows("ledger")
    if ledger.empty or headline.portfolio.basis not in ("", "gross") or not (ledger["since"] != "").any():
        return ledger[:0]
    return ledger


def since_close_table(origins: pd.DataFrame) -> Table | None:
    """One line's signed ultimates beside today's, and its actual payments beside those expected."""
    if origins.empty:
        return None
    origins = origins.assign(actual_paid=origins["actual_paid"].where(origins["expected_paid"].notna()))
    total = origins[list(SINCE_CLOSE)].sum(min_count=1)
    rows = pd.concat([origins, pd.DataFrame([{**total, "origin": "Total"}])])
    note = "Payments are shown for the origins that were wholly earned at the close, and are still inside the triangle."
    return build_table("Since the last close", rows, text_columns("origin") | SINCE_CLOSE, note, has_total=True)


def _movement(title: str, ledger: pd.DataFrame, by: str, note: str = "") -> Table | None:
    """Add up one balance's entries by line, segment or component. Only the lines are shown if there is just one."""
    rows = _entries(ledger, by)
    if rows.empty or (len(rows) == 1 and by != "line"):
        return None
    if len(rows) > 1:
        rows = pd.concat([rows, pd.DataFrame([{**rows.drop(columns=by).sum(), by: "Total"}])])
    return build_table(title, rows, text_columns(by) | ENTRIES, note, has_total=len(rows) > 1)


def _other_balances(ceded: pd.DataFrame, of_the_year: pd.DataFrame) -> Table | None:
    parts = [
        ceded.assign(of="Ceded, since the last close"),
        of_the_year.assign(of="Gross, in the year to date", amount=of_the_year["year_to_date"]),
    ]
    return build_table("Other movements", _entries(pd.concat(parts), "of"), {"of": Column("Of")} | ENTRIES)


def _margins(ledger: pd.DataFrame) -> Table | None:
    margins = ledger.assign(of=ledger["balance"].map(MARGINS)).dropna(subset="of")
    note = "The first steps follow the best estimate, at each line's opening ratio to it. Risk is the rest."
    return build_table("Movement of the margin", _entries(margins, "of"), {"of": Column("Of")} | ENTRIES, note)


def _entries(ledger: pd.DataFrame, by: str) -> pd.DataFrame:
    """Give a column for each entry that moves anything, and always the opening and the closing."""
    if ledger.empty:
        return pd.DataFrame()
    table = ledger.groupby([by, "entry"], sort=False)["amount"].sum().unstack(fill_value=0.0)
    moved = [entry for entry in table if table[entry].abs().max() > 0]
    return table.reindex(columns=list(dict.fromkeys([OPENING, *moved, CLOSING])), fill_value=0.0).reset_index()
