"""A line's exhibits by origin set today's figures beside those that were signed."""

import pandas as pd

from runoff.report import exhibits
from runoff.report.line import Line
from runoff.report.tables import Column, Table, amount_columns, build_table, text_columns
from runoff.scoring.new_valuation import TOTAL

# What a page has room for. The oldest origins of a longer triangle are added up.
MOST_ORIGINS_DOWN = 40
MOST_ORIGINS_ACROSS = 9
CHANGE = "Change"


def signed_heading(date: str) -> str:
    return f"Signed {exhibits.short_date(date)}"


def standard_exhibit(line: Line, origins: pd.DataFrame, since_close: pd.DataFrame) -> Table | None:
    """The table from premium to unpaid, from a line's rows of booked.csv, with any signed ultimates and the total.

    `since_close` has what was taken as paid past the last age, which leaves an ultimate but is no change in it.
    """
    signed = pd.DataFrame(line.signed, index=list(line.labels))
    rows = origins.join(signed, on="origin")
    assumed_paid = since_close.groupby("origin")["assumed_paid"].sum() if line.signed else {}
    rows["assumed_paid"] = rows["origin"].map(assumed_paid).astype(float).fillna(0)
    total = line.amounts.to_row() | {name: rows[name].sum() for name in (*signed, "assumed_paid")}
    if len(rows) > MOST_ORIGINS_DOWN:
        rows = _with_oldest_added_up(rows, [*exhibits.AMOUNTS, *signed, "assumed_paid"], MOST_ORIGINS_DOWN)
        rows["loss_ratio"] = rows["loss_ratio"].fillna(rows["ultimate"] / rows["premium"].where(rows["premium"] > 0))
    rows = pd.concat([rows, pd.DataFrame([total | {"origin": TOTAL}])], ignore_index=True)
    columns = text_columns("origin") | exhibits.STANDARD
    note = ""
    if line.signed:
        last = signed.columns[-1]
        rows["change"] = rows["ultimate"] + rows["assumed_paid"] - rows[last].fillna(0)
        columns |= amount_columns(**{date: signed_heading(date) for date in signed}, change=CHANGE)
        note = (
            f"The last columns are the signed ultimates, and the change since {exhibits.long_date(last)}, "
            "which includes newly earned exposure."
        )
        if rows["assumed_paid"].any():
            note += " It leaves out what is taken as paid where the file cannot show payments."
    return build_table("By origin", rows, columns, note, has_total=True, gets_sheet=False)


def payments_since_close(origins: pd.DataFrame) -> Table | None:
    """Actual payments beside those expected, with a column for each origin, from a line's rows of since_close.csv."""
    if origins.empty or origins["expected_paid"].isna().all():
        return None
    labels = {"expected_paid": "Expected", "actual_paid": "Actual"}
    known = origins.dropna(subset="expected_paid")
    if len(known) > MOST_ORIGINS_ACROSS:
        known = _with_oldest_added_up(known, list(labels), MOST_ORIGINS_ACROSS)
    rows = known.set_index("origin")[list(labels)].T.rename(index=labels)
    rows[TOTAL] = rows.sum(axis=1)
    rows.loc["Difference"] = rows.loc["Actual"] - rows.loc["Expected"]
    columns = {"paid": Column("Paid")} | amount_columns(**{origin: origin for origin in rows})
    note = "These are the origins that were wholly earned at the close, and are still inside the triangle."
    return build_table("Payments since the last close", rows.assign(paid=rows.index), columns, note, gets_sheet=False)


def since_close_table(origins: pd.DataFrame) -> Table | None:
    """A line's rows of since_close.csv, of which the page shows only a part."""
    columns = text_columns("origin") | amount_columns(
        signed_ultimate="Signed ultimate",
        ultimate="Today's",
        change=CHANGE,
        prior_years="Of prior years",
        expected_paid="Expected paid",
        actual_paid="Actual paid",
    )
    return build_table("Since the close, by origin", origins, columns)


def _with_oldest_added_up(origins: pd.DataFrame, amounts: list[str], most: int) -> pd.DataFrame:
    """Bring a table down to `most` rows. The first holds the `amounts` of the oldest, and is named after their last."""
    oldest = len(origins) - most + 1
    sums = origins[:oldest][amounts].sum(skipna=False)
    first = pd.DataFrame([{**sums, "origin": f"To {origins['origin'].iloc[oldest - 1]}"}])
    return pd.concat([first, origins[oldest:]], ignore_index=True)
