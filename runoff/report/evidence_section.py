"""This section gives the evidence behind a study's leaderboard, much of it as in Meyers' CAS Monograph 8."""

import pandas as pd

from runoff.report.document import Block, Charts, Section
from runoff.report.margin_section import ALLOCATION
from runoff.report.pairwise_tables import pairwise_tables
from runoff.report.plots import study as plots
from runoff.report.results import Results
from runoff.report.study_sections import pp_charts
from runoff.report.tables import Column, Table, amount_columns, build_table, text_columns
from runoff.scoring.study import ALL

DEPENDENCY = {
    **text_columns("model"),
    "pairs": Column("Pairs of lines", ".0f"),
    "rho": Column("Mean rho", ".3f"),
    "loo": Column("Dependence wins on LOO", ".0f"),
    "test": Column("On held-out cells", ".0f"),
}
REGRESSION = {
    **text_columns("line", "model", "method", "horizon"),
    "a": Column("a", ".3f"),
    "a_se": Column("s.e. of a", ".3f"),
    "b": Column("b", ".3f"),
    "b_se": Column("s.e. of b", ".3f"),
    "n": Column("Used", ".0f"),
    "n_left_out": Column("Left out", ".0f"),
}


def evidence_section(results: Results, period: str) -> Section:
    """The plots and tables over all the triangles of one period of origins, such as "1988-1997"."""
    fits = results.rows("fits", period=period)
    comparisons = results.rows("pairwise", period=period, line=ALL)
    subsections = [
        _outcome_percentiles(results, period),
        Section("Model against model", [*pairwise_tables(comparisons), Charts(plots.se_ratios(fits))]),
        Section("Parameters across triangles", [Charts(plots.parameter_means(fits))]),
        _dependency(results, period),
        _margins(results, period),
    ]
    return Section(f"Evidence, origins {period}", sections=subsections)


def _outcome_percentiles(results: Results, period: str) -> Section:
    """Every model's p-p plots, and those of the lead model's one-year change."""
    lead = results.lead
    lead_fits = results.rows("fits", period=period, model=lead.model, loss=lead.loss)
    blocks: list[Block] = [
        "A sound model's points stay in the shaded band, and its histogram is level with the dashed line.",
        *pp_charts(results.rows("fits", period=period)),
        Charts(plots.pp_panels(lead_fits, "one_year_percentile"), f"The one-year change under {lead.model}"),
    ]
    return Section("Outcome percentiles", blocks)


def _dependency(results: Results, period: str) -> Section:
    """For each model, the mean correlation of a pair of lines, and how often allowing for it predicts better."""
    pairs = results.rows("dependency", period=period)
    by_model = pairs.groupby("model", sort=False).agg(
        pairs=("mean_rho", "count"),
        rho=("mean_rho", "mean"),
        loo=("elpd_loo_gain", _count_positive),
        test=("elpd_test_gain", _count_positive),
    )
    table = build_table("Dependency", by_model.reset_index(), DEPENDENCY)
    return Section("Dependency across insurers", [table, Charts(plots.dependency_summaries(pairs))])


def _count_positive(gains: pd.Series) -> float:
    """How many of the gains are above 0. NaN if none is known."""
    return float((gains.dropna() > 0).sum(min_count=1))


def _margins(results: Results, period: str) -> Section:
    """How margins grow with the best estimate, and how they diversify for the insurers with most lines."""
    model = results.lead.model
    allocation = results.rows("allocation", period=period, model=model)
    line_counts = allocation.groupby("group")["line"].nunique()
    with_most_lines = list(line_counts.index[line_counts == line_counts.max()])
    diversification = results.rows("diversification", period=period, group=with_most_lines)
    regression = results.rows("margin_regression", period=period)
    blocks: list[Block | None] = [
        Charts(plots.margins_against_best_estimates(results.rows("margins", period=period), results.unit)),
        build_table("log margin = a + b log best estimate", regression, REGRESSION),
        _credits(diversification),
        _largest_allocation(allocation, diversification, model),
    ]
    return Section("Margins across insurers", blocks)


def _credits(diversification: pd.DataFrame) -> Table | None:
    """Rows of diversification.csv, with a column for the credit at each correlation."""
    key = ["group", "model", "method", "horizon"]
    rows = diversification.drop_duplicates(key)[[*key, "standalone"]]
    columns = text_columns(*key) | amount_columns(standalone="Sum of margins")
    for rho in diversification["rho"].unique():
        credits = diversification.loc[diversification["rho"] == rho, [*key, "credit"]]
        rows = rows.merge(credits.rename(columns={"credit": rho}), how="left")
        columns[rho] = Column(f"Credit at {rho}", ".1%")
    return build_table("Diversification, for the insurers with most lines (the monograph's Table 11.1)", rows, columns)


def _largest_allocation(allocation: pd.DataFrame, diversification: pd.DataFrame, model: str) -> Table | None:
    """How one insurer's margin is allocated to its lines, at the first correlation.

    Args:
        allocation: The rows of allocation.csv under `model`.
        diversification: Rows of diversification.csv. The insurer with the largest sum of margins here is shown.
    """
    if diversification.empty:
        return None
    group = diversification.sort_values("standalone")["group"].iloc[-1]
    rows = allocation[allocation["group"] == group]
    at_first_rho = rows[rows["rho"].isin(rows["rho"].head(1))]
    return build_table(f"Allocation for group {group}, {model} (the monograph's Table 11.2)", at_first_rho, ALLOCATION)
