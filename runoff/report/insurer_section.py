"""The part of a report about one insurer: the answer first."""

from itertools import combinations

import pandas as pd

from runoff.core.csv_tables import amount_format
from runoff.report.backtest_record import record, record_in_words
from runoff.report.booked_section import bridge_section, is_booked, surprises
from runoff.report.cautions import cautions
from runoff.report.document import TEXT, Block, Figures, Insurer, Notes, Results, Section, sums, table, texts
from runoff.report.margin_section import RANGE, answer, headline_correlation, headline_margin, margin_section, title_of
from runoff.report.plots.fit import boxes
from runoff.report.plots.study import rho_posterior
from runoff.scoring import hindsight
from runoff.scoring.new_valuation import TOTAL

PARTS = sums(
    paid="Paid",
    case="Case",
    ibnr="IBNR",
    estimate="Ultimate",
    to_last_age="To the last age",
    in_tail="Tail",
    unpaid="Unpaid",
    unearned="Unearned, apart",
)
MOST_PAIRS = 6


def insurer_section(results: Results, insurer: Insurer) -> Section:
    """The models' own figures. `results` hold this insurer alone."""
    model, loss = results.lead
    fits, margins = results.rows("fits"), results.rows("margins")
    lead, totals = results.rows("fits", model=model, loss=loss), results.rows("totals", model=model)
    rho = headline_correlation(totals)
    total = lead if len(lead) == 1 else totals[totals["rho"] == rho] if rho else totals
    ranges = pd.concat([lead, totals.assign(line=[f"Total, correlation {label}" for label in totals.get("rho", [])])])
    words = f"The {model} model on {loss} losses gives these figures, in {results.unit}. "
    words += f"The total takes the correlation between lines as {rho}. " if rho else ""
    words += "The reserve is undiscounted" + (", and is in addition to case reserves." if loss == "incurred" else ".")
    return Section(
        f"Reserves{title_of(insurer)}",
        [
            answer(total, headline_margin(results, model, rho, len(lead))),
            words,
            table("Reserve and range", ranges, texts("line") | RANGE, _ultimate_note(lead)),
            _parts(lead),
            Notes([*results.notes, *cautions(fits, margins), *([] if is_booked(results) else surprises(results))]),
        ],
        [
            *([] if is_booked(results) else [bridge_section(results)]),
            _new_valuation(results),
            margin_section(results, model, rho),
            _side_by_side(fits),
            _hindsight(results),
            _dependency(results),
        ],
    )


def _ultimate_note(fits: pd.DataFrame) -> str:
    tailed, without = fits.dropna(subset="tail_factor"), fits[fits["tail_factor"].isna()].dropna(subset="estimate")
    factors = ", ".join(f"{row.tail_factor:.3f}{f' for {row.line}' if row.line else ''}" for row in tailed.itertuples())
    words = [f"The reserve runs to ultimate, with a tail of {factors}."] if factors else []
    if len(without):
        which = f" to {', '.join(without['line'])}" if factors else ""
        words.append(f"No tail is applied{which}: the reserve runs to the last age.")
        if without["auto_tail_amount"].notna().all():
            added = without["auto_tail_amount"].sum()
            words.append(f"A fitted tail would add {added:{amount_format(added)}}.")
    return " ".join(words)


def _parts(fits: pd.DataFrame) -> Block | None:
    total = fits[list(PARTS)].sum(skipna=False).to_frame().T.assign(line="Total")
    rows = pd.concat([fits, total]) if len(fits) > 1 else fits
    note = "Paid, case and IBNR add up to the ultimate. Unpaid is the ultimate less paid."
    return table("From paid to ultimate", rows, texts("line") | parts_shown(fits), note)


def parts_shown(rows: pd.DataFrame) -> dict[str, tuple[str, str]]:
    hidden = set() if rows["in_tail"].any() else {"to_last_age", "in_tail"}
    hidden |= set() if rows["unearned"].any() else {"unearned"}
    return {name: column for name, column in PARTS.items() if name not in hidden}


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


def _side_by_side(fits: pd.DataFrame) -> Section:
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
    each = texts("line", "since") | sums(expected="Expected", p5="5%", p95="95%", actual="Actual")
    lead = results.rows("hindsight", model=results.lead[0], loss=results.lead[1])
    return Section(
        "Hindsight",
        [
            table("Each model, refitted at earlier dates", models, columns, hindsight.caveat(models)),
            table(
                f"Development since each, under {results.lead[0]}", lead, each | {"percentile": ("Percentile", ".1f")}
            ),
        ],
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
