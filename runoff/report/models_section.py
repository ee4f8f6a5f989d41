"""This section compares one insurer's models: their figures, their record, and the dependency that they find."""

from dataclasses import replace
from itertools import combinations

import pandas as pd

from runoff.booking.currency import own_currencies_in_words
from runoff.report.backtest_record import read_record, record_in_words
from runoff.report.document import EMPTY_SECTION, Charts, Section
from runoff.report.exhibits import book_title
from runoff.report.headline import Headline
from runoff.report.margin_section import margin_section
from runoff.report.pairwise_tables import pairwise_tables
from runoff.report.plots.fit import boxes
from runoff.report.plots.study import rho_posterior
from runoff.report.plots.style import Panel
from runoff.report.results import Results
from runoff.report.tables import Column, Table, amount_columns, build_table, text_columns
from runoff.scoring import hindsight, study
from runoff.scoring.new_valuation import TOTAL
from runoff.scoring.pairwise import pairwise

MOST_PAIRS_DRAWN = 3  # of lines; the table has every pair

ALL_MODELS = {
    **text_columns("line", "model", "loss", "status"),
    **amount_columns(estimate="Ultimate", unpaid="Unpaid", se="Standard error", one_year_se="One-year s.e."),
    "percentile": Column("Outcome's percentile", ".1f"),
    "elpd_loo": Column("elpd LOO", ".1f"),
    "pareto_k_high": Column("High Pareto k", ".0f"),
}
BOOKED_AGAINST_MODELS = {
    **text_columns("line", "model", "loss"),
    **amount_columns(booked="Booked", mean="Its mean", p5="5%", p95="95%"),
    "percentile": Column("Percentile", ".0f"),
}
ACTUAL_AGAINST_EXPECTED = {
    **text_columns("since"),
    **amount_columns(expected="Expected", actual="Actual"),
    "percentile": Column("Percentile", ".1f"),
    **amount_columns(ultimate_before="Ultimate then", ultimate_now="Ultimate now", change="Change"),
    "elpd_test": Column("elpd test", ".1f"),
    "elpd_next": Column("elpd next", ".1f"),
}
HINDSIGHT = {
    **text_columns("model", "loss"),
    "n": Column("Forecasts", ".0f"),
    "in_90": Column("In 90% range", ".0f"),
    "above_95": Column("Above it", ".0f"),
    "actual_over_expected": Column("Actual / expected", ".2f"),
    "crps_share": Column("CRPS", ".1%"),
    "log_score": Column("Log score", ".2f"),
    "elpd_next": Column("elpd next", ".1f"),
}
CORRELATIONS = {
    **text_columns("lines", "model"),
    "mean_rho": Column("Mean rho", ".2f"),
    "rho_05": Column("5%", ".2f"),
    "rho_95": Column("95%", ".2f"),
    "elpd_loo_gain": Column("LOO gain", ".1f"),
    "se_ratio": Column("Effect on s.e.", ".3f"),
}


def models_section(results: Results, headline: Headline) -> Section:
    """The evidence behind one insurer's headline, in folded subsections. `results` hold that insurer alone."""
    subsections = [
        margin_section(results, headline.total),
        _side_by_side(results),
        _since_last_valuation(results),
        _hindsight(results),
        _dependency(results),
    ]
    folded = [replace(subsection, folded=True) for subsection in subsections]
    currencies = own_currencies_in_words(results.rows("booked_lines"))
    return Section(book_title(headline, "Margins and models"), [currencies or None], folded)


def _side_by_side(results: Results) -> Section:
    """Each model's figures, where the booked reserve falls in its distribution, and its back-test record."""
    fits = results.rows("fits")
    booked = results.rows("booked_against_models")
    note = (
        "Unpaid is the ultimate less what has been paid, whichever loss was fitted. "
        "The one-year standard error leaves out any tail."
    )
    tables = [
        build_table("All models", fits, ALL_MODELS, note, sortable=True),
        build_table("The booked reserve in each model's own distribution", booked, BOOKED_AGAINST_MODELS),
        record_table(fits),
    ]
    return Section("The models side by side", tables)


def record_table(fits: pd.DataFrame) -> Table | None:
    """The record on Schedule P of each model in these rows of fits.csv that has one."""
    shipped = read_record()
    models = fits[["model", "loss"]].drop_duplicates()
    models["record"] = [record_in_words(shipped, row.model, row.loss) for row in models.itertuples()]
    columns = text_columns("model", "loss") | {"record": Column("On Schedule P")}
    note = (
        "With default settings, on 3,934 US squares through the cycle, and on up to 200 a decade. "
        "A sound 90% range holds 90% of outcomes."
    )
    return build_table("Back-test record", models[models["record"] != ""], columns, note)


def _since_last_valuation(results: Results) -> Section:
    """Actual against expected: in total under every model, and by origin under the lead model."""
    rows = results.rows("actual_vs_expected")
    if rows.empty:
        return EMPTY_SECTION
    note = (
        "Expected and actual are the movement since the earlier valuation, on the origins that it had. "
        "Where the triangle has gained an age, the change in the ultimate includes that age's development."
    )
    total_columns = text_columns("line", "model", "loss") | ACTUAL_AGAINST_EXPECTED
    totals = build_table("Actual against expected", rows[rows["origin"] == TOTAL], total_columns, note)

    lead = results.lead
    lead_rows = results.rows("actual_vs_expected", model=lead.model, loss=lead.loss)
    origin_columns = text_columns("line", "origin") | ACTUAL_AGAINST_EXPECTED
    by_origin = build_table(f"By origin, under {lead.model}", lead_rows, origin_columns)
    return Section("Since the last valuation", [totals, by_origin])


def _hindsight(results: Results) -> Section:
    """The models ranked by how well, refitted at earlier dates, they foresaw what followed."""
    forecasts = results.rows("hindsight")
    if forecasts.empty or forecasts["percentile"].isna().all():
        return EMPTY_SECTION
    ranking = hindsight.ranking(results.converted("hindsight"))
    table = build_table("Each model, refitted at earlier dates", ranking, HINDSIGHT, hindsight.caveat(ranking))
    comparisons = pairwise(results.rows("fits"), forecasts)  # pairwise.csv pools the insurers, and these are one's
    in_hindsight = comparisons[(comparisons["evidence"] == study.HINDSIGHT) & (comparisons["line"] == study.ALL)]
    return Section("Hindsight", [table, *pairwise_tables(in_hindsight)])


def _dependency(results: Results) -> Section:
    """The fitted correlation of each pair of lines, with plots under the lead model."""
    correlations = results.rows("dependency")
    if correlations.empty:
        return EMPTY_SECTION
    model = results.lead.model
    note = "Ten years of data say little about correlation, so these ranges are wide."
    table = build_table("Fitted correlations", correlations, CORRELATIONS, note)
    charts = Charts(_pair_panels(results, model), f"Correlations and residuals under {model}")
    return Section("Dependency between lines", [table, charts])


def _pair_panels(results: Results, model: str) -> list[Panel]:
    """For the first few pairs of lines, the posterior of their correlation and their residuals by origin."""
    residuals = results.rows("residuals", model=model, loss="paid", by="origin")
    pairs = list(combinations(residuals["line"].unique(), 2))
    panels = []
    for pair in pairs[:MOST_PAIRS_DRAWN]:
        posterior = results.rows("dependency_rho", model=model, lines=" ".join(pair))
        if posterior.empty:
            continue
        title = " and ".join(pair)
        panels.append(rho_posterior(title, posterior))
        panels.append(boxes(title, "origin", {line: residuals[residuals["line"] == line] for line in pair}))
    return panels
