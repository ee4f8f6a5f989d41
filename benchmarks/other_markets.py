"""Score the next three years' payments on triangles from outside Schedule P, and compare grains.

Run it as `python benchmarks/other_markets.py FILE.csv`. The file is long and cumulative, with the columns `source`,
`name`, `origin`, `age_months`, `paid`, `incurred` and `premium`. A source whose name starts with `simulated` holds each
book twice, as `NAME_q` by quarter and `NAME_a` by year.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import runoff
from runoff.scoring import hindsight
from runoff.scoring.study import coverage

YEARS, MODELS = 3, ("recommended", "mack")


def next_years(triangle: runoff.Triangle, model: str) -> dict[str, float]:
    """From three years before the valuation date."""
    then = triangle.at(triangle.valuation - 12 * YEARS)
    try:
        return hindsight.scored(runoff.fit(then, model, loss="paid", draws=4000, earned=1)._forecast, then)
    except runoff.InputError:
        return {}


def main(path: str) -> None:
    warnings.simplefilter("ignore", runoff.RunoffWarning)
    books, rows = {}, []
    for (source, name), cells in pd.read_csv(path, dtype={"origin": str}).groupby(["source", "name"]):
        table = cells[["origin", "age_months", "paid", "incurred", "premium"]].dropna(axis=1, how="all")
        triangle = runoff.read_triangle(table, incremental=False)
        if source.startswith("simulated"):
            books[name] = runoff.fit(triangle, draws=4000)
        else:
            rows += [{"name": name, "model": model} | next_years(triangle, model) for model in MODELS]
    scores = pd.DataFrame(rows).pivot(index="name", columns="model")
    ratio = scores["crps"]["recommended"] / scores["crps"]["mack"]
    print(scores["percentile"].assign(crps_ratio=ratio).round(2).to_string())
    for model in MODELS:
        percentiles = scores["percentile"][model].dropna().to_numpy(float)
        print(f"{model}: the 90% range holds {coverage(percentiles, 90):.1%} of {len(percentiles)}")
    print(f"CRPS over Mack's, geometric mean: {np.exp(np.log(ratio.astype(float)).mean()):.2f}")
    for name in (name.removesuffix("_q") for name in books if name.endswith("_q")):
        fine, coarse = books[f"{name}_q"], books[f"{name}_a"]
        width = np.ptp(fine.quantiles([0.05, 0.95])) / np.ptp(coarse.quantiles([0.05, 0.95]))
        print(f"{name}, by quarter over by year: reserve {fine.reserve / coarse.reserve:.2f}, 90% range {width:.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
