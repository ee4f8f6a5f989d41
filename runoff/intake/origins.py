"""A column of origins as periods of one length."""

import calendar
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.grid import Cell, text
from runoff.intake.headers import words
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions, option

NUMBERED = 12_000  # origins that start before year 1000 are numbers, and not dates
MID_YEAR = 7


@dataclass(frozen=True)
class Origins:
    starts: Mapping[Cell, int]
    months: int
    split: bool = False  # written as 2023/24

    @property
    def numbered(self) -> bool:
        return max(self.starts.values()) < NUMBERED

    def label(self, start: int) -> str:
        return origin_label(start, self.months, self.split)


def origin_label(start: int, months: int, split: bool = False) -> str:
    year, month = periods.year_month(start)
    if start < NUMBERED:
        return str(start // months)
    if split and months == 12 and month > 1:
        return f"{year}/{(year + 1) % 100:02}"
    if (month - 1) % months or months == 1:
        return f"{year}-{month:02}"
    return {12: f"{year}", 6: f"{year}H{(month + 5) // 6}", 3: f"{year}Q{(month + 2) // 3}"}[months]


def read_origins(
    places: Mapping[Cell, str],
    options: ReadOptions,
    notes: list[str],
    unit: int | None = None,
    valuations: Collection[Cell] = (),
    heading: str = "",
) -> Origins:
    """`places` says where each value stands, and `unit` what a heading says of the months in one origin."""
    stated, where = UNIT_MONTHS.get(options.origin_unit or ""), next(iter(places.values()))
    years = {value: periods.split_year(value) for value in places}
    if not any(map(periods.is_period, places)):
        return _numbered(places, stated or unit or 12)
    if all(years.values()):
        month = options.year_start or _year_start(where, valuations, notes)
        return Origins({value: 12 * (year or 0) + month - 1 for value, year in years.items()}, 12, split=True)
    read = periods.moments(places, options, stated or unit)
    first = next(iter(read.values()))
    if odd := [value for value, at in read.items() if at.months != first.months]:
        raise InputError(f"{places[odd[0]]}: origin {text(odd[0])!r} is of another length than the first origin")
    ends = _ends(valuations)
    if (
        first.months == 12
        and all(text(value).casefold().startswith("fy") for value in places)
        and any(e % 12 for e in ends)
    ):
        month = options.year_start or _year_start(where, valuations, notes)
        named_by_its_end = max(at.start for at in read.values()) + month - 1 >= max(ends)
        return Origins(
            {value: at.start + month - 1 - 12 * named_by_its_end for value, at in read.items()}, 12, split=True
        )
    if first.months == 12 and options.year_start:
        return Origins({value: at.start + options.year_start - 1 for value, at in read.items()}, 12, split=True)
    step = math.gcd(*(at.start - first.start for at in read.values()))
    months = first.months if first.months > 1 else stated or math.gcd(step, 12)
    if months not in UNIT_MONTHS.values() or step % months or stated not in (None, months):
        units = options.origin_unit or "years, half-years, quarters or months"
        raise InputError(f"{where}: the origins are not {units} apart")
    if len({(at.start, at.day) for at in read.values()}) > len({at.start for at in read.values()}):
        raise InputError(
            f"{where}: several origins fall in one month; if these are claims, say so ({option('listing', '')})"
        )
    names_the_end = first.months == 1 and (first.is_month_end or (first.start + 1) % months == 0)
    names_the_end = names_the_end and not {"start", "begin"} & set(words(heading))
    starts = {value: at.start + (1 - months if names_the_end else 0) for value, at in read.items()}
    return Origins(starts, months, split=bool(options.year_start))


def end_of(period: str, grain: Origins, options: ReadOptions, name: str = "as-of") -> int:
    """The valuation date that an option names."""
    if grain.numbered:
        if not period.isdecimal() or int(period) >= 1000:
            raise InputError(f"{name}: the origins are numbered, so give a period's number, not {period!r}")
        return (int(period) + 1) * grain.months
    if grain.split and (year := periods.split_year(period)):
        return 12 * (year + 1) + min(grain.starts.values()) % 12
    at = periods.moments({period: name}, options)[period]
    return at.end


def _numbered(places: Mapping[Cell, str], months: int) -> Origins:
    numbers = {value: periods.number(value) for value in places}
    if max(numbers.values()) - min(numbers.values()) > 3 * len(numbers) + 20:
        raise InputError(
            f"{next(iter(places.values()))}: write the origins with four-digit years, or number them in order"
        )
    return Origins({value: number * months for value, number in numbers.items()}, months)


def _year_start(where: str, valuations: Collection[Cell], notes: list[str]) -> int:
    """Split years start after the month in which they are valued. With only ages, the month changes no amount."""
    settle = option("year_start", "MONTH")
    months = [end % 12 + 1 for end in _ends(valuations)]
    month = max(months, key=months.count, default=MID_YEAR)
    if month == 1 or 2 * months.count(month) < len(months):
        raise InputError(f"{where}: the valuation dates do not show in which month these years start ({settle})")
    notes.append(f"The origin years were taken to start in {calendar.month_name[month]} ({settle}).")
    return month


def _ends(valuations: Collection[Cell]) -> list[int]:
    dated = (value for value in valuations if not periods.split_year(value))
    return [at.end for value in dated if (at := periods.moment(value) or periods.moment(value, "mdy"))]
