"""Two pages tell of one line. The triangles and the fits behind them are folded beneath."""

import pandas as pd

from runoff.booking.answers import UNANSWERED
from runoff.booking.exhibits import column_of, in_words
from runoff.booking.factor_exhibits import factor_table, ratio_marks
from runoff.booking.totals import Amounts
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import LOSSES, Array
from runoff.errors import InputError
from runoff.intake.describe import describe
from runoff.report import exhibits
from runoff.report.close_section import since_close_table
from runoff.report.document import Block, Charts, NewPage, Section
from runoff.report.fit_section import fit_sections
from runoff.report.headline import BookedFigures, Headline
from runoff.report.line import Line
from runoff.report.plots import summary
from runoff.report.results import Results
from runoff.report.tables import AMOUNT, Column, Marks, Table, amount_columns, build_table, text_columns
from runoff.scoring.new_valuation import TOTAL

# What the PDF's two pages have room for.
MOST_ORIGINS = 40
MOST_JUDGEMENTS = 14
MOST_DECISIONS = 6
MOST_HINDSIGHT_DATES = 5
MOST_ORIGINS_ABOVE_CHARTS = 20  # with more, the charts move to the second page and take half the decisions' room

DEVELOPED_MEASURES = (*LOSSES, "count")
SHADING = (
    "Orange ratios are high for their age and blue ones low, more so when darker. Those struck through are excluded, "
    "and grey ones are before the recent diagonals. The last column is the tail."
)


def line_section(results: Results, line: Line, folded: bool) -> Section:
    """One line's pages. If `folded`, the web page hides them until they are asked for."""
    key = line.triangle.key
    headline, figures = _headline_of(results, line)
    origins = results.rows("booked", **key)
    decisions = results.rows(
        "decisions", line=key["line"], group=key["group"], insurer=headline.place.insurer, status=UNANSWERED
    )
    reserve = figures.amounts.reserve

    blocks: list[Block | None] = [
        exhibits.answer(figures),
        _scope_in_words(line),
        _standard_exhibit(origins, line.amounts),
    ]
    if len(origins) <= MOST_ORIGINS_ABOVE_CHARTS:
        blocks += [_charts(line, figures), NewPage()]
        most_decisions = MOST_DECISIONS
    else:
        blocks += [NewPage(), _charts(line, figures)]
        most_decisions = MOST_DECISIONS // 2
    blocks += [
        exhibits.to_decide("To decide", decisions, most_decisions, "decisions.csv", reserve, name_lines=False),
        since_close_table(results.rows("since_close", line=key["line"], group=key["group"])),
        _hindsight(results.rows("hindsight", **key, model=line.spread.model, loss=line.spread.loss)),
        _judgements(results.rows("judgements", **key)),
    ]
    workings = [
        Section("Link ratios", [_link_ratios(line, measure) for measure in DEVELOPED_MEASURES], folded=True),
        Section("The data", [describe(line.triangle) + ".", *_triangles(line)], folded=True),
        Section("Every method by origin", [_ultimates(line, origins)], folded=True),
        *fit_sections(results, line.triangle),
    ]
    return Section(line.name, blocks, workings, folded=folded, summary=True)


def _headline_of(results: Results, line: Line) -> tuple[Headline, BookedFigures]:
    """The first headline that holds this line, and the line's figures in it. A gross and a net book may share one."""
    for headline in results.headlines:
        for figures in headline.lines:
            if figures.key == line.triangle.key:
                return headline, figures
    raise LookupError(f"{line.name} is in no headline")


def _scope_in_words(line: Line) -> str:
    """Say what a line's pages are in and hold, where that is more than its triangle in the company's currency."""
    sentences = []
    if line.currency.is_foreign:
        sentences.append(f"Amounts are in {line.currency.code}, apart from the money at stake.")
    if line.beside_triangle:
        amount = format(line.beside_triangle, amount_format(line.amounts.reserve))
        sentences.append(
            f"The reserve has {amount} of losses set aside and loads, which the charts add to each method."
        )
    if line.estimates.choices.set_aside:
        sentences.append("The triangles and the link ratios are without what is set aside.")
    return " ".join(sentences)


def _standard_exhibit(origins: pd.DataFrame, total: Amounts) -> Table | None:
    """The table from premium to unpaid, from a line's rows of booked.csv, with their total."""
    parts = [origins]
    if len(origins) > MOST_ORIGINS:
        oldest = len(origins) - MOST_ORIGINS + 1
        parts = [_added_up(origins[:oldest]), origins[oldest:]]
    parts.append(pd.DataFrame([{**total.to_row(), "origin": TOTAL}]))
    columns = text_columns("origin") | exhibits.STANDARD
    return build_table("By origin", pd.concat(parts), columns, has_total=True, gets_sheet=False)


def _added_up(origins: pd.DataFrame) -> pd.DataFrame:
    """These rows of booked.csv as one, which is named after the last of them."""
    sums = origins[list(exhibits.AMOUNTS)].sum(skipna=False)
    label = f"To {origins['origin'].iloc[-1]}"
    return pd.DataFrame([{**sums, "origin": label, "loss_ratio": sums["ultimate"] / sums["premium"]}])


def _charts(line: Line, figures: BookedFigures) -> Charts:
    """Each method's reserve against the booked one, and beside it the booked reserve's distribution."""
    reserves = {in_words(name): (ultimates - line.base).sum() for name, ultimates in line.usable_candidates.items()}
    with_the_rest = pd.Series(reserves).dropna() + line.beside_triangle
    weighted = {in_words(name) for selection in line.selected for name in selection.weights}
    methods = summary.methods(with_the_rest, weighted, figures)
    if line.draws is None:
        return Charts([methods])
    return Charts([methods, summary.distribution(line.draws, line.unmoved_draws, line.spread.model, methods.size)])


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
