"""A listing's claims are told apart here: which column names them, and whether those that leave were withdrawn."""

import re

import numpy as np
import pandas as pd

from runoff.core.triangle import Array
from runoff.intake.apply.listing import balances, columns
from runoff.intake.apply.listing.ledger import accounts_of
from runoff.intake.apply.listing.rows import rows_of
from runoff.intake.grid import text
from runoff.intake.propose.listing_layout import role_in_listing
from runoff.intake.read_options import ReadOptions, column_option
from runoff.intake.reading.entries import Table
from runoff.intake.reading.view import View
from runoff.intake.vocabulary import word_set
from runoff.intake.words import words

OF_SEVERAL_CLAIMS = word_set("policy treaty contract insured event cat catastrophe")
MOSTLY = 0.9  # the share of claims that keep one origin date, and of nil claims that stay on file


def with_key_that_repeats(view: View, kept: Array, options: ReadOptions, notes: list[str]) -> Table:
    """Replace a claim's key that never repeats, and so only numbers the rows, by a column that does name claims."""
    keys = view.having("claim")
    is_settled = "claim" in view.table.grounds or "claim" in options.columns
    has_dates = len(columns.dates(view, view.having("development")).present(kept)) > 1
    if not keys or is_settled or not has_dates or repeats(columns.identifiers([view], "claim")):
        return view.table
    columns.load(view, view.having("ignored"))
    rivals = [column for column in view.having("ignored") if _names_claims(view, column, kept)]
    settled = view.table.with_(grounds=view.table.grounds | {"claim": "confirmed"})
    unkeyed = settled.with_columns(keys, role="ignored")
    rekeyed = {view.heading(column): unkeyed.with_columns([column], role="claim") for column in rivals}
    key = view.heading(keys[0])
    if not view.table.snapshots and not rivals:
        return settled  # each claim has one payment
    if view.table.snapshots and len(rivals) == 1:
        notes.append(f"{key!r} in {view.grid.source} never repeats, so claims are named by {next(iter(rekeyed))!r}.")
        return next(iter(rekeyed.values()))
    choices = [
        view.choice(f"{name!r} names them", column_option("claim", name), table) for name, table in rekeyed.items()
    ]
    choices.append(view.choice("no column names them", column_option("claim", ""), unkeyed))
    choices.append(view.choice("each row is another claim", column_option("claim", key), settled))
    raise view.question(f"{view.grid.source}: {key!r} never repeats, so it may number rows and not claims", choices)


def repeats(identifiers: Array) -> bool:
    named = identifiers[identifiers >= 0]
    return len(named) > named.max(initial=-1) + 1


def _names_claims(view: View, column: int, kept: Array) -> bool:
    """Tell whether a column is no date or amount, repeats, and has values that nearly all keep one origin date."""
    coded = columns.labels(view, column)
    examples = [text(label) for label in coded.values[: columns.SAMPLE] if label != ""]
    heading = view.heading(column)
    has_cents = any(re.search(r"\d[.,]\d\d$", label) for label in examples)
    if role_in_listing(heading) or OF_SEVERAL_CLAIMS.intersection(words(heading)) or has_cents:
        return False
    origins = columns.dates(view, view.having("origin")).codes
    table = pd.DataFrame({"claim": coded.codes, "origin": origins})[kept & ~coded.marked(lambda label: label == "")]
    by_claim = table.groupby("claim")["origin"].agg(["size", "nunique"])
    repeated = by_claim[by_claim["size"] > 1]
    is_finer = len(by_claim) >= MOSTLY * len(np.unique(origins)) and len(table) >= MOSTLY * kept.sum()
    return bool(is_finer and len(repeated) > 1 and (repeated["nunique"] == 1).mean() >= MOSTLY)


def with_withdrawals(view: View) -> Table:
    """Claims that leave with nothing paid were withdrawn, if the file otherwise keeps its claims for good."""
    if not view.having("claim"):
        return view.table
    accounts = accounts_of(rows_of([view], False, []))
    accounts = balances.one_row_a_date(accounts.take(balances.in_time(accounts.key, accounts.order)), view)
    gone = balances.departures(accounts)
    if not gone.for_good.any() or "paid" not in accounts.amounts:
        return view.table
    nil_claims = np.count_nonzero(accounts.amounts["paid"][balances.is_last(accounts.key)] == 0)
    are_few_and_nil = not gone.paid[gone.for_good].any() and gone.for_good.sum() <= (1 - MOSTLY) * nil_claims
    return view.table.settled("confirmed", withdrawn=bool(are_few_and_nil))
