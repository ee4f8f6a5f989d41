"""Years, quarters, months, dates and ages as people write them. Time is in months from the start of year 0."""

import calendar
import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from runoff.errors import InputError
from runoff.intake.grid import Cell, text
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions, option

MONTHS = {
    name: number
    for number, name in enumerate(
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"], 1
    )
}
YEAR, MONTH = r"(?P<year>(?:19|20|21)\d\d)", r"(?P<month>0?[1-9]|1[0-2])"
NAME = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*\.?"
SHORT_YEAR, GAP = r"(?P<year>(?:19|20|21)?\d\d)", r"[ ./_-]?"
FORMS = [
    re.compile(pattern)
    for pattern in (
        rf"{YEAR}",
        rf"{YEAR}(?:{GAP}q|[ -]qtr ?)?(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4]){GAP}{SHORT_YEAR}",
        rf"(?P<quarter>[1-4])q{GAP}{SHORT_YEAR}",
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
STRADDLING = re.compile(rf"{YEAR}[/-](?:19|20|21)?(\d\d)")
AGE = re.compile(
    r"(?:dev(?:elopment)?|lag|age|d|dy|dq|x|v)?[ ._-]?(?P<before>years?|yr|y|quarters?|qtr|q|months?|m|period)?[ ._-]?"
    r"(?P<number>\d{1,3}(?:[.,]\d+)?)[ _-]?(?P<after>years?|yrs?|y|quarters?|qtrs?|q|months?|mths?|mos?|m)?\.?"
)
EXCEL_DAYS = range(25_000, 80_000)  # 1968 to 2119


@dataclass(frozen=True)
class Moment:
    """A named period, or a day within a month."""

    start: int
    months: int
    day: int | None = None

    @property
    def is_month_end(self) -> bool:
        return self.day is not None and self.day >= min(calendar.monthrange(*_year_month(self.start))[1], 28)


@lru_cache(maxsize=65_536)
def moment(value: Cell, order: str = "dmy") -> Moment | None:
    if isinstance(value, datetime.date):
        return Moment(12 * value.year + value.month - 1, 1, value.day)
    written = _bare(value)
    if written.isdecimal() and int(written) in EXCEL_DAYS:
        return moment(datetime.date(1899, 12, 30) + datetime.timedelta(int(written)))
    if match := SLASHED.fullmatch(written):
        day, month = (match[1], match[2]) if order == "dmy" else (match[2], match[1])
        return _from_parts({"year": match["year"], "month": month, "day": day})
    return next((_from_parts(match.groupdict()) for form in FORMS if (match := form.fullmatch(written))), None)


@lru_cache(maxsize=65_536)
def age(value: Cell) -> tuple[float, int | None] | None:
    """A lag or an age, with the months in its unit if it names one."""
    match = AGE.fullmatch(text(value).casefold())
    if not match:
        return None
    unit = (match["before"] or match["after"] or " ")[0]
    return float(match["number"].replace(",", ".")), {"y": 12, "q": 3, "m": 1}.get(unit)


def is_period(value: Cell) -> bool:
    return bool(moment(value) or moment(value, "mdy") or STRADDLING.fullmatch(_bare(value)))


def is_origin(value: Cell) -> bool:
    return is_period(value) or re.fullmatch(r"\d{1,3}", _bare(value)) is not None


def moments(places: Mapping[Cell, str], options: ReadOptions) -> dict[Cell, Moment]:
    """Read a column's periods or dates with one order of day and month. `places` says where each value stands."""
    readings = [
        {value: moment(value, order) for value in places}
        for order in ([options.dates] if options.dates else ["dmy", "mdy"])
    ]
    whole = [{value: at for value, at in reading.items() if at} for reading in readings if all(reading.values())]
    if not whole:
        best = max(readings, key=lambda reading: sum(map(bool, reading.values())))
        value = next(value for value, at in best.items() if not at)
        raise InputError(f"{places[value]}: {text(value)!r} is not a year, quarter, month or date like the others")
    if len(whole) == 2 and whole[0] != whole[1]:
        # Periods start on the same day of different months: 01/04 and 01/07 are April and July.
        regular = [reading for reading in whole if {at.day for at in reading.values()} == {1}]
        if len(regular) != 1 or len({at.start for at in regular[0].values()}) < 2 or _one_a_year(regular[0]):
            value = next(value for value in places if whole[0][value] != whole[1][value])
            raise InputError(
                f"{places[value]}: {value!r} could be day first or month first ({option('dates', 'dmy or mdy')})"
            )
        return regular[0]
    return whole[0]


@dataclass(frozen=True)
class Origins:
    starts: Mapping[Cell, int]
    months: int

    def label(self, start: int) -> str:
        year, month = _year_month(start)
        if year < 1000:  # numbered origins
            return str(start // self.months)
        if (month - 1) % self.months or self.months == 1:
            return f"{year}-{month:02}"
        return {12: f"{year}", 6: f"{year}H{(month + 5) // 6}", 3: f"{year}Q{(month + 2) // 3}"}[self.months]


def origins(places: Mapping[Cell, str], options: ReadOptions) -> Origins:
    stated = UNIT_MONTHS[options.origin_unit] if options.origin_unit else None
    if not any(map(is_period, places)):
        numbers = {value: int(_bare(value)) for value in places}
        if max(numbers.values()) - min(numbers.values()) > 3 * len(numbers) + 20:
            raise InputError(
                f"{next(iter(places.values()))}: write the origins with four-digit years, or number them in order"
            )
        return Origins({value: number * (stated or 12) for value, number in numbers.items()}, stated or 12)
    spans = {value: match for value in places if (match := STRADDLING.fullmatch(_bare(value)))}
    if len(spans) == len(places) and all(int(m[2]) == (int(m["year"]) + 1) % 100 for m in spans.values()):
        return Origins({value: 12 * int(match["year"]) for value, match in spans.items()}, 12)
    read = moments(places, options)
    first = next(iter(read.values()))
    if odd := [value for value, at in read.items() if at.months != first.months]:
        raise InputError(f"{places[odd[0]]}: origin {text(odd[0])!r} is of another length than the first origin")
    step = math.gcd(*(at.start - first.start for at in read.values()))
    months = first.months if first.months > 1 else stated or math.gcd(step, 12)
    if months not in UNIT_MONTHS.values() or step % months or stated not in (None, months):
        units = options.origin_unit or "years, half-years, quarters or months"
        raise InputError(f"{next(iter(places.values()))}: the origins are not {units} apart")
    if first.months == 1 and len({(at.start, at.day) for at in read.values()}) > len(
        {at.start for at in read.values()}
    ):
        raise InputError(
            f"{next(iter(places.values()))}: several origins fall in one month; group claims by period first"
        )
    names_the_end = first.months == 1 and (first.is_month_end or (first.start + 1) % months == 0)
    return Origins({value: at.start + (1 - months if names_the_end else 0) for value, at in read.items()}, months)


def end_of(period: str, grain: Origins, options: ReadOptions) -> int:
    """The valuation date that `--as-of` names."""
    if max(grain.starts.values()) < 12_000:
        if not period.isdecimal() or int(period) >= 1000:
            raise InputError(f"as-of: the origins are numbered, so give a period's number, not {period!r}")
        return (int(period) + 1) * grain.months
    at = moments({period: "as-of"}, options)[period]
    return at.start if at.day == 1 else at.start + at.months


def date_label(valuation: int, origin_months: int) -> str:
    year, month = _year_month(valuation - 1)
    if year < 1000:
        return f"the end of period {(valuation - 1) // origin_months}"
    return f"{year}-{month:02}-{calendar.monthrange(year, month)[1]}"


def _one_a_year(reading: Mapping[Cell, Moment]) -> bool:
    return len({at.start % 12 for at in reading.values()}) == 1


def _year_month(start: int) -> tuple[int, int]:
    return start // 12, start % 12 + 1


def _bare(value: Cell) -> str:
    """Without a prefix such as `AY`, a time of day, a year's thousands separator, or the `.0` of a whole number."""
    written = re.sub(r"^([12])[,. ](?=[09]\d\d$)", r"\1", text(value).casefold())
    return re.sub(
        r"^(ay|uwy|uy|py|cy|fy|ye)[ _-]?(?=\d)|[ t]\d\d?:\d\d[\d:.+z -]*(am|pm)?$|(?<=\d)[.,]0+$", "", written
    )


def _from_parts(parts: Mapping[str, str | None]) -> Moment | None:
    year = int(parts["year"] or 0)
    year += 0 if year > 99 else 2000 if year < 60 else 1900
    for name, months in (("quarter", 3), ("half", 6)):
        if number := parts.get(name):
            return Moment(12 * year + months * (int(number) - 1), months)
    if not (parts.get("month") or parts.get("name")):
        return Moment(12 * year, 12)
    month = int(parts.get("month") or MONTHS[parts["name"] or ""])
    day = None if parts.get("day") is None else int(parts["day"] or 0)
    if not 1 <= month <= 12 or (day is not None and not 1 <= day <= calendar.monthrange(year, month)[1]):
        return None
    return Moment(12 * year + month - 1, 1, day)
