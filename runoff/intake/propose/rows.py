"""The rows of a block are sorted here into data, prior years, totals and workings. Any other is left to be refused."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from runoff.core.triangle import Array
from runoff.errors import listed
from runoff.intake import periods
from runoff.intake.amounts import AmountReader, has_number, possible_marks
from runoff.intake.grid import text
from runoff.intake.propose.headings import is_prior, is_total, measure_in, says_results
from runoff.intake.reading.entries import FIGURES, NAMING, Table, row_span
from runoff.intake.reading.view import View
from runoff.intake.vocabulary import word_set
from runoff.intake.words import words

WORKINGS = word_set(
    "check checks diff difference control sum avg mean median weighted wtd simple selected selection tail latest "
    "diagonal min max pattern developed reserve reserves"
)
SUMMARIES = word_set(  # under a table of an annual report
    "estimate payments paid liability liabilities provision case outstanding surplus deficiency redundancy discounting"
)
LIKE_AMOUNTS = 30  # a row within this multiple of the amounts above it could be an origin
ROUNDING = 1e-3  # the share by which a total of rounded amounts may differ from their sum
MOST_ROWS_NAMED = 8


@dataclass
class _Sorted:
    """The rows to read, the `labels` of those that are no origin, and the words that mark each of the rest."""

    kept: list[int] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    totals: dict[int, str] = field(default_factory=dict)
    workings: dict[int, str] = field(default_factory=dict)


def with_rows(view: View, candidates: list[int], notes: list[str]) -> Table:
    """Choose the table's rows among the `candidates`, which are those with a label or a number."""
    view = view.with_table(_with_fill_down(view, candidates))
    rows = _sorted(view, candidates)
    kept = rows.kept or candidates
    span = range(kept[0], kept[-1] + 1)
    workings = [f"{row + 1} ({label or 'no label'})" for row, label in rows.workings.items() if label or row > kept[0]]
    if workings:
        notes.append(f"Skipped the workings in {view.grid.source}, row {listed(workings, MOST_ROWS_NAMED)}.")
    remarks = {row: text(view.label(row)) for row in set(span).difference(candidates) if view.label(row) != ""}
    left_out = sorted((rows.totals | rows.workings | remarks).items())
    skip = dict.fromkeys(label or row + 1 for row, label in left_out if row in span and rows.kept)
    table = view.table.with_(rows=row_span(span), skip=tuple(skip))
    return table.with_columns(view.side[:1], labels=rows.labels) if rows.labels else table


def _with_fill_down(view: View, rows: list[int]) -> Table:
    """Find the labels that are written once for their block, as in merged cells or a pivot table."""
    roles = [*NAMING, "measure"]
    if view.having("measure") or len(view.side) > 1 or not view.table.across:  # so an origin has several rows
        roles.append("origin")
    columns = []
    for column in view.having(*roles):
        cells = [view.grid.at(row, column) for row in rows if not is_total(view.grid.at(row, column))]
        is_repeated = any(above == below != "" for above, below in itertools.pairwise(cells))
        has_other_label = any(other != column for other in view.having("origin", "development", "measure"))
        if "" in cells and cells[0] != "" and not is_repeated and has_other_label:
            columns.append(column)
    return view.table.with_columns(columns, fill_down=True)


def _sorted(view: View, candidates: list[int]) -> _Sorted:
    is_turned = view.table.across == "origins"
    totals = {row: label for row in candidates if (label := _total_in(view, row))}
    labelled = [row for row in candidates if row not in totals and _is_labelled(view, row)]
    is_labelled = set(labelled)
    last = labelled[-1] if labelled else candidates[-1]
    footer = min((row for row in totals if row > last), default=candidates[-1])  # such as a 10-K's reconciliation
    rows = _Sorted(totals=totals)
    for row in candidates:
        label = text(view.label(row))
        if row in is_labelled:
            rows.kept.append(row)
        elif is_turned and measure_in(label) == "premium":
            rows.kept.append(row)
            rows.labels[label] = "premium"
        elif row in totals or row > footer:
            continue
        elif view.across and _is_working(view, row, labelled):
            rows.workings[row] = label
        elif is_prior(label) and not is_turned:
            rows.kept.append(row)
            rows.labels[label] = "prior"
        elif not label and _is_sum(view, row, labelled):
            rows.totals[row] = ""
        else:
            rows.kept.append(row)
    return rows


def _is_labelled(view: View, row: int) -> bool:
    if not view.side:
        return True
    if view.table.across == "origins":
        return periods.is_development(view.label(row))
    first = view.grid.at(row, view.side[0])
    if first == "" and view.columns[view.side[0]].fill_down:
        others = view.having("origin", "development", "measure")
        return any(view.grid.at(row, column) != "" for column in others)
    return periods.is_origin(first)


def _total_in(view: View, row: int) -> str:
    """Give the label that marks a row as a total over origins or ages. A total over lines is judged as a line."""
    columns = view.having("origin", "development")
    if not _is_labelled(view, row):
        columns = list(range(max(view.columns) + 1))
    return next((text(view.grid.at(row, column)) for column in columns if is_total(view.grid.at(row, column))), "")


def _is_working(view: View, row: int, labelled: list[int]) -> bool:
    """Tell a row of factors, checks or codes: by its name, or as its numbers are nothing like the amounts."""
    label = text(view.label(row))
    is_turned = view.table.across == "origins"
    if says_results(label):
        return True
    if (is_prior(label) and not is_turned) or any(map(periods.is_period, words(label))):
        return False
    names = WORKINGS | SUMMARIES if is_turned else WORKINGS
    if "%" in label or (labelled and row > labelled[0] and names.intersection(words(label))):
        return True
    columns = [column for column in view.across if has_number(view.grid.at(row, column))]
    if len(columns) < 2:
        written = [text(view.grid.at(row, column)) for column in columns]
        is_number = not np.isnan(_numbers(view, [row], columns)).all()
        return not is_number and (not label or not written or written[0].endswith("%"))
    own = np.abs(_numbers(view, [row], columns)[0])
    if np.isnan(own).all():  # percentages, codes or spans of ages
        return True
    if not labelled:
        return False
    amounts = np.nan_to_num(np.abs(_numbers(view, labelled, columns)))
    usual = np.ma.median(np.ma.masked_equal(amounts, 0), axis=0).filled(0)
    return bool((np.nan_to_num(own) * LIKE_AMOUNTS < usual).all())


def _is_sum(view: View, row: int, labelled: list[int]) -> bool:
    columns = view.having(*FIGURES, "premium")
    given = _numbers(view, [row], columns)[0]
    sums = np.nansum(_numbers(view, labelled, columns), axis=0)
    return bool(np.isclose(given, sums, rtol=ROUNDING)[~np.isnan(given)].all())


def _numbers(view: View, rows: list[int], columns: list[int]) -> Array:
    """Give these cells' amounts, `(row, column)`, with NaN for any other."""
    cells = [view.grid.at(row, column) for row in rows for column in columns]
    marks = possible_marks(cells, view.grid.delimiter)
    reader = AmountReader(marks[0] if marks else None)
    return np.array([reader.number_or_nan(value) for value in cells]).reshape(len(rows), len(columns))
