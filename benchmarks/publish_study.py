"""Update docs/leaderboard.md, and the back-test record that ships with the package, from a study's results.

Run it as `python benchmarks/publish_study.py WORKSPACE/results`, after the `cycle` or the `full` profile. A study of
some of the models replaces their rows, and leaves the others'.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from runoff.core.csv_tables import read_csv, write_csv
from runoff.core.files import write
from runoff.report.backtest_record import RECORD, record
from runoff.scoring.study import ALL, outcome_statistics, reading

PAGE = Path(__file__).resolve().parent.parent / "docs/leaderboard.md"
RESAMPLES = 500
CYCLE, GEOMETRIC = "Paid losses through the cycle: 3,934 squares", "CRPS, geometric mean, %"
MARGINS = "The `monograph` margin over the `exact` one"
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

Generated from the `cycle` and `full` profiles. [The study](study.md) gives the commands and says what the tables mean.

Brackets hold 90% intervals from {RESAMPLES} resamples of whole insurers. Resampling adds noise of its own to KS and
Anderson-Darling (A-D), so their intervals lie high; a star marks a pass of the KS test at 5%. CRPS and Error (of the
mean, without its sign) are means over triangles, as shares of the outcome. Unconverged fits are scored, and so are the
bootstraps' unstable ones, which are counted with them; refused fits cannot be. The rows of `recommended` are in sample.
"""


Rows = list[dict[str, str]]


def markdown(rows: Rows) -> str:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    lines = [headings, ["---"] * len(headings), *([row.get(heading, "") for heading in headings] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def published() -> dict[str, Rows]:
    """The page's tables, by title."""
    tables = {}
    for part in PAGE.read_text(encoding="utf-8").split("\n## ")[1:]:
        head, _, *rows = (line[2:-2].split(" | ") for line in part.splitlines() if line.startswith("|"))
        tables[part.partition("\n")[0]] = [dict(zip(head, row, strict=True)) for row in rows]
    return tables


def merged(old: Rows, new: Rows, by: str) -> Rows:
    latest = {row["Model"].split()[0]: row for row in [*old, *new]}
    return sorted(latest.values(), key=lambda row: float(row[by].split()[0]))


def cycle_row(overall: pd.Series, dates: pd.DataFrame) -> dict[str, str]:
    return {
        "Model": f"`{overall['model']}`",
        "KS": f"{overall['ks']:.1f}",
        "In 90%": f"{100 * overall['coverage_90']:.1f}",
        "At the worst date": f"{100 * dates['coverage_90'].min():.1f}",
        "Above 99.5%": f"{100 * overall['above_99.5']:.1f}",
        "Mean percentile": f"{overall['mean_percentile']:.0f}",
        GEOMETRIC: f"{100 * overall['crps_geometric']:.2f}",
        "Log score": f"{overall['log_score']:.2f}",
        "Refused": str(overall["n_failed"]),
        "Unstable": str(overall["n_unstable"]),
    }


def resamples(fits: pd.DataFrame) -> list[np.ndarray]:
    """Row positions, each time with as many insurers as there are."""
    members, rng = list(fits.groupby("group").indices.values()), np.random.default_rng(1)
    picks = rng.integers(len(members), size=(RESAMPLES, len(members)))
    return [np.concatenate([members[i] for i in chosen]) for chosen in picks]


def number(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if abs(value) < 1e4 else f"{value:.0e}"


def model_row(overall: pd.Series, fits: pd.DataFrame) -> dict[str, str]:
    scores = fits[["percentile", "outcome", "crps", "estimate_last_age", "log_score"]]
    resampled = pd.DataFrame(outcome_statistics(scores.iloc[rows]) for rows in resamples(fits))
    bounds = resampled[list(SHOWN)].quantile([0.05, 0.95])
    row = {"Model": f"`{overall['model']}`" + (r" \*" if overall["ks"] <= overall["ks_critical"] else "")}
    for name, (heading, times, decimals) in SHOWN.items():
        value, low, high = (number(times * each, decimals) for each in (overall[name], *bounds[name]))
        row[heading] = f"{value} [{low}, {high}]"
    return row | {
        "One-year KS": "" if pd.isna(overall["one_year_ks"]) else f"{overall['one_year_ks']:.1f}",
        "Refused": str(overall["n_refused"]),
        "Crashed": str(overall["n_failed"] - overall["n_refused"]),
        "Unconverged": str(overall["n_unconverged"] + overall["n_unstable"]),
        "Reading": reading(fits["percentile"].dropna().to_numpy()),
    }


def margin_ratios(margins: pd.DataFrame) -> Rows:
    key = ["period", "model", "line", "group"]
    wide = margins.query("horizon == 'ultimate'").pivot(index=key, columns="method", values="risk_margin").dropna()
    return [
        {"Origins": period, "Model": f"`{model}`", "Triangles": str(len(ratio))}
        | {f"{level:.0%} point": f"{ratio.quantile(level):.2f}" for level in (0.05, 0.5, 0.95)}
        | {"Below 1": str((ratio < 1).sum())}
        for (period, model), ratio in (wide["monograph"] / wide["exact"]).groupby(["period", "model"])
    ]


def main(results: Path) -> None:
    fits, validation, margins = (read_csv(results / f"{name}.csv") for name in ("fits", "validation", "margins"))
    overall, tables = validation[validation["line"] == ALL], {CYCLE: []} | published()
    if (pooled := overall["period"] == ALL).any():
        dates, overall = overall[~pooled], overall[pooled & (overall["loss"] == "paid")]
        rows = [cycle_row(row, dates[dates["model"] == row["model"]]) for _, row in overall.iterrows()]
        tables[CYCLE] = merged(tables[CYCLE], rows, GEOMETRIC)
    else:
        of_model = fits.groupby(["period", "model", "loss"])
        for (period, loss), part in overall.groupby(["period", "loss"]):
            title = f"{loss.capitalize()} losses, origins {period}: {part['n_triangles'].max()} triangles"
            rows = [model_row(row, of_model.get_group((period, row["model"], loss))) for _, row in part.iterrows()]
            tables[title] = merged(tables.get(title, []), rows, "CRPS, %")
    if margins["method"].nunique() > 1:
        tables[MARGINS] = margin_ratios(margins)
    write(
        PAGE, "\n".join([INTRODUCTION, *(f"## {title}\n\n{markdown(rows)}" for title, rows in tables.items() if rows)])
    )
    both = pd.concat([record(), overall.drop(columns=["line", "evidence"]).round(4)])
    write_csv(both.drop_duplicates(["period", "model", "loss"], keep="last"), RECORD)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
