"""A triangle at a coarser grain, and the sum of triangles."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.intake.origins import Grain
from runoff.intake.periods import NUMBERED, date_label
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions


def coarser(fine: Triangle, options: ReadOptions, notes: list[str]) -> Triangle:
    """Origins are added along each diagonal. Diagonals are counted back from the latest, so none is estimated."""
    months = UNIT_MONTHS.get(options.grain or "", fine.origin_months)
    step = UNIT_MONTHS.get(options.development_grain or options.grain or "", fine.step)
    if (months, step) == (fine.origin_months, fine.step):
        return fine
    if months % fine.origin_months or step % fine.step or step > months or fine.origin_months % fine.step:
        raise InputError(
            f"{fine.name} has origins of {fine.origin_months} months and ages {fine.step} apart, so it cannot give "
            f"origins of {months} and ages {step} apart; a grain can only be made coarser, and ages no more "
            "than origins"
        )
    own = np.array(fine.starts)
    numbered = own[0] < NUMBERED
    first_month = own[0] if numbered or months == fine.origin_months else (options.year_start or 1) - 1
    if (own[0] - first_month) % fine.origin_months:
        raise InputError(
            f"the origins of {fine.name} do not fit into such periods; give their first month (--year-start)"
        )
    starts, row = np.unique(own - (own - first_month) % months, return_inverse=True)
    ages = np.arange((fine.valuation - starts[0] - 1) % step + 1, fine.ages[-1] + 1, step)
    values = {measure: _summed(fine, amounts, starts, row, ages) for measure, amounts in fine.values.items()}
    seen = np.flatnonzero(np.any([~np.isnan(amounts).all(axis=0) for amounts in values.values()], axis=0))
    if not len(seen):
        raise InputError(f"{fine.name} has no cell at that grain")
    kept, shift = slice(seen[0], seen[-1] + 1), months - starts[0] if numbered else 0
    labels = tuple(map(Grain(starts[0] + shift, months, bool(options.year_start)).label, (starts + shift).tolist()))
    if own[0] > starts[0]:
        notes.append(
            f"{fine.name}: the first origin, {labels[0]}, is only a part of its period, from {fine.origins[0]}."
        )
    return replace(
        fine,
        origins=labels,
        starts=tuple((starts + shift).tolist()),
        origin_months=months,
        ages=tuple(ages[kept].tolist()),
        valuation=fine.valuation + int(shift),
        values={measure: amounts[:, kept] for measure, amounts in values.items()},
        premium=None if fine.premium is None else np.bincount(row, fine.premium),
    )


def _summed(fine: Triangle, amounts: Array, starts: Array, row: Array, ages: Array) -> Array:
    own_ages = np.add.outer(starts[row] - np.array(fine.starts), ages)
    column = (own_ages - fine.ages[0]) // fine.step
    on_file = np.take_along_axis(amounts, column.clip(0, len(fine.ages) - 1), axis=1)
    total = np.zeros((len(starts), len(ages)))
    np.add.at(total, row, np.where(own_ages <= 0, 0, np.where(column < 0, np.nan, on_file)))
    total[np.add.outer(starts, ages) <= fine.starts[0]] = np.nan
    return total


def added(parts: Sequence[Triangle], line: str, notes: list[str], signs: Sequence[int] | None = None) -> Triangle:
    """The sum, of the measures that all have. A part counts as nil for the origins that it lacks."""
    first, names = parts[0], listed([part.line for part in parts])
    shapes = {
        (part.origin_months, part.step, part.ages[0], part.valuation, part.starts[0] % part.origin_months)
        for part in parts
    }
    if len(shapes) > 1:
        dates = listed(list(dict.fromkeys(date_label(part.valuation, part.origin_months) for part in parts)))
        raise InputError(f"{names} cannot be added: they must have one grain, first age and valuation date ({dates})")
    labels = dict(sorted(pair for part in parts for pair in zip(part.starts, part.origins, strict=True)))
    starts, ages = list(labels), max((part.ages for part in parts), key=len)
    measures = [measure for measure in first.values if all(measure in part.values for part in parts)]
    if not {"paid", "incurred"} & set(measures):
        raise InputError(f"{names} cannot be added: they do not all have paid, or all incurred")
    values = {measure: np.zeros((len(starts), len(ages))) for measure in measures}
    premium = np.zeros(len(starts))
    for part, sign in zip(parts, signs or [1] * len(parts), strict=True):
        if len(part.ages) < len(ages) and part.starts[0] + ages[len(part.ages)] <= part.valuation:
            raise InputError(
                f"{names} cannot be added: {part.line} stops at {part.ages[-1]} months, and another goes on"
            )
        rows = [starts.index(start) for start in part.starts]
        premium[rows] += np.nan if part.premium is None else sign * part.premium
        for measure in measures:
            short = ((0, 0), (0, len(ages) - len(part.ages)))
            values[measure][rows] += sign * np.pad(part.values[measure], short, constant_values=np.nan)
        if lacking := [labels[start] for start in starts if start not in part.starts]:
            notes.append(f"{part.line} has no origin {listed(lacking)}, and counts as nil there in {line}.")
    if dropped := sorted({measure for part in parts for measure in part.values} - set(measures)):
        notes.append(f"{line} has no {listed(dropped)}, as not all of {names} have it.")
    return replace(
        first,
        origins=tuple(labels.values()),
        starts=tuple(starts),
        ages=ages,
        values=values,
        premium=None if np.isnan(premium).all() else premium,
        line=line,
        suspect=tuple(fault for part in parts for fault in part.suspect),
    )
