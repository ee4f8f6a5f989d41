"""Measure what is lost by having only year ends before a part-year diagonal, on triangles that are known by quarter.

Run it as `python benchmarks/part_year.py FILE`. The file is long and cumulative, with the columns `name`, `grain`,
`origin`, `age_months`, `paid` and `incurred`.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import runoff

FEWEST_YEARS = 5  # of history before a valuation date
FIRST_YEAR = 2001  # any would do: the origins are relabelled from it
DRAWS = 2000


@dataclass(frozen=True)
class Valuation:
    """One book of annual origins, valued within a year, and read in two ways.

    Attributes:
        months: Since the year end: 3, 6 or 9.
        exact: From the actual amounts at that time of every year.
        estimated: From the year ends and the latest diagonal alone.
    """

    months: int
    exact: runoff.Triangle
    estimated: runoff.Triangle


def main(path: str) -> None:
    warnings.simplefilter("ignore", runoff.RunoffWarning)
    rows = []
    for name, cells in pd.read_csv(path).groupby("name"):
        is_quarterly = cells["age_months"].min() == 3
        if not is_quarterly or cells["origin"].nunique() < 4 * (FEWEST_YEARS + 1):
            continue
        for valuation in part_year_valuations(cells):
            for loss in ("paid", "incurred"):
                try:
                    rows.append({"name": name, "months": valuation.months} | compare(valuation, loss))
                except runoff.InputError:
                    continue
    results = pd.DataFrame(rows)
    print(f"{len(results)} comparisons on {results['name'].nunique()} triangles; median (10% to 90%)")
    print(results.drop(columns="name").groupby("months").agg(median_and_range).to_string())


def part_year_valuations(cells: pd.DataFrame) -> Iterator[Valuation]:
    """Sum one triangle's quarterly origins into years, and value it at each quarter end that is not a year end."""
    origin_start = 3 * (cells["origin"].rank(method="dense").astype(int) - 1)  # months from the first origin's
    cells = cells.assign(origin=FIRST_YEAR + origin_start // 12, month=origin_start + cells["age_months"])
    annual = cells.groupby(["origin", "month"], as_index=False)[["paid", "incurred"]].sum(min_count=1)
    annual["age"] = annual["month"] - 12 * (annual["origin"] - FIRST_YEAR)
    for month in range(12 * FEWEST_YEARS, origin_start.max(), 3):
        if month % 12 == 0:
            continue
        known = annual[annual["month"] <= month]
        same_time_of_year = known[known["month"] % 12 == month % 12]
        year_ends_and_latest = known[(known["month"] % 12 == 0) | (known["month"] == month)]
        yield Valuation(
            months=month % 12,
            exact=runoff.read_triangle(same_time_of_year.drop(columns="month"), incremental=False),
            estimated=runoff.read_triangle(year_ends_and_latest.drop(columns="month"), incremental=False),
        )


def compare(valuation: Valuation, loss: str) -> dict[str, float]:
    """Compare Mack's reserve and standard error on the estimated triangle with those on the exact one."""
    estimated = mack_reserves(valuation.estimated, loss)
    exact = mack_reserves(valuation.exact, loss)
    return {
        "reserve": estimated.mean() / exact.mean(),
        "shift in se": (estimated.mean() - exact.mean()) / exact.std(),
        "se": estimated.std() / exact.std(),
    }


def mack_reserves(triangle: runoff.Triangle, loss: str) -> np.ndarray:
    """Draw Mack's total reserve without the new origin, which the chain ladder cannot project from a few months."""
    by_origin = runoff.fit(triangle, "mack", loss=loss, draws=DRAWS).reserve_draws(by_origin=True)
    return by_origin[:, :-1].sum(axis=1)


def median_and_range(values: pd.Series) -> str:
    low, median, high = np.percentile(values, [10, 50, 90])
    return f"{median:.2f} ({low:.2f} to {high:.2f})"


if __name__ == "__main__":
    main(sys.argv[1])
