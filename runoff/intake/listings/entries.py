"""The rows of listings, each with its triangle, origin, month and amounts."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.core.triangle import Array
from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.grid import Cell, text
from runoff.intake.headers import is_total, unit_in, words
from runoff.intake.listings import parsing
from runoff.intake.listings.names import DEDUCTIONS, MEASURES, dated_by, kind_of, roles_in
from runoff.intake.listings.parsing import Coded
from runoff.intake.listings.sources import Listing
from runoff.intake.origins import NUMBERED, read_origins
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions, column_option

NEVER = 10**6  # the month of a date that is blank
VOID = {"void", "voided", "cancelled", "canceled", "deleted"}
CLOSED = {"closed", "c", "close"}


@dataclass(frozen=True, eq=False)
class Entries:
    """Arrays are `(row,)`. Months are counted from the start of year 0."""

    names: list[tuple[str, str]]  # the group and line of each triangle
    triangle: Array
    origin: Array  # the month in which the origin's date falls, or its period starts
    month: Array  # the month of the transaction or snapshot
    order: Array  # the same, to the day
    amounts: dict[str, Array]  # by measure; NaN where blank
    labels: dict[str, str]  # what each measure is called in the file
    finest: tuple[int, int]  # the months in the periods that the file gives, for origins and for development
    dates: dict[str, Array]  # of report and of closure
    kept: Array  # (row of the file,)


def entries_of(listing: Listing, line: str, options: ReadOptions, notes: list[str]) -> Entries:
    """`line` is what the sheet or the headings add to the name of each triangle."""
    amounts, labels = _amounts(listing, options, notes)
    origin, when = (parsing.coded(listing, role, dates=True) for role in ("origin", "development"))
    kept = _data_rows(listing, origin, when, amounts, notes)
    starts, origin_months = _origin_months(origin, kept, options, notes)
    month, order, months = _development_months(when, kept, starts, origin_months, options)
    if len(early := np.flatnonzero(kept & (month < starts))):
        raise InputError(
            f"{listing.where(early[0], 'development')}: this date is before the {listing.heading('origin')} "
            "of its row, "
            f"as in {len(early):,} row(s) in all"
        )
    if "status" in listing.columns and "closed" not in amounts and "close_date" not in listing.columns:
        closed = parsing.coded(listing, "status").marked(lambda value: CLOSED & set(words(text(value))))
        if closed.any():
            amounts["closed"], labels["closed"] = closed.astype(float), "status balance"
    names, triangle = _triangles(listing, kept)
    names = [(group, f"{own} {line}".strip()) for group, own in names]
    notes += _doubts(listing, kept, options)
    dates: dict[str, Array] = {
        role: _months(listing, role, kept, options)[kept]
        for role in ("report_date", "close_date")
        if role in listing.columns
    }
    amounts = {measure: values[kept] for measure, values in amounts.items()}
    finest = origin_months, months
    return Entries(names, triangle[kept], starts[kept], month[kept], order[kept], amounts, labels, finest, dates, kept)


def _amounts(listing: Listing, options: ReadOptions, notes: list[str]) -> tuple[dict[str, Array], dict[str, str]]:
    amounts = {role: parsing.amounts(listing, role, options) for role in MEASURES if role in listing.columns}
    for part in (role for role in listing.columns if "+" in role):
        whole = part.partition("+")[0]
        amounts[whole] = np.nan_to_num(amounts[whole]) + np.nan_to_num(parsing.amounts(listing, part, options))
    labels = {role: listing.heading(role) for role in amounts}
    if "value" not in listing.columns:
        return amounts, labels
    values = parsing.amounts(listing, "value", options)
    if "measure" not in listing.columns:
        by_sheet = kind_of(listing.head.name) if listing.head.is_sheet else None
        if not (options.measure or by_sheet):
            notes.append(
                f"{listing.heading('value')!r} of {listing.source} was read as paid (--measure paid or incurred)."
            )
        only: str = options.measure or by_sheet or "paid"
        return amounts | {only: values}, labels | {only: listing.heading("value")}
    kinds = parsing.coded(listing, "measure")
    for kind, where in kinds.places(~np.isnan(values)).items():
        rows, said = kinds.mapped({kind: 1}) == 1, set(words(text(kind)))
        measure = kind_of(text(kind))
        if kind == "" or is_total(kind):
            measure = "paid"  # a row of totals, or refused for its dates
        if measure is None:
            raise InputError(
                f"{where}: {text(kind)!r} could be a payment or a reserve movement; reword it, or if every row is a "
                f"payment, leave the column out ({column_option('measure', '')})"
            )
        sign = -1 if said & DEDUCTIONS and np.nansum(values[rows]) > 0 else 1
        if sign < 0:
            notes.append(f"The amounts of {text(kind)!r} in {listing.source} are positive, and were deducted.")
        amounts.setdefault(measure, np.full(len(values), np.nan))[rows] = sign * values[rows]
        labels[measure] = f"{labels.get(measure, listing.heading('value'))} {text(kind)}"
    if not amounts:
        raise InputError(f"{listing.source} has no amounts")
    return amounts, labels


def _data_rows(listing: Listing, origin: Coded, when: Coded, amounts: dict[str, Array], notes: list[str]) -> Array:
    """A row without its dates must be empty, or the total of the rest."""
    undated = [column.marked(lambda value: value == "" or is_total(value)) for column in (origin, when)]
    kept = ~(undated[0] | undated[1])
    if not kept.any():
        raise InputError(f"{listing.source} has no row with both its dates")
    sums = {measure: np.nansum(values[kept]) for measure, values in amounts.items()}
    filled = np.flatnonzero(~kept & np.any([np.nan_to_num(values) != 0 for values in amounts.values()], axis=0))
    for row in filled[:2]:
        given = [(values[row], sums[measure]) for measure, values in amounts.items() if not np.isnan(values[row])]
        if not (undated[0][row] and undated[1][row]):
            raise InputError(
                f"{listing.where(row, 'origin' if undated[0][row] else 'development')}: this row has an amount and no "
                f"date, as have {len(filled):,} row(s) in all"
            )
        if len(filled) > 1 or not all(np.isclose(own, total, rtol=1e-6, atol=1) for own, total in given):
            raise InputError(
                f"{listing.where(row, 'origin')}: this row has no dates, and is not the total of the rest: it has "
                f"{listed([f'{own:,.2f} against {total:,.2f}' for own, total in given])}"
            )
        notes.append(f"Skipped the total at {listing.where(row, 'origin')}, which agrees with the rows.")
    if hidden := [
        listing.head.row_name(r)
        for r in range(len(listing.head.rows))
        if listing.head.file_rows[r] in listing.head.hidden_rows
    ]:
        notes.append(f"The hidden row(s) {listed(hidden)} of {listing.source} were read.")
    return kept


def _origin_months(origin: Coded, kept: Array, options: ReadOptions, notes: list[str]) -> tuple[Array, int]:
    places, unit = origin.places(kept), unit_in(origin.listing.heading("origin"), "origin")
    dates = all((at := periods.moment(value) or periods.moment(value, "mdy")) and at.months == 1 for value in places)
    if (
        (dates and unit is None)
        or not all(map(periods.is_origin, places))
        or 0 < sum(map(periods.is_period, places)) < len(places)
    ):
        read = periods.moments(places, options)
        return origin.mapped({value: at.start for value, at in read.items()}), max(at.months for at in read.values())
    origins = read_origins(places, options.model_copy(update={"origin_unit": None}), notes, unit)
    return origin.mapped(origins.starts), origins.months


def _development_months(
    when: Coded, kept: Array, starts: Array, origin_months: int, options: ReadOptions
) -> tuple[Array, Array, int]:
    """The last month of each row's period, a number that orders the rows, and the months in a period."""
    places, unit = when.places(kept), unit_in(when.listing.heading("development"), "development")
    lags = {value: int(lag[0]) for value in places if (lag := periods.age(value))}
    if 2 * len(lags) > len(places):
        step = int(np.gcd.reduce(list(lags.values()))) or 1
        months = (
            step if step in (3, 6, 12) else UNIT_MONTHS.get(options.development_unit or "") or unit or origin_months
        )
        if len(lags) < len(places) or months > origin_months:
            raise InputError(
                f"{next(iter(places.values()))}: a listing needs dates here, or lags from origins that are periods"
            )
        numbers, own = when.mapped(lags) // step, starts // origin_months % (100 if starts.max() >= NUMBERED else NEVER)
        calendar = (numbers >= own)[kept].all() and len(np.unique(own[kept])) > 2 and months == origin_months
        month = starts + months * (numbers + (1 - own if calendar else 0 in lags.values())) - 1
        return month, month, months
    read = periods.moments(places, options, unit)
    last = {value: at.start + at.months - 1 for value, at in read.items()}
    order = {value: 32 * last[value] + (at.day or 31) for value, at in read.items()}
    months = max(at.months for at in read.values())
    if dated_by(when.listing.heading("development")) == "snapshot" and not unit:
        last = {value: at.end - 1 for value, at in read.items()}
    if unit and months == 1 and all(at.day in (None, 1) and at.start % unit == 0 for at in read.values()):
        last, months = {value: month + unit - 1 for value, month in last.items()}, unit  # named by the first month
    return when.mapped(last), when.mapped(order), months


def _months(listing: Listing, role: str, kept: Array, options: ReadOptions) -> Array:
    column = parsing.coded(listing, role, dates=True)
    places = {value: where for value, where in column.places(kept).items() if _is_a_day(value)}
    read = periods.moments(places, options) if places else {}
    return column.mapped({value: at.start + at.months - 1 for value, at in read.items()}, NEVER)


def _is_a_day(value: Cell) -> bool:
    """Systems write a date that has not come as blank, or as one far away."""
    return value != "" and not re.search(r"^(0+|9999\d*)$|\b(9999|2999|1900|1899|0000|0001)\b", text(value))


def _triangles(listing: Listing, kept: Array) -> tuple[list[tuple[str, str]], Array]:
    roles = [role for role in listing.columns if role in ("group", "line") or role.startswith("by ")]
    roles += ["basis"] * ("basis" in listing.columns)
    names: list[tuple[str, str]] = [("", "")]
    triangle = np.zeros(len(kept), np.int64)
    for role in roles:
        column = parsing.coded(listing, role)
        if (blank := column.marked(lambda value: value == "") & kept).any():
            raise InputError(
                f"{listing.where(int(blank.argmax()), role)}: this is blank, and it names the row's triangle"
            )
        present, triangle = _renumbered(triangle * len(column.values) + column.codes)
        parts = [
            (names[code // len(column.values)], text(column.values[code % len(column.values)])) for code in present
        ]
        names = [(new, line) if role == "group" else (group, f"{line} {new}".strip()) for (group, line), new in parts]
    return names, triangle


def _renumbered(codes: Array) -> tuple[list[int], Array]:
    numbers, present = pd.factorize(codes)
    return present.tolist(), numbers


def _doubts(listing: Listing, kept: Array, options: ReadOptions) -> list[str]:
    found, roles = [], roles_in(listing.head.rows[listing.header], options)
    splits = [place for role, place in listing.places.items() if role.startswith("by ")]
    if "currency" in listing.columns and listing.places["currency"] not in splits:
        currencies = [text(value) for value in parsing.coded(listing, "currency").places(kept)]
        if len(currencies) > 1:
            raise InputError(
                f"{listing.source} holds amounts in {listed(currencies)}; convert them, or split it (--by)"
            )
    if listing.unused:
        found.append(f"Columns of {listing.source} that were not used: {listed(listing.unused, 12)}.")
    if "accident" not in roles and not options.origin_by and "origin" not in options.columns:
        found.append(
            f"{listing.source} has no accident date, so its origins are by {listing.heading('origin')!r} "
            f"({column_option('origin')})."
        )
    statuses = parsing.coded(listing, "status").places(kept) if "status" in listing.columns else {}
    found += [
        f"{where}: rows that are {text(v)!r} were counted too."
        for v, where in statuses.items()
        if VOID & set(words(text(v)))
    ]
    return found
