"""One triangle from its records."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from runoff.core.triangle import LOSSES, MEASURES, Array, Triangle
from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.development import ages_in_months
from runoff.intake.grid import Cell
from runoff.intake.headers import line_in, says_cumulative, says_incremental
from runoff.intake.layout import Table
from runoff.intake.periods import Origins
from runoff.intake.read_options import MOST_TRIANGLE_CELLS, UNIT_MONTHS, ReadOptions, column_option, option
from runoff.intake.records import Record

Cells = dict[tuple[int, int], Record]  # by origin start and age, in months


def assemble(
    records: Sequence[Record], group: str, line: str, options: ReadOptions, notes: list[str]
) -> Triangle | None:
    """None if the records hold no losses."""
    losses = [record for record in records if record.measure != "premium"]
    if not any(isinstance(record.amount, float) and record.measure in LOSSES for record in losses):
        return None
    origins = _origins(losses, options)
    cells = _without_filler(_cells(losses, origins, options))
    as_of = periods.end_of(options.as_of, origins, options) if options.as_of else None
    placed = [
        place for by_place in cells.values() for place, record in by_place.items() if isinstance(record.amount, float)
    ]
    starts, ages = sorted({start for start, _ in placed}), _ages(cells, placed, origins, as_of)
    if len(starts) * len(ages) > MOST_TRIANGLE_CELLS:
        raise InputError(
            f"{losses[0].table.grid.source}: {len(starts):,} origins by {len(ages):,} ages pass the limit of "
            f"{MOST_TRIANGLE_CELLS:,} cells in a triangle"
        )
    frame = Triangle(
        origins=tuple(map(origins.label, starts)),
        starts=tuple(starts),
        origin_months=origins.months,
        ages=ages,
        valuation=max(start + age for start, age in placed if age in ages),
        values={},
        premium=_premium([record for record in records if record.measure == "premium"], starts, origins, options),
        line=line,
        group=group,
    )
    if empty := sorted({start for start in origins.starts.values() if start < frame.valuation} - set(starts)):
        notes.append(f"{frame.name}: origin {listed(list(map(origins.label, empty)))} has no amounts and was left out.")
    firsts = {measure: next(iter(by_place.values())) for measure, by_place in cells.items() if by_place}
    increments = _increments(firsts, notes) if options.incremental else []
    values = {
        measure: _matrix(frame, measure, by_place, measure in increments, options, notes)
        for measure, by_place in cells.items()
    }
    notes += _unlike_labels(firsts)
    triangle = replace(frame, values=_derived(values, notes))
    return triangle if as_of is None else _held_out(triangle, as_of)


def _origins(records: Sequence[Record], options: ReadOptions) -> Origins:
    first = {record.origin: record for record in reversed(records)}
    places = {origin: r.table.grid.where(r.row, r.table.columns["origin"]) for origin, r in reversed(first.items())}
    return periods.origins(places, options)


def _cells(records: Sequence[Record], origins: Origins, options: ReadOptions) -> dict[str, Cells]:
    by_table: dict[Table, list[Record]] = defaultdict(list)
    for record in records:
        if record.development != "" or record.amount != "blank":
            by_table[record.table].append(record)
    cells: dict[str, Cells] = defaultdict(dict)
    for part in by_table.values():
        for record, age in zip(part, ages_in_months(part, origins, options), strict=True):
            place = origins.starts[record.origin], age
            if age <= 0 and isinstance(record.amount, float) and record.amount:
                raise InputError(
                    f"{record.where}: this amount is valued before origin {origins.label(place[0])} begins"
                )
            other = cells[record.measure].get(place)
            if age <= 0 or (other and record.amount == "blank"):
                continue
            if other and other.amount != "blank":
                raise InputError(
                    f"duplicate cell: {record.measure} for origin {origins.label(place[0])} at {age} months is at "
                    f"{other.where} and at {record.where}. If these are different triangles, name the column that "
                    f"tells them apart ({column_option('line')}) or choose a sheet (--sheet NAME)"
                )
            cells[record.measure][place] = record
    return cells


def _without_filler(cells: dict[str, Cells]) -> dict[str, Cells]:
    """Drop what lies past the last diagonal with an amount other than zero: that is the future, however filled."""

    def last(by_place: Cells) -> int | None:
        return max((sum(at) for at, r in by_place.items() if isinstance(r.amount, float) and r.amount), default=None)

    ends = {measure: last(by_place) for measure, by_place in cells.items()}
    overall = max(filter(None, ends.values()), default=None)
    kept = {}
    for measure, by_place in cells.items():
        end = ends[measure] if measure in LOSSES and ends[measure] else overall
        if any(isinstance(record.amount, float) for record in by_place.values()):
            kept[measure] = {at: record for at, record in by_place.items() if end is None or sum(at) <= end}
    return kept


def _ages(
    cells: dict[str, Cells], placed: list[tuple[int, int]], origins: Origins, as_of: int | None
) -> tuple[int, ...]:
    """Evenly spaced ages. Cells between them are refused, unless they lie after the as-of date."""
    by_origin = defaultdict(set)
    for start, age in placed:
        by_origin[start].add(age)
    gaps = Counter(b - a for ages in map(sorted, by_origin.values()) for a, b in itertools.pairwise(ages))
    step = gaps.most_common(1)[0][0] if gaps else origins.months
    phase = Counter(age % step for _, age in placed).most_common(1)[0][0]
    odd = [(s, age) for s, age in placed if age % step != phase and (as_of is None or s + age <= as_of)]
    if odd or step not in UNIT_MONTHS.values():
        start, age = (odd or placed)[0]
        record = next(by_place[start, age] for by_place in cells.values() if (start, age) in by_place)
        raise InputError(
            f"{record.where}: ages must be 1, 3, 6 or 12 months apart throughout, but most here are {step} apart and "
            f"this one is {age} months. If the last diagonal is a part period, stop before it (--as-of); "
            f"if the unit is wrong, give it ({option('development_unit', 'UNIT')})"
        )
    regular = [age for _, age in placed if age % step == phase]
    return tuple(range(min(regular), max(regular) + 1, step))


def _increments(firsts: dict[str, Record], notes: list[str]) -> list[str]:
    """The measures to accumulate, given that the user has said that some are increments."""
    balances = [measure for measure, record in firsts.items() if says_cumulative(record.label)]
    case = firsts.get("case")
    if case and "incurred" not in firsts and "case" not in balances and not says_incremental(case.label):
        raise InputError(
            f"{case.where}: among increments, {case.label!r} could be balances or their movements; "
            "call it 'case balance' or 'case movement'"
        )
    if len(balances) == len(firsts):
        return list(firsts)
    notes += [f"{firsts[measure].label!r} was read as it is named, and not as increments." for measure in balances]
    return [measure for measure in firsts if measure not in balances]


def _unlike_labels(firsts: dict[str, Record]) -> list[str]:
    """Such as gross paid beside net incurred."""
    labels = [firsts[measure].label for measure in (*LOSSES, "case") if measure in firsts]
    if len({line_in(label).casefold() for label in labels} - {"", "total"}) < 2:
        return []
    return [f"{listed(list(map(repr, labels)))} were read as one triangle; check that they are the same business."]


def _matrix(
    frame: Triangle, measure: str, cells: Cells, incremental: bool, options: ReadOptions, notes: list[str]
) -> Array:
    row, column = ({value: i for i, value in enumerate(axis)} for axis in (frame.starts, frame.ages))
    values, dashes = np.full(frame.shape, np.nan), np.zeros(frame.shape, bool)
    for (start, age), record in cells.items():
        if start in row and age in column:
            dashes[row[start], column[age]] = record.amount == "dash"
            values[row[start], column[age]] = record.amount if isinstance(record.amount, float) else np.nan
    valued = np.add.outer(frame.starts, frame.ages)
    gaps = np.isnan(values) & (valued <= valued[~np.isnan(values)].max(initial=0))
    source = next(iter(cells.values())).table.grid.source if cells else frame.name
    if incremental:
        if gaps.any() and options.gaps != "zero":
            raise InputError(
                f"{source} has no {measure} increment for {listed(frame.cells(gaps), 3)}, so later cumulative amounts "
                f"are unknown; if nothing moved there, say so ({option('gaps', 'zero')})"
            )
        return np.where(gaps, 0, values).cumsum(axis=1)
    leading = gaps & (np.nan_to_num(np.abs(values)).cumsum(axis=1) == 0)
    unsure = leading & dashes & (valued >= valued[~np.isnan(values)].min(initial=10**9))
    if unsure.any() and options.gaps is None:
        w, d = np.argwhere(unsure)[0]
        raise InputError(
            f"{cells[frame.starts[w], frame.ages[d]].where}: this dash could be zero or a missing amount "
            f"({option('gaps', 'zero or missing')})"
        )
    if options.gaps == "zero":
        values[leading], gaps = 0, gaps & ~leading
    if gaps.any():
        notes.append(f"{frame.name}: {measure} is missing for {listed(frame.cells(gaps), 3)}.")
    return values


def _derived(values: dict[str, Array], notes: list[str]) -> dict[str, Array]:
    if "bulk" in values and "incurred" in values:
        values["incurred"] = values["incurred"] - values["bulk"]
        notes.append("As in the monograph, incurred losses are net of bulk reserves, and premium is net earned.")
    if "incurred" not in values and {"paid", "case"} <= set(values):
        values["incurred"] = values["paid"] + values["case"]
        notes.append("Incurred losses were taken as paid plus case reserves.")
    return {measure: values[measure] for measure in MEASURES if measure in values}


def _premium(records: Sequence[Record], starts: list[int], origins: Origins, options: ReadOptions) -> Array | None:
    """Premium may be repeated on each row of an origin, or stand on one row beside blanks or zeros."""
    records = [record for record in records if isinstance(record.amount, float)]
    if not records:
        return None
    known: dict[Cell, int] = dict(origins.starts)
    if any(record.origin not in known for record in records):
        own = _origins(records, options)
        if own.months != origins.months:
            raise InputError(f"{records[0].where}: premium is by another length of origin than the losses")
        known |= own.starts
    found: dict[int, Record] = {}
    for record in records:
        other = found.setdefault(known[record.origin], record)
        if not other.amount:
            found[known[record.origin]] = record
        elif record.amount and record.amount != other.amount:
            raise InputError(
                f"origin {origins.label(known[record.origin])} has two premiums: {other.amount:,} at {other.where} and "
                f"{record.amount:,} at {record.where}"
            )
    return np.array([found[start].amount if start in found else np.nan for start in starts], float)


def _held_out(triangle: Triangle, as_of: int) -> Triangle:
    if as_of >= triangle.valuation + triangle.step:
        dates = (periods.date_label(date, triangle.origin_months) for date in (as_of, triangle.valuation))
        raise InputError("as-of is {}, but {name} ends at {}".format(*dates, name=triangle.name))
    valued = np.add.outer(triangle.starts, triangle.ages)
    return triangle.at(int(valued[valued <= as_of].max(initial=0)))
