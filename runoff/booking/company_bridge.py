"""The lines' bridges are put in the company's currency here, with a step for the change of exchange rates."""

import pandas as pd

from runoff.booking.components import GROSS_LOSSES
from runoff.booking.movement import STEPS
from runoff.intake.tidy import KEY
from runoff.scoring.new_valuation import TOTAL

COMPANY_STEPS = [*STEPS[:-1], "exchange", STEPS[-1]]
COLUMNS = [*KEY, "since", "basis", *COMPANY_STEPS]


def company_movement(movement: pd.DataFrame) -> pd.DataFrame:
    """Convert the total rows of movement.csv, so that the lines add up.

    The opening is at its own rate, and all else at today's. `exchange` is what the new rate does to the opening.
    """
    totals = movement[(movement["origin"] == TOTAL) & movement["closing"].notna()]
    converted = totals[STEPS].mul(totals["exchange_rate"], axis=0)
    opening = totals["opening"] * totals["opening_exchange_rate"]
    converted = converted.assign(exchange=converted["opening"] - opening, opening=opening)
    return totals[[*KEY, "since", "basis"]].join(converted)[COLUMNS]


def with_changed_lines(bridges: pd.DataFrame, opening: pd.DataFrame, closing: pd.DataFrame, since: str) -> pd.DataFrame:
    """Add to the rows of `company_movement` those of the lines that are new since a close, or have gone.

    `opening` and `closing` are balances.csv of that close and of today.
    """
    new = _totals(_of_other_lines(closing, opening))
    gone = _totals(_of_other_lines(opening, closing))
    new = new.assign(new_origins=new["amount"], closing=new["amount"])
    gone = gone.assign(opening=gone["amount"], dropped_origins=-gone["amount"])
    added = [rows.assign(since=since).reindex(columns=COLUMNS, fill_value=0.0) for rows in (new, gone)]
    parts = [rows for rows in (bridges, *added) if len(rows)]
    return pd.concat(parts, ignore_index=True) if parts else bridges


def _of_other_lines(balances: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of the lines that the `other` balances lack."""
    line = ["line", "group"]
    return balances[~pd.MultiIndex.from_frame(balances[line]).isin(pd.MultiIndex.from_frame(other[line]))]


def _totals(balances: pd.DataFrame) -> pd.DataFrame:
    """Give each line's `amount` on each `basis` of a bridge, in the company's currency."""
    kind = balances["kind"]
    by_basis = {
        "reserve": balances["unpaid"][kind.isin(GROSS_LOSSES)],
        "best_estimate": balances["best_estimate"][kind != "ceded"],
        "ulae": balances["unpaid"][kind == "ulae"],
        "ceded": balances["unpaid"][kind == "ceded"],
    }
    amounts = pd.DataFrame(by_basis).mul(balances["exchange_rate"], axis=0).join(balances[KEY])
    totals = amounts.groupby(KEY, as_index=False).sum(min_count=1)
    return totals.melt(KEY, var_name="basis", value_name="amount").dropna()
