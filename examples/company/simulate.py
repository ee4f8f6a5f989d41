"""Write the data of the example company. They are simulated, in thousands, and are of no real insurer.

Run it as `python examples/company/simulate.py`.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
SEED = 8
LAST_YEAR = 2024
GROWTH = 1.04  # of premium, each year
STORM_YEAR = 2023
STORM = {"paid": [800, 2600], "incurred": [3000, 4100]}  # by age; selections.yaml sets the same amounts aside


@dataclass(frozen=True)
class Line:
    """A line's latest `premium`, and the mean years that its losses take to be paid."""

    name: str
    premium: float
    loss_ratio: float
    delay: float
    years: int = 10
    noise: float = 0.15
    months_to_earn: int = 12


LINES = [
    Line("Motor injury", 30_000, 0.72, 2.6),
    Line("Motor damage", 24_000, 0.66, 0.9),
    Line("Property", 18_000, 0.55, 1.2),
    Line("Liability", 12_000, 0.68, 3.0, noise=0.2),
    Line("Marine", 8_000, 0.7, 2.0, months_to_earn=24),
    Line("Cyber", 700, 0.55, 1.5, years=1),
    Line("Motor large gross", 5_000, 0.7, 3.0, noise=0.3),
]


def simulated(line: Line, rng: np.random.Generator) -> pd.DataFrame:
    """Give a row for each known cell of one line."""
    ages = np.arange(1, line.years + 1)
    earned = np.minimum(12 * ages / line.months_to_earn, 1)
    paid_share = -np.expm1(-(ages - 0.5) / line.delay) * earned
    case_share = -np.expm1(-3 * (ages - 0.5) / line.delay) * earned - paid_share
    years = []
    for age in ages[::-1]:
        premium = line.premium / GROWTH ** (age - 1)
        ultimate = premium * line.loss_ratio * rng.lognormal(0, 0.06)
        paid = np.cumsum(ultimate * np.diff(paid_share, prepend=0) * rng.lognormal(0, line.noise, len(ages)))
        incurred = paid + ultimate * case_share * rng.lognormal(0, line.noise / 2, len(ages))
        cells = {"year": LAST_YEAR + 1 - age, "months": 12 * ages, "paid": paid, "incurred": incurred}
        years.append(pd.DataFrame({"line": line.name, **cells, "premium": premium})[:age])
    return pd.concat(years, ignore_index=True).round().astype(dict.fromkeys(["paid", "incurred", "premium"], int))


def ceded(gross: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Give what an excess of loss treaty has taken of some large claims, which is another share in each year."""
    years = gross["year"].unique()
    shares = gross["year"].map(dict(zip(years, rng.uniform(0.3, 0.6, len(years)), strict=True)))
    return gross.assign(**gross[["paid", "incurred", "premium"]].mul(shares, axis=0).round().astype(int))


def paid_expense(losses: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Give the claims-handling expense of the last three calendar years, at about 7% of these paid losses."""
    calendar_year = losses["year"] + losses["months"] // 12 - 1
    paid = losses["paid"] - losses.groupby("year")["paid"].shift(fill_value=0)
    by_year = paid.groupby(calendar_year).sum()[-3:]
    expense = (0.07 * by_year * rng.lognormal(0, 0.05, 3)).round().astype(int)
    return pd.DataFrame({"year": by_year.index, "paid ULAE": expense})


def main() -> None:
    rng = np.random.default_rng(SEED)
    tables = {line.name: simulated(line, rng) for line in LINES}
    is_stormy = tables["Property"]["year"] == STORM_YEAR
    for loss, amounts in STORM.items():
        tables["Property"].loc[is_stormy, loss] += amounts
    tables["Motor large ceded"] = ceded(tables["Motor large gross"], rng).assign(line="Motor large ceded")
    pd.concat(tables.values()).to_csv(HERE / "triangles.csv", index=False, lineterminator="\n")
    paid_expense(tables["Motor injury"], rng).to_csv(HERE / "expense.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
