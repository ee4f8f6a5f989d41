"""These tables set each model against each other one, by elpd."""

import pandas as pd

from runoff.report.tables import Column, Table, build_table


def pairwise_tables(comparisons: pd.DataFrame) -> list[Table | None]:
    """Make a square table for each period, loss and statistic in these rows of pairwise.csv, which are of one line."""
    tables = []
    for (period, loss, statistic), rows in comparisons.groupby(["period", "loss", "statistic"], sort=False):
        models = list(rows["model"].unique())
        in_words = rows.assign(text=[_in_words(row) for _, row in rows.iterrows()])
        square = in_words.pivot(index="model", columns="against", values="text").reindex(index=models, columns=models)
        columns = {"row": Column("Model")} | {model: Column(model) for model in models}
        note = (
            "The row's model less the column's, as a mean ± its standard error; then how many forecasts it won, of "
            "those that both made. A difference within two standard errors does not part the models."
        )
        title = f"{statistic}, {loss} losses, {period}"
        tables.append(build_table(title, square.fillna("").assign(row=models), columns, note))
    return tables


def _in_words(comparison: pd.Series) -> str:
    """One row of pairwise.csv as a cell, such as `1.2 ± 0.4 (19/28)`. One forecast gives no standard error."""
    if not comparison["n"]:
        return ""
    error = "" if pd.isna(comparison["difference_se"]) else f" ± {comparison['difference_se']:.1f}"
    return f"{comparison['difference']:.1f}{error} ({comparison['wins']}/{comparison['n']})"
