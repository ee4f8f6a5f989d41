"""Lags, ages and valuation dates as months since the start of the origin."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence

from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.grid import Cell, text
from runoff.intake.headers import words
from runoff.intake.periods import Origins
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions, option
from runoff.intake.records import Record

UNIT_WORDS = {
    "months": 1,
    "month": 1,
    "quarters": 3,
    "quarter": 3,
    "qtr": 3,
    "dq": 3,
    "years": 12,
    "year": 12,
    "dy": 12,
}


def ages_in_months(records: Sequence[Record], origins: Origins, options: ReadOptions) -> list[int]:
    """The age of each record of one table and triangle."""
    table = records[0].table
    first = {record.development: record for record in reversed(records)}
    places = {
        value: table.grid.where(*((table.header, r.column) if table.ages else (r.row, table.columns["development"])))
        for value, r in first.items()
    }
    if sum(map(periods.is_period, places)) > len(places) / 2:
        return _from_valuations(records, periods.moments(places, options), origins)
    lags = {}
    for value, place in places.items():
        if (lag := periods.age(value)) is None:
            raise InputError(f"{place}: {text(value)!r} is not a lag, an age or a valuation date like the others")
        lags[value] = lag
    months = _from_lags(records, lags, origins, options)
    for value, age in months.items():
        if abs(age - round(age)) > 0.05:
            raise InputError(f"{places[value]}: {text(value)!r} is not a whole number of months")
    return [round(months[record.development]) for record in records]


def _from_valuations(records: Sequence[Record], dates: Mapping[Cell, periods.Moment], origins: Origins) -> list[int]:
    """The first of a month may close the period before it, name its own month, or open the period that it names."""
    ends = {value: at.start + (0 if at.day == 1 else at.months) for value, at in dates.items()}
    ages = [ends[record.development] - origins.starts[record.origin] for record in records]
    if {at.day for at in dates.values()} != {1}:
        return ages
    youngest = min((age for age, record in zip(ages, records, strict=True) if _has_amount(record)), default=1)
    step = math.gcd(12, *(age - youngest for age in ages))
    shift = step if youngest == 0 else 1 if (youngest + 1) % 3 == 0 and step > 1 else 0
    return [age + shift for age in ages]


def _from_lags(
    records: Sequence[Record], lags: Mapping[Cell, tuple[float, int | None]], origins: Origins, options: ReadOptions
) -> dict[Cell, float]:
    numbers = sorted({number for number, _ in lags.values()})
    gaps = Counter(round(b - a, 6) for a, b in itertools.pairwise(numbers))
    step = min(gaps, key=lambda gap: (-gaps[gap], gap), default=numbers[0] or 1)
    if options.development_unit:
        unit = UNIT_MONTHS[options.development_unit]
    elif step in (3, 6, 12):
        unit = 1
    elif step < 1:
        unit = 12
    else:
        named = next((unit for _, unit in lags.values() if unit), None)
        unit = named or _unit_from_shape(records, lags, origins)
    from_zero = step * unit if numbers[0] == 0 else 0
    return {value: number * unit + from_zero for value, (number, _) in lags.items()}


def _unit_from_shape(records: Sequence[Record], lags: Mapping[Cell, tuple[float, int | None]], origins: Origins) -> int:
    """The unit of plain lags that puts most origins' last amounts on one diagonal; in a tie, the usual one."""
    last: dict[int, float] = {}
    for record in filter(_has_amount, records):
        start = origins.starts[record.origin]
        last[start] = max(last.get(start, 0), lags[record.development][0])
    table = records[0].table
    heading = words(table.heading(table.columns["development"])) if "development" in table.columns else []
    usual = next((UNIT_WORDS[word] for word in heading if word in UNIT_WORDS), origins.months)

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


def _has_amount(record: Record) -> bool:
    return isinstance(record.amount, float) and record.amount != 0
