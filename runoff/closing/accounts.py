"""The accounts hold each business once, gross and ceded. The result tables are brought to that form here."""

import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from runoff.booking.components import GROSS_LOSSES
from runoff.booking.currency import in_company_currency
from runoff.booking.whole_line import PRIOR_START
from runoff.intake.words import basis_in, without_basis

LINE = ["group", "line"]
AMOUNTS = ["paid", "case", "incurred", "unpaid", "ultimate", "best_estimate"]
LEADING_BASES = ("gross", "", "net", "ceded")  # the first that a business is on file in stands for it
CEDED_NAME = "Gross less net"
LACKING_NAME = "Not in the net triangle"
TOTAL = "Total"


def accounted(table: pd.DataFrame) -> pd.DataFrame:
    """Keep one line of each business, in rows of balances.csv or year_ends.csv.

    A ceded line is a cession of its gross line already. A net one becomes a cession too: the gross line less itself.
    """
    parts = []
    for _, rows in table.groupby([table["group"], business_of(table["line"])], sort=False):
        bases = rows["line"].map(basis_in)
        leading = rows[bases == next(basis for basis in LEADING_BASES if (bases == basis).any())]
        net = rows[bases == "net"]
        parts.append(leading)
        if len(net) and not leading.index.equals(net.index):
            parts.append(_gross_less_net(leading, net))
    return pd.concat(parts, ignore_index=True) if parts else table


def whole_sums(groups: DataFrameGroupBy) -> pd.DataFrame:
    """Add up each group's columns. A sum that holds an unknown amount is unknown, and never a sum of the rest."""
    return groups.sum().where(groups.count().eq(groups.size(), axis=0))


def business_of(lines: pd.Series) -> pd.Series:
    """Give what a line's gross, ceded and net triangles have in common."""
    return lines.map(lambda line: without_basis(line).casefold())


def provisions(headline: pd.DataFrame, company: pd.DataFrame, net: bool = False) -> pd.DataFrame:
    """Give the figures of each business and each insurer's `total`, in the company's currency.

    They are those of headline.csv's first book. With `net`, those of its net book or company.csv's, if there is one.
    """
    parts = []
    for _, rows in headline.groupby(["group", "valuation"], sort=False):
        first = rows[rows["insurer"] == rows["insurer"].min()]
        on_file = rows[rows["book"].str.endswith("net")]
        ceding = company[(company["insurer"] == first["insurer"].iloc[0]) & (company["basis"] == "net")]
        ceding = ceding[ceding["level"].isin(["line", "company"])]
        if net and len(on_file):
            parts.append(in_company_currency(on_file))
        elif net and len(ceding):
            parts.append(ceding.assign(total=ceding["level"] == "company"))
        else:
            parts.append(in_company_currency(first))
    return pd.concat(parts, ignore_index=True)


def _gross_less_net(gross: pd.DataFrame, net: pd.DataFrame) -> pd.DataFrame:
    """Give the difference of two lines' losses, as rows of a cession of the first.

    Of an origin that the net line lacks, the net total has no reserve, and nothing else is known.
    """
    amounts = [name for name in AMOUNTS if name in gross]
    net = net.assign(**-net[amounts])
    both = pd.concat([gross, net])
    cells = both[both["kind"].isin(GROSS_LOSSES)].groupby(["origin_start", "valuation_months"])
    ceded = cells.first().assign(**whole_sums(cells[amounts])).reset_index()
    is_lacking = ~ceded["origin_start"].isin([*net["origin_start"], PRIOR_START])
    ceded.loc[is_lacking, [name for name in amounts if name not in ("unpaid", "best_estimate")]] = float("nan")
    names = is_lacking.map({False: CEDED_NAME, True: LACKING_NAME})
    return ceded.assign(line=gross["line"].iloc[0], name=names, kind="ceded", count=float("nan"))[gross.columns]
