"""What is lost by having only year ends before a part-year diagonal, on triangles that are known by quarter.

    python benchmarks/part_year.py FILE

FILE is long and cumulative, with the columns name, grain, origin, age_months, paid and incurred.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import runoff

FEWEST_YEARS = 5


def cuts(cells: pd.DataFrame) -> Iterator[tuple[int, runoff.Triangle, runoff.Triangle]]:
    """At each quarter end within a year: the triangle from every quarter, and from year ends and that diagonal."""
    start = 3 * (cells["origin"].rank(method="dense").astype(int) - 1)
    cells = cells.assign(origin=2001 + start // 12, month=start + cells["age_months"])
    summed = cells.groupby(["origin", "month"], as_index=False)[["paid", "incurred"]].sum(min_count=1)
    summed["age"] = summed["month"] - 12 * (summed["origin"] - 2001)
    for month in (month for month in range(12 * FEWEST_YEARS, start.max()) if month % 12 in (3, 6, 9)):
        known = summed[summed["month"] <= month]
        kept = (known["month"] % 12 == month % 12, (known["month"] % 12 == 0) | (known["month"] == month))
        exact, estimated = (runoff.read_triangle(known[rows].drop(columns="month"), incremental=False) for rows in kept)
        yield month % 12, exact, estimated


def compared(exact: runoff.Triangle, estimated: runoff.Triangle, loss: str) -> dict[str, float]:
    """Mack's figures without the new origin, which the chain ladder cannot project from a few months in either."""
    ours, theirs = (
        runoff.fit(each, "mack", loss=loss, draws=2000).reserve_draws(True)[:, :-1].sum(axis=1)
        for each in (estimated, exact)
    )
    return {
        "reserve": ours.mean() / theirs.mean(),
        "shift in se": (ours.mean() - theirs.mean()) / theirs.std(),
        "se": ours.std() / theirs.std(),
    }


def main(path: str) -> None:
    warnings.simplefilter("ignore", runoff.RunoffWarning)
    table, rows = pd.read_csv(path), []
    for name, cells in table.groupby("name"):
        if cells["age_months"].min() != 3 or cells["origin"].nunique() < 4 * FEWEST_YEARS + 4:
            continue
        for months, exact, estimated in cuts(cells):
            for loss in ("paid", "incurred"):
                try:
                    rows.append({"name": name, "months": months} | compared(exact, estimated, loss))
                except runoff.InputError:
                    continue
    results = pd.DataFrame(rows)
    print(f"{len(results)} comparisons on {results['name'].nunique()} triangles; median (10% to 90%)")
    points = results.drop(columns="name").groupby("months")
    print(points.agg(lambda x: "{1:.2f} ({0:.2f} to {2:.2f})".format(*np.percentile(x, [10, 50, 90]))).to_string())


if __name__ == "__main__":
    main(sys.argv[1])
