"""One triangle from its records."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.doubts import last_diagonal_share, suspicions
from runoff.intake.headers import says_cumulative
from runoff.intake.measures import derived, first_records, in_increments, matrix, unlike_labels
from runoff.intake.origins import Origins, end_of
from runoff.intake.part_period import at_part_period
from runoff.intake.placing import Cells, even_ages, filled, origins_of, placed_cells
from runoff.intake.premium import premium_by_origin
from runoff.intake.read_options import MOST_TRIANGLE_CELLS, ReadOptions, option
from runoff.intake.records import Record
from runoff.intake.reshape import coarser


def assemble(
    records: Sequence[Record], group: str, line: str, options: ReadOptions, notes: list[str]
) -> Triangle | None:
    """None if the records hold no losses."""
    losses = [record for record in records if record.measure != "premium"]
    if not any(isinstance(record.amount, float) and record.measure in LOSSES for record in losses):
        return None
    origins = origins_of(losses, options, notes)
    cells = placed_cells(losses, origins, options, notes)
    as_of = end_of(options.as_of, origins, options) if options.as_of else None
    frame = replace(_frame(cells, origins, as_of), line=line, group=group)
    increments = in_increments(frame, cells, options, notes)
    values = {
        measure: matrix(frame, measure, cells[measure], measure in increments, options, notes) for measure in cells
    }
    notes += unlike_labels(firsts := first_records(cells))
    triangle = replace(frame, values=derived(dict(values), notes))
    stated = [m for m, record in firsts.items() if options.incremental is not None or says_cumulative(record.form)]
    triangle = replace(triangle, suspect=suspicions(triangle, stated))
    if not options.last_diagonal:
        _require_whole_last_diagonal(triangle, losses[0].table.as_at(), notes)
    if dates := sorted({sum(at) for at in filled(cells) if frame.valuation < sum(at) <= (as_of or np.inf)}):
        starts = sorted({*frame.starts, *(start for start, age in filled(cells) if start + age == dates[-1])})
        last = {m: _part_diagonal(frame, values[m], cells[m], starts, dates, m in increments, options) for m in cells}
        triangle = at_part_period(
            triangle, tuple(map(origins.label, starts)), starts, dates[-1], derived(last, []), notes
        )
    if empty := sorted({start for start in origins.starts.values() if start < frame.valuation} - set(triangle.starts)):
        notes.append(f"{frame.name}: origin {listed(list(map(origins.label, empty)))} has no amounts and was left out.")
    premiums = [record for record in records if record.measure == "premium"]
    triangle = replace(triangle, premium=premium_by_origin(premiums, list(triangle.starts), origins, options))
    if as_of is None:
        return coarser(triangle, options, notes)
    triangle = coarser(replace(triangle, valuation=_valuation(triangle, as_of)), options, notes)
    if as_of > triangle.valuation:
        notes.append(
            f"{triangle.name} has no diagonal at the as-of date, and was taken at the one before. If its last "
            f"diagonal is a part period, give that date instead ({option('last_diagonal', 'DATE')})."
        )
    return triangle.at(triangle.valuation)


def _frame(cells: dict[str, Cells], origins: Origins, as_of: int | None) -> Triangle:
    """The origins and ages of the whole diagonals, with no amounts yet."""
    ages = even_ages(cells, origins, as_of)
    regular = [(start, age) for start, age in filled(cells) if age in ages]
    starts = sorted({start for start, _ in regular})
    if len(starts) * len(ages) > MOST_TRIANGLE_CELLS:
        raise InputError(
            f"{next(iter(first_records(cells).values())).table.grid.source}: {len(starts):,} origins by {len(ages):,} "
            f"ages pass the limit of {MOST_TRIANGLE_CELLS:,} cells in a triangle"
        )
    return Triangle(tuple(map(origins.label, starts)), tuple(starts), origins.months, ages, max(map(sum, regular)), {})


def _part_diagonal(
    frame: Triangle, whole: Array, cells: Cells, starts: list[int], dates: list[int], steps: bool, options: ReadOptions
) -> Array:
    """One measure at the last of `dates`, which all follow the last whole diagonal, by origin."""

    def amount(start: int, date: int) -> float:
        record = cells.get((start, date - start))
        if record and isinstance(record.amount, float):
            return record.amount
        nil = record and record.amount == "dash" and record.measure == "case"
        return 0 if nil or date <= start or (steps and options.gaps == "zero") else np.nan

    if not steps:
        return np.array([amount(start, dates[-1]) for start in starts], float)
    on_last = np.add.outer(frame.starts, frame.ages) == frame.valuation
    before = {frame.starts[w]: whole[w, d] for w, d in np.argwhere(on_last)}
    return np.array(
        [
            before.get(start, 0 if start >= frame.valuation else np.nan) + sum(amount(start, date) for date in dates)
            for start in starts
        ]
    )


def _valuation(triangle: Triangle, as_of: int) -> int:
    """The last diagonal on or before the as-of date."""
    if as_of >= triangle.valuation + triangle.step:
        dates = (periods.date_label(date, triangle.origin_months) for date in (as_of, triangle.valuation))
        raise InputError("as-of is {}, but {name} ends at {}".format(*dates, name=triangle.name))
    valued = np.add.outer(triangle.starts, triangle.ages)
    return int(valued[valued <= as_of].max(initial=0))


def _require_whole_last_diagonal(triangle: Triangle, as_at: int | None, notes: list[str]) -> None:
    """A title may date the triangle before the end of its last period."""
    if as_at is None or not triangle.valuation - triangle.step < as_at < triangle.valuation:
        return
    stated, read = (periods.date_label(date, 12) for date in (as_at, triangle.valuation))
    text = f"{triangle.name} says that it is as at {stated}, but its ages put the last diagonal at {read}"
    if last_diagonal_share(triangle) < 1 - (triangle.valuation - as_at) / triangle.step / 3:
        raise InputError(f"{text}, and it looks like a part period. Give its date ({option('last_diagonal', 'DATE')})")
    notes.append(f"{text}. If every diagonal is at that time of year, write the ages in months, or give --year-start.")
