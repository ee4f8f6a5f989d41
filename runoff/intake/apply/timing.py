"""Labels of origins and development become months here, as the reading says that they run."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.apply.figures import Figure, LineKey
from runoff.intake.grid import Cell, text
from runoff.intake.origins import Grain
from runoff.intake.periods import NUMBERED, DateOrder
from runoff.intake.read_options import UNIT_MONTHS, option
from runoff.intake.reading.entries import Development, Origins, Timing
from runoff.intake.reading.view import View

Where = Callable[[Cell], str]  # names the place of a label, for a message
ROUNDED_MONTHS = 0.05  # an age such as 0.333 years is this near to a whole number of months


class Placed(NamedTuple):
    """A figure at the month in which its origin starts, and at its age. A premium may have no age."""

    start: int
    age: int | None
    figure: Figure


@dataclass(frozen=True)
class Part:
    """What one table gives to one triangle. `prior` has the amounts of prior years, by measure and valuation date."""

    grain: Grain
    placed: list[Placed]
    prior: dict[str, dict[int, float]]


def placed(view: View, key: LineKey, figures: Sequence[Figure]) -> Part:
    """Place one line's figures from one table."""
    table = view.table
    assert table.origins is not None  # a complete reading has them
    timing = table.other_lines.get(key.name) or Timing(origins=table.origins, development=table.development)
    figures = [figure for figure in figures if figure.development != "" or figure.amount != "blank"]
    dated = [figure for figure in figures if figure.origin is not None]
    origins = {figure.origin: figure for figure in reversed(dated) if figure.origin is not None}
    starts = origin_starts(list(origins)[::-1], timing.origins, table.dates, _where(origins, "origin"))
    grain = Grain(min(starts.values(), default=0), UNIT_MONTHS[timing.origins.unit], timing.origins.split)
    require_one_grain(starts, grain, _where(origins, "origin"), table.dates)

    has_age = [figure for figure in figures if figure.measure != "premium" or figure.development != ""]
    labels = {figure.development: figure for figure in reversed(has_age)}
    if timing.development is None:
        months = {}
    else:
        months = development_months(labels, timing.development, table.dates, _where(labels, "development"))
    is_date = timing.development is not None and timing.development.kind == "valuations"

    cells = []
    for figure in dated:
        assert figure.origin is not None
        start = starts[figure.origin]
        age = months.get(figure.development)
        cells.append(Placed(start, age - start if age is not None and is_date else age, figure))
    prior = [figure for figure in figures if figure.origin is None and figure.development in months]
    return Part(grain, cells, _prior_by_date(prior, months, is_date, cells))


def origin_starts(labels: Collection[Cell], origins: Origins, order: DateOrder | None, where: Where) -> dict[Cell, int]:
    """Give the month in which each label's origin starts."""
    months = UNIT_MONTHS[origins.unit]
    starts = {}
    for label in labels:
        period = periods.moment(label, order or "dmy")
        if origins.split and months == 12 and (year := periods.split_year(label)):
            start = 12 * year
        elif period and period.months not in (1, months):
            raise InputError(f"{where(label)}: origin {text(label)!r} is of another length than {origins.unit}")
        elif period:
            start = period.decoded(months).start if origins.coded else period.start
        elif (number := periods.origin_number(label)) is not None:
            start = number * months
        else:
            raise InputError(
                f"{where(label)}: {text(label)!r} is not an origin (a year, quarter, month or date); correct the "
                "row, or list it under `skip`"
            )
        starts[label] = start + origins.shift
    for label, start in starts.items():
        if start < 0 or (start < NUMBERED) != (max(starts.values()) < NUMBERED):
            raise InputError(f"{where(label)}: {text(label)!r} is not a year, quarter, month or date like the others")
    return starts


def require_one_grain(starts: dict[Cell, int], grain: Grain, where: Where, order: DateOrder | None) -> None:
    """Refuse origins that overlap, as the dates of single claims would."""
    first_of_month: dict[int, periods.Moment | None] = {}
    for label, start in starts.items():
        if (start - grain.start) % grain.months:
            raise InputError(f"{where(label)}: the origins are not {grain.months} months apart")
        period = periods.moment(label, order or "dmy")
        other = first_of_month.setdefault(start, period)
        if period and other and period != other:
            raise InputError(
                f"{where(label)}: several origins fall in one month; if these are claims, say so "
                f"({option('listing', '')})"
            )


def development_months(
    labels: Collection[Cell], development: Development, order: DateOrder | None, where: Where, exact: bool = False
) -> dict[Cell, int]:
    """Give each label's age, or its valuation date.

    A date in the first days of a month closes the month before, unless `exact`, as a payment's date is.
    """
    unit = UNIT_MONTHS[development.unit]
    is_date = development.kind == "valuations"
    months = {}
    for label in labels:
        period = periods.moment(label, order or "dmy") if is_date else None
        if is_date and unit == 12 and (year := periods.split_year(label)):
            exact_months: float = 12 * (year + 1)
        elif period:
            period = period.decoded(unit) if development.coded else period
            exact_months = period.start + period.months if exact else period.end
        elif lag := periods.age(label):
            exact_months = (lag.number + is_date) * unit
        else:
            raise InputError(
                f"{where(label)}: {text(label)!r} is not a lag, an age or a valuation date like the others"
            )
        if abs(exact_months - round(exact_months)) > ROUNDED_MONTHS:
            raise InputError(f"{where(label)}: {text(label)!r} is not a whole number of months")
        months[label] = round(exact_months) + development.shift
    for label, month in months.items():
        if is_date and (month < NUMBERED) != (max(months.values()) < NUMBERED):
            raise InputError(f"{where(label)}: {text(label)!r} is not a year, quarter, month or date like the others")
    return months


def _where(first_figures: dict[Cell, Figure], axis: str) -> Where:
    return lambda label: first_figures[label].where_labelled(axis)


def _prior_by_date(
    figures: list[Figure], months: dict[Cell, int], is_date: bool, others: list[Placed]
) -> dict[str, dict[int, float]]:
    """Date the amounts of prior years. Under ages, the last of them is taken to be on the last diagonal."""
    amounts: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for figure in figures:
        if isinstance(figure.amount, float) and figure.measure != "premium":
            amounts[figure.measure][months[figure.development]] += figure.amount
    valuation = max((cell.start + (cell.age or 0) for cell in others if cell.figure.has_amount), default=0)
    return {
        measure: {month + (0 if is_date else valuation - max(by_month)): by_month[month] for month in sorted(by_month)}
        for measure, by_month in amounts.items()
    }
