"""Score `recommended` on the cycle panel with constants that have not seen the square's insurer, or its date.

Run it as `python benchmarks/cross_validate.py FOLDS.json`, with the file that `tune_recommended.py` wrote.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from panel import LAST_EARLY_DATE, Panel, insurer_resamples, squares, valuation_year

from runoff import InputError
from runoff.core.triangle import Triangle
from runoff.fitting.job import forecast_of_loss
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.models.recommended import fitted
from runoff.models.recommended.constants import Constants
from runoff.scoring.one_fit import outcome_scores
from runoff.scoring.one_year import one_year
from runoff.scoring.study import CRPS_FLOOR, coverage, uniformity

# Both trade Monte Carlo error against the time for thousands of squares.
SETTINGS = FitSettings(draws=1000)
RESAMPLES = 300

# An entry of FOLDS.json: the constants by name for triangles with case reserves, and then those for paid alone.
TunedConstants = list[dict[str, float]]
Row = dict[str, Any]


def main(folds_file: Path) -> None:
    triangles = squares()
    constants = json.loads(folds_file.read_text())
    held_out = [constants[str(fold)] for fold in Panel.of(triangles).fold]
    with ProcessPoolExecutor() as pool:
        results = pool.map(score_square, triangles, held_out, repeat(constants["early"]), chunksize=50)
        table = pd.DataFrame([row for rows in results for row in rows]).set_index(["case", "line", "group", "date"])
    positive_outcomes = table["outcome"].where(table["outcome"] > 0)
    log_crps = np.log(table["crps"] / positive_outcomes + CRPS_FLOOR)
    macks_log_crps = log_crps["mack"].reindex(table.index.droplevel("case"))
    table["against_mack"] = log_crps - macks_log_crps.to_numpy()
    for case, rows in table.reset_index().groupby("case", sort=False):
        print_case(case, rows)


def with_constants(tuned: TunedConstants) -> AbstractContextManager[Any]:
    """Make `recommended` use these constants within a `with` block."""
    with_case_reserves, paid_alone = tuned
    return patch.multiple(
        fitted, WITH_CASE_RESERVES=Constants(**with_case_reserves), PAID_ALONE=Constants(**paid_alone)
    )


def score_square(square: Triangle, held_out: TunedConstants, early: TunedConstants) -> list[Row]:
    """Score one square, with a row for each case: Mack, and `recommended` under each test.

    Args:
        square: A triangle with its outcomes.
        held_out: The constants that were fitted without its insurer.
        early: The constants that were fitted to the early dates.
    """
    paid_alone = replace(square, values={"paid": square.values["paid"]}, premium=None)
    year = valuation_year(square)
    cases = {"mack": score_fit(square, "mack")}
    with with_constants(held_out):
        cases["cross-validated"] = score_fit(square, "recommended", with_one_year=True)
        cases["paid alone"] = score_fit(paid_alone, "recommended")
    if year > LAST_EARLY_DATE:
        with with_constants(early):
            cases[f"fitted to {LAST_EARLY_DATE}, on later dates"] = score_fit(square, "recommended")
    key = {"line": square.line, "group": square.group, "date": year}
    return [{**key, "case": case, **scores} for case, scores in cases.items()]


def score_fit(square: Triangle, model: str, with_one_year: bool = False) -> Row:
    """Fit a model to paid losses, and score it against the outcome and, if asked, against the next year."""
    job = plan(square, model, "paid", SETTINGS, seed=1, engine="stanli")
    try:
        forecast = forecast_of_loss(job.run(), "paid")
    except InputError:
        return {"status": "refused"}
    scores = outcome_scores(forecast, square) | {"status": forecast.status, "mean": forecast.total().mean()}
    if with_one_year:
        scores |= one_year(forecast, job, square, SETTINGS.draws).scores()
    return scores


def print_case(case: str, rows: pd.DataFrame) -> None:
    """Print one case's statistics: over all its `rows` of scores, with a 90% interval, and by date and by line."""
    resampled = pd.DataFrame(statistics(rows.iloc[sample]) for sample in insurer_resamples(rows, RESAMPLES))
    overall = pd.DataFrame({"all": statistics(rows), "5%": resampled.quantile(0.05), "95%": resampled.quantile(0.95)})
    parts = {label: statistics(part) for column in ("date", "line") for label, part in rows.groupby(column)}
    far_too_high = (rows["mean"] > 2 * rows["outcome"]).sum()
    print(f"\n{case}: {rows['status'].value_counts().to_dict()}; {far_too_high} means over twice the outcome")
    print(pd.concat([overall.T, pd.DataFrame(parts).T]).round(2).to_string())
    percentiles = rows["one_year_percentile"].dropna().to_numpy()
    if len(percentiles):
        print(
            f"One year: KS {uniformity(percentiles)['ks']:.1f}, in 90% {coverage(percentiles, 90):.1%}, "
            f"above 99.5% {(percentiles > 99.5).mean():.2%}"
        )


def statistics(rows: pd.DataFrame) -> dict[str, float]:
    """Summarise the calibration and accuracy of some rows of scores, by the headings that are printed."""
    percentiles = rows["percentile"].dropna().to_numpy()
    return {
        "KS": uniformity(percentiles)["ks"],
        "in 90%": 100 * coverage(percentiles, 90),
        "above 99.5%": 100 * (percentiles > 99.5).mean(),
        "mean percentile": percentiles.mean(),
        "CRPS over Mack's": np.exp(rows["against_mack"].mean()),
    }


if __name__ == "__main__":
    main(Path(sys.argv[1]))
