"""A line's gross and net bookings side by side, with ceded as the difference."""

import pandas as pd

from runoff.booking.component_choices import PRIOR
from runoff.core.notice import Notice
from runoff.intake.words import basis_in, without_basis

AMOUNTS = ["paid", "case", "ibnr", "unpaid", "ultimate"]
ROUNDING = 1e-6  # of an ultimate; a model's draws are in single precision
KEY = ["line", "group", "origin"]
COLUMNS = [*KEY, *(f"{basis}_{name}" for name in AMOUNTS for basis in ("gross", "ceded", "net"))]


def gross_and_net(booked: pd.DataFrame) -> pd.DataFrame:
    """Set gross, ceded and net side by side, for each line and origin that is on file on both bases.

    `booked` holds the rows of booked.csv. Beside a net line, one whose name gives no basis is the gross one.
    """
    basis = booked["line"].map(basis_in)
    table = booked.assign(line=booked["line"].map(without_basis))

    def on_basis(name: str) -> pd.DataFrame:
        return table[basis == name].set_index(KEY)[AMOUNTS]

    unnamed = on_basis("")
    named_gross = on_basis("gross")
    gross = pd.concat([named_gross, unnamed[~unnamed.index.isin(named_gross.index)]])
    net = on_basis("net")
    gross, net = _with_the_prior_years_of(net, gross).align(_with_the_prior_years_of(gross, net), join="inner")
    sides = [gross.add_prefix("gross_"), (gross - net).add_prefix("ceded_"), net.add_prefix("net_")]
    return pd.concat(sides, axis=1).reset_index()[COLUMNS]


def _with_the_prior_years_of(other: pd.DataFrame, side: pd.DataFrame) -> pd.DataFrame:
    """Give a line on one `side` a nil row for the prior years, if only the `other` books a reserve for them."""
    is_prior = other.index.get_level_values("origin") == PRIOR
    is_on_both = other.index.droplevel("origin").isin(side.index.droplevel("origin"))
    lacking = other[is_prior & is_on_both & ~other.index.isin(side.index)]
    return pd.concat([side, 0 * lacking]) if len(lacking) else side


def net_above_gross(table: pd.DataFrame) -> list[Notice]:
    """From `gross_and_net`: a notice for each line whose two sets of selections imply a negative ceded reserve."""
    negative = table[table["ceded_unpaid"] < -ROUNDING * table["gross_ultimate"].abs()]
    notices = []
    for line, rows in negative.groupby("line"):
        origins = tuple(rows["origin"])
        text = f"{line or 'The line'}: net unpaid is above gross for origin {', '.join(origins)}."
        notices.append(
            Notice("net_above_gross", f"{text} Align the two selections.", -rows["ceded_unpaid"].sum(), origins)
        )
    return notices
