"""A listing is completed here from all its rows: what its dates, labels and amounts are, and its claims' key."""

import datetime
import re

import numpy as np
import pandas as pd

from runoff.core.triangle import Array
from runoff.errors import listed
from runoff.intake import periods
from runoff.intake.amounts import has_number
from runoff.intake.apply.listing import balances, columns
from runoff.intake.apply.listing.ledger import accounts_of
from runoff.intake.apply.listing.rows import amounts_of, kept_rows, rows_of
from runoff.intake.grid import Cell, cell, text
from runoff.intake.periods import NUMBERED
from runoff.intake.propose import writing
from runoff.intake.propose.cell_tables import form_choices
from runoff.intake.propose.headings import says_cumulative, says_incremental
from runoff.intake.propose.listing_layout import RECOVERIES, kind_of, role_in_listing
from runoff.intake.propose.timing import Clues, origins_of
from runoff.intake.read_options import FORM_OPTION, UNIT_MONTHS, UNIT_NAMES, ReadOptions, column_option
from runoff.intake.reading.entries import FIGURES, Development, Origins, Table
from runoff.intake.reading.view import View
from runoff.intake.time_zones import MOST_TIMES_OF_DAY, meant_day
from runoff.intake.vocabulary import word_set
from runoff.intake.words import basis_in, words

DATES = ("origin", "development", "report_date", "close_date")
CHANGES = word_set("change changes chg delta mvt mvmt adjustment variation reserveanderung increase decrease release")
DEDUCTIONS = RECOVERIES | word_set("reversal refund release decrease")
CLOSED = word_set("closed c close")
VOID = word_set("void voided cancelled canceled deleted")
RELEASES = 0.05  # a column of which this share is negative holds movements, and not balances
MOSTLY = 0.9  # the share of claims that keep one origin date, and of nil claims that stay on file


def completed(clues: Clues) -> Table:
    """Fill in the entries that a listing lacks."""
    view = clues.view
    options = clues.options
    columns.load(view, [position for position, column in view.columns.items() if column.role != "ignored"])
    amounts = [cell(value) for column in view.having(*FIGURES) for value in columns.sample(view, column)]
    view = view.with_table(writing.with_decimal(view, amounts, options))
    view = view.with_table(_with_midnight(view))
    kept = kept_rows(view)
    if not kept.any():
        raise view.question(f"{view.grid.source} has no row with both its dates")
    dates = [columns.dates(view, [column]).values for column in view.having(*DATES)]
    view = view.with_table(writing.with_date_order(view, dates, options))
    view = view.with_table(_with_labels(view, kept, clues.notes))
    is_new = view.table.snapshots is None
    if is_new:
        view = view.with_table(view.table.settled("stated", snapshots=_holds_snapshots(view, options)))
    view = view.with_table(_with_timing(Clues(view, clues.labels, options, clues.notes), kept))
    view = view.with_table(_with_key_that_repeats(view, kept, options, clues.notes))
    view = view.with_table(_with_forms(view, kept, options))
    clues.notes.extend(_remarks(view, options) if is_new else [])
    return _with_withdrawals(view) if view.table.snapshots and view.table.withdrawn is None else view.table


def _with_midnight(view: View) -> Table:
    """Tell midnight in another zone, which changes the day, from the hour of a nightly batch, which does not."""
    shifted = {role: _shifted_instants(view, view.having(role)[0]) for role in ("origin", "development")}
    instants = shifted["development"] or shifted["origin"]
    if view.table.midnight is not None or not instants:
        return view.table
    latest = max(instants)
    ends_on_the_day = (latest + datetime.timedelta(1)).day == 1 and bool(shifted["development"])
    has_zone = latest.tzinfo is not None
    if ends_on_the_day or not (has_zone or shifted["origin"]):
        return view.table.settled("confirmed", midnight=False)
    if shifted["origin"] and (has_zone or (meant_day(latest) + datetime.timedelta(1)).day == 1):
        return view.table.settled("confirmed", midnight=True)
    choices = [
        view.choice(said, f"midnight: {str(is_midnight).lower()}", view.table.settled("stated", midnight=is_midnight))
        for is_midnight, said in ((False, "each date is as written"), (True, "they are midnight in another zone"))
    ]
    raise view.question(f"{view.grid.source}: the dates have times such as {latest}, which may change the day", choices)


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


def _with_labels(view: View, kept: Array, notes: list[str]) -> Table:
    """Give a meaning to each kind of transaction, basis and status. One that has none is asked about when it is met."""
    table = view.table
    for column in view.having("measure", "basis", "status"):
        if view.columns[column].labels is not None:
            continue
        coded = columns.labels(view, column)
        names = [text(label) for label in coded.present(kept) if label != ""]
        meanings: dict[str, str | None] = {}
        for name in names:
            if view.columns[column].role == "basis":
                meanings[name] = basis_in(name)
            elif view.columns[column].role == "status":
                meanings[name] = "closed" if CLOSED.intersection(words(name)) else "open"
                if VOID.intersection(words(name)):
                    notes.append(f"{coded.where(name)}: rows that are {name!r} were counted too.")
            else:
                meanings[name] = kind_of(name)
                rows = kept & coded.marked(name.__eq__ if DEDUCTIONS.intersection(words(name)) else lambda _: False)
                if meanings[name] and sum(np.nansum(columns.amounts(view, c)[rows]) for c in view.having("value")) > 0:
                    meanings[name] = f"less {meanings[name]}"
                    notes.append(f"The amounts of {name!r} in {view.grid.source} are positive, and were deducted.")
        table = table.with_columns([column], labels={name: meaning for name, meaning in meanings.items() if meaning})
    return table


def _label(view: View, measure: str) -> str:
    """Give all that the file calls a measure: its headings, and its kinds of transaction."""
    kinds = [
        kind
        for column in view.having("measure")
        for kind, meaning in (view.columns[column].labels or {}).items()
        if measure in meaning.split()
    ]
    headings = [view.heading(column) for column in view.having(measure, *["value"] * bool(kinds))]
    return " ".join([*headings, *kinds])


def _says_movement(label: str) -> bool:
    return says_incremental(label) or not CHANGES.isdisjoint(words(label))


def _holds_snapshots(view: View, options: ReadOptions) -> bool:
    """Go by the name of the amounts, then the user's word, then the name of the date."""
    label = _label(view, "paid") or _label(view, "incurred")
    dated_by = role_in_listing(view.heading(view.having("development")[0]))
    if says_cumulative(label) or options.incremental is False:
        return dated_by != "transaction" or not view.having("claim")
    if options.incremental or _says_movement(label) or dated_by == "transaction":
        return False
    if dated_by == "snapshot":
        return True
    choices = [
        view.choice(said, FORM_OPTION, view.table.settled("stated", snapshots=snapshots))
        for snapshots, said in ((False, "they are movements"), (True, "they are totals to date"))
    ]
    raise view.question(f"{view.grid.source}: each row could be a movement, or a claim's total to date", choices)


def _with_forms(view: View, kept: Array, options: ReadOptions) -> Table:
    """Say of each measure whether it is a balance. A reserve among transactions that is seldom negative is asked."""
    amounts = amounts_of(view, kept, view.having(*FIGURES))
    forms = {}
    for measure in (measure for measure in amounts if measure not in view.table.cumulative):
        label = _label(view, measure)
        if says_cumulative(label) or _says_movement(label):
            forms[measure] = says_cumulative(label)
        else:
            forms[measure] = bool(view.table.snapshots) or options.incremental is False
            if not forms[measure] and _could_be_balances(view, measure, amounts, options):
                doubt = f"among transactions, {label!r} could be balances or their movements"
                raise view.question(f"{view.grid.source}: {doubt}", form_choices(view, [measure], by_flag=False))
    return view.table.settled("confirmed", cumulative=forms | view.table.cumulative) if forms else view.table


def _could_be_balances(view: View, measure: str, amounts: dict[str, Array], options: ReadOptions) -> bool:
    if measure != ("incurred" if "incurred" in amounts else "case"):
        return False
    values = amounts[measure]
    given = np.count_nonzero(np.nan_to_num(values))
    if not given or np.count_nonzero(values < 0) >= RELEASES * given:
        return False
    if measure == "incurred" and (options.incremental or np.array_equal(values, amounts.get("paid", ()))):
        return False
    return not view.having("claim") or _repeats(columns.identifiers([view], "claim"))


def _with_timing(clues: Clues, kept: Array) -> Table:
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
        ends_early = bool(view.table.snapshots) and all(
            date.day for date in dates
        )  # a first day closes the month before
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


def _with_key_that_repeats(view: View, kept: Array, options: ReadOptions, notes: list[str]) -> Table:
    """Replace a claim's key that never repeats, and so only numbers the rows, by a column that does name claims."""
    keys = view.having("claim")
    is_settled = "claim" in view.table.grounds or "claim" in options.columns
    has_dates = len(columns.dates(view, view.having("development")).present(kept)) > 1
    if not keys or is_settled or not has_dates or _repeats(columns.identifiers([view], "claim")):
        return view.table
    columns.load(view, view.having("ignored"))
    rivals = [column for column in view.having("ignored") if _names_claims(view, column, kept)]
    settled = view.table.with_(grounds=view.table.grounds | {"claim": "confirmed"})
    unkeyed = settled.with_columns(keys, role="ignored")
    rekeyed = {view.heading(column): unkeyed.with_columns([column], role="claim") for column in rivals}
    key = view.heading(keys[0])
    if not view.table.snapshots and not rivals:
        return settled  # each claim has one payment
    if view.table.snapshots and len(rivals) == 1:
        notes.append(f"{key!r} in {view.grid.source} never repeats, so claims are named by {next(iter(rekeyed))!r}.")
        return next(iter(rekeyed.values()))
    choices = [
        view.choice(f"{name!r} names them", column_option("claim", name), table) for name, table in rekeyed.items()
    ]
    choices.append(view.choice("no column names them", column_option("claim", ""), unkeyed))
    choices.append(view.choice("each row is another claim", column_option("claim", key), settled))
    raise view.question(f"{view.grid.source}: {key!r} never repeats, so it may number rows and not claims", choices)


def _repeats(identifiers: Array) -> bool:
    named = identifiers[identifiers >= 0]
    return len(named) > named.max(initial=-1) + 1


def _names_claims(view: View, column: int, kept: Array) -> bool:
    """Tell whether a column is no date or amount, repeats, and has values that nearly all keep one origin date."""
    coded = columns.labels(view, column)
    examples = [text(label) for label in coded.values[: columns.SAMPLE] if label != ""]
    if role_in_listing(view.heading(column)) or any(re.search(r"\d[.,]\d\d$", label) for label in examples):
        return False
    origins = columns.dates(view, view.having("origin")).codes
    table = pd.DataFrame({"claim": coded.codes, "origin": origins})[kept & ~coded.marked(lambda label: label == "")]
    by_claim = table.groupby("claim")["origin"].agg(["size", "nunique"])
    repeated = by_claim[by_claim["size"] > 1]
    is_finer = len(by_claim) >= MOSTLY * len(np.unique(origins)) and len(table) >= MOSTLY * kept.sum()
    return bool(is_finer and len(repeated) > 1 and (repeated["nunique"] == 1).mean() >= MOSTLY)


def _with_withdrawals(view: View) -> Table:
    """Claims that leave with nothing paid were withdrawn, if the file otherwise keeps its claims for good."""
    if not view.having("claim"):
        return view.table
    accounts = accounts_of(rows_of([view], False, []))
    accounts = balances.one_row_a_date(accounts.take(balances.in_time(accounts.key, accounts.order)), view)
    gone = balances.departures(accounts)
    if not gone.for_good.any() or "paid" not in accounts.amounts:
        return view.table
    nil_claims = np.count_nonzero(accounts.amounts["paid"][balances.is_last(accounts.key)] == 0)
    are_few_and_nil = not gone.paid[gone.for_good].any() and gone.for_good.sum() <= (1 - MOSTLY) * nil_claims
    return view.table.settled("confirmed", withdrawn=bool(are_few_and_nil))


def _remarks(view: View, options: ReadOptions) -> list[str]:
    """Say if the origins are not by accident date, and name the columns of amounts that are not used."""
    source = view.grid.source
    remarks = []
    origin = view.heading(view.having("origin")[0])
    if role_in_listing(origin) != "accident" and not options.origin_by and "origin" not in options.columns:
        remarks.append(f"{source} has no accident date, so its origins are by {origin!r} ({column_option('origin')}).")
    unused = []
    for column in view.having("ignored"):
        heading = view.heading(column)
        values = {text(view.grid.at(row, column)) for row in view.rows[: columns.SAMPLE]} - {"", "0"}
        could_be_amounts = role_in_listing(heading) in (None, *FIGURES) and "date" not in words(heading)
        if heading and could_be_amounts and values and 2 * sum(map(has_number, values)) >= len(values):
            unused.append(heading)
    return [*remarks, f"Columns of {source} that were not used: {listed(unused, 12)}."] if unused else remarks
