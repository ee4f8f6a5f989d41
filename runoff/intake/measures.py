"""Each measure as cumulative amounts by origin and age."""

import numpy as np

from runoff.core.triangle import LOSSES, MEASURES, Array, Triangle
from runoff.errors import InputError, listed
from runoff.intake.doubts import looks_incremental
from runoff.intake.headers import line_in, says_cumulative, says_incremental
from runoff.intake.placing import Cells
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.records import Record


def in_increments(frame: Triangle, cells: dict[str, Cells], options: ReadOptions, notes: list[str]) -> list[str]:
    """The measures to accumulate. One that is labelled cumulative is left as it is, unless its amounts belie that."""
    if not options.incremental:
        return []
    firsts = first_records(cells)
    as_named = options.model_copy(update={"gaps": "missing"})
    balances = [
        measure
        for measure, record in firsts.items()
        if says_cumulative(record.form)
        and not (
            measure in LOSSES
            and looks_incremental(matrix(frame, measure, cells[measure], False, as_named, []), measure)
        )
    ]
    case = firsts.get("case")
    if case and "incurred" not in firsts and "case" not in balances and not says_incremental(case.label):
        raise InputError(
            f"{case.where}: among increments, {case.label!r} could be balances or their movements; "
            "call it 'case balance' or 'case movement'"
        )
    notes += [f"{firsts[measure].form!r} was read as it is named, and not as increments." for measure in balances]
    return [measure for measure in firsts if measure not in balances]


def first_records(cells: dict[str, Cells]) -> dict[str, Record]:
    return {measure: next(iter(by_place.values())) for measure, by_place in cells.items() if by_place}


def matrix(
    frame: Triangle, measure: str, cells: Cells, incremental: bool, options: ReadOptions, notes: list[str]
) -> Array:
    row, column = ({value: i for i, value in enumerate(axis)} for axis in (frame.starts, frame.ages))
    values, dashes = np.full(frame.shape, np.nan), np.zeros(frame.shape, bool)
    for (start, age), record in cells.items():
        if start in row and age in column:
            dashes[row[start], column[age]] = record.amount == "dash"
            values[row[start], column[age]] = record.amount if isinstance(record.amount, float) else np.nan
    valued = np.add.outer(frame.starts, frame.ages)
    end = frame.valuation if measure == "case" else valued[~np.isnan(values)].max(initial=0)
    gaps = np.isnan(values) & (valued <= end)
    source = next(iter(cells.values())).table.grid.source if cells else frame.name
    if incremental:
        if gaps.any() and options.gaps != "zero":
            raise InputError(
                f"{source} has no {measure} increment for {listed(frame.cells(gaps), 3)}, so later cumulative amounts "
                f"are unknown; if nothing moved there, say so ({option('gaps', 'zero')})"
            )
        return np.where(gaps, 0, values).cumsum(axis=1)
    if measure == "case" and options.gaps != "missing":  # nothing is outstanding
        nil = gaps & (dashes | (options.gaps == "zero") & (valued <= valued[~np.isnan(values)].max(initial=0)))
        values[nil], gaps = 0, gaps & ~nil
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


def derived(values: dict[str, Array], notes: list[str]) -> dict[str, Array]:
    if "bulk" in values and "incurred" in values:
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


def unlike_labels(firsts: dict[str, Record]) -> list[str]:
    """Such as gross paid beside net incurred."""
    labels = [firsts[measure].label for measure in (*LOSSES, "case") if measure in firsts]
    if len({line_in(label).casefold() for label in labels} - {"", "total"}) < 2:
        return []
    return [f"{listed(list(map(repr, labels)))} were read as one triangle; check that they are the same business."]
