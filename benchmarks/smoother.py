"""Measure the smoother behind every model's elpd against `csr`'s exact density, on the monograph's 200 triangles.

Run it as `python benchmarks/smoother.py`. Each fit is scored twice: exactly, and from its draws alone, as a model
with no density would be.
"""

import warnings

import pandas as pd
from panel import squares

import runoff
from runoff.intake.selection import SelectSettings
from runoff.scoring.held_out import smoothed_elpd


def main() -> None:
    triangles = squares(SelectSettings(min_lines=1))
    scores = pd.DataFrame([row for triangle in triangles for row in both_ways(triangle)])
    for statistic, rows in scores.groupby("statistic", sort=False):
        gaps = rows["smoothed"] - rows["exact"]
        widest = rows.loc[gaps.abs().idxmax()]
        print(f"{statistic}: {gap_in_words(rows)}; the median gap, without its sign, is {gaps.abs().median():.2f}")
        print(f"  widest on {widest['triangle']}: exact {widest['exact']:.1f}, smoothed {widest['smoothed']:.1f}")
        print(f"  without it: {gap_in_words(rows.drop(widest.name))}")


def both_ways(triangle: runoff.Triangle) -> list[dict[str, str | float]]:
    """Fit `csr` as the monograph does, and give a row with the exact and the smoothed value of each statistic."""
    with warnings.catch_warnings(action="ignore"):
        result = runoff.fit(triangle, "csr", floor=1)
    values = result.triangle.values["paid"]
    calendar = result.triangle.calendar
    return [
        {
            "triangle": triangle.name,
            "statistic": statistic,
            "exact": result.scores[statistic],
            "smoothed": smoothed_elpd(result._forecast, values, cells),
        }
        for statistic, cells in {"elpd_test": calendar > 0, "elpd_next": calendar == 1}.items()
    ]


def gap_in_words(rows: pd.DataFrame) -> str:
    """Compare the mean of the smoothed scores with that of the exact ones."""
    exact = rows["exact"].mean()
    smoothed = rows["smoothed"].mean()
    return f"{len(rows)} triangles, exact {exact:.2f}, smoothed {smoothed:.2f}, gap {smoothed / exact - 1:+.1%}"


if __name__ == "__main__":
    main()
