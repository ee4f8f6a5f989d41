"""These sections give the answers of a study, which scores models on many triangles with known outcomes."""

import pandas as pd

from runoff.report.document import Block, Charts, Section, Warnings
from runoff.report.models_section import record_table
from runoff.report.plots import study as plots
from runoff.report.results import Results
from runoff.report.tables import Column, amount_columns, build_table, text_columns
from runoff.scoring.study import ALL, OUTCOMES, diagnosis

FEW_TRIANGLES = 100  # with fewer, the reader is told not to take the KS test as a model's verdict
TRIANGLE_KEY = ["period", "line", "group"]

LEADERBOARD = {
    **text_columns("model", "loss"),
    "n": Column("Scored", ".0f"),
    "ks": Column("KS", ".1f"),
    "verdict": Column("At 5%"),
    "anderson_darling": Column("A-D", ".1f"),
    "coverage_90": Column("In 90%", ".0%"),
    "crps_relative": Column("CRPS", ".2%"),
    "log_score": Column("Log score", ".2f"),
    "elpd_loo": Column("elpd LOO", ".1f"),
    "elpd_test": Column("elpd test", ".1f"),
    "elpd_next": Column("elpd next", ".1f"),
    "one_year_ks": Column("1-year KS", ".1f"),
    "reading": Column("Reading"),
}
LEADERBOARD_NOTE = (
    "KS and Anderson-Darling (A-D) test whether the outcomes' percentiles are uniform, as a sound model's are. "
    "CRPS is the mean error of the whole distribution as a share of the outcome. Lower is better for all three; "
    "higher is better for the log score and for elpd. elpd test scores every held-out cell, and elpd next the first "
    "diagonal. On elpd test, models with correlated origins, such as cay, have seen the origin before."
)
CYCLE_SCORES = {
    "n": Column("Scored", ".0f"),
    "n_failed": Column("Refused", ".0f"),
    "ks": Column("KS", ".1f"),
    "coverage_90": Column("In 90% range", ".1%"),
    "above_99.5": Column("Above 99.5%", ".1%"),
    "mean_percentile": Column("Mean percentile", ".0f"),
    "crps_geometric": Column("CRPS, geometric", ".2%"),
    "log_score": Column("Log score", ".2f"),
    "elpd_next": Column("elpd next", ".1f"),
    "one_year_coverage_90": Column("One year, in 90%", ".1%"),
}
EVERY_TRIANGLE = {
    **text_columns(*TRIANGLE_KEY, "status"),
    **amount_columns(estimate="Ultimate", reserve="Reserve", se="Standard error", outcome="Outcome"),
    "percentile": Column("Percentile", ".1f"),
    **amount_columns(best_estimate="Best estimate", risk_margin="Risk margin"),
}


def cycle_section(results: Results) -> Section:
    """Each model's scores, pooled over every valuation date of a study through the cycle."""
    pooled = results.rows("validation", period=ALL)
    blocks: list[Block | None] = [
        "The squares overlap in time, so they are not independent, and KS has no critical value here. A model "
        "whose constants were fitted to this panel is scored in sample.",
        build_table("Overall", pooled[pooled["line"] == ALL], text_columns("model", "loss") | CYCLE_SCORES),
        build_table("By line", pooled[pooled["line"] != ALL], text_columns("model", "loss", "line") | CYCLE_SCORES),
        *pp_charts(results.rows("fits")),
    ]
    return Section("Back-test through the cycle", blocks, summary=True, footer=f"Amounts in {results.unit}.")


def calibration_section(results: Results) -> Section:
    """Each model's scores at each valuation date."""
    dates = results.rows("headline", total=False).drop_duplicates("period")[["period", "valuation"]]
    scores = results.rows("validation", line=ALL, evidence=OUTCOMES).merge(dates)
    scores = scores.sort_values(["model", "loss", "valuation"])
    blocks: list[Block | None] = [
        "At every date, a sound model holds 90% of outcomes in its 90% range, with a mean percentile near 50.",
        Charts(plots.calibration(scores)),
        build_table("By valuation date", scores, text_columns("model", "loss", "valuation") | CYCLE_SCORES),
    ]
    return Section("Calibration by valuation date", blocks)


def leaderboard_section(results: Results, period: str) -> Section:
    """The models ranked by the Kolmogorov-Smirnov (KS) statistic, for one period of origins such as "1988-1997"."""
    scores = results.rows("validation", period=period, line=ALL)
    fits = results.rows("fits", period=period)
    leaderboard = _leaderboard(scores, fits)
    blocks: list[Block | None] = [
        _verdict_in_words(leaderboard, insurers=fits["group"].nunique()),
        build_table("Leaderboard", leaderboard, LEADERBOARD, LEADERBOARD_NOTE, sortable=True),
        record_table(fits),
        _troubled_fits(scores),
    ]
    return Section(f"Back-test, origins {period}", blocks, summary=True, footer=f"Amounts in {results.unit}.")


def every_triangle_section(results: Results) -> Section:
    """A row for each triangle under the lead model, with the first of its margins if it has any."""
    lead = results.lead
    rows = results.rows("fits", model=lead.model, loss=lead.loss)
    margins = results.rows("margins", model=lead.model)
    if len(margins):
        first_margins = margins.drop_duplicates(TRIANGLE_KEY)[[*TRIANGLE_KEY, "best_estimate", "risk_margin"]]
        rows = rows.merge(first_margins, how="left", on=TRIANGLE_KEY)
    title = f"{lead.model} on {lead.loss} losses"
    table = build_table(title, rows, EVERY_TRIANGLE, "Select a heading to sort.", sortable=True)
    return Section("Every triangle", [table])


def pp_charts(fits: pd.DataFrame) -> list[Charts]:
    """The p-p plots of each model and loss in these rows of fits.csv."""
    return [
        Charts(plots.pp_panels(rows), f"{model} on {loss} losses")
        for (model, loss), rows in fits.groupby(["model", "loss"], sort=False)
    ]


def _leaderboard(scores: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """Rank the models that were scored, paid losses first, and add each one's `verdict` and `reading`.

    Args:
        scores: One period's rows of validation.csv, over all lines.
        fits: The same period's rows of fits.csv.
    """
    ranked = scores[scores["n"] > 0].sort_values(["loss", "ks"], ascending=[False, True])
    percentiles = fits.dropna(subset="percentile").groupby(["model", "loss"])["percentile"]
    readings = [diagnosis(percentiles.get_group((row.model, row.loss)).to_numpy()) for row in ranked.itertuples()]
    passes = ranked["ks"] <= ranked["ks_critical"]
    return ranked.assign(verdict=passes.map({True: "pass", False: "fail"}), reading=readings)


def _verdict_in_words(leaderboard: pd.DataFrame, insurers: int) -> str:
    """Say which models passed the KS test, and on how many triangles."""
    passing = [f"{row.model} ({row.loss})" for row in leaderboard.itertuples() if row.verdict == "pass"]
    triangles = leaderboard["n"].max()
    words = f"On {triangles} triangles, {', '.join(passing) or 'no model'} passed the KS test at 5%. "
    if triangles < FEW_TRIANGLES:
        words += (
            f"They are {insurers} insurer(s) at one date, so they are not independent, as the test assumes. Neither a "
            "pass nor a fail here settles a model: see its back-test record, below."
        )
    return words


def _troubled_fits(scores: pd.DataFrame) -> Warnings:
    """A warning for each row of validation.csv that counts failed, unconverged or unstable fits."""
    troubled = scores.query("n_failed + n_unconverged + n_unstable > 0")
    warnings = [
        f"{row.model} {row.loss}: {row.n_failed} of {row.n_triangles} fits failed and are not scored; "
        f"{row.n_unconverged} did not converge and {row.n_unstable} are unstable, and these are scored."
        for row in troubled.itertuples()
    ]
    return Warnings(warnings)
