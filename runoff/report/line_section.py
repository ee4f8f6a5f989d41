"""The two pages about one line, and the triangles behind them."""

from contextlib import suppress

import numpy as np
import pandas as pd

from runoff.booking.exhibits import column_of, in_words
from runoff.booking.factor_exhibits import factor_table, ratio_marks
from runoff.booking.methods import Candidate
from runoff.booking.totals import Amounts
from runoff.core.triangle import MEASURES
from runoff.errors import InputError
from runoff.intake.describe import describe
from runoff.report import exhibits
from runoff.report.document import AMOUNT, Block, Figures, NewPage, Results, Section, Table, sums, table, texts
from runoff.report.fit_section import fit_sections
from runoff.report.line import Line
from runoff.report.plots import summary
from runoff.scoring.new_valuation import TOTAL

MOST_ORIGINS, MOST_JUDGEMENTS, MOST_DECISIONS, MOST_CUTS = 40, 14, 6, 5  # that two pages hold
FEW_ORIGINS = 20  # leave room on the first for a chart
SHADING = (
    "Orange ratios are high for their age and blue ones low, more so when darker. Those struck through are excluded, "
    "and grey ones are before the recent diagonals. The last column is the tail."
)


def line_section(results: Results, line: Line, folded: bool) -> Section:
    key = line.triangle.key
    rows, total = results.rows("booked", **key), results.rows("headline", **key, total=False).iloc[0]
    judgements = results.rows("judgements", **key)
    judgements = judgements.assign(**{name: judgements[name].str.replace("_", " ") for name in ("selection", "value")})
    names = candidates(line)
    reserves = {in_words(name): (line.candidates[name] - line.base).sum() for name in names}
    used = {in_words(name) for each in line.selected for name in each.weights}
    model, loss = line.spread
    panels = [summary.methods(pd.Series(reserves).dropna(), used, total)]
    panels += [] if line.draws is None else [summary.distribution(line.draws, line.own_draws, model, panels[0].size)]
    charts: list[Block] = [Figures(panels), NewPage()]
    decisions = results.rows("decisions", line=key["line"], group=key["group"], insurer=total["insurer"])
    more = f"{len(judgements) - MOST_JUDGEMENTS} more are in judgements.csv." * (len(judgements) > MOST_JUDGEMENTS)
    every_method = sums(ultimate="Booked") | sums(**{column_of(name): in_words(name) for name in names})
    return Section(
        line.name,
        [
            exhibits.answer(total),
            _standard(rows, line.amounts),
            *(charts if len(rows) <= FEW_ORIGINS else charts[::-1]),
            exhibits.to_decide(
                "To decide",
                decisions,
                MOST_DECISIONS // (1 + (len(rows) > FEW_ORIGINS)),
                "decisions.csv",
                total["reserve"],
                with_line=False,
            ),
            _hindsight(results.rows("hindsight", **key, model=model, loss=loss)),
            table("Judgements", judgements[:MOST_JUDGEMENTS], texts("selection", "value", "why"), more, own_sheet=False)
            or "No judgements are recorded for this line.",
        ],
        [
            Section("Link ratios", [_link_ratios(line, measure) for measure in MEASURES[:3]], folded=True),
            Section("The data", [describe(line.triangle) + ".", *_data(line)], folded=True),
            Section(
                "Every method by origin",
                [
                    table(
                        "Ultimates",
                        rows,
                        texts("origin") | every_method | {"selected_as": ("Selected", "")},
                        own_sheet=False,
                    )
                ],
                folded=True,
            ),
            *fit_sections(results, line.triangle),
        ],
        folded=folded,
        summary=True,
    )


def candidates(line: Line) -> list[Candidate]:
    """The methods and models that give this line any ultimate."""
    return [name for name, ultimates in line.candidates.items() if np.isfinite(ultimates).any()]


def _standard(rows: pd.DataFrame, total: Amounts) -> Table | None:
    parts = [rows, pd.DataFrame([{**total.to_row(), "origin": TOTAL}])]
    if (older := len(rows) - MOST_ORIGINS + 1) > 1:
        prior = rows[:older][list(exhibits.AMOUNTS)].sum(skipna=False)
        label = {"origin": f"To {rows['origin'].iloc[older - 1]}", "loss_ratio": prior["ultimate"] / prior["premium"]}
        parts[:1] = pd.DataFrame([{**prior, **label}]), rows[older:]
    return table("By origin", pd.concat(parts), texts("origin") | exhibits.STANDARD, total=True, own_sheet=False)


def _hindsight(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    columns = {"since": ("Refitted at", "")} | sums(expected="Expected since", p5="5%", p95="95%", actual="Actual")
    note = (
        f"The {rows['model'].iloc[0]} model on the {rows['loss'].iloc[0]} losses known at each date, and no selections."
    )
    scored = rows.dropna(subset="percentile")[:MOST_CUTS]
    return table("Hindsight", scored, columns | {"percentile": ("Percentile", ".0f")}, note)


def _link_ratios(line: Line, measure: str) -> Table | None:
    with suppress(InputError):
        frame, words = factor_table(line.estimates, measure), ratio_marks(line.estimates, measure)
        origins = {origin: w for w, origin in enumerate(line.triangle.origins)}
        marks = {
            (row, link + 1): word
            for row, label in enumerate(frame.index)
            for link, word in enumerate(
                words[origins[label]] if label in origins else ["chosen" * (label == "selected")] * frame.shape[1]
            )
        }
        return _across(f"Link ratios of {measure}, from each age in months", frame, ".3f", SHADING, marks)
    return None


def _data(line: Line) -> list[Table | None]:
    frames = {measure: line.triangle.to_frame(measure) for measure in line.triangle.values}
    return [
        _across(f"Cumulative {measure}, by age in months", frame, AMOUNT, "", {}) for measure, frame in frames.items()
    ]


def _across(title: str, frame: pd.DataFrame, spec: str, note: str, marks: dict[tuple[int, int], str]) -> Table | None:
    frame = frame.rename(columns=str).rename_axis("origin")
    columns = texts("origin") | {name: (name, spec) for name in frame}
    return table(title, frame.reset_index(), columns, note, marks=marks, own_sheet=False)
