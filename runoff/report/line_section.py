"""About a page tells of one line. The triangles and the fits behind it are folded beneath."""

import numpy as np
import pandas as pd

from runoff.booking.exhibits import column_of, in_words
from runoff.booking.factor_exhibits import factor_table, ratio_marks
from runoff.core.csv_tables import amount_format
from runoff.core.histogram import histogram
from runoff.core.triangle import LOSSES, Array
from runoff.errors import InputError
from runoff.intake.describe import describe
from runoff.report import exhibits
from runoff.report.decisions_section import decisions_in_words, insurers_decisions
from runoff.report.document import Block, Charts, Section
from runoff.report.fit_section import fit_sections
from runoff.report.headline import BookedFigures, Headline
from runoff.report.line import Line
from runoff.report.origin_exhibits import payments_since_close, since_close_table, standard_exhibit
from runoff.report.plots import summary
from runoff.report.results import Results
from runoff.report.tables import AMOUNT, Column, Marks, Table, amount_columns, build_table, text_columns

# What a page has room for.
MOST_JUDGEMENTS = 14
MOST_HINDSIGHT_DATES = 5

DEVELOPED_MEASURES = (*LOSSES, "count")
SHADING = (
    "Orange ratios are high for their age and blue ones low, more so when darker. Those struck through are excluded, "
    "and grey ones are before the recent diagonals. The last column is the tail."
)


def line_section(results: Results, line: Line, folded: bool) -> Section:
    """One line's page. If `folded`, the web page hides it until it is asked for."""
    key = line.triangle.key
    headline, figures = _headline_of(results, line)
    origins = results.rows("booked", **key)
    since_close = results.rows("since_close", line=key["line"], group=key["group"])
    decisions = insurers_decisions(results, headline)
    sentences = [_scope_in_words(line, headline), decisions_in_words(decisions[decisions["line"] == key["line"]])]
    blocks: list[Block | None] = [
        exhibits.answer(figures),
        " ".join(filter(None, sentences)),
        standard_exhibit(line, origins, since_close),
        _charts(line, figures),
        payments_since_close(since_close),
        _hindsight(results.rows("hindsight", **key, model=line.spread.model, loss=line.spread.loss)),
        _judgements(results.rows("judgements", **key)),
    ]
    workings = [
        Section("Link ratios", [_link_ratios(line, measure) for measure in DEVELOPED_MEASURES], folded=True),
        Section("The data", [describe(line.triangle) + ".", *_triangles(line)], folded=True),
        Section("Every method by origin", [_ultimates(line, origins)], folded=True),
        Section("Since the last close", [since_close_table(since_close)], folded=True),
        *fit_sections(results, line.triangle),
    ]
    return Section(line.name, blocks, workings, folded=folded, summary=True, footer=results.footer(line))


def _headline_of(results: Results, line: Line) -> tuple[Headline, BookedFigures]:
    """The first headline that holds this line, and the line's figures in it. A gross and a net book may share one."""
    for headline in results.headlines:
        for figures in headline.lines:
            if figures.key == line.triangle.key:
                return headline, figures
    raise LookupError(f"{line.name} is in no headline")


def _scope_in_words(line: Line, headline: Headline) -> str:
    """Say what a line's page is in and holds, where that is more than its triangle in the company's currency."""
    sentences = []
    if headline.portfolio.basis == "ceded":
        sentences.append("This is the ceded part of a gross line, and is not added to the company's total.")
    if line.currency.is_foreign:
        sentences.append(f"Amounts are in {line.currency.code}.")
    if line.beside_triangle:
        amount = format(line.beside_triangle, amount_format(line.amounts.reserve))
        sentences.append(
            f"The reserve has {amount} of losses set aside and loads, which the charts add to each method."
        )
    if line.estimates.choices.set_aside:
        sentences.append("The triangles and the link ratios are without what is set aside.")
    return " ".join(sentences)


def _charts(line: Line, figures: BookedFigures) -> Charts:
    """Each method's reserve against the booked one, and beside it the booked reserve's distribution."""
    reserves = {in_words(name): (ultimates - line.base).sum() for name, ultimates in line.usable_candidates.items()}
    with_the_rest = pd.Series(reserves).dropna() + line.beside_triangle
    weighted = {in_words(name) for selection in line.selected for name in selection.weights}
    methods = summary.methods(with_the_rest, weighted, figures)
    if line.draws is None:
        return Charts([methods])
    is_moved = line.unmoved_draws is not None and not np.allclose(line.unmoved_draws, line.draws)
    unmoved = line.unmoved_draws if is_moved else None
    every_draw = line.draws if unmoved is None else np.append(line.draws, unmoved)
    bins = histogram(line.draws, every_draw)
    if bins.empty:
        return Charts([methods])
    outline = None if unmoved is None else histogram(unmoved, every_draw)
    cv = line.estimates.choices.spread.cv
    spread = f"the {line.spread.model} model's" if cv is None else f"a selected CV of {100 * cv:g}%"
    title = f"The reserve's distribution\nThe spread is {spread}"
    return Charts([methods, summary.distribution(title, bins, figures, methods.size, outline)])


def _hindsight(rows: pd.DataFrame) -> Table | None:
    """How one model, refitted at earlier dates, foresaw what followed. `rows` are its rows of hindsight.csv."""
    if rows.empty:
        return None
    columns = {
        "since": Column("Refitted at"),
        **amount_columns(expected="Expected since", p5="5%", p95="95%", actual="Actual"),
        "percentile": Column("Percentile", ".0f"),
    }
    first = rows.iloc[0]
    note = f"The {first['model']} model on the {first['loss']} losses known at each date, and no selections."
    scored = rows.dropna(subset="percentile")
    return build_table("Hindsight", scored[:MOST_HINDSIGHT_DATES], columns, note)


def _judgements(rows: pd.DataFrame) -> Table | str:
    """The first of a line's rows of judgements.csv, or a sentence if there are none."""
    in_plain_words = rows.assign(
        selection=rows["selection"].str.replace("_", " "),
        value=rows["value"].str.replace("_", " "),
    )
    left_out = len(rows) - MOST_JUDGEMENTS
    note = f"{left_out} more are in judgements.csv." if left_out > 0 else ""
    columns = text_columns("selection", "value", "why")
    table = build_table("Judgements", in_plain_words[:MOST_JUDGEMENTS], columns, note, gets_sheet=False)
    return table or "No judgements are recorded for this line."


def _ultimates(line: Line, origins: pd.DataFrame) -> Table | None:
    """The booked ultimate beside that of every method and model, from the line's rows of booked.csv."""
    headings = {column_of(name): in_words(name) for name in line.usable_candidates}
    columns = {
        **text_columns("origin"),
        **amount_columns(ultimate="Booked", triangle_ultimate="Of the triangle"),
        **amount_columns(**headings),
        "selected_as": Column("Selected"),
    }
    return build_table("Ultimates", origins, columns, gets_sheet=False)


def _link_ratios(line: Line, measure: str) -> Table | None:
    """The shaded link ratios of a measure, with their averages and the selection. None if it cannot be developed."""
    try:
        factors = factor_table(line.estimates, measure)
        shades = ratio_marks(line.estimates, measure)
    except InputError:
        return None
    marks = _factor_marks(factors, shades, line.triangle.origins)
    return _table_by_age(f"Link ratios of {measure}, from each age in months", factors, ".3f", SHADING, marks)


def _factor_marks(factors: pd.DataFrame, shades: Array, origins: tuple[str, ...]) -> Marks:
    """Mark the cells of a table of factors: the ratios with their shades, and the selected factors as chosen.

    Args:
        factors: A row of ratios for each origin, and then the averages and the row "selected".
        shades: The mark of each ratio, `(origin, link)`.
        origins: The labels of the rows of `shades`.
    """
    shades_by_origin = dict(zip(origins, shades, strict=True))
    marks = {}
    for row, label in enumerate(factors.index):
        if label in shades_by_origin:
            for column, shade in enumerate(shades_by_origin[label], 1):  # column 0 holds the labels
                marks[row, column] = shade
        else:
            for column in range(1, 1 + len(factors.columns)):
                marks[row, column] = "chosen" if label == "selected" else ""
    return marks


def _triangles(line: Line) -> list[Table | None]:
    return [
        _table_by_age(f"Cumulative {measure}, by age in months", line.triangle.to_frame(measure), AMOUNT)
        for measure in line.triangle.values
    ]


def _table_by_age(
    title: str, frame: pd.DataFrame, number_format: str, note: str = "", marks: Marks | None = None
) -> Table | None:
    """Make a table of a frame that has origins as its index and ages as its columns."""
    frame = frame.rename(columns=str).rename_axis("origin")
    columns = text_columns("origin") | {age: Column(age, number_format) for age in frame}
    return build_table(title, frame.reset_index(), columns, note, marks=marks, gets_sheet=False)
