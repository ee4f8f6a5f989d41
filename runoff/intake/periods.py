"""Years, quarters, months, dates and ages as people write them. Time is in months from the start of year 0."""

import calendar
import contextlib
import datetime
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from runoff.errors import InputError
from runoff.intake.grid import Cell, text
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions, option
from runoff.intake.time_zones import meant_day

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
AGE = re.compile(
    r"(?:dev(?:elopment)?|lag|age|d|dy|dq|x|v)?[ ._-]?(?P<before>years?|yr|y|quarters?|qtr|q|months?|m|period)?[ ._-]?"
    r"(?P<number>\d{1,3}(?:[.,]\d+)?)[ _-]?(?P<after>years?|yrs?|y|quarters?|qtrs?|q|months?|mths?|mos?|m)?\.?"
)
COUNTS = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen",
    "un deux trois quatre cinq six sept huit neuf dix",
    "ein zwei drei vier fünf sechs sieben acht neun zehn",
    "un dos tres cuatro cinco seis siete ocho nueve diez",
    "un due tre quattro cinque sei sette otto nove dieci",
)
NUMBERS = {word: number for words in COUNTS for number, word in enumerate(words.split(), 1)}
LATER = re.compile(
    r"(?P<count>\w+) (?:years?|ans?|années?|jahre?|años?|ann[oi]) (?:later|après|plus tard|später|después|dopo)"
    r"|(?P<months>\d+) months later|after (?P<after>\w+) years?|n ?\+ ?(?P<plus>\d+)"
)
AT_THE_END = re.compile(
    r"(\D* )?(end of|year[ -]end)\D*|([àa] la fin|en fin|am ende|al final|alla fine) \D*|(initial|original) estimate|n"
    r"|(in (the )?)?year of (accident|loss)|(same|current) year"
)
EXCEL_DAYS = range(25_000, 80_000)  # 1968 to 2119


@dataclass(frozen=True)
class Moment:
    """A named period, or a day within a month."""

    start: int
    months: int
    day: int | None = None

    @property
    def end(self) -> int:
        """As a valuation date. One in the first days of a month closes the month before."""
        return self.start + (0 if (self.day or 31) <= 6 else self.months)

    @property
    def is_month_end(self) -> bool:
        return self.day is not None and self.day >= min(calendar.monthrange(*year_month(self.start))[1], 28)


@lru_cache(maxsize=65_536)
def moment(value: Cell, order: str = "dmy") -> Moment | None:
    if isinstance(value, datetime.date):
        return Moment(12 * value.year + value.month - 1, 1, value.day)
    if isinstance(value, str) and INSTANT.fullmatch(value):
        with contextlib.suppress(ValueError):
            return moment(meant_day(datetime.datetime.fromisoformat(value)))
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
    written = re.sub(r"^[-\u2013\u2014] ?(?=.*[a-z])|[:*¹²³]+$", "", text(value).casefold())
    if (later := LATER.fullmatch(written)) and (count := NUMBERS.get(word := next(filter(None, later.groups())), word)):
        return (
            (float(not later["after"]) + int(count) / (12 if later["months"] else 1), 12)
            if str(count).isdecimal()
            else None
        )
    if not (match := AGE.fullmatch(written)):
        return (1.0, 12) if AT_THE_END.fullmatch(written) else None
    unit = (match["before"] or match["after"] or " ")[0]
    return float(match["number"].replace(",", ".")), {"y": 12, "q": 3, "m": 1}.get(unit)


def is_period(value: Cell) -> bool:
    return bool(moment(value) or moment(value, "mdy") or split_year(value))


def is_development(value: Cell) -> bool:
    return age(value) is not None or is_period(value)


def number(value: Cell) -> int:
    """Of an origin that is numbered."""
    return int(_bare(value))


def split_year(value: Cell) -> int | None:
    """2023, for `2023/24`."""
    match = STRADDLING.fullmatch(_bare(value))
    year = _full_year(int(match["year"])) if match else 0
    return year if match and int(match[2]) == (year + 1) % 100 else None


def rough(value: Cell, order: str = "dmy") -> int | None:
    """About when a period starts, before its column has been read as a whole."""
    at = moment(value, order) or moment(value, "mdy")
    return at.start if at else 12 * (split_year(value) or 0) or None


def are_regular(values: Sequence[Cell]) -> bool:
    """Whether these could head a run of ages or of periods, as a row of amounts could not."""
    if len(lags := [lag[0] for value in values if (lag := age(value))]) == len(values):
        gaps = {round(b - a, 6) for a, b in itertools.pairwise(lags)}
        return len(gaps) == 1 and 0 not in gaps
    if not all(map(is_period, values)):
        return False
    years = [12 * year for value in values if (year := split_year(value))]
    readings = [years] if len(years) == len(values) else [[rough(v, o) or 0 for v in values] for o in ("dmy", "mdy")]
    steps = ([b - a for a, b in itertools.pairwise(starts)] for starts in readings)
    return any(
        (min(each) > 0 or max(each) < 0) and 2 * sum(abs(step) in UNIT_MONTHS.values() for step in each) >= len(each)
        for each in steps
        if each
    )


def is_origin(value: Cell) -> bool:
    return is_period(value) or re.fullmatch(r"\d{1,3}", _bare(value)) is not None


def moments(places: Mapping[Cell, str], options: ReadOptions, unit: int | None = None) -> dict[Cell, Moment]:
    """Read a column's periods or dates with one order of day and month. `places` says where each value stands.

    `unit` is the months in a period, if a heading or the user says.
    """
    return _decoded(_in_one_order(places, options), unit)


def _decoded(read: dict[Cell, Moment], unit: int | None) -> dict[Cell, Moment]:
    """202203 is the third quarter, and not March, where the column runs 202203, 202204, 202301."""
    if any(at.months > 1 or at.day or re.search("[a-z]", _bare(value)) for value, at in read.items()):
        return read
    codes, years = {at.start % 12 for at in read.values()}, {at.start // 12 for at in read.values()}
    for months in (6, 3) if unit is None else {unit} & {6, 3}:
        every = set(range(12 // months))
        if (codes == every and len(years) > 1) or (unit and codes <= every and len(codes) > 1):
            return {value: Moment(at.start + at.start % 12 * (months - 1), months) for value, at in read.items()}
    return read


def _in_one_order(places: Mapping[Cell, str], options: ReadOptions) -> dict[Cell, Moment]:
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


def date_label(valuation: int, origin_months: int) -> str:
    year, month = year_month(valuation - 1)
    if year < 1000:
        return f"the end of period {(valuation - 1) // origin_months}"
    return f"{year}-{month:02}-{calendar.monthrange(year, month)[1]}"


def _one_a_year(reading: Mapping[Cell, Moment]) -> bool:
    return len({at.start % 12 for at in reading.values()}) == 1


def year_month(start: int) -> tuple[int, int]:
    return start // 12, start % 12 + 1


def _bare(value: Cell) -> str:
    """Without a prefix such as `AY`, a time of day, a year's thousands separator, or the `.0` of a whole number."""
    written = re.sub(r"^([12])[,. ](?=[09]\d\d$)", r"\1", text(value).casefold())
    written = re.sub(r"^as (at|of) |(?<=\d) ?(\*+|\((unaudited|restated|[a-z1-9])\))$", "", written)
    return re.sub(
        r"^(ay|uwy|uy|py|cy|fy|ye)[ _-]?(?=\d)|[ t]\d\d?:\d\d[\d:.+z -]*(am|pm)?$|(?<=\d)[.,]0+$", "", written
    )


def _full_year(year: int) -> int:
    return year + (0 if year > 99 else 2000 if year < 60 else 1900)


def _from_parts(parts: Mapping[str, str | None]) -> Moment | None:
    year = _full_year(int(parts["year"] or 0))
    for name, months in (("quarter", 3), ("half", 6)):
        if which := parts.get(name):
            return Moment(12 * year + months * (int(which) - 1), months)
    if not (parts.get("month") or parts.get("name")):
        return Moment(12 * year, 12)
    month = int(parts.get("month") or MONTHS[parts["name"] or ""])
    day = None if parts.get("day") is None else int(parts["day"] or 0)
    if not 1 <= month <= 12 or (day is not None and not 1 <= day <= calendar.monthrange(year, month)[1]):
        return None
    return Moment(12 * year + month - 1, 1, day)
