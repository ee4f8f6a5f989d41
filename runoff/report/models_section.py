"""One insurer's models beside each other: their figures, their record, and the dependency that they find."""

from dataclasses import replace
from itertools import combinations

from runoff.report.backtest_record import record, record_in_words
from runoff.report.document import TEXT, Figures, Results, Section, sums, table, texts
from runoff.report.exhibits import title_of
from runoff.report.margin_section import margin_section
from runoff.report.plots.fit import boxes
from runoff.report.plots.study import rho_posterior
from runoff.scoring import hindsight
from runoff.scoring.new_valuation import TOTAL

MOST_PAIRS = 3


def models_section(results: Results) -> Section:
    """`results` hold this insurer alone."""
    parts = [
        margin_section(results),
        _side_by_side(results),
        _new_valuation(results),
        _hindsight(results),
        _dependency(results),
    ]
    title = title_of(results.rows("headline").iloc[-1]).replace("Reserves", "Margins and models", 1)
    return Section(title, [], [replace(part, folded=True) for part in parts])


def _new_valuation(results: Results) -> Section:
    rows = results.rows("actual_vs_expected")
    if rows.empty:
        return Section("")
    columns = texts("since") | sums(expected="Expected", actual="Actual") | {"percentile": ("Percentile", ".1f")}
    columns |= sums(ultimate_before="Ultimate then", ultimate_now="Ultimate now", change="Change") | {
        "elpd_test": ("elpd test", ".1f")
    }
    note = (
        "Expected and actual are the movement since the earlier valuation, on the origins that it had. "
        "Where the triangle has gained an age, the change in the ultimate includes that age's development."
    )
    lead = results.rows("actual_vs_expected", model=results.lead[0], loss=results.lead[1])
    return Section(
        "Since the last valuation",
        [
            table(
                "Actual against expected", rows[rows["origin"] == TOTAL], texts("line", "model", "loss") | columns, note
            ),
            table(f"By origin, under {results.lead[0]}", lead, texts("line", "origin") | columns),
        ],
    )


def _side_by_side(results: Results) -> Section:
    fits = results.rows("fits")
    shipped, models = record(), fits[["model", "loss"]].drop_duplicates()
    models["record"] = [record_in_words(shipped, *pair) for pair in models.itertuples(index=False)]
    columns = texts("line", "model", "loss", "status") | sums(
        estimate="Ultimate", unpaid="Unpaid", se="Standard error", one_year_se="One-year s.e."
    )
    columns |= {
        "percentile": ("Outcome's percentile", ".1f"),
        "elpd_loo": ("elpd LOO", ".1f"),
        "pareto_k_high": ("High Pareto k", ".0f"),
    }
    note = (
        "With default settings, on 3,934 US squares through the cycle, and on up to 200 a decade. "
        "A sound 90% range holds 90% of outcomes."
    )
    return Section(
        "The models side by side",
        [
            table(
                "All models",
                fits,
                columns,
                "Unpaid is the ultimate less what has been paid, whichever loss was fitted. "
                "The one-year standard error leaves out any tail.",
                sortable=True,
            ),
            table(
                "The booked reserve in each model's own distribution",
                results.rows("booked_against_models"),
                texts("line", "model", "loss")
                | sums(booked="Booked", mean="Its mean", p5="5%", p95="95%")
                | {"percentile": ("Percentile", ".0f")},
            ),
            table(
                "Back-test record",
                models[models["record"] != ""],
                texts("model", "loss") | {"record": ("On Schedule P", TEXT)},
                note,
            ),
        ],
    )


def _hindsight(results: Results) -> Section:
    forecasts = results.rows("hindsight")
    if forecasts.empty or forecasts["percentile"].isna().all():
        return Section("")
    models = hindsight.ranking(forecasts)
    columns = texts("model", "loss") | {
        "n": ("Forecasts", ".0f"),
        "in_90": ("In 90% range", ".0f"),
        "above_95": ("Above it", ".0f"),
        "actual_over_expected": ("Actual / expected", ".2f"),
        "crps_share": ("CRPS", ".1%"),
        "log_score": ("Log score", ".2f"),
    }
    return Section(
        "Hindsight", [table("Each model, refitted at earlier dates", models, columns, hindsight.caveat(models))]
    )


def _dependency(results: Results) -> Section:
    rows, model = results.rows("dependency"), results.lead[0]
    columns = texts("lines", "model") | {
        "mean_rho": ("Mean rho", ".2f"),
        "rho_05": ("5%", ".2f"),
        "rho_95": ("95%", ".2f"),
        "elpd_loo_gain": ("LOO gain", ".1f"),
        "se_ratio": ("Effect on s.e.", ".3f"),
    }
    residuals, panels = results.rows("residuals", model=model, loss="paid", by="origin"), []
    for pair in list(combinations(residuals["line"].unique() if len(rows) else [], 2))[:MOST_PAIRS]:
        posterior, title = results.rows("dependency_rho", model=model, lines=" ".join(pair)), " and ".join(pair)
        if len(posterior):
            panels += [
                rho_posterior(title, posterior),
                boxes(title, "origin", {line: residuals[residuals["line"] == line] for line in pair}),
            ]
    note = "Ten years of data say little about correlation, so these ranges are wide."
    return Section(
        "Dependency between lines",
        [
            table("Fitted correlations", rows, columns, note),
            Figures(panels, f"Correlations and residuals under {model}"),
        ],
    )
