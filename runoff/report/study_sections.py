"""The part of a report about many triangles with known outcomes."""

import pandas as pd

from runoff.report.document import TEXT, Block, Figures, Notes, Results, Section, Table, sums, table, texts
from runoff.report.margin_section import ALLOCATION, CORRELATION
from runoff.report.plots import study as plots
from runoff.scoring.study import ALL, OUTCOMES, reading

LEADERBOARD = texts("model", "loss") | {
    "n": ("Scored", ".0f"),
    "ks": ("KS", ".1f"),
    "verdict": ("At 5%", TEXT),
    "anderson_darling": ("A-D", ".1f"),
    "coverage_90": ("In 90% range", ".0%"),
    "crps_relative": ("CRPS", ".2%"),
    "log_score": ("Log score", ".2f"),
    "elpd_loo": ("elpd LOO", ".1f"),
    "elpd_test": ("elpd test", ".1f"),
    "one_year_ks": ("One-year KS", ".1f"),
    "reading": ("Reading", TEXT),
}
CYCLE = {
    "n": ("Scored", ".0f"),
    "n_failed": ("Refused", ".0f"),
    "ks": ("KS", ".1f"),
    "coverage_90": ("In 90% range", ".1%"),
    "above_99.5": ("Above 99.5%", ".1%"),
    "mean_percentile": ("Mean percentile", ".0f"),
    "crps_geometric": ("CRPS, geometric", ".2%"),
    "log_score": ("Log score", ".2f"),
    "one_year_coverage_90": ("One year, in 90%", ".1%"),
}


def cycle_section(results: Results) -> Section:
    pooled, models = results.rows("validation", period=ALL), texts("model", "loss")
    return Section(
        "Back-test through the cycle",
        [
            "The squares overlap in time, so they are not independent, and KS has no critical value here. A model "
            "whose constants were fitted to this panel is scored in sample.",
            table("Overall", pooled[pooled["line"] == ALL], models | CYCLE),
            table("By line", pooled[pooled["line"] != ALL], models | texts("line") | CYCLE),
            *(
                Figures(plots.pp_panels(part), f"{model} on {loss} losses")
                for (model, loss), part in results.rows("fits").groupby(["model", "loss"], sort=False)
            ),
        ],
        summary=True,
    )


def calibration_section(results: Results) -> Section:
    dates = results.rows("headline", total=False).drop_duplicates("period")[["period", "valuation"]]
    rows = (
        results.rows("validation", line=ALL, evidence=OUTCOMES).merge(dates).sort_values(["model", "loss", "valuation"])
    )
    return Section(
        "Calibration by valuation date",
        [
            "At every date, a sound model holds 90% of outcomes in its 90% range, with a mean percentile near 50.",
            Figures(plots.calibration(rows)),
            table("By valuation date", rows, texts("model", "loss", "valuation") | CYCLE),
        ],
    )


def leaderboard_section(results: Results, period: str) -> Section:
    rows, fits = results.rows("validation", period=period, line=ALL), results.rows("fits", period=period)
    rows = rows[rows["n"] > 0].sort_values(["loss", "ks"], ascending=[False, True])
    scored = fits.dropna(subset="percentile").groupby(["model", "loss"])["percentile"]
    rows = rows.assign(
        verdict=(rows["ks"] <= rows["ks_critical"]).map({True: "pass", False: "fail"}),
        reading=[
            reading(scored.get_group(pair).to_numpy())
            for pair in rows[["model", "loss"]].itertuples(index=False, name=None)
        ],
    )
    passing = [f"{row.model} ({row.loss})" for row in rows.itertuples() if row.verdict == "pass"]
    short = results.rows("validation", period=period, line=ALL).query("n_failed + n_unconverged + n_unstable > 0")
    note = (
        "KS and Anderson-Darling (A-D) test whether the outcomes' percentiles are uniform, as a sound model's are. "
        "CRPS is the mean error of the whole distribution as a share of the outcome. Lower is better for all three; "
        "higher is better for the log score, which compares all models, and for elpd."
    )
    return Section(
        f"Back-test, origins {period}",
        [
            f"On {rows['n'].max()} triangles, {', '.join(passing) or 'no model'} passed the KS test at 5%. "
            + ("So few triangles can expose only a large fault." if rows["n"].max() < 100 else ""),
            table("Leaderboard", rows, LEADERBOARD, note, sortable=True),
            Notes(
                [
                    f"{row.model} {row.loss}: {row.n_failed} of {row.n_triangles} fits failed and are not scored; "
                    f"{row.n_unconverged} did not converge and {row.n_unstable} are unstable, and these are scored."
                    for row in short.itertuples()
                ]
            ),
        ],
        summary=True,
    )


def evidence_section(results: Results, period: str) -> Section:
    fits = results.rows("fits", period=period)
    one_year = fits[(fits["model"] == results.lead[0]) & (fits["loss"] == results.lead[1])]
    percentiles: list[Block] = [
        "A sound model's points stay in the shaded band, and its histogram is level with the dashed line.",
        *(
            Figures(plots.pp_panels(part), f"{model} on {loss} losses")
            for (model, loss), part in fits.groupby(["model", "loss"], sort=False)
        ),
        Figures(plots.pp_panels(one_year, "one_year_percentile"), f"The one-year change under {results.lead[0]}"),
    ]
    return Section(
        f"Evidence, origins {period}",
        [],
        [
            Section("Outcome percentiles", percentiles),
            Section("Model against model", [*_pairwise(results, period), Figures(plots.se_ratios(fits))]),
            Section("Parameters across triangles", [Figures(plots.parameter_means(fits))]),
            _dependency(results, period),
            _margins(results, period),
        ],
    )


def every_triangle(results: Results) -> Section:
    model, loss = results.lead
    fits, margins = results.rows("fits", model=model, loss=loss), results.rows("margins", model=model)
    key = ["period", "line", "group"]
    rows = (
        fits.merge(margins.drop_duplicates(key)[[*key, "best_estimate", "risk_margin"]], how="left", on=key)
        if len(margins)
        else fits
    )
    columns = texts(*key, "status") | sums(
        estimate="Ultimate", reserve="Reserve", se="Standard error", outcome="Outcome"
    )
    columns |= {"percentile": ("Percentile", ".1f")} | sums(best_estimate="Best estimate", risk_margin="Risk margin")
    return Section(
        "Every triangle",
        [table(f"{model} on {loss} losses", rows, columns, "Select a heading to sort.", sortable=True)],
    )


def _pairwise(results: Results, period: str) -> list[Table | None]:
    tables = []
    for (loss, statistic), part in results.rows("pairwise", period=period, line=ALL).groupby(
        ["loss", "statistic"], sort=False
    ):
        models = list(part["model"].unique())
        wins = part.pivot(index="model", columns="against", values="wins").reindex(index=models, columns=models)
        columns = {"row": ("Model", TEXT)} | {model: (model, ".0f") for model in models}
        note = f"Triangles, of up to {part['n'].max()}, on which the row's model beats the column's."
        tables.append(table(f"{statistic}, {loss} losses", wins.assign(row=models), columns, note))
    return tables


def _dependency(results: Results, period: str) -> Section:
    rows = results.rows("dependency", period=period)
    summary = rows.groupby("model", sort=False).agg(
        pairs=("mean_rho", "count"),
        rho=("mean_rho", "mean"),
        loo=("elpd_loo_gain", _wins),
        test=("elpd_test_gain", _wins),
    )
    columns = texts("model") | {
        "pairs": ("Pairs of lines", ".0f"),
        "rho": ("Mean rho", ".3f"),
        "loo": ("Dependence wins on LOO", ".0f"),
        "test": ("On held-out cells", ".0f"),
    }
    return Section(
        "Dependency across insurers",
        [table("Dependency", summary.reset_index(), columns), Figures(plots.dependency_summaries(rows))],
    )


def _wins(gains: pd.Series) -> float:
    return float((gains.dropna() > 0).sum(min_count=1))


def _margins(results: Results, period: str) -> Section:
    regression = texts("line", "model", "method", "horizon") | {
        key: (heading, ".0f" if key.startswith("n") else ".3f")
        for key, heading in {
            "a": "a",
            "a_se": "s.e. of a",
            "b": "b",
            "b_se": "s.e. of b",
            "n": "Used",
            "n_left_out": "Left out",
        }.items()
    }
    allocation = results.rows("allocation", period=period, model=results.lead[0])
    lines = allocation.groupby("group")["line"].nunique()
    widest = list(lines.index[lines == lines.max()])
    combined = results.rows("diversification", period=period, group=widest)
    largest = combined.sort_values("standalone")["group"].tail(1).tolist()
    shares = allocation[allocation["group"].isin(largest)]
    return Section(
        "Margins across insurers",
        [
            Figures(plots.margins_against_best_estimates(results.rows("margins", period=period), results.unit)),
            table("log margin = a + b log best estimate", results.rows("margin_regression", period=period), regression),
            _credits(combined),
            table(
                f"Allocation for group {''.join(largest)}, {results.lead[0]} (the monograph's Table 11.2)",
                shares[shares["rho"].isin(shares["rho"].head(1))],
                texts("line", "method", "horizon") | CORRELATION | ALLOCATION,
            ),
        ],
    )


def _credits(combined: pd.DataFrame) -> Table | None:
    key, rhos = ["group", "model", "method", "horizon"], list(combined["rho"].unique())
    wide = combined.drop_duplicates(key)[[*key, "standalone"]]
    for rho in rhos:
        wide = wide.merge(
            combined.loc[combined["rho"] == rho, [*key, "credit"]].rename(columns={"credit": rho}), how="left"
        )
    columns = texts(*key) | sums(standalone="Sum of margins") | {rho: (f"Credit at {rho}", ".1%") for rho in rhos}
    return table("Diversification, for the insurers with most lines (the monograph's Table 11.1)", wide, columns)
