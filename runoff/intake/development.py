"""Lags, ages and valuation dates as months since the start of the origin."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.grid import Cell, text
from runoff.intake.origins import Origins
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions, option
from runoff.intake.records import Record

Lags = Mapping[Cell, tuple[float, int | None]]  # each label's number, and the months in its unit if it names one


def ages_in_months(records: Sequence[Record], origins: Origins, options: ReadOptions, notes: list[str]) -> list[int]:
    """The age of each record of one table and triangle."""
    places = {
        value: r.where_written("development") for value, r in {r.development: r for r in reversed(records)}.items()
    }
    if all(map(periods.split_year, places)) and origins.months == 12:
        ends = {
            value: 12 * (periods.split_year(value) or 0) + 12 + min(origins.starts.values()) % 12 for value in places
        }
        return [ends[record.development] - origins.starts[record.origin] for record in records]
    if sum(map(periods.is_period, places)) > len(places) / 2:
        unit = UNIT_MONTHS.get(options.development_unit or "") or records[0].table.unit("development")
        return _from_valuations(records, periods.moments(places, options, unit), origins, notes)
    lags = {}
    for value, place in places.items():
        if (lag := periods.age(value)) is None:
            raise InputError(f"{place}: {text(value)!r} is not a lag, an age or a valuation date like the others")
        lags[value] = lag
    if (ages := _from_numbered_valuations(records, lags, origins)) is not None:
        return ages
    months = _from_lags(records, lags, origins, options)
    for value, age in months.items():
        if abs(age - round(age)) > 0.05:
            raise InputError(f"{places[value]}: {text(value)!r} is not a whole number of months")
    return [round(months[record.development]) for record in records]


def numbered_origin_months(records: Sequence[Record], options: ReadOptions) -> int | None:
    """The length of numbered origins, from the unit of development and how many ages each origin loses on the last."""
    lags = {value: lag for value in {record.development for record in records} if (lag := periods.age(value))}
    unit = _stated_unit(lags, options) or records[0].table.unit("development") if lags else None
    if unit is None:
        return None
    last: dict[int, float] = defaultdict(float)
    for record in (record for record in records if record.has_amount and record.development in lags):
        last[periods.number(record.origin)] = max(last[periods.number(record.origin)], lags[record.development][0])
    lost = Counter(round(unit * (last[w] - last[w + 1])) for w in list(last) if last.get(w + 1, last[w]) != last[w])
    return next((months for months, _ in lost.most_common(1) if months in UNIT_MONTHS.values()), None)


def _from_valuations(
    records: Sequence[Record], dates: Mapping[Cell, periods.Moment], origins: Origins, notes: list[str]
) -> list[int]:
    """The first of a month may close the period before it, name its own month, or open the period that it names."""
    ends = {value: at.end for value, at in dates.items()}
    if origins.split and {at.months for at in dates.values()} == {12}:  # named as the origins are
        ends = {value: end + min(origins.starts.values()) % 12 for value, end in ends.items()}
    ages = [ends[record.development] - origins.starts[record.origin] for record in records]
    youngest = min((age for age, record in zip(ages, records, strict=True) if record.has_amount), default=1)
    step, days = math.gcd(12, *(age - youngest for age in ages)), {at.day for at in dates.values()}
    shift = 0
    if days == {1}:
        shift = step if youngest == 0 else 1 if (youngest + 1) % 3 == 0 and step > 1 else 0
    elif days == {None} and youngest == 1 and min(step, origins.months) > 1:
        shift = step - 1
        notes.append(
            f"{records[0].table.grid.source}: each valuation was read as the end of the {step} months that start "
            "with the month named. If it is that month's end, write the day too."
        )
    return [age + shift for age in ages]


def _from_numbered_valuations(records: Sequence[Record], lags: Lags, origins: Origins) -> list[int] | None:
    """Plain numbers are calendar periods, and not lags, where each origin starts one later than the last."""
    first: dict[int, float] = {}
    for record in (record for record in records if record.has_amount):
        start = origins.starts[record.origin] // origins.months
        first[start] = min(first.get(start, math.inf), lags[record.development][0])
    shifts = Counter(start - lag for start, lag in first.items()).most_common(1)
    if len(first) < 3 or 2 * shifts[0][1] <= len(first) or shifts[0][0] % (1 if origins.numbered else 100):
        return None
    ends = {value: round(lag + shifts[0][0] + 1) * origins.months for value, (lag, _) in lags.items()}
    return [ends[record.development] - origins.starts[record.origin] for record in records]


def _from_lags(records: Sequence[Record], lags: Lags, origins: Origins, options: ReadOptions) -> dict[Cell, float]:
    unit = _stated_unit(lags, options) or _unit_from_shape(records, lags, origins)
    from_zero = _step(lags) * unit if min(number for number, _ in lags.values()) == 0 else 0
    return {value: number * unit + from_zero for value, (number, _) in lags.items()}


def _step(lags: Lags) -> float:
    numbers = sorted({number for number, _ in lags.values()})
    gaps = Counter(round(b - a, 6) for a, b in itertools.pairwise(numbers))
    return min(gaps, key=lambda gap: (-gaps[gap], gap), default=numbers[0] or 1)


def _stated_unit(lags: Lags, options: ReadOptions) -> int | None:
    """The months in one lag, where the user or the labels themselves say."""
    if options.development_unit:
        return UNIT_MONTHS[options.development_unit]
    step = _step(lags)
    return 1 if step in (3, 6, 9, 12) else 12 if step < 1 else next((unit for _, unit in lags.values() if unit), None)


def _unit_from_shape(records: Sequence[Record], lags: Lags, origins: Origins) -> int:
    """The unit of plain lags that puts most origins' last amounts on one diagonal; in a tie, the usual one."""
    last: dict[int, float] = {}
    for record in (record for record in records if record.has_amount):
        start = origins.starts[record.origin]
        last[start] = max(last.get(start, 0), lags[record.development][0])
    table = records[0].table
    usual = table.unit("development") or origins.months

    def aligned(unit: int) -> int:
        return max(Counter(start + lag * unit for start, lag in last.items()).values(), default=0)

    best = max(UNIT_MONTHS.values(), key=lambda unit: (aligned(unit), unit == usual))
    if best == usual or aligned(best) < 3:
        return usual
    if aligned(best) < 2 * aligned(usual):
        raise InputError(
            f"{table.grid.source}: the shape of the triangle does not show what one lag is "
            f"({option('development_unit', 'years, quarters or months')})"
        )
    return best
