"""A triangle is brought to a coarser grain here, and triangles are added together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from runoff.core.listed_claims import ClaimsOfOrigin, ListedClaims
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import InputError, listed
from runoff.intake.origins import Grain
from runoff.intake.periods import NUMBERED, date_label
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions


def coarser(fine: Triangle, options: ReadOptions, notes: list[str]) -> Triangle:
    """Add origins along each diagonal. Diagonals are counted back from the latest, so none is estimated."""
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
    fine_starts = np.array(fine.starts)
    is_numbered = fine.starts[0] < NUMBERED
    first_month = fine.starts[0] if is_numbered or months == fine.origin_months else (options.year_start or 1) - 1
    if (fine.starts[0] - first_month) % fine.origin_months:
        raise InputError(f"the origins of {fine.name} do not fit such periods; give their first month (--year-start)")
    starts, row = np.unique(fine_starts - (fine_starts - first_month) % months, return_inverse=True)
    ages = np.arange((fine.valuation - starts[0] - 1) % step + 1, fine.ages[-1] + 1, step)
    values = {measure: _summed(fine, amounts, starts, row, ages) for measure, amounts in fine.values.items()}
    filled_ages = np.flatnonzero(~np.isnan(list(values.values())).all(axis=(0, 1)))
    if not len(filled_ages):
        raise InputError(f"{fine.name} has no cell at that grain")
    kept = slice(filled_ages[0], filled_ages[-1] + 1)
    shift = months - int(starts[0]) if is_numbered else 0  # so that they are numbered from 1 again
    new_starts = tuple((starts + shift).tolist())
    origins = tuple(map(Grain(new_starts[0], months, bool(options.year_start)).label, new_starts))
    if fine.starts[0] > starts[0]:
        notes.append(
            f"{fine.name}: the first origin, {origins[0]}, is only a part of its period, from {fine.origins[0]}."
        )
    return replace(
        fine,
        origins=origins,
        starts=new_starts,
        origin_months=months,
        ages=tuple(ages[kept].tolist()),
        valuation=fine.valuation + shift,
        values={measure: amounts[:, kept] for measure, amounts in values.items()},
        premium=None if fine.premium is None else np.bincount(row, fine.premium),
    )


def added(parts: Sequence[Triangle], line: str, notes: list[str], signs: Sequence[int] | None = None) -> Triangle:
    """Add up the measures that all the parts have, each with its sign. A part is nil for the origins that it lacks."""
    signs = signs or [1] * len(parts)
    parts = _counted_once(parts)
    names = listed([part.line for part in parts])
    labels = dict(sorted(pair for part in parts for pair in zip(part.starts, part.origins, strict=True)))
    starts = list(labels)
    ages = max((part.ages for part in parts), key=len)
    measures = [measure for measure in parts[0].values if all(measure in part.values for part in parts)]
    if reason := _why_not_addable(parts, ages, measures):
        raise InputError(f"{names} cannot be added: {reason}")
    values = {measure: np.zeros((len(starts), len(ages))) for measure in measures}
    premium = np.zeros(len(starts))
    for part, sign in zip(parts, signs, strict=True):
        rows = [starts.index(start) for start in part.starts]
        premium[rows] += np.nan if part.premium is None else sign * part.premium
        to_all_ages = ((0, 0), (0, len(ages) - len(part.ages)))
        for measure in measures:
            values[measure][rows] += sign * np.pad(part.values[measure], to_all_ages, constant_values=np.nan)
        if lacking := [labels[start] for start in starts if start not in part.starts]:
            notes.append(f"{part.line} has no origin {listed(lacking)}, and counts as nil there in {line}.")
    if dropped := sorted({measure for part in parts for measure in part.values} - set(measures)):
        notes.append(f"{line} has no {listed(dropped)}, as not all of {names} have it.")
    return replace(
        parts[0],
        origins=tuple(labels.values()),
        starts=tuple(starts),
        ages=ages,
        values=values,
        premium=None if np.isnan(premium).all() else premium,
        line=line,
        suspect=tuple(fault for part in parts for fault in part.suspect),
        prior=_added_prior(parts, signs),
        by_underwriting=any(part.by_underwriting for part in parts),
        listed=_added_claims(parts, signs, measures),
    )


def _counted_once(parts: Sequence[Triangle]) -> Sequence[Triangle]:
    """Beside lines below a split, a large one brings no premium and no claims, as those lines have them already."""
    large = [part for part in parts if part.listed and part.listed.is_large]
    if len(large) == len(parts):
        return parts

    def losses_alone(part: Triangle) -> Triangle:
        values = {measure: cells if measure in LOSSES else 0 * cells for measure, cells in part.values.items()}
        return replace(part, values=values, premium=None if part.premium is None else 0 * part.premium)

    return [losses_alone(part) if part in large else part for part in parts]


def _added_claims(parts: Sequence[Triangle], signs: Sequence[int], measures: list[str]) -> ListedClaims | None:
    """Add up what the parts record of their claims, if they are all from a listing."""
    records = [part.listed for part in parts if part.listed]
    if len(records) < len(parts):
        return None
    is_large = all(record.is_large for record in records)
    above_cap: dict[str, float] = defaultdict(float)
    for record, sign in zip(records, signs, strict=True):
        for loss, amount in record.above_cap.items():
            above_cap[loss] += sign * amount
    sets = {}
    for asked in records[0].sets:
        by_origin: dict[str, ClaimsOfOrigin] = {}
        for record, sign in zip(records, signs, strict=True):
            counted = [name for name in measures if name in LOSSES or record.is_large == is_large]
            for held in record.sets[asked]:
                so_far = by_origin.get(held.origin, ClaimsOfOrigin(held.origin, (), {}))
                by_origin[held.origin] = so_far.plus(held, sign, counted)
        sets[asked] = tuple(by_origin.values())
    is_excess = all(record.is_excess for record in records)
    return ListedClaims(is_large, is_excess, dict(above_cap), sets, records[0].has_events)


def _summed(fine: Triangle, amounts: Array, starts: Array, row: Array, ages: Array) -> Array:
    """Add up `amounts` for the origins at `starts` and these `ages`. `row` is each fine origin's place among them."""
    fine_ages = np.add.outer(starts[row] - np.array(fine.starts), ages)
    column = (fine_ages - fine.ages[0]) // fine.step
    on_file = np.take_along_axis(amounts, column.clip(0, len(fine.ages) - 1), axis=1)
    on_file[column < 0] = np.nan
    on_file[fine_ages <= 0] = 0  # that origin has not begun
    total = np.zeros((len(starts), len(ages)))
    np.add.at(total, row, on_file)
    total[np.add.outer(starts, ages) <= fine.starts[0]] = np.nan
    return total


def _why_not_addable(parts: Sequence[Triangle], ages: tuple[int, ...], measures: list[str]) -> str:
    grids = {(t.origin_months, t.step, t.ages[0], t.valuation, t.starts[0] % t.origin_months) for t in parts}
    if len(grids) > 1:
        dates = listed(list(dict.fromkeys(date_label(part.valuation, part.origin_months) for part in parts)))
        return f"they must have one grain, first age and valuation date ({dates})"
    if set(LOSSES).isdisjoint(measures):
        return "they do not all have paid, or all incurred"
    if len(currencies := {part.currency for part in parts} - {""}) > 1:
        return f"they are in the currencies {listed(sorted(currencies))}"
    for part in parts:
        if len(part.ages) < len(ages) and part.starts[0] + ages[len(part.ages)] <= part.valuation:
            return f"{part.line} stops at {part.ages[-1]} months, and another goes on"
    return ""


def _added_prior(parts: Sequence[Triangle], signs: Sequence[int]) -> dict[str, dict[str, float]]:
    """Add up the prior years of the parts that have any, for the measures and dates that all of those have."""
    signed = [(part.prior, sign) for part, sign in zip(parts, signs, strict=True) if part.prior]
    total: dict[str, dict[str, float]] = {}
    for measure, by_date in signed[0][0].items() if signed else ():
        for date in by_date:
            if all(date in prior.get(measure, ()) for prior, _ in signed):
                total.setdefault(measure, {})[date] = sum(sign * prior[measure][date] for prior, sign in signed)
    return total
