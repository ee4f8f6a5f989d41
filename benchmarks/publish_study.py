"""Update docs/leaderboard.md, and the back-test record that ships with the package, from a study's results.

Run it as `python benchmarks/publish_study.py WORKSPACE/results`, after the `cycle` or the `full` profile. A study of
some of the models replaces their rows, and leaves the others'.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from panel import insurer_resamples

from runoff.core.csv_tables import read_csv, write_csv
from runoff.core.files import write
from runoff.report.backtest_record import RECORD, read_record
from runoff.scoring.study import ALL, diagnosis, outcome_statistics

Row = dict[str, str]  # of a table on the page: its cells by heading


@dataclass(frozen=True)
class Column:
    """How the page shows a statistic: its heading, what it is multiplied by, and its decimals."""

    heading: str
    multiplier: int
    decimals: int

    def format(self, statistic: float) -> str:
        value = self.multiplier * statistic
        return f"{value:.{self.decimals}f}" if abs(value) < LARGEST_IN_FULL else f"{value:.0e}"


PAGE = Path(__file__).resolve().parent.parent / "docs/leaderboard.md"
RESAMPLES = 500
LARGEST_IN_FULL = 1e4  # a larger figure would widen its column, and is shown with an exponent
CYCLE_TITLE = "Paid losses through the cycle: 3,934 squares"
MARGINS_TITLE = "The `monograph` margin over the `exact` one"
GEOMETRIC_CRPS = "CRPS, geometric mean, %"
# The statistics that are shown with an interval, by their column in validation.csv.
COLUMNS = {
    "ks": Column("KS", multiplier=1, decimals=1),
    "anderson_darling": Column("A-D", multiplier=1, decimals=1),
    "coverage_50": Column("In 50%", multiplier=100, decimals=0),
    "coverage_90": Column("In 90%", multiplier=100, decimals=0),
    "coverage_99": Column("In 99%", multiplier=100, decimals=0),
    "crps_relative": Column("CRPS, %", multiplier=100, decimals=2),
    "error_relative": Column("Error, %", multiplier=100, decimals=1),
}
INTRODUCTION = f"""# Leaderboard

Generated from the `cycle` and `full` profiles. [The study](study.md) gives the commands and says what the tables mean.

Brackets hold 90% intervals from {RESAMPLES} resamples of whole insurers. Resampling adds noise of its own to KS and
Anderson-Darling (A-D), so their intervals lie high; a star marks a pass of the KS test at 5%. CRPS and Error (of the
mean, without its sign) are means over triangles, as shares of the outcome. Unconverged fits are scored, and so are the
bootstraps' unstable ones, which are counted with them; refused fits cannot be. The rows of `recommended` are in sample.
"""


def main(results: Path) -> None:
    fits = read_csv(results / "fits.csv")
    validation = read_csv(results / "validation.csv")
    margins = read_csv(results / "margins.csv")
    tables = {CYCLE_TITLE: []} | read_page()  # the cycle's table comes first
    summaries = validation[validation["line"] == ALL]
    pools_dates = summaries["period"] == ALL
    if pools_dates.any():  # only a study of the cycle has such rows
        by_date = summaries[~pools_dates]
        summaries = summaries[pools_dates & (summaries["loss"] == "paid")]
        update_cycle_table(tables, summaries, by_date)
    else:
        update_period_tables(tables, summaries, fits)
    if margins["method"].nunique() > 1:
        tables[MARGINS_TITLE] = margin_rows(margins)
    write_page(tables)
    update_record(summaries)


def read_page() -> dict[str, list[Row]]:
    """Read the leaderboard's tables, by title."""
    _introduction, *sections = PAGE.read_text(encoding="utf-8").split("\n## ")
    tables = {}
    for section in sections:
        title, *lines = section.splitlines()
        cells = [line.removeprefix("| ").removesuffix(" |").split(" | ") for line in lines if line.startswith("|")]
        headings, _rule, *rows = cells
        tables[title] = [dict(zip(headings, row, strict=True)) for row in rows]
    return tables


def write_page(tables: dict[str, list[Row]]) -> None:
    """Write the leaderboard from its tables, by title, leaving out any that is empty."""
    sections = [f"## {title}\n\n{markdown_table(rows)}" for title, rows in tables.items() if rows]
    write(PAGE, "\n".join([INTRODUCTION, *sections]))


def markdown_table(rows: list[Row]) -> str:
    """Lay out rows under every heading that any of them has, in the order in which the headings first appear."""
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    lines = [headings, ["---"] * len(headings)]
    lines += [[row.get(heading, "") for heading in headings] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def update_record(summaries: pd.DataFrame) -> None:
    """Put these rows of validation.csv in the package's record, in place of any for the same period, model and loss."""
    new_rows = summaries.drop(columns=["line", "evidence"]).round(4)
    combined = pd.concat([read_record(), new_rows])
    write_csv(combined.drop_duplicates(["period", "model", "loss"], keep="last"), RECORD)


def update_cycle_table(tables: dict[str, list[Row]], summaries: pd.DataFrame, by_date: pd.DataFrame) -> None:
    """Update the cycle's table in `tables`, from the rows of validation.csv over all dates and for each date."""
    rows = [cycle_row(summary, by_date[by_date["model"] == summary["model"]]) for _, summary in summaries.iterrows()]
    tables[CYCLE_TITLE] = merge_rows(tables[CYCLE_TITLE], rows, sort_by=GEOMETRIC_CRPS)


def update_period_tables(tables: dict[str, list[Row]], summaries: pd.DataFrame, fits: pd.DataFrame) -> None:
    """Update the table of each period and loss in `tables`, from the all-lines rows of validation.csv and fits.csv."""
    fits_by_model = fits.groupby(["period", "model", "loss"])
    for (period, loss), models in summaries.groupby(["period", "loss"]):
        title = f"{loss.capitalize()} losses, origins {period}: {models['n_triangles'].max()} triangles"
        rows = []
        for _, summary in models.iterrows():
            rows.append(period_row(summary, fits_by_model.get_group((period, summary["model"], loss))))
        tables[title] = merge_rows(tables.get(title, []), rows, sort_by=COLUMNS["crps_relative"].heading)


def merge_rows(old: list[Row], new: list[Row], sort_by: str) -> list[Row]:
    """Keep each model's newest row, and sort by the figure under the heading `sort_by`.

    Only a cell's first word counts, as a star may follow a model's name, and an interval a figure.
    """
    by_model = {row["Model"].split()[0]: row for row in [*old, *new]}
    return sorted(by_model.values(), key=lambda row: float(row[sort_by].split()[0]))


def cycle_row(summary: pd.Series, by_date: pd.DataFrame) -> Row:
    """Make a model's row of the cycle's table, from its rows of validation.csv over all dates and for each date."""
    return {
        "Model": f"`{summary['model']}`",
        "KS": f"{summary['ks']:.1f}",
        "In 90%": f"{100 * summary['coverage_90']:.1f}",
        "At the worst date": f"{100 * by_date['coverage_90'].min():.1f}",
        "Above 99.5%": f"{100 * summary['above_99.5']:.1f}",
        "Mean percentile": f"{summary['mean_percentile']:.0f}",
        GEOMETRIC_CRPS: f"{100 * summary['crps_geometric']:.2f}",
        "Log score": f"{summary['log_score']:.2f}",
        "Refused": str(summary["n_failed"]),
        "Unstable": str(summary["n_unstable"]),
    }


def period_row(summary: pd.Series, fits: pd.DataFrame) -> Row:
    """Make a model's row of a period's table, from its row of validation.csv and its rows of fits.csv."""
    scores = fits[["percentile", "outcome", "crps", "estimate_last_age", "log_score"]]
    resampled = pd.DataFrame(outcome_statistics(scores.iloc[sample]) for sample in insurer_resamples(fits, RESAMPLES))
    intervals = resampled[list(COLUMNS)].quantile([0.05, 0.95])
    star = r" \*" if summary["ks"] <= summary["ks_critical"] else ""
    row = {"Model": f"`{summary['model']}`{star}"}
    for name, column in COLUMNS.items():
        low, high = intervals[name]
        row[column.heading] = f"{column.format(summary[name])} [{column.format(low)}, {column.format(high)}]"
    return row | {
        "One-year KS": "" if pd.isna(summary["one_year_ks"]) else f"{summary['one_year_ks']:.1f}",
        "Refused": str(summary["n_refused"]),
        "Crashed": str(summary["n_failed"] - summary["n_refused"]),
        "Unconverged": str(summary["n_unconverged"] + summary["n_unstable"]),
        "Reading": diagnosis(fits["percentile"].dropna().to_numpy()),
    }


def margin_rows(margins: pd.DataFrame) -> list[Row]:
    """Summarise the ratio of the two methods' margins in margins.csv, with a row for each period and model."""
    to_ultimate = margins.query("horizon == 'ultimate'")
    key = ["period", "model", "line", "group"]
    by_method = to_ultimate.pivot(index=key, columns="method", values="risk_margin").dropna()
    all_ratios = by_method["monograph"] / by_method["exact"]
    rows = []
    for (period, model), ratios in all_ratios.groupby(["period", "model"]):
        row = {"Origins": period, "Model": f"`{model}`", "Triangles": str(len(ratios))}
        for level in (0.05, 0.5, 0.95):
            row[f"{level:.0%} point"] = f"{ratios.quantile(level):.2f}"
        row["Below 1"] = str((ratios < 1).sum())
        rows.append(row)
    return rows


if __name__ == "__main__":
    main(Path(sys.argv[1]))
