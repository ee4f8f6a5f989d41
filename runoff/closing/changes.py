"""Each component's change since the last close is split here, by origin, as the accounts want it.

The bridge says why an actuary's figure moved. This says where: in payments, in prior years, or in the current one.
"""

import numpy as np
import pandas as pd

from runoff.booking.balances import YEAR
from runoff.booking.components import GROSS_LOSSES
from runoff.booking.whole_line import PRIOR_START
from runoff.closing.accounts import LINE, accounted, whole_sums

ORIGIN = [*LINE, "currency", "origin_start"]
COMPONENT = [*ORIGIN, "kind", "name"]
AMOUNTS = ["paid", "case", "ibnr", "unpaid", "ultimate"]
OF_AN_ORIGIN = ["origin", "year_start", "earned", "followed", "exchange_rate", "valuation_months"]
# These lead from the opening unpaid amount to the closing one. docs/closing.md says what each holds.
STEPS = ["paid", "assumed_paid", "prior_years", "current_year", "added", "dropped"]
SINCE_CLOSE_COLUMNS = [
    *("line", "group", "origin", "since", "currency", "signed_ultimate", "ultimate", "change"),
    *("prior_years", "current_year", "expected_paid", "actual_paid", "assumed_paid", "ceded_assumed_paid"),
]


def changes(opening: pd.DataFrame, closing: pd.DataFrame, movement: pd.DataFrame, since: int) -> pd.DataFrame:
    """Give a row for each component and origin of either valuation, in its line's currency.

    It has the `STEPS`, and each of `AMOUNTS` and the `exchange_rate` as `opening_NAME` and `closing_NAME`.

    Args:
        opening: The last close's balances.csv.
        closing: Today's.
        movement: The bridge, which has what each origin was expected to pay.
        since: The date of that close, in months.
    """
    closing = accounted(closing)
    opening = _with_todays_names_of_currencies(accounted(opening), closing)
    opening = _at_a_common_grain(opening, closing)
    closing = _at_a_common_grain(closing, opening)
    rows = pd.merge(_by_component(opening, "opening"), _by_component(closing, "closing"), "outer", COMPONENT)
    for side, balances in {"opening": opening, "closing": closing}.items():
        rows = rows.merge(_by_origin(balances, side), "left", ORIGIN)
        rows[f"{side}_is_held"] = rows[f"{side}_is_held"].notna()
        rows.loc[~rows[f"{side}_is_held"], [f"{side}_{name}" for name in AMOUNTS]] = 0.0
        rates = balances.groupby([*LINE, "currency"])["exchange_rate"].first().rename("rate")
        rows[f"{side}_exchange_rate"] = rows.join(rates, on=[*LINE, "currency"])["rate"]
    rows["origin"] = rows["closing_origin"].fillna(rows["opening_origin"])
    rows["assumed_share"] = _shares_assumed_paid(rows, movement)
    return rows.assign(**_steps(rows, since))


def since_close(rows: pd.DataFrame, movement: pd.DataFrame, since: str) -> pd.DataFrame:
    """Give since_close.csv from the rows of `changes`: each origin's signed gross ultimate beside today's.

    The change leaves out what was taken as paid, and of an origin that has gone it is the reserve that was released.
    An origin has expected payments only if the file shows its actual ones, and it has earned no more since.
    """
    rows = rows.assign(
        is_comparable=(rows["opening_earned"] == rows["closing_earned"]) & rows["closing_followed"].eq(True),
        ceded_assumed_paid=-rows["assumed_paid"].where(rows["kind"] == "ceded", 0),
    ).sort_values("origin_start", key=_with_prior_last)
    key = [*LINE, "currency", "origin"]
    origins = rows[rows["kind"].isin(GROSS_LOSSES)].groupby(key, sort=False)
    table = whole_sums(origins[["opening_ultimate", "closing_ultimate", *STEPS]]).assign(
        is_signed=origins["opening_origin"].count() > 0,
        is_gone=origins["closing_origin"].count() == 0,
        is_comparable=origins["is_comparable"].all(),
        ceded_assumed_paid=rows.groupby(key)["ceded_assumed_paid"].sum(),
    )
    table = table.reset_index().merge(_expected_payments(movement), "left").sort_values(LINE, kind="stable")
    change = table["closing_ultimate"] - table["opening_ultimate"] - table["assumed_paid"]
    return table.assign(
        since=since,
        signed_ultimate=table["opening_ultimate"].where(table["is_signed"]),
        ultimate=table["closing_ultimate"].mask(table["is_gone"]),
        change=change.mask(table["is_gone"], table["dropped"] + table["prior_years"]),
        expected_paid=table["expected_paid"].where(table["is_comparable"]),
        actual_paid=-table["paid"],
        assumed_paid=-table["assumed_paid"],
    )[SINCE_CLOSE_COLUMNS]


def _steps(rows: pd.DataFrame, opening_valuation: int) -> dict[str, pd.Series]:
    """Split each row's change into the `STEPS`. The opening of a quota share is first put at today's share."""
    is_added, is_dropped = _added_and_dropped(rows, opening_valuation)
    goes_on = ~is_added & ~is_dropped
    scale = (rows["closing_quota_share"] / rows["opening_quota_share"]).where(goes_on).fillna(1)
    opening_unpaid = scale * rows["opening_unpaid"]
    assumed_paid = (rows["assumed_share"] * opening_unpaid).fillna(0)
    paid = (scale * rows["opening_paid"] - rows["closing_paid"]).where(goes_on, 0)
    change = rows["closing_unpaid"] - opening_unpaid - paid.fillna(0) + assumed_paid
    change = change.fillna(rows["closing_ultimate"] - rows["opening_ultimate"]).where(goes_on, 0)  # of incurred alone

    is_current = rows["closing_year_start"] + YEAR >= rows["closing_valuation_months"]
    is_new = rows["opening_origin"].isna() & (rows["origin_start"] != PRIOR_START)
    share_earned_since = (1 - rows["opening_earned"] / rows["closing_earned"]).clip(lower=0)
    is_of_exposure = rows["kind"].isin(["triangle", "ceded"]) & goes_on
    newly_earned = (share_earned_since * rows["closing_ultimate"]).where(is_of_exposure).fillna(0)
    current_year = change.where(is_current | is_new, newly_earned)
    return {
        "paid": paid,
        "assumed_paid": -assumed_paid,
        "prior_years": change - current_year,
        "current_year": current_year,
        "added": rows["closing_unpaid"].where(is_added, opening_unpaid - rows["opening_unpaid"]),
        "dropped": (assumed_paid - opening_unpaid).where(is_dropped, 0),
    }


def _added_and_dropped(rows: pd.DataFrame, opening_valuation: int) -> tuple[pd.Series, pd.Series]:
    """Mark what has come or gone with all its past: a line, a cession, or an origin that had begun by the close."""
    is_prior = rows["origin_start"] == PRIOR_START
    is_ceded = rows["kind"] == "ceded"
    was_lacking = rows["opening_origin"].isna() & ~is_prior
    was_lacking |= rows["opening_exchange_rate"].isna() | (is_ceded & ~rows["opening_is_held"])
    is_lacking = rows["closing_origin"].isna() & ~is_prior
    is_lacking |= rows["closing_exchange_rate"].isna() | (is_ceded & ~rows["closing_is_held"])
    return was_lacking & (rows["origin_start"] < opening_valuation), is_lacking


def _at_a_common_grain(balances: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Give each origin its year's place, in a line whose origins have another length in the `other` balances."""
    other_months = balances.join(other.groupby(LINE)["origin_months"].first().rename("other"), on=LINE)["other"]
    is_alike = other_months.isna() | (other_months == balances["origin_months"])
    return balances.assign(
        origin=balances["origin"].where(is_alike, balances["year"]),
        origin_start=balances["origin_start"].where(is_alike, balances["year_start"]),
        earned=balances["earned"].where(is_alike),
    )


def _shares_assumed_paid(rows: pd.DataFrame, movement: pd.DataFrame) -> pd.Series:
    """Where the file cannot show an origin's payments, give the share of its reserve that the bridge takes as paid.

    What the file does show, as in an origin that has just passed the last age, is not assumed again.
    """
    is_gross = rows["kind"].isin(GROSS_LOSSES)
    paid = (rows["closing_paid"] - rows["opening_paid"]).where(is_gross & rows["closing_origin"].notna(), 0)
    gross = rows[ORIGIN].assign(reserve=rows["opening_unpaid"].where(is_gross, 0), paid=paid)
    totals = gross.groupby(ORIGIN)[["reserve", "paid"]].transform("sum")
    expected = rows[[*LINE, "origin"]].merge(_expected_payments(movement), "left")["expected_paid"]
    shares = (expected - totals["paid"]) / totals["reserve"].replace(0, np.nan)
    return shares.where(rows["closing_followed"].ne(True), 0).fillna(0)


def _expected_payments(movement: pd.DataFrame) -> pd.DataFrame:
    bridged = movement[movement["basis"] == "reserve"]
    return bridged[[*LINE, "origin"]].assign(expected_paid=-bridged["expected_payments"].astype(float))


def _by_component(balances: pd.DataFrame, side: str) -> pd.DataFrame:
    """Give one valuation's amounts, with the name of its `side` before each. Entries of one name are added up."""
    with_ibnr = balances.assign(ibnr=ibnr_of(balances))
    components = with_ibnr.groupby(COMPONENT)
    amounts = whole_sums(components[AMOUNTS]).assign(
        quota_share=components["quota_share"].sum(min_count=1), is_held=1.0
    )
    return amounts.add_prefix(f"{side}_").reset_index()


def _by_origin(balances: pd.DataFrame, side: str) -> pd.DataFrame:
    return balances.groupby(ORIGIN)[OF_AN_ORIGIN].first().add_prefix(f"{side}_").reset_index()


def ibnr_of(balances: pd.DataFrame) -> pd.Series:
    return balances["ultimate"] - balances["incurred"]


def _with_todays_names_of_currencies(opening: pd.DataFrame, closing: pd.DataFrame) -> pd.DataFrame:
    """Take a line to be in one currency if either valuation leaves that unnamed. In two, it is two lines."""
    today = opening.join(closing.groupby(LINE)["currency"].first().rename("today"), on=LINE)["today"]
    is_unnamed = today.notna() & ((opening["currency"] == "") | (today == ""))
    return opening.assign(currency=today.where(is_unnamed, opening["currency"]))


def _with_prior_last(starts: pd.Series) -> pd.Series:
    return starts.replace(PRIOR_START, np.iinfo(int).max)
