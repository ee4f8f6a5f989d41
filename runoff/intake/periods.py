"""Years, quarters, months, dates and ages are parsed here, as people write them.

Time is counted in months from the start of year 0.
"""

import calendar
import contextlib
import datetime
import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from runoff.errors import InputError
from runoff.intake.grid import Cell, text
from runoff.intake.read_options import UNIT_MONTHS
from runoff.intake.time_zones import meant_day

DateOrder = Literal["dmy", "mdy"]
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
NUMBERED = 12_000  # origins that start before year 1000 are numbers, and not dates
ORIGIN_N = 100  # the number of the origin `N` in a template, so that `N-14` has a positive one
EXCEL_DAYS = range(25_000, 80_000)  # 1968 to 2119
EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
LAST_CLOSING_DAY = 6  # a valuation dated this early in a month is of the month before
SHORTEST_MONTH_DAYS = 28
FIRST_SHORT_YEAR = 60  # two-digit years run from 1960 to 2059

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
YEAR = r"(?P<year>(?:19|20|21)\d\d)"
SHORT_YEAR = r"(?P<year>(?:19|20|21)?\d\d)"
MONTH = r"(?P<month>0?[1-9]|1[0-2])"
NAME = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*\.?"
GAP = r"[ ./_-]?"
FORMS = [
    re.compile(pattern)
    for pattern in (
        rf"{YEAR}",
        rf"{YEAR}(?:{GAP}[qt]|[ -]qtr ?)?(?P<quarter>[1-4])",
        rf"[qt](?P<quarter>[1-4]){GAP}{SHORT_YEAR}",
        rf"(?P<quarter>[1-4])[qt]{GAP}{SHORT_YEAR}",
        r"(?P<year>\d\d)q(?P<quarter>[1-4])",
        rf"{YEAR}{GAP}[hs](?P<half>[12])",
        rf"h(?P<half>[12]){GAP}{YEAR}",
        rf"{YEAR}(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)?",
        rf"{YEAR}[/.m-]{MONTH}(?:[/.-](?P<day>[0-3]?\d))?",
        rf"{MONTH}[/.-]{YEAR}",
        rf"(?:(?P<day>[0-3]?\d){GAP})?{NAME}{GAP}{SHORT_YEAR}",
        rf"{NAME} (?P<day>[0-3]?\d),? {YEAR}",
        rf"{YEAR}{GAP}{NAME}",
    )
]
SLASHED = re.compile(rf"(\d\d?)[/.-](\d\d?)[/.-]{SHORT_YEAR}")
STRADDLING = re.compile(rf"{SHORT_YEAR} ?[/\u2013-] ?(?:19|20|21)?(\d\d)")
INSTANT = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:[\d.]+)?(Z|\+00:?(00)?)")
# What may stand round a period without changing it.
DECORATIONS = re.compile(
    r"^as (at|of) |^(ay|uwy|uy|py|cy|fy|ye)[ _-]?(?=\d)"
    r"|^\d\d?\. +(?=\d{4}\b)|(?<=\d) ?\.{2,}[. ]*$"  # a form's line number, and its leader dots
    r"|(?<=\d) ?(\*+|unaudited|\((unaudited|restated|[a-z1-9])\))$"
    r"|[ t]\d\d?:\d\d[\d:.+z -]*(am|pm)?$|(?<=\d)[.,]0+$"  # a time of day, and the decimals of a whole number
)
AGE = re.compile(
    r"(?:dev(?:elopment)?|lag|age|d|dy|dq|x|v)?[ ._-]?(?P<before>years?|yr|y|quarters?|qtr|q|months?|m|period)?[ ._-]?"
    r"(?:(?P<lower>\d{1,3}) ?(?:-|\u2013|to) ?)?(?P<number>\d{1,3}(?:[.,]\d+)?)"
    r"[ _-]?(?P<after>years?|yrs?|y|quarters?|qtrs?|q|months?|mths?|mos?|m)?\.?(?: ?&? ?\+)?"
)
COUNTING = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen",
    "un deux trois quatre cinq six sept huit neuf dix",
    "ein zwei drei vier fünf sechs sieben acht neun zehn",
    "un dos tres cuatro cinco seis siete ocho nueve diez",
    "un due tre quattro cinque sei sette otto nove dieci",
)
NUMBERS = {word: str(number) for words in COUNTING for number, word in enumerate(words.split(), 1)}
LATER = re.compile(
    r"(?P<count>\w+) (?:years?|ans?|années?|jahre?|años?|ann[oi]) (?:later|après|plus tard|später|después|dopo)"
    r"|(?P<months>\d+) months later|after (?P<after>\w+) years?|n ?\+ ?(?P<plus>\d+)"
)
AT_THE_END = re.compile(
    r"(\D* )?(end of|year[ -]end)\D*|([àa] la fin|en fin|am ende|al final|alla fine) \D*|(initial|original) estimate|n"
    r"|(in (the )?)?year of (accident|loss)|(same|current) year"
)


@dataclass(frozen=True)
class Moment:
    """A period of so many `months` from `start`, or a `day` within the month `start`."""

    start: int
    months: int
    day: int | None = None

    @property
    def end(self) -> int:
        """The valuation date that it stands for."""
        if self.day is not None and self.day <= LAST_CLOSING_DAY:
            return self.start
        return self.start + self.months

    @property
    def is_month_end(self) -> bool:
        return self.day is not None and self.day >= SHORTEST_MONTH_DAYS

    def decoded(self, months: int) -> "Moment":
        """Take the month as the number of a period of this length, so that 202203 is the third quarter."""
        position = self.start % 12
        return Moment(self.start - position + position * months, months)


class Age(NamedTuple):
    """A lag or an age. `months` is the length of its unit, if it names one; `lower` is the 12 of `12-24`."""

    number: float
    months: int | None = None
    lower: int | None = None


@lru_cache(maxsize=65_536)
def moment(value: Cell, order: DateOrder = "dmy") -> Moment | None:
    """Parse a period or a date."""
    if isinstance(value, datetime.date):
        return Moment(12 * value.year + value.month - 1, 1, value.day)
    if isinstance(value, str) and INSTANT.fullmatch(value):
        with contextlib.suppress(ValueError):
            return moment(meant_day(datetime.datetime.fromisoformat(value)))
    written = _undecorated(value)
    if written.isdecimal() and len(written) == len(str(EXCEL_DAYS.stop)) and int(written) in EXCEL_DAYS:
        return moment(EXCEL_DAY_ZERO + datetime.timedelta(int(written)))
    if match := SLASHED.fullmatch(written):
        day, month = match.group(1, 2) if order == "dmy" else match.group(2, 1)
        return _from_parts({"year": match["year"], "month": month, "day": day})
    for form in FORMS:
        if match := form.fullmatch(written):
            return _from_parts(match.groupdict())
    return None


def any_moment(value: Cell) -> Moment | None:
    """Parse a period or a date before the order of day and month is known."""
    return moment(value) or moment(value, "mdy")


@lru_cache(maxsize=65_536)
def age(value: Cell) -> Age | None:
    """Parse a lag or an age, such as `2`, `24 months`, `12-24` or `one year later`."""
    written = re.sub(r"^[-\u2013\u2014] ?(?=.*[a-z])|[:*¹²³]+$", "", text(value).casefold())
    if later := LATER.fullmatch(written):
        word = later[later.lastgroup or 0]
        count = NUMBERS.get(word, word)
        if not count.isdecimal():
            return None
        years = int(count) / 12 if later["months"] else int(count)
        return Age(years if later["after"] else years + 1, 12)  # "later" counts from the end of the origin year
    if match := AGE.fullmatch(written):
        unit = (match["before"] or match["after"] or "")[:1]
        lower = int(match["lower"]) if match["lower"] else None
        return Age(float(match["number"].replace(",", ".")), {"y": 12, "q": 3, "m": 1}.get(unit), lower)
    return Age(1, 12) if AT_THE_END.fullmatch(written) else None


def origin_number(value: Cell) -> int | None:
    """Parse an origin that is numbered, as `7` or `N-3`."""
    written = _undecorated(value)
    if re.fullmatch(r"\d{1,3}", written):
        return int(written)
    if match := re.fullmatch(r"n(?: ?[-\u2013] ?(\d\d?))?", written):
        return ORIGIN_N - int(match[1] or 0)
    return None


def split_year(value: Cell) -> int | None:
    """Give 2023 for `2023/24`."""
    match = STRADDLING.fullmatch(_undecorated(value))
    if not match:
        return None
    year = _full_year(int(match["year"]))
    return year if int(match[2]) == (year + 1) % 100 else None


@lru_cache(maxsize=65_536)
def is_period(value: Cell) -> bool:
    return bool(any_moment(value) or split_year(value))


def is_development(value: Cell) -> bool:
    return age(value) is not None or is_period(value)


def is_origin(value: Cell) -> bool:
    return is_period(value) or origin_number(value) is not None


def rough_start(value: Cell, order: DateOrder = "dmy") -> int | None:
    """Say about when a period starts, before its column has been read as a whole."""
    if period := moment(value, order) or any_moment(value):
        return period.start
    year = split_year(value)
    return 12 * year if year else None


def joined(parts: Sequence[Cell]) -> Cell:
    """Make one label of several cells, such as a year and a quarter."""
    filled = [part for part in parts if part != ""]
    if len(filled) < 2:
        return filled[0] if filled else ""
    year, *rest = sorted(map(text, filled), key=lambda part: not re.fullmatch(YEAR, part))
    if len(rest) == 1 and rest[0].isdecimal():
        return f"{year}-{rest[0]:0>2}"
    return " ".join([year, *rest])


def are_regular(values: Sequence[Cell]) -> bool:
    """Tell whether these could head a run of ages or of periods, as a row of amounts could not."""
    lags = [lag.number for lag in map(age, values) if lag]
    if len(lags) == len(values):
        gaps = {round(after - before, 6) for before, after in itertools.pairwise(lags)}
        return len(gaps) == 1 and 0 not in gaps
    if not all(map(is_period, values)):
        return False
    years = [12 * year for year in map(split_year, values) if year]
    if len(years) == len(values):
        return _step_evenly(years)
    return any(_step_evenly([rough_start(value, order) or 0 for value in values]) for order in ORDERS)


def possible_orders(values: Collection[Cell]) -> list[DateOrder]:
    """List the orders of day and month that suit these dates best. It is empty if the order makes no difference."""
    by_order = {order: [moment(value, order) for value in values] for order in ORDERS}
    if by_order["dmy"] == by_order["mdy"]:
        return []
    failures = {order: dates.count(None) for order, dates in by_order.items()}
    orders = [order for order in ORDERS if failures[order] == min(failures.values())]
    # Periods start on the first of different months, so 01/04 and 01/07 are April and July.
    for order in orders:
        days = [date for date in by_order[order] if date and date.day]
        if {date.day for date in days} == {1} and len({date.start % 12 for date in days}) > 1:
            return [order]
    return orders


def coded_months(values: Collection[Cell], unit: int | None = None) -> int | None:
    """Give 3 if labels such as 202203 count quarters, or 6 for half-years, by their run or by a stated `unit`."""
    read = [period for period in map(moment, values) if period]
    is_plain = not any(re.search("[a-z]", _undecorated(value)) for value in values)
    if not read or not is_plain or any(period.months > 1 or period.day for period in read):
        return None
    codes = {period.start % 12 for period in read}
    years = {period.start // 12 for period in read}
    for months in (6, 3):
        every_code = set(range(12 // months))
        is_shown = unit is None and codes == every_code and len(years) > 1
        if is_shown or (unit == months and codes <= every_code and len(codes) > 1):
            return months
    return None


def moments(values: Collection[Cell], where: str, order: DateOrder | None = None) -> dict[Cell, Moment]:
    """Parse the periods of a small table or an option, which stand at `where`."""
    orders = [order] if order else possible_orders(values)
    read = {}
    for value in values:
        period = moment(value, orders[0] if orders else "dmy")
        if period is None:
            raise InputError(f"{where}: {text(value)!r} is not a year, quarter, month or date like the others")
        if len(orders) > 1 and period != moment(value, orders[1]):
            raise InputError(f"{where}: {value!r} could be day first or month first; write it year first")
        read[value] = period
    months = coded_months(values)
    return {value: period.decoded(months) for value, period in read.items()} if months else read


def date_label(valuation: int, origin_months: int) -> str:
    """Write a valuation date as the last day of its month, or for numbered origins as the end of a period."""
    if valuation <= NUMBERED:
        return f"the end of period {(valuation - 1) // origin_months}"
    year, month = year_month(valuation - 1)
    return f"{year}-{month:02}-{calendar.monthrange(year, month)[1]}"


def year_month(start: int) -> tuple[int, int]:
    return start // 12, start % 12 + 1


def _step_evenly(starts: list[int]) -> bool:
    """Tell whether these run one way, and mostly by a year, half, quarter or month."""
    steps = [after - before for before, after in itertools.pairwise(starts)]
    usual_steps = sum(abs(step) in UNIT_MONTHS.values() for step in steps)
    return bool(steps) and (min(steps) > 0 or max(steps) < 0) and 2 * usual_steps >= len(steps)


@lru_cache(maxsize=65_536)
def _undecorated(value: Cell) -> str:
    without_separator = re.sub(r"^([12])[,. ](?=[09]\d\d$)", r"\1", text(value).casefold())  # as in 2,019
    return DECORATIONS.sub("", DECORATIONS.sub("", without_separator))


def _full_year(year: int) -> int:
    if year > 99:
        return year
    return year + (2000 if year < FIRST_SHORT_YEAR else 1900)


def _from_parts(parts: Mapping[str, str | None]) -> Moment | None:
    """Make a moment of the groups that a pattern matched. It is None if there is no such day."""
    year = _full_year(int(parts["year"] or 0))
    for name, months in (("quarter", 3), ("half", 6)):
        if position := parts.get(name):
            return Moment(12 * year + months * (int(position) - 1), months)
    if month_name := parts.get("name"):
        month = MONTHS.index(month_name) + 1
    elif month_number := parts.get("month"):
        month = int(month_number)
    else:
        return Moment(12 * year, 12)
    written_day = parts.get("day")
    day = int(written_day) if written_day else None
    if not 1 <= month <= 12 or (day is not None and not 1 <= day <= calendar.monthrange(year, month)[1]):
        return None
    return Moment(12 * year + month - 1, 1, day)
