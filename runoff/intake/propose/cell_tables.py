"""A table of cells is completed here: its timing, whether it is cumulative, its scale and its premium."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from runoff.core.triangle import LOSSES, Array
from runoff.errors import listed
from runoff.intake import shapes
from runoff.intake.apply.figures import Figure, IsWanted, LineKey, figures
from runoff.intake.apply.premium import BY_YEAR, premium_choices
from runoff.intake.apply.timing import Part, placed
from runoff.intake.grid import Cell, text
from runoff.intake.propose import writing
from runoff.intake.propose.headings import YEARLY, says_cumulative, says_incremental
from runoff.intake.propose.timing import Clues, timing_of
from runoff.intake.propose.unit_columns import require_one_unit, unit_columns
from runoff.intake.read_options import form_option
from runoff.intake.reading.entries import FIGURES, Origins, Table
from runoff.intake.reading.questions import Choice
from runoff.intake.reading.view import View
from runoff.intake.words import words

LEAST_PERCENT = 5  # no mature loss ratio is as high as a fraction, or as low in percent
RESTATED_WITHIN = 1.5  # audits move a premium by less than this multiple from one valuation to the next
LEAST_LOSS_RATIO = 0.35  # a quarter's losses to a whole year's premium would need a loss ratio of 140% to reach this
WHOLE_YEAR = YEARLY | {"year"}


def completed(clues: Clues, is_wanted: IsWanted, known: dict[Cell, Origins]) -> Table:
    """Fill in the entries that the table lacks. `known` gathers the tables' origins, by label."""
    view = clues.view
    view = view.with_table(writing.with_labels(view, clues.notes))
    amounts = [view.grid.at(row, column) for row in view.kept_rows for column in view.having(*FIGURES, "premium")]
    view = view.with_table(writing.with_decimal(view, amounts, clues.options))
    by_line = {key: of_line for key, of_line in figures(view, is_wanted).items() if of_line}
    if not by_line:
        return view.table
    every = [figure for of_line in by_line.values() for figure in of_line]
    for column in unit_columns(view):
        require_one_unit(view, column, (view.grid.at(figure.row, column) for figure in every))
    labels = [{figure.development for figure in every}, {figure.origin or "" for figure in every}]
    view = view.with_table(writing.with_date_order(view, labels, clues.options))
    view = view.with_table(_with_timing(Clues(view, clues.labels, clues.options, clues.notes), by_line, known))
    parts = [placed(view, key, of_line) for key, of_line in by_line.items()]
    view = view.with_table(_with_forms(Clues(view, clues.labels, clues.options, clues.notes), parts))
    view = view.with_table(_with_scale_of_ratios(view, every))
    return view.table if view.table.premium else _with_premium_rule(view, parts, clues.notes)


def _with_timing(clues: Clues, by_line: Mapping[LineKey, list[Figure]], known: dict[Cell, Origins]) -> Table:
    """Give the table the timing of most of its lines, and list those that differ."""
    table = clues.view.table
    timings = {}
    for key, of_line in by_line.items():
        labels = [figure.origin for figure in of_line if figure.origin is not None]
        elsewhere = next((known[label] for label in labels if label in known), None)
        timings[key.name] = table.other_lines.get(key.name) or timing_of(of_line, clues, elsewhere)
    usual = Counter(timings.values()).most_common(1)[0][0]
    for key, of_line in by_line.items():
        for figure in (figure for figure in of_line if figure.origin is not None):
            known.setdefault(figure.origin or 0.0, timings[key.name].origins)
    for name, axis in (("origins", "origin"), ("development", "development")):
        if getattr(table, name) is None and getattr(usual, name):
            table = table.settled(
                "stated" if clues.stated_months(axis) else "confirmed", **{name: getattr(usual, name)}
            )
    others = {name: timing for name, timing in timings.items() if timing != usual}
    return table.with_(other_lines=others | table.other_lines)


def _with_forms(clues: Clues, parts: Sequence[Part]) -> Table:
    """Say of each measure whether it is cumulative: as the options or its labels say, if the amounts bear that out."""
    view = clues.view
    sources = {cell.figure.measure: cell.figure for part in parts for cell in reversed(part.placed)}
    sources.pop("premium", None)
    names = {measure: _own_label(figure) for measure, figure in sources.items()}
    is_stated = clues.options.incremental is not None
    forms = {}
    for measure in (measure for measure in sources if measure not in view.table.cumulative):
        labels = [names[measure], view.heading(sources[measure].column), *clues.labels]
        said = next((label for label in labels if says_cumulative(label) or says_incremental(label)), "")
        is_stated = is_stated or bool(said)
        in_steps = _is_in_steps(clues, measure, said, _matrix(parts, measure))
        if clues.options.incremental is None and not said and any(map(says_incremental, names.values())):
            doubt = f"beside increments, {names[measure]!r} could be balances or their movements"
            raise view.question(f"{view.grid.source}: {doubt}", form_choices(view, [measure], by_flag=False))
        gives_incurred = measure == "case" and "incurred" not in sources
        if in_steps and gives_incurred and not says_incremental(names[measure] or said):
            doubt = f"among increments, {names[measure] or 'case'!r} could be balances or their movements"
            raise view.question(f"{sources[measure].where}: {doubt}", form_choices(view, [measure], by_flag=False))
        forms[measure] = not in_steps
    if not forms:
        return view.table
    return view.table.settled("stated" if is_stated else "confirmed", cumulative=forms | view.table.cumulative)


def _is_in_steps(clues: Clues, measure: str, said: str, amounts: Array) -> bool:
    """Tell whether one measure is of increments. `said` is the nearest label that speaks of that, if any does."""
    view = clues.view
    if clues.options.incremental is None:
        if says_incremental(said) and measure in LOSSES and shapes.looks_cumulative(amounts):
            doubt = f"{said!r} suggests increments, but the amounts hardly ever fall with age"
            raise view.question(f"{view.grid.source}: {doubt}", form_choices(view, [measure]))
        return says_incremental(said)
    belies_its_name = measure in LOSSES and shapes.looks_incremental(amounts, measure)
    if clues.options.incremental and says_cumulative(said) and not belies_its_name:
        clues.notes.append(f"{said!r} was read as it is named, and not as increments.")
        return False
    return clues.options.incremental


def form_choices(view: View, measures: Sequence[str], by_flag: bool = True) -> list[Choice]:
    """Offer these measures as increments, or as totals to date. A flag says it of every measure at once."""
    choices = []
    for is_total, said in ((False, "they are increments"), (True, "they are totals to date")):
        forms = dict.fromkeys(measures, is_total)
        how = (
            form_option(is_total)
            if by_flag
            else f"cumulative: {{{listed([f'{name}: {str(is_total).lower()}' for name in measures])}}}"
        )
        choices.append(view.choice(said, how, view.table.settled("stated", cumulative=view.table.cumulative | forms)))
    return choices


def _own_label(figure: Figure) -> str:
    """Give the heading or the row's label that names a figure's measure, if one does."""
    view = figure.view
    if view.columns[figure.column].role == "value":
        return " ".join(text(view.grid.at(figure.row, column)) for column in view.having("measure"))
    return "" if figure.column in view.across else view.heading(figure.column)


def _matrix(parts: Sequence[Part], measure: str) -> Array:
    """Stack the lines' origins, `(origin, age)`, with NaN for a blank or a zero after the last amount."""
    rows: dict[tuple[int, int], dict[int, float]] = defaultdict(dict)
    for number, part in enumerate(parts):
        for start, age, figure in part.placed:
            if figure.measure == measure and figure.has_amount and age:
                rows[number, start][age] = float(figure.amount)
    ages = sorted({age for row in rows.values() for age in row})
    return np.array([[row.get(age, np.nan) for age in ages] for row in rows.values()] or [[np.nan]])


def _with_scale_of_ratios(view: View, every: Sequence[Figure]) -> Table:
    """Tell ratios in percent from fractions by their size."""
    table = view.table
    for column in (column for column in view.having(*FIGURES) if view.columns[column].ratio_to):
        of_entry = [figure for figure in every if view.columns[figure.column] is view.columns[column]]
        largest = max((abs(float(figure.amount)) for figure in of_entry if figure.has_amount), default=0)
        is_percent = any(str(view.grid.at(figure.row, figure.column)).endswith("%") for figure in of_entry)
        if view.columns[column].scale == 1 and "scale" not in table.grounds and (is_percent or largest > LEAST_PERCENT):
            table = table.with_columns([column], scale=0.01)
    has_ratios = any(column.ratio_to for column in view.columns.values())
    return table.with_(grounds={"scale": "confirmed"} | table.grounds) if has_ratios else table


def _with_premium_rule(view: View, parts: Sequence[Part], notes: list[str]) -> Table:
    """Notice a premium that is restated with age, or that is a whole year's on each of its quarters."""
    premiums = [_premiums(part) for part in parts]
    histories = [np.array(history) for of_line in premiums for history in of_line.values()]
    changes = np.concatenate([[1], *(history[1:] / history[:-1] for history in histories)])
    if (changes != 1).any():
        if not ((changes < RESTATED_WITHIN) & (changes > 1 / RESTATED_WITHIN)).all():
            return view.table  # and the user is asked
        notes.append(f"Premium in {view.grid.source} changes with age. Each origin's latest was taken.")
        return view.table.settled("confirmed", premium="latest")
    for part, of_line in zip(parts, premiums, strict=True):
        if part.grain.months < 12 and of_line and _repeats_by_year(of_line):
            heading = " ".join(view.heading(column) for column in view.having("premium"))
            is_named = not WHOLE_YEAR.isdisjoint(words(heading))
            if is_named:
                return view.table.settled("stated", premium="by year")
            if len({history[0] for history in of_line.values()}) > 1 and _loss_ratio(part, of_line) < LEAST_LOSS_RATIO:
                as_it_is = view.choice("it is each origin's own", "premium: latest", view.table.with_(premium="latest"))
                raise view.question(
                    f"{view.grid.source}: the origins of each year have the same premium, which may be that by year",
                    [*premium_choices(view, BY_YEAR), as_it_is],
                )
    return view.table


def _premiums(part: Part) -> dict[int, list[float]]:
    """Give each origin's premiums other than zero, in order of age."""
    premiums = defaultdict(list)
    for cell in sorted(part.placed, key=lambda cell: cell.age or 0):
        if cell.figure.measure == "premium" and cell.figure.has_amount:
            premiums[cell.start].append(float(cell.figure.amount))
    return premiums


def _repeats_by_year(premiums: dict[int, list[float]]) -> bool:
    years = {start // 12 for start in premiums}
    return len({(start // 12, history[0]) for start, history in premiums.items()}) == len(years) < len(premiums)


def _loss_ratio(part: Part, premiums: dict[int, list[float]]) -> float:
    """Give the highest of any origin's losses to its premium. It is infinite for a table of premium alone."""
    losses = [cell for cell in part.placed if cell.figure.measure in LOSSES and cell.figure.has_amount]
    ratios = [float(cell.figure.amount) / premiums[cell.start][0] for cell in losses if cell.start in premiums]
    return max(ratios, default=np.inf)
