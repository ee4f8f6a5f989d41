"""How a table's labels of origins and development run is worked out here: their kind, their unit and any shift."""

import calendar
import itertools
import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from runoff.intake import periods
from runoff.intake.apply.figures import Figure
from runoff.intake.apply.timing import origin_starts
from runoff.intake.grid import Cell, text
from runoff.intake.periods import NUMBERED, ORIGIN_N, Age, DateOrder, Moment
from runoff.intake.propose.headings import months_in
from runoff.intake.read_options import UNIT_MONTHS, UNIT_NAMES, ReadOptions, option
from runoff.intake.reading.entries import Development, Origins, Timing
from runoff.intake.reading.view import View
from runoff.intake.words import words

Starts = Mapping[Any, int]  # the first month of each label of an origin
JULY = 7  # in which split years start, if nothing says
FEWEST_ORIGINS = 3  # to show a diagonal
MOST_NUMBERS_MISSING = 20  # beyond a few for each origin; more suggests years of two digits


@dataclass(frozen=True)
class Clues:
    """What there is to go on, beside the labels themselves. `labels` are the table's titles and the like."""

    view: View
    labels: Sequence[str]
    options: ReadOptions
    notes: list[str]

    @property
    def order(self) -> DateOrder:
        return self.view.table.dates or "dmy"

    def stated_months(self, axis: str) -> int | None:
        """Give the months in one period of `origin` or `development`, if an option says."""
        return UNIT_MONTHS.get(getattr(self.options, f"{axis}_unit") or "")

    def named_months(self, axis: str) -> int | None:
        """Give the same, if the headings or titles say. A corner of one word speaks only of the origins."""
        view = self.view
        headings = [view.heading(column) for column in (view.side if view.across else view.having(axis))]
        if view.across and axis == "development":
            headings = [heading for heading in headings if len(heading.split()) > 1]
        in_headings = min(filter(None, (months_in(heading, axis) for heading in headings)), default=None)
        return in_headings or next(filter(None, (months_in(label, axis) for label in self.labels[1:])), None)


def timing_of(figures: Sequence[Figure], clues: Clues, known: Origins | None) -> Timing:
    """Work out the timing of one line. `known` is that of the same labels of origins in another table."""
    figures = [figure for figure in figures if figure.origin is not None]
    first_figures = {figure.origin: figure for figure in reversed(figures) if figure.origin is not None}
    labels = [label for label in reversed(first_figures) if periods.is_origin(label)]
    aged = [figure for figure in figures if figure.development != "" and figure.origin in labels]
    origins = clues.view.table.origins or origins_of(labels, aged, clues, known)
    if not aged or clues.view.table.development:
        return Timing(origins=origins, development=clues.view.table.development)
    starts = origin_starts(labels, origins, clues.order, lambda label: first_figures[label].where_labelled("origin"))
    return Timing(origins=origins, development=_development(aged, starts, origins, clues))


def origins_of(labels: list[Cell], figures: Sequence[Figure], clues: Clues, known: Origins | None = None) -> Origins:
    dated = [label for label in labels if periods.is_period(label)]
    if 2 * len(dated) <= len(labels):
        return _numbered_origins(labels, figures, clues, known)
    if known and (known.split or len(dated) == 1):
        return known
    valuations = {figure.development for figure in figures if not periods.split_year(figure.development)}
    ends = [date.end for date in map(periods.any_moment, valuations) if date]
    if all(map(periods.split_year, dated)):
        return Origins(unit="years", shift=_first_month(ends, clues) - 1, split=True)
    stated = clues.stated_months("origin")
    if months := periods.coded_months(dated, stated or clues.named_months("origin")):
        return Origins(unit=UNIT_NAMES[months], coded=True)
    read = [period for label in dated if (period := periods.moment(label, clues.order))]
    length = Counter(period.months for period in read).most_common(1)[0][0] if read else 1
    is_financial = all(text(label).casefold().startswith("fy") for label in dated) and any(end % 12 for end in ends)
    if length == 12 and is_financial:
        shift = _first_month(ends, clues) - 1
        is_named_by_its_end = max(period.start for period in read) + shift >= max(ends)
        return Origins(unit="years", shift=shift - 12 if is_named_by_its_end else shift, split=True)
    if length == 12 and clues.options.year_start:
        return Origins(unit="years", shift=clues.options.year_start - 1, split=True)
    if length > 1 or not read:
        return Origins(unit=UNIT_NAMES[stated or length])
    return _origins_by_date(read, stated, clues)


def _origins_by_date(dates: list[Moment], stated: int | None, clues: Clues) -> Origins:
    """Origins that are months or days stand for the periods between them, which they may start or end."""
    view = clues.view
    first = dates[0]
    months = stated or math.gcd(12, *(date.start - first.start for date in dates))
    if months not in UNIT_NAMES:
        raise view.question(f"{view.grid.source}: the origins are not years, half-years, quarters or months apart")
    says_start = {"start", "begin"} & {word for column in view.side for word in words(view.heading(column))}
    names_the_end = (first.is_month_end or (first.start + 1) % months == 0) and not says_start
    shift = 1 - months if names_the_end else 0
    return Origins(unit=UNIT_NAMES[months], shift=shift, split=bool(clues.options.year_start))


def _numbered_origins(labels: list[Cell], figures: Sequence[Figure], clues: Clues, known: Origins | None) -> Origins:
    view = clues.view
    numbers = [number for number in map(periods.origin_number, labels) if number is not None]
    if numbers and max(numbers) - min(numbers) > 3 * len(numbers) + MOST_NUMBERS_MISSING:
        raise view.question(f"{view.grid.source}: write the origins with four-digit years, or number them in order")
    months = clues.stated_months("origin") or clues.named_months("origin")
    if known and not months:
        return known
    if any(text(label).casefold().startswith("n") for label in labels):  # N-14 to N, which are years
        return Origins(unit="years", shift=12 * (1 - min(numbers, default=ORIGIN_N)))
    months = months or _months_from_shape(figures, clues)
    if not months:
        clues.notes.append(f"The numbered origins were read as years ({option('origin_unit', 'quarters or months')}).")
    return Origins(unit=UNIT_NAMES[months or 12])


def _months_from_shape(figures: Sequence[Figure], clues: Clues) -> int | None:
    """Give the length of numbered origins, from the unit of the ages and how many each origin loses on the last."""
    lags = _lags(figures)
    unit = (_unit_of_labels(lags.values(), clues) or clues.named_months("development")) if lags else None
    if not unit:
        return None
    numbers = {figure.origin: periods.origin_number(figure.origin or 0.0) or 0 for figure in figures}
    last = _extreme_lags(figures, lags, numbers, max)
    lost = Counter(round(unit * (last[w] - last[w + 1])) for w in last if last.get(w + 1, last[w]) != last[w])
    return next((months for months, _ in lost.most_common(1) if months in UNIT_NAMES), None)


def _first_month(valuations: list[int], clues: Clues) -> int:
    """Split years start after the month in which they are valued. With only ages, the month changes no amount."""
    if clues.options.year_start:
        return clues.options.year_start
    settle = option("year_start", "MONTH")
    months = [end % 12 + 1 for end in valuations]
    month = max(months, key=months.count, default=JULY)
    if month == 1 or 2 * months.count(month) < len(months):
        source = clues.view.grid.source
        raise clues.view.question(
            f"{source}: the valuation dates do not show in which month these years start ({settle})"
        )
    clues.notes.append(f"The origin years were taken to start in {calendar.month_name[month]} ({settle}).")
    return month


def _development(figures: Sequence[Figure], starts: Starts, origins: Origins, clues: Clues) -> Development:
    labels = {figure.development for figure in figures}
    origin_months = UNIT_MONTHS[origins.unit]
    first_month = min(starts.values()) % 12
    if all(map(periods.split_year, labels)) and origin_months == 12:
        return Development(kind="valuations", unit="years", shift=first_month)
    if 2 * sum(map(periods.is_period, labels)) > len(labels):
        dates = {label: date for label in labels if (date := periods.moment(label, clues.order))}
        if months := periods.coded_months(
            dates, clues.stated_months("development") or clues.named_months("development")
        ):
            return Development(kind="valuations", unit=UNIT_NAMES[months], coded=True)
        if origins.split and {date.months for date in dates.values()} == {12}:  # named as the origins are
            return Development(kind="valuations", shift=first_month)
        return Development(kind="valuations", shift=_shift_of_dates(figures, dates, starts, origin_months, clues))
    lags = _lags(figures)
    if not lags:
        return Development(kind="ages")  # and each label is then refused by name
    if (shift := _shift_of_numbered_valuations(figures, lags, starts, origin_months)) is not None:
        return Development(kind="valuations", unit=origins.unit, shift=shift)
    unit = _unit_of_labels(lags.values(), clues) or _unit_from_shape(figures, lags, starts, origin_months, clues)
    first = min(lags, key=lambda label: lags[label].number)
    shift = round(_usual_step(lags.values()) * unit) if lags[first].number == 0 else 0
    youngest = max(starts.values())
    if "later" in words(text(first)) and any(f.has_amount and starts[f.origin] == youngest for f in figures):
        # No row is `at the end of the year`, so `later` counts from its start.
        shift = -12 if lags[first].number == 2 else 0
    return Development(kind="ages", unit=UNIT_NAMES[unit], shift=shift)


def _shift_of_dates(
    figures: Sequence[Figure], dates: dict[Cell, Moment], starts: Starts, origin_months: int, clues: Clues
) -> int:
    """The first of a month may close the period before it, name its own month, or open the period that it names."""
    dated = [figure for figure in figures if figure.development in dates]
    ages = [dates[figure.development].end - starts[figure.origin] for figure in dated]
    youngest = min((age for age, figure in zip(ages, dated, strict=True) if figure.has_amount), default=1)
    step = math.gcd(12, *(age - youngest for age in ages))
    days = {date.day for date in dates.values()}
    if days == {1} and youngest == 0:
        return step
    if days == {1} and (youngest + 1) % 3 == 0 and step > 1:
        return 1
    if days == {None} and youngest == 1 and min(step, origin_months) > 1:
        clues.notes.append(
            f"{clues.view.grid.source}: each valuation was read as the end of the {step} months that start with the "
            "month named. If it is that month's end, write the day too."
        )
        return step - 1
    return 0


def _shift_of_numbered_valuations(
    figures: Sequence[Figure], lags: dict[Cell, Age], starts: Starts, origin_months: int
) -> int | None:
    """Plain numbers are calendar periods, and not lags, where each origin starts one later than the last."""
    first = _extreme_lags(figures, lags, starts, min)
    if len(first) < FEWEST_ORIGINS:
        return None
    shift, count = Counter(round(start - lag * origin_months) for start, lag in first.items()).most_common(1)[0]
    is_a_century = min(starts.values()) < NUMBERED or shift // origin_months % 100 == 0
    return shift if 2 * count > len(first) and is_a_century else None


def _unit_from_shape(
    figures: Sequence[Figure], lags: dict[Cell, Age], starts: Starts, origin_months: int, clues: Clues
) -> int:
    """Give the unit of plain lags that puts most origins' last amounts on one diagonal; in a tie, the usual one."""
    last = _extreme_lags(figures, lags, starts, max)
    usual = clues.named_months("development") or origin_months
    aligned = {
        unit: max(Counter(start + lag * unit for start, lag in last.items()).values(), default=0) for unit in UNIT_NAMES
    }
    best = max(aligned, key=lambda unit: (aligned[unit], unit == usual))
    if best == usual or aligned[best] < FEWEST_ORIGINS:
        return usual
    if aligned[best] < 2 * aligned[usual]:
        view = clues.view
        from_zero = min(lag.number for lag in lags.values()) == 0
        choices = []
        for unit in (usual, best):
            ages = Development(kind="ages", unit=UNIT_NAMES[unit], shift=unit if from_zero else 0)
            table = view.table.settled("stated", development=ages)
            choices.append(view.choice(f"they count {ages.unit}", option("development_unit", ages.unit), table))
        raise view.question(f"{view.grid.source}: the shape of the triangle does not show what one lag is", choices)
    return best


def _lags(figures: Sequence[Figure]) -> dict[Cell, Age]:
    return {label: lag for label in {figure.development for figure in figures} if (lag := periods.age(label))}


def _extreme_lags(
    figures: Sequence[Figure], lags: dict[Cell, Age], origins: Starts, pick: Callable[[float, float], float]
) -> dict[int, float]:
    """Give each origin's first or last lag with an amount, as `pick` is `min` or `max`. `origins` give the keys."""
    extremes: dict[int, float] = {}
    for figure in figures:
        if figure.has_amount and figure.development in lags:
            lag = lags[figure.development].number
            origin = origins[figure.origin]
            extremes[origin] = pick(extremes.get(origin, lag), lag)
    return extremes


def _usual_step(lags: Collection[Age]) -> float:
    numbers = sorted({lag.number for lag in lags})
    gaps = Counter(round(after - before, 6) for before, after in itertools.pairwise(numbers))
    return min(gaps, key=lambda gap: (-gaps[gap], gap), default=numbers[0] or 1)


def _unit_of_labels(lags: Collection[Age], clues: Clues) -> int | None:
    """Give the months in one lag, where the user or the labels themselves say."""
    if stated := clues.stated_months("development"):
        return stated
    step = _usual_step(lags)
    if step in (3, 6, 9, 12):
        return 1
    return 12 if step < 1 else min((lag.months for lag in lags if lag.months), default=None)
