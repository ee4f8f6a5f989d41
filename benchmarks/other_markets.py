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

YEARS_AHEAD = 3
MODELS = ("recommended", "mack")
DRAWS = 4000


def main(path: str) -> None:
    warnings.simplefilter("ignore", runoff.RunoffWarning)
    simulated_fits = {}
    rows = []
    for (source, name), cells in pd.read_csv(path, dtype={"origin": str}).groupby(["source", "name"]):
        table = cells[["origin", "age_months", "paid", "incurred", "premium"]].dropna(axis=1, how="all")
        triangle = runoff.read_triangle(table, incremental=False)
        if source.startswith("simulated"):
            simulated_fits[name] = runoff.fit(triangle, draws=DRAWS)
        else:
            rows += [{"name": name, "model": model} | hindsight_scores(triangle, model) for model in MODELS]
    print_scores(pd.DataFrame(rows))
    print_grains(simulated_fits)


def hindsight_scores(triangle: runoff.Triangle, model: str) -> dict[str, float]:
    """Fit a model `YEARS_AHEAD` before the valuation date, and score it on what followed. A refusal has no scores."""
    earlier = triangle.at(triangle.valuation - 12 * YEARS_AHEAD)
    try:
        result = runoff.fit(earlier, model, loss="paid", draws=DRAWS, earned=1)
        return hindsight.score_refit(result._forecast, earlier)
    except runoff.InputError:
        return {}


def print_scores(rows: pd.DataFrame) -> None:
    """Compare the models, from a row of scores for each triangle's `name` and each `model`."""
    scores = rows.pivot(index="name", columns="model")
    crps_ratio = scores["crps"]["recommended"] / scores["crps"]["mack"]
    print(scores["percentile"].assign(crps_ratio=crps_ratio).round(2).to_string())
    for model in MODELS:
        percentiles = scores["percentile"][model].dropna().to_numpy(float)
        print(f"{model}: the 90% range holds {coverage(percentiles, 90):.1%} of {len(percentiles)}")
    print(f"CRPS over Mack's, geometric mean: {np.exp(np.log(crps_ratio.astype(float)).mean()):.2f}")


def print_grains(fits: dict[str, runoff.Result]) -> None:
    """Compare each book's fit by quarter, `NAME_q`, with its fit by year, `NAME_a`."""
    for name, quarterly in fits.items():
        if not name.endswith("_q"):
            continue
        book = name.removesuffix("_q")
        annual = fits[f"{book}_a"]
        reserve = quarterly.reserve / annual.reserve
        width = np.ptp(quarterly.quantiles([0.05, 0.95])) / np.ptp(annual.quantiles([0.05, 0.95]))
        print(f"{book}, by quarter over by year: reserve {reserve:.2f}, 90% range {width:.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
