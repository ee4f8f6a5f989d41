"""The cycle panel: Schedule P at every valuation date from 1997 to 2007, by joining its two decades."""

import pandas as pd

from runoff.intake.schedule_p.screen import incomplete
from runoff.intake.schedule_p.sources import YEARS

# In USD thousands.
PREMIUM_ABOVE = 100
LEAST_PAID = 500


def windows(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of every run of ten origins, each run as a period that is valued at the end of its last origin."""
    year = table["origin_start"] // 12
    parts = [
        table[year.between(first, first + YEARS - 1)]
        .assign(period=f"{first}-{first + YEARS - 1}", valuation=12 * (first + YEARS))
        .sort_values(["line", "group"], key=lambda names: names.str.zfill(6), kind="stable")
        for first in range(year.min(), year.max() - YEARS + 2)
    ]
    return pd.concat(parts, ignore_index=True)


def rejection(cells: pd.DataFrame) -> str:
    """Why one square is not in the panel, or an empty string. Only its size counts, and no outcome."""
    if reason := incomplete(cells):
        return reason
    start, age, valuation = (cells[name].to_numpy() for name in ("origin_start", "age_months", "valuation"))
    premium = cells["premium"].to_numpy().min()
    paid = cells["paid"].to_numpy()[start + age == valuation].sum()
    if premium <= PREMIUM_ABOVE:
        return f"lowest premium {premium:g} is not above {PREMIUM_ABOVE}"
    return f"latest paid {paid:g} is below {LEAST_PAID}" if paid < LEAST_PAID else ""
