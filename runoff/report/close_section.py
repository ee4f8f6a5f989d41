"""These exhibits tell how the reserve has developed since the last signed close. Their figures are the ledger's."""

from dataclasses import replace

import pandas as pd

from runoff.closing.ledger import CLOSING, OPENING
from runoff.core.names import natural_order
from runoff.report import exhibits
from runoff.report.bridge import bridge_tables
from runoff.report.company_section import KINDS
from runoff.report.document import EMPTY_SECTION, Section
from runoff.report.results import Results
from runoff.report.tables import AMOUNT, Column, Table, amount_columns, build_table, text_columns

TITLE = "Development on prior years"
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
SHARE = {"share": Column("Prior years, of opening", ".1%")}
YEAR_TO_DATE = {"year_to_date": Column("Prior years, year to date", AMOUNT)}


def close_section(results: Results) -> Section:
    """One insurer's development since the last close. `results` hold its first book alone."""
    ledger = results.rows("ledger")
    if ledger.empty or not (ledger["since"] != "").any():
        return _without_a_ledger(results)
    unpaid = ledger[ledger["balance"] == "unpaid"]
    ceded = ledger[ledger["balance"] == "ceded_unpaid"]
    is_later_in_the_year = (unpaid["amount"] != unpaid["year_to_date"]).any()
    blocks = [
        _by_line(unpaid, is_later_in_the_year),
        _other_balances(ceded, unpaid if is_later_in_the_year else unpaid[:0]),
        _margins(ledger),
    ]
    other_cuts = [
        _movement("The reserve by segment", unpaid.assign(segment=unpaid["segment"].replace("", "Other")), "segment"),
        _movement("The reserve by component", unpaid.assign(component=unpaid["kind"].map(KINDS)), "component"),
    ]
    return Section(TITLE, blocks, [Section("By segment and component", other_cuts, folded=True)], summary=True)


def _without_a_ledger(results: Results) -> Section:
    """The reserve's bridge by line, which is all that can be said until a close is signed."""
    bridge = bridge_tables(results).get("reserve")
    if bridge is None:
        return EMPTY_SECTION
    note = (
        "With no ledger since a signed close, this is the bridge. Experience, selections and tail change the ultimates."
    )
    return Section(TITLE, [replace(bridge, title="The reserve by line", note=note, gets_sheet=False)], summary=True)


def _by_line(unpaid: pd.DataFrame, with_year_to_date: bool) -> Table | None:
    """The movement of each line's reserve, with its development on prior years as a share of the opening."""
    if unpaid.empty:
        return None
    rows = _entries(unpaid, "line")
    rows["prior_years"] = rows.get("prior_years", 0.0)
    if with_year_to_date:
        of_the_year = unpaid[unpaid["entry"] == "prior_years"].groupby("line")["year_to_date"].sum()
        rows["year_to_date"] = rows["line"].map(of_the_year).fillna(0.0)
    rows = _with_total(rows, "line")
    rows["share"] = rows["prior_years"] / rows[OPENING].where(rows[OPENING] > 0)
    title = f"The reserve since {exhibits.long_date(unpaid['since'].iloc[0])}, by line"
    note = (
        "Prior years is the change in the ultimates of earlier years' exposure. A positive amount is a strengthening."
    )
    columns = text_columns("line") | ENTRIES | SHARE | YEAR_TO_DATE
    return build_table(title, rows, columns, note, has_total=len(rows) > 1, gets_sheet=False)


def _movement(title: str, ledger: pd.DataFrame, by: str) -> Table | None:
    """Add up one balance's entries by segment or by component, if there are several."""
    rows = _entries(ledger, by)
    if len(rows) < 2:
        return None
    return build_table(title, _with_total(rows, by), text_columns(by) | ENTRIES, has_total=True)


def _with_total(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    if len(rows) < 2:
        return rows
    return pd.concat([rows, pd.DataFrame([{**rows.drop(columns=by).sum(), by: "Total"}])], ignore_index=True)


def _other_balances(ceded: pd.DataFrame, of_the_year: pd.DataFrame) -> Table | None:
    parts = [
        ceded.assign(of="Ceded, since the last close"),
        of_the_year.assign(of="Gross, in the year to date", amount=of_the_year["year_to_date"]),
    ]
    return build_table(
        "Other movements", _entries(pd.concat(parts), "of"), {"of": Column("Of")} | ENTRIES, gets_sheet=False
    )


def _margins(ledger: pd.DataFrame) -> Table | None:
    margins = ledger.assign(of=ledger["balance"].map(MARGINS)).dropna(subset="of")
    note = "The first steps follow the best estimate, at each line's opening ratio to it. Risk is the rest."
    return build_table(
        "Movement of the margin", _entries(margins, "of"), {"of": Column("Of")} | ENTRIES, note, gets_sheet=False
    )


def _entries(ledger: pd.DataFrame, by: str) -> pd.DataFrame:
    """Give a column for each entry that moves anything, and always the opening and the closing."""
    if ledger.empty:
        return pd.DataFrame()
    table = ledger.groupby([by, "entry"], sort=False)["amount"].sum().unstack(fill_value=0.0)
    table = table.loc[sorted(table.index, key=natural_order)]
    moved = [entry for entry in table if table[entry].abs().max() > 0]
    return table.reindex(columns=list(dict.fromkeys([OPENING, *moved, CLOSING])), fill_value=0.0).reset_index()
