"""The ledger holds every balance, and each movement since the last close, as one tidy table in the company's currency.

An `account` is a `balance`, such as `unpaid`; or that with an `entry` of its movement, such as `unpaid_prior_years`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from runoff.booking.balances import YEAR
from runoff.booking.component_choices import Company
from runoff.booking.components import GROSS_LOSSES
from runoff.booking.movement import STEPS
from runoff.closing import changes
from runoff.closing.accounts import LINE, accounted, provisions, whole_sums
from runoff.closing.close import Close

OPENING = "opening"
CLOSING = "closing"
DIVERSIFICATION = "Diversification"  # stands as a line, to take the lines' margins to the total's
KEY = ["group", "line", "origin", "component", "balance", "entry"]
COLUMNS = [
    *("valuation", "since", "group", "segment", "line", "origin", "component", "kind"),
    *("account", "balance", "entry", "amount", "year_to_date"),
]
MARGINS = ("risk_margin", "risk_adjustment")
DISCOUNTED = ("best_estimate", *MARGINS)
# The steps of the best estimate's bridge that each entry of a margin's movement follows.
MARGIN_STEPS = {
    "run_off": ["unwinding", "expected_payments", "actual_less_expected", "dropped_origins"],
    "new_origins": ["new_origins"],
    "estimates": ["experience", "selections", "tail", "rates"],
}
ROUNDING = 1e-11  # of the largest amount; the result files have twelve digits

Tables = Mapping[str, pd.DataFrame]  # the result tables of one valuation, by name


@dataclass(frozen=True)
class Balance:
    """A balance that is held by origin and component: the sum of one `column` over some `kinds` of component."""

    name: str
    kinds: tuple[str, ...]
    column: str
    has_steps: bool = False


UNDISCOUNTED = (
    Balance("unpaid", GROSS_LOSSES, "unpaid", has_steps=True),
    Balance("case", GROSS_LOSSES, "case"),
    Balance("ibnr", GROSS_LOSSES, "ibnr"),
    Balance("ulae", ("ulae",), "unpaid"),
    Balance("ceded_unpaid", ("ceded",), "unpaid", has_steps=True),
)


def ledger(tables: Tables, changed: pd.DataFrame | None, closes: Sequence[Close], company: Company) -> pd.DataFrame:
    """Give the table of ledger.csv.

    Args:
        tables: Today's results.
        changed: The rows of `changes` since the last close. With no close, there are only balances.
        closes: The earlier ones, oldest first.
        company: Gives the segments.
    """
    balances = accounted(tables["balances"])
    figures = _by_line(tables["headline"], tables["company"])
    if changed is None:
        parts = [*_balances_alone(balances), *(_tidy(figures, name, {CLOSING: figures[name]}) for name in DISCOUNTED)]
    else:
        opening = _by_line(closes[-1].table("headline"), closes[-1].table("company"))
        parts = [*_undiscounted(changed), *_discounted(opening, figures, tables["company_movement"], changed)]
    rows = pd.concat(parts, ignore_index=True).dropna(subset="amount")
    rows = _with_year_to_date(rows, _this_years(closes, balances))
    largest = rows[["amount", "year_to_date"]].abs().max(axis=1)
    rows = rows[largest > ROUNDING * largest.max()]
    return rows.assign(
        valuation=tables["headline"]["valuation"].max(),
        since=closes[-1].record.valuation if closes else "",
        segment=rows["line"].map({line: ", ".join(company.segments_of(line)) for line in set(rows["line"])}),
        account=rows["balance"].where(rows["entry"] == CLOSING, rows["balance"] + "_" + rows["entry"]),
    )[COLUMNS]


def _balances_alone(balances: pd.DataFrame) -> Iterator[pd.DataFrame]:
    amounts = balances.assign(ibnr=changes.ibnr_of(balances))
    for balance in UNDISCOUNTED:
        rows = amounts[amounts["kind"].isin(balance.kinds)]
        yield _tidy(rows, balance.name, {CLOSING: rows[balance.column] * rows["exchange_rate"]})


def _undiscounted(changed: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Give the balances that are held by origin and component. Unpaid losses have steps, and the rest one change."""
    for balance in UNDISCOUNTED:
        rows = changed[changed["kind"].isin(balance.kinds)]
        rows = rows.dropna(subset=f"closing_{balance.column}")  # a line of incurred alone has no unpaid amount
        opening = rows[f"opening_{balance.column}"]
        closing = rows[f"closing_{balance.column}"]
        steps = {"change": closing - opening}
        if balance.has_steps:
            steps = {step: rows[step] for step in changes.STEPS}
        opening_rate, rate = _rates(rows)
        entries = {OPENING: opening * opening_rate} | {name: amounts * rate for name, amounts in steps.items()}
        yield _tidy(
            rows, balance.name, entries | {"exchange": opening * (rate - opening_rate), CLOSING: closing * rate}
        )


def _discounted(
    opening: pd.DataFrame, closing: pd.DataFrame, bridges: pd.DataFrame, changed: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    """Give the balances that are held by line. The last entry of each is whatever the others leave."""
    lines = pd.concat([opening[LINE], closing[LINE]]).drop_duplicates(ignore_index=True)
    then = _for_each_of(lines, opening)
    now = _for_each_of(lines, closing)
    steps = lines.merge(bridges[bridges["basis"] == "best_estimate"], "left")[STEPS].astype(float).fillna(0)
    opening_rate, rate = _rates(lines.merge(changed.drop_duplicates(LINE), "left"))
    revaluation = (rate / opening_rate - 1).fillna(0)
    for balance in DISCOUNTED:
        if balance in MARGINS:
            ratio = _ratio_to_best_estimate(then, balance).fillna(_ratio_to_best_estimate(now, balance)).fillna(0)
            entries = {name: ratio * steps[followed].sum(axis=1) for name, followed in MARGIN_STEPS.items()}
        else:
            entries = {"unwinding": steps["unwinding"], "rates": steps["rates"]}
        opening_amount = then[balance].fillna(0)
        entries["exchange"] = opening_amount * revaluation
        rest = now[balance].fillna(0) - opening_amount - sum(entries.values())
        entries["risk" if balance in MARGINS else "change"] = rest
        yield _tidy(lines, balance, {OPENING: opening_amount, **entries, CLOSING: now[balance]})


def _for_each_of(lines: pd.DataFrame, figures: pd.DataFrame) -> pd.DataFrame:
    """Give one valuation's `figures` in the order of `lines`, with nil for a line that it lacks."""
    by_line = figures.set_index(LINE).reindex(pd.MultiIndex.from_frame(lines), fill_value=0.0)
    return by_line.reset_index(drop=True)


def _ratio_to_best_estimate(figures: pd.DataFrame, margin: str) -> pd.Series:
    return figures[margin] / figures["best_estimate"].where(figures["best_estimate"] != 0)


def _by_line(headline: pd.DataFrame, company: pd.DataFrame) -> pd.DataFrame:
    """Give each line's discounted figures, and as `DIVERSIFICATION` what takes its margins to the total's."""
    figures = provisions(headline, company)
    lines = figures[~figures["total"]]
    credit = whole_sums(figures[figures["total"]].groupby("group")[list(MARGINS)])
    credit -= lines.groupby("group")[list(MARGINS)].sum()
    credit = credit.reset_index().assign(line=DIVERSIFICATION, best_estimate=0.0)
    return pd.concat([lines[[*LINE, *DISCOUNTED]], credit], ignore_index=True)


def _rates(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Give the opening and the closing rate of exchange. A line that only one valuation has keeps its one rate."""
    opening = rows["opening_exchange_rate"]
    closing = rows["closing_exchange_rate"]
    return opening.fillna(closing), closing.fillna(opening)


def _tidy(rows: pd.DataFrame, balance: str, entries: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Give a row for each of these `entries` of each row."""
    place = rows.rename(columns={"name": "component"}).reindex(columns=[*KEY[:4], "kind"], fill_value="")
    wide = place.assign(balance=balance, **entries)
    return wide.melt([*place, "balance"], var_name="entry", value_name="amount")


def _this_years(closes: Sequence[Close], balances: pd.DataFrame) -> list[pd.DataFrame]:
    """Give the ledgers of the closes in the present financial year."""
    last_month = balances["valuation_months"].max() - 1
    year_start = last_month - (last_month - balances["year_start"].max()) % YEAR
    return [close.table("ledger") for close in closes if close.record.valuation_months > year_start]


def _with_year_to_date(rows: pd.DataFrame, earlier: list[pd.DataFrame]) -> pd.DataFrame:
    """Add each movement to those of the year's `earlier` ledgers. The year opens where the first of them did."""
    moved = [ledger for ledger in earlier if (ledger["since"] != "").any()]
    in_order = [*(ledger.assign(kind=ledger["kind"].fillna("")) for ledger in moved), rows]
    parts = [in_order[0][in_order[0]["entry"] == OPENING], rows[rows["entry"] == CLOSING]]
    parts += [ledger[~ledger["entry"].isin([OPENING, CLOSING])] for ledger in in_order]
    key = [*KEY, "kind"]
    today = rows.groupby(key, sort=False)["amount"].sum()
    year = pd.concat(parts).groupby(key, sort=False)["amount"].sum().rename("year_to_date")
    return pd.concat([today, year], axis=1).fillna(0).reset_index()
