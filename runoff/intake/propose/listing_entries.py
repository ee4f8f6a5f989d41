"""A listing is completed here from all its rows, with what its labels mean and whether its amounts are balances."""

import numpy as np

from runoff.core.triangle import Array
from runoff.errors import listed
from runoff.intake.amounts import has_number
from runoff.intake.apply.listing import columns
from runoff.intake.apply.listing.rows import amounts_of, kept_rows
from runoff.intake.grid import cell, text
from runoff.intake.propose import writing
from runoff.intake.propose.cell_tables import form_choices
from runoff.intake.propose.headings import says_cumulative, says_incremental
from runoff.intake.propose.listing_claims import repeats, with_key_that_repeats, with_withdrawals
from runoff.intake.propose.listing_layout import RECOVERIES, kind_of, role_in_listing
from runoff.intake.propose.listing_timing import with_midnight, with_timing
from runoff.intake.propose.timing import Clues
from runoff.intake.propose.unit_columns import require_one_unit, unit_columns
from runoff.intake.read_options import ReadOptions, column_option, form_option
from runoff.intake.reading.entries import FIGURES, Table
from runoff.intake.reading.view import View
from runoff.intake.vocabulary import word_set
from runoff.intake.words import basis_in, words

DATES = ("origin", "development", "report_date", "close_date")
CHANGES = word_set("change changes chg delta mvt mvmt adjustment variation reserveanderung increase decrease release")
DEDUCTIONS = RECOVERIES | word_set("reversal refund release decrease")
CLOSED = word_set("closed c close")
VOID = word_set("void voided cancelled canceled deleted")
RELEASES = 0.05  # a column of which this share is negative holds movements, and not balances


def completed(clues: Clues) -> Table:
    """Fill in the entries that a listing lacks."""
    view = clues.view
    options = clues.options
    columns.load(view, [position for position, column in view.columns.items() if column.role != "ignored"])
    amounts = [cell(value) for column in view.having(*FIGURES) for value in columns.sample(view, column)]
    view = view.with_table(writing.with_decimal(view, amounts, options))
    view = view.with_table(with_midnight(view))
    kept = kept_rows(view)
    if not kept.any():
        raise view.question(f"{view.grid.source} has no row with both its dates")
    for column in unit_columns(view):
        require_one_unit(view, column, columns.labels(view, column).present(kept))
    dates = [columns.dates(view, [column]).values for column in view.having(*DATES)]
    view = view.with_table(writing.with_date_order(view, dates, options))
    view = view.with_table(_with_labels(view, kept, clues.notes))
    is_new = view.table.snapshots is None
    if is_new:
        view = view.with_table(view.table.settled("stated", snapshots=_holds_snapshots(view, options)))
    view = view.with_table(with_timing(Clues(view, clues.labels, options, clues.notes), kept))
    view = view.with_table(with_key_that_repeats(view, kept, options, clues.notes))
    view = view.with_table(_with_forms(view, kept, options))
    clues.notes.extend(_remarks(view, options) if is_new else [])
    return with_withdrawals(view) if view.table.snapshots and view.table.withdrawn is None else view.table


def _with_labels(view: View, kept: Array, notes: list[str]) -> Table:
    """Give a meaning to each kind of transaction, basis and status. One that has none is asked about when it is met."""
    table = view.table
    for column in view.having("measure", "basis", "status"):
        if view.columns[column].labels is not None:
            continue
        coded = columns.labels(view, column)
        meanings = {}
        for name in (text(label) for label in coded.present(kept) if label != ""):
            if view.columns[column].role == "basis":
                meanings[name] = basis_in(name)
            elif view.columns[column].role == "status":
                meanings[name] = _meaning_of_status(name, coded, notes)
            else:
                meanings[name] = _meaning_of_kind(name, coded, kept, notes)
        table = table.with_columns([column], labels={name: meaning for name, meaning in meanings.items() if meaning})
    return table


def _meaning_of_status(name: str, statuses: columns.Coded, notes: list[str]) -> str:
    if VOID.intersection(words(name)):
        notes.append(f"{statuses.where(name)}: rows that are {name!r} were counted too.")
    return "closed" if CLOSED.intersection(words(name)) else "open"


def _meaning_of_kind(name: str, kinds: columns.Coded, kept: Array, notes: list[str]) -> str:
    """Give the measure that a kind of transaction moves. Recoveries and releases that are written positive lower it."""
    measure = kind_of(name) or ""
    if not measure or DEDUCTIONS.isdisjoint(words(name)):
        return measure
    view = kinds.view
    rows = kept & kinds.marked(lambda label: label == name)
    if sum(np.nansum(columns.amounts(view, column)[rows]) for column in view.having("value")) <= 0:
        return measure
    notes.append(f"The amounts of {name!r} in {view.grid.source} are positive, and were deducted.")
    return f"less {measure}"


def _label(view: View, measure: str) -> str:
    """Give all that the file calls a measure: its headings, and its kinds of transaction."""
    kinds = [
        kind
        for column in view.having("measure")
        for kind, meaning in (view.columns[column].labels or {}).items()
        if measure in meaning.split()
    ]
    amounts = view.having(measure, "value") if kinds else view.having(measure)
    return " ".join([*map(view.heading, amounts), *kinds])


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
        view.choice(said, form_option(snapshots), view.table.settled("stated", snapshots=snapshots))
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
    return not view.having("claim") or repeats(columns.identifiers([view], "claim"))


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
