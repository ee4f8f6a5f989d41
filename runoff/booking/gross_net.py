"""Gross and net side by side, with ceded as the difference."""

import pandas as pd

from runoff.core.notice import Notice
from runoff.intake.headers import basis_in, without_basis

AMOUNTS = ["paid", "case", "ibnr", "unpaid", "ultimate"]
KEY = ["line", "group", "origin"]
COLUMNS = [*KEY, *(f"{basis}_{name}" for name in AMOUNTS for basis in ("gross", "ceded", "net"))]


def gross_and_net(booked: pd.DataFrame) -> pd.DataFrame:
    """From the rows of booked.csv, for each line and origin that is there on both bases."""
    table = booked.assign(line=booked["line"].map(without_basis), basis=booked["line"].map(basis_in))
    named = {basis: table[table["basis"] == basis].set_index(KEY)[AMOUNTS] for basis in ("gross", "net", "")}
    unsaid = named[""][~named[""].index.isin(named["gross"].index)]
    gross, net = pd.concat([named["gross"], unsaid]).align(named["net"], join="inner")
    sides = {"gross": gross, "ceded": gross - net, "net": net}
    return pd.concat([side.add_prefix(f"{name}_") for name, side in sides.items()], axis=1).reset_index()[COLUMNS]


def net_above_gross(table: pd.DataFrame) -> list[Notice]:
    """From `gross_and_net`: a notice for each line whose two sets of selections imply a negative ceded reserve."""
    negative = table[table["ceded_unpaid"] < -1e-6 * table["gross_ultimate"].abs()]
    notices = []
    for line, rows in negative.groupby("line"):
        origins = tuple(rows["origin"])
        text = f"{line or 'The line'}: net unpaid is above gross for origin {', '.join(origins)}."
        notices.append(
            Notice("net_above_gross", f"{text} Align the two selections.", -rows["ceded_unpaid"].sum(), origins)
        )
    return notices
