"""The numbers check the labels here: whatever the reading says, do the triangles make sense?"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import listed
from runoff.intake import periods, shapes
from runoff.intake.apply.assemble import ReadLine, is_cumulative
from runoff.intake.apply.figures import Figure
from runoff.intake.grid import Cell
from runoff.intake.propose import totals
from runoff.intake.propose.cell_tables import form_choices
from runoff.intake.propose.headings import currency_in, line_in, role_of
from runoff.intake.propose.titles import titles_of
from runoff.intake.read_options import ReadOptions, column_option, option
from runoff.intake.reading.entries import LOSS_AMOUNTS, Reading
from runoff.intake.reading.questions import Choice, Question
from runoff.intake.words import basis_in

UNLIKE = 30  # how many times one measure is another in mature origins, before that is worth a word
UNBELIEVABLE = 300  # the same, before the smaller is not used
BELOW_PAID = 0.98  # incurred under this share of paid is more than rounding or salvage to come
MOSTLY = 0.75
MOSTLY_FALLING = 0.6  # of the steps; no label makes such amounts cumulative
STILL_GROWING = 1.5  # a last link above this leaves no origin mature
PERCENTAGES = (15, 200)  # the range of mature loss ratios, in percent
LEAST_LOSS_RATIO = 0.1  # of the origin with the most losses
TELLING_MOVEMENT = 0.03  # of the amounts; a last diagonal that is expected to move less shows nothing
UNIT_NAMES = {1: "units", 1000: "thousands", 10**6: "millions"}
AS_AT = re.compile(r"\b(?:as at|as of|valued at) ((?:\w+,? ){0,2}[\d/.-]*\d{4}[\d/.-]*)", re.I)


@dataclass(frozen=True)
class Doubt:
    """A question that leaves the files read, with some uses of them refused until it is answered.

    Attributes:
        question: What is in doubt, and the ways to settle it.
        line: The triangle that it is about, if it is about one.
        measures: Those of that triangle that no figure may rest on.
        stops_totals: Whether the lines may not be added up.
    """

    question: Question
    line: ReadLine | None = None
    measures: tuple[str, ...] = ()
    stops_totals: bool = False


def doubts_of_line(line: ReadLine, reading: Reading, options: ReadOptions, notes: list[str]) -> list[Doubt]:
    """Check one triangle. What is plainly wrong is raised, and what is only odd goes into `notes`."""
    _require_one_unit(line)
    if not options.last_diagonal:
        _require_whole_last_diagonal(line, reading.options, notes)
    checks = {"incremental": _looks_incremental, "ratios": _looks_like_ratios, "paid above incurred": _against_paid}
    doubts = list(_guessed_measure(line))
    for name, check in checks.items():
        is_paid_in_doubt = any("paid" in doubt.measures for doubt in doubts)  # which would explain the rest
        if line.triangle.line not in reading.accepted.get(name, ()) and not is_paid_in_doubt:
            doubts += check(line, _as_it_is(name, line), reading.options)
    headings = [figure.view.heading(figure.column) for figure in _losses(line) if not figure.view.table.across]
    if len({line_in(heading).casefold() for heading in headings} - {"", "total"}) > 1:
        notes.append(
            f"{listed(list(map(repr, headings)))} were read as one triangle; check that they are the same business."
        )
    return doubts


def doubts_of_totals(lines: Sequence[ReadLine], reading: Reading) -> Iterator[Doubt]:
    """Check that each insurer's lines can be added up: they have one currency and unit, and none is a total."""
    by_insurer = defaultdict(list)
    for line in lines:
        by_insurer[line.triangle.group, basis_in(line.triangle.line)].append(line)
    for of_insurer in by_insurer.values():
        triangles = [line.triangle for line in of_insurer]
        if len(currencies := {t.currency: t for t in triangles if t.currency}) > 1:
            said = listed([f"{triangle.line or 'one line'} is in {code}" for code, triangle in currencies.items()])
            choices = [totals.leaving_out(code) for code in currencies]
            yield Doubt(
                Question(f"{said}, and currencies are never added; read one line (--line)", None, choices),
                stops_totals=True,
            )
        if question := _unlike_units([figure for line in of_insurer for figure in _losses(line)]):
            yield Doubt(question, stops_totals=True)
        for total in triangles if len(triangles) > 2 else ():
            rest = [other for other in triangles if other is not total]
            if total.line not in reading.accepted.get(totals.CHECK, ()) and _is_twice_counted(total, rest):
                text = f"{total.line} is the total of the other lines, so adding it would count them twice"
                yield Doubt(Question(text, None, totals.choices(total.line)), stops_totals=True)


def oddities(triangle: Triangle, options: ReadOptions) -> Iterator[str]:
    """Say what is odd about a triangle as it is finally given, but no reason to refuse it."""
    name = triangle.name
    sound = [measure for measure in LOSSES if measure in triangle.values and measure not in dict(triangle.suspect)]
    for measure in sound:
        known = triangle.known(measure)
        falls_far = shapes.share_falling(known, 0.9) > 1 / 3
        if not options.incremental and (
            falls_far or (measure == "paid" and shapes.share_falling(known) > shapes.OFTEN)
        ):
            yield (
                f"{name}: {measure} amounts often fall with age, so they look incremental, but were read as "
                f"cumulative ({option('incremental', '')})."
            )
        if options.incremental and known[0].any() and shapes.looks_cumulative(np.diff(known, prepend=0)):
            yield f"{name}: the {measure} increments hardly ever fall with age, so they look cumulative already."
        if dropped := triangle.cells(np.pad((known[:, :-1] > 0) & (known[:, 1:] == 0), ((0, 0), (1, 0)))):
            yield f"{name}: {measure} falls to zero for {listed(dropped, 3)}. Zero is read as data."
        earliest = triangle.calendar <= triangle.calendar.min() + 1
        if earliest.sum() > 2 and (known[earliest] == 0).all() and np.nanmax(known) > 0:
            yield f"{name}: the first {measure} diagonals are all zero; leave them blank if unknown."
    if len(sound) == len(LOSSES) and (times := _incurred_over_paid(triangle)) > UNLIKE:
        yield f"{_in_different_units(triangle, times)}."
    if sound and (ratio := _loss_ratio(triangle, sound[-1])) and not 1 / UNBELIEVABLE < ratio < UNLIKE:
        yield f"{name}: {sound[-1]} is {ratio:.3g} times premium. Check that they are in one unit."
    if after_gaps := triangle.labels(np.flatnonzero(np.diff(triangle.starts) > triangle.origin_months) + 1):
        yield f"{name}: there is no origin just before {listed(after_gaps)}."
    if triangle.prior:
        yield f"{name}: the prior years are kept apart, as they are not one origin. No figure includes their reserve."


def _losses(line: ReadLine) -> list[Figure]:
    return [figure for measure, figure in line.sources.items() if measure in LOSS_AMOUNTS]


def _as_it_is(check: str, line: ReadLine) -> Choice:
    name = line.triangle.line
    how = f"accepted: {{{check}: [{name!r}]}} in the reading"
    return Choice("they are right as they are", how, lambda reading: reading.accepting(check, name))


def _with_roles(text: str, how: str, *changes: tuple[Figure, Mapping[str, Any]]) -> Choice:
    """Make the choice that changes the entries of the columns that some figures came from."""

    def edit(reading: Reading) -> Reading:
        for figure, entries in changes:
            view = figure.view
            columns = view.across if figure.column in view.across else [figure.column]
            table = reading.table(view.place).with_columns(columns, grounds="stated", **entries)
            if "role" in entries:
                table = table.with_(
                    cumulative=table.cumulative | {entries["role"]: view.table.cumulative.get(figure.measure, True)}
                )
            reading = reading.with_table(view.place, table)
        return reading

    return Choice(text, how, edit)


def _guessed_measure(line: ReadLine) -> Iterator[Doubt]:
    for measure, figure in line.sources.items():
        column = figure.view.columns[figure.column]
        if column.grounds == "guessed" and column.role == measure:
            measures = sorted(LOSSES, key=lambda loss: loss != measure)
            choices = [
                _with_roles(f"it is {loss}", option("measure", loss), (figure, {"role": loss})) for loss in measures
            ]
            text = f"{figure.view.grid.source} does not say what it holds, and was read as {measure}"
            yield Doubt(figure.view.question(text, choices), line)


def _looks_incremental(line: ReadLine, as_it_is: Choice, options: ReadOptions) -> Iterator[Doubt]:
    triangle = line.triangle
    losses = [loss for loss in LOSSES if loss in triangle.values]
    falling = [loss for loss in losses if shapes.looks_incremental(triangle.known(loss), loss)]
    if len(falling) < len(losses) == len(LOSSES):
        paid, incurred = (np.nansum(triangle.known(loss)[:, -3:]) for loss in LOSSES)
        if paid / 2 <= incurred <= 2 * paid:
            return  # recoveries or releases, as the other measure bears out
    for loss in falling if options.incremental is None else ():
        figure = line.sources.get(loss) or line.sources["paid"]
        view = figure.view
        is_labelled = view.table.grounds.get("cumulative", "stated") == "stated"
        is_believed = is_labelled and shapes.share_falling(triangle.known(loss)) < MOSTLY_FALLING
        if not view.table.listing and is_cumulative(figure) and not is_believed:
            text = (
                f"{triangle.name}: {loss} amounts fall with age, so they look incremental, but were read as cumulative"
            )
            in_steps, in_total = form_choices(view, [other for other in falling if other in view.table.cumulative])
            yield Doubt(
                view.question(text, [in_steps, Choice(in_total.text, in_total.how, as_it_is.edit)]), line, (loss,)
            )


def _looks_like_ratios(line: ReadLine, as_it_is: Choice, _: ReadOptions) -> Iterator[Doubt]:
    """Loss ratios are far below the premium, and in the mature origins lie where percentages or fractions do."""
    triangle = line.triangle
    for loss in (loss for loss in LOSSES if loss in line.sources and triangle.premium is not None):
        assert triangle.premium is not None
        figure = line.sources[loss]
        highest = np.fmax.reduce(triangle.known(loss), axis=1)
        mature = highest[: max(len(highest) // 2, 1)]
        if figure.view.columns[figure.column].ratio_to or not (highest < LEAST_LOSS_RATIO * triangle.premium).all():
            continue
        for scale, kind in ((0.01, "percentages"), (1, "fractions")):
            if ((100 * scale * mature > PERCENTAGES[0]) & (100 * scale * mature < PERCENTAGES[1])).all():
                entries = {"ratio_to": "premium", "scale": scale}
                ratios = _with_roles(f"they are {kind} of it", f"ratio_to: premium, scale: {scale}", (figure, entries))
                text = f"{triangle.name}: {loss} is so far below the premium that it may be a ratio to it"
                yield Doubt(figure.view.question(text, [ratios, as_it_is]), line, (loss,))


def _against_paid(line: ReadLine, as_it_is: Choice, options: ReadOptions) -> Iterator[Doubt]:
    """Incurred is paid plus case reserves, so it is seldom below paid, and ends near it."""
    triangle = line.triangle
    if not set(LOSSES) <= set(line.sources):
        return
    paid, incurred = (triangle.known(loss) for loss in LOSSES)
    is_both = ~np.isnan(paid + incurred)
    times = _incurred_over_paid(triangle)
    is_below = (incurred < paid).sum() > MOSTLY * (is_both & (incurred != paid)).sum()
    is_below &= incurred[is_both].sum() < BELOW_PAID * paid[is_both].sum()
    paid_column, incurred_column = (line.sources[loss] for loss in LOSSES)
    view = incurred_column.view

    def incurred_is(text: str, role: str) -> Choice:
        heading = view.heading(incurred_column.column)
        how = f"role: {role}" if view.table.across else column_option(role, "" if role == "ignored" else heading)
        return _with_roles(text, how.replace("ignored=", "incurred="), (incurred_column, {"role": role}))

    choices = [incurred_is("incurred is a count of claims", "count"), incurred_is("it is to be left out", "ignored")]
    if not 1 / UNBELIEVABLE < times < UNBELIEVABLE:
        scale = 1000.0 ** -round(np.log10(times) / 3)
        scaled = _with_roles(
            f"it is to be multiplied by {scale:g}", f"scale: {scale:g}", (incurred_column, {"scale": scale})
        )
        yield Doubt(
            view.question(_in_different_units(triangle, times), [scaled, *choices, as_it_is]), line, ("incurred",)
        )
    elif is_below and "incurred" not in options.columns:
        swap = (paid_column, {"role": "incurred"}), (incurred_column, {"role": "paid"})
        swapped = _with_roles("the two are swapped", "change their roles", *swap)
        choices = [swapped, incurred_is("incurred is case reserves alone", "case"), *choices, as_it_is]
        could_be_swapped = incurred[is_both].sum() > paid[is_both].sum() / UNLIKE
        question = view.question(f"{triangle.name}: incurred is mostly below paid", choices)
        yield Doubt(question, line, LOSSES if could_be_swapped else ("incurred",))


def _incurred_over_paid(triangle: Triangle) -> float:
    """Give the ratio at the two last ages; or 1 if that cannot be told, as paid is nil or still growing fast."""
    if len(triangle.ages) < 3:
        return 1
    paid, incurred = (triangle.known(loss)[:, -2:] for loss in LOSSES)
    both = (paid > 0) & (incurred > 0)
    is_mature = both.all(axis=1) & (paid[:, 1] < STILL_GROWING * paid[:, 0])
    return float(incurred[both].sum() / paid[both].sum()) if is_mature.any() else 1


def _in_different_units(triangle: Triangle, times: float) -> str:
    ratio = f"in the oldest origins incurred is {times:,.4g} times paid"
    return f"{triangle.name}: {ratio}, so they seem to be in different units"


def _loss_ratio(triangle: Triangle, measure: str) -> float:
    premium = 0 if triangle.premium is None else np.nansum(triangle.premium)
    return max(np.nansum(np.fmax.reduce(triangle.known(measure), axis=1)) / premium, 0) if premium > 0 else 0


def _is_twice_counted(total: Triangle, rest: Sequence[Triangle]) -> bool:
    """One large line beside a few tiny ones is within rounding of their sum with its twin, so each part must show."""
    return shapes.is_sum(total, rest) and not any(shapes.is_sum(total, [part]) for part in rest)


def _require_one_unit(line: ReadLine) -> None:
    figures = _losses(line)
    if question := _unlike_units(figures):
        raise question
    codes = {
        currency_in(f.view.heading(f.column)) or f.view.table.currency: f for f in figures if not f.view.table.across
    }
    if len(codes.keys() - {""}) > 1:
        said = listed([f"{figure.measure} is in {code}" for code, figure in codes.items() if code])
        raise figures[-1].view.question(f"{line.triangle.name}: {said}; put them in one currency")


def _unlike_units(figures: Sequence[Figure]) -> Question | None:
    """Ask about amounts whose labels give them different units, and offer to bring them all to one of those."""
    columns = {figure: figure.view.columns[figure.column] for figure in figures}
    units = {figure: column.unit / abs(column.scale or 1) for figure, column in columns.items() if column.unit}
    examples = {round(unit, 9): figure for figure, unit in units.items()}
    if len(examples) < 2:
        return None
    names = {unit: UNIT_NAMES.get(int(unit), f"units of {unit:g}") for unit in examples}
    choices = [
        _with_roles(
            f"all are to be in {name}",
            f"give the others a `scale`, such as {max(examples, key=lambda other: other != unit) / unit:g}",
            *((figure, {"scale": (columns[figure].unit or 1) / unit}) for figure in units),
        )
        for unit, name in names.items()
    ]
    said = (f"{figure.measure} at {figure.where} is labelled as in {names[unit]}" for unit, figure in examples.items())
    return figures[-1].view.question(", and ".join(said), choices)


def _require_whole_last_diagonal(line: ReadLine, options: ReadOptions, notes: list[str]) -> None:
    """A title, or a column that holds one date, may date the triangle before the end of its last period."""
    triangle = line.triangle
    view = next(iter(line.sources.values())).view
    written: list[Cell] = [match[1] for title in titles_of(view, [view], options) if (match := AS_AT.search(title))]
    for column in (column for column in view.having("ignored") if role_of(view.heading(column)) == "development"):
        values = {view.grid.at(row, column) for row in view.kept_rows}
        written += values if len(values) == 1 else []
    dates = [date.end for date in map(periods.any_moment, written) if date and date.months < 12]
    if view.table.listing or not dates or not triangle.valuation - triangle.step < dates[0] < triangle.valuation:
        return
    stated, read = (periods.date_label(date, 12) for date in (dates[0], triangle.valuation))
    text = f"{triangle.name} says that it is as at {stated}, but its ages put the last diagonal at {read}"
    missing_share = (triangle.valuation - dates[0]) / triangle.step
    if _last_diagonal_share(triangle) < 1 - missing_share / 3:  # a third of what a part period would lack
        raise view.question(
            f"{text}, and it looks like a part period. Give its date ({option('last_diagonal', 'DATE')})"
        )
    notes.append(f"{text}. If every diagonal is at that time of year, write the ages in months, or give --year-start.")


def _last_diagonal_share(triangle: Triangle) -> float:
    """Give the latest period's development as a share of what earlier factors expect; 1 if that cannot be told."""
    known = triangle.known(next(loss for loss in LOSSES if loss in triangle.values))
    pairs = ~np.isnan(np.diff(known))
    is_last = triangle.calendar[:, 1:] == 0
    before, after = shapes.volume_factors(known, pairs & ~is_last)
    cells = pairs & is_last & (before > 0)
    expected = (known[:, :-1] * (after / np.where(before > 0, before, 1) - 1))[cells].sum()
    is_telling = cells.sum() >= shapes.FEWEST_STEPS and expected > TELLING_MOVEMENT * known[:, :-1][cells].sum()
    return float(np.diff(known)[cells].sum() / expected) if is_telling else 1
