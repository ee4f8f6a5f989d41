"""Write docs/leaderboard.md, and the back-test record that ships with the package, from a study's results.

Run it as `python benchmarks/publish_study.py WORKSPACE/results`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from runoff.core.csv_tables import read_csv, write_csv
from runoff.core.files import write
from runoff.report.backtest_record import RECORD
from runoff.scoring.study import ALL, outcome_statistics, reading

PAGE = Path(__file__).resolve().parent.parent / "docs/leaderboard.md"
RESAMPLES = 500
# By column of validation.csv: the heading, a multiplier and the decimals.
SHOWN = {
    "ks": ("KS", 1, 1),
    "anderson_darling": ("A-D", 1, 1),
    "coverage_50": ("In 50%", 100, 0),
    "coverage_90": ("In 90%", 100, 0),
    "coverage_99": ("In 99%", 100, 0),
    "crps_relative": ("CRPS, %", 100, 2),
    "error_relative": ("Error, %", 100, 1),
}
INTRODUCTION = f"""# Leaderboard

Generated from the `full` profile. [The study](study.md) gives the commands and says what the tables mean.

Brackets hold 90% intervals from {RESAMPLES} resamples of whole insurers. Resampling adds noise of its own to KS and
Anderson-Darling (A-D), so their intervals lie high; a star marks a pass of the KS test at 5%. CRPS and Error (of the
mean, without its sign) are means over triangles, as shares of the outcome. Unconverged fits are scored; refused ones
cannot be.
"""


def markdown(rows: list[dict[str, str]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def resamples(fits: pd.DataFrame) -> list[np.ndarray]:
    """Row positions, each time with as many insurers as there are."""
    members, rng = list(fits.groupby("group").indices.values()), np.random.default_rng(1)
    picks = rng.integers(len(members), size=(RESAMPLES, len(members)))
    return [np.concatenate([members[i] for i in chosen]) for chosen in picks]


def number(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if abs(value) < 1e4 else f"{value:.0e}"


def model_row(overall: pd.Series, fits: pd.DataFrame) -> dict[str, str]:
    scores = fits[["percentile", "outcome", "crps", "estimate_last_age"]]
    bounds = pd.DataFrame(outcome_statistics(scores.iloc[rows]) for rows in resamples(fits)).quantile([0.05, 0.95])
    row = {"Model": f"`{overall['model']}`" + (r" \*" if overall["ks"] <= overall["ks_critical"] else "")}
    for name, (heading, times, decimals) in SHOWN.items():
        value, low, high = (number(times * each, decimals) for each in (overall[name], *bounds[name]))
        row[heading] = f"{value} [{low}, {high}]"
    return row | {
        "One-year KS": "" if pd.isna(overall["one_year_ks"]) else f"{overall['one_year_ks']:.1f}",
        "Refused": str(overall["n_refused"]),
        "Crashed": str(overall["n_failed"] - overall["n_refused"]),
        "Unconverged": str(overall["n_unconverged"]),
        "Reading": reading(fits["percentile"].dropna().to_numpy()),
    }


def against_ipi(fits: pd.DataFrame) -> str:
    paid = fits[fits["loss"] == "paid"].assign(relative=fits["crps"] / fits["outcome"])
    both = paid.pivot(index=["line", "group"], columns="model", values="relative")[["recommended", "ipi"]].dropna()
    gains = [1 - np.divide(*both.to_numpy()[rows].mean(axis=0)) for rows in (slice(None), *resamples(both))]
    low, high = np.percentile(gains[1:], [5, 95])
    return f"The CRPS of `recommended` is {gains[0]:.0%} [{low:.0%}, {high:.0%}] below that of `ipi`.\n"


def margin_ratios(margins: pd.DataFrame) -> str:
    key = ["period", "model", "line", "group"]
    wide = margins.query("horizon == 'ultimate'").pivot(index=key, columns="method", values="risk_margin").dropna()
    return markdown(
        [
            {"Origins": period, "Model": f"`{model}`", "Triangles": str(len(ratio))}
            | {f"{level:.0%} point": f"{ratio.quantile(level):.2f}" for level in (0.05, 0.5, 0.95)}
            | {"Below 1": str((ratio < 1).sum())}
            for (period, model), ratio in (wide["monograph"] / wide["exact"]).groupby(["period", "model"])
        ]
    )


def main(results: Path) -> None:
    fits, validation, margins = (read_csv(results / f"{name}.csv") for name in ("fits", "validation", "margins"))
    overall, parts = validation[validation["line"] == ALL], [INTRODUCTION]
    of_model = fits.groupby(["period", "model", "loss"])
    for loss in ("paid", "incurred"):
        for period, rows in overall[overall["loss"] == loss].sort_values("crps_relative").groupby("period"):
            parts.append(f"## {loss.capitalize()} losses, origins {period}: {rows['n_triangles'].max()} triangles\n")
            models = [(row, of_model.get_group((period, row["model"], loss))) for _, row in rows.iterrows()]
            parts.append(markdown([model_row(*model) for model in models]))
            parts += [against_ipi(fits[fits["period"] == period])] if loss == "paid" else []
    parts += ["## The `monograph` margin over the `exact` one\n", margin_ratios(margins)]
    write(PAGE, "\n".join(parts))
    write_csv(overall.drop(columns="line").round(4), RECORD)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
