"""Score `recommended` on the cycle panel with constants that have not seen the square's insurer, or its date.

Run it as `python benchmarks/cross_validate.py FOLDS.json`, with the file that `tune_recommended.py` wrote.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from panel import Panel, squares

from runoff import InputError
from runoff.core.triangle import Triangle
from runoff.fitting.job import pick
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.models.recommended import fitted
from runoff.models.recommended.constants import Constants
from runoff.scoring.one_fit import outcome_scores
from runoff.scoring.one_year import one_year
from runoff.scoring.study import CRPS_FLOOR, coverage, uniformity

SETTINGS, LAST_EARLY_DATE, RESAMPLES = FitSettings(draws=1000), 2001, 300


def with_constants(pair: list[dict[str, float]]) -> AbstractContextManager[Any]:
    return patch.multiple(fitted, WITH_CASE_RESERVES=Constants(**pair[0]), PAID_ALONE=Constants(**pair[1]))


def score(square: Triangle, model: str, with_one_year: bool = False) -> dict[str, Any]:
    job = plan(square, model, "paid", SETTINGS, 1, "stanli")
    try:
        forecast = pick(job.run(), "paid")
    except InputError:
        return {"status": "refused"}
    scores = outcome_scores(forecast, square) | {"status": forecast.status, "mean": forecast.total().mean()}
    return scores | (one_year(forecast, job, square, SETTINGS.draws).scores() if with_one_year else {})


def scores(square: Triangle, held_out: list[dict[str, float]], early: list[dict[str, float]]) -> list[dict[str, Any]]:
    alone, date = replace(square, values={"paid": square.values["paid"]}, premium=None), square.valuation // 12 - 1
    cases = {"mack": score(square, "mack")}
    with with_constants(held_out):
        cases |= {"cross-validated": score(square, "recommended", True), "paid alone": score(alone, "recommended")}
    if date > LAST_EARLY_DATE:
        with with_constants(early):
            cases["fitted to 2001, on later dates"] = score(square, "recommended")
    key = {"line": square.line, "group": square.group, "date": date}
    return [key | {"case": name} | row for name, row in cases.items()]


def figures(rows: pd.DataFrame) -> dict[str, float]:
    p = rows["percentile"].dropna().to_numpy()
    return {
        "KS": uniformity(p)["ks"],
        "in 90%": 100 * coverage(p, 90),
        "above 99.5%": 100 * (p > 99.5).mean(),
        "mean percentile": p.mean(),
        "CRPS over Mack's": np.exp(rows["against_mack"].mean()),
    }


def show(name: str, rows: pd.DataFrame) -> None:
    members, rng = list(rows.groupby("group").indices.values()), np.random.default_rng(1)
    picks = rng.integers(len(members), size=(RESAMPLES, len(members)))
    bounds = pd.DataFrame(figures(rows.iloc[np.concatenate([members[i] for i in each])]) for each in picks)
    table = pd.DataFrame({"all": figures(rows), "5%": bounds.quantile(0.05), "95%": bounds.quantile(0.95)}).T
    parts = {label: figures(part) for by in ("date", "line") for label, part in rows.groupby(by)}
    high = (rows["mean"] > 2 * rows["outcome"]).sum()
    print(f"\n{name}: {rows['status'].value_counts().to_dict()}; {high} means over twice the outcome")
    print(pd.concat([table, pd.DataFrame(parts).T]).round(2).to_string())
    if len(p := rows["one_year_percentile"].dropna().to_numpy()):
        print(
            f"One year: KS {uniformity(p)['ks']:.1f}, in 90% {coverage(p, 90):.1%}, above 99.5% {(p > 99.5).mean():.2%}"
        )


def main(folds: Path) -> None:
    triangles, constants = squares(), json.loads(folds.read_text())
    own = [constants[str(fold)] for fold in Panel.of(triangles).fold]
    with ProcessPoolExecutor() as pool:
        results = pool.map(scores, triangles, own, [constants["early"]] * len(own), chunksize=50)
        table = pd.DataFrame([row for rows in results for row in rows]).set_index(["case", "line", "group", "date"])
    relative = np.log(table["crps"] / table["outcome"].where(table["outcome"] > 0) + CRPS_FLOOR)
    table["against_mack"] = relative - relative["mack"].reindex(table.index.droplevel("case")).to_numpy()
    for name, rows in table.reset_index().groupby("case", sort=False):
        show(name, rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
