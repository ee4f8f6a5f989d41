"""One triangle is assembled here from the parts that its tables give."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runoff.core.triangle import LOSSES, MEASURES, Array, Triangle
from runoff.errors import InputError, listed
from runoff.intake.apply.cells import Cells, Position, cells_by_measure, even_ages, filled, revalued
from runoff.intake.apply.figures import Figure, LineKey
from runoff.intake.apply.premium import premium_by_origin
from runoff.intake.apply.timing import Part
from runoff.intake.origins import Grain
from runoff.intake.part_period import at_part_period
from runoff.intake.periods import date_label
from runoff.intake.read_options import MOST_TRIANGLE_CELLS, ReadOptions, option
from runoff.intake.reading.view import choice_for_all

MOST_CELLS_NAMED = 3  # enough for the user to find the fault


@dataclass(frozen=True)
class ReadLine:
    """A triangle as it is on file, before any cut at an as-of date or change of grain.

    Attributes:
        triangle: The amounts.
        sources: A figure of each measure on file, which shows the table and the column that it came from.
        as_of: The valuation date that the options ask for, if it is still to be cut there.
    """

    triangle: Triangle
    sources: dict[str, Figure]
    as_of: int | None


def assemble(key: LineKey, parts: Sequence[Part], options: ReadOptions, notes: list[str]) -> ReadLine | None:
    """Make a line's triangle. It is None if the parts hold no paid or incurred amount."""
    losses = [cell for part in parts for cell in part.placed if cell.figure.measure != "premium"]
    if not any(isinstance(cell.figure.amount, float) and cell.figure.measure in LOSSES for cell in losses):
        return None
    grain = _common_grain(key, parts)
    cells = cells_by_measure(losses, grain, notes)
    if not filled(cells.values()):
        return None
    if options.last_diagonal:
        cells = revalued(cells, grain.end_of(options.last_diagonal, "last-diagonal", options.dates))
    as_of = grain.end_of(options.as_of, "as-of", options.dates) if options.as_of else None
    sources = {measure: next(iter(of_measure.values())) for measure, of_measure in cells.items() if of_measure}
    cells = {measure: cells[measure] for measure in sources}
    starts = sorted({cell.start for cell in losses})
    premium = premium_by_origin(parts, grain, starts, as_of, options)
    cells = {measure: _in_amounts(of_measure, premium, grain) for measure, of_measure in cells.items()}

    frame = replace(_frame(cells, grain, as_of), line=key.line, group=key.group, currency=key.currency)
    values = {measure: _cumulative(frame, measure, of_measure, notes) for measure, of_measure in cells.items()}
    triangle = replace(frame, values=_derived(values, notes), prior=_prior(parts, sources, grain))
    triangle = _with_part_period(triangle, values, cells, grain, as_of, notes)
    if empty := [grain.label(start) for start in starts if start < frame.valuation and start not in triangle.starts]:
        notes.append(f"{frame.name}: origin {listed(empty)} has no amounts and was left out.")
    if premium is not None:
        triangle = replace(triangle, premium=np.array([premium.get(start, np.nan) for start in triangle.starts]))
    return ReadLine(triangle, sources, as_of)


def is_cumulative(figure: Figure) -> bool:
    """Tell whether a figure is a total to date. A listing's are, once it has been added up."""
    table = figure.view.table
    return table.listing or table.cumulative.get(figure.measure, True)


def _common_grain(key: LineKey, parts: Sequence[Part]) -> Grain:
    grains = {part.grain: part.placed[0].figure for part in parts if _holds_losses(part)}
    first = next(iter(grains))
    for grain, figure in grains.items():
        if grain.months != first.months or (grain.start - first.start) % first.months:
            raise figure.view.question(
                f"{figure.where_labelled('origin')}: origin {grain.label(grain.start)} does not go with "
                f"{first.label(first.start)}, which {key.name or 'the triangle'} has in another table"
            )
    return first


def _holds_losses(part: Part) -> bool:
    return any(cell.figure.measure != "premium" for cell in part.placed)


def _in_amounts(cells: Cells, premium: dict[int, float] | None, grain: Grain) -> Cells:
    """Multiply by its origin's premium any figure that the reading says is a ratio to it."""
    amounts = dict(cells)
    for at, figure in cells.items():
        if figure.view.columns[figure.column].ratio_to and isinstance(figure.amount, float):
            if premium is None or at.start not in premium:
                raise figure.view.question(
                    f"{figure.where}: this is a ratio to premium, and origin {grain.label(at.start)} has no premium; "
                    "give it in a column or with --premium"
                )
            amounts[at] = figure._replace(amount=figure.amount * premium[at.start])
    return amounts


def _frame(cells: dict[str, Cells], grain: Grain, as_of: int | None) -> Triangle:
    """Make a triangle of the origins and ages of the whole diagonals, with no amounts yet."""
    ages = even_ages(cells, grain, as_of)
    regular = [at for at in filled(cells.values()) if at.age in ages]
    starts = sorted({at.start for at in regular})
    if len(starts) * len(ages) > MOST_TRIANGLE_CELLS:
        source = next(figure.view.grid.source for of_measure in cells.values() for figure in of_measure.values())
        raise InputError(
            f"{source}: {len(starts):,} origins by {len(ages):,} ages pass the limit of {MOST_TRIANGLE_CELLS:,} "
            "cells in a triangle"
        )
    valuation = max(at.valuation for at in regular)
    return Triangle(tuple(map(grain.label, starts)), tuple(starts), grain.months, ages, valuation, {})


def _cumulative(frame: Triangle, measure: str, cells: Cells, notes: list[str]) -> Array:
    """Give one measure's totals to date, `(origin, age)`, with its gaps treated as the reading says."""
    first = next(iter(cells.values()))
    if other := next((figure for figure in cells.values() if is_cumulative(figure) != is_cumulative(first)), None):
        raise other.view.question(f"{measure} is cumulative at only one of {first.where} and {other.where}")
    figures = [[cells.get(Position(start, age)) for age in frame.ages] for start in frame.starts]
    amounts = [[figure.amount if figure else "blank" for figure in row] for row in figures]
    values = np.array([[amount if isinstance(amount, float) else np.nan for amount in row] for row in amounts])
    dashes = np.array([[amount == "dash" for amount in row] for row in amounts])
    valued = np.add.outer(frame.starts, frame.ages)
    on_file = valued[~np.isnan(values)]
    last = on_file.max(initial=0)
    gaps = np.isnan(values) & (valued <= (frame.valuation if measure == "case" else last))
    said = first.view.table.gaps

    if not is_cumulative(first):
        if gaps.any() and said != "zero":
            zero = first.view.table.settled("stated", gaps="zero")
            raise first.view.question(
                f"{first.view.grid.source} has no {measure} increment for "
                f"{listed(frame.cells(gaps), MOST_CELLS_NAMED)}, so later cumulative amounts are unknown",
                [first.view.choice("nothing moved there", option("gaps", "zero"), zero)],
            )
        return np.where(gaps, 0, values).cumsum(axis=1)

    nil = np.zeros(frame.shape, bool)
    if measure == "case" and said != "missing":  # nothing is outstanding
        nil = gaps & (dashes | ((said == "zero") & (valued <= last)))
    leading = gaps & ~nil & (np.nan_to_num(np.abs(values)).cumsum(axis=1) == 0)
    unsure = leading & dashes & (valued >= on_file.min(initial=frame.valuation + 1))
    if said is None and unsure.any():
        origin, age = np.argwhere(unsure)[0]
        dash = cells[Position(frame.starts[origin], frame.ages[age])]
        choices = [choice_for_all(f"it is {gap}", option("gaps", gap), "gaps", gap) for gap in ("zero", "missing")]
        raise dash.view.question(f"{dash.where}: this dash could be zero or a missing amount", choices)
    if said == "zero":
        nil |= leading
    if missing := frame.cells(gaps & ~nil):
        notes.append(f"{frame.name}: {measure} is missing for {listed(missing, MOST_CELLS_NAMED)}.")
    return np.where(nil, 0, values)


def _derived(on_file: dict[str, Array], notes: list[str]) -> dict[str, Array]:
    """Work out the measures of a triangle from those on file."""
    values = dict(on_file)
    if {"incurred", "bulk"} <= set(values):
        values["incurred"] = values["incurred"] - values["bulk"]
        notes.append("As in the monograph, incurred losses are net of bulk reserves, and premium is net earned.")
    if "incurred" not in values and {"paid", "case"} <= set(values):
        values["incurred"] = values["paid"] + values["case"]
        notes.append("Incurred losses were taken as paid plus case reserves.")
    if "closed" not in values and {"count", "open"} <= set(values):
        values["closed"] = values["count"] - values["open"]
    if "count" not in values and "closed" in values:  # with no open claims on file, those closed are the only count
        values["count"] = values["closed"] + values["open"] if "open" in values else values.pop("closed")
    return {measure: values[measure] for measure in MEASURES if measure in values}


def _prior(parts: Sequence[Part], sources: dict[str, Figure], grain: Grain) -> dict[str, dict[str, float]]:
    """Give the running totals of prior years, by measure and valuation date."""
    prior = {}
    for part in parts:
        for measure, by_date in part.prior.items():
            source = sources.get(measure)
            if source and not source.view.columns[source.column].ratio_to:
                amounts = by_date.values() if is_cumulative(source) else itertools.accumulate(by_date.values())
                dates = (date_label(date, grain.months) for date in by_date)
                prior[measure] = dict(zip(dates, amounts, strict=True))
    return prior


def _with_part_period(
    whole: Triangle,
    values: dict[str, Array],
    cells: dict[str, Cells],
    grain: Grain,
    as_of: int | None,
    notes: list[str],
) -> Triangle:
    """Add any diagonal that follows the last whole one. `values` are the whole diagonals of the measures on file."""
    later = [at for at in filled(cells.values()) if whole.valuation < at.valuation <= (as_of or at.valuation)]
    if not later:
        return whole
    dates = sorted({at.valuation for at in later})
    starts = sorted({*whole.starts, *(at.start for at in later if at.valuation == dates[-1])})
    last = {
        measure: np.array([_amount_at(whole, values[measure], cells[measure], start, dates) for start in starts])
        for measure in cells
    }
    return at_part_period(whole, tuple(map(grain.label, starts)), starts, dates[-1], _derived(last, []), notes)


def _amount_at(whole: Triangle, values: Array, cells: Cells, start: int, dates: list[int]) -> float:
    """Give one origin's total of one measure at the last of `dates`, which all follow the last whole diagonal."""
    first = next(iter(cells.values()))

    def written(date: int) -> float:
        figure = cells.get(Position(start, date - start))
        if figure and isinstance(figure.amount, float):
            return figure.amount
        nothing_outstanding = figure and figure.amount == "dash" and figure.measure == "case"
        nothing_moved = not is_cumulative(first) and first.view.table.gaps == "zero"
        return 0.0 if nothing_outstanding or nothing_moved or date <= start else np.nan

    if is_cumulative(first):
        return written(dates[-1])
    before = 0.0 if start >= whole.valuation else np.nan
    if start in whole.starts and whole.valuation - start in whole.ages:
        before = values[whole.starts.index(start), whole.ages.index(whole.valuation - start)]
    return before + sum(map(written, dates))
