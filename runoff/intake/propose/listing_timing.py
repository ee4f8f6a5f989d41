"""What a listing's dates are is worked out here: days, periods or lags, and in which time zone."""

import calendar
import datetime

import numpy as np

from runoff.core.triangle import Array
from runoff.intake import periods
from runoff.intake.apply.listing import columns
from runoff.intake.grid import Cell
from runoff.intake.periods import NUMBERED
from runoff.intake.propose.timing import Clues, origins_of
from runoff.intake.read_options import UNIT_MONTHS, UNIT_NAMES
from runoff.intake.reading.entries import Development, Origins, Table
from runoff.intake.reading.view import View
from runoff.intake.time_zones import MOST_TIMES_OF_DAY, meant_day


def with_midnight(view: View) -> Table:
    """Tell midnight in another zone, which changes the day, from the hour of a nightly batch, which does not."""
    shifted = {role: _shifted_instants(view, view.having(role)[0]) for role in ("origin", "development")}
    instants = shifted["development"] or shifted["origin"]
    if view.table.midnight is not None or not instants:
        return view.table
    latest = max(instants)
    hours = {instant.hour for instant in instants}
    shows_a_zone = latest.tzinfo is not None or max(hours) - min(hours) == 1  # summer time moves midnight by an hour
    ends_a_month_as_written = bool(shifted["development"]) and _is_month_end(latest.date())
    if ends_a_month_as_written or not (shows_a_zone or shifted["origin"]):
        return view.table.settled("confirmed", midnight=False)
    if shifted["origin"] and (shows_a_zone or _is_month_end(meant_day(latest))):  # no batch stamps an accident
        return view.table.settled("confirmed", midnight=True)
    choices = [
        view.choice(said, f"midnight: {str(is_midnight).lower()}", view.table.settled("stated", midnight=is_midnight))
        for is_midnight, said in ((False, "each date is as written"), (True, "they are midnight in another zone"))
    ]
    raise view.question(f"{view.grid.source}: the dates have times such as {latest}, which may change the day", choices)


def _is_month_end(day: datetime.date) -> bool:
    return day.day == calendar.monthrange(day.year, day.month)[1]


def _shifted_instants(view: View, column: int) -> list[datetime.datetime]:
    """List some of a column's instants, if they have a few times of day that would change the day as midnights."""
    instants = []
    for value in set(columns.sample(view, column)):
        if isinstance(value, str) and periods.INSTANT.fullmatch(value) and periods.moment(value):
            value = datetime.datetime.fromisoformat(value)
        if isinstance(value, datetime.datetime):
            instants.append(value)
    if len({instant.time() for instant in instants}) > MOST_TIMES_OF_DAY:
        return []
    return [instant for instant in instants if meant_day(instant) != instant.date()]


def with_timing(clues: Clues, kept: Array) -> Table:
    view = clues.view
    table = view.table
    origins = columns.dates(view, view.having("origin"))
    if table.origins is None:
        labels = [label for label in origins.present(kept) if periods.is_origin(label)]
        are_dates = all((date := periods.any_moment(label)) and date.months == 1 for label in labels)
        if are_dates and not clues.named_months("origin"):
            table = table.settled("confirmed", origins=Origins(unit="months"))
        else:
            as_on_file = clues.options.model_copy(update={"origin_unit": None})
            table = table.settled("confirmed", origins=origins_of(labels, [], Clues(view, (), as_on_file, clues.notes)))
    if table.development is None:
        view = view.with_table(table)
        table = table.settled("confirmed", development=_development(Clues(view, (), clues.options, clues.notes), kept))
    return table


def _development(clues: Clues, kept: Array) -> Development:
    view = clues.view
    when = columns.dates(view, view.having("development"))
    labels = when.present(kept)
    named = clues.named_months("development")
    lags = {label: int(lag.number) for label in labels if (lag := periods.age(label))}
    if 2 * len(lags) > len(labels):
        return _development_by_lags(clues, kept, when, lags)
    if months := periods.coded_months(labels, named):
        return Development(kind="valuations", unit=UNIT_NAMES[months], coded=True)
    dates = [date for label in labels if (date := periods.moment(label, clues.order))]
    if named and all(date.months == 1 and date.day in (None, 1) and date.start % named == 0 for date in dates):
        # A snapshot on the first of a month closes the month before.
        ends_early = view.table.snapshots and all(date.day for date in dates)
        return Development(kind="valuations", unit=UNIT_NAMES[named], shift=named if ends_early else named - 1)
    return Development(kind="valuations")


def _development_by_lags(clues: Clues, kept: Array, when: columns.Coded, lags: dict[Cell, int]) -> Development:
    """Numbers are lags, unless none is below its origin's own number: then they are calendar periods."""
    view = clues.view
    assert view.table.origins is not None
    origin_months = UNIT_MONTHS[view.table.origins.unit]
    step = int(np.gcd.reduce(list(lags.values())))
    if step in (3, 6, 12):
        unit = 1
    else:
        step = 1
        unit = clues.stated_months("development") or clues.named_months("development") or origin_months
    if step * unit > origin_months:
        where = when.where(next(iter(lags)))
        raise view.question(f"{where}: a listing needs dates here, or lags from origins that are periods")
    origins = columns.dates(view, view.having("origin"))
    starts = {
        label: periods.rough_start(label) or (periods.origin_number(label) or 0) * unit for label in origins.values
    }
    numbers = origins.mapped(starts)[kept] // unit
    century = numbers.min() // 100 * 100 if numbers.max() * unit >= NUMBERED else 0
    are_periods = (when.mapped(lags)[kept] >= numbers - century).all() and len(np.unique(numbers)) > 2
    if are_periods and unit == origin_months:
        return Development(kind="valuations", unit=UNIT_NAMES[unit], shift=int(century) * unit)
    return Development(kind="ages", unit=UNIT_NAMES[unit], shift=step * unit if 0 in lags.values() else 0)
