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
STORM = pd.DataFrame(  # by age in months; the selections set the same amounts aside
    {"paid": [800, 2600, 3000, 3400, 3700, 4000], "incurred": [3000, 4100, 4300, 4500, 4600, 4700]},
    index=[12, 24, 27, 30, 33, 36],
)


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


def shares_by_age(line: Line, ages: np.ndarray) -> dict[str, np.ndarray]:
    """Give the expected shares of an origin's ultimate that are paid, and in case reserves, at these ages in years."""
    earned = np.minimum(12 * ages / line.months_to_earn, 1)
    claim_ages = ages - np.minimum(ages, 1) / 2
    paid = -np.expm1(-claim_ages / line.delay) * earned
    return {"paid": paid, "case": -np.expm1(-3 * claim_ages / line.delay) * earned - paid}


def simulated(line: Line, rng: np.random.Generator) -> pd.DataFrame:
    """Give a row for each known cell of one line."""
    ages = np.arange(1, line.years + 1)
    paid_share, case_share = shares_by_age(line, ages).values()
    years = []
    for age in ages[::-1]:
        premium = line.premium / GROWTH ** (age - 1)
        ultimate = premium * line.loss_ratio * rng.lognormal(0, 0.06)
        paid = np.cumsum(ultimate * np.diff(paid_share, prepend=0) * rng.lognormal(0, line.noise, len(ages)))
        incurred = paid + ultimate * case_share * rng.lognormal(0, line.noise / 2, len(ages))
        cells = {"year": LAST_YEAR + 1 - age, "months": 12 * ages, "paid": paid, "incurred": incurred}
        years.append(pd.DataFrame({"line": line.name, **cells, "premium": premium})[:age])
    return pd.concat(years, ignore_index=True).round().astype(dict.fromkeys(["paid", "incurred", "premium"], int))


def next_year(line: Line, so_far: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Give a row for each origin of one line at each quarter of the following year, in which a new origin begins."""
    latest = so_far.groupby("year").last()
    latest.loc[LAST_YEAR + 1] = [line.name, 0, 0, 0, round(line.premium * GROWTH)]
    years = []
    for year, last in latest.iterrows():
        months = last.months + np.arange(0, 13, 3)
        paid_share, case_share = shares_by_age(line, months / 12).values()
        expected = last.premium * line.loss_ratio * rng.lognormal(0, 0.06)
        ultimate = last.incurred / (paid_share[0] + case_share[0]) if last.months else expected
        paid = last.paid + np.cumsum(ultimate * np.diff(paid_share) * rng.lognormal(0, line.noise, 4))
        incurred = paid + ultimate * case_share[1:] * rng.lognormal(0, line.noise / 2, 4)
        cells = {"year": year, "months": months[1:], "paid": paid, "incurred": incurred, "premium": last.premium}
        years.append(pd.DataFrame({"line": line.name, **cells}))
    return pd.concat(years, ignore_index=True).round().astype(dict.fromkeys(["paid", "incurred", "premium"], int))


def by_quarter(line: Line, year_ends: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Give one line at every quarter. Each year's movement is shared among its quarters about as expected."""
    rows = []
    for _, of_origin in year_ends.groupby("year"):
        before = pd.Series({"paid": 0, "incurred": 0})
        for _, end in of_origin.iterrows():
            months = end.months + np.arange(-12, 1, 3)
            paid_share, case_share = shares_by_age(line, months / 12).values()
            amounts = {}
            for loss, shares in {"paid": paid_share, "incurred": paid_share + case_share}.items():
                moved = np.cumsum(np.diff(shares) * rng.lognormal(0, line.noise, 4))
                amounts[loss] = (before[loss] + (end[loss] - before[loss]) * moved / moved[-1]).round().astype(int)
            amounts["incurred"] = np.maximum(amounts["incurred"], amounts["paid"])
            rows.append(pd.DataFrame(dict(end) | {"months": months[1:], **amounts}))
            before = end
    return pd.concat(rows, ignore_index=True)


def write_next_year(tables: dict[str, pd.DataFrame], rng: np.random.Generator) -> None:
    """Write the company's lines by quarter, to the end of the following year. `tables` are its year ends so far."""
    lines = {}
    for line in LINES:
        calm = with_storm(tables[line.name], sign=-1)
        lines[line.name] = with_storm(pd.concat([by_quarter(line, calm, rng), next_year(line, calm, rng)]), sign=1)
    gross = lines["Motor large gross"]
    premiums = {name: tables[f"Motor large {name}"].groupby("year")["premium"].first() for name in ("gross", "ceded")}
    shares = gross["year"].map(premiums["ceded"] / premiums["gross"]).fillna(0.45)
    amounts = gross[["paid", "incurred", "premium"]].mul(shares, axis=0).round().astype(int)
    cells = pd.concat([*lines.values(), gross.assign(**amounts, line="Motor large ceded"), tables["Motor large ceded"]])
    cells = cells.drop_duplicates(["line", "year", "months"], keep="last").sort_values(["line", "year", "months"])
    cells.to_csv(HERE / "2025/triangles.csv", index=False, lineterminator="\n")


def with_storm(cells: pd.DataFrame, sign: int) -> pd.DataFrame:
    """Add the storm to the cells that hold it, or with a `sign` of -1 take it out."""
    is_stormy = (cells["line"] == "Property") & (cells["year"] == STORM_YEAR)
    so_far = STORM.reindex(cells["months"], method="ffill").fillna(0).astype(int)
    return cells.assign(**{loss: cells[loss] + sign * is_stormy * so_far[loss].to_numpy() for loss in STORM})


def ceded(gross: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Give what an excess of loss treaty has taken of some large claims, which is another share in each year."""
    years = gross["year"].unique()
    shares = gross["year"].map(dict(zip(years, rng.uniform(0.3, 0.6, len(years)), strict=True)))
    return gross.assign(**gross[["paid", "incurred", "premium"]].mul(shares, axis=0).round().astype(int))


def earlier_ultimates(gross: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Give what was booked at the two year ends before the last, at about the loss ratio that each line expects."""
    loss_ratios = gross["line"].map({line.name: line.loss_ratio for line in LINES})
    earned = np.minimum(gross["months"] / gross["line"].map({line.name: line.months_to_earn for line in LINES}), 1)
    expected = gross["premium"] * loss_ratios * earned * rng.lognormal(0, 0.02, len(gross))
    ultimates = np.maximum(expected, gross["incurred"]).round().astype(int)
    valuations = gross["year"] + gross["months"] // 12 - 1
    table = pd.DataFrame(
        {"line": gross["line"], "origin": gross["year"], "valuation": valuations, "ultimate": ultimates}
    )
    return table[valuations.isin([LAST_YEAR - 2, LAST_YEAR - 1])]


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
    tables["Property"] = with_storm(tables["Property"], sign=1)
    tables["Motor large ceded"] = ceded(tables["Motor large gross"], rng).assign(line="Motor large ceded")
    pd.concat(tables.values()).to_csv(HERE / "triangles.csv", index=False, lineterminator="\n")
    paid_expense(tables["Motor injury"], rng).to_csv(HERE / "expense.csv", index=False, lineterminator="\n")
    write_next_year(tables, rng)
    gross = pd.concat([tables[line.name] for line in LINES], ignore_index=True)
    earlier_ultimates(gross, rng).to_csv(HERE / "2025/ultimates.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
